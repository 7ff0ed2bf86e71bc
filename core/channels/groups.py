"""Infers which contacts form a grid, a strip or a depth lead, from their names and coordinates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..errors import InputError, suggest
from ..text.counting import counted
from ..text.ordering import natural_key
from .coordinates import Position
from .electrodes import name_key

GroupKind = Literal["grid", "strip", "depth", "scalp", "loose"]

_GRID_COLUMNS = {20: 5, 32: 8, 48: 8, 64: 8, 256: 16}  # the usual makes, by their number of contacts
_LONGEST_LEAD = 18
_NO_LEAD = {"", "ch", "chan", "channel", "e", "eeg", "ieeg", "ecog", "meg"}
_NEAR = 1.6  # times the pitch, within which two contacts are neighbours
_BREAK = 2.4  # times the pitch, beyond which the next number starts another strip
_OVERRIDE = re.compile(
    r"\s*(.+?)\s*\.\.\s*(.+?)\s*=\s*(?:(\d{1,3})\s*[x×]\s*(\d{1,3})|(strip|depth|loose))\s*"
)


@dataclass(frozen=True)
class Contact:
    """What is known of a channel when the groups are inferred."""

    name: str
    kind: str
    """MNE's channel type."""
    position_mm: Position | None
    group: str
    """What a table calls its group, if anything."""


@dataclass(frozen=True)
class Group:
    """The contacts of one grid, strip, depth lead or cap."""

    name: str
    kind: GroupKind
    cells: tuple[tuple[int | None, ...], ...]
    """Rows of channel indices, with None where a contact is missing. Only a grid has several rows."""
    guessed: bool = False
    """True for a grid whose shape was taken from its number of contacts alone."""

    @property
    def members(self) -> list[int]:
        """The indices of its channels, row by row."""
        return [index for row in self.cells for index in row if index is not None]


def infer_groups(
    contacts: Sequence[Contact], overrides: Sequence[str], on_scalp: set[int]
) -> tuple[Group, ...]:
    """Return the grids, strips and leads. Every contact ends in exactly one group."""
    groups = [_overridden(text, contacts) for text in overrides]
    claimed = [index for group in groups for index in group.members]
    if len(set(claimed)) < len(claimed):
        raise InputError("Two entries of channels.groups share a contact. Give each contact to one.")
    if scalp := sorted(on_scalp - set(claimed)):
        groups.append(Group("Scalp", "scalp", (tuple(scalp),)))

    families: dict[tuple[str, str], dict[int, int]] = {}
    for index, contact in enumerate(contacts):
        numbered = re.fullmatch(r"(\D*)(\d{1,4})", name_key(contact.name))
        if numbered and index not in on_scalp and index not in claimed:
            families.setdefault((numbered[1], contact.group), {}).setdefault(int(numbered[2]), index)
    for (prefix, _), family in families.items():
        groups += _of_family(
            prefix, [family.get(number) for number in range(min(family), max(family) + 1)], contacts
        )

    if loose := sorted(set(range(len(contacts))) - {index for group in groups for index in group.members}):
        groups.append(Group("Other" if groups else "Channels", "loose", (tuple(loose),)))
    return tuple(sorted(groups, key=lambda group: (group.kind == "loose", group.members[0])))


def _overridden(text: str, contacts: Sequence[Contact]) -> Group:
    if not (parts := _OVERRIDE.fullmatch(text)):
        raise InputError(
            f"channels.groups holds {text!r}. Write it like G1..G64=8x8, or =strip, =depth or =loose."
        )
    keys = [name_key(contact.name) for contact in contacts]
    ends = [re.fullmatch(r"(\D*)(\d{1,4})", name_key(end)) for end in (parts[1], parts[2])]
    cells: list[int | None]
    if ends[0] and ends[1] and ends[0][1] == ends[1][1]:  # by number, so that a missing contact leaves a hole
        names = [f"{ends[0][1]}{number}" for number in range(int(ends[0][2]), int(ends[1][2]) + 1)]
        cells = [keys.index(name) if name in keys else None for name in names]
    elif name_key(parts[1]) in keys and name_key(parts[2]) in keys:
        cells = [*range(keys.index(name_key(parts[1])), keys.index(name_key(parts[2])) + 1)]
    else:
        cells = []
    if all(cell is None for cell in cells):
        hint = suggest(parts[1], [contact.name for contact in contacts])
        raise InputError(f"channels.groups holds {text!r}, but no channel lies in that range. {hint}")
    if parts[5]:
        kind: GroupKind = "strip" if parts[5] == "strip" else "depth" if parts[5] == "depth" else "loose"
        return _group(kind, [cells], contacts)
    rows = int(parts[3])
    columns = int(parts[4])
    if rows * columns != len(cells):
        raise InputError(
            f"channels.groups holds {text!r}, but that range has {counted(len(cells), 'contact')}. Correct "
            "one."
        )
    return _group("grid", _rows(cells, columns), contacts)


