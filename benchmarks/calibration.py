"""How often noise is ever confirmed, and how soon a weak response is, against the repeated published rule."""

from itertools import takewhile

import numpy as np

from vepscope.methods.onset.published import extreme_t, find_onsets, resample_counts, t_values, thresholds_at
from vepscope.methods.onset.sequential import Confirmation, looks
from vepscope.methods.signal.gamma import gamma_power, high_pass
from vepscope.online.engine.statistics.onsets import confirmation_paths

RATE_HZ, TRIALS, ALPHA, RESAMPLES = 250, 300, 0.02, 4000
TIMES_MS = np.arange(-75, 76) * 1e3 / RATE_HZ
N_BASELINE = int((TIMES_MS <= 0).sum())
NOISES = ("pink", "heavy-tailed", "gamma power")


def noise_epochs(kind: str, channels: int, rng: np.random.Generator, length: int = 256) -> np.ndarray:
    """Return (trials, channels, times) with an SD of 1, less the baseline mean, from amid
    `length` samples.
    """
    white = rng.standard_normal((TRIALS * channels, length))
    series = np.fft.irfft(np.fft.rfft(white) * np.r_[0, np.arange(1, length // 2 + 1) ** -0.5], length)
    if kind == "heavy-tailed":  # each trial's size varies, as in Student's t with 3 degrees of freedom
        series /= np.sqrt(rng.chisquare(3, (len(series), 1)) / 3)
    if kind == "gamma power":
        series = gamma_power(series, high_pass(30, RATE_HZ))
    epochs = (series[:, (length - len(TIMES_MS)) // 2 :][:, : len(TIMES_MS)] / series.std()).reshape(
        TRIALS, channels, -1
    )
    return (epochs - epochs[:, :, :N_BASELINE].mean(axis=2, keepdims=True)).astype(np.float32)


def confirmed_at(epochs: np.ndarray, rng: np.random.Generator, planned: int = TRIALS) -> np.ndarray:
    confirmation = Confirmation(epochs.shape[1], confirmation_paths(RESAMPLES), ALPHA, rng, planned)
    confirmation.advance(epochs, N_BASELINE)
    return confirmation.confirmed_at


def published_at(epochs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The first look at which the published rule finds an onset, or 0."""
    found = np.zeros(epochs.shape[1], int)
    for look in takewhile(lambda look: look.n_trials <= TRIALS, looks(TRIALS)):
        seen, counts = epochs[: look.n_trials], resample_counts(look.n_trials, RESAMPLES, rng)
        null = extreme_t(seen, np.arange(len(found)), N_BASELINE, counts, centred=False)
        t = t_values(seen.mean(axis=0), seen.std(axis=0, ddof=1) / np.sqrt(len(seen)))
        onset_ms, _ = find_onsets(t, TIMES_MS, thresholds_at(*null, ALPHA), len(seen))
        found[(found == 0) & np.isfinite(onset_ms)] = look.n_trials
    return found


def false_share(kind: str, channels: int, planned: int = TRIALS) -> float:
    """Each 50 channels have paths of their own, so that no one draw of them decides."""
    rng = np.random.default_rng([NOISES.index(kind), planned])
    batches = [confirmed_at(noise_epochs(kind, 50, rng), rng, planned) > 0 for _ in range(channels // 50)]
    return float(np.mean(batches))


def detection(channels: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The trials at which the confirmation and the published rule find a weak response. Infinite if never."""
    rng, bump = np.random.default_rng(7), 0.3 * np.exp(-0.5 * ((TIMES_MS - 120) / 20) ** 2)
    batches = [noise_epochs("pink", 50, rng, length) + bump.astype(np.float32) for _ in range(channels // 50)]
    own, published = (
        np.concatenate([rule(each, rng) for each in batches]) for rule in (confirmed_at, published_at)
    )
    return np.where(own, own, np.inf), np.where(published, published, np.inf)


def median_between_looks(found_at: np.ndarray) -> float:
    """Looks lie 25% apart, so a ratio of plain medians can only be 0.8, 0.64 and so on."""
    counts = np.unique(found_at[np.isfinite(found_at)])
    return float(np.interp(0.5, [(found_at <= count).mean() for count in counts], counts))


def main() -> None:
    for kind in NOISES:
        print(
            f"{kind}: ever confirmed in {false_share(kind, 4000):.2%} of 4000 noise-only channels", flush=True
        )
    print(f"pink, with no planned count: {false_share('pink', 4000, 0):.2%}")
    for length in (len(TIMES_MS), 256):
        own, published = detection(1000, length)
        print(
            f"Pink down to {RATE_HZ / length:.1f} Hz: median trials {np.median(own):g} "
            f"({np.isfinite(own).mean():.0%} found) against {np.median(published):g} "
            f"({np.isfinite(published).mean():.0%}). Ratio "
            f"{np.median(own) / np.median(published):.2f}, or "
            f"{median_between_looks(own) / median_between_looks(published):.2f} between looks."
        )


if __name__ == "__main__":
    main()
