"""The checks of an octant (Srebro 1985), of a dartboard patch (Hagler 2014) and of a square board."""

import math

import numpy as np

from ...core.errors import InputError
from ...core.settings.stimulus import StimulusSettings
from ...core.visual_field import Sector
from ..plan import Figure
from .canvas import Canvas, Sprite

_SMALLEST_CHECK_PX = 2


def sector_extent(sector: Sector, canvas: Canvas) -> tuple[np.ndarray, np.ndarray]:
    """Points on the sector's outline, in pixels right of and above the centre."""
    angles = np.radians(np.linspace(sector.first_deg, sector.last_deg, 46))
    outline = np.outer(
        [canvas.radius_px(sector.inner_deg), canvas.radius_px(sector.outer_deg)], np.exp(1j * angles)
    )
    return outline.real, outline.imag


def sector_sprite(sector: Sector, contrast: int, stimulus: StimulusSettings, canvas: Canvas) -> Sprite:
    """Bright and dark checks lie equally far from the background, which is their mean luminance."""
    across, up = sector_extent(sector, canvas)
    left = math.floor(canvas.width / 2 + across.min())
    top = math.floor(canvas.height / 2 - up.max())
    x = np.arange(left, math.ceil(canvas.width / 2 + across.max())) + 0.5 - canvas.width / 2
    y = canvas.height / 2 - 0.5 - np.arange(top, math.ceil(canvas.height / 2 - up.min()))[:, None]
    eccentricity = canvas.eccentricity_deg(np.hypot(x, y))
    angle = np.degrees(np.arctan2(y, x)) % 360
    inside = (eccentricity >= sector.inner_deg) & (eccentricity < sector.outer_deg)
    inside &= (angle >= sector.first_deg) & (angle < sector.last_deg)

    if stimulus.paradigm == "octants":
        check_px = canvas.length_px(stimulus.check_arcmin / 60)
        checks = np.floor(x / check_px) + np.floor(y / check_px)
    else:
        # Frequency falls as 1 / eccentricity, so checks are square in log-polar coordinates.
        per_radian = 2 * stimulus.cycles_per_deg * sum(stimulus.rings_deg[:2]) / 2
        depth = math.log(sector.outer_deg / sector.inner_deg)
        width = sector.last_deg - sector.first_deg
        rings = 2 * max(1, round(per_radian * depth / 2))  # even, so that bright and dark balance
        spokes = max(1, round(per_radian * math.radians(width)))
        checks = np.floor(np.log(eccentricity.clip(1e-9) / sector.inner_deg) / depth * rings)
        checks += np.floor((angle - sector.first_deg) / width * spokes)
        check_px = canvas.radius_px(sector.inner_deg) / per_radian
    _require_drawable(check_px, canvas)
    sign = np.where(inside, 1 - 2 * (checks % 2), 0)
    pixels = canvas.encode(stimulus.background * (1 + contrast / 100 * sign))
    # The rectangles around neighbouring patches overlap, which matters when they are on together.
    return Sprite(pixels, left, top, inside if stimulus.paradigm == "multifocal" else None)


def board_side_px(figure: Figure, canvas: Canvas) -> int:
    """Return a checkerboard's side, which is the even number of checks that comes nearest to its size."""
    pairs = max(1, round(figure.size_deg * 60 / figure.check_arcmin / 2))
    return 2 * round(pairs * canvas.length_px(figure.check_arcmin / 60))


def board_pixels(figure: Figure, stimulus: StimulusSettings, canvas: Canvas) -> np.ndarray:
    """Four checks meet in the middle. So each pixel's mirror image has the opposite sign, and exactly half
    of the pixels are bright, even if a check is no whole number of them.
    """
    contrast = stimulus.contrasts[0] / 100
    if not 0 < stimulus.background * (1 + contrast) <= 1:
        raise InputError(
            "Checks cannot have their mean luminance at this background. Set stimulus.background to 0.5."
        )
    check_px = canvas.length_px(figure.check_arcmin / 60)
    _require_drawable(check_px, canvas)
    half = 1 - 2 * (np.floor((np.arange(board_side_px(figure, canvas) // 2) + 0.5) / check_px) % 2)
    stripes = np.concatenate([-half[::-1], half])
    sign = np.outer(stripes, -stripes if figure.inverted else stripes)
    return canvas.encode(stimulus.background * (1 + contrast * sign))


def _require_drawable(check_px: float, canvas: Canvas) -> None:
    if check_px < _SMALLEST_CHECK_PX:
        needed_cm = math.ceil(canvas.display.distance_cm * _SMALLEST_CHECK_PX / check_px)
        raise InputError(
            f"The checks would be {check_px:.1f} pixels wide, too fine to draw. Move the screen to "
            f"{needed_cm} cm or more and set display.distance_cm, or use larger checks."
        )
