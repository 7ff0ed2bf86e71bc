"""The participant's screen, drawn by PsychoPy."""

import importlib
import importlib.util
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.errors import InputError, missing_extra
from ..core.settings.schema import Settings
from . import desktop
from .drawing.canvas import Canvas
from .drawing.scene import Scene
from .placing.numbers import show_numbers
from .placing.place import Place, opening_in_place, system_window
from .screen import Clock, FramePacer


def psychopy_installed() -> bool:
    return importlib.util.find_spec("psychopy") is not None


class PsychopyScreen:
    """The stimulus window. With `numbered`, every screen first shows its number."""

    def __init__(
        self, settings: Settings, clock: Clock, *, beside_monitor: bool = False, numbered: bool = False
    ) -> None:
        if not psychopy_installed():
            raise missing_extra(
                "Showing stimuli, which PsychoPy does under Python 3.11 (or 3.12, but not on Windows),",
                "stimulus",
            )
        display = settings.display
        self._clock = clock
        desktop.use_true_pixels()
        try:
            importlib.import_module("psychopy.logging").console.setLevel(40)
            self._visual, self._event = (
                importlib.import_module(f"psychopy.{name}") for name in ("visual", "event")
            )
            screens = importlib.import_module("pyglet").canvas.get_display().get_screens()
        except Exception as error:  # pyglet has a class of its own for each thing that can be missing
            raise InputError(
                f"PsychoPy cannot reach a screen ({error}). Run this on a desktop with OpenGL, or use "
                "--preview."
            ) from None
        areas = desktop.areas_of(screens)
        number = desktop.participants_screen(areas, display, beside_monitor=beside_monitor)
        if numbered and display.fullscreen:
            show_numbers(screens, number)
        priority = desktop.raise_priority()
        size = (screens[number].width, screens[number].height) if display.fullscreen else display.size_px
        grey = int(Canvas(display, *size).encode(settings.stimulus.background))
        # A window that declines the keyboard may open behind the monitor, if they share a screen.
        apart = beside_monitor and not desktop.is_operators(areas[number], areas)
        with opening_in_place(takes_keyboard=not apart):
            self._window = self._visual.Window(
                size,
                screen=number,
                fullscr=display.fullscreen,
                color=(grey,) * 3,
                colorSpace="rgb255",
                units="pix",
                allowGUI=not display.fullscreen,
                checkTiming=False,
                autoLog=False,
                title="vepscope stimulus",
            )
        self._system_window = system_window(self._window.winHandle)
        self._place = Place(self._system_window, areas, number, fills=display.fullscreen)
        try:
            self._place.require()  # first, since each screen has its own refresh rate
            self.synced, measured_hz = self._measure()
            self._place.require()  # a desktop may move a window some time after it has opened
        except InputError:
            self.close()
            raise
        found = self._place.found_on()
        self.placement: Mapping[str, object] = {
            "n_screens": len(screens),
            "number": found + 1,
            "is_operators": desktop.is_operators(areas[found], areas),
            "priority": priority,
        }
        self.size_px = (int(self._window.size[0]), int(self._window.size[1]))
        self._window.mouseVisible = not display.fullscreen
        self._stimuli: dict[str, Any] = {}
        self.refresh_hz = measured_hz if self.synced else display.refresh_hz
        self._pacer = None if self.synced else FramePacer(self.refresh_hz, clock)

    def load(self, scene: Scene) -> None:
        """Make every texture and draw it once, so that no trial is the first to pay for it."""
        # On a Retina screen PsychoPy's `pix` are points, each several pixels wide.
        scale = 2.0 if getattr(self._window, "useRetina", False) else 1.0
        for name, sprite in scene.sprites.items():
            x = (sprite.left + sprite.right - self.size_px[0]) / 2
            y = (self.size_px[1] - sprite.top - sprite.bottom) / 2
            self._stimuli[name] = self._visual.ImageStim(
                self._window,
                sprite.image(),
                pos=(x / scale, y / scale),
                size=[side / scale for side in sprite.pixels.shape[1::-1]],
                units="pix",
                interpolate=False,
                autoLog=False,
            )
            self._stimuli[name].draw()
        self._window.clearBuffer()

    def show(self, layers: Sequence[str]) -> float:
        for name in layers:
            self._stimuli[name].draw()
        if self._pacer:
            self._pacer.wait()
        self._window.flip()
        return self._clock()

    def pressed_keys(self) -> list[str]:
        return self._event.getKeys()

    def misplacement(self) -> str:
        return self._place.misplacement()

    def put_back(self) -> str:
        return self._place.put_back()

    def close(self) -> None:
        self._system_window.close()
        self._window.close()

    def _measure(self) -> tuple[bool, float]:
        """With vertical sync, a short pause before a flip leaves the time between flips as it was."""
        self._intervals(15, 0)
        free = self._intervals(60, 0)
        frame_s = float(np.median(free))
        delayed = float(np.median(self._intervals(30, frame_s / 3)))
        steady = np.abs(free - frame_s) < 0.1 * frame_s
        synced = frame_s > 0.0015 and steady.mean() > 0.7 and abs(delayed - frame_s) < 0.05 * frame_s
        return bool(synced), 1 / float(free[steady].mean()) if synced else 0.0

    def _intervals(self, count: int, pause_s: float) -> np.ndarray:
        times = []
        for _ in range(count + 1):
            time.sleep(pause_s)
            self._window.flip()
            times.append(self._clock())
        return np.diff(times)
