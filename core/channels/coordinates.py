"""Finds the names and the coordinates in a table of electrodes, with their unit and their directions."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import InputError, suggest
from ..files import read_text
from ..settings.schema import ChannelSettings
from ..text.typed_tables import Row, column_key, find_rows, is_missing, parse_number, table_lines

Position = tuple[float, float, float]

_NAME_COLUMNS = (
    *(
        "name",
        "label",
        "labels",
        "channel_name",
        "ch_name",
        "electrode_name",
        "contact_name",
        "contact_label",
    ),
    *("electrode_label", "channel_label", "contact", "channel", "electrode", "elec", "chan"),
)
_DIRECTIONS = {"xyz": (1, 1, 1), "ras": (1, 1, 1), "lps": (-1, -1, 1)}
# By the start of a name in BIDS. Talairach's is not fsaverage's, but is aligned as ACPC is.
_SPACES = {"fsaverage": "fsaverage", "mni305": "fsaverage", "mni": "mni", "icbm": "mni", "ixi549": "mni"}
_SPACES |= {"acpc": "acpc", "talairach": "acpc"}
_MM = {"mm": 1.0, "cm": 10.0, "m": 1e3}
_UNIT_NAMES = {"cm": "centimetres", "m": "metres"}
_SLICER_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"


@dataclass(frozen=True)
class _Axes:
    """Three columns that make up a set of coordinates."""

    columns: tuple[str, ...]
    signs: tuple[int, ...]


@dataclass(frozen=True)
class CoordinateTable:
    """A table's rows, and how to read a position from each."""

    rows: list[Row]
    name_column: str
    axes: _Axes
    mm_per_unit: float = 1.0
    space: str = ""
    """As `brain.space` names it, or empty if the table does not say."""

    def position_mm(self, row: Row) -> Position | None:
        """Return a row's position to the right, the front and the top, or None if it has none."""
        if any(is_missing(row[column]) for column in self.axes.columns):
            return None
        x, y, z = (
            sign * parse_number(row[column], row.place) * self.mm_per_unit
            for column, sign in zip(self.axes.columns, self.axes.signs, strict=True)
        )
        if max(abs(x), abs(y), abs(z)) >= 1000:
            raise InputError(
                f"{row.place}: {row[self.name_column]!r} lies over a metre from the origin. Give millimetres."
            )
        return x, y, z


def read_coordinates(path: Path, wanted: ChannelSettings, warnings: list[str]) -> CoordinateTable:
    """Read a text table, a workbook or one of Slicer's lists of points."""
    lines = table_lines(path)
    if path.suffix.lower() == ".fcsv":
        lines = _slicer_lines(lines)
    rows = find_rows(
        path, lines, lambda header: bool(set(header) & set(_NAME_COLUMNS) and _sets_of_axes(header))
    )
    if not rows:
        raise InputError(
            f"{path} has no header row with the columns name, x, y and z above its contacts. Add one. "
            "`Label`, `R`, `A`, `S` and names such as `MNI_x` serve too."
        )
    header = list(max((row.cells for row in rows), key=len))
    name_column = next(name for name in _NAME_COLUMNS if name in header)
    table = CoordinateTable(rows, name_column, _choose_axes(path, header, wanted.coordinates, warnings))
    if table.axes.signs[0] < 0:
        warnings.append(f"{path.name} counts to the left and the back (LPS), and is turned to RAS.")
    unit = wanted.coordinate_unit or _stated_unit(path, table.axes) or _likely_unit(path, table, warnings)
    return replace(table, mm_per_unit=_MM[unit], space=_stated_space(path, table.axes))


def _slicer_lines(lines: list[str]) -> list[str]:
    """Turn the comments of a .fcsv file into a header. Slicer's rows may have more cells than it names."""
    said = {
        found[1].lower(): found[2].strip(' ,"')
        for line in lines
        if (found := re.match(r'"?#\s*(\w+)\s*=\s*(.*)', line))
    }
    header = said.get("columns", _SLICER_COLUMNS)
    if said.get("coordinatesystem", "").upper() in ("LPS", "1"):
        header = header.replace(",x,y,z,", ",l,p,s,")
    return [header + ",extra" * 8, *("" if line.lstrip('"').startswith("#") else line for line in lines[1:])]


