"""The patch, the markers, the trigger codes and the log, for a user's own PsychoPy script."""

import importlib
import logging
import random
import time
from collections import deque
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any, Self

from ..core.errors import InputError
from ..core.lsl import load_lsl
from ..core.presenter_streams import Detail
from ..core.settings.file import load_settings
from .announcer import Announcer, start_condition
from .pulse_code import NO_TOGGLING, pulse_lengths
from .run_log import RunLog
from .trigger_box import MAX_CODE

log = logging.getLogger(__name__)

_SETTLING_S = 0.5  # for the patch to be dark before the first pulse, and for the last marker to arrive
_FIRST_INTERVAL_S = 0.1  # assumed until two markers have shown their pace
_RECENT = 9
_OVERDUE_S = 0.1
_ON_TOP = -1e9  # PsychoPy draws the lowest depth last
_FLIP_ALWAYS = (
    "The patch was not darkened in time, so the photodiode or the log may miss stimuli. Draw and call "
    "window.flip() for every frame, also while you wait, and leave 50 ms or more between markers."
)


@dataclass(frozen=True)
class _Pulse:
    label: str
    code: int
    onset: float
    length_s: float


class Timing:
    """Times the stimuli that you draw in your own PsychoPy window.

    Inside the `with` block, every `window.flip()` draws the photodiode's patch over all else.

    Parameters
    ----------
    window
        A `psychopy.visual.Window`, in any units.
    config
        A settings file. Its [photodiode] and [trigger], `display.width_cm`, `streams.peers` and `participant`
        apply.
    out
        A folder for the log, as with `vepscope present --out`. The pulses' lengths then carry a code.
    """

    def __init__(self, window: Any, config: str | Path | None = None, out: str | Path | None = None) -> None:
        self._window = window
        self._settings = load_settings(config)
        self._out = None if out is None else Path(out)
        self._toggles = self._settings.photodiode.polarity == "both" and out is None
        # PsychoPy's own figure is meaningless on a screen without vertical sync.
        measured_hz = 1 / (window.monitorFramePeriod or 1)
        self._refresh_hz = measured_hz if 45 < measured_hz < 250 else self._settings.display.refresh_hz
        self._codes: dict[str, int] = {}
        self._pulse_code = random.Random()  # not seeded, so that no two runs have the same code
        self._stack: ExitStack | None = None
        self._log: RunLog | None = None
        self._marked: str | None = None
        self._pulse: _Pulse | None = None
        self._count = 0
        self._flips: deque[float] = deque(maxlen=_RECENT)
        self._onsets: deque[float] = deque(maxlen=_RECENT)

    def __enter__(self) -> Self:
        """Open the streams, the trigger box and the log, and wait a few seconds at most for a recorder."""
        settings = self._settings
        clock = load_lsl(settings.streams.peers).local_clock
        with ExitStack() as stack:
            if self._out:
                self._log = stack.enter_context(closing(RunLog(self._out, settings, clock)))
            self._announcer = Announcer(
                settings.trigger, self._codes, _report, log=self._log, participant=settings.participant
            )
            stack.callback(self._announcer.close)
            self._patch = self._make_patch()
            stack.callback(self._patch.setAutoDraw, False)
            self._plain_flip = self._window.flip
            self._window.flip = self._flip
            stack.callback(setattr, self._window, "flip", self._plain_flip)
            self._window.flip()
            may_start = start_condition(self._announcer, None, log.warning)
            while not may_start():
                time.sleep(0.02)
            time.sleep(_SETTLING_S)
            if settings.photodiode.polarity == "both" and not self._toggles:
                self._announcer.warn(NO_TOGGLING)
            self._stack = stack.pop_all()
        return self

    def mark(self, marker: str) -> None:
        """Say that the next flip shows a stimulus. It lights the patch, and sends the marker and its code.

        Trigger codes number the markers from 1, in the order of their first use.
        """
        if self._stack is None:
            raise InputError("mark() works only inside the block of `with Timing(window) as timing:`.")
        if not isinstance(marker, str) or not marker.strip():
            raise InputError(f"A marker cannot be {marker!r}. Give text, such as 'bar/left'.")
        if self._marked is not None:
            raise InputError(
                f"{self._marked!r} and {marker!r} are marked for the same flip. Call window.flip() between "
                "them, or join them into one marker with a slash."
            )
        self._require_log()
        if len(self._codes) >= MAX_CODE and marker not in self._codes and self._settings.trigger.port:
            self._announcer.warn(f"There are over {MAX_CODE} markers, so the later ones share the last code.")
        self._codes.setdefault(marker, min(len(self._codes) + 1, MAX_CODE))
        self._marked = marker

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Finish the log, and give the window back as it was."""
        stack, self._stack = self._stack, None
        with stack or ExitStack():
            self._end_pulse(self._announcer.clock())
            if self._marked is not None and kind is None:
                self._announcer.warn(f"No flip followed the marker {self._marked!r}, so it was not sent.")
            self._marked = None
            if self._announcer.heard:
                time.sleep(_SETTLING_S)
        del self._announcer  # which closes the streams
        if kind is None:
            self._require_log()

    def _make_patch(self) -> Any:
        """In `norm` units, so that neither the window's units nor a Retina screen's points matter."""
        photodiode = self._settings.photodiode
        width_px, height_px = self._window.size
        width = 2 * photodiode.size_cm / self._settings.display.width_cm
        height = width * width_px / height_px
        x = (1 - width / 2) * (1 if photodiode.corner.endswith("right") else -1)
        y = (1 - height / 2) * (1 if photodiode.corner.startswith("top") else -1)
        return importlib.import_module("psychopy.visual").Rect(
            self._window,
            units="norm",
            size=(width, height),
            pos=(x, y),
            fillColor="black",
            lineColor=None,
            interpolate=False,
            depth=_ON_TOP,
            autoLog=False,
        )

    def _flip(self, *args: Any, **kwargs: Any) -> Any:
        marker, self._marked = self._marked, None
        pulsing = marker is not None or not self._pulse_is_over()
        lit = (self._count + (marker is not None)) % 2 == 1 if self._toggles else pulsing
        self._patch.fillColor = "white" if lit else "black"
        self._patch.autoDraw = self._settings.photodiode.size_cm > 0  # each time, as a script may clear all
        returned = self._plain_flip(*args, **kwargs)
        flip = self._announcer.clock()
        self._flips.append(flip)
        if marker is not None:
            self._start_pulse(marker, flip)
        elif not pulsing:
            self._check_pulse(flip, cut_short=False)
            self._end_pulse(flip)
        return returned

    def _pulse_is_over(self) -> bool:
        """Say whether the coming flip is the nearest to the pulse's end, or later."""
        if self._pulse is None:
            return True
        frame_s = min(median(_intervals(self._flips) or [1]), 1 / self._refresh_hz)
        coming = max(self._flips[-1] + frame_s, self._announcer.clock())
        return coming + frame_s / 2 >= self._pulse.onset + self._pulse.length_s

    def _start_pulse(self, marker: str, flip: float) -> None:
        self._onsets.append(flip)
        frames = round(min(_intervals(self._onsets), default=_FIRST_INTERVAL_S) * self._refresh_hz)
        pulse_ms = self._settings.photodiode.pulse_ms
        lengths = pulse_lengths(pulse_ms, frames, self._refresh_hz, coded=self._announcer.coded)
        length_s = self._pulse_code.choice(lengths) / self._refresh_hz
        code = self._announcer.marker(marker, flip, 1e3 * length_s)
        self._check_pulse(flip, cut_short=True)
        self._end_pulse(flip)
        self._count += 1
        self._pulse = _Pulse(marker, code, flip, length_s)

    def _check_pulse(self, flip: float, *, cut_short: bool) -> None:
        """Warn if the next stimulus finds the patch still lit, or if no flip came to end its pulse."""
        pulse = self._pulse
        if pulse is None or self._toggles or not self._settings.photodiode.size_cm:
            return
        if cut_short or (self._announcer.coded and flip - pulse.onset > pulse.length_s + _OVERDUE_S):
            self._announcer.warn(_FLIP_ALWAYS)

    def _end_pulse(self, flip: float) -> None:
        """Announce the trial. Only the script knows how long its stimulus lasts, or what it shows."""
        pulse, self._pulse = self._pulse, None
        if pulse is None:
            return
        lit_frames = round((flip - pulse.onset) * self._refresh_hz)
        self._announcer.detail(
            "trial",
            flip,
            trial=self._count,
            label=pulse.label,
            item="",
            since_onset_s=flip - pulse.onset,
            duration_s=0,
            dropped_frames=0,
            pulse_ms=round(1e3 * lit_frames / self._refresh_hz, 2),
            code=pulse.code,
            remaining_s=0,
        )

    def _require_log(self) -> None:
        if self._log and self._log.problem:
            raise InputError(f"{self._log.problem} Free some space, or choose another `out`.")


def _intervals(times: deque[float]) -> list[float]:
    return [later - earlier for earlier, later in pairwise(times)]


def _report(detail: Detail) -> None:
    if detail["event"] == "warning":
        log.warning(detail["text"])
