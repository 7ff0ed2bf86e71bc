"""The real `vepscope monitor`, with a stopwatch: `timed_monitor.py OUT.json ARGUMENTS...`.

It shows each view in turn, and notes when trials reach the results and how long the window does not answer.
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

from PyQt6.QtCore import QTimer

from vepscope.cli.main import main
from vepscope.core.events import POOLED
from vepscope.core.lsl import load_lsl
from vepscope.online.live.analysis import LiveAnalysis
from vepscope.online.results.comparisons import REST
from vepscope.online.window.main_window import MainWindow

WARM_UP_S = 15  # the channels are judged after 10 s, and the counter then makes the engine read them again
VIEW_S, STALL_MS = 8, 100
NOTED: dict[str, list] = {"delay_ms": [], "blocked_ms": [], "backlog_s": [], "stalls": []}
SEEN = [0]
WITHOUT_NEWS = [0]
COLLECTION_BEGAN = [0.0]
COLLECTING_MS = [0.0]
KEPT_AT: list[float] = []
BEHIND_S: dict[str, list[tuple[float, float]]] = defaultdict(list)


def trials_counted(latest: Any) -> dict[str, int]:
    """The trials in each of the pooled ERP's slower results. Of the contrasts, in the one furthest behind."""
    pooled = {"responses": latest.responses.responses, "onsets": latest.onsets.onsets}
    counts = {
        name: found["erp", POOLED].n_trials for name, found in pooled.items() if ("erp", POOLED) in found
    }
    if not latest.results.design.by_contrast:
        totals = [
            found.n_first + found.n_second
            for (signal, comparison), found in latest.responses.contrasts.items()
            if signal == "erp" and comparison.against == REST
        ]
        if totals and "responses" in counts:
            if not latest.responses.contrasts_with_news(latest.results):
                WITHOUT_NEWS[0] = counts["responses"]  # whose update has settled the contrasts' bets too
            counts |= {"differing channels": WITHOUT_NEWS[0], "sizes of contrasts": min(totals)}
    return counts


def note_trials(live: LiveAnalysis, name: str, value: object) -> None:
    object.__setattr__(live, name, value)
    if name == "_latest" and value:
        results, now = value[0], load_lsl().local_clock()
        n_kept = results.erps[POOLED].n_trials if results.erps else 0
        KEPT_AT.extend([time.monotonic()] * (n_kept - len(KEPT_AT)))
        for name, n_trials in trials_counted(value).items():
            missing = KEPT_AT[n_trials : n_trials + 1]
            age_s = round(time.monotonic() - missing[0], 2) if missing else 0
            BEHIND_S[name].append((results.duration_s, age_s))
        for event in results.events[SEEN[0] :]:
            if event.status == "kept" and event.position > WARM_UP_S * results.layout.rate_hz:
                end = event.marker_time + (event.lag_ms + results.settings.epoch.end_ms) / 1e3
                NOTED["delay_ms"].append((time.monotonic(), 1e3 * (now - end)))
        SEEN[0] = len(results.events)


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
            NOTED["backlog_s"].append((now - started, window._live._backlog_s))
            if blocked_ms > STALL_MS:
                parts = [late - early for late, early in zip(after, before, strict=True)]
                NOTED["stalls"].append((now, blocked_ms, view, *parts))
        before[:] = after
        last[0], shown = now, window.visible_tabs()
        window.tabs.setCurrentIndex(shown[int((now - started) / VIEW_S) % len(shown)])

    timer = QTimer(window)
    timer.timeout.connect(beat)
    timer.start(10)
    window.setVisible(True)


if __name__ == "__main__":
    LiveAnalysis.__setattr__, MainWindow.show = note_trials, show
    gc.callbacks.append(note_collection)
    out = Path(sys.argv.pop(1))
    try:
        main()
    finally:
        out.write_text(json.dumps(NOTED | {"behind_s": BEHIND_S}))