def _sets_of_axes(header: list[str]) -> list[_Axes]:
    """Return the triples of columns that differ in one letter, with the plainest first."""
    found = [
        _Axes(columns, signs)
        for name in dict.fromkeys(header)
        for letters, signs in _DIRECTIONS.items()
        for at in (place for place, letter in enumerate(name) if letter == letters[0])
        if set(columns := tuple(name[:at] + letter + name[at + 1 :] for letter in letters)) <= set(header)
    ]
    positions = [axes for axes in found if axes.columns[0] != "ox"]  # Slicer's orientations
    return sorted(positions, key=lambda axes: (len(axes.columns[0]) > 1, "vox" in axes.columns[0]))


def _choose_axes(path: Path, header: list[str], named: str, warnings: list[str]) -> _Axes:
    sets = {axes.columns[0]: axes for axes in _sets_of_axes(header)}
    if named and column_key(named) not in sets:
        raise InputError(
            f"channels.coordinates is {named!r}, which is the first of no three columns in {path}. "
            + suggest(named, sets)
        )
    first, *others = sets
    if others and not named:
        warnings.append(
            f"{path.name} holds several sets of coordinates. Those from {first} on are used, and not those "
            f"from {' or '.join(others)} on. channels.coordinates names another."
        )
    return sets[column_key(named) if named else first]


def _stated_unit(table: Path, axes: _Axes) -> str:
    """Return the unit in a column's name, or in the file that BIDS puts beside the table."""
    if in_name := re.search(r"[_(\[](mm|cm|m)[)\]]?$", axes.columns[0]):
        return in_name[1]
    stated = re.search(r'EEGCoordinateUnits"\s*:\s*"([cm]?m)"', _coordinate_system(table))
    return stated[1] if stated else ""


def _stated_space(table: Path, axes: _Axes) -> str:
    """Return the space that a column's name, BIDS's file beside the table or the table's name gives."""
    in_file = re.search(r'EEGCoordinateSystem"\s*:\s*"(\w+)"', _coordinate_system(table))
    in_name = re.search(r"space-([A-Za-z0-9]+)", table.name)
    words = re.findall(r"[a-z0-9]+", axes.columns[0].removesuffix("x").removeprefix("x"))
    if len(axes.columns[0]) == 1:  # the files speak of the plain columns alone
        words = [found[1].lower() for found in (in_file, in_name) if found][:1]
    return next((space for word in words for start, space in _SPACES.items() if word.startswith(start)), "")


def _coordinate_system(table: Path) -> str:
    beside = table.with_name(table.name.replace("electrodes.tsv", "coordsystem.json"))
    return read_text(beside) if beside != table and beside.is_file() else ""


def _likely_unit(path: Path, table: CoordinateTable, warnings: list[str]) -> str:
    """Return the unit in which the contacts fit a head, and lie as far apart as contacts do."""
    points = np.unique(np.array([*filter(None, map(table.position_mm, table.rows))]).reshape(-1, 3), axis=0)
    if len(points) < 2:
        return "mm"
    farthest = np.abs(points).max()
    apart = np.linalg.norm(points[:200, None] - points, axis=2)
    pitch = np.median(np.where(apart > 0, apart, np.inf).min(axis=1))
    radii = np.linalg.norm(points, axis=1)
    like_a_cap = len(points) >= 8 and radii.min() > 6 and radii.max() < 15
    if farthest < 0.3:
        unit = "m"
    elif 1.1 < farthest < 15 and (0.1 <= pitch <= 1.6 or like_a_cap):
        unit = "cm"
    elif np.ptp(points, axis=0).max() >= 1:
        return "mm"
    else:
        raise InputError(
            f"The contacts in {path} lie within 1 mm of each other. Give millimetres, or set "
            "channels.coordinate_unit."
        )
    warnings.append(
        f"The coordinates in {path.name} are taken to be {_UNIT_NAMES[unit]}, by their size. "
        "channels.coordinate_unit overrules that."
    )
    return unit
