"""How often noise is ever confirmed or named, and how soon a weak response is.

Real noise and the real responses need ../shared/data.
"""

from collections.abc import Iterator

import numpy as np
from planted import (
    DATA,
    N_BASELINE,
    RATE_HZ,
    REAL,
    SIMULATED,
    TIMES_MS,
    available,
    continuous_noise,
    epochs_of,
    noise,
    noise_epochs,
)

from vepscope.core.settings.file import load_settings
from vepscope.methods.onset.betting import LogIncrement, SignEProcess
from vepscope.methods.onset.confirmations import FALSE_DISCOVERY_RATE
from vepscope.methods.onset.published import extreme_t, find_onsets, resample_counts, t_values, thresholds_at
from vepscope.methods.onset.scoring import TrialScorer
from vepscope.methods.signal.gamma import gamma_power, high_pass
from vepscope.offline.analysis import analyse

TRIALS = 300
ALPHA = 0.02
NOISE_UV = 10.0
"""The noise's SD, against which a drift counts."""
_SECONDS = TIMES_MS / 1e3
TRENDS_UV = {
    "no trend": 0 * _SECONDS,
    "a drift of 10 µV/s": 10 * _SECONDS,
    "a ramp of 5 µV/s up to the stimulus": 5 * _SECONDS.clip(max=0),
    "a ramp of 5 µV/s up to 100 ms after it": 5 * _SECONDS.clip(max=0.1),
}
BUMP = 0.3 * np.exp(-0.5 * ((TIMES_MS - 120) / 20) ** 2)


def watched(
    epochs: np.ndarray, times_ms: np.ndarray = TIMES_MS, *, power: bool = False
) -> Iterator[SignEProcess]:
    """Yield the evidence after each of (trials, channels, times)."""
    scorer = TrialScorer(times_ms, power=power)
    evidence = SignEProcess(np.ones(epochs.shape[1], bool), 1 / ALPHA)
    used = np.ones(epochs.shape[1], bool)
    for epoch in epochs:
        for scores in scorer.add(epoch, used):
            evidence.add(LogIncrement.of(scores), used)
            yield evidence


def confirmed_at(epochs: np.ndarray, times_ms: np.ndarray = TIMES_MS, *, power: bool = False) -> np.ndarray:
    """Return the trial at which each channel is confirmed, or infinity."""
    *_, evidence = watched(epochs, times_ms, power=power)
    return np.where(evidence.confirmed_at, evidence.confirmed_at, np.inf)


