"""Reads the presenter's details stream."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ....core.run.presentation import Presentation, Shown
from ....core.streams import Chunk, ClockOffset
from ....methods.timing.clock_sync import ClockSync


class PresenterLog:
    """Turns the presenter's details stream, and the simulated patient's keys, into a Presentation."""

    def __init__(self) -> None:
        self.presentation = Presentation()
        self._syncs: dict[int, ClockSync] = defaultdict(ClockSync)

    def push(self, record: Chunk | ClockOffset) -> None:
        """Take a record of either stream."""
        self._read(self._syncs[record.stream].push(record))

    def finish(self) -> None:
        """Read the details that wait for a clock offset."""
        for sync in self._syncs.values():
            self._read(sync.finish())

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
            state = str(said["state"])
            return replace(
                old,
                state=state,
                changes=old.changes if state == old.state else (*old.changes, (time, state)),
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
            # A log has no states, and an experiment with a window of its own has neither durations nor keys.
            hears_keys = old.hears_keys or bool(old.state and duration_s)
            return replace(
                old, shown=(*old.shown, shown), done=done, remaining_s=remaining_s, hears_keys=hears_keys
            )
        case "keyboard":
            return replace(old, hears_keys=True)
        case "key":
            return replace(old, presses=(*old.presses, time), hears_keys=True)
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
