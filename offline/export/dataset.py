"""Recordings as a BIDS dataset, with their events timed as in the analysis."""

import importlib
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...acquisition.importing.opening import Opened, open_recording
from ...core.errors import InputError, missing_extra
from ...core.settings.file import changed
from ...core.settings.schema import Settings
from ...core.text.result_tables import read_table
from ...online.reading.driver import EngineDriver
from ...online.results.brain.areas import contact_areas
from ...online.results.snapshot import Results
from ..analysis import Progress
from .channels import channel_info, mark_epileptic, si_scales, write_electrodes
from .events import stored_s, write_events
from .samples import samples_in_si, write_brainvision, write_fif
from .sidecars import complete_sidecar

_EVENTS_ONLY = {
    "phase.enabled": False,
    "gamma.enabled": False,
    "broadband.enabled": False,
    "band.low_hz": 0,
    "band.high_hz": 0,
    "reference.kind": "recorded",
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
        # Each run is analysed alone, as run 1.
        discard = [(1, from_s, to_s) for run, from_s, to_s in settings.events.discard if run == number]
        with (
            open_recording(path, changed(quick, {"events.discard": discard})) as opened,
            EngineDriver(opened.settings) as driver,
        ):
            driver.add(opened.xdf)
            driver.advance(np.inf, ended=True)
            results = driver.results()
            contact_areas(results.recorded, results.settings.brain)  # refuses a bad atlas before any writing
            with mne.use_log_level("error"), warnings.catch_warnings():
                warnings.filterwarnings(
                    "ignore", "Encountered unsupported non-voltage units"
                )  # as of the light
                info = channel_info(results, path)
                with _shared_files_kept(root, f"sub-{subject}"):
                    written.append(_write(bids, path, opened, info, results, root, task, number))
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


def _write(
    bids: Any,
    source: Path,
    opened: Opened,
    info: mne.Info,
    results: Results,
    root: Path,
    task: str,
    number: int,
) -> Path:
    kinds = set(info.get_channel_types())
    datatype = "meg" if kinds & {"mag", "grad"} else "ieeg" if kinds & {"ecog", "seeg", "dbs"} else "eeg"
    place = bids.BIDSPath(
        subject=_subject(results.settings), task=task, run=number, datatype=datatype, root=root
    )
    path = (write_fif if datatype == "meg" else write_brainvision)(
        bids, place, info, samples_in_si(opened.xdf, results, si_scales(results, info))
    )
    stem = path.with_name(path.name.rpartition("_")[0])
    write_events(results, opened.xdf, stem, number)
    mark_epileptic(results, Path(f"{stem}_channels.tsv"))
    presses_s = stored_s(results, opened.xdf, results.runs[0].presentation.presses)
    complete_sidecar(Path(f"{stem}_{datatype}.json"), results, opened.settings, source, presses_s)
    if datatype != "meg":
        write_electrodes(results, path.with_name(f"sub-{_subject(results.settings)}"), datatype)
    return path
