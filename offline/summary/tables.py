"""Sets a table on a sheet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .sheet import INK, LEADING, Sheet, text_width, wrapped

SIZE = 7.0
LINE = SIZE * LEADING
_GUTTER = 7.0
_PADDING = 0.8
_BETWEEN = 10.0

_Row = list[list[str]]
"""Each cell's lines."""


@dataclass(frozen=True)
class SetTable:
    """A table whose cells are broken into lines. A narrow one is set in several blocks, side by side."""

    widths: list[float]
    titles: _Row
    rows: list[_Row]
    n_blocks: int

    @classmethod
    def of(cls, rows: Sequence[dict[str, str]], width: float, most_lines: int, most_blocks: int = 1) -> Self:
        """Fit rows into a width, without the columns that are empty. The widest columns give way."""
        titles = [title for title in rows[0] if any(row[title] for row in rows)]
        texts = [titles, *([row[title] for title in titles] for row in rows)]
        needed = np.array([[text_width(text, SIZE, bold) for text in row] for bold, row in _bolded(texts)])
        wanted = needed.max(axis=0) + _GUTTER
        n_blocks = int(np.clip((width + _BETWEEN) // (wanted.sum() + _BETWEEN), 1, most_blocks))
        width = (width + _BETWEEN) / n_blocks - _BETWEEN
        cap = max(cap for cap in np.arange(20, width + 1) if np.minimum(wanted, cap).sum() <= width)
        widths = np.minimum(wanted, cap)
        widths += min((width - widths.sum()) / len(widths), _GUTTER)
        widths[-1] += width - widths.sum()
        lines = [
            [
                wrapped(text, own - _GUTTER, SIZE, most_lines, bold)
                for text, own in zip(row, widths, strict=True)
            ]
            for bold, row in _bolded(texts)
        ]
        return cls(widths.tolist(), lines[0], lines[1:], n_blocks)

    @property
    def height(self) -> float:
        """Of the tallest block."""
        return max(sum(map(_height, block)) for block in self._blocks())

    def draw(self, sheet: Sheet, left: float, top: float) -> float:
        """Set the table, and return where it ends."""
        for number, block in enumerate(self._blocks()):
            self._draw_block(sheet, block, left + number * (sum(self.widths) + _BETWEEN), top)
        return top + self.height

    def _blocks(self) -> list[list[_Row]]:
        length = max(math.ceil(len(self.rows) / self.n_blocks), 1)
        return [[self.titles, *self.rows[at : at + length]] for at in range(0, len(self.rows), length)]

    def _draw_block(self, sheet: Sheet, block: list[_Row], left: float, top: float) -> None:
        width = sum(self.widths)
        lefts = (left + 2 + np.cumsum([0, *self.widths[:-1]])).tolist()
        for number, row in enumerate(block):
            height = _height(row)
            if number == 0:
                sheet.fill(left, top + height - 0.5, width, 0.5, INK)
            elif number % 2 == 0:
                sheet.fill(left, top, width, height, "#f0f3f5")
            for x, lines in zip(lefts, row, strict=True):
                sheet.write(x, top + 0.2, lines, SIZE, weight="normal" if number else "bold")
            top += height


def _height(row: _Row) -> float:
    return max(map(len, row)) * LINE + _PADDING


def _bolded(rows: list[list[str]]) -> list[tuple[bool, list[str]]]:
    return [(number == 0, row) for number, row in enumerate(rows)]
