"""Whether the stimulus window is where it belongs."""

import sys
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol

from ...core.errors import InputError
from ..desktop import Area, is_operators
from .pyglet_window import PygletWindow
from .x11 import X11Window, positions_binding

_SLACK_PX = 1  # a scaled desktop rounds
_TRIES = 3
_ANSWER_S = 1.0  # how long the desktop may take over a move


class SystemWindow(Protocol):
    """A window and the screens, as the system reports them at this moment."""

    def screens(self) -> list[Area]: ...

    def area(self) -> Area: ...

    def picture(self) -> Area:
        """Return the area that is drawn on, which can be larger or smaller than the window."""
        ...

    def hidden(self) -> bool: ...

    def reveal(self) -> None: ...

    def fill(self, screen: Area) -> None: ...

    def close(self) -> None: ...


def opening_in_place(*, takes_keyboard: bool = True) -> AbstractContextManager[None]:
    """Within this, a new pyglet window opens on the screen that it is given."""
    return positions_binding(takes_keyboard=takes_keyboard) if sys.platform == "linux" else nullcontext()


def system_window(handle: Any) -> SystemWindow:
    return X11Window(handle) if sys.platform == "linux" else PygletWindow(handle)


class Place:
    """A window's place on `screens[index]`. Unless it `fills` that screen, the user may move it anywhere."""

    def __init__(self, window: SystemWindow, screens: Sequence[Area], index: int, *, fills: bool) -> None:
        self._window = window
        self._screens = screens
        self._index = index
        self._screen = screens[index]
        self._fills = fills

    def misplacement(self) -> str:
        """Say what is wrong, or nothing if all is well."""
        screens = self._window.screens()
        if self._fills and self._is_gone_from(screens):
            return "The participant's screen was unplugged, or the screens were rearranged."
        if self._window.hidden():
            return "The stimulus window is minimised or hidden."
        if not self._fills:
            return ""
        for area in (self._window.area(), self._window.picture()):
            if any(abs(one - other) > _SLACK_PX for one, other in zip(area, self._screen, strict=True)):
                return _misfit(area, screens, screens.index(self._screen))
        return ""

    def put_back(self) -> str:
        """Move the window if it is misplaced, and say what is still wrong."""
        for _ in range(_TRIES):
            if not self.misplacement() or self._is_gone_from(self._window.screens()):
                break
            self._window.reveal()
            if self._fills:
                self._window.fill(self._screen)
            until = time.monotonic() + _ANSWER_S
            while self.misplacement() and time.monotonic() < until:
                time.sleep(0.02)
        return self.misplacement()

    def require(self) -> None:
        """Refuse a window that cannot be brought to its place."""
        if wrong := self.put_back():
            raise InputError(
                f"{wrong} It could not be put right, so no stimulus was shown. See that the participant's "
                "screen is attached, and extended and not mirrored. Then move the mouse pointer onto it and "
                "start again, or choose another under Screen in the start window (the setting "
                "display.screen)."
            )

    def found_on(self) -> int:
        """Return the index of the screen that holds most of the window."""
        return _mostly_on(self._window.area(), self._screens, self._index)

    def _is_gone_from(self, screens: Sequence[Area]) -> bool:
        """When a screen is unplugged, the operator's may slide into its very place."""
        if self._screen not in screens:
            return True
        return is_operators(self._screen, screens) and not is_operators(self._screen, self._screens)


def _misfit(area: Area, screens: Sequence[Area], expected: int) -> str:
    wanted = f"the participant's screen, number {expected + 1}"
    found = _mostly_on(area, screens, expected)
    if not _overlap(area, screens[found]):
        return f"The stimulus window is on no screen, but belongs on {wanted}."
    if found != expected:
        whose = " (the operator's)" if is_operators(screens[found], screens) else ""
        return f"The stimulus window is on screen {found + 1}{whose}, but belongs on {wanted}."
    return (
        f"The stimulus window does not fit {wanted}: it has {_described(area)}, and the screen "
        f"{_described(screens[expected])}."
    )


def _overlap(one: Area, other: Area) -> int:
    width = min(one[0] + one[2], other[0] + other[2]) - max(one[0], other[0])
    height = min(one[1] + one[3], other[1] + other[3]) - max(one[1], other[1])
    return max(0, width) * max(0, height)


def _mostly_on(area: Area, screens: Sequence[Area], expected: int) -> int:
    """Among mirrors, it is the expected one."""
    return max(range(len(screens)), key=lambda at: (_overlap(area, screens[at]), at == expected))


def _described(area: Area) -> str:
    return f"{area[2]}x{area[3]} px from ({area[0]}, {area[1]})"
