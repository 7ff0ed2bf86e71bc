"""Faces, watches, objects and clothes drawn by code.

They let every preset run, and are no research stimuli.
"""

import math
import zlib
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageDraw

_SIDE = 640


class _Pen:
    """Draws in a square from -1 to 1, with y downwards. Outside the shapes the picture is transparent."""

    def __init__(self, seed: int) -> None:
        self.image = Image.new("LA", (_SIDE, _SIDE))
        self._draw = ImageDraw.Draw(self.image)
        self._rng = np.random.default_rng(seed)

    def any(self, low: float, high: float) -> float:
        return float(self._rng.uniform(low, high))

    def oval(self, x: float, y: float, across: float, down: float, grey: float) -> None:
        self._draw.ellipse(_pixels(x - across, y - down, x + across, y + down), _ink(grey))

    def shape(self, grey: float, *points: float) -> None:
        self._draw.polygon(_pixels(*points), _ink(grey))

    def mirrored(self, grey: float, *points: float) -> None:
        """A shape from the points of its right half."""
        half = np.reshape(points, (-1, 2))
        self.shape(grey, *np.vstack([half, half[::-1] * (-1, 1)]).ravel().tolist())

    def line(self, grey: float, width: float, *points: float) -> None:
        self._draw.line(_pixels(*points), _ink(grey), max(1, round(width * _SIDE / 2)), "curve")

    def arc(
        self,
        grey: float,
        width: float,
        centre: tuple[float, float],
        radii: tuple[float, float],
        turn: tuple[int, int],
    ) -> None:
        angles = np.radians(np.linspace(*turn, 40))
        points = np.column_stack(
            [centre[0] + radii[0] * np.cos(angles), centre[1] + radii[1] * np.sin(angles)]
        )
        self.line(grey, width, *points.ravel().tolist())


def _pixels(*points: float) -> list[float]:
    return [(value + 1) * _SIDE / 2 for value in points]


def _ink(grey: float) -> tuple[int, int]:
    return round(255 * grey), 255


def _face(pen: _Pen, _: int) -> None:
    wide = pen.any(0.55, 0.68)
    skin = pen.any(0.62, 0.85)
    hair = pen.any(0.15, 0.42)
    long = pen.any(0.55, 0.9)
    pen.oval(0, long - 0.98, wide + pen.any(0.05, 0.14), long, hair)
    for side in (-1, 1):
        pen.oval(side * wide, 0.1, 0.09, 0.16, skin - 0.07)
    pen.oval(0, 0.13, wide, 0.83, skin)
    pen.oval(pen.any(-0.12, 0.12), -0.64, wide * 0.8, pen.any(0.16, 0.28), hair)
    apart = pen.any(0.22, 0.3)
    level = pen.any(-0.1, 0.02)
    eye = pen.any(0.05, 0.08)
    brow = pen.any(-0.03, 0.04)
    for side in (-1, 1):
        pen.oval(side * apart, level, 0.125, eye, 0.97)
        pen.oval(side * apart, level, eye * 0.85, eye * 0.85, 0.3)
        pen.oval(side * apart, level, 0.025, 0.025, 0.05)
        pen.line(hair, 0.04, side * (apart - 0.12), level - 0.16, side * (apart + 0.13), level - 0.16 + brow)
    nose = pen.any(0.07, 0.12)
    tip = pen.any(0.26, 0.36)
    pen.mirrored(skin - 0.14, 0.025, level + 0.08, nose, tip, 0, tip + 0.04)
    pen.arc(0.35, pen.any(0.04, 0.07), (0, tip + 0.18), (pen.any(0.17, 0.28), pen.any(0.02, 0.14)), (15, 165))


def _watch(pen: _Pen, _: int) -> None:
    radius = pen.any(0.48, 0.62)
    strap = pen.any(0.2, 0.32)
    dial = pen.any(0.8, 0.95)
    pen.mirrored(pen.any(0.25, 0.5), strap * 0.8, -0.98, strap, 0, strap * 0.8, 0.98)
    pen.line(0.6, 0.14, radius - 0.02, 0, radius + 0.09, 0)
    pen.oval(0, 0, radius, radius, pen.any(0.5, 0.65))
    pen.oval(0, 0, radius - 0.08, radius - 0.08, dial)
    marks = [(2 * math.pi * hour / 12, radius - 0.2, radius - 0.11, 0.03) for hour in range(12)]
    hands = [
        (pen.any(0, 2 * math.pi), 0, radius * share, width) for share, width in ((0.42, 0.05), (0.64, 0.03))
    ]
    for angle, inner, outer, width in marks + hands:
        x = math.cos(angle)
        y = math.sin(angle)
        pen.line(0.15, width, inner * x, inner * y, outer * x, outer * y)


