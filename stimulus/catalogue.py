"""The words or pictures that a paradigm draws on."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ..core.errors import InputError
from ..core.files import read_text
from ..core.settings.stimulus import StimulusSettings
from ..core.text.typed_tables import DELIMITERS, find_rows, split_line
from .word_list import PSEUDOWORDS, WORDS

MAX_ITEMS = 5000
MAX_WORD_LETTERS = 60
_PICTURE_TYPES = {".bmp", ".gif", ".jpeg", ".jpg", ".png", ".tif", ".tiff", ".webp"}
_STAND_INS = {"faces": {"face": 60}, "objects": {"face": 24, "watch": 24, "object": 24, "clothes": 12}}


@dataclass(frozen=True)
class Item:
    name: str
    """A word, a picture's path within its folder, or a stand-in's kind and number."""
    category: str


def catalogue(stimulus: StimulusSettings) -> list[Item]:
    if stimulus.paradigm == "words":
        return _read_words(Path(stimulus.words)) if stimulus.words else _built_in_words()
    if stimulus.pictures:
        return _list_pictures(Path(stimulus.pictures))
    kinds = _STAND_INS[stimulus.paradigm]
    return [
        Item(f"stand-in/{kind}/{number}", kind if len(kinds) > 1 else "stand-in")
        for kind, count in kinds.items()
        for number in range(1, count + 1)
    ]


def _built_in_words() -> list[Item]:
    return [Item(word, "real") for word in WORDS] + [Item(word, "pseudo") for word in PSEUDOWORDS]


def _read_words(path: Path) -> list[Item]:
    lines = read_text(path).split("\n")
    rows = find_rows(path, lines, ["word", "category"])
    # Alone, `word` is a header only on the first line or after an empty one. Elsewhere it is a word.
    bare = ["", *(line.strip(DELIMITERS + ' "').lower() for line in lines[:4])]
    if rows is None and ("", "word") in pairwise(bare):
        rows = find_rows(path, lines, ["word"])
    if rows is not None:
        listed = [(row.place, row["word"], row["category"]) for row in rows]
    else:
        delimiter = max(DELIMITERS, key="".join(lines).count)
        cells = [[*split_line(line, delimiter), "", ""] for line in lines]
        listed = [(f"{path}, line {number}", *row[:2]) for number, row in enumerate(cells, 1) if any(row)]
    items: dict[str, Item] = {}
    categorised = any(category for _, _, category in listed)
    for place, word, category in listed:
        if not 0 < len(word) <= MAX_WORD_LETTERS:
            raise InputError(f"{place}: a word needs 1 to {MAX_WORD_LETTERS} letters. Put one on each line.")
        if categorised and not category:
            raise InputError(
                f"{place}: {word!r} has no category, but others have. Give it one, or remove the line."
            )
        if word.lower() in items:
            raise InputError(f"{place}: {word!r} is listed twice, but words are shown once. Remove one.")
        items[word.lower()] = Item(word.lower(), _tag(category.lower()))
    return _counted(list(items.values()), path, "words")


def _list_pictures(folder: Path) -> list[Item]:
    if not folder.is_dir():
        raise InputError(f"stimulus.pictures names {folder}, which is no folder. Correct the path.")
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.suffix.lower() in _PICTURE_TYPES)
    # Hidden files include the `._name.jpg` companions that macOS leaves on other disks.
    paths = sorted(
        (path for path in found if not any(part.startswith(".") for part in path.parts)), key=Path.as_posix
    )
    items = [Item(path.as_posix(), _tag(path.parts[0]) if len(path.parts) > 1 else "") for path in paths]
    return _counted(items, folder, "pictures")


def _counted(items: list[Item], path: Path, kind: str) -> list[Item]:
    if not 0 < len(items) <= MAX_ITEMS:
        raise InputError(f"{path} holds {len(items)} {kind}. Give between 1 and {MAX_ITEMS}.")
    return items


def _tag(category: str) -> str:
    return category.replace("/", "-")
