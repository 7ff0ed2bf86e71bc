"""Shows a live analysis, in the window or in the terminal, until it ends."""

import logging
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event

import numpy as np

from ..core.control import Control
from ..core.events import POOLED
from ..core.session import SessionFolder
from ..core.settings import Settings
from ..online.advice import advise
from ..online.alarms import find_alarms
from ..online.live import LiveAnalysis, LiveState
from ..online.results import Results
from ..online.warnings import find_warnings
from .processes import follow_input
from .recording import RecorderProcess
from .terminal import say, status_line, warn

log = logging.getLogger(__name__)

_ABANDONED_S = 10.0


class Watch:
    """Follows a session's recordings, or else the given ones. `recorder` is one that ends with the watch."""

    def __init__(
        self,
        settings: Settings,
        session: SessionFolder | None,
        recordings: list[Path] | None,
        folder: Path | None,
        stop: Event,
        *,
        recorder: RecorderProcess | None = None,
        supervised: bool = False,
    ) -> None:
        self._recordings: Callable[[], list[Path]] = (
            session.recordings if session else lambda: recordings or []
        )
        self._session, self._stop, self._recorder, self._supervised = session, stop, recorder, supervised
        self._control = Control(session) if session else None
        self._place = session.path if session else self._recordings()[0].parent
        self._live = LiveAnalysis(self._recordings, settings, folder)
        self._size, self._grew = -1, 0.0
        if supervised:
            follow_input(lambda _: None, stop.set)

    def show(self, *, headless: bool, duration_s: float | None, close_at_end: bool = False) -> None:
        self._deadline = time.monotonic() + (duration_s or np.inf)
        sys.setswitchinterval(
            0.0005
        )  # or each of the engine's many NumPy calls waits 5 ms for a drawing window
        if headless:
            self._show_in_terminal()
        else:
            from ..online.window.main_window import run_window

            closes = close_at_end or self._supervised or duration_s is not None
            owned = bool(self._recorder or self._supervised)
            run_window(
                self._live, self._session, self._tend, self._stop, closes_at_end=closes, owns_recording=owned
            )
        self._stop.set()
        while not self._live.wait(0.1):
            self._tend()

    def conclude(self) -> None:
        """Print the outcome, and raise what went wrong."""
        if (results := self._live.state().results) and not self._supervised:
            print_outcome(results)
        if failure := (self._recorder and self._recorder.failure) or self._live.failure:
            raise failure

    def _tend(self) -> list[str]:
        """Called several times a second. Returns the alarms."""
        if time.monotonic() > self._deadline:
            self._stop.set()
        status = self._control.status() if self._control else None
        if self._recorder:
            if self._stop.is_set():
                self._recorder.stop()
            self._recorder.tend()
            if self._recorder.ended:
                self._live.end()
        elif self._stop.is_set() or (status is None and self._idle_s() > _ABANDONED_S):
            self._live.end()
        own = [self._recorder.alarm] if self._recorder and self._recorder.alarm else []
        return own + find_alarms(self._live.state(), status, self._place)

    def _idle_s(self) -> float:
        """How long the file has not grown. Its recorder may have died without closing it."""
        with suppress(OSError, IndexError):
            facts = self._recordings()[-1].stat()
            if facts.st_size != self._size:
                # Windows is slow to update the time of a file that is open, so only an old one is believed.
                old = self._size < 0 and time.time() - facts.st_mtime > 3600
                self._size, self._grew = facts.st_size, -np.inf if old else time.monotonic()
        return time.monotonic() - self._grew

    def _show_in_terminal(self) -> None:
        raised: set[str] = set()
        with status_line() as show:
            while not self._live.wait(0.25) or (self._recorder and not self._recorder.ended):
                alarms = {text[:12]: text for text in self._tend()}
                for kind in alarms.keys() - raised:
                    log.info("Alarm: %s", alarms[kind])
                    say(f"ALARM: {alarms[kind]}", "bold red")
                raised = set(alarms)
                show(progress_text(self._live.state()))
                if self._live.wait(0):  # the analysis has failed, and the recording goes on
                    time.sleep(0.25)


def progress_text(state: LiveState) -> str:
    if (results := state.results) is None:
        return "Waiting for samples."
    parts = [f"{results.duration_s:.0f} s", f"{results.n_kept} kept, {results.rejections.total()} rejected"]
    if len(lags := results.lags_ms):
        parts.append(f"lag {np.median(lags):.1f} ± {lags.std():.1f} ms")
    if onsets := results.onsets.get(("erp", POOLED)):
        parts.append(
            f"{np.count_nonzero(onsets.confirmed_at)} of {len(onsets.confirmed_at)} channels confirmed"
        )
    if state.backlog_s > 0.5:
        parts.append(f"backlog {state.backlog_s:.0f} s")
    return " | ".join(parts)


def print_outcome(results: Results) -> None:
    reasons = ", ".join(f"{count} {reason}" for reason, count in results.rejections.most_common())
    label = "Simulated data. " if results.simulated else ""
    excluded = sum(event.status == "excluded" for event in results.events)
    say(
        f"{label}{len(results.events)} events, {results.n_kept} kept"
        + (f", {excluded} excluded by the settings" if excluded else "")
        + (f"; rejected: {reasons}." if reasons else "."),
        "bold",
    )
    if (onsets := results.onsets.get(("erp", POOLED))) and (advice := advise(results, ("erp", POOLED))):
        found = np.flatnonzero(np.isfinite(onsets.trusted_ms) & results.layout.good)
        first = found[np.argsort(onsets.onset_ms[found], kind="stable")][:5]
        listed = ", ".join(
            f"{results.layout.names[i]} {onsets.onset_ms[i]:.0f} ± {onsets.error_ms[i]:.1f} ms" for i in first
        )
        say(
            f"Earliest confirmed onsets, all conditions pooled: {listed}."
            if listed
            else advice.text.removeprefix("Go on. ")
        )
    for text in find_warnings(results):
        warn(text)