def _of_family(prefix: str, cells: list[int | None], contacts: Sequence[Contact]) -> Iterator[Group]:
    present = [contacts[cell] for cell in cells if cell is not None]
    if len(present) < max(2, len(cells) / 2) or present[0].kind in ("mag", "grad"):
        return
    unknown = (np.nan,) * 3
    positions = np.array(
        [unknown if cell is None else contacts[cell].position_mm or unknown for cell in cells]
    )
    steps = _distances(positions[1:], positions[:-1])
    if present[0].kind in ("seeg", "dbs") and prefix not in _NO_LEAD:
        yield _group("depth", [cells], contacts)
    elif np.isfinite(steps).sum() >= len(steps) / 2:
        yield from _by_coordinates(cells, positions, contacts)
    elif prefix in _NO_LEAD and not present[0].group:
        return
    elif len(cells) in _GRID_COLUMNS and present[0].kind == "ecog":
        yield _group("grid", _rows(cells, _GRID_COLUMNS[len(cells)]), contacts, guessed=True)
    elif len(cells) <= _LONGEST_LEAD and len(cells) != 16:  # 16 may be 4 by 4, 2 by 8 or one lead
        yield _group("strip", [cells], contacts)


def _by_coordinates(
    cells: list[int | None], positions: np.ndarray, contacts: Sequence[Contact]
) -> Iterator[Group]:
    """Walk along the numbers, taking the largest grid that starts at each, or else a strip."""
    start = 0
    steps = _distances(positions[1:], positions[:-1])
    while start < len(cells):
        ahead = steps[start:][np.isfinite(steps[start:])][:7]
        pitch = float(np.quantile(ahead, 0.5, method="lower")) if len(ahead) else np.inf
        shapes = [
            _grid_at(positions, start, columns, pitch, snaking)
            for columns in range(2, 33)
            for snaking in (False, True)
        ]
        grid = max(shapes, key=lambda shape: shape.size * (len(shape) > 1))
        broken = np.flatnonzero(steps[start:] > _BREAK * pitch)
        length = int(broken[0]) + 1 if len(broken) else len(cells) - start
        places = grid if len(grid) > 1 and grid.size >= length else np.arange(start, start + length)[None]
        rows = [[cells[place] for place in row] for row in places]
        if len(members := [cell for row in rows for cell in row if cell is not None]) > 1:
            depth = contacts[members[0]].kind in ("seeg", "dbs")
            yield _group("grid" if len(rows) > 1 else "depth" if depth else "strip", rows, contacts)
        start += places.size


def _grid_at(positions: np.ndarray, start: int, columns: int, pitch: float, snaking: bool) -> np.ndarray:
    """Return as many rows of this length as lie side by side."""
    rows: list[np.ndarray] = []
    for first in range(start, len(positions) - columns + 1, columns):
        row = np.arange(first, first + columns)[:: -1 if snaking and len(rows) % 2 else 1]
        along = _distances(positions[row[1:]], positions[row[:-1]])
        across = _distances(positions[row], positions[rows[-1]]) if rows else np.zeros(columns)
        # A cortex folds and contacts are localised badly, but only the return to a row's start is as long as
        # a row.
        returns = along > max(_NEAR, (columns - 1) / 2) * pitch
        if returns.any() or (across <= _NEAR * pitch).sum() <= np.isfinite(across).sum() / 2:
            break
        rows.append(row)
    return np.array(rows, int).reshape(len(rows), columns)


def _distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    return np.linalg.norm(these - those, axis=1)


def _rows(cells: list[int | None], columns: int) -> list[list[int | None]]:
    return [cells[start : start + columns] for start in range(0, len(cells), columns)]


def _group(
    kind: GroupKind, rows: list[list[int | None]], contacts: Sequence[Contact], guessed: bool = False
) -> Group:
    names = [contacts[cell].name for row in rows for cell in row if cell is not None]
    first = min(names, key=natural_key)
    last = max(names, key=natural_key)
    return Group(f"{first}..{last}", kind, tuple(tuple(row) for row in rows), guessed)
