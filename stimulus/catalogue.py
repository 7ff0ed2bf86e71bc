"""The words or pictures that a paradigm draws on."""

from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError
from ..core.settings.stimulus import StimulusSettings
from ..core.text.counting import some
from .word_file import read_words
from .word_list import PSEUDOWORDS, WORDS

MAX_ITEMS = 5000
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
_PICTURE_TYPES = {".bmp", ".gif", ".jpeg", ".jpg", ".png", ".tif", ".tiff", ".webp"}
_CATEGORIES = {"face": 24, "watch": 24, "object": 24, "clothes": 12}
_STAND_INS = {"faces": {"face": 60}, "objects": _CATEGORIES, "tagging": _CATEGORIES}


@dataclass(frozen=True)
class Item:
    """One word or picture."""

    name: str
    """A word, a picture's path within its folder, or a stand-in's kind and number."""
    category: str


def catalogue(stimulus: StimulusSettings, warnings: list[str]) -> list[Item]:
    """Return the user's words or pictures, or else the built-in ones. What is left out is reported."""
    if stimulus.paradigm == "words":
        return _own_words(Path(stimulus.words), warnings) if stimulus.words else _built_in_words()
    if stimulus.pictures:
        return _list_pictures(Path(stimulus.pictures), warnings)
    kinds = _STAND_INS[stimulus.paradigm]
    return [
        Item(f"stand-in/{kind}/{number}", kind if len(kinds) > 1 else "stand-in")
        for kind, count in kinds.items()
        for number in range(1, count + 1)
    ]


def _built_in_words() -> list[Item]:
    return [Item(word, "real") for word in WORDS] + [Item(word, "pseudo") for word in PSEUDOWORDS]


def _own_words(path: Path, warnings: list[str]) -> list[Item]:
    items = [Item(each.word, _tag(each.category.lower())) for each in read_words(path, warnings)]
    return _counted(items, path, "words")


def _list_pictures(folder: Path, warnings: list[str]) -> list[Item]:
    if not folder.is_dir():
        raise InputError(f"stimulus.pictures names {folder}, which is no folder. Correct the path.")
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    # Hidden files include the `._name.jpg` companions that macOS leaves on other disks.
    shown = [path for path in found if not any(part.startswith(".") for part in path.parts)]
    paths = sorted((path for path in shown if path.name.lower() not in _SYSTEM_FILES), key=Path.as_posix)
    if skipped := [path.as_posix() for path in paths if path.suffix.lower() not in _PICTURE_TYPES]:
        warnings.append(
            f"Not shown, as they are no BMP, GIF, JPEG, PNG, TIFF or WebP files: {some(skipped, 20)}. "
            "Save any pictures among them as PNG."
        )
    items = [
        Item(path.as_posix(), _tag(path.parts[0]) if len(path.parts) > 1 else "")
        for path in paths
        if path.suffix.lower() in _PICTURE_TYPES
    ]
    if not items and skipped:
        raise InputError(f"{folder} holds 0 pictures that can be shown. {warnings[-1]}")
    return _counted(items, folder, "pictures")


def _counted(items: list[Item], path: Path, kind: str) -> list[Item]:
    if not 0 < len(items) <= MAX_ITEMS:
        raise InputError(f"{path} holds {len(items)} {kind}. Give between 1 and {MAX_ITEMS}.")
    return items


def _tag(category: str) -> str:
    return category.replace("/", "-")
