"""The settings that name files, and how their paths outlive the move of a folder."""

import glob
import logging
import os
import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

log = logging.getLogger(__name__)

PATH_KEYS = (
    "session.tasks",
    "channels.electrodes",
    "channels.table",
    "brain.surfaces",
    "brain.atlas",
    "events.log",
    "stimulus.words",
    "stimulus.pictures",
    "stimulus.table",
    "sources.operator",
    "sources.prior",
    "sources.subject",
    "sources.surfaces",
    "sources.area",
    "sources.angle",
    "sources.eccentricity",
    "sources.wedge_series",
    "sources.ring_series",
    "sources.patch",
    "sources.forward",
    "sources.bem",
    "sources.trans",
    "sources.sensors",
)
_MAY_BE_NAMES = ("channels.electrodes", "sources.trans")  # of a standard cap, or `fsaverage`
_RESULT_MARKS = ("summary.json", "study.json")
_LEVELS_SEARCHED = 3  # a participant's results lie this far below the inputs of a study

Values = dict[str, Any]


def with_paths(values: Values, convert: Callable[[str, str], str]) -> Values:
    """Return the settings with `convert(key, path)` in place of every path that is set."""

    def converted(key: str, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [converted(key, each) for each in value]
        return convert(key, str(value)) if value else value

    return values | {key: converted(key, values[key]) for key in PATH_KEYS if key in values}


def with_literal_backslashes(toml: str) -> str:
    """Return a settings file in which a Windows path in double quotes means what was typed.

    TOML would refuse `"C:\\data"`, and find a tab and a line break in `"lists\\two\\new.txt"`.
    """

    def mended(text: re.Match[str]) -> str:
        if "\\" not in text[1].replace("\\\\", ""):
            return text[0]
        log.warning("The backslashes in %s are taken as part of the path.", text[0])
        return text[0].replace("\\", "\\\\")

    names = "|".join(key.partition(".")[2] for key in (*PATH_KEYS, "stimulus.font"))
    return re.sub(
        rf'^[ \t]*(\w+\.)?({names})[ \t]*=[ \t]*\[?[ \t]*".*',
        lambda line: (
            re.sub(r'"([^"]*)"(?=\s*([,\]#]|$))', mended, line[0]) if line[0].count('"') % 2 == 0 else line[0]
        ),
        toml,
        flags=re.MULTILINE,
    )


def made_absolute(values: Values, folder: Path) -> Values:
    """Return the settings with their relative paths counted from `folder`."""

    def absolute(key: str, path: str) -> str:
        if _is_name(key, path, folder):
            return path
        if "\\" in path and not PureWindowsPath(path).drive and not _exists(folder / path):
            path = path.replace("\\", "/")  # written on Windows, and read on another system
        return os.path.abspath(folder / os.path.expanduser(path))

    return with_paths(values, absolute)


def made_relative(values: Values, folder: Path, *, outside_too: bool) -> Values:
    """Return the settings with their paths counted from `folder`.

    Unless `outside_too`, a file that is not inside the folder keeps its absolute path.
    """
    start = os.path.abspath(folder)

    def relative(_: str, path: str) -> str:
        if not os.path.isabs(path) or not (outside_too or Path(path).is_relative_to(start)):
            return path
        try:
            return Path(os.path.relpath(path, start)).as_posix()
        except ValueError:  # Windows has no way from one drive to another
            return path

    return with_paths(values, relative)


def found_again(values: Values, folder: Path) -> Values:
    """Return the settings stored in `folder`, with any stale paths of a results folder mended.

    A file that is not at its path is sought in the folders around the results, and the find is reported.
    """
    if not any((folder / mark).is_file() for mark in _RESULT_MARKS):
        return values
    here = Path(os.path.abspath(folder))
    around = [here, *here.parents][: _LEVELS_SEARCHED + 1]

    def mended(key: str, path: str) -> str:
        if _is_name(key, path, folder) or _exists(Path(os.path.normpath(here / path))):
            return path
        for ending in _endings(path):
            for candidate in (each / ending for each in around):
                if _exists(candidate):
                    log.warning("%s names %s, which is gone. %s is used instead.", key, path, candidate)
                    return str(candidate)
        return path

    return with_paths(values, mended)


def _is_name(key: str, path: str, folder: Path) -> bool:
    if key == "session.tasks":
        return not path.lower().endswith(".toml")
    named = key in _MAY_BE_NAMES and path.replace("-", "_").isidentifier()
    return named and not (folder / path).exists()


def _exists(path: Path) -> bool:
    """Say whether a file is there, whatever stands for a placeholder such as `{hemi}`."""
    return bool(glob.glob(re.sub(r"\{\w+\}", "*", glob.escape(str(path)))))


def _endings(path: str) -> list[PurePosixPath]:
    """Return ever shorter endings of a path, whichever system wrote it."""
    written = PureWindowsPath(path)  # which takes either kind of slash
    parts = [part for part in written.parts if part not in (written.anchor, "..")]
    return [PurePosixPath(*parts[first:]) for first in range(len(parts))]
