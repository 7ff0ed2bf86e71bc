"""The presenter's dealings with the desktop: which screen, true pixels, the keyboard and the priority."""

import ctypes
import importlib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..core.errors import InputError
from ..core.settings.stimulus import DisplaySettings

Area = tuple[int, int, int, int]
"""A screen's left, top, width and height."""

_EACH_SCREENS_OWN_SCALE = 2
_NICENESS = -10


def areas_of(screens: Sequence[Any]) -> list[Area]:
    """Return the areas of pyglet's screens."""
    return [(each.x, each.y, each.width, each.height) for each in screens]


def operators_screen(areas: Sequence[Area]) -> int:
    """Return the place of the main screen, on which the monitor opens. X11 lists it first."""
    if sys.platform == "linux":
        return 0
    return next((at for at, area in enumerate(areas) if area[:2] == (0, 0)), 0)


def is_operators(screen: Area, areas: Sequence[Area]) -> bool:
    """Say whether this is the operator's screen, or a mirror of it."""
    return screen[:2] == areas[operators_screen(areas)][:2]


def participants_screen(areas: Sequence[Area], display: DisplaySettings, *, beside_monitor: bool) -> int:
    """Return the place of the screen that the settings name, or of the last that is not the operator's."""
    if display.screen > len(areas):
        raise InputError(
            f"display.screen is {display.screen}, but the last screen is number {len(areas)}. Attach the "
            "participant's screen, or correct the setting, which is Screen in the start window."
        )
    if display.screen:
        return display.screen - 1
    own = operators_screen(areas)
    others = [at for at, area in enumerate(areas) if not is_operators(area, areas)]
    if not others and beside_monitor and display.fullscreen:
        raise InputError(
            "There is no screen but the operator's, and the stimuli would cover the monitor. Attach a second "
            f"one, extended and not mirrored. To use this one, choose {own + 1} under Screen in the start "
            f"window, or add --set display.screen={own + 1}."
        )
    return others[-1] if others else own


def use_true_pixels() -> None:
    """Keep Windows from scaling our window, and from reporting fewer pixels than the screen has."""
    if sys.platform == "win32":
        try:
            ctypes.windll.shcore.SetProcessDpiAwareness(_EACH_SCREENS_OWN_SCALE)
        except (AttributeError, OSError):
            ctypes.windll.user32.SetProcessDPIAware()


@contextmanager
def keyboard_handed_back(wanted: bool) -> Iterator[None]:
    """On Windows only the window that took the keyboard may give it back. Elsewhere the monitor takes it."""
    if sys.platform == "win32" and wanted:
        earlier = ctypes.windll.user32.GetForegroundWindow()
        yield
        ctypes.windll.user32.SetForegroundWindow(earlier)
    else:
        yield


def raise_priority() -> bool:
    """Put the presenter before other programs, and say whether the system allowed it."""
    if sys.platform != "linux":
        return bool(importlib.import_module("psychopy.core").rush(True))
    with suppress(OSError):  # PsychoPy would ask for real time here, which could starve the recorder
        os.setpriority(os.PRIO_PROCESS, 0, _NICENESS)
        return True
    return False
