"""The real `vepscope monitor`, with a stopwatch: `timed_monitor.py OUT.json ARGUMENTS...`.

It shows each view in turn, and notes how old the results are and how long the window does not answer.
"""

import gc
import json
import os
import resource
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does, before NumPy loads

import analysis_probe
from PyQt6.QtCore import QTimer

from vepscope.cli.main import main
from vepscope.core.events import POOLED
from vepscope.core.lsl import load_lsl
from vepscope.online.live.analysis import LiveAnalysis
from vepscope.online.live.state import LiveState
from vepscope.online.window.main_window import MainWindow

WARM_UP_S = 15  # the channels are judged after 10 s, and the counter then makes the engine read them again
VIEW_S, STALL_MS = 8, 100
NOTED: dict[str, list] = {"delay_ms": [], "blocked_ms": [], "backlog_s": [], "stalls": []}
MEASURED: dict[str, list[tuple[float, float]]] = defaultdict(list)
SEEN = [0]
COLLECTION_BEGAN = [0.0]
COLLECTING_MS = [0.0]
KEPT_AT: list[float] = []
ASKED_AT: list[float] = []

_hear, _close = LiveAnalysis._hear, LiveAnalysis.close


def hear(live: LiveAnalysis, message: Any) -> None:
    _hear(live, message)
    if isinstance(message, LiveState) and (tally := message.tally) and not message.ended:
        KEPT_AT.extend([time.monotonic()] * (tally.n_kept - len(KEPT_AT)))
        n_new = tally.n_events - SEEN[0]
        for event in tally.latest_events[-n_new:] if n_new > 0 and live.frame else ():
            if event.status == "kept" and tally.duration_s > WARM_UP_S:
                end = event.marker_time + (event.lag_ms + live.frame.setup.end_ms) / 1e3
                NOTED["delay_ms"].append((time.monotonic(), 1e3 * (load_lsl().local_clock() - end)))
        SEEN[0] = tally.n_events


def close(live: LiveAnalysis) -> None:
    MEASURED.update(live.call(analysis_probe.noted).result())
    _close(live)


def note_frame(window: MainWindow, now: float) -> None:
    """The age of the drawn verdicts, and the wait for the onsets of one condition."""
    frame = window._frame
    if not frame or not frame.responses or window.drawing or window._live.state().ended:
        return
    if frame.condition == POOLED == window.tools.selected_condition:
        missing = KEPT_AT[frame.responses.n_trials :]
        MEASURED["age of the verdicts on the screen (s)"].append((now, now - missing[0] if missing else 0))
    elif ASKED_AT and frame.onsets and frame.condition == window.tools.selected_condition:
        MEASURED["wait for one condition's responses and onsets (s)"].append((now, now - ASKED_AT.pop()))


def show_view(window: MainWindow, at: int, turn: int) -> None:
    """In the view of the onsets, another condition is chosen each time."""
    window.tabs.setCurrentIndex(at)
    frame = window._frame
    single = window.tabs.currentWidget() is window.onsets and frame and len(frame.conditions) > 1
    window.tools._select(
        "condition", frame.conditions[1 + turn % (len(frame.conditions) - 1)] if single else POOLED
    )
    ASKED_AT[:] = [time.monotonic()] if single else []


def note_collection(phase: str, _: object) -> None:
    if phase == "start":
        COLLECTION_BEGAN[0] = time.monotonic()
    else:
        COLLECTING_MS[0] += 1e3 * (time.monotonic() - COLLECTION_BEGAN[0])


def spent(schedule: int) -> list[float]:
    """This thread's ms on a core and waiting for one, the process's reads of pages, and its ms in the GC."""
    running, waiting = os.pread(schedule, 100, 0).split()[:2]
    pages = resource.getrusage(resource.RUSAGE_SELF).ru_majflt
    return [int(running) / 1e6, int(waiting) / 1e6, pages, COLLECTING_MS[0]]


def show(window: MainWindow) -> None:
    started, schedule = time.monotonic(), os.open("/proc/thread-self/schedstat", os.O_RDONLY)
    last, before = [started], spent(schedule)

    def beat() -> None:
        now, after = time.monotonic(), spent(schedule)
        if now - started > WARM_UP_S:
            view, blocked_ms = window.tabs.tabText(window.tabs.currentIndex()), 1e3 * (now - last[0])
            NOTED["blocked_ms"].append((now, blocked_ms, sys.intern(view)))
            NOTED["backlog_s"].append((now - started, window._live.state().backlog_s))
            if blocked_ms > STALL_MS:
                parts = [late - early for late, early in zip(after, before, strict=True)]
                NOTED["stalls"].append((now, blocked_ms, view, *parts))
        before[:] = after
        last[0], shown = now, window.visible_tabs()
        turn, place = divmod(int((now - started) / VIEW_S), len(shown))
        if shown[place] != window.tabs.currentIndex():
            show_view(window, shown[place], turn)
        note_frame(window, now)

    window._live.call(analysis_probe.install)
    timer = QTimer(window)
    timer.timeout.connect(beat)
    timer.start(10)
    window.setVisible(True)


if __name__ == "__main__":
    searched = [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]  # for the probe, by the analysis
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, searched))
    LiveAnalysis._hear, LiveAnalysis.close, MainWindow.show = hear, close, show
    gc.callbacks.append(note_collection)
    out = Path(sys.argv.pop(1))
    try:
        main()
    finally:
        out.write_text(json.dumps(NOTED | {"measured": MEASURED}))
