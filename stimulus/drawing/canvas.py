"""The screen as geometry and as light: degrees to pixels, and luminance to pixel values."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from ...core.settings.stimulus import DisplaySettings


@dataclass(frozen=True)
class Sprite:
    """Pixel values, (rows, columns) from the top left, or (rows, columns, 3) in colour.

    The presenter draws nothing else.
    """

    pixels: np.ndarray
    left: int
    top: int
    mask: np.ndarray | None = None
    """Which pixels are drawn. None: the whole rectangle."""

    def image(self) -> Image.Image:
        """Return it in RGB, with the mask as its alpha channel if it has one."""
        image = Image.fromarray(self.pixels).convert("RGB")
        if self.mask is not None:
            image.putalpha(Image.fromarray(self.mask))
        return image

    @property
    def right(self) -> int:
        """The first column to its right."""
        return self.left + self.pixels.shape[1]

    @property
    def bottom(self) -> int:
        """The first row below it."""
        return self.top + self.pixels.shape[0]

    def overlaps(self, other: "Sprite") -> bool:
        """Say whether the rectangles of two sprites share a pixel."""
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom


@dataclass(frozen=True)
class Canvas:
    """A flat screen with square pixels, whose centre faces the eyes."""

    display: DisplaySettings
    width: int
    height: int

    @property
    def px_per_cm(self) -> float:
        """The screen's resolution."""
        return self.width / self.display.width_cm

    def radius_px(self, eccentricity_deg: float) -> float:
        """Return how far from the centre an eccentricity lies."""
        return math.tan(math.radians(eccentricity_deg)) * self.display.distance_cm * self.px_per_cm

    def length_px(self, angle_deg: float) -> float:
        """Return the size of something centred that subtends this angle."""
        return 2 * self.radius_px(angle_deg / 2)

    def eccentricity_deg(self, radius_px: np.ndarray) -> np.ndarray:
        """Return the eccentricity at a distance from the centre."""
        return np.degrees(np.arctan(radius_px / self.px_per_cm / self.display.distance_cm))

    def encode(self, luminance: np.ndarray | float) -> np.ndarray:
        """Return the pixel values that give a luminance from 0 to 1."""
        return np.rint(255 * np.clip(luminance, 0, 1) ** (1 / self.display.gamma)).astype(np.uint8)

    def centred(self, luminance: np.ndarray) -> Sprite:
        """Return an image of luminances as a sprite in the middle of the screen."""
        return self.placed(self.encode(luminance), 0, 0)

    def placed(self, pixels: np.ndarray, x_deg: float, y_deg: float) -> Sprite:
        """Return pixel values as a sprite whose middle lies this far right of and above the screen's."""
        rows, columns = pixels.shape[:2]
        left = (self.width - columns) // 2 + round(self.radius_px(x_deg))
        top = (self.height - rows) // 2 - round(self.radius_px(y_deg))
        return Sprite(pixels, left, top)
