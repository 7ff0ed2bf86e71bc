"""What the start window's fields say, and the settings file that is written from it."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from ....core.errors import InputError
from ....core.files import make_folder, write_text
from ....core.settings.file import by_key, is_preset, said_settings, said_text, settings_of
from ....core.settings.migration import migrated
from ....core.settings.schema import Settings
from ....core.settings.tasks import task_name
from ....stimulus.plan import SAFE_FLASH_HZ, make_plan

SETUP_FILE = "setup.toml"

_OF_THE_BEDSIDE = (
    *("participant", "streams.", "channels.", "line.", "photodiode.", "trigger.", "display.", "brain."),
)
# A task's file is used for one participant after another, so it may say nothing of any.
_OF_ONE_PARTICIPANT = (
    *("participant", "brain.", "events.discard", "channels.electrodes", "channels.coordinate"),
    *(f"channels.{name}" for name in ("bad", "epileptic", "good", "ignore", "brain", "table", "groups")),
)
_MEASURED = ("display.width_cm", "display.distance_cm")


@dataclass(frozen=True)
class PlannedTask:
    """What the operator is told of a task before it is run."""

    entry: str
    """The preset or the settings file."""
    name: str
    duration_s: float = 0.0
    flash_hz: float = 0.0
    stand_ins: bool = False
    """Whether it shows drawings for want of pictures."""
    overruled: tuple[str, ...] = ()
    """The keys of its file that the window sets otherwise."""
    problem: str = ""

    @property
    def flashes(self) -> bool:
        """Whether it is fast enough to need consent."""
        return self.flash_hz > SAFE_FLASH_HZ


@dataclass(frozen=True)
class Setup:
    """A session that is still to be run."""

    folder: Path
    """Where sessions are kept."""
    said: dict[str, Any] = field(default_factory=dict)
    """What applies to every task, by dotted key. What it says of the bedside overrules a task's own file."""
    tasks: tuple[str, ...] = ()
    lan: bool = False
    rehearsal: bool = False
    """Whether our own simulated patient is the amplifier."""

    def with_config(self, config: str | Path) -> Self:
        """Return the set-up with a preset or a settings file laid over it."""
        said = said_settings(config)
        settings = settings_of(said)
        said = {
            key: value for key, value in migrated(said).items() if key not in ("version", "session.tasks")
        }
        tasks = tuple(task for entry in settings.session.tasks for task in tasks_in(entry))
        if settings.stimulus.paradigm:
            tasks = (str(config) if is_preset(config) else os.path.abspath(config),)
            defaults = by_key(Settings())
            own = {} if is_preset(config) else _of_the_bedside(said)
            said = {
                key: own[key] for key in own if own[key] != defaults[key] or key in (*_MEASURED, *self.said)
            }
        return replace(self, said=self.said | said, tasks=tasks or self.tasks)

    def settings_for(self, entry: str) -> Settings:
        """Return one task's settings."""
        own = self._own(entry)
        return settings_of(own | self.said if is_preset(entry) else self.said | own)

    def planned(self) -> list[PlannedTask]:
        """Return each task's length and pace, or why it cannot be run."""
        planned: list[PlannedTask] = []
        anonymous = replace(
            self, said=self.said | {"participant": ""}
        )  # a half-typed code is no task's fault
        for entry in self.tasks:
            name = task_name(entry, [task.name for task in planned])
            try:
                task = plan_task(entry, name, anonymous.settings_for(entry))
                planned.append(replace(task, overruled=self._overruled(entry)))
            except InputError as error:
                planned.append(PlannedTask(entry, name, problem=str(error)))
        return planned

    def require_complete(self) -> None:
        """Raise InputError unless a session could be run from this."""
        if not self.said.get("participant"):
            raise InputError("The participant has no code yet. Enter one such as P07 in participant.")
        settings_of(self.said)
        if not self.tasks:
            raise InputError("There is no task. Add one to session.tasks.")
        for task in self.planned():
            if task.problem:
                raise InputError(f"The task {task.name}: {task.problem}")
        for key in _MEASURED:
            if key not in self.said and not all(key in self._own(entry) for entry in self.tasks):
                raise InputError(f"The stimuli's sizes depend on {key}. Measure it, and enter it there.")

    def write(self, folder: Path) -> Path:
        """Write a settings file with only what differs from the defaults, and return its path."""
        make_folder(folder)
        said = self._of_one_task() if len(self.tasks) == 1 else self._of_several_tasks(folder)
        write_text(folder / SETUP_FILE, said_text(said, folder))
        return folder / SETUP_FILE

    def _own(self, entry: str) -> dict[str, Any]:
        """What a task says itself, less what it may not."""
        own = said_settings(entry)
        if is_preset(entry):
            return own
        ours = _of_the_bedside(self.said)
        return {key: own[key] for key in own if key not in ours and not key.startswith(_OF_ONE_PARTICIPANT)}

    def _overruled(self, entry: str) -> tuple[str, ...]:
        kept = self._own(entry)
        said = said_settings(entry)
        return tuple(key for key in said if key not in kept and said[key] and said[key] != self.said.get(key))

    def _of_one_task(self) -> dict[str, Any]:
        settings = self.settings_for(self.tasks[0])
        paradigm = {"stimulus.paradigm": settings.stimulus.paradigm}
        preset = by_key(settings_of(paradigm))
        return paradigm | {key: value for key, value in by_key(settings).items() if value != preset[key]}

    def _of_several_tasks(self, folder: Path) -> dict[str, Any]:
        """A task's file would overrule the window, so one that contradicts it is copied without that."""
        entries = []
        names: list[str] = []
        for entry in self.tasks:
            names.append(task_name(entry, names))
            if (own := self._own(entry)) != said_settings(entry):
                copy = folder.absolute() / "setup" / f"{names[-1]}.toml"
                make_folder(copy.parent)
                write_text(copy, said_text(own, copy.parent))
                entry = str(copy)
            entries.append(entry)
        wanted = [by_key(self.settings_for(entry)) for entry in self.tasks]
        unsaid = [by_key(settings_of(self._own(entry))) for entry in self.tasks]
        pairs = list(zip(wanted, unsaid, strict=True))
        return {"session.tasks": entries} | {
            key: value
            for key, value in self.said.items()
            if any(key not in own or own[key] != default[key] for own, default in pairs)
        }


def tasks_in(entry: str) -> tuple[str, ...]:
    """Return the tasks that a preset or a file lists, or else that one itself."""
    try:
        return settings_of(said_settings(entry)).session.tasks or (entry,)
    except InputError:  # which planning it will report, beside its name
        return (entry,)


def plan_task(entry: str, name: str, settings: Settings) -> PlannedTask:
    """Return a task's length and pace, from its plan."""
    plan = make_plan(settings)
    stimulus = settings.stimulus
    stand_ins = stimulus.paradigm in ("faces", "objects", "tagging") and not stimulus.pictures
    return PlannedTask(entry, name, plan.duration_s, plan.flash_hz, stand_ins)


def _of_the_bedside(said: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in said.items() if key.startswith(_OF_THE_BEDSIDE)}
