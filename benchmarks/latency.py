"""How right the rise, its interval, the foot and the speed are, on planted and on real responses.

Real noise, the gratings and Rousselet's spectrum need ../shared/data.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from calibration import confirmed_at
from planted import DATA, REAL, TIMES_MS, available, noise_epochs, response, true_rise
from scipy import ndimage, stats

from vepscope.core.settings.file import load_settings
from vepscope.methods.onset.batches import TrialBatches
from vepscope.methods.onset.rise import Rises, batch_draws, measure_rises, rise_difference
from vepscope.methods.phase.propagation import Speed
from vepscope.offline.analysis import analyse
from vepscope.offline.chapters.phase.sites import Sites
from vepscope.offline.chapters.phase.speed import rise_speeds
from vepscope.online.statistics.types.readiness import is_ready

TARGET_MS = 10.0
Y_MM = np.repeat(np.arange(-90.0, -10, 10), 4)
"""A grid of 4 by 8 contacts."""


def rises_in(epochs: np.ndarray, times_ms: np.ndarray = TIMES_MS) -> tuple[Rises, np.ndarray]:
    """Measure every channel of (trials, channels, times)."""
    batches = TrialBatches.of(epochs, np.ones(epochs.shape[:2], bool), times_ms)
    return measure_rises(batches, batch_draws(len(epochs), np.random.default_rng(len(epochs))))


def looks(trials: int) -> list[int]:
    """Return the counts at which a session is looked at: every trial at first, and then every 4% more."""
    return np.unique(np.geomspace(12, trials, round(25 * np.log(trials / 12))).round().astype(int)).tolist()


@dataclass(frozen=True)
class Watched:
    """Planted responses, measured at each look. Arrays are (looks, channels), and NaN until confirmed."""

    errors_ms: np.ndarray
    covered: np.ndarray
    ready: np.ndarray

    @property
    def errors_when_first_ready_ms(self) -> np.ndarray:
        first = self.ready.argmax(axis=0)
        return self.errors_ms[first, np.arange(len(first))][self.ready.any(axis=0)]

    @property
    def coverage(self) -> float:
        return float(np.nanmean(self.covered))


def watch_planted(kind: str, channels: int, trials: int = 600) -> Watched:
    """Plant waves of 0.5 to 5 SD that take 10 to 100 ms to peak. In a third the second wave is larger."""
    rng = np.random.default_rng([len(kind), 1])
    epochs = noise_epochs(kind, trials, channels, rng)
    truth_ms = np.empty(channels)
    for channel in range(channels):
        shape = partial(
            response,
            start_ms=rng.uniform(40, 80),
            rise_ms=rng.uniform(10, 100),
            later=(0, -0.6, -2)[channel % 3],
        )
        epochs[:, channel] += 0.5 * 10 ** rng.random() * shape(TIMES_MS) / np.abs(shape(TIMES_MS)).max()
        truth_ms[channel] = true_rise(shape)

    counts = looks(trials)
    confirmed = np.array(counts)[:, None] >= confirmed_at(epochs)
    measured = [rises_in(epochs[:count])[0] for count in counts]
    errors_ms = np.array([each.rise_ms - truth_ms for each in measured])
    covered = np.array([(each.low_ms <= truth_ms) & (truth_ms <= each.high_ms) for each in measured])
    ready = np.array([is_ready(each, TARGET_MS) for each in measured])
    timed = confirmed & np.isfinite(errors_ms)
    return Watched(np.where(timed, errors_ms, np.nan), np.where(timed, covered, np.nan), ready & confirmed)


def two_waves(channels: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return (2, channels, TIMES_MS) of a first wave of size 1 and a later one of up to 8, either way up.

    With them come the rises of both waves, (2, channels), and the later wave's size.
    """
    waves = np.empty((2, channels, len(TIMES_MS)))
    rises_ms = np.empty((2, channels))
    later = rng.uniform(0, 8, channels)
    for channel in range(channels):
        start_ms, to_peak_ms = rng.uniform(40, 70), rng.uniform(10, 50)
        first = partial(response, start_ms=start_ms, rise_ms=to_peak_ms, later=0)
        second_ms = start_ms + 30 + 1.5 * to_peak_ms + rng.uniform(0, 30)
        second = partial(response, start_ms=second_ms, rise_ms=rng.uniform(30, 60), later=0)
        waves[:, channel] = first(TIMES_MS), rng.choice([-1, 1]) * later[channel] * second(TIMES_MS)
        rises_ms[:, channel] = true_rise(first), true_rise(second)
    return waves, rises_ms, later


