"""Channels' names, cut so that they can still be told apart."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile

_WHOLE_WORDS = re.compile(r".*[ _.-]", re.DOTALL)


def short_names(names: Sequence[str], length: int) -> tuple[str, ...]:
    """Return names of at most this length.

    If one is longer, all lose the words that they share at either end, as `EEG G1-Ref` does. Any that is
    still too long loses its middle, since its number comes last.
    """
    return _short_names(tuple(names), length)


@lru_cache(maxsize=32)
def _short_names(names: tuple[str, ...], length: int) -> tuple[str, ...]:
    if len(names) > 1 and max(map(len, names)) > length:
        start = _shared_start(names)
        end = _shared_start([name[start:][::-1] for name in names])
        names = tuple(name[start : len(name) - end] or name for name in names)
    head = (length - 1) // 3
    return tuple(
        name if len(name) <= length else f"{name[:head]}…{name[head + 1 - length :]}" for name in names
    )


def _shared_start(names: Sequence[str]) -> int:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    words = _WHOLE_WORDS.match("".join(letters[0] for letters in alike))
    return words.end() if words else 0
