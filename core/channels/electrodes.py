"""What the user's tables, or a standard cap, say about each channel."""

import re
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

import numpy as np

from ..errors import InputError, suggest
from ..settings.schema import ChannelSettings
from ..text.typed_tables import Row, is_missing, keyword, read_rows
from .coordinates import Position, read_coordinates

_NAMED_CAP = "standard_1005"
_CONTACT_TYPES = {"depth": "seeg", "surface": "ecog", "grid": "ecog", "strip": "ecog"}
_APOSTROPHES = str.maketrans(dict.fromkeys("\u2018\u2019\u2032\u02bc\u00b4`", "'"))
BRAIN_TYPES = {"eeg": "eeg", "ecog": "ecog", "ieeg": "ecog", "seeg": "seeg", "dbs": "dbs"}
BRAIN_TYPES |= {"mag": "mag", "megmag": "mag", "grad": "grad", "meggradplanar": "grad"}
BRAIN_TYPES |= {"meggradaxial": "mag"}  # which measures in tesla, and so is a magnetometer to MNE


@dataclass(frozen=True)
class Electrode:
    """What a table says of one channel. Its text is empty where nothing is said."""

    position_mm: Position | None = None
    type: str = ""
    unit: str = ""
    group: str = ""
    status: str = ""
    remark: str = ""
    name: str = ""
    """As a table of the user's spells it."""
    listed_as_brain: bool = False
    area: str = ""
    space: str = ""
    """That of its coordinates."""

    def __or__(self, other: "Electrode") -> "Electrode":
        said = {field.name: getattr(other, field.name) for field in fields(other)}
        return replace(self, **{name: value for name, value in said.items() if value})


def name_key(name: str) -> str:
    """Return the form of a name by which channels are matched.

    Amplifiers and tables spell one contact as `G01`, `g1`, `G 1` or `EEG G1-Ref`.
    """
    bare = re.sub(
        r"^(eeg|pol|ecog|seeg) (?=\D)|[-_ ]ref$", "", name.casefold().strip().translate(_APOSTROPHES)
    )
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"(?<=\D)[ _-]+(?=\d)", "", bare))


def read_electrodes(wanted: ChannelSettings, warnings: list[str]) -> dict[str, Electrode]:
    """Read the table of coordinates, or the standard cap, that the settings name.

    The keys are `name_key`s.
    """
    path = Path(wanted.electrodes)
    if not path.is_absolute() and not path.exists():
        return {key: Electrode(position) for key, position in cap_positions(wanted.electrodes).items()}
    table = read_coordinates(path, wanted, warnings)
    return {
        key: Electrode(
            table.position_mm(row),
            _CONTACT_TYPES.get(keyword(row["type"]), ""),
            group=_said(row, "group"),
            name=row[table.name_column],
            area=_said(row, "area"),
            space=table.space,
        )
        for key, row in _by_name(table.rows, table.name_column).items()
    }


def read_channel_table(path: Path) -> dict[str, Electrode]:
    """Read a BIDS channels.tsv, or a like table."""
    electrodes = {}
    for key, row in _by_name(read_rows(path, ("name",)), "name").items():
        kind = keyword(_said(row, "type"))
        status = keyword(_said(row, "status"))
        if status not in ("", "good", "bad", "epileptic"):
            raise InputError(f"{row.place}: the status is {row['status']!r}. Write good, bad or n/a.")
        unit = _said(row, "units") or _said(row, "unit")
        group = _said(row, "group")
        remark = _said(row, "status_description")
        if status == "epileptic":  # as our own results have it
            remark = status
            status = "bad"
        electrodes[key] = Electrode(
            None, kind, unit, group, status, remark, row["name"], kind in BRAIN_TYPES, _said(row, "area")
        )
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


def _by_name(rows: list[Row], column: str) -> dict[str, Row]:
    named: dict[str, Row] = {}
    for row in rows:
        if row[column] and named.setdefault(name_key(row[column]), row).cells != row.cells:
            raise InputError(f"{row.place}: {row[column]!r} is listed a second time. Keep one of its rows.")
    return named


def _said(row: Row, column: str) -> str:
    return "" if is_missing(row[column]) else row[column]


def fit_sphere(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the centre and the radius."""
    fit = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], (points**2).sum(axis=1))[0]
    return fit[:3], float(np.sqrt(fit[3] + fit[:3] @ fit[:3]))
