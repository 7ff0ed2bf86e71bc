"""Shows each screen its number, so that the operator can tell which is which."""

import importlib
import sys
import time
from collections.abc import Sequence
from typing import Any

from .place import opening_in_place
from .pyglet_window import PygletWindow

_NUMBERS_S = 3.0


def show_numbers(screens: Sequence[Any], participants: int) -> None:
    """Show each of pyglet's screens its number for a moment."""
    pyglet: Any = importlib.import_module("pyglet")
    shown = []
    for at, screen in enumerate(screens):
        with opening_in_place():
            window = pyglet.window.Window(
                480, 300, f"vepscope screen {at + 1}", screen=screen, style="borderless"
            )
        if sys.platform != "linux":
            PygletWindow(window).move(
                screen.x + (screen.width - 480) // 2, screen.y + (screen.height - 300) // 2
            )
        texts = ((str(at + 1), 130, 180), ("The participant's screen" * (at == participants), 24, 45))
        labels = [
            pyglet.text.Label(text, font_size=size, x=240, y=y, anchor_x="center", anchor_y="center")
            for text, size, y in texts
        ]
        shown.append((window, labels))
    until = time.monotonic() + _NUMBERS_S
    while time.monotonic() < until:
        for window, labels in shown:
            window.switch_to()
            window.dispatch_events()
            window.clear()
            for label in labels:
                label.draw()
            window.flip()
        time.sleep(0.1)
    for window, _ in shown:
        window.close()
