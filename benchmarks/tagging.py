"""How often a rate that was never shown is confirmed, and how soon one that was: `tagging.py`."""

from collections.abc import Sequence

import numpy as np
import planted
from scipy import signal

from vepscope.offline import analyze
from vepscope.online.statistics.types.tagging import Spectrum

RATE_HZ = planted.RATE_HZ
FLICKER_HZ = (13, 17, 21)
UNTESTED = {"onset.enabled": False, "gamma.enabled": False, "phase.enabled": False, "analysis.methods": []}


def in_flicker(name: str) -> tuple[int, int, int]:
    """Return the tests at rates that no LED had, those ever confirmed, and those of them within alpha.

    Each is of one channel, in one condition or in all. Only the LEDs' rates and harmonics are left out.
    """
    shown_hz = np.outer(FLICKER_HZ, range(1, 5)).ravel()
    never_hz = [hz for hz in np.arange(3, 66, 0.5).tolist() if np.abs(shown_hz - hz).min() > 0.3]
    confirmed_hz = []
    n_tests = 0
    for rates_hz in (never_hz[::2], never_hz[1::2]):
        settings = UNTESTED | {"tagging.rates_hz": rates_hz}
        table = analyze(planted.DATA / "flicker" / f"{name}-raw.fif", settings=settings).table("tagging")
        n_tests += int((table["responds"] != "").sum())
        confirmed_hz += table["rate_hz"][np.isfinite(table["confirmed_at_s"])].tolist()
    return n_tests, len(confirmed_hz), sum(7 <= hz <= 14 for hz in confirmed_hz)


def alpha_rhythm(seconds: float, channels: int, centre_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Return (samples, channels) of a rhythm with an SD of 1, whose peak is 1 Hz wide."""
    numerator, denominator = signal.iirpeak(centre_hz, centre_hz / 1.0, RATE_HZ)
    rhythm = signal.lfilter(
        numerator, denominator, rng.standard_normal((round(seconds * RATE_HZ), channels)), 0
    )
    return rhythm / np.std(rhythm)


def watched(values: np.ndarray, rates_hz: Sequence[float], within: str) -> Spectrum:
    """Return the spectrum of (samples, channels), in a run of 6 pictures a second or in epochs of 4 s."""
    interval_s, end_ms = (1 / 6, 400) if within == "runs" else (4.2, 4000)
    times_s = np.arange(1, len(values) / RATE_HZ - 5, interval_s)
    names = [f"G{number}" for number in range(1, values.shape[1] + 1)]
    overrides = [f"tagging.rates_hz={list(rates_hz)}", f"tagging.within={within}", f"epoch.end_ms={end_ms}"]
    markers = [(time_s, "picture") for time_s in times_s.tolist()]
    results = planted.analysed(10 * values, names, markers, "onset.enabled=false", *overrides)
    return results.spectra["erp", "all"]


def false_share(kind: str, within: str, seconds: float, channels: int, alpha: float = 0) -> float:
    """Return the share of the tests in noise that are ever confirmed.

    With `alpha`, a rhythm of that many times the noise's SD lies right on a tested frequency.
    """
    rng = np.random.default_rng([channels, round(seconds)])
    values = planted.continuous_noise(kind, seconds, channels, rng)
    rates_hz = [1.2, 6] if within == "runs" else [2, 6, 9.6, 10.5, 12, 15, 21, 30]
    if alpha:
        values = values + alpha * alpha_rhythm(seconds, channels, 9.6, rng)
        rates_hz = [1.2, 6] if within == "runs" else [9.6]
    found = watched(values, rates_hz, within).rates.values()
    return float(np.mean([each.confirmed_at_s > 0 for each in found]))


def seconds_to_confirm(kind: str, size: float, channels: int = 40) -> np.ndarray:
    """Return when 1.2 Hz is confirmed, if every fifth picture has a wave of this many SDs of the noise."""
    values = planted.continuous_noise(kind, 126, channels, np.random.default_rng(1))
    planted.plant(values, np.arange(1 + 4 / 6, 121, 5 / 6), lambda ms: size * planted.response(ms, 100, 60))
    confirmed_at_s = watched(values, [1.2, 6], "runs").rates[1.2].confirmed_at_s
    return np.where(confirmed_at_s > 0, confirmed_at_s, np.inf)


def main() -> None:
    for name in ("strong", "weak") if planted.DATA.is_dir() else ():
        n_tests, n_false, in_alpha = in_flicker(name)
        print(
            f"flicker/{name}: {n_false} of {n_tests} tests at other rates were confirmed, {in_alpha} in alpha"
        )
    for kind in planted.available(("pink", *planted.REAL)):
        for within in ("epochs", "runs"):
            plain, rhythmic = (false_share(kind, within, 600, 200, alpha) for alpha in (0, 2))
            print(
                f"{kind}, 10 min of {within}: {plain:.1%} false, and {rhythmic:.1%} on an alpha peak",
                flush=True,
            )
        for size in (0.25, 0.5, 1):
            print(
                f"{kind}, a wave of {size} SD: a median of {np.median(seconds_to_confirm(kind, size)):.0f} s"
            )


if __name__ == "__main__":
    main()
