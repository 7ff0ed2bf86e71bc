"""The user's own list of words, however it was typed."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import InputError
from ..core.text.result_tables import plain_cell
from ..core.text.typed_tables import DELIMITERS, column_key, split_line, table_lines

MAX_WORD_LETTERS = 60
_TITLE_ROWS = 20
_WORD_HEADERS = re.compile(
    r"(word|item|stim|stimulus|stimuli|text|string|target|wort|w(ö|oe)rter|mot|palabra|parola|woord)s?(_?list)?"
)
_CATEGORY_HEADERS = re.compile(
    r"categor(y|ies)|conditions?|cond|trial_type|(word_?)?type|class|kind|lexicality"
)
_NUMBER = re.compile(r"\(?(\d+)[.):]?")
_NUMBERED = re.compile(r"\(?(\d+)(?:[.):]\s*|\s+)(\D.*)")


@dataclass(frozen=True)
class ListedWord:
    """One entry of the list."""

    place: str
    """The file and line, for messages."""
    word: str
    category: str


@dataclass(frozen=True)
class _Line:
    number: int
    cells: list[str]

    def __getitem__(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def read_words(path: Path, warnings: list[str]) -> list[ListedWord]:
    """Return the words with their case and script as typed. What is taken for no word is reported."""
    lines = _lines(path)
    header_at = _find_header(lines)
    header = None if header_at is None else lines[header_at]
    lines = lines if header_at is None else lines[header_at + 1 :]
    if header and not (
        "word" in map(column_key, header.cells) or any(map(_is_category_header, header.cells))
    ):
        warnings.append(
            f"Line {header.number} of {path.name} ({', '.join(header.filled)}) is taken for a header."
        )
    lines = _without_numbers(_one_to_a_line(lines, header))
    word_at, category_at = _choose_columns(path, lines, header)
    listed = [
        ListedWord(
            f"{path}, line {line.number}", unicodedata.normalize("NFC", line[word_at]), line[category_at]
        )
        for line in lines
    ]
    _check(listed)
    return listed


def _lines(path: Path) -> list[_Line]:
    texts = table_lines(path)
    delimiter = max(DELIMITERS, key="".join(texts).count)
    lines = [_Line(n, [*map(plain_cell, split_line(text, delimiter))]) for n, text in enumerate(texts, 1)]
    return [line for line in lines if line.filled]


def _is_word_header(cell: str) -> bool:
    return bool(_WORD_HEADERS.fullmatch(column_key(cell).rstrip(":")))


def _is_category_header(cell: str) -> bool:
    return bool(_CATEGORY_HEADERS.fullmatch(column_key(cell)))


def _find_header(lines: list[_Line]) -> int | None:
    """Return the place of the header, above which any title lies. `word` among the words is a word."""
    if len(lines) == 1 and _is_word_header(lines[0][0]) and _is_category_header(lines[0][1]):
        return 0
    for at, line in enumerate(lines[: min(_TITLE_ROWS, len(lines) - 1)]):
        below = lines[at + 1 :]
        set_apart = line.number > lines[at - 1].number + 1 and (_unbroken(below) or line[0].lower() == "word")
        after_title = not at or (at < 3 and set_apart)
        widest = all(len(each.filled) < len(below[0].filled) for each in lines[:at])
        if len(line.cells) > 1 and widest and _heads_columns(line, below):
            return at
        if after_title and len(line.filled) == 1 and _is_word_header(line.filled[0]):
            return at
    return _last_title_line(lines)


def _heads_columns(line: _Line, below: list[_Line]) -> bool:
    if any(map(_is_category_header, line.cells[1:])) and any(map(_is_word_header, line.cells)):
        return True
    for column in range(max(len(line.cells), len(below[0].cells))):
        cells = Counter(each[column] for each in below)
        all_numbers = all(map(_is_number, cells))
        if all_numbers and not _is_number(line[column]) and (len(line.filled) > 1 or line.filled == ["0"]):
            return True
        recurring = len(cells) <= len(below) / 2 and min(cells.values()) > 1 and "" not in cells
        named = _is_category_header(line[column]) or any(map(_is_word_header, line.cells))
        alone = line[column] and line[column].lower() not in map(str.lower, cells)
        if column and alone and len(line.filled) > 1 and (named or (recurring and len(cells) > 1)):
            return True
    return False


def _last_title_line(lines: list[_Line]) -> int | None:
    """A title is set apart from the words: by an empty line, a colon, or by having no number or category."""
    for at, line in enumerate(lines[: min(3, len(lines) - 2)]):
        below = lines[at + 1 :]
        text = line.filled[0]
        if len(line.filled) > 1 or _NUMBERED.fullmatch(text):
            return None
        apart = below[0].number > line.number + 1 and _unbroken(below)
        phrase = " " in text and not any(" " in each.filled[0] for each in below)
        numbered = all(_NUMBERED.fullmatch(each.filled[0]) for each in below)
        if text.endswith(":") or text.startswith("#") or apart or numbered or (phrase and len(below) > 2):
            return at
    return None


def _unbroken(lines: list[_Line]) -> bool:
    return lines[-1].number - lines[0].number == len(lines) - 1


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+(]?\d+([.,]\d*)?[):]?", cell))


def _one_to_a_line(lines: list[_Line], header: _Line | None) -> list[_Line]:
    """Part a list that was typed on one line."""
    if len(lines) != 1 or (header and len(header.filled) > 1):
        return lines
    words = lines[0].filled if len(lines[0].filled) > 1 else lines[0].filled[0].split()
    words = [word for word in words if not _NUMBER.fullmatch(word)] or words
    return [_Line(lines[0].number, [word]) for word in words] if len(words) > 2 else lines


def _without_numbers(lines: list[_Line]) -> list[_Line]:
    """Take off the numbers that count the lines, as in `1. cat`."""
    found = [numbered for line in lines if (numbered := _NUMBERED.fullmatch(line[0]))]
    if len(found) < max(2, len(lines)) or not _count([each[1] for each in found]):
        return lines
    return [replace(line, cells=[each[2], *line.cells[1:]]) for line, each in zip(lines, found, strict=True)]


def _count(cells: list[str]) -> bool:
    numbers = [int(found[1]) for cell in cells if (found := _NUMBER.fullmatch(cell))]
    return len(numbers) == len(cells) and numbers == sorted(set(numbers))


def _choose_columns(path: Path, lines: list[_Line], header: _Line | None) -> tuple[int, int | None]:
    """Return the column of the words, and that of their categories if there is one."""
    width = max((len(line.cells) for line in lines), default=1)
    columns = {at: cells for at in range(width) if any(cells := [line[at] for line in lines])}
    texts = [at for at, cells in columns.items() if not all(map(_is_number, filter(None, cells)))]
    names = header or _Line(0, [])
    category_at = next((at for at in columns if _is_category_header(names[at])), None)
    candidates = [at for at in texts if at != category_at] or [*columns] or [0]
    distinct = [at for at in candidates if len(set(columns.get(at, ()))) > len(lines) / 2]
    exact = [at for at in columns if column_key(names[at]) == "word"]
    word_at = next(
        iter(exact or [at for at in candidates if _is_word_header(names[at])] or distinct or candidates)
    )
    if category_at is not None or exact:
        return word_at, category_at
    others = [at for at in columns if at > word_at or (at in texts and at != word_at)]
    recurring = [at for at in others if len(set(columns[at])) < len(lines)]
    if not header and len(others) > 1 and not recurring and set(others) <= set(texts):
        raise InputError(f"{path} has several words on each line. Put one on each, or all on one.")
    return word_at, next(iter(recurring if header else recurring or others), None)


def _check(listed: list[ListedWord]) -> None:
    categorised = any(each.category for each in listed)
    seen = set()
    for each in listed:
        if not 0 < len(each.word) <= MAX_WORD_LETTERS:
            raise InputError(
                f"{each.place}: a word needs 1 to {MAX_WORD_LETTERS} letters. Put one on each line."
            )
        if categorised and not each.category:
            raise InputError(
                f"{each.place}: {each.word!r} has no category, but others have. Give it one, or remove the "
                "line."
            )
        if each.word in seen:
            raise InputError(
                f"{each.place}: {each.word!r} is listed twice, but words are shown once. Remove one."
            )
        seen.add(each.word)
