"""The offline benchmarks."""

import os
import struct
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import edfio
import mne
import numpy as np
import pyxdf
from measuring import HERE, measured, options, seconds
from threadpoolctl import threadpool_limits

from vepscope.acquisition.xdf.format import Tag, pack_length
from vepscope.acquisition.xdf.reader import XdfReader, survey
from vepscope.acquisition.xdf.writer import XdfWriter
from vepscope.core.presenter_streams import presenter_headers
from vepscope.core.settings.file import load_settings
from vepscope.core.settings.schema import Settings
from vepscope.core.streams import ChannelHeader, Chunk, ClockOffset, make_header
from vepscope.methods.onset.published import extreme_t, resample_counts, thresholds_at
from vepscope.online.reading.driver import EngineDriver
from vepscope.online.reading.processor_sharing import block_map, worker_threads
from vepscope.online.statistics.shape import Precision

ANALYZE = ("-m", "vepscope.cli", "analyze")
EQUIVALENT = options("line.hz=60", "reference.kind=average", "gamma.enabled=false", "analysis.methods=[]")
NAMED = options("participant=P1")
LOOP_RESAMPLES = 200


def recording(
    path: Path,
    channels: int,
    rate_hz: float,
    duration_s: float,
    trials: int,
    *,
    stamped: bool = True,
    labels: Sequence[str] = ("flash",),
) -> Path:
    """Half of the channels respond.

    Unless `stamped`, a chunk's later timestamps are implied, as LabRecorder's may be.
    """
    rng, size, markers = np.random.default_rng(0), round(rate_hz / 2), presenter_headers()[0]
    described = [ChannelHeader(f"ch{number}", "microvolts") for number in range(channels)]
    noise, interval_s = 20 * rng.standard_normal((40 * size, channels), np.float32), (duration_s - 4) / trials
    with XdfWriter(path) as writer:
        for header in (make_header(1, "amplifier", "ECoG", rate_hz, "float32", described), markers):
            writer.write(header)
            writer.write(ClockOffset(header.id, 0, 0))
        writer.write(
            Chunk(
                markers.id,
                2 + interval_s * np.arange(trials),
                np.random.default_rng(1).permutation(np.resize(np.array(labels, object), trials))[:, None],
            )
        )
        for start in range(0, int(duration_s * rate_hz), size):
            times = (start + np.arange(size)) / rate_hz
            values = np.roll(
                noise[(at := rng.integers(39 * size)) : at + size], rng.integers(channels), axis=1
            )
            values[np.abs((times - 2) % interval_s - 0.1) < 0.03, ::2] += 10
            if stamped:
                writer.write(Chunk(1, times, values))
            else:
                first = struct.pack("<I", 1) + pack_length(size) + struct.pack("<Bd", 8, times[0])
                writer._append(Tag.SAMPLES, first + b"\0".join(row.tobytes() for row in values))
    return path


def bootstrap(_: Path) -> Iterator[str]:
    rng = np.random.default_rng(0)
    baselines = rng.standard_normal((569, 112, 300), np.float32)
    flat, counts, out = (
        baselines.reshape(569, -1),
        resample_counts(569, 4000, rng),
        np.empty((4000, 112 * 300), np.float32),
    )

    def ours() -> None:
        with worker_threads() as threads:
            blocks = block_map(threads)
            drawn = resample_counts(569, 4000, rng)
            thresholds_at(
                *extreme_t(baselines, np.arange(112), 300, drawn, centred=False, map_blocks=blocks), 0.02
            )

    def loop() -> None:
        for _ in range(LOOP_RESAMPLES):
            drawn = baselines[rng.integers(569, size=569)]
            t = drawn.mean(axis=0) / drawn.std(axis=0, ddof=1)
            t.min(axis=1), t.max(axis=1)

    own, bare = seconds(ours, 3), 2 * seconds(lambda: np.matmul(counts, flat, out=out), 3)
    yield f"{own:.2f} s, {own / bare:.2f} times the bare products ({bare:.2f} s)"
    looped = seconds(loop) * 4000 / LOOP_RESAMPLES
    yield f"{looped / own:.0f} times faster than the loop ({looped:.0f} s, from {LOOP_RESAMPLES} resamples)"
    theirs = seconds(lambda: mne.stats.permutation_t_test(flat.astype(float), 4000, verbose="error"))
    yield f"{theirs / own:.1f} times faster than MNE's test ({theirs:.0f} s)"


def reading(folder: Path) -> Iterator[str]:
    def whole(path: Path) -> None:
        count, filled = survey(path).counts[1], 0
        times, values = np.empty(count), np.empty((count, 128), np.float32)
        with XdfReader(path) as reader:
            for chunk in (
                record for record in reader.read() if isinstance(record, Chunk) and record.stream == 1
            ):
                rows = slice(filled, filled := filled + len(chunk.times))
                times[rows], values[rows] = chunk.times, chunk.values

    for stamped in (True, False):
        path = recording(folder / f"{stamped}.xdf", 128, 2000, 600, 600, stamped=stamped)
        own = seconds(lambda path=path: whole(path), 3)
        theirs = seconds(
            lambda path=path: pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False), 2
        )
        yield (
            f"timestamps {'stated' if stamped else 'implied'}: {own:.2f} s, {theirs / own:.1f} times faster "
            f"than pyxdf ({theirs:.1f} s)"
        )


