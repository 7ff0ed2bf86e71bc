"""The settings of each task of a session."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Self

from ..errors import InputError
from ..session_folder import SessionFolder
from .file import by_key, is_preset, load_settings, said_settings, settings_of
from .schema import Settings

_OF_THE_BEDSIDE = (
    *("seed", "participant", "streams.", "channels.", "line.", "resample.", "photodiode.", "trigger."),
    *("brain.", "display.", "stimulus.font", "stimulus.words", "stimulus.pictures"),
)
_TOGGLES = ("photodiode.polarity", "both")  # which belongs to a paradigm, and not to the photodiode


@dataclass(frozen=True)
class Programme:
    """What a session is to run."""

    said: dict[str, Any]
    """What its file and the overrides say, by dotted key. Empty for a stored one."""
    tasks: dict[str, Settings]
    """By name, in order. There is always one, though it may name no paradigm."""

    @classmethod
    def of(cls, said: Mapping[str, Any]) -> Self:
        """Return the programme of some settings. Raises InputError if any of its tasks has a fault."""
        whole = settings_of(said)
        if not whole.session.tasks:
            return cls(dict(said), {task_name(whole.stimulus.paradigm, ()): whole})
        if whole.stimulus.paradigm:
            raise InputError(
                f"The settings name both session.tasks and the paradigm {whole.stimulus.paradigm}. Remove "
                "stimulus.paradigm, and list it among the tasks."
            )
        common = {key: value for key, value in said.items() if key != "session.tasks"}
        tasks: dict[str, Settings] = {}
        for entry in whole.session.tasks:
            tasks[task_name(entry, tasks)] = _task(entry, common)
        return cls(dict(said), tasks)

    @property
    def first(self) -> Settings:
        """The first task's settings."""
        return next(iter(self.tasks.values()))

    @property
    def later(self) -> dict[str, Settings]:
        """The other tasks' settings."""
        return dict(list(self.tasks.items())[1:])

    @classmethod
    def stored(cls, session: SessionFolder, overrides: Sequence[str]) -> Self:
        """Return a session's own programme, with the task that was recorded last as the first."""
        latest = session.latest_task()
        folders = {latest.task: latest} | session.tasks()
        tasks = {name: load_settings(own.settings, overrides) for name, own in folders.items()}
        return cls({}, tasks)

    def only(self, names: Collection[str]) -> Self:
        """Return the programme with only these of its tasks."""
        if not self.said:
            return type(self)({}, {name: own for name, own in self.tasks.items() if name in names})
        listed = zip(settings_of(self.said).session.tasks, self.tasks, strict=True)
        return self.of(self.said | {"session.tasks": [entry for entry, name in listed if name in names]})


def further_task(preset: str, present: Settings) -> Settings:
    """Return a preset's settings for the participant, the amplifier and the screen of the present task."""
    shared = {key: value for key, value in by_key(present).items() if key.startswith(_OF_THE_BEDSIDE)}
    defaults = by_key(Settings())
    return _task(
        preset, dict(each for each in shared.items() if each[1] != defaults[each[0]] and each != _TOGGLES)
    )


def task_name(entry: str, taken: Collection[str]) -> str:
    """Return a name for a preset or a file that is safe for a folder, and is not taken yet."""
    stem = re.sub(r"[^\w-]+", "-", Path(entry).stem).strip("-")[:40] or "task"
    lower = {name.lower() for name in taken}
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if name.lower() not in lower)


def _task(entry: str, common: dict[str, Any]) -> Settings:
    own = said_settings(entry)
    if own.get("session.tasks"):
        raise InputError(f"The task {entry} has tasks of its own. List those in session.tasks instead.")
    if own.get("stimulus.paradigm") != "table":
        common = {key: value for key, value in common.items() if key != "stimulus.table"}
    try:
        settings = settings_of(own | common if is_preset(entry) else common | own)
    except InputError as error:
        raise InputError(f"The task {entry}: {error}") from None
    if not settings.stimulus.paradigm:
        raise InputError(f"The task {entry} names no paradigm. Set its stimulus.paradigm.")
    return settings
