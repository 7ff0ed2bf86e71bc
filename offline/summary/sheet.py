"""A sheet of paper on which text is measured, wrapped and set. Lengths are in points from the top left."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags
from matplotlib.patches import Rectangle

INK = "#1c242c"
LEADING = 1.3
_FAMILY = "DejaVu Sans"  # which comes with matplotlib, so that the page is the same everywhere


class Sheet:
    """Draws on a figure."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure((width / 72, height / 72))
        self.figure.set_layout_engine("none")
        self._width = width
        self._height = height

    def write(self, x: float, top: float, lines: Sequence[str], size: float, **style: Any) -> float:
        """Set lines of text, and return where they end."""
        style = {"color": INK, "family": _FAMILY, "size": size, "parse_math": False} | style
        for number, line in enumerate(lines):
            baseline = top + size * (LEADING * number + 1)
            if line:
                self.figure.text(x / self._width, 1 - baseline / self._height, printable(line), **style)
        return top + size * LEADING * len(lines)

    def fill(self, x: float, top: float, width: float, height: float, colour: str) -> None:
        """Draw a bar or a rule behind the text."""
        left, bottom, *size = self._box(x, top, width, height)
        self.figure.add_artist(Rectangle((left, bottom), *size, facecolor=colour, linewidth=0, zorder=-1))

    def axes(self, x: float, top: float, width: float, height: float) -> Axes:
        """Return new axes."""
        return self.figure.add_axes(self._box(x, top, width, height))

    def _box(self, x: float, top: float, width: float, height: float) -> tuple[float, float, float, float]:
        return x / self._width, 1 - (top + height) / self._height, width / self._width, height / self._height


def printable(text: str) -> str:
    """Return text on one line. A letter that the font lacks is given by its code, to keep names apart."""
    return "".join(
        letter if _advance(letter, False) is not None else f"[U+{ord(letter):04X}]"
        for letter in " ".join(text.split())
    )


def abridged(name: str, length: int) -> str:
    """Cut a long name in its middle, since its end tells it from its neighbours."""
    name = printable(name)
    return name if len(name) <= length else f"{name[: length - 5]}…{name[-4:]}"


def text_width(text: str, size: float, bold: bool = False) -> float:
    """Return how wide text is set, at most."""
    return size * sum(_advance(letter, bold) or 0 for letter in printable(text))


def wrapped(text: str, width: float, size: float, most_lines: int = 99, bold: bool = False) -> list[str]:
    """Break text into lines. What does not fit into `most_lines` gives way to an ellipsis."""
    rest = printable(text)
    lines: list[str] = []
    while rest and len(lines) < most_lines:
        count = _fitting(rest, width / size, bold)
        if count < len(rest) and len(lines) == most_lines - 1:
            count = _fitting(rest, width / size - 1, bold)
            space = rest.rfind(" ", 0, count + 1)
            return [*lines, rest[: space if space > count / 2 else count] + "…"]  # and never half a number
        if count < len(rest) and (space := rest.rfind(" ", 0, count + 1)) > 0:
            count = space
        lines.append(rest[:count])
        rest = rest[count:].lstrip()
    return lines


def _fitting(text: str, width_em: float, bold: bool) -> int:
    for count, letter in enumerate(text):
        width_em -= _advance(letter, bold) or 0
        if width_em < -1e-6:
            return max(count, 1)
    return len(text)


@cache
def _advance(letter: str, bold: bool) -> float | None:
    font = get_font(findfont(FontProperties(family=_FAMILY, weight="bold" if bold else "normal")))
    if not font.get_char_index(ord(letter)) or not letter.isprintable():
        return None
    font.set_size(100, 72)
    return font.load_char(ord(letter), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100
