"""The one error that users are meant to see."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

_CLAUSE_END = re.compile(r"(?<=[.!?])\s+|[,;]\s+(?=(?:please|use|set|pass|try|consider)\b)|:\s+(?=please\b)")
_ADVICE = re.compile(
    r"^(use|set|pass|try|consider|call|specify|provide|supply|see|load|install|update|to)\b"
    r"|\b(please|you|developers|parameters? ['\"`]|arguments?|keywords?|kwargs?)(\b|(?<=\W))"
    r"|\b[a-z_]+=(True|False|None|['\"{\[<.\d])|\w\(\)|`|\b(mne|neo|raw|pynwb)\.\w+_\w+|\bread_\w+",
    re.IGNORECASE,
)


class InputError(Exception):
    """Bad input or settings. The message names the cause and the remedy."""


def missing_extra(need: str, extra: str) -> InputError:
    """Return the error for something that needs an extra, with its install command."""
    return InputError(
        f'{need} needs the `{extra}` extra. From the vepscope folder: python -m pip install ".[{extra}]"'
    )


def without_advice(text: str) -> str:
    """Return what a library says of a file, less its advice, which is meant for those who call it in code."""
    clauses = _CLAUSE_END.split(" ".join(text.split()))
    facts = [clause.rstrip(".!") for clause in clauses if clause and not _ADVICE.search(clause)]
    return ". ".join(facts)


def library_reason(error: Exception) -> str:
    """Return the cause that another library gives for failing on a file, to go into a message of ours."""
    if isinstance(error, LookupError | AttributeError | AssertionError):  # these speak only of its code
        return "a part of it is missing or damaged"
    return without_advice(str(error))[:300] or "it is damaged, or of a variant that is not supported"


@contextmanager
def reading(key: str, path: str) -> Iterator[None]:
    """Turn whatever another library raises on the file that a setting names into an InputError."""
    if not Path(path).exists():
        raise InputError(f"{key} names {path}, which does not exist. Correct the path.")
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = library_reason(error)
        raise InputError(f"{key} names {path}, which cannot be read: {reason}. Check the file.") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or else lists some of them."""
    by_lower = {name.lower(): name for name in known}
    if near := get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[near[0]]!r}?"
    names = list(by_lower.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"
