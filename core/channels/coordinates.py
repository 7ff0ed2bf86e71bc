"""Finds the names and the coordinates in a table of electrodes, with their unit and their directions."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import InputError, suggest
from ..settings.schema import ChannelSettings
from ..text.typed_tables import Row, column_key, find_rows, is_missing, parse_number, table_lines
from .sidecars import inherited_json

Position = tuple[float, float, float]

SCANNER = "scanner"
"""The space of the participant's own MRI. A FreeSurfer surface has its origin elsewhere."""
SPACE_DESCRIPTIONS = {
    "mni": "MNI152, of a variant that was not stated.",
    "acpc": "The participant's MRI, aligned to the anterior and posterior commissures.",
    SCANNER: "The scanner's RAS coordinates of the participant's MRI.",
}
"""What our coordsystem.json says of a space where BIDS has no name for it."""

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
_SPACES |= {"acpc": "acpc", "talairach": "acpc", "scanras": SCANNER, "scanner": SCANNER}
_NOSE_FIRST = ("ctf", "eeglab", "eeglabhj", "4dbti", "kityokogawa")  # x to the nose, and y to the left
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
    """As `brain.space` names it, or SCANNER, or empty if the table does not say."""
    origin_is_none: bool = False
    """Whether 0, 0, 0 stands for a contact without a position."""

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
        return None if self.origin_is_none and not (x or y or z) else (x, y, z)


def read_coordinates(path: Path, wanted: ChannelSettings, warnings: list[str]) -> CoordinateTable:
    """Read a text table, a workbook or one of Slicer's lists of points."""
    lines = table_lines(path)
    if path.suffix.lower() == ".fcsv":
        lines = _slicer_lines(lines)
    header: list[str] = []

    def names_contacts(cells: list[str]) -> bool:
        header[:] = cells  # which the rows do not show, if all stop short of it
        return bool(set(cells) & set(_NAME_COLUMNS) and _sets_of_axes(cells))

    rows = find_rows(path, lines, names_contacts)
    if not rows:
        raise InputError(
            f"{path} has no header row with the columns name, x, y and z above its contacts. Add one. "
            "`Label`, `R`, `A`, `S` and names such as `MNI_x` serve too."
        )
    name_column = next(name for name in _NAME_COLUMNS if name in header)
    table = CoordinateTable(rows, name_column, _choose_axes(path, header, wanted.coordinates, warnings))
    if table.axes.signs[0] < 0:
        warnings.append(f"{path.name} counts to the left and the back (LPS), and is turned to RAS.")
    system = re.sub(r"\W", "", stated_system(path).lower())
    if table.axes.columns == ("x", "y", "z") and (
        system in _NOSE_FIRST or (not system and "sph_theta" in header)
    ):
        warnings.append(f"{path.name} counts x to the nose and y to the left, and is turned to RAS.")
        table = replace(table, axes=_Axes(("y", "x", "z"), (-1, 1, 1)))
    table = _with_missing_positions(path, table, warnings)
    unit = wanted.coordinate_unit or _stated_unit(path, table.axes) or _likely_unit(path, table, warnings)
    return replace(table, mm_per_unit=_MM[unit], space=_stated_space(path, table.axes))


def stated_system(table: Path) -> str:
    """Return BIDS's name of a table's coordinate system, from the file that goes with it or from its name."""
    in_name = re.search(r"space-([A-Za-z0-9]+)", table.name)
    return _said(table, "CoordinateSystem") or (in_name[1] if in_name else "")


def space_of(system: str) -> str:
    """Return the space that one of BIDS's names stands for, or nothing."""
    return next((space for start, space in _SPACES.items() if system.lower().startswith(start)), "")


def _with_missing_positions(path: Path, table: CoordinateTable, warnings: list[str]) -> CoordinateTable:
    positions = [table.position_mm(row) for row in table.rows]
    empty = [name for name in table.axes.columns if all(is_missing(row[name]) for row in table.rows)]
    if 0 < len(empty) < 3:
        warnings.append(f"No row of {path.name} has a value for {empty[0]}, so no contact has a position.")
    if (n_zero := positions.count((0, 0, 0))) > 1:
        warnings.append(f"{path.name} puts {n_zero} contacts at 0, 0, 0, which is taken for no position.")
    return replace(table, origin_is_none=n_zero > 1)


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
    stated = _said(table, "CoordinateUnits")
    return stated if stated in _MM else ""


def _stated_space(table: Path, axes: _Axes) -> str:
    """Return the space that a column's name, BIDS's file beside the table or the table's name gives."""
    if len(axes.columns[0]) == 1:  # the files speak of the plain columns alone
        system = stated_system(table)
        described = _said(table, "CoordinateSystemDescription") if system == "Other" else ""
        return next(
            (space for space, text in SPACE_DESCRIPTIONS.items() if text == described), space_of(system)
        )
    words = re.findall(r"[a-z0-9]+", axes.columns[0].removesuffix("x").removeprefix("x"))
    return next(filter(None, map(space_of, words)), "")


def _said(table: Path, key: str) -> str:
    """Return a value of BIDS's coordsystem.json, for intracranial or for scalp electrodes."""
    said = inherited_json(table, "coordsystem.json") if table.name.endswith("electrodes.tsv") else {}
    return str(said.get(f"iEEG{key}") or said.get(f"EEG{key}") or "")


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
