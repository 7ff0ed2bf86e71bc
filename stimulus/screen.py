"""What the presenter needs of a screen, and the pacing of frames where no vertical sync does it."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from ..core.system.rehearsal_clock import RehearsalClock
from .drawing.scene import Scene

Clock = Callable[[], float]

_HASTE_SLACK_S = 0.04  # of real time, and well within the simulated amplifier's delay


class Screen(Protocol):
    size_px: tuple[int, int]
    placement: Mapping[str, object]
    """`n_screens`, the `number` of the one on which the window was found, and whether it `is_operators`."""
    refresh_hz: float
    synced: bool
    """Whether flips wait for the screen's refresh."""

    def load(self, scene: Scene) -> None: ...

    def show(self, layers: Sequence[str]) -> float:
        """Draw a frame, and return the time at which it appeared."""
        ...

    def pressed_keys(self) -> list[str]: ...

    def misplacement(self) -> str:
        """Ask the system where the window is, and say what is wrong with that. Empty if all is well."""
        ...

    def put_back(self) -> str:
        """Move a misplaced window back, which may take 3 s, and return the misplacement that is left."""
        ...

    def close(self) -> None: ...


class FramePacer:
    def __init__(self, refresh_hz: float, clock: Clock) -> None:
        self._frame_s = 1 / refresh_hz
        self._clock = clock
        self._due = clock()

    def wait(self) -> float:
        """Sleep until the next frame, and return its time.

        One that is over half gone is dropped, as a real screen would drop it.
        """
        self._due += max(1, math.ceil((self._clock() - self._due) / self._frame_s - 0.5)) * self._frame_s
        time.sleep(max(0.0, self._due - self._clock()))
        return self._clock()


class HastenedPacer:
    """Paces frames that are too short to sleep for exactly, so each counts as shown when it was due."""

    def __init__(self, refresh_hz: float, clock: RehearsalClock) -> None:
        self._due = clock()
        self._frame_s = 1 / refresh_hz
        self._clock = clock

    def wait(self) -> float:
        """Sleep until the next frame, and return its time. Only after a long stall are frames dropped."""
        overdue_s = self._clock() - self._due - _HASTE_SLACK_S * self._clock.speed
        self._due += max(1, math.ceil(overdue_s / self._frame_s)) * self._frame_s
        time.sleep(max(0.0, self._due - self._clock()) / self._clock.speed)
        return self._due


class NoScreen:
    """Keeps the time and draws nothing, for rehearsals with the simulated patient."""

    synced = False

    def __init__(self, size_px: tuple[int, int], refresh_hz: float, clock: Clock) -> None:
        self.size_px = size_px
        self.placement: Mapping[str, object] = {"n_screens": 0}
        self.refresh_hz = refresh_hz
        if isinstance(clock, RehearsalClock) and clock.speed > 1:
            self._pacer = HastenedPacer(refresh_hz, clock)
        else:
            self._pacer = FramePacer(refresh_hz, clock)

    def load(self, scene: Scene) -> None:
        pass

    def show(self, layers: Sequence[str]) -> float:
        return self._pacer.wait()

    def pressed_keys(self) -> list[str]:
        return []

    def misplacement(self) -> str:
        return ""

    def put_back(self) -> str:
        return ""

    def close(self) -> None:
        pass
