"""The page of what is new with each participant."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QHBoxLayout, QWidget

from ..fields import Form, Options, PathField, Said, line
from .task_list import TaskList

_SPACES = (
    ("As the table says", ""),
    ("MNI", "mni"),
    ("fsaverage", "fsaverage"),
    ("ACPC (the participant's own)", "acpc"),
)


class ParticipantPage(QWidget):
    """The code, the electrodes and the tasks."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.code = line("such as P07, never a name")
        self.electrodes = PathField(
            "none: no brain is drawn", "Tables (*.tsv *.csv *.txt *.xlsx);;All files (*)"
        )
        self.space = Options(_SPACES)
        self.bad = line("such as G7, LT2")
        form = Form()
        form.add("C&ode", self.code, "The participant's code. It names the folder, and stands on the report.")
        form.add(
            "&Electrodes",
            self.electrodes,
            "A table of the contacts' names and coordinates. For EEG, type a cap's name, such as biosemi64.",
        )
        form.add(
            "S&pace", self.space, "The brain that those coordinates belong to. Ask whoever made the table."
        )
        form.add(
            "&Bad channels",
            self.bad,
            "Channels that are known to be broken, with commas between them. They are still recorded, but "
            "join no reference. You can mark more in the monitor.",
        )
        self.tasks = TaskList()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(18, 16, 18, 12)
        layout.setSpacing(28)
        layout.addLayout(form, 1)
        layout.addWidget(self.tasks, 1)
        for signal in (
            self.code.textChanged,
            self.electrodes.edited,
            self.space.activated,
            self.bad.textChanged,
        ):
            signal.connect(self.edited)
        self.tasks.edited.connect(self.edited)

    def take(self, said: Said) -> None:
        """Fill the fields in, and remove their keys from `said`."""
        bad = said.pop("channels.bad", ())
        self.code.setText(said.pop("participant", ""))
        self.electrodes.line.setText(said.pop("channels.electrodes", ""))
        self.space.choose(said.pop("brain.space", ""))
        self.bad.setText(bad if isinstance(bad, str) else ", ".join(map(str, bad)))

    def said(self) -> Said:
        """Return what the fields say. An empty value says nothing."""
        return {
            "participant": self.code.text().strip(),
            "channels.electrodes": self.electrodes.path,
            "brain.space": self.space.value,
            "channels.bad": [name.strip() for name in self.bad.text().split(",") if name.strip()],
        }

    def show_rehearsal(self, rehearsal: bool, code: str) -> None:
        """The simulated patient brings its own code and electrodes."""
        self.electrodes.setEnabled(not rehearsal)
        self.space.setEnabled(not rehearsal)
        self.code.setPlaceholderText(code if rehearsal else "such as P07, never a name")
        self.electrodes.line.setPlaceholderText(
            "the simulated patient's" if rehearsal else "none: no brain is drawn"
        )
