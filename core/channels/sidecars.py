"""The tables and JSON files that apply to a BIDS file, from its own folder or a higher one."""

import json
import os
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import read_text


def applying_to(path: Path, ending: str, *, free: tuple[str, ...] = ()) -> list[list[Path]]:
    """Return the files called `..._ending` that apply to a file, by folder, with the nearest folder first.

    A file applies if it names no entity, such as `run-2`, that `path` lacks. It may add those in `free`.
    """
    own = _entities(path)
    found = []
    for folder in _folders(path):
        named = [each for each in folder.glob(f"*{ending}") if each.name.rpartition("_")[2] == ending]
        applying = [
            each
            for each in sorted(named)
            if not each.name.startswith(".")
            and all(
                own.get(key, value if key in free else None) == value
                for key, value in _entities(each).items()
            )
        ]
        if applying:
            found.append(sorted(applying, key=lambda each: -len(_entities(each))))
    return found


def nearest(path: Path, ending: str) -> Path | None:
    """Return the one table that counts for a file."""
    return next((files[0] for files in applying_to(path, ending)), None)


def inherited_json(path: Path, ending: str) -> dict[str, Any]:
    """Return what the JSON files say, with nearer ones overruling. One that cannot be read says nothing."""
    said: dict[str, Any] = {}
    for files in reversed(applying_to(path, ending)):
        for file in reversed(files):
            try:
                content = json.loads(read_text(file))
            except (InputError, ValueError, RecursionError):
                continue
            said |= content if isinstance(content, dict) else {}
    return said


def _entities(path: Path) -> dict[str, str]:
    pairs = (part.partition("-") for part in path.name.split("_")[:-1])
    return {key: value for key, _, value in pairs}


def _folders(path: Path) -> list[Path]:
    """Return the file's folder and those above it, as far as the one that holds its participant's."""
    parents = list(Path(os.path.abspath(path)).parents)[:4]  # not resolved, as DataLad's files are links
    participant = f"sub-{_entities(path).get('sub')}"
    depth = next((at + 1 for at, folder in enumerate(parents[:3]) if folder.name == participant), 0)
    return parents[: depth + 1]