def at_peaks(epochs: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Return (trials, channels) at a sample of each channel, smoothed by 4 ms and less the level before 0."""
    smooth = ndimage.gaussian_filter1d(epochs, 1.0, axis=2)
    level = epochs[:, :, (TIMES_MS >= -50) & (TIMES_MS <= 0)].mean(axis=2)
    return smooth[:, np.arange(epochs.shape[1]), peaks] - level


def clear_first_waves(kind: str, channels: int, trials: int = 100) -> tuple[float, float]:
    """Plant first waves of 7 to 14 standard errors. Return the shares within 10 ms, and covered."""
    rng = np.random.default_rng([len(kind), 5])
    noise = noise_epochs(kind, trials, channels, rng)
    waves, truth_ms, _ = two_waves(channels, rng)
    errors = at_peaks(noise, waves[0].argmax(axis=1)).std(axis=0) / np.sqrt(trials)
    sizes = errors * 7 * 2 ** rng.random(channels)
    rises = rises_in(noise + (sizes[:, None] * waves.sum(axis=0)).astype(np.float32))[0]
    covered = (rises.low_ms <= truth_ms[0]) & (truth_ms[0] <= rises.high_ms)
    return float(np.mean(np.abs(rises.rise_ms - truth_ms[0]) <= TARGET_MS)), float(covered.mean())


def first_ready_with_later_waves(kind: str, channels: int, trials: int = 200) -> tuple[int, float, float]:
    """Watch first waves that end up 7 to 14 standard errors large, and later ones of up to 8 times that.

    Return how many get ready, and the share of those within 10 ms of the first wave that is by then either 7
    standard errors large or a third of the largest. That is given twice: by the wave's size in the
    average, and by its planted size.
    """
    rng = np.random.default_rng([len(kind), 6])
    noise = noise_epochs(kind, trials, channels, rng)
    waves, truth_ms, later = two_waves(channels, rng)
    final_t = 7 * 2 ** rng.random(channels)
    peaks = waves[0].argmax(axis=1)
    sizes = final_t * at_peaks(noise, peaks).std(axis=0) / np.sqrt(trials)
    epochs = noise + (sizes[:, None] * waves.sum(axis=0)).astype(np.float32)

    counts = np.array(looks(trials))
    measured = [rises_in(epochs[:count])[0] for count in counts]
    ready = np.array([is_ready(each, TARGET_MS) for each in measured])
    ready &= counts[:, None] >= confirmed_at(epochs)
    first = ready.argmax(axis=0)
    rises_ms = np.array([each.rise_ms for each in measured])[first, np.arange(channels)]
    near = np.abs(rises_ms - truth_ms) <= TARGET_MS
    seen = at_peaks(epochs, peaks)
    seen_t = np.array([stats.ttest_1samp(seen[:count, at], 0)[0] for at, count in enumerate(counts[first])])
    planted_t = final_t * np.sqrt(counts[first] / trials)
    got_ready = ready.any(axis=0)
    shares = [np.where((t >= 7) | (later <= 3), *near)[got_ready].mean() for t in (seen_t, planted_t)]
    return int(got_ready.sum()), float(shares[0]), float(shares[1])


def gratings_moves_ms(orders: int) -> tuple[np.ndarray, np.ndarray]:
    """For random orders of the gratings, return how far the rise moves once it is ready, and when it is."""
    settings = load_settings(None, ["phase.enabled=false", "gamma.enabled=false", "onset.enabled=false"])
    results = analyse(sorted(DATA.glob("gratings/*.xdf")), settings)
    trials = results.trials("erp", "fine/on").of_channel(results.layout.names.index("POz"))
    rng = np.random.default_rng(0)
    epochs = np.stack([rng.permutation(trials) for _ in range(orders)], axis=1)
    counts = np.arange(12, len(trials) + 1)
    measured = [rises_in(epochs[:count], results.times_ms)[0] for count in counts]
    confirmed = counts[:, None] >= confirmed_at(epochs, results.times_ms)
    first = (np.array([is_ready(each, TARGET_MS) for each in measured]) & confirmed).argmax(axis=0)
    rises_ms = np.array([each.rise_ms for each in measured])
    moves_ms = [np.abs(rises_ms[at:, order] - rises_ms[at, order]).max() for order, at in enumerate(first)]
    return np.array(moves_ms), counts[first]


def grid_session(
    kind: str, m_per_s: float, rng: np.random.Generator, trials: int = 100
) -> tuple[Speed | None, bool]:
    """Plant sizes that fall from 6 to 1.5 SD along a grid, with a wave of this speed.

    Return the line through the rises, and whether the first and the last contact differ significantly.
    """
    noise = noise_epochs(kind, trials, len(Y_MM) + 1, rng)
    waves = response(TIMES_MS, 40 + (Y_MM[:, None] - Y_MM[0]) / m_per_s, rng.uniform(30, 100))
    sizes = np.interp(Y_MM, Y_MM[[0, -1]], (6, 1.5))[:, None]
    rises, resampled = rises_in(
        0.95 * noise[:, 1:] + 0.31 * noise[:, :1] + (sizes * waves).astype(np.float32)
    )
    _, low_ms, high_ms = rise_difference(
        rises.rise_ms[-1] - rises.rise_ms[0], resampled[-1] - resampled[0], trials
    )
    positions_mm = np.column_stack([np.full(len(Y_MM), -40), Y_MM, 0 * Y_MM])
    rises_ms = np.column_stack([rises.rise_ms, rises.low_ms, rises.high_ms])
    nothing = np.empty(0)
    sites = Sites("all", positions_mm, nothing, nothing, nothing, rises_ms, np.zeros(len(Y_MM), bool))
    return rise_speeds(sites).get("left"), low_ms * high_ms > 0


def size_alone(kind: str, sessions: int) -> tuple[float, float]:
    """Return how often equal latencies give a speed at p < 0.05, and a difference at 95%."""
    rng = np.random.default_rng([len(kind), 2])
    found = [grid_session(kind, np.inf, rng) for _ in range(sessions)]
    return float(np.mean([bool(line and line.p < 0.05) for line, _ in found])), float(
        np.mean([each for _, each in found])
    )


def speed_errors(kind: str, m_per_s: float, sessions: int) -> np.ndarray:
    """Return by what share each session's speed is off. NaN if it has none."""
    rng = np.random.default_rng([len(kind), 3])
    lines = [grid_session(kind, m_per_s, rng)[0] for _ in range(sessions)]
    return np.array([line.m_per_s / m_per_s - 1 if line else np.nan for line in lines])


def rousselet_errors_ms(experiments: int, kind: str = "") -> np.ndarray:
    """Return the foot's errors on Rousselet's onset benchmark, or on its response in other noise."""
    rng = np.random.default_rng(4)
    times_ms = TIMES_MS + 200 if kind else np.arange(-50.0, 501, 2)
    peak_ms = 160 + 1.5 * 61
    bump = (np.exp(-0.5 * ((times_ms - peak_ms) / 61) ** 2) - np.exp(-0.5 * 1.5**2)).clip(0)
    errors = []
    for _ in range(experiments):
        noise = noise_epochs(kind, 100, 1, rng) if kind else _rousselet_noise(100, times_ms, rng)[:, None]
        differences = noise[:50] + bump / bump.max() - noise[50:]
        errors.append(rises_in(differences.astype(np.float32), times_ms)[0].foot_ms[0] - 160)
    return np.array(errors)


def _rousselet_noise(trials: int, times_ms: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each trial is 50 sinusoids, each 0 to 4 Hz above the last, sized as EEG is. Its variance is 1."""
    spectrum = np.loadtxt(DATA / "reference" / "eeg-spectrum.csv", delimiter=",", skiprows=1)[:, 1]
    hz = np.cumsum(rng.uniform(0, 4, (trials, 50, 1)), axis=1)
    sizes = spectrum[np.minimum(np.ceil(hz).astype(int), len(spectrum)) - 1]
    waves = (sizes * np.sin(2 * np.pi * (hz * times_ms / 1e3 + rng.random(hz.shape)))).sum(axis=1)
    return (waves - waves.mean(axis=1, keepdims=True)) / waves.std(axis=1, keepdims=True)


def main() -> None:
    for kind in available(("pink", *REAL)):
        watched = watch_planted(kind, 900)
        errors_ms = watched.errors_when_first_ready_ms
        print(
            f"{kind}: {len(errors_ms)} of 900 get ready, {np.mean(np.abs(errors_ms) <= TARGET_MS):.1%} of "
            f"them within {TARGET_MS:g} ms (median error {np.median(errors_ms):+.1f}); intervals cover "
            f"{watched.coverage:.1%}"
        )
        print(
            "{}: of clear first waves, {:.1%} are within 10 ms and {:.1%} covered".format(
                kind, *clear_first_waves(kind, 900)
            )
        )
        print(
            "{}: {} of 600 with later waves get ready; {:.1%} are right by the wave's size in the average, "
            "and {:.1%} by its planted size".format(kind, *first_ready_with_later_waves(kind, 600))
        )
        print(
            "{}: size alone gives a speed in {:.1%} and a difference in {:.1%}".format(
                kind, *size_alone(kind, 400)
            )
        )
        for m_per_s in (0.5, 1, 2):
            errors = speed_errors(kind, m_per_s, 100)
            print(
                f"{kind}: {m_per_s} m/s errs by {np.median(errors):+.1%}, and by under 15% in "
                f"{np.mean(np.abs(errors) < 0.15):.0%}",
                flush=True,
            )
    if DATA.is_dir():
        moves_ms, counts = gratings_moves_ms(40)
        print(
            f"gratings: ready at trial {np.median(counts):g}; moves by over 10 ms in "
            f"{(moves_ms > 10).sum()} of 40, at most {moves_ms.max():.1f}"
        )
        for kind in ("", *REAL):
            errors_ms = rousselet_errors_ms(2000, kind)
            print(
                f"Rousselet's response in {kind or 'his noise'}: the foot errs by "
                f"{np.nanmean(np.abs(errors_ms)):.1f} ms, with a median of {np.nanmedian(errors_ms):+.1f}; "
                f"{np.isnan(errors_ms).sum()} of 2000 have none"
            )


if __name__ == "__main__":
    main()
