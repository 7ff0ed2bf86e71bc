"""What the user's tables, or a standard cap, say about each channel."""

import re
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

import numpy as np

from ..errors import InputError, suggest
from ..files import read_text
from ..text.typed_tables import Row, is_missing, keyword, parse_number, read_rows

Position = tuple[float, float, float]

_NAMED_CAP = "standard_1005"
_CONTACT_TYPES = {"depth": "seeg", "surface": "ecog", "grid": "ecog", "strip": "ecog"}
_SMALLEST_SPAN_MM = 1.0


@dataclass(frozen=True)
class Electrode:
    """What a table says of one channel. Its text is empty where nothing is said."""

    position_mm: Position | None = None
    type: str = ""
    unit: str = ""
    group: str = ""
    status: str = ""
    remark: str = ""

    def __or__(self, other: "Electrode") -> "Electrode":
        said = {field.name: getattr(other, field.name) for field in fields(other)}
        return replace(self, **{name: value for name, value in said.items() if value})


def name_key(name: str) -> str:
    """Return the form of a name by which channels are matched.

    Amplifiers and tables spell one contact as `G01`, `g1`, `G 1` or `EEG G1-Ref`.
    """
    bare = re.sub(r"^(eeg|pol|ecog|seeg) (?=\D)|[-_ ]ref$", "", name.casefold().strip())
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"(?<=\D)[ _-]+(?=\d)", "", bare))


def read_electrodes(source: str) -> dict[str, Electrode]:
    """Read a table of coordinates, or a standard cap. The keys are `name_key`s."""
    if not Path(source).is_absolute() and not Path(source).exists():
        return {key: Electrode(position) for key, position in cap_positions(source).items()}
    path = Path(source)
    rows = _by_name(read_rows(path, ("name", "x", "y", "z")))
    mm_per_unit = _mm_per_unit(path)
    electrodes = {
        key: Electrode(
            _position(row, mm_per_unit),
            _CONTACT_TYPES.get(keyword(row["type"]), ""),
            group=_said(row, "group"),
        )
        for key, row in rows.items()
    }
    positions = np.array([each.position_mm for each in electrodes.values() if each.position_mm])
    if len(positions) > 1 and 0 < np.ptp(positions, axis=0).max() < _SMALLEST_SPAN_MM:
        raise InputError(
            f"The contacts in {path} lie within 1 mm of each other. Give millimetres, not metres."
        )
    return electrodes


def read_channel_table(path: Path) -> dict[str, Electrode]:
    """Read a BIDS channels.tsv, or a like table."""
    electrodes = {}
    for key, row in _by_name(read_rows(path, ("name",))).items():
        kind = keyword(_said(row, "type"))
        status = keyword(_said(row, "status"))
        if status not in ("", "good", "bad"):
            raise InputError(f"{row.place}: the status is {row['status']!r}. Write good, bad or n/a.")
        unit = _said(row, "units") or _said(row, "unit")
        group = _said(row, "group")
        electrodes[key] = Electrode(None, kind, unit, group, status, _said(row, "status_description"))
    return electrodes


@cache
def cap_positions(name: str = _NAMED_CAP) -> dict[str, Position]:
    """Positions in the head's frame: x to the right ear, y to the nose, z up."""
    import mne

    known = [str(each) for each in mne.channels.get_builtin_montages()]
    with mne.use_log_level("error"):
        try:
            montage = mne.channels.make_standard_montage(_current_name(name, known))
        except ValueError:
            raise InputError(
                f"channels.electrodes is {name!r}, which is no file and no cap. {suggest(name, known)}"
            ) from None
        montage.apply_trans(mne.channels.compute_native_head_t(montage))
    places = montage.get_positions()["ch_pos"].items()
    return {name_key(label): (float(x * 1e3), float(y * 1e3), float(z * 1e3)) for label, (x, y, z) in places}


def _current_name(name: str, known: list[str]) -> str:
    """MNE has renamed its `standard_` caps."""
    renamed = name.replace("standard_", "colin27_")
    return renamed if renamed in known else name


def _by_name(rows: list[Row]) -> dict[str, Row]:
    named: dict[str, Row] = {}
    for row in rows:
        if row["name"] and named.setdefault(name_key(row["name"]), row).cells != row.cells:
            raise InputError(f"{row.place}: {row['name']!r} is listed a second time. Keep one of its rows.")
    return named


def _said(row: Row, column: str) -> str:
    return "" if is_missing(row[column]) else row[column]


def _position(row: Row, mm_per_unit: float) -> Position | None:
    if any(is_missing(row[axis]) for axis in "xyz"):
        return None
    x, y, z = (parse_number(row[axis], row.place) * mm_per_unit for axis in "xyz")
    if max(abs(x), abs(y), abs(z)) >= 1000:
        raise InputError(f"{row.place}: {row['name']!r} lies over a metre from the origin. Give millimetres.")
    return x, y, z


def _mm_per_unit(table: Path) -> float:
    """BIDS states the unit in a file beside the table."""
    beside = table.with_name(table.name.replace("electrodes.tsv", "coordsystem.json"))
    unit = (
        re.search(r'EEGCoordinateUnits"\s*:\s*"(c?m)"', read_text(beside))
        if beside != table and beside.is_file()
        else None
    )
    return {"m": 1e3, "cm": 10.0}[unit[1]] if unit else 1.0


def fit_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the centre and the radius."""
    fit = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points**2).sum(axis=1))[0]
    return fit[:3], float(np.sqrt(fit[3] + fit[:3] @ fit[:3]))
