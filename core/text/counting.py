"""Counts and lists in sentences."""

from collections.abc import Iterable, Sequence


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as `1 channel` or `2 channels`."""
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun.removesuffix('us')}i" if noun.endswith("stimulus") else f"{count} {noun}s"


def some(names: Iterable[str], most: int = 6) -> str:
    """Return the first few names, and how many more there are."""
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")


def clock_text(seconds: float) -> str:
    """Return a time as minutes and seconds, such as `3:05`."""
    return f"{int(seconds // 60)}:{int(seconds % 60):02d}"


def said_of_runs(each_run: Sequence[Iterable[str]]) -> list[str]:
    """Return the runs' remarks, each once. Unless there is only one run, they say which runs they are of."""
    runs: dict[str, list[str]] = {}
    for number, texts in enumerate(each_run, 1):
        for text in dict.fromkeys(texts):
            runs.setdefault(text, []).append(str(number))
    if len(each_run) < 2:
        return list(runs)
    return [f"Run{'s' * (len(own) > 1)} {', '.join(own)}: {text}" for text, own in runs.items()]
