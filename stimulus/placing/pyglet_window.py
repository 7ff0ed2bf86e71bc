"""Windows on Microsoft Windows and macOS, as far as pyglet's public interface tells of them."""

import sys
from typing import Any

from ..desktop import Area, areas_of


class PygletWindow:
    """The position comes from the system. So does the size on macOS, but on Windows it is pyglet's own."""

    def __init__(self, handle: Any) -> None:
        self._handle = handle
        self._hidden = False
        handle.push_handlers(
            on_hide=lambda: self._note(hidden=True), on_show=lambda: self._note(hidden=False)
        )

    def screens(self) -> list[Area]:
        return areas_of(self._handle.display.get_screens())

    def area(self) -> Area:
        left, top = self._handle.get_location()
        width, height = self._handle.get_size()
        return left, top - self._shift(), width, height

    def picture(self) -> Area:
        return self.area()

    def hidden(self) -> bool:
        return self._hidden

    def reveal(self) -> None:
        """pyglet cannot restore a minimised window, so that is left to the operator."""

    def fill(self, screen: Area) -> None:
        self.move(*screen[:2])

    def move(self, left: int, top: int) -> None:
        self._handle.set_location(left, top + self._shift())

    def close(self) -> None:
        pass

    def _note(self, *, hidden: bool) -> None:
        self._hidden = hidden

    def _shift(self) -> int:
        """macOS counts up from the main screen's foot, which pyglet inverts by the window's own screen."""
        if sys.platform != "darwin":
            return 0
        return self._handle.screen.height - self.screens()[0][3]
