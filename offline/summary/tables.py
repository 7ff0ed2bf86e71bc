"""Sets a table on a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .sheet import INK, LEADING, Sheet, text_width, wrapped

SIZE = 7.0
LINE = SIZE * LEADING
_GUTTER = 7.0
_PADDING = 0.8


@dataclass(frozen=True)
class SetTable:
    """A table whose cells are broken into lines. Its first row holds the titles."""

    widths: list[float]
    rows: list[list[list[str]]]

    @classmethod
    def of(cls, rows: Sequence[dict[str, str]], width: float, most_lines: int) -> Self:
        """Fit rows into a width, without the columns that are empty. The widest columns give way."""
        titles = [title for title in rows[0] if any(row[title] for row in rows)]
        texts = [titles, *([row[title] for title in titles] for row in rows)]
        needed = np.array([[text_width(text, SIZE, bold) for text in row] for bold, row in _bolded(texts)])
        wanted = needed.max(axis=0) + _GUTTER
        cap = max(cap for cap in np.arange(20, width + 1) if np.minimum(wanted, cap).sum() <= width)
        widths = np.minimum(wanted, cap)
        widths += (width - widths.sum()) / len(widths)
        lines = [
            [
                wrapped(text, own - _GUTTER, SIZE, most_lines, bold)
                for text, own in zip(row, widths, strict=True)
            ]
            for bold, row in _bolded(texts)
        ]
        return cls(widths.tolist(), lines)

    @property
    def heights(self) -> list[float]:
        """Of each row."""
        return [max(map(len, row)) * LINE + _PADDING for row in self.rows]

    @property
    def height(self) -> float:
        """Of the whole."""
        return sum(self.heights)

    def draw(self, sheet: Sheet, left: float, top: float) -> float:
        """Set the table, and return where it ends."""
        width = sum(self.widths)
        lefts = (left + 2 + np.cumsum([0, *self.widths[:-1]])).tolist()
        for number, (row, height) in enumerate(zip(self.rows, self.heights, strict=True)):
            if number == 0:
                sheet.fill(left, top + height - 0.5, width, 0.5, INK)
            elif number % 2 == 0:
                sheet.fill(left, top, width, height, "#f0f3f5")
            for x, lines in zip(lefts, row, strict=True):
                sheet.write(x, top + 0.2, lines, SIZE, weight="normal" if number else "bold")
            top += height
        return top


def _bolded(rows: list[list[str]]) -> list[tuple[bool, list[str]]]:
    return [(number == 0, row) for number, row in enumerate(rows)]
