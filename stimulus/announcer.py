"""Tells the world what is on the screen: LSL markers, LSL details, the trigger box and the log."""

import json
from collections.abc import Callable
from threading import Event
from time import monotonic
from uuid import uuid4

from ..core.errors import InputError
from ..core.lsl import load_lsl, open_outlet
from ..core.presenter_streams import Detail, PresenterId, presenter_headers, signed
from ..core.settings.schema import TriggerSettings
from ..core.system.rehearsal_clock import RehearsalClock
from .run_log import RunLog
from .trigger_box import MAX_CODE, TriggerBox

_RECORDER_WAIT_S = 5.0
_FINDING_S = 2.5  # for the simulated patient to find the markers, since a hastened lead-in is too short


class Announcer:
    """`on_detail` hears every detail too. With a `log`, the pulses' lengths carry a code.

    The streams name the `participant` and the `owner`, by which a recorder knows its own presenter.
    """

    def __init__(
        self,
        trigger: TriggerSettings,
        codes: dict[str, int],
        on_detail: Callable[[Detail], None],
        *,
        simulated: bool = False,
        log: RunLog | None = None,
        participant: str = "",
        owner: str = "",
    ) -> None:
        if trigger.port and max(codes.values(), default=0) > MAX_CODE:
            raise InputError(
                f"The plan has over {MAX_CODE} markers, too many for trigger codes. Use fewer categories."
            )
        self._box = TriggerBox(trigger) if trigger.port else None
        self._codes = codes
        self._on_detail = on_detail
        self._warned = set[str]()
        self._log = log
        self.coded = log is not None
        headers = presenter_headers(simulated=simulated, coded_pulses=self.coded)
        presenter = PresenterId(uuid4().hex, participant, owner)
        self._markers, self._details = (open_outlet(signed(header, presenter)) for header in headers)
        rehearsal = RehearsalClock() if simulated else None
        self.clock: Callable[[], float] = rehearsal or load_lsl().local_clock
        hastened = rehearsal is not None and rehearsal.speed > 1
        self._found_by = monotonic() + (_FINDING_S if hastened else 0)

    @property
    def heard(self) -> bool:
        """Whether anything receives the markers."""
        return self._markers.have_consumers() and monotonic() >= self._found_by

    def marker(self, label: str, flip_time: float, pulse_ms: float) -> int:
        """Announce a stimulus whose patch is lit for `pulse_ms`, and return its trigger code."""
        if self._box:
            self._box.send(self._codes[label], pulse_ms if self.coded else None)
        self._markers.push_sample([label], flip_time)
        return self._codes[label]

    def detail(self, event: str, time: float | None = None, **said: object) -> None:
        """Announce anything else, and then any fault of the box or the log."""
        detail = {"event": event, **said}
        time = time or self.clock()
        self._details.push_sample([json.dumps(detail)], time)
        if self._log:
            self._log.hear(detail, time)
        self._on_detail(detail)
        for part in (self._box, self._log):
            if part and part.problem:
                self.warn(part.problem)

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.detail("warning", text=text)

    def close(self) -> None:
        if self._box:
            self._box.close()


def start_condition(
    announcer: Announcer, go: Event | None, warn: Callable[[str], None]
) -> Callable[[], bool]:
    """Return the test of whether the run may start.

    Under a supervisor it waits for `go`. Alone, it waits a few seconds for something to receive its markers.
    With a log of its own it needs nothing to, but a recorder on a busy computer may take as long to connect.
    """
    patience = monotonic() + _RECORDER_WAIT_S

    def may_start() -> bool:
        if go:
            return go.is_set() and announcer.heard
        if not announcer.heard and monotonic() > patience:
            if not announcer.coded:
                warn("Nothing receives the markers yet. Start `vepscope monitor`, or keep a log with --out.")
            return True
        return announcer.heard

    return may_start
