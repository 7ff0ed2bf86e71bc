"""Which file or folder is the recording that a path stands for, and of which format."""

import re
from itertools import islice
from pathlib import Path

from .errors import InputError
from .text.counting import some

_FOLDER_ENDINGS = (".ds", ".mff", ".mefd")
_MAIN_ENDINGS = re.compile(
    r"\.(xdfz?|edf|bdf|gdf|fif|vhdr|ahdr|set|cnt|eeg|ns\d|trc|nwb|lay|cdt|sqd|con|nedf|bti)"
)
_COMPANIONS = {".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".fdt": (".set",), ".dat": (".lay", ".vhdr")}
_MOST_ENTRIES = 5000


def format_ending(path: Path) -> str:
    """Return the lower-case ending that tells a recording's format, also where its name has none."""
    name = path.name.lower().removesuffix(".gz")
    ending = Path(name).suffix
    if path.is_dir():
        return ".ncs" if ending not in _FOLDER_ENDINGS and _holds_neuralynx(path) else ending
    if ending == ".nev" and _holds_neuralynx(path.parent):
        return ".ncs"
    return ".bti" if re.match(r"[ce],rf", name) else ending


def recording_at(path: Path) -> Path | None:
    """Return the recording itself, for one of its companion files or for a folder that holds only it."""
    if path.is_file():
        headers = (path.with_suffix(ending) for ending in _COMPANIONS.get(path.suffix.lower(), ()))
        return next((header for header in headers if header.is_file()), path)
    if not path.is_dir() or _is_folder_format(path):
        return path if path.is_dir() else None
    found = sorted({recording_at(each) or each for each in _candidates(path)})
    if len(found) > 1:
        names = some(str(each.relative_to(path)) for each in found)
        raise InputError(f"{path} holds several recordings: {names}. Name those that you mean.")
    return found[0] if found else None


def _candidates(folder: Path) -> list[Path]:
    entries = [each for each in islice(folder.rglob("*"), _MOST_ENTRIES) if not each.name.startswith(".")]
    folders = [each for each in entries if each.is_dir() and _is_folder_format(each)]
    files = [
        each
        for each in entries
        if each.is_file()
        and _MAIN_ENDINGS.fullmatch(format_ending(each))
        and not each.name.endswith("-ave.fif")
        and not any(each.is_relative_to(inner) for inner in folders)
    ]
    return folders + files


def _is_folder_format(folder: Path) -> bool:
    return format_ending(folder) in (*_FOLDER_ENDINGS, ".ncs")


def _holds_neuralynx(folder: Path) -> bool:
    return any(folder.glob("*.[nN][cC][sS]"))
