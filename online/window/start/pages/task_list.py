"""The tasks to run, in order, with their minutes."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QFileDialog, QMenu, QTreeWidgetItem, QVBoxLayout, QWidget

from .....core.settings.file import PRESETS, SURVEY, is_preset, preset_text
from .....core.text.counting import counted, some
from ....session.starting.setup import PlannedTask, tasks_in
from ....session.starting.wording import in_window_words
from ... import glossary, theme
from ...bars.widgets import show_text
from ..fields import BAD, button, paragraph, row, table


class TaskList(QWidget):
    """Its entries are presets and settings files."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.entries: tuple[str, ...] = ()
        self.table = table(
            ("Task", "Minutes", "Note"),
            "The tasks run in this order. Minutes are the most that each takes, without its instructions.",
            stretched=0,
        )
        self.total = paragraph()
        heading = theme.label("&Tasks")
        heading.setBuddy(self.table)
        heading.setToolTip(self.table.toolTip())
        self._add = button("&Add…", "Add the survey, one task, or a settings file of your own.", self._offer)
        buttons = row(
            heading,
            None,
            self._add,
            button("&Remove", "Take the selected task off the list.", self._remove),
            button("&Up", "Run the selected task earlier.", lambda: self._move(-1)),
            button("&Down", "Run the selected task later.", lambda: self._move(1)),
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(buttons)
        layout.addWidget(self.table, 1)
        layout.addWidget(self.total)
        self.menu = self._menu()

    def fill(self, entries: Sequence[str], selected: int = 0) -> None:
        """List these tasks, whose minutes are still to come."""
        self.entries = tuple(entries)
        self.table.clear()
        for entry in entries:
            item = QTreeWidgetItem(self.table, [entry if is_preset(entry) else Path(entry).name])
            item.setToolTip(0, glossary.plain(_about(entry)))
        self.table.setCurrentItem(self.table.topLevelItem(min(selected, len(entries) - 1)))
        self.edited.emit()

    def show_plans(self, planned: Sequence[PlannedTask]) -> None:
        """Give each task its minutes and its note, unless the list has changed since."""
        if tuple(task.entry for task in planned) != self.entries:
            return
        for at, task in enumerate(planned):
            item = self.table.topLevelItem(at)
            assert item
            note, explained = _note(task)
            item.setText(1, "" if task.problem else f"{task.duration_s / 60:.1f}")
            item.setText(2, note)
            item.setToolTip(2, glossary.plain(explained) if explained else "")
            item.setForeground(
                2, QColor(BAD if task.problem else theme.CAUTION if task.flashes else theme.MUTED)
            )
        minutes = sum(task.duration_s for task in planned) / 60
        if faulty := next((task for task in planned if task.problem), None):
            show_text(self.total, f"{faulty.name}: {in_window_words(faulty.problem)}"[:240], BAD)
        else:
            show_text(
                self.total, f"{counted(len(planned), 'task')}, {minutes:.1f} minutes in all.", theme.TEXT
            )

    def add(self, entry: str) -> None:
        """Append a task, or all that a preset or a file lists."""
        self.fill((*self.entries, *tasks_in(entry)), len(self.entries))

    def _menu(self) -> QMenu:
        menu = QMenu(self)
        menu.setToolTipsVisible(True)
        for names in ([SURVEY, *tasks_in(SURVEY)], [name for name in PRESETS if name != "table"]):
            for name in names:
                action = menu.addAction(name, lambda name=name: self.add(name))
                assert action
                action.setToolTip(glossary.plain(_about(name)))
            menu.addSeparator()
        menu.addAction("A settings &file…", self._add_files)
        return menu

    def _offer(self) -> None:
        self.menu.popup(self._add.mapToGlobal(self._add.rect().bottomLeft()))

    def _add_files(self) -> None:
        for path in QFileDialog.getOpenFileNames(self, "Choose tasks", "", "Settings files (*.toml)")[0]:
            self.add(path)

    def _remove(self) -> None:
        at = self.table.currentIndex().row()
        self.fill([entry for place, entry in enumerate(self.entries) if place != at], max(at, 0))

    def _move(self, step: int) -> None:
        at = self.table.currentIndex().row()
        entries = list(self.entries)
        if at >= 0 and 0 <= at + step < len(entries):
            entries.insert(at + step, entries.pop(at))
            self.fill(entries, at + step)


def _about(entry: str) -> str:
    """A preset's first line says what it shows."""
    return preset_text(entry).partition("\n")[0].lstrip("# ") if is_preset(entry) else entry


def _note(task: PlannedTask) -> tuple[str, str]:
    """Return a few words, and what they mean."""
    if task.problem:
        return "cannot be run", in_window_words(task.problem)
    notes = {}
    if task.flashes:
        notes["flashes"] = f"It flashes {task.flash_hz:.1f} times a second. You are asked before it starts."
    if task.stand_ins:
        notes["drawings"] = "It shows drawings that stand in for pictures. Choose your own on page 2."
    if task.overruled:
        notes["partly overruled"] = f"This window counts, and not the file's own {some(task.overruled)}."
    return ", ".join(notes), " ".join(notes.values())
