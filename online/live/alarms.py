"""What is going wrong right now, and needs the operator."""

import math
from pathlib import Path

from ...acquisition.disk_space import disk_warning
from ...core.control import Status
from ...core.settings.schema import Settings
from .state import LiveState

_MISSES = 3
_QUIET_S = 15.0


def find_alarms(state: LiveState, status: Status | None, settings: Settings, folder: Path) -> list[str]:
    """Return a text for each thing that needs the operator now."""
    alarms = [*state.problems, *(status.alarms if status else ())]
    if state.silent_s:
        alarms.append(
            f"STREAM LOST: no samples for {state.silent_s:.0f} s. Check the amplifier and its program."
        )
    if state.ended or not (tally := state.tally):
        return alarms
    run = tally.run
    stimulus = settings.stimulus
    if not (state.backlog_s > 1 or state.recomputing):
        timing = run.timing
        if timing.misses_in_a_row >= (_MISSES if timing.polarity else 1):
            what = "NO LIGHT"
            remedy = "that the photodiode sits on the patch, and its cable"
            if timing.source == "trigger":
                what = "NO TRIGGER"
                remedy = "the trigger box and its cable"
            alarms.append(
                f"{what} for the last {timing.misses_in_a_row} stimuli, so they are rejected. Check {remedy}."
            )

        presenter = status.presenter if status and status.presenter != "elsewhere" else run.presentation.state
        quiet_s = min(
            tally.since_marker_s,
            status.presenter_s if status and status.presenter != "elsewhere" else math.inf,
        )
        longest_s = (max(stimulus.on_ms) + max(stimulus.off_ms)) / 1e3
        if presenter in ("", "running", "practice") and quiet_s > max(_QUIET_S, 2 * longest_s):
            alarms.append(
                f"NO MARKERS for {quiet_s:.0f} s. Check that the presenter runs, and that LSL reaches it."
            )
    return [*alarms, *filter(None, [disk_warning(folder, [run.wiring.amplifier])])]
