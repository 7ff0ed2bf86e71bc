"""Chooses and claims a results folder, so that results replace nothing but their own earlier version."""

import hashlib
import json
import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from ....core.errors import InputError
from ....core.files import make_folder, read_text, write_text

_RECEIPT = ".recordings"


def claim_folder(folder: Path) -> None:
    """Make a folder for results, which may replace results and nothing else."""
    if _holds_files(folder) and not own_summary(folder / "summary.json"):
        raise InputError(f"{folder} holds files that are not vepscope results. Choose a new or empty --out.")
    make_folder(folder)


def claim_default_folder(recordings: Sequence[Path]) -> Path:
    """Make and return NAME-results, or NAME-results-2 and so on if that holds anything but their results."""
    name = Path(recordings[0].name.removesuffix(".gz")).stem + "-results"
    folders = (Path(name if number == 1 else f"{name}-{number}") for number in count(1))
    folder = next(each for each in folders if _is_free_for(each, recordings))
    make_folder(folder)
    write_text(folder / _RECEIPT, _digest(recordings, folder))
    return folder


def own_summary(path: Path) -> dict[str, Any] | None:
    """Return the content of a summary.json or study.json if vepscope wrote it. Others use those names too."""
    try:
        summary = json.loads(read_text(path))
        return summary if "format_version" in summary and "vepscope" in summary["versions"] else None
    except (InputError, ValueError, KeyError, TypeError):
        return None


def _holds_files(folder: Path) -> bool:
    return any(folder.glob("[!.]*"))


def _is_free_for(folder: Path, recordings: Sequence[Path]) -> bool:
    if folder.is_file():
        return False
    receipt = folder / _RECEIPT
    if receipt.is_file() and read_text(receipt) != _digest(recordings, folder):
        return False
    if not _holds_files(folder):
        return True
    summary = own_summary(folder / "summary.json") or {}
    return summary.get("recordings") == [path.name for path in recordings]


def _digest(recordings: Sequence[Path], folder: Path) -> str:
    """Tell recordings of one name apart by where they lie, in a way that outlives the move of a study."""
    try:
        places = [Path(os.path.relpath(path, folder)).as_posix() for path in recordings]
    except ValueError:  # Windows has no way from one drive to another
        places = [os.path.abspath(path) for path in recordings]
    return hashlib.sha256(json.dumps(places).encode()).hexdigest()