def false_share(
    kind: str, channels: int, trend: str = "no trend", *, power: bool = False, trials: int = TRIALS
) -> float:
    """Return the share of silent channels that are ever confirmed."""
    rng = np.random.default_rng([len(kind), len(trend), power])
    found = []
    for _ in range(channels // 100):
        series = noise(kind, trials, 100, rng)
        if power:
            series = gamma_power(series.reshape(-1, series.shape[2]), high_pass(30, RATE_HZ)).reshape(
                series.shape
            )
        found.append(np.isfinite(confirmed_at(epochs_of(series) + TRENDS_UV[trend] / NOISE_UV, power=power)))
    return float(np.mean(found))


def false_share_with_overlap(kind: str, channels: int) -> float:
    """Return the same for epochs that start 116 ms apart, as the dartboard's do, and so share their noise."""
    starts = 29 * np.arange(TRIALS)
    rng = np.random.default_rng(5)
    found = []
    for _ in range(channels // 100):
        values = continuous_noise(kind, starts[-1] / RATE_HZ + 1, 100, rng)
        epochs = values[starts[:, None] + np.arange(len(TIMES_MS))].swapaxes(1, 2)
        found.append(np.isfinite(confirmed_at(epochs_of(epochs))))
    return float(np.mean(found))


def heads_with_a_responder(kind: str, heads: int, channels: int = 128, trials: int = TRIALS) -> int:
    """Count the silent heads in which a channel is ever named. A fifth of their noise is shared."""
    rng = np.random.default_rng([len(kind), channels])

    def named(evidence: SignEProcess) -> bool:
        return bool(evidence.confirmed_at.any() and evidence.discoveries(evidence.log_evidence)[0].any())

    count = 0
    for _ in range(heads):
        epochs = noise_epochs(kind, trials, channels + 1, rng)
        count += any(map(named, watched(epochs[:, 1:] + epochs[:, :1] / 2)))
    return count


def published_at(epochs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the first of some counts of trials at which the published rule finds an onset, or infinity."""
    found = np.full(epochs.shape[1], np.inf)
    for count in [*(round(20 * 1.25**step) for step in range(13)), len(epochs)]:
        seen = epochs[:count]
        counts = resample_counts(count, 4000, rng)
        null = extreme_t(seen, np.arange(len(found)), N_BASELINE, counts, centred=False)
        t = t_values(seen.mean(axis=0), seen.std(axis=0, ddof=1) / np.sqrt(count))
        onset_ms, _ = find_onsets(t, TIMES_MS, thresholds_at(*null, ALPHA), count)
        found[np.isinf(found) & np.isfinite(onset_ms)] = count
    return found


def bump_trials(kind: str, channels: int, length: int = 256, *, published: bool = False) -> float:
    """Return the median trial at which a bump of 0.3 SD is found, in noise cut from `length` samples."""
    rng = np.random.default_rng(7)
    found = []
    for _ in range(channels // 100):
        epochs = epochs_of(noise(kind, TRIALS, 100, rng, length)) + BUMP.astype(np.float32)
        found.append(published_at(epochs, np.random.default_rng(8)) if published else confirmed_at(epochs))
    return float(np.median(found))


def trials_to_be_named(kind: str, channels: int, among: int = 128) -> float:
    """Return the median trial at which the bump is named as the only responder among many channels."""
    rng = np.random.default_rng(7)
    found = []
    for _ in range(channels // 100):
        epochs = epochs_of(noise(kind, TRIALS, 100, rng, len(TIMES_MS))) + BUMP.astype(np.float32)
        passed = np.array(
            [each.log_evidence >= np.log(among / FALSE_DISCOVERY_RATE) for each in watched(epochs)]
        )
        found.append(np.where(passed.any(axis=0), passed.argmax(axis=0) + 1, np.inf))
    return float(np.median(found))


def real_responses(pattern: str, *overrides: str) -> dict[str, tuple[str, int]]:
    """Return by channel whether real recordings respond within 300 ms, and when that was confirmed."""
    settings = load_settings(
        None,
        ["phase.enabled=false", "gamma.enabled=false", "onset.resamples=200", "epoch.end_ms=300", *overrides],
    )
    results = analyse(sorted(DATA.glob(pattern)), settings)
    found = results.responses["erp", "all"]
    return dict(
        zip(results.layout.names, zip(found.responds, found.confirmed_at.tolist(), strict=True), strict=True)
    )


def main() -> None:
    for kind in available((*SIMULATED, *REAL)):
        shares = [f"{false_share(kind, 2000, trend):.1%} with {trend}" for trend in TRENDS_UV]
        print(
            f"{kind}, ever confirmed: {', '.join(shares)}; {false_share(kind, 2000, power=True):.1%} in "
            "gamma power"
        )
        print(f"{kind}, in 2000 trials: {false_share(kind, 400, trials=2000):.1%}")
        print(
            f"{kind}: a responder is ever named in {heads_with_a_responder(kind, 100)} of 100 silent heads",
            flush=True,
        )
    for kind in available(("pink", *REAL)):
        print(f"{kind}, in overlapping epochs: {false_share_with_overlap(kind, 1000):.1%} are ever confirmed")
        for length in (len(TIMES_MS), 256) if kind == "pink" else (256,):
            own, published = bump_trials(kind, 2000, length), bump_trials(kind, 200, length, published=True)
            print(
                f"{kind} in stretches of {length} samples: the bump takes {own:g} trials, against "
                f"{published:g}",
                flush=True,
            )
    print(f"pink: being named among 128 channels takes {trials_to_be_named('pink', 1000):g} trials")


if __name__ == "__main__":
    main()
