"""The live benchmarks, over LSL on this computer."""

import json
import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from load import COUNTER_WRAP, DARTBOARD_CONDITIONS
from measuring import HERE, cpu_seconds, options, private_gb, recorder_of, running, seconds

from vepscope.acquisition.lsl.replay import synchronised_chunks
from vepscope.acquisition.xdf.reader import survey
from vepscope.core.lsl import load_lsl
from vepscope.online import follow

MONITOR = ("-m", "vepscope.cli", "monitor")
COMMON = options("channels.bad=ch1", "line.hz=60")
NEARBY_S, QUIET_CORES = 7.5, 0.05
FOLLOWED_S = 75
LISTED_STALLS = 20
SETTLED_S = 20  # by then the trials that were read again have been tested again
DARTBOARD = (306, 1000, 9.09, DARTBOARD_CONDITIONS)


def cores(process: psutil.Process, duration_s: float = 25) -> float:
    time.sleep(12)
    before = cpu_seconds(process)
    time.sleep(duration_s)
    return (cpu_seconds(process) - before) / duration_s


def counted(recording: Path) -> tuple[int, int]:
    """The samples in the file, and the places where their numbers skip or repeat."""
    stream = next(number for number, header in survey(recording).headers.items() if header.name == "load")
    numbers = np.concatenate([chunk.values[:, 0].copy() for chunk in synchronised_chunks(recording, stream)])
    return len(numbers), int((np.diff(numbers) % COUNTER_WRAP != 1).sum())


def live_cpu(folder: Path) -> Iterator[str]:
    erp_only = options("gamma.enabled=false", "phase.enabled=false", "onset.enabled=false")
    with running(HERE / "load.py", 256, 2000, 2, 1):
        with running(
            *MONITOR, "--headless", "--out", folder / "s", *COMMON, *erp_only, stderr=subprocess.DEVNULL
        ) as ours:
            own = cores(ours)
        for delay_s, name in ((0.001, "its default of 1 ms"), (0.025, "our 25 ms")):
            with running(HERE / "peers.py", "live", delay_s, stdout=subprocess.PIPE) as peer:
                theirs = cores(peer)
            epochs = peer.stdout.read().count(b"epoch")
            yield (
                f"{own:.3f} cores against MNE-LSL's {theirs:.3f} ({epochs} updates), polling at {name}: "
                f"ratio {own / theirs:.2f}"
            )


def long_session(folder: Path, name: str, minutes: float) -> Iterator[str]:
    load, preset = ((256, 2000, 2, 3), ()) if name == "session" else (DARTBOARD, ("--config", "dartboard"))
    screen = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    variables = os.environ | {"DISPLAY": f":{int(screen.stdout.readline())}"}
    arguments = (
        folder / "noted.json",
        "monitor",
        "--out",
        folder / "s",
        "--duration",
        60 * minutes,
        *preset,
        *COMMON,
    )
    try:
        with (
            running(HERE / "load.py", *load),
            running(HERE / "timed_monitor.py", *arguments, env=variables) as monitor,
        ):
            stolen = []
            spent = []
            started, peak, used, elapsed = time.monotonic(), 0.0, 0.0, 1.0
            while monitor.poll() is None:
                if time.monotonic() - started < 60 * minutes:
                    recorder = recorder_of(monitor)
                    recording = cpu_seconds(recorder) if recorder else 0.0
                    peak = max(peak, private_gb(monitor.pid) - (private_gb(recorder.pid) if recorder else 0))
                    used, elapsed = cpu_seconds(monitor) - recording, time.monotonic() - started
                    spent.append((elapsed, used, peak))
                stolen.append((time.monotonic(), psutil.cpu_times().steal))
                time.sleep(1)
    finally:
        screen.terminate()
    noted, (samples, breaks) = (
        json.loads((folder / "noted.json").read_text()),
        counted(folder / "s" / "recording.xdf"),
    )
    yield f"{samples:,} samples with {breaks} breaks; the recorder takes {recording / elapsed:.2f} cores"
    yield f"the analysis and the window take {used / elapsed:.2f} cores; {peak:.2f} GB private"
    times_s, used_s, peaks_gb = np.array(spent).T
    for name, end_s in (("minute 2", 120), ("the last minute", elapsed)):
        used = np.ptp(np.interp([end_s - 60, end_s], times_s, used_s))
        yield f"{name}: {used / 60:.2f} cores; {np.interp(end_s, times_s, peaks_gb):.2f} GB private by then"
    at_s, backlog_s = max(noted["backlog_s"], key=lambda each: each[1])
    yield (
        f"backlog at most {backlog_s:.2f} s, at {at_s:.0f} s; the final onsets took "
        f"{time.monotonic() - started - elapsed:.0f} s more"
    )
    spans = {"minute 2": (60, 120), "the last minute": (elapsed - 60, elapsed), "all": (SETTLED_S, elapsed)}
    for name, measured in noted["measured"].items():
        at_s, values = np.array(measured).T - [[started], [0]]
        parts = [(span, values[(at_s > first) & (at_s < last)]) for span, (first, last) in spans.items()]
        figures = [f"{span} {np.percentile(own, (50, 99, 100)).round(2)}" for span, own in parts if len(own)]
        worst_at_s = at_s[np.where((at_s > SETTLED_S) & (at_s < elapsed), values, 0).argmax()]
        yield f"{name}, median, 99th percentile and worst: {'; '.join(figures)}, at {worst_at_s:.0f} s"
    yield from promptness(noted, np.array(stolen).T)


