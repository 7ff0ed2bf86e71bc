"""The photodiode's patch, and the room that it and the screen's edges leave for a stimulus."""

import math

import numpy as np

from ...core.errors import InputError
from ...core.settings.schema import PhotodiodeSettings
from .canvas import Canvas, Sprite


class Room:
    """Refuses a stimulus that does not fit, naming the distance at which it would."""

    def __init__(self, canvas: Canvas, photodiode: PhotodiodeSettings) -> None:
        self.patch_px = round(photodiode.size_cm * canvas.px_per_cm)
        self._canvas = canvas
        self._patch_right = photodiode.corner.endswith("right")
        self._patch_below = photodiode.corner.startswith("bottom")

    def patch(self, value: int) -> Sprite:
        """Return the patch at one pixel value."""
        side = self.patch_px
        left = (self._canvas.width - side) * self._patch_right
        top = (self._canvas.height - side) * self._patch_below
        return Sprite(np.full((side, side), value, np.uint8), left, top)

    def require_box(self, width_px: float, height_px: float, x_deg: float = 0, y_deg: float = 0) -> None:
        """A rectangle with its middle at this place must fit."""
        across = self._canvas.radius_px(x_deg) + width_px / 2 * np.array([-1, -1, 1, 1])
        up = self._canvas.radius_px(y_deg) + height_px / 2 * np.array([-1, 1, -1, 1])
        self.require_points(across, up)

    def require_points(self, across: np.ndarray, up: np.ndarray) -> None:
        """Points, in pixels right of and above the centre, must lie on the screen and outside the patch."""
        canvas = self._canvas
        on_screen = float(self._room(np.abs(across), np.abs(up), 1).min())
        towards_patch = (across if self._patch_right else -across, -up if self._patch_below else up)
        off_patch = float(self._room(*towards_patch, self.patch_px + 1).max(axis=0).min())
        if (share := min(on_screen, off_patch)) < 1:
            display = canvas.display
            fault = "does not fit on the screen" if on_screen < 1 else "would touch the photodiode's patch"
            raise InputError(
                f"At {display.distance_cm:g} cm the stimulus {fault} ({display.width_cm:g} by "
                f"{canvas.height / canvas.px_per_cm:.1f} cm). It would fit at "
                f"{math.floor(display.distance_cm * share)} cm or nearer: move the screen and set "
                "display.distance_cm, or show a smaller stimulus."
            )

    def _room(self, across: np.ndarray, up: np.ndarray, margin_px: int) -> np.ndarray:
        """Return by what factor each point could move outwards before the margin, as (2, points)."""
        halves = np.array([[self._canvas.width / 2], [self._canvas.height / 2]])
        return (halves - margin_px).clip(0) / np.array([across, up]).clip(1e-9)
