"""What an exported run says of its channels: their types, their positions and their areas."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...acquisition.importing.formats.mne_raw import read_sensors
from ...core.channels.coordinates import SCANNER, SPACE_DESCRIPTIONS, space_of, stated_system
from ...core.channels.layout import channel_scale
from ...core.channels.roles import EOG
from ...core.errors import InputError
from ...core.text.result_tables import read_table, write_table
from ...online.results.brain.areas import contact_areas
from ...online.results.files.evoked import fif_name
from ...online.results.snapshot import Results
from .sidecars import write_json

_VOLTAGES = {EOG: "eog", "ECG": "ecg", "EMG": "emg"}
_KINDS = _VOLTAGES | {"trigger": "stim"}
_ABOUT_OTHER = (
    "As in the electrode table that vepscope was given, or else the standard places of these names on a cap."
)
_ELECTRODE_COLUMNS = {
    "area": "The area of the brain, from the electrode table or the atlas that vepscope was given.",
    "group": "The grid, strip or lead.",
}


def channel_info(results: Results, source: Path) -> mne.Info:
    """Return every channel of the amplifier, each with its type."""
    header = results.runs[0].wiring.amplifier
    analysed = {channel.column: channel for channel in results.recorded.channels}
    roles = dict(results.recorded.others)
    names = [fif_name(channel.label) for channel in header.channels]
    kinds: Any = [
        analysed[at].kind if at in analysed else _KINDS.get(roles[channel.label].kind, "misc")
        for at, channel in enumerate(header.channels)
    ]
    info = mne.create_info(names, header.rate_hz, kinds)
    if {"mag", "grad"} & set(kinds):
        _copy_sensors(
            info, results.settings.sources.sensors or (str(source) if ".fif" in source.name else "")
        )
    watched = {eye.column for eye in results.recorded.eyes}
    info["bads"] = [names[at] for at, channel in analysed.items() if channel.bad]
    info["bads"] += [names[at] for at, kind in enumerate(kinds) if kind == "eog" and at not in watched]
    info["line_freq"] = results.settings.line.hz[0] if len(results.settings.line.hz) == 1 else None
    info["description"] = "vepscope" + ", simulated data" * results.simulated
    return info


def si_scales(results: Results, info: mne.Info) -> np.ndarray:
    """Return what takes each channel to SI units. Those that are no body's signal keep their numbers."""
    described = results.runs[0].wiring.amplifier.channels
    scales = np.ones(len(described))
    for column, kind in enumerate(info.get_channel_types()):
        if kind in _VOLTAGES.values():
            own = described[column]
            scales[column], _ = channel_scale(own, own.unit, kind, results.settings.channels)
    for channel in (*results.recorded.channels, *results.recorded.eyes):
        scales[channel.column] = channel.scale
    return scales


def _copy_sensors(info: mne.Info, path: str) -> None:
    if not path:
        raise InputError(
            "MEG is no use without its sensors' geometry. Name a FIF file that has it in sources.sensors."
        )
    known = read_sensors(path)
    by_name = {each["ch_name"].replace(" ", ""): each for each in known["chs"]}
    for channel, kind in zip(info["chs"], info.get_channel_types(), strict=True):
        if kind in ("mag", "grad"):
            if (found := by_name.get(channel["ch_name"].replace(" ", ""))) is None:
                raise InputError(f"{path} has no sensor {channel['ch_name']!r}. Correct sources.sensors.")
            channel.update({key: found[key] for key in ("loc", "coil_type", "coord_frame")})
    info["dev_head_t"] = known["dev_head_t"]


def mark_epileptic(results: Results, table: Path) -> None:
    """Say in a run's channels.tsv which of its bad channels are epileptic."""
    rows = read_table(table)
    for channel in results.recorded.channels:
        if channel.status == "epileptic":
            rows[channel.column]["status_description"] = "epileptic"
    write_table(table, list(rows[0]), [list(row.values()) for row in rows])


def write_electrodes(results: Results, stem: Path, datatype: str) -> None:
    """Write the participant's electrodes and their coordinate system, in files whose names start so."""
    layout = results.recorded
    cells: dict[str, list[Any]] = {"name": [fif_name(channel.name) for channel in layout.channels]}
    cells |= dict(zip("xyz", layout.positions_mm.T.tolist(), strict=True))
    if datatype == "ieeg":
        cells["size"] = [None] * len(layout.channels)
    further = {
        "group": [channel.group for channel in layout.channels],
        "area": list(contact_areas(layout, results.settings.brain)),
    }
    further = {name: column for name, column in further.items() if any(column)}
    if datatype == "eeg" and not further and not any(channel.position_mm for channel in layout.channels):
        return
    cells |= further
    write_table(Path(f"{stem}_electrodes.tsv"), list(cells), zip(*cells.values(), strict=True))
    if further:
        write_json(
            Path(f"{stem}_electrodes.json"),
            {name: {"Description": _ELECTRODE_COLUMNS[name]} for name in further},
        )
    prefix = "iEEG" if datatype == "ieeg" else "EEG"
    system = _coordinate_system(results, datatype) | {"CoordinateUnits": "mm"}
    write_json(Path(f"{stem}_coordsystem.json"), {prefix + key: value for key, value in system.items()})


def _coordinate_system(results: Results, datatype: str) -> dict[str, str]:
    layout = results.recorded
    space = layout.space or SCANNER * layout.in_scanner
    stated = stated_system(Path(results.settings.channels.electrodes))
    names = {"fsaverage": "fsaverage"} | ({"acpc": "ACPC", SCANNER: "ScanRAS"} if datatype == "ieeg" else {})
    if space in ("mni", *names) and space_of(stated) == space:
        return {"CoordinateSystem": stated}
    if space in names:
        return {"CoordinateSystem": names[space]}
    return {
        "CoordinateSystem": "Other",
        "CoordinateSystemDescription": SPACE_DESCRIPTIONS.get(space, _ABOUT_OTHER),
    }