def _object(pen: _Pen, number: int) -> None:
    light = pen.any(0.7, 0.9)
    dark = pen.any(0.4, 0.5)
    wide = pen.any(0.85, 1.1)
    if number % 4 == 0:  # a mug
        pen.arc(dark, 0.13, (0.5 * wide, 0), (0.32, 0.36), (-110, 110))
        pen.mirrored(light, 0.52 * wide, -0.65, 0.46 * wide, 0.75)
        pen.oval(0, -0.65, 0.52 * wide, 0.14, dark)
        pen.line(dark, pen.any(0.08, 0.3), -0.47 * wide, 0.2, 0.47 * wide, 0.2)
    elif number % 4 == 1:  # a bottle
        shoulder = pen.any(-0.35, -0.05)
        pen.mirrored(dark, 0.11, -0.9, 0.12, shoulder - 0.3, 0.36 * wide, shoulder, 0.36 * wide, 0.96)
        pen.mirrored(light, 0.36 * wide, 0.15, 0.36 * wide, pen.any(0.5, 0.75))
        pen.mirrored(light, 0.13, -0.97, 0.13, -0.82)
    elif number % 4 == 2:  # a lamp
        pen.line(dark, 0.1, 0, -0.2, 0, 0.85)
        pen.oval(0, pen.any(0.35, 0.5), 0.2 * wide, 0.3, dark)
        pen.oval(0, 0.86, 0.42 * wide, 0.1, dark)
        pen.mirrored(light, pen.any(0.2, 0.42), -0.95, 0.7 * wide, -0.1)
    else:  # a chair
        for x in (-0.45 * wide, 0.45 * wide):
            pen.line(dark, 0.12, x, -0.95, x, 0.1, x * 1.25, 0.96)
        for y in np.linspace(-0.8, -0.25, round(pen.any(2, 4))).tolist():
            pen.line(light, 0.14, -0.5 * wide, y, 0.5 * wide, y)
        pen.mirrored(light, 0.5 * wide, 0.02, 0.66 * wide, 0.32)


def _clothes(pen: _Pen, number: int) -> None:
    cloth = pen.any(0.7, 0.85)
    trim = pen.any(0.35, 0.45)
    wide = pen.any(0.4, 0.5)
    if number % 3 == 0:  # a shirt
        pen.mirrored(
            cloth, 0, -0.62, 0.2, -0.82, wide + 0.05, -0.75, 0.96, -0.35, 0.76, -0.08, wide, -0.28, wide, 0.85
        )
        for y in (0.05, 0.3, 0.55):
            pen.line(trim, pen.any(0.06, 0.12), -wide, y, wide, y)
    elif number % 3 == 1:  # trousers
        pen.mirrored(cloth, wide - 0.05, -0.95, wide + 0.12, 0.96, 0.17, 0.96, 0, -0.3)
        pen.line(trim, 0.14, 0.05 - wide, -0.88, wide - 0.05, -0.88)
        pen.line(trim, 0.04, 0, -0.85, 0, -0.45)
        for side in (-1, 1):
            pen.line(trim, 0.22, side * 0.16, 0.85, side * (wide + 0.12), 0.85)
    else:  # a dress
        pen.mirrored(cloth, 0, -0.7, 0.16, -0.96, 0.33, -0.92, 0.34, -0.55, 0.24, -0.2, wide + 0.3, 0.95)
        pen.line(trim, 0.14, -0.26, -0.2, 0.26, -0.2)
        pen.line(trim, 0.1, -wide - 0.25, 0.88, wide + 0.25, 0.88)


_KINDS: dict[str, Callable[[_Pen, int], None]] = {
    "face": _face,
    "watch": _watch,
    "object": _object,
    "clothes": _clothes,
}


def draw_stand_in(name: str) -> Image.Image:
    """Draw `stand-in/KIND/NUMBER`, the same every time."""
    _, kind, number = name.split("/")
    pen = _Pen(zlib.crc32(name.encode()))
    _KINDS[kind](pen, int(number))
    return pen.image
