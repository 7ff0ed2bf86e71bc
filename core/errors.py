"""The one error that users are meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path


class InputError(Exception):
    """Bad input or settings. The message names the cause and the remedy."""


def missing_extra(need: str, extra: str) -> InputError:
    """Return the error for something that needs an extra, with its install command."""
    return InputError(
        f'{need} needs the `{extra}` extra. From the vepscope folder: python -m pip install ".[{extra}]"'
    )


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
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"{key} names {path}, which cannot be read: {reason}. Check the file.") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or else lists some of them."""
    by_lower = {name.lower(): name for name in known}
    if near := get_close_matches(word.lower(), by_lower, n=1):
        return f"Did you mean {by_lower[near[0]]!r}?"
    names = list(by_lower.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"
