"""How near the running Regev onsets lie to the exact bootstrap's, in real noise: `thresholds.py`."""

from functools import cache

import mne
import numpy as np
import planted

from vepscope.online import RunningAnalysis
from vepscope.online.statistics.collection import Statistics
from vepscope.online.statistics.shape import Precision, Question

ONSETS = Question("onsets", ("erp", "all"))
TRIALS = (40, 100, 200, 300, 1000, 3000)
CHANNELS = 192


@cache
def recorded_ecog() -> np.ndarray:
    """Return (channels, samples) at 1 kHz, with an SD of 1."""
    raw = mne.io.read_raw_fif(planted.DATA / "ecog-video" / "words-raw.fif.gz", preload=True, verbose="error")
    values = raw.pick("ecog").filter(0.5, None, verbose="error").resample(1000).get_data()
    return values / values.std(axis=1, keepdims=True)


def onset_errors_ms(
    kind: str, n_trials: int, n_channels: int, rng: np.random.Generator, *, reseeded: bool = False
) -> np.ndarray:
    """Return how far each running onset lies from the exact one. With only one of them, that is infinite.

    The noise is `ecog` at 1 kHz, or one of planted.py's at 250 Hz. A response rises over 20 to 60 ms to 8
    to 16 standard errors. With `reseeded`, an exact bootstrap with another seed stands for the running one.
    """
    rate_hz = 1000 if kind == "ecog" else planted.RATE_HZ
    times_ms = np.arange(-0.3 * rate_hz, 0.3 * rate_hz + 1) * 1e3 / rate_hz
    if kind == "ecog":
        rows = rng.integers(len(recorded_ecog()), size=(1, n_channels, 1))
        starts = rng.integers(recorded_ecog().shape[1] - len(times_ms), size=(n_trials, n_channels, 1))
        epochs = recorded_ecog()[rows, starts + np.arange(len(times_ms))]
    else:
        epochs = planted.noise_epochs(kind, n_trials, n_channels, rng)
    errors = (epochs - epochs[..., times_ms <= 0].mean(axis=2, keepdims=True)).std(axis=0) / np.sqrt(n_trials)
    for channel, error in enumerate(errors[:, times_ms > 0].mean(axis=1)):
        wave = planted.response(times_ms, rng.uniform(50, 120), rng.uniform(20, 60))
        epochs[:, channel] += rng.uniform(8, 16) * error * wave

    def onsets_ms(precision: Precision, seed: int) -> np.ndarray:
        settings = {"artifacts.enabled": False, "seed": seed}
        running = RunningAnalysis(mne.create_info(n_channels, rate_hz, "ecog"), settings=settings)
        for epoch in epochs:
            running.add(1e-5 * epoch, "flash")
        statistics: Statistics = running._statistics
        return statistics.answer(ONSETS, precision).onset_ms

    exact_ms = onsets_ms(Precision.FINAL, 0)
    other_ms = onsets_ms(Precision.FINAL, 1) if reseeded else onsets_ms(Precision.CURRENT, 0)
    either = np.isfinite(exact_ms) | np.isfinite(other_ms)
    return np.nan_to_num(np.abs(other_ms - exact_ms), nan=np.inf)[either]


def main() -> None:
    for kind in ("ecog", "real EEG"):
        for n_trials in TRIALS:
            n_channels = CHANNELS if n_trials <= 1000 else CHANNELS // 4
            running, reseeded = (
                onset_errors_ms(kind, n_trials, n_channels, np.random.default_rng(n_trials), reseeded=each)
                for each in (False, True)
            )
            print(
                f"{kind}, {n_trials} trials, {len(running)} onsets: {np.mean(running <= 2):.1%} within 2 ms; "
                f"of another seed's, {np.mean(reseeded <= 2):.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
