"""Which columns of a text table are channels and which are markers, by their names and their cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .....core.channels.roles import plain_words
from .....core.text.counting import some
from .....core.text.typed_tables import column_key

_MARKER = re.compile(r"(marker|event)s?_?\d*|marker_channel|annotations?|markervalueint")
_EVENT_WORD = re.compile(r"mark|event|stim|trig|annot|label|condition|code")
_DETAIL_WORD = re.compile(r"\b(index|number|count|date|time|timestamp|latency|duration|hardware)\b")
_NO_CHANNEL = re.compile(r"|unnamed:?_\d+|index|.*formatted.*")
_NUMBER = re.compile(r"[-+−]?([\d.,]+(e[-+]?\d+)?|nan|inf)", re.IGNORECASE)
_DATE = re.compile(r"\d{1,2}\.\d{1,2}\.\d{2,4}")
_TEXT_ROWS = 20


@dataclass(frozen=True)
class Roles:
    """The use of each column but that of the time."""

    signals: list[int]
    marking: list[int]
    """Those whose cells make up a marker's label."""
    describing: list[int] = field(default_factory=list)
    """Those that say more of a marker, for `events.column` to choose."""
    sparse: frozenset[int] = frozenset()
    """Those that are empty on most rows."""
    flags: Mapping[int, str] = field(default_factory=dict)
    """The names of those that each stand for one condition, and only say when it came."""


def is_empty(cell: str) -> bool:
    """Say whether a cell holds nothing. `nan` is a channel's missing value, and so is something."""
    return cell.strip().lower() in ("", "n/a", "na")


def column_roles(
    name: str, names: Sequence[str], time: int | None, rows: Sequence[Sequence[str]], warnings: list[str]
) -> Roles:
    """Judge the columns by the first rows of the file `name`. The last of `names` is beyond its header."""
    untitled = len(names) - 1
    plain = [at for at, each in enumerate(names) if _MARKER.fullmatch(column_key(each))]
    others = [
        at
        for at, each in enumerate(names)
        if at != time and at not in plain and not _NO_CHANNEL.fullmatch(column_key(each))
    ]
    early = rows[:_TEXT_ROWS]
    doubtful = [at for at in others if sum(map(_is_number, _cells(early, at))) <= 0.75 * len(early)]
    cells = {at: _cells(rows, at) for at in (*plain, *doubtful, untitled)}
    filled = {at: np.flatnonzero([not is_empty(cell) for cell in own]) for at, own in cells.items()}
    sparse = frozenset(at for at, own in filled.items() if len(own) < len(rows) / 2)
    text = [at for at in doubtful if at not in sparse and not any(map(_is_number, _cells(early, at)))]
    signals = [at for at in others if at not in sparse and at not in text]

    slow = [at for at in doubtful if at in sparse and _is_slow_channel(filled[at], cells[at])]
    eventful = [at for at in doubtful if at not in signals and _EVENT_WORD.search(plain_words(names[at]))]
    events = [at for at in doubtful if at in eventful or (at in sparse and at not in slow)]
    has_untitled = bool(len(filled[untitled]))
    untitled_markers = [untitled] if has_untitled and _holds_markers(cells[untitled]) else []
    with_cells = [at for at in events if len(filled[at])]
    marking = plain or _naming(eventful, names) or untitled_markers or with_cells or events
    describing = [at for at in events if at not in marking] if len(marking) == 1 else []

    if guessed := [at for at in marking if at in events or (describing and at in plain)]:
        warnings.append(
            f"The markers of {name} are taken from these columns: {some(names[at] for at in guessed)}."
        )
    if unused := [at for at in doubtful if at not in (*signals, *marking, *describing)]:
        warnings.append(
            f"Left out of {name}, as most rows hold no numbers there: {some(names[at] for at in unused)}."
        )
    if has_untitled and untitled not in marking:
        warnings.append(f"The last column of {name} has no title and holds no markers, so it is left out.")
    elif not marking:
        marking = [untitled]  # which may yet be filled further down
    flags = [at for at in marking if at not in plain and len({cells[at][row] for row in filled[at]}) == 1]
    named = {at: names[at] for at in flags} if len(flags) == len(marking) > 1 else {}
    return Roles(signals, marking, describing, sparse, named)


def _cells(rows: Sequence[Sequence[str]], column: int) -> list[str]:
    return [row[column].strip() if column < len(row) else "" for row in rows]


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and not _DATE.fullmatch(cell)


def _naming(columns: list[int], names: Sequence[str]) -> list[int]:
    """Of columns such as `MarkerIndex`, `MarkerType` and `MarkerValue`, return those that name the marker."""
    naming = [at for at in columns if not _DETAIL_WORD.search(plain_words(names[at]))]
    return [at for at in naming if "value" in plain_words(names[at])] or naming


def _is_slow_channel(filled: np.ndarray, cells: Sequence[str]) -> bool:
    """A sensor at a lower rate fills its cells at even steps, with numbers that are no codes."""
    values = [cells[row] for row in map(int, filled)]
    if len(values) < 5 or not all(map(_is_number, values)):
        return False
    steps = np.diff(filled)
    even = np.mean(np.abs(steps - np.median(steps)) <= 1) > 0.9
    return bool(even and (np.median(steps) < 10 or any(re.search(r"[.,]\d*[1-9]", each) for each in values)))


def _holds_markers(cells: Sequence[str]) -> bool:
    """Markers leave a column as it is on most rows, and a signal does not."""
    return sum(cell != before for cell, before in zip(cells[1:], cells, strict=False)) < len(cells) / 4
