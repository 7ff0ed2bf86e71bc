"""How often a component's intervals hold the planted values, with and without a drift: `components.py`."""

import numpy as np
import planted
from scipy import signal

from vepscope.methods.components import Window, allowing_for_drift, measure_components
from vepscope.methods.onset.batches import TrialBatches
from vepscope.methods.onset.rise import batch_draws

TIMES_MS = planted.TIMES_MS
N75, P100 = Window(-1, 50, 110), Window(1, 80, 150, "N75")
LOW_PASS = signal.butter(4, 30, fs=planted.RATE_HZ, output="sos")


def wave(times_ms: np.ndarray) -> np.ndarray:
    """Return a trough near 75 ms, a peak of about 1 near 110 ms, and a trough after it."""
    bumps = ((-0.5, 75, 12), (1, 110, 15), (-0.6, 160, 20))
    return sum(
        size * np.exp(-0.5 * ((times_ms - centre_ms) / sd_ms) ** 2) for size, centre_ms, sd_ms in bumps
    )


def outcomes(kind: str, peak_t: float, drift: float, runs: int, *, filtered: bool = False) -> np.ndarray:
    """Return (runs, 3, 3): the P100's measures with their limits, less the planted values, from 100 trials.

    The peak is `peak_t` standard errors large. A `drift` of 1 adds as much as the peak in 100 ms. Amplitudes
    are in units of the peak.
    """
    rng = np.random.default_rng([runs, round(peak_t)])
    epochs = planted.noise_epochs(kind, 100, runs, rng)
    shape = wave(TIMES_MS)
    if filtered:
        epochs, shape = signal.sosfiltfilt(LOW_PASS, epochs), signal.sosfiltfilt(LOW_PASS, shape)
    epochs /= peak_t * epochs[:, :, P100.samples(TIMES_MS)].std(axis=(0, 2))[:, None] / 10
    epochs += shape + drift * (TIMES_MS - TIMES_MS[TIMES_MS <= 0].mean()) / 100

    fine_ms = np.arange(0, 300, 0.1)
    fine = signal.resample_poly(shape, 40, 1)[40 * (planted.N_BASELINE - 1) :][: len(fine_ms)]
    inside, before = P100.samples(fine_ms), N75.samples(fine_ms)
    size = fine[inside].max() - fine[before].min()
    truth = [fine_ms[inside][fine[inside].argmax()], size, shape[P100.samples(TIMES_MS)].mean()]

    batches = TrialBatches.of(epochs, np.ones(epochs.shape[:2], bool), TIMES_MS)
    draws = batch_draws(100, rng)
    windows = {"N75": N75, "P100": P100}
    found = [
        measure_components(allowing_for_drift(sums, counts, TIMES_MS), counts, TIMES_MS, windows, draws)
        for sums, counts in zip(batches.sums, batches.counts, strict=True)
    ]
    return np.array([each["P100"].intervals for each in found]) - np.reshape(truth, (3, 1))


def covered(errors: np.ndarray) -> np.ndarray:
    """Return the share of each measure's intervals that hold the truth, among those that are given."""
    return ((errors[:, :, 1] <= 0) & (errors[:, :, 2] >= 0)).sum(axis=0) / np.isfinite(errors[:, :, 0]).sum(
        axis=0
    )


def main() -> None:
    for kind in planted.available(("pink", *planted.REAL)):
        for filtered in (False, True):
            for peak_t, drift in ((4, 0), (8, 0), (8, 0.1), (8, 1)):
                errors = outcomes(kind, peak_t, drift, 400, filtered=filtered)
                band = "to 30 Hz" if filtered else "unfiltered"
                print(
                    f"{kind}, {band}, {peak_t} SE, drift {drift}: latency, peak to peak and mean covered "
                    f"{covered(errors).round(2)}, with a bias of {np.nanmean(errors[:, :, 0], 0).round(2)} "
                    f"and a width of {np.nanmedian(errors[:, :, 2] - errors[:, :, 1], 0).round(2)}"
                )


if __name__ == "__main__":
    main()
