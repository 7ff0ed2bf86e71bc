"""Tells the world what is on the screen: LSL markers, LSL details, and the trigger box."""

import json
from collections.abc import Callable

from ..core.errors import InputError
from ..core.lsl import load_lsl, open_outlet
from ..core.presenter_streams import Detail, presenter_headers
from ..core.settings.schema import TriggerSettings
from .trigger_box import MAX_CODE, TriggerBox


class Announcer:
    """`on_detail` hears every detail too."""

    def __init__(
        self,
        trigger: TriggerSettings,
        codes: dict[str, int],
        on_detail: Callable[[Detail], None],
        *,
        simulated: bool = False,
    ) -> None:
        if trigger.port and max(codes.values()) > MAX_CODE:
            raise InputError(
                f"The plan has over {MAX_CODE} markers, too many for trigger codes. Use fewer categories."
            )
        self._box = TriggerBox(trigger) if trigger.port else None
        self._codes = codes
        self._on_detail = on_detail
        self._warned = set[str]()
        self._markers, self._details = map(open_outlet, presenter_headers(simulated=simulated))
        self.clock: Callable[[], float] = load_lsl().local_clock

    @property
    def heard(self) -> bool:
        """Whether anything receives the markers."""
        return self._markers.have_consumers()

    def marker(self, label: str, flip_time: float) -> None:
        if self._box:
            self._box.send(self._codes[label])
        self._markers.push_sample([label], flip_time)

    def detail(self, event: str, time: float | None = None, **said: object) -> None:
        detail = {"event": event, **said}
        self._details.push_sample([json.dumps(detail)], time or self.clock())
        self._on_detail(detail)
        if self._box and self._box.problem:
            self.warn(self._box.problem)

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.detail("warning", text=text)

    def close(self) -> None:
        if self._box:
            self._box.close()
