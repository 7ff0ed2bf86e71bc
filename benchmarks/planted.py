"""Trials with a known truth: simulated and real noise, and responses to plant in them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from scipy import ndimage, signal

from vepscope.acquisition.importing.opening import open_recording
from vepscope.acquisition.lsl.replay import synchronised_chunks
from vepscope.acquisition.simulation.noise import pink_noise
from vepscope.acquisition.xdf.reader import survey
from vepscope.core.channels.layout import make_layout
from vepscope.core.presenter_streams import presenter_headers
from vepscope.core.settings.file import load_settings
from vepscope.core.streams import ChannelHeader, Chunk, ClockOffset, make_header
from vepscope.core.wiring import wire
from vepscope.online.engine.engine import Engine
from vepscope.online.reading.analyser import Analyser, Handling
from vepscope.online.results.snapshot import Results
from vepscope.online.statistics.shape import Precision

DATA = Path(__file__).parents[2] / "shared" / "data"
RATE_HZ = 250
TIMES_MS = np.arange(-75, 76) * 1e3 / RATE_HZ
N_BASELINE = int((TIMES_MS <= 0).sum())

SIMULATED = ("pink", "heavy-tailed")
REAL = ("real ECoG", "real EEG")


def noise(kind: str, trials: int, channels: int, rng: np.random.Generator, length: int = 256) -> np.ndarray:
    """Return (trials, channels, `length`) with an SD of about 1.

    Real noise is cut from a recording at random times, so whatever it holds is not locked to the trials.
    """
    if kind in REAL:
        recorded = _recorded(kind)
        rows = rng.integers(len(recorded), size=(1, channels, 1))
        starts = rng.integers(recorded.shape[1] - length, size=(trials, channels, 1))
        return recorded[rows, starts + np.arange(length)]
    white = rng.standard_normal((trials, channels, length), np.float32)
    falling = np.r_[0, np.arange(1, length // 2 + 1) ** -0.5].astype(np.float32)
    series = np.fft.irfft(np.fft.rfft(white) * falling, length)
    if kind == "heavy-tailed":  # each trial's size varies, as in Student's t with 3 degrees of freedom
        series /= np.sqrt(rng.chisquare(3, (trials, channels, 1)) / 3)
    return series / series.std()


def epochs_of(series: np.ndarray) -> np.ndarray:
    """Return the middle of each series as an epoch, less its baseline."""
    first = (series.shape[-1] - len(TIMES_MS)) // 2
    epochs = series[..., first : first + len(TIMES_MS)]
    return (epochs - epochs[..., :N_BASELINE].mean(axis=-1, keepdims=True)).astype(np.float32)


def noise_epochs(kind: str, trials: int, channels: int, rng: np.random.Generator) -> np.ndarray:
    """Return (trials, channels, TIMES_MS) of noise."""
    return epochs_of(noise(kind, trials, channels, rng))


def continuous_noise(kind: str, seconds: float, channels: int, rng: np.random.Generator) -> np.ndarray:
    """Return (samples, channels) at RATE_HZ with an SD of about 1. Real channels start at random places."""
    length = round(seconds * RATE_HZ)
    if kind not in REAL:
        return pink_noise(RATE_HZ, channels, rng).draw(length)
    there_and_back = np.hstack([_recorded(kind), _recorded(kind)[:, ::-1]])
    places = rng.integers(there_and_back.shape[1], size=channels) + np.arange(length)[:, None]
    return there_and_back[rng.integers(len(there_and_back), size=channels), places % there_and_back.shape[1]]


def plant(values: np.ndarray, times_s: np.ndarray, wave: Callable[[np.ndarray], np.ndarray]) -> None:
    """Add `wave`, from (samples, 1) of ms to (samples, channels), over the half second from each time."""
    since_ms = np.arange(RATE_HZ // 2)[:, None] * 1e3 / RATE_HZ
    for start in np.round(times_s * RATE_HZ).astype(int).tolist():
        values[start : start + len(since_ms)] += wave(since_ms)[: len(values) - start]


def analysed(
    values_uv: np.ndarray, names: list[str], markers: list[tuple[float, str]], *overrides: str
) -> Results:
    """Take (samples, channels) of ECoG through the whole engine, and find who responds."""
    return next(looked_at(values_uv, names, markers, [len(values_uv)], *overrides))


def looked_at(
    values_uv: np.ndarray,
    names: list[str],
    markers: list[tuple[float, str]],
    stops: Sequence[int],
    *overrides: str,
) -> Iterator[Results]:
    """Yield the same whenever the engine has had as many samples as one of the `stops`."""
    settings = load_settings(
        None, ["gamma.enabled=false", "phase.enabled=false", "line.hz=0", "epoch.end_ms=300", *overrides]
    )
    header = make_header(
        1, "planted", "ECoG", RATE_HZ, "float32", [ChannelHeader(name, "uV") for name in names]
    )
    wiring = wire(settings, header, presenter_headers()[0])
    analyser = Analyser(Engine(settings, wiring, make_layout(wiring, settings)), Handling())
    times_s, labels = zip(*markers, strict=True)
    analyser.push(ClockOffset(1, 0, 0))
    analyser.push(ClockOffset(2, 0, 0))
    analyser.push(Chunk(2, np.array(times_s), np.array(labels, object)[:, None]))
    for start, stop in pairwise([0, *stops]):
        analyser.push(Chunk(1, np.arange(start, stop) / RATE_HZ, values_uv[start:stop].astype(np.float32)))
        ended = stop == len(values_uv)
        if ended:
            analyser.finish()
        statistics = analyser.statistics
        pooled = [each for each in statistics.questions() if each == ("responses", ("erp", "all"))]
        answers = statistics.answers(pooled, Precision.FINAL if ended else Precision.PROMPT)
        yield analyser.results(analyser.engine.log(), answers)


def available(kinds: Sequence[str]) -> list[str]:
    """Return the kinds of noise that can be had here."""
    return [kind for kind in kinds if kind not in REAL or DATA.is_dir()]


def response(
    times_ms: np.ndarray, start_ms: float | np.ndarray, rise_ms: float, later: float = -0.6
) -> np.ndarray:
    """Return a wave that takes `rise_ms` to reach 1, and a second wave `later` times its size."""

    def wave(since_ms: np.ndarray) -> np.ndarray:
        phase = np.where(
            since_ms < rise_ms, since_ms / rise_ms, 1 + (since_ms - rise_ms) / (30 + rise_ms / 2)
        )
        return np.sin(np.pi / 2 * phase.clip(0, 2)) ** 2

    return wave(times_ms - start_ms) + later * wave(times_ms - start_ms - 30 - 1.25 * rise_ms)


def true_rise(shape: Callable[[np.ndarray], np.ndarray]) -> float:
    """Return when a noiseless response's first wave reaches a third of its peak, on a grid of 0.05 ms."""
    times_ms = np.arange(0, TIMES_MS[-1], 0.05)
    sizes = np.abs(ndimage.gaussian_filter1d(shape(times_ms), 4 / 0.05, mode="nearest"))
    peaks, _ = signal.find_peaks(np.append(sizes, 0), height=sizes.max() / 10)
    return float(times_ms[np.argmax(sizes >= sizes[peaks[0]] / 3)])


@cache
def _recorded(kind: str) -> np.ndarray:
    """Return (channels, samples) at RATE_HZ without the mains, in units of the usual SD within a second."""
    path = DATA / ("ecog-video/words-raw.fif.gz" if kind == "real ECoG" else "squares/eeglab_data.set")
    with open_recording(path, load_settings()) as opened:
        header = next(each for each in survey(opened.xdf).headers.values() if each.rate_hz)
        values = np.concatenate([chunk.values for chunk in synchronised_chunks(opened.xdf, header.id)])
    brain = [at for at, channel in enumerate(header.channels) if "EOG" not in channel.label]
    samples = signal.resample_poly(values[:, brain].T.astype(float), RATE_HZ, round(header.rate_hz), axis=1)
    samples = mne.filter.notch_filter(samples, RATE_HZ, [60, 120], verbose="error")[:, RATE_HZ:-RATE_HZ]
    seconds = samples[:, : samples.shape[1] // RATE_HZ * RATE_HZ].reshape(len(samples), -1, RATE_HZ)
    return (samples / np.median(seconds.std(axis=2), axis=1, keepdims=True)).astype(np.float32)
