"""What the operator may change during a session. Each change is checked, saved and noted."""

import glob
from collections.abc import Callable, Collection, Mapping
from datetime import datetime

from pydantic import ValidationError

from ...core.channels.layout import make_layout
from ...core.errors import InputError
from ...core.events import POOLED, Stretch, selected
from ...core.session_folder import SessionFolder
from ...core.settings.file import by_key, changed, load_settings, save_settings
from ...core.settings.schema import Settings
from ...core.text.counting import clock_text
from ...core.text.notes import Note, add_note, read_notes
from ..engine.montage import make_montage
from .analysis import LiveAnalysis

_Change = Callable[[Settings], Mapping[str, object]]
_OF_THE_WIRING = ("streams.", "photodiode.", "trigger.", "display.")


class Operator:
    """Carries out the operator's changes. A refused one raises InputError.

    Unless it `saves` them in a session, changes last only as long as the window.
    """

    def __init__(self, live: LiveAnalysis, session: SessionFolder | None, *, saves: bool = True) -> None:
        self._live = live
        self.session = session
        """The folder of the task that is shown."""
        self.saves = saves and session is not None
        self.undoing: tuple[str, dict[str, object]] | None = None
        """The last remedy for this task's wiring, with the settings as they were before it."""
        self.notes = read_notes(session.notes) if session else []

    def show_task(self, task: SessionFolder, settings: Settings, *, saves_results: bool) -> None:
        """Leave the present task's analysis, and begin another's."""
        self._live.switch(task, settings, task.live if saves_results else None)
        self.session = task
        self.undoing = None

    def mark(self, contact: str, *, bad: bool) -> None:
        """Mark a contact as bad, or as good again, in every task."""

        def change(settings: Settings) -> dict[str, list[str]]:
            lists = {
                f"channels.{key}": [name for name in getattr(settings.channels, key) if name != contact]
                for key in ("bad", "epileptic", "good")
            }
            lists["channels.bad" if bad else "channels.good"].append(contact)
            return lists

        self._change(change, f"Marked {contact} {'bad' if bad else 'good'}.", self._other_tasks())

    def set_reference(self, kind: str) -> None:
        """Change the reference, unless it is that one already."""
        if kind != self._live.settings.reference.kind:
            self._change(lambda _: {"reference.kind": kind}, f"Changed the reference to {kind}.")

    def apply(self, values: Mapping[str, object], label: str) -> None:
        """Take an alarm's remedy. One for the wiring holds for the tasks to come, and not for past ones."""
        is_wiring = all(key.startswith(_OF_THE_WIRING) for key in values)
        to_come = [task for task in self._other_tasks() if is_wiring and not task.recordings()]
        before = by_key(self._live.settings)
        self._change(lambda _: values, f"Chose: {label}.", to_come)
        self.undoing = (label, {key: before[key] for key in values}) if is_wiring else self.undoing

    def undo(self) -> None:
        """Take back the last remedy for the wiring."""
        if self.undoing:
            label, before = self.undoing
            self.apply(before, f"Undo “{label}”")
            self.undoing = None

    def discard(self, stretch: Stretch) -> None:
        """Leave out the trials of a stretch. The recording keeps them."""
        run, from_s, to_s = stretch
        if to_s <= from_s:
            raise InputError("A stretch must end after it starts. Correct its times.")
        rounded = (run, round(from_s, 3), round(to_s, 3))
        self._change(
            lambda settings: {"events.discard": [*settings.events.discard, rounded]},
            f"Discarded {stretch_text(stretch)}.",
        )

    def take_back(self, stretch: Stretch) -> None:
        """Analyse a discarded stretch again."""
        self._change(
            lambda settings: {
                "events.discard": [each for each in settings.events.discard if each != stretch]
            },
            f"Took back {stretch_text(stretch)}.",
        )

    def leave_out(self, condition: str, others: Collection[str]) -> None:
        """Exclude one condition, and none of the `others`."""
        pattern = _pattern_for(condition, others)
        self._change(
            lambda settings: {"events.exclude": [*settings.events.exclude, pattern]}, f"Left out {condition}."
        )

    def include(self, pattern: str) -> None:
        """Take a pattern off the list of those that are excluded."""
        self._change(
            lambda settings: {
                "events.exclude": [each for each in settings.events.exclude if each != pattern]
            },
            f"Took {pattern} back in.",
        )

    def rename(self, condition: str, name: str, others: Collection[str]) -> None:
        """Give a condition a name, or with none, its markers' own again. Another's name joins the two."""
        if name == POOLED:
            raise InputError(f"The name {POOLED!r} stands for all trials together. Choose another.")

        def change(settings: Settings) -> dict[str, object]:
            names = dict(settings.events.names)
            patterns = names.pop(condition, (_pattern_for(condition, others),))
            return {"events.names": names | ({name: (*names.get(name, ()), *patterns)} if name else {})}

        if name != condition:
            self._change(change, f"Renamed {condition} to {name or 'its marker'}.")

    def note(self, text: str) -> None:
        """Save a note with the time that the recording has reached."""
        run, onset_s = self._live.state().position
        task = self.session.task if self.session else ""
        self.notes.append(
            note := Note(round(onset_s, 3), run, datetime.now().strftime("%H:%M:%S"), text, task)
        )
        try:
            if self.session and self.saves:
                add_note(self.session.notes, note)
        except OSError as error:
            raise InputError(f"The note cannot be saved: {error.strerror}. Write it down.") from None

    def _other_tasks(self) -> list[SessionFolder]:
        if not self.session:
            return []
        present = self.session.task
        return [task for name, task in self.session.tasks().items() if name != present]

    def _change(self, change: _Change, description: str, others: Collection[SessionFolder] = ()) -> None:
        try:
            settings = changed(self._live.settings, dict(change(self._live.settings)))
        except ValidationError as error:
            raise InputError(f"That cannot be set: {error.errors()[0]['msg']}.") from None
        if tally := self._live.state().tally:
            make_montage(make_layout(tally.first_wiring, settings), settings.reference.kind)
        try:
            for task in (self.session, *others) if self.session and self.saves else ():
                stored = load_settings(task.settings)  # so that this window's own --set does not leak in
                save_settings(changed(stored, dict(change(stored))), task.settings)
        except OSError as error:
            raise InputError(f"The change cannot be saved: {error.strerror}. Free some space.") from None
        self.note(description)
        self._live.reconfigure(settings)


def stretch_text(stretch: Stretch) -> str:
    """Return a stretch as the window's clock shows it."""
    run, from_s, to_s = stretch
    return f"{clock_text(from_s)} to {clock_text(to_s)} of run {run}"


def _pattern_for(condition: str, others: Collection[str]) -> str:
    """A plain name also selects every marker that has it as a tag, and a letter in brackets prevents that."""
    pattern = glob.escape(condition)
    if not any(selected(other, [pattern]) for other in others if other != condition):
        return pattern
    at = next((at for at, letter in enumerate(condition) if letter.isalnum()), 0)
    return f"{glob.escape(condition[:at])}[{condition[at]}]{glob.escape(condition[at + 1 :])}"
