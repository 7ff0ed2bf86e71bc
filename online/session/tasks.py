"""How far each task of a running session has come, and the adding of another."""

from dataclasses import dataclass
from typing import Literal, Self

from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from ...core.settings.file import load_settings
from ...core.settings.tasks import further_task, task_name
from ...stimulus.plan import make_plan
from .preparing import prepare_folder
from .presenter_process import where_it_stopped


class FlashingError(InputError):
    """A task flashes fast, and the operator has not accepted that."""


@dataclass
class Progress:
    """One task's place in its plan."""

    order: int = 1
    done: int = 0
    in_time: int = 0
    """The trials that fit into its minutes."""
    whole: int = 0
    heeds_advice: bool = False
    has_enough: bool = False
    overruled: bool = False

    @classmethod
    def recorded(cls, task: SessionFolder) -> Self:
        """Return the place that a task's recordings have reached."""
        settings = load_settings(task.settings)
        order, done = where_it_stopped(task)
        plan = make_plan(settings, order)
        progress = cls(
            order, done, len(plan.trials), len(plan.whole().trials), settings.stimulus.stop == "enough"
        )
        progress.overruled = done > progress.in_time
        return progress

    @property
    def planned(self) -> int:
        """The trials that the run is to show."""
        return self.whole if self.overruled else self.in_time

    @property
    def stops_itself(self) -> bool:
        """Whether its minutes or the advice may end the run before its plan does."""
        return not self.overruled and (self.heeds_advice or self.in_time < self.whole)

    @property
    def ended_by(self) -> Literal["", "plan", "minutes", "enough"]:
        """Why the run is over, or nothing."""
        if self.done >= self.planned > 0:
            return "plan" if self.done >= self.whole else "minutes"
        return "enough" if self.has_enough and not self.overruled else ""

    def go_on(self) -> bool:
        """Make ready for more trials, whatever has ended the run. Return True if a new order begins."""
        if self.ended_by == "plan":
            self.order += 1
            self.done = 0
            self.overruled = self.heeds_advice  # which would stop it at once
            return True
        self.overruled |= bool(self.ended_by)
        return False


class Tasks:
    """A session's tasks. Unless it `presents` them itself, they have no plan."""

    def __init__(self, first: SessionFolder, *, presents: bool, may_flash: bool) -> None:
        self._presents = presents
        self._may_flash = may_flash
        self._folders = first.tasks() or {"": first}
        self._progress = {name: self._recorded(own) for name, own in self._folders.items()}
        self.name = first.task
        """The present task's. Empty while it is the only one."""

    @property
    def folder(self) -> SessionFolder:
        """The present task's folder."""
        return self._folders[self.name]

    @property
    def progress(self) -> Progress:
        """The present task's place."""
        return self._progress[self.name]

    @property
    def unbegun(self) -> tuple[str, ...]:
        """The other tasks that have shown no trial yet, in order."""
        untouched = (name for name, own in self._progress.items() if (own.order, own.done) == (1, 0))
        return tuple(name for name in untouched if name != self.name)

    def folder_of(self, name: str) -> SessionFolder | None:
        """Return a task's folder, if there is such a task."""
        return self._folders.get(name)

    def require_consent(self) -> None:
        """Raise FlashingError if the present task may not be shown."""
        if not self._may_flash and (risk := make_plan(load_settings(self.folder.settings)).flash_risk):
            raise FlashingError(f"This task {risk}")

    def accept_flashing(self) -> None:
        """Let any task flash from now on."""
        self._may_flash = True

    def add(self, preset: str) -> str:
        """Add a preset as the last task, and return its name."""
        present = load_settings(self.folder.settings)
        settings = further_task(preset, present)
        make_plan(settings)  # which refuses pictures that do not suit it
        own_name = self.name or task_name(present.stimulus.paradigm, ())
        names = [each or own_name for each in self._folders]
        name = task_name(preset, names)
        folder = self.folder.folder_for(name)
        prepare_folder(folder, settings)
        self.folder.list_tasks([*names, name])
        self._folders = self.folder.tasks()
        self._progress = dict(zip(names, self._progress.values(), strict=True)) | {
            name: self._recorded(folder)
        }
        self.name = own_name
        return name

    def _recorded(self, task: SessionFolder) -> Progress:
        return Progress.recorded(task) if self._presents else Progress()
