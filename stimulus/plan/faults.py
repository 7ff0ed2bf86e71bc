"""One message for all that is wrong with a table of trials."""

from pathlib import Path

from ...core.errors import InputError
from ...core.text.counting import counted, some
from ...core.text.ordering import natural_key

_MOST_LINES = 12
_MOST_FAULTS = 50


def refuse_faults(table: Path | str, faults: list[tuple[str, str]]) -> None:
    """Raise InputError if there are faults, each a line such as `line 3` and what is wrong with it."""
    if not faults:
        return
    lines_with: dict[str, list[str]] = {}
    distinct = sorted(dict.fromkeys(faults), key=lambda each: natural_key(each[0]))
    for line, fault in distinct:
        lines_with.setdefault(fault, []).append(line.removeprefix("line "))
    listed = [
        f"{'Lines' if len(lines) > 1 else 'Line'} {some(lines, _MOST_LINES)}: {fault}"
        for fault, lines in lines_with.items()
    ]
    if len(listed) > _MOST_FAULTS:
        listed[_MOST_FAULTS:] = [f"And {len(listed) - _MOST_FAULTS} more."]
    raise InputError("\n".join([f"{table} has {counted(len(distinct), 'fault')}.", *listed]))