def promptness(noted: dict[str, list], stolen: np.ndarray) -> Iterator[str]:
    """`stolen` is the times, and the seconds of processor that a hypervisor had withheld by each."""

    def withheld(times: np.ndarray) -> np.ndarray:
        return (np.interp(times + NEARBY_S, *stolen) - np.interp(times - NEARBY_S, *stolen)) / (2 * NEARBY_S)

    trials_at, delays = np.array(noted["delay_ms"]).T
    beats_at, blocked, views = (np.array(each) for each in zip(*noted["blocked_ms"], strict=True))
    yield f"a hypervisor withheld {np.ptp(stolen[1]) / np.ptp(stolen[0]):.2f} cores"
    for name, most in (("throughout", np.inf), (f"while it withheld under {QUIET_CORES}", QUIET_CORES)):
        trials, beats = withheld(trials_at) < most, withheld(beats_at) < most
        if not trials.any():
            continue
        yield (
            f"{name}, {trials.sum()} trials: median, 99th percentile and worst from an epoch's end to its "
            f"ERP {np.percentile(delays[trials], (50, 99, 100)).round()} ms"
        )
        worst = {view: round(blocked[beats & (views == view)].max()) for view in map(str, set(views[beats]))}
        yield f"{name}: window blocked over 100 ms {(blocked[beats] > 100).sum()} times; worst {worst}"
    for at, blocked_ms, view, running_ms, waiting_ms, pages, collecting_ms in sorted(
        noted["stalls"], key=lambda stall: -stall[1]
    )[:LISTED_STALLS]:
        taken_ms = 1e3 * np.ptp(np.interp([at - blocked_ms / 1e3 - 1, at + 1], *stolen))
        yield (
            f"at {at - stolen[0, 0]:.0f} s, {blocked_ms:.0f} ms in {view}: {running_ms:.0f} ms of work, "
            f"{waiting_ms:.0f} ms without a core, {pages} pages read, {collecting_ms:.0f} ms of garbage "
            f"collection; {taken_ms:.0f} ms withheld within 1 s"
        )


def following(folder: Path) -> Iterator[str]:
    """64 channels, with a consumer that only takes each update, and one that also reads its table."""
    settings = {"channels.bad": "ch1", "line.hz": 60}
    with running(HERE / "load.py", 64, 2000, 2, 3):
        for name, reads in (("taking each update", False), ("reading each table of onsets", True)):
            delays_ms, reading_s, onsets_s = [], [], []
            updates = follow(out=folder / str(reads), settings=settings)
            for update in updates:
                now = load_lsl().local_clock()
                log = update._log
                event = log.events[update._n_events - 1]
                onsets_s.append(update.trial.onset_s or 0)
                if onsets_s[-1] > SETTLED_S and update.trial.status == "kept":
                    delays_ms.append(1e3 * (now - event.marker_time) - event.lag_ms - log.end_ms)
                reading_s.append(seconds(lambda update=update: update.table("onsets")) if reads else 0)
                if onsets_s[-1] > FOLLOWED_S:
                    updates.close()
            yield (
                f"{name}: {len(delays_ms)} trials, {(np.diff(onsets_s) > 0.6).sum()} skipped; median, 99th "
                f"percentile and worst from an epoch's end {np.percentile(delays_ms, (50, 99, 100)).round()} "
                f"ms; a table takes a median of {np.median(reading_s):.2f} s"
            )


def largest(folder: Path) -> Iterator[str]:
    for channels, rate_hz in ((512, 4000), (1024, 16_000), (2048, 30_000)):
        out = folder / f"recorded-{channels}"
        with (
            running(HERE / "load.py", channels, rate_hz, 2, 1),
            running("-m", "vepscope.cli", "record", "--out", out, "--duration", 15) as recorder,
        ):
            used = cores(recorder, 3)
            recorder.wait()
        samples, breaks = counted(out / "recording.xdf")
        (out / "recording.xdf").unlink()
        yield (
            f"recorder, {channels} channels at {rate_hz} Hz: {samples / rate_hz:.1f} s in 15 s, {breaks} "
            f"breaks, {used:.2f} cores"
        )
    for channels, rate_hz in ((512, 4000), (1024, 8000)):
        with (
            running(HERE / "load.py", channels, rate_hz, 2, 1),
            running(
                *MONITOR,
                "--headless",
                "--out",
                out := folder / f"{channels}",
                "--duration",
                30,
                *COMMON,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            ) as monitor,
        ):
            used = cores(monitor, 15)
            behind = b"backlog" in monitor.stdout.read()
        breaks = counted(out / "recording.xdf")[1]
        yield (
            f"whole monitor, {channels} channels at {rate_hz} Hz: {used:.2f} cores, {breaks} breaks, "
            f"{'a' if behind else 'no'} backlog"
        )
