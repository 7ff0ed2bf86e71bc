"""What was analysed: the files with their checksums, and the kind of pictures."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...core.settings.file import path_settings
from ...online.results.snapshot import Results
from ..report.chapter import Chapter, Table

STAND_INS = "stand-in pictures, drawn by code"
_COMPANIONS = {".set": (".fdt",), ".vhdr": (".eeg", ".dat", ".vmrk")}  # which hold a header's samples


def inputs(recordings: Sequence[Path], results: Results) -> Chapter:
    """Return the chapter that says which files the results come from."""
    named = [path for path in path_settings(results.settings) if path.is_file()]
    files = [*(each for path in recordings for each in _files_of(path)), *((p.name, p) for p in named)]
    rows = [(name, f"{path.stat().st_size:,}", _checksum(path)) for name, path in files]
    caption = "The recordings, and the files that the settings name."
    return Chapter("Inputs", parts=[Table(("File", "Bytes", "SHA-256"), rows, caption=caption)])


def pictures_shown(results: Results) -> str:
    """Return whether the pictures were stand-ins, or nothing if no presenter of ours has listed any."""
    items = [shown.item for run in results.runs for shown in run.presentation.shown]
    stimulus = results.settings.stimulus
    if any(item.startswith("stand-in/") for item in items):
        return STAND_INS
    if stimulus.paradigm not in ("faces", "objects", "tagging"):
        return ""
    if items or stimulus.pictures:
        return "your own pictures"
    return "no record of whether the pictures were stand-ins"


def _files_of(recording: Path) -> Iterator[tuple[str, Path]]:
    if recording.is_dir():
        inside = sorted(path for path in recording.rglob("*") if path.is_file())
        yield from ((path.relative_to(recording.parent).as_posix(), path) for path in inside)
        return
    beside = [recording.with_suffix(suffix) for suffix in _COMPANIONS.get(recording.suffix.lower(), ())]
    yield from ((path.name, path) for path in (recording, *beside) if path.is_file())


def _checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        return f"cannot be read: {error.strerror}"
