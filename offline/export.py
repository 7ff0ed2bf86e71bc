"""Recordings as a BIDS dataset, with their events timed as in the analysis."""

import importlib
import json
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..acquisition.importing.bids import SIMULATED, on_one_line
from ..acquisition.importing.formats.mne_raw import read_sensors
from ..acquisition.importing.opening import open_recording
from ..core.errors import InputError, missing_extra
from ..core.files import read_text, write_text
from ..core.settings.file import changed
from ..core.settings.schema import Settings
from ..core.text.result_tables import read_table, write_table
from ..online.reading.driver import EngineDriver
from ..online.results.files.evoked import fif_name
from ..online.results.files.tables import EVENT_COLUMNS, event_rows
from ..online.results.snapshot import Results
from .analysis import Progress
from .export_samples import samples_in_si, write_brainvision, write_fif

_TRIALS_IN_MEMORY_BYTES = 2**24
_EVENTS_ONLY = {
    "phase.enabled": False,
    "gamma.enabled": False,
    "broadband.enabled": False,
    "band.low_hz": 0,
    "band.high_hz": 0,
    "reference.kind": "recorded",
}
_DESCRIPTIONS = {
    "trial_type": "The stimulus's marker. Its tabs and line breaks are written as U+2409, U+240A and U+240D.",
    "sample": "The sample nearest to time zero, from 0.",
    "timing": "What gave time zero: photodiode, trigger or marker.",
    "lag_ms": "How long after its marker the light or the trigger code came, in milliseconds.",
    "status": "kept, or why the trial was not. Without a pulse, the onset is that of the marker.",
    "detail": "The channel or limit behind that reason.",
    "run": "The run, from 1.",
    "trial": "The trial's number in the presenter's plan. Practice trials have 0.",
    "item": "The word or picture shown.",
    "dropped_frames": "Frames that the presenter dropped during the trial.",
    "rejected_channels": "The channels that lost this trial to an artifact of their own.",
}


def export_bids(
    recordings: Sequence[Path], settings: Settings, root: Path, task: str, on_progress: Progress
) -> list[Path]:
    """Write each recording as a run, with its samples untouched. Returns their files."""
    try:
        bids: Any = importlib.import_module("mne_bids")
        importlib.import_module("pybv")
    except ImportError:
        raise missing_extra("Export", "bids") from None
    if not settings.participant:
        raise InputError("BIDS needs the participant's code. Give it with --set participant=P01.")
    if not re.fullmatch(r"[A-Za-z0-9]+", task):
        raise InputError(
            f"The task is {task!r}, but BIDS allows only letters and digits. Give one with --task."
        )
    subject = _subject(settings)
    if existing := sorted(root.glob(f"sub-{subject}/*/*_task-{task}_*")):
        raise InputError(
            f"{existing[0]} exists, and recordings are never overwritten. Choose another --task or --out."
        )
    quick = changed(settings, _EVENTS_ONLY)
    written = []
    for number, path in enumerate(recordings, 1):
        on_progress("Exporting", (number - 1) / len(recordings))
        with (
            open_recording(path, quick) as opened,
            EngineDriver(opened.settings, in_memory_bytes=_TRIALS_IN_MEMORY_BYTES) as driver,
        ):
            driver.add(opened.xdf)
            driver.advance(np.inf, ended=True)
            results = driver.results()
            assert results
            with mne.use_log_level("error"), warnings.catch_warnings():
                warnings.filterwarnings(
                    "ignore", "Encountered unsupported non-voltage units"
                )  # as of the light
                info = _info(results, path)
                with _shared_files_kept(root, f"sub-{subject}"):
                    written.append(_write(bids, opened.xdf, info, results, root, task, number))
    return written


def _subject(settings: Settings) -> str:
    """Return the participant's code as BIDS allows it, in letters and digits alone."""
    return re.sub(r"^sub-|[-_]", "", settings.participant)


