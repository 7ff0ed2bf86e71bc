"""Chooses the reader for a recording that is neither XDF nor a table of samples."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from ....core.errors import InputError, library_reason, missing_extra
from ....core.recording_paths import format_ending
from ..imported import Imported
from ..timeline import Samples
from .bci2000 import is_bci2000, read_bci2000
from .blackrock.recording import read_blackrock
from .edf import read_edf

_NEEDS = {
    ".ncs": ("Neuralynx", "neo"),
    ".trc": ("Micromed", "neo"),
    ".nwb": ("NWB", "pynwb"),
    ".mff": ("EGI", "mffpy"),
    ".mefd": ("MEF3", "pymef"),
    ".mat": ("FieldTrip", "pymatreader"),
    ".nedf": ("Neuroelectrics", "defusedxml"),
    ".snirf": ("SNIRF", "h5py"),
} | dict.fromkeys((".cdt", ".dat", ".dap", ".rs3", ".cef", ".dpa"), ("Curry", "curryreader"))
_LACKS_MODULE = re.compile(r"pip install|is required|module is needed|No module named")


def read_format(path: Path, start: bytes, stack: ExitStack, warnings: list[str]) -> Imported:
    """Open a recording whose first bytes are `start`. What it needs to keep open goes on `stack`."""
    with _refusing(path):
        imported = _read(path, start, stack, warnings)
    signals = [replace(each, chunks=_guarded(path, each.chunks)) for each in imported.signals]
    return replace(imported, signals=signals)


def _read(path: Path, start: bytes, stack: ExitStack, warnings: list[str]) -> Imported:
    ending = format_ending(path)
    if ending in (".edf", ".bdf", ".rec"):
        return read_edf(path, warnings)
    if is_bci2000(start):
        return read_bci2000(path, warnings)
    if re.fullmatch(r"\.ns\d|\.nev", ending):
        return read_blackrock(path, warnings)
    name, module = _NEEDS.get(ending, ("", ""))
    if ending == ".cnt" and start[:4] in (b"RIFF", b"RF64"):
        name, module = ("ANT Neuro", "antio")
    if module and not _installed(module):
        raise missing_extra(f"Reading {path.name} as {name}", "formats")
    match ending:
        case ".nwb":
            from .nwb import read_nwb

            return read_nwb(path, stack, warnings)
        case ".ncs":
            from .neuralynx import read_neuralynx

            return read_neuralynx(path, warnings)
        case ".trc":
            from .micromed import read_micromed

            return read_micromed(path)
        case ".vhdr" | ".ahdr":
            from .brainvision import read_brainvision

            return read_brainvision(path, stack, warnings)
        case ".set":
            from .eeglab import read_eeglab

            return read_eeglab(path, warnings)
    from .mne_files import read_with_mne

    return read_with_mne(path, ending, start, warnings)


def _guarded(path: Path, chunks: Iterable[Samples]) -> Iterator[Samples]:
    """Samples are read only as they are converted, and may prove damaged then."""
    with _refusing(path):
        yield from chunks


def _installed(module: str) -> bool:
    return find_spec(module) is not None


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library fails in its own way
        if isinstance(error, ImportError) or _LACKS_MODULE.search(str(error)):
            raise missing_extra(f"Reading {path.name}", "formats") from None
        raise InputError(
            f"{path} cannot be read as a recording: {library_reason(error)}. Copy or export it again, as "
            "XDF, FIF, EDF, BDF, BrainVision (.vhdr), EEGLAB (.set), CSV or another format of those in "
            "docs/files.md."
        ) from None
