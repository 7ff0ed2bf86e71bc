"""Reads the presenter's details stream."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ....core.run.presentation import Presentation, Shown
from ....core.streams import Chunk, ClockOffset
from ....methods.timing.clock_sync import ClockSync


class PresenterLog:
    """Turns the presenter's details stream into a Presentation."""

    def __init__(self) -> None:
        self.presentation = Presentation()
        self._sync = ClockSync()

    def push(self, record: Chunk | ClockOffset) -> None:
        """Take a record of the details stream."""
        self._read(self._sync.push(record))

    def finish(self) -> None:
        """Read the details that wait for a clock offset."""
        self._read(self._sync.finish())

    def _read(self, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            for time, (text, *_) in zip(chunk.times.tolist(), chunk.values, strict=True):
                try:
                    self.presentation = _updated(self.presentation, time, json.loads(text))
                except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                    problem = "Some of the presenter's details are unreadable, so durations may be missing."
                    self.presentation = _warned(self.presentation, problem)


def _updated(old: Presentation, time: float, said: dict[str, Any]) -> Presentation:
    match said["event"]:
        case "state":
            progress = {key: int(said[key]) for key in ("order", "planned", "done")}
            return replace(
                old,
                state=str(said["state"]),
                state_time=time,
                remaining_s=float(said["remaining_s"]),
                **progress,
            )
        case "trial":
            onset = time - float(said["since_onset_s"])
            duration_s = float(said["duration_s"])
            shown = Shown(
                onset, int(said["trial"]), str(said["item"]), duration_s, int(said["dropped_frames"])
            )
            done = shown.number or old.done
            remaining_s = float(said["remaining_s"])
            return replace(old, shown=(*old.shown, shown), done=done, remaining_s=remaining_s)
        case "key":
            return replace(old, presses=(*old.presses, time))
        case "dim":
            return replace(old, dims=(*old.dims, time))
        case "bad":
            return replace(
                old, bad_spans=(*old.bad_spans, (time, time + float(said["duration_s"]), str(said["text"])))
            )
        case "warning":
            return _warned(old, str(said["text"]))
    return old


def _warned(old: Presentation, text: str) -> Presentation:
    return old if text in old.warnings else replace(old, warnings=(*old.warnings, text))