@contextmanager
def _shared_files_kept(root: Path, subject: str) -> Iterator[None]:
    """Set aside the files that a participant's runs share, and put them back over any new ones.

    The user may have filled them in. MNE-BIDS would either refuse to differ from them, or overwrite them.
    """
    shared = [
        path
        for kind in ("electrodes", "coordsystem")
        for path in root.glob(f"{subject}/*eeg/{subject}_{kind}.*")
    ]
    listing = root / "participants.tsv"
    if listing.exists() and any(row.get("participant_id") == subject for row in read_table(listing)):
        shared += root.glob("participants.*")
    with ExitStack() as stack:
        for path in shared:
            stack.callback(path.rename(path.with_name(f".{path.name}.kept")).replace, path)
        yield


def _info(results: Results, source: Path) -> mne.Info:
    """Every channel of the amplifier. Those that are not analysed keep their recorded numbers."""
    run = results.runs[0]
    analysed = {channel.column: channel for channel in results.recorded.channels}
    header = run.wiring.amplifier
    names = [fif_name(channel.label) for channel in run.wiring.amplifier.channels]
    kinds: Any = [analysed[at].kind if at in analysed else "misc" for at in range(len(names))]
    info = mne.create_info(names, header.rate_hz, kinds)
    if {"mag", "grad"} & set(kinds):
        _copy_sensors(
            info, results.settings.sources.sensors or (str(source) if ".fif" in source.name else "")
        )
    info["bads"] = [names[at] for at, channel in analysed.items() if channel.bad]
    info["line_freq"] = results.settings.line.hz[0] if len(results.settings.line.hz) == 1 else None
    info["description"] = "vepscope" + ", simulated data" * results.simulated
    return info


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


def _write(
    bids: Any, xdf: Path, info: mne.Info, results: Results, root: Path, task: str, number: int
) -> Path:
    kinds = set(info.get_channel_types())
    datatype = "meg" if kinds & {"mag", "grad"} else "ieeg" if kinds & {"ecog", "seeg", "dbs"} else "eeg"
    place = bids.BIDSPath(
        subject=_subject(results.settings), task=task, run=number, datatype=datatype, root=root
    )
    path = (write_fif if datatype == "meg" else write_brainvision)(
        bids, place, info, samples_in_si(xdf, results)
    )
    stem = path.name.rpartition("_")[0]
    rate_hz = results.layout.rate_hz
    rows = [[*row[:8], number, *row[9:]] for row in event_rows(results) if row[0] is not None]
    for sample, jump_s in results.runs[0].clock.gaps:
        gap = {"onset": sample / rate_hz, "duration": 0, "trial_type": "BAD_ACQ_SKIP", "sample": sample}
        gap |= {"status": "gap", "detail": f"{jump_s:.6f} s missing", "run": number}
        rows.append(list(map(gap.get, EVENT_COLUMNS)))
    rows = [[on_one_line(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    write_table(path.with_name(f"{stem}_events.tsv"), EVENT_COLUMNS, sorted(rows, key=lambda row: row[0]))
    _write_json(
        path.with_name(f"{stem}_events.json"),
        {name: {"Description": text} for name, text in _DESCRIPTIONS.items()},
    )
    if results.simulated:
        sidecar = path.with_suffix(".json")
        _write_json(sidecar, json.loads(read_text(sidecar)) | SIMULATED)
    if datatype != "meg":
        _write_electrodes(results, path.parent, datatype)
    return path


def _write_electrodes(results: Results, folder: Path, datatype: str) -> None:
    channels = results.recorded.channels
    stem = f"sub-{_subject(results.settings)}"
    if datatype == "eeg" and not any(channel.position_mm for channel in channels):
        return
    rows = [(fif_name(channel.name), *(channel.position_mm or (None,) * 3), None) for channel in channels]
    write_table(
        folder / f"{stem}_electrodes.tsv",
        ("name", "x", "y", "z", "size")[: 4 + (datatype == "ieeg")],
        [row[: 4 + (datatype == "ieeg")] for row in rows],
    )
    prefix = "iEEG" if datatype == "ieeg" else "EEG"
    about = (
        "As in the electrode table that vepscope was given, or else the standard places of these names on a "
        "cap."
    )
    system = {"CoordinateSystem": "Other", "CoordinateUnits": "mm", "CoordinateSystemDescription": about}
    _write_json(folder / f"{stem}_coordsystem.json", {prefix + key: value for key, value in system.items()})


def _write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2) + "\n")
