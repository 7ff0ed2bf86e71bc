"""Chooses the reader for a recording that is neither XDF nor a table of samples."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path

from ....core.errors import InputError, missing_extra
from ....core.recording_paths import format_ending
from ..imported import Imported
from .bci2000 import is_bci2000, read_bci2000
from .edf import read_edf

_NEEDS = {
    ".ncs": ("Neuralynx", "neo"),
    ".nev": ("Blackrock's events", "neo"),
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
    ending = format_ending(path)
    with _refusing(path):
        if ending in (".edf", ".bdf", ".rec"):
            return read_edf(path, warnings)
        if is_bci2000(start):
            return read_bci2000(path)
        name, module = _NEEDS.get(ending, ("", ""))
        if ending == ".cnt" and start[:4] in (b"RIFF", b"RF64"):
            name, module = ("ANT Neuro", "antio")
        if module and not _installed(module):
            raise missing_extra(f"Reading {path.name} as {name}", "formats")
        if ending == ".nwb":
            from .nwb import read_nwb

            return read_nwb(path, stack, warnings)
        if re.fullmatch(r"\.ns\d", ending) and not _installed("neo"):
            warnings.append(
                f"Without the `formats` extra, {path.name} is read without its events and other rates."
            )
        elif module == "neo" or re.fullmatch(r"\.ns\d", ending):
            from .neo_files import read_with_neo

            return read_with_neo(path, ending, stack)
        from .mne_files import read_with_mne

        return read_with_mne(path, ending, start, warnings)


def _installed(module: str) -> bool:
    return find_spec(module) is not None


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library fails in its own way
        reason = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        if isinstance(error, ImportError) or _LACKS_MODULE.search(reason):
            raise missing_extra(f"Reading {path.name}", "formats") from None
        raise InputError(
            f"{path} cannot be read as a recording: {reason}. Give XDF, FIF, EDF, BDF, BrainVision (.vhdr), "
            "EEGLAB (.set), CSV or another format of those in docs/files.md."
        ) from None
