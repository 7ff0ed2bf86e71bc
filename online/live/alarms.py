"""What is going wrong right now, and needs the operator."""

import math
import re
from dataclasses import replace
from pathlib import Path

from ...acquisition.disk_space import disk_warning
from ...core.control import Alarm, Remedy, Status
from ...core.run.summary import TimingSummary
from ...core.settings.schema import NONE, Settings
from ..results.attention import Attention
from .state import LiveState

_MISSES = 3
_QUIET_S = 15.0
_FLAG = re.compile(r"--set ([a-z_]+\.[a-z_]+)=([\w-]+)")
_LISTED_STREAM = re.compile(r"^  #\d+ '([^'\\]+)' \(type", re.MULTILINE)
_BUTTONS = {
    "display.screen": "Use this screen",
    "streams.markers": "Use its markers",
    "reference.kind": "Use that reference",
}
_RETIMES = "All trials of this task are then timed by {}, so their latencies include the screen's delay."


def find_alarms(state: LiveState, status: Status | None, settings: Settings, folder: Path) -> list[Alarm]:
    """Return an alarm for each thing that needs the operator now."""
    said = [*map(Alarm, state.problems), *(status.alarms if status else ())]
    alarms = [_with_its_setting(alarm) for alarm in said]
    if state.silent_s:
        text = f"STREAM LOST: no samples for {state.silent_s:.0f} s. Check the amplifier and its program."
        alarms.append(Alarm(text))
    if state.ended or not (tally := state.tally):
        return alarms
    run = tally.run
    stimulus = settings.stimulus
    if state.is_current:
        if lacks_pulses(run.timing):
            alarms.append(_of_pulses(run.timing, has_trigger=bool(run.wiring.trigger)))
        alarms += _of_attention(tally.attention, settings, status)
        is_ours = status is not None and status.presenter != "elsewhere"
        presenter = status.presenter if status and is_ours else run.presentation.state
        quiet_s = min(tally.since_marker_s, status.presenter_s if status and is_ours else math.inf)
        longest_s = (max(stimulus.on_ms) + max(stimulus.off_ms)) / 1e3
        if presenter in ("", "running", "practice") and quiet_s > max(_QUIET_S, 2 * longest_s):
            text = f"NO MARKERS for {quiet_s:.0f} s. Check that the presenter runs, and that LSL reaches it."
            alarms.append(Alarm(text, (Remedy("Stop run", "stop"),) if is_ours else ()))
    return [*alarms, *map(Alarm, filter(None, [disk_warning(folder, [run.wiring.amplifier])]))]


def lacks_pulses(timing: TimingSummary, forgiven: int = 0) -> bool:
    """Say whether the latest stimuli, beyond some that are `forgiven`, have had no light or trigger code."""
    return timing.misses_in_a_row - forgiven >= (_MISSES if timing.polarity or forgiven else 1)


def _of_pulses(timing: TimingSummary, *, has_trigger: bool) -> Alarm:
    rejected = f"for the last {timing.misses_in_a_row} stimuli, so they are rejected"
    if timing.source == "trigger":
        without = Remedy(
            "Do without the trigger",
            settings={"trigger.channel": NONE},
            tip=_RETIMES.format("the markers"),
            asks=True,
        )
        return Alarm(f"NO TRIGGER {rejected}. Check the trigger box and its cable.", (without,))
    no_light = {"photodiode.channel": NONE, "photodiode.stream": ""}
    tip = _RETIMES.format("the trigger codes" if has_trigger else "the markers")
    without = Remedy("Do without the photodiode", settings=no_light, tip=tip, asks=True)
    return Alarm(
        f"NO LIGHT {rejected}. Check that the photodiode sits on the patch, and its cable.", (without,)
    )


def _of_attention(attention: Attention, settings: Settings, status: Status | None) -> list[Alarm]:
    """The lapse's warning comes first, if there is one."""
    is_showing = status is None or status.presenter in ("running", "rest", "elsewhere")
    pause = (Remedy("Pause", "pause"),) if status and status.presenter in ("running", "rest") else ()
    alarms = [Alarm(text, pause, beeps=is_showing) for text in attention.warnings]
    if attention.is_lapsing and attention.lapse:
        stretches = {"events.discard": [*settings.events.discard, attention.lapse]}
        tip = "The recording keeps them, and the Discard menu takes this back."
        discard = Remedy("Discard these trials", settings=stretches, tip=tip)
        alarms[0] = replace(alarms[0], remedies=(*pause, discard))
    return alarms


def _with_its_setting(alarm: Alarm) -> Alarm:
    """The commands' messages name a setting as an option. A window offers it as a button."""
    remedies = list(alarm.remedies)
    for key, value in _FLAG.findall(alarm.text):
        if value == "NAME" and key.startswith("streams."):
            names = _LISTED_STREAM.findall(alarm.text)
            unique = [name for name in names if names.count(name) == 1]
            remedies += [Remedy(f"Use {name}", settings={key: name}) for name in unique]
        elif key in _BUTTONS and not value.isupper():
            remedies.insert(0, Remedy(_BUTTONS[key], settings={key: value}))
    return replace(alarm, text=alarm.text.replace("--set ", "the setting "), remedies=tuple(remedies))