def importing(folder: Path) -> Iterator[str]:
    second = np.random.default_rng(0).normal(0, 20, 1000)
    edfio.Edf([edfio.EdfSignal(second, 1000, label=f"G{n}") for n in range(128)]).write(
        short := folder / "1.edf"
    )
    header, record = short.read_bytes()[: 256 * 129], short.read_bytes()[256 * 129 :]
    for minutes in (6, 60):
        path = folder / f"{minutes}.edf"
        path.write_bytes(header[:236] + f"{60 * minutes:<8}".encode() + header[244:] + record * 60 * minutes)
        own_s, own_gb = measured("-m", "vepscope.cli", "inspect", path)
        peer_s, peer_gb = measured("-c", f"import mne; mne.io.read_raw_edf({str(path)!r}, preload=True)")
        yield (
            f"{minutes} minutes: {own_gb:.2f} GB, {own_gb / peer_gb:.2f} of what MNE loads it in; "
            f"{own_s:.1f} s, {own_s / peer_s:.1f} times as long"
        )


def analyze(folder: Path) -> Iterator[str]:
    for rate_hz in (1000, 3051.76):
        path = recording(folder / f"{rate_hz}.xdf", 112, rate_hz, 1200, 569)
        os.sync()  # or the first to run would share the cores with the writing of the file
        peer_s, peer_gb = measured(HERE / "peers.py", "analyze", path)
        yield f"{rate_hz:g} Hz, pyxdf and MNE: {peer_s:.0f} s, {peer_gb:.1f} GB"
        for name, steps in (("the same steps, and the report", EQUIVALENT), ("every default", ())):
            own_s, own_gb = measured(*ANALYZE, path, "--out", folder / f"{rate_hz}-{len(steps)}", *steps)
            yield (
                f"{name}: {own_s:.1f} s, {peer_s / own_s:.1f} times as fast, in {own_gb / peer_gb:.2f} of "
                "the memory"
            )


def conditions(folder: Path) -> Iterator[str]:
    """The same 2560 trials of 16 channels, in 32 conditions and in 256."""
    for design in ("baseline", "blanks"):
        running_s, whole_s = [], []
        for count in (32, 256):
            labels = [f"c{number}" for number in range(count - 1)]
            labels += ["blank"] * (count // 9) if design == "blanks" else ["last"]
            path = recording(folder / f"{design}-{count}.xdf", 16, 500, 1284, 2560, labels=labels)
            running_s.append(
                seconds(partial(as_if_live, path, load_settings(None, [f"onset.design={design}"])))
            )
            out = folder / f"{design}-{count}"
            whole_s.append(measured(*ANALYZE, path, "--out", out, *options(f"onset.design={design}"))[0])
        for name, (few_s, many_s) in (("while the trials come", running_s), ("analyze", whole_s)):
            yield f"{design}, {name}: {few_s:.1f} s and {many_s:.1f} s, ratio {many_s / few_s:.1f}"


def as_if_live(path: Path, settings: Settings, every: int = 40, growth: float = 1) -> list[tuple[int, float]]:
    """Read a file, renewing the overall results now and then. Return the trials and seconds of each."""
    took = []
    with threadpool_limits(1, "blas"), EngineDriver(settings) as driver:
        driver.add(path)
        while not driver.advance(0, ended=True):
            n_kept = len(driver.analyser.store.kept)
            if n_kept >= (growth * took[-1][0] if took else 0) + every:
                statistics = driver.analyser.statistics
                overall = [
                    each for each in statistics.questions() if statistics.kind_of(each).is_overall(each[1])
                ]
                took.append((n_kept, seconds(partial(statistics.answers, overall, Precision.PROMPT))))
    return took


def flat(folder: Path) -> Iterator[str]:
    """Renewing every rise and threshold of 32 channels, each time that the trials have grown by a tenth."""
    path = recording(folder / "r.xdf", 32, 1000, 2104, 4200)
    took = as_if_live(path, load_settings(None, ["phase.enabled=false"]), every=1, growth=1.1)
    for wanted in (200, 1000, 4000):
        n_trials, duration_s = min(took, key=lambda each: abs(each[0] - wanted))
        yield f"at trial {n_trials}: {duration_s:.2f} s"


def scaling(folder: Path) -> Iterator[str]:
    paths = [
        recording(folder / f"{channels}-{duration_s}.xdf", channels, 2000, duration_s, 2 * duration_s)
        for channels, duration_s in ((32, 120), (32, 1200), (320, 120))
    ]
    for command in ("analyze", "export"):
        (base_s, base_gb), (long_s, long_gb), (wide_s, wide_gb) = (
            measured("-m", "vepscope.cli", command, path, "--out", folder / command / path.stem, *NAMED)
            for path in paths
        )
        yield (
            f"{command}: {base_s:.1f} s and {base_gb:.2f} GB; ten times as long takes {long_s / base_s:.1f} "
            f"times that and {long_gb:.2f} GB, and as wide {wide_s / base_s:.1f} times and {wide_gb:.2f} GB"
        )


def hour(folder: Path) -> Iterator[str]:
    path = recording(folder / "r.xdf", 256, 2000, 3600, 7200)
    for name, command in (
        ("analyze", ANALYZE),
        ("monitor, following the file", ("-m", "vepscope.cli", "monitor", "--headless")),
    ):
        duration_s, peak_gb = measured(*command, path, "--out", folder / name[:7])
        yield f"{name}: {duration_s:.0f} s, {peak_gb:.2f} GB private"


def help(_: Path) -> Iterator[str]:
    yield f"{min(measured('-m', 'vepscope.cli', '--help')[0] for _ in range(5)):.2f} s"
