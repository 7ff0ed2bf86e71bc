"""Pauses the stimuli while they would be wasted, has those that were shown again, and heeds the advice."""

from dataclasses import dataclass, replace

from ...core.control import Alarm, Control, Remedy, Status
from .alarms import lacks_pulses
from .state import LiveState

_SHOWING = ("practice", "running")
_COULD_SHOW = (*_SHOWING, "loading", "waiting", "instructions", "rest", "paused")
_CAUSES = {"stream": "the stream", "photodiode": "the light", "trigger": "the trigger"}
_OWN_ALARMS = ("STREAM LOST", "NO LIGHT", "NO TRIGGER")


@dataclass
class _Hold:
    cause: str
    is_ours: bool
    """False if the operator had paused already, for a reason that may still hold."""
    run: int
    """The recording in which the fault began. A later one knows nothing of the trials that it wasted."""
    next_trial: int | None = None
    has_stopped: bool = False
    is_ending: bool = False


class Warden:
    """Acts once on each fault, so that an operator who goes on all the same is not overruled.

    It never ends a pause where anybody else could, since the participant may not be ready.
    """

    def __init__(self, control: Control) -> None:
        self._control = control
        self._hold: _Hold | None = None
        self._was_silent = False
        self._forgiven = 0  # the misses that were known when the stimuli last went on
        self._has_said_enough = False

    def tend(self, state: LiveState, status: Status, alarms: list[Alarm]) -> list[Alarm]:
        """Make the requests that are due, and return the alarms with what has been done about them."""
        if status.presenter == "elsewhere" or not state.tally or state.ended:
            return alarms
        misses = state.tally.run.timing.misses_in_a_row
        self._forgiven = misses if self._hold else min(self._forgiven, misses)
        if (cause := self._new_fault(state, status)) and not self._hold:
            self._begin_hold(cause, state, status)
        if self._hold:
            self._keep(self._hold, state, status)
        elif self._should_stop(state, status) and not alarms:
            self._has_said_enough = self._control.request("enough")
        return _explained(alarms, self._hold, status, state.tally.last_trial) if self._hold else alarms

    def _new_fault(self, state: LiveState, status: Status) -> str:
        assert state.tally
        was_silent, self._was_silent = self._was_silent, bool(state.silent_s)
        if state.silent_s and not was_silent:
            return "stream"
        timing = state.tally.run.timing
        return (
            timing.source
            if status.attended and state.is_current and lacks_pulses(timing, self._forgiven)
            else ""
        )

    def _begin_hold(self, cause: str, state: LiveState, status: Status) -> None:
        assert state.tally
        has_wasted = (state.tally.next_trial or status.done + 1) <= status.done
        self._forgiven = state.tally.run.timing.misses_in_a_row
        if status.presenter in _COULD_SHOW or has_wasted:
            self._control.request("pause")
            self._hold = _Hold(cause, is_ours=status.presenter != "paused", run=state.tally.n_runs)

    def _keep(self, hold: _Hold, state: LiveState, status: Status) -> None:
        assert state.tally
        if status.presenter in (*_SHOWING, "stopped") and hold.has_stopped:  # by the operator's choice
            self._hold = None
            return
        hold.has_stopped |= status.presenter not in _SHOWING
        hold.is_ours &= not status.blanked
        next_trial = state.tally.next_trial
        if next_trial and hold.next_trial and state.tally.n_runs > hold.run:
            next_trial = min(next_trial, hold.next_trial)
        if next_trial and next_trial != hold.next_trial and state.is_current:
            hold.next_trial = next_trial
            self._control.request("back", next_trial)
        may_end = hold.is_ours and not (status.attended or state.silent_s or hold.is_ending)
        if may_end and status.presenter in ("paused", "idle"):
            hold.is_ending = self._control.request("resume")

    def _should_stop(self, state: LiveState, status: Status) -> bool:
        may_stop = (
            status.stops_itself and status.presenter in ("running", "rest") and not self._has_said_enough
        )
        return may_stop and state.is_current and bool(state.tally and state.tally.enough)


def _explained(alarms: list[Alarm], hold: _Hold, status: Status, last: int) -> list[Alarm]:
    """Add what has been done to the fault's alarm, or once that is gone, say it in one of its own."""
    again = ""
    if status.done < last:
        first = status.done + 1
        trials = f"Trial {first}" if first == last else f"Trials {first} to {last}"
        again = f" {trials} will be shown again."
    request = "start" if status.presenter == "idle" else "resume"
    if status.presenter in ("loading", "waiting", "instructions") or status.ended_by:
        return alarms
    for at, alarm in enumerate(alarms):
        if alarm.text.startswith(_OWN_ALARMS):
            retry = (Remedy("Try again", request),) if hold.is_ours and hold.cause != "stream" else ()
            text = f"{alarm.text} The stimuli are paused.{again}"
            return [
                *alarms[:at],
                replace(alarm, text=text, remedies=retry + alarm.remedies),
                *alarms[at + 1 :],
            ]
    if not hold.is_ours:
        return alarms
    text = f"STIMULI PAUSED, as {_CAUSES[hold.cause]} was lost. They can go on now.{again}"
    return [*alarms, Alarm(text, (Remedy("Continue", request),), beeps=False)]
