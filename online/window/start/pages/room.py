"""The page of what stays the same on a ward."""

from pathlib import Path

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QApplication, QHBoxLayout, QPlainTextEdit, QWidget

from .....core.errors import InputError
from .....core.settings.file import said_settings
from .....core.settings.template import toml_value
from ..fields import Form, Options, PathField, Said, line, typed_number

_WINDOW = -1
_CORNERS = ("top-left", "top-right", "bottom-left", "bottom-right")


class RoomPage(QWidget):
    """The screen, the mains, the folders, and any setting that has no field."""

    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.screen_number = Options([("", 0)])
        self.width_cm = line("measure it, in cm")
        self.distance_cm = line("measure it, in cm")
        self.corner = Options([(corner.replace("-", " ").capitalize(), corner) for corner in _CORNERS])
        self.mains = Options([("50 and 60 Hz", []), ("50 Hz", [50]), ("60 Hz", [60])])
        self.pictures = PathField("none: drawings stand in")
        self.sessions = PathField("the folder for all sessions")
        self.others = QPlainTextEdit()
        self.others.setPlaceholderText("one to a line, such as\ntrigger.port = COM3")
        self.others.setTabChangesFocus(True)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(18, 16, 18, 12)
        layout.setSpacing(28)
        layout.addLayout(self._screen_form(), 2)
        layout.addLayout(self._files_form(), 3)
        for signal in (
            *(box.activated for box in (self.screen_number, self.corner, self.mains)),
            *(field.textChanged for field in (self.width_cm, self.distance_cm, self.others)),
            *(self.pictures.edited, self.sessions.edited),
        ):
            signal.connect(self.edited)
        self.count_screens()

    def count_screens(self) -> None:
        """Offer the screens that are attached now."""
        numbers = [(f"Number {number}", number) for number in range(1, len(QApplication.screens()) + 1)]
        options = [("The other screen", 0), *numbers, ("A window, for trying out", _WINDOW)]
        self.screen_number.offer(options, "Number {} (not attached)")

    def take(self, said: Said, folder: Path) -> None:
        """Fill the fields in. All of `said` is taken, so this page comes last."""
        number = said.pop("display.screen", 0)
        self.screen_number.choose(number if said.pop("display.fullscreen", True) else _WINDOW)
        for field, key in ((self.width_cm, "display.width_cm"), (self.distance_cm, "display.distance_cm")):
            field.setText(f"{float(said.pop(key)):g}" if key in said else "")
        self.corner.choose(said.pop("photodiode.corner", _CORNERS[0]))
        mains = said.get("line.hz", [50, 60])
        known = {"50": [50], "60": [60], "[50]": [50], "[60]": [60], "[50, 60]": []}.get(toml_value(mains))
        self.mains.choose(known or [])
        if known is not None:
            said.pop("line.hz", None)
        self.pictures.line.setText(said.pop("stimulus.pictures", ""))
        self.sessions.line.setText(str(folder))
        self.others.setPlainText("\n".join(f"{key} = {toml_value(value)}" for key, value in said.items()))

    def said(self) -> Said:
        """Return what the fields say. An empty value says nothing."""
        number = self.screen_number.value
        return {
            **({"display.fullscreen": False} if number == _WINDOW else {"display.screen": number or None}),
            "display.width_cm": typed_number(self.width_cm, "display.width_cm"),
            "display.distance_cm": typed_number(self.distance_cm, "display.distance_cm"),
            "photodiode.corner": self.corner.value,
            "line.hz": self.mains.value,
            "stimulus.pictures": self.pictures.path,
        }

    def others_said(self) -> Said:
        """Return the settings that were typed as lines."""
        lines = [text.strip() for text in self.others.toPlainText().splitlines() if text.strip()]
        for text in lines:
            if "=" not in text or text.startswith(("session.tasks", "stimulus.paradigm")):
                raise InputError(
                    f"“Other settings” on page 2 cannot take {text[:60]!r}. Write each as key = value, and "
                    "choose the tasks on page 1."
                )
        return said_settings(None, lines)

    def folder(self) -> Path:
        """Return the folder for sessions."""
        if not self.sessions.path:
            raise InputError("There is no folder for the sessions. Choose one in --out.")
        return Path(self.sessions.path).expanduser().absolute()

    def show_rehearsal(self, rehearsal: bool) -> None:
        """The simulated patient looks at a window of a set size."""
        self.screen_number.setEnabled(not rehearsal)
        for field in (self.width_cm, self.distance_cm):
            field.setEnabled(not rehearsal)
            field.setPlaceholderText("not needed when simulated" if rehearsal else "measure it, in cm")

    def _screen_form(self) -> Form:
        form = Form()
        form.add(
            "Sc&reen",
            self.screen_number,
            "The screen that the participant looks at. Each shows its number when you flash the patch.",
        )
        form.add("&Width (cm)", self.width_cm, "The width of the picture on that screen, without its frame.")
        form.add(
            "&Distance (cm)", self.distance_cm, "From the participant's eyes to the middle of that screen."
        )
        form.add(
            "P&atch", self.corner, "The corner of that screen in which the photodiode sits on its patch."
        )
        form.add(
            "&Mains", self.mains, "The frequency of the hum to remove: 50 Hz in Europe, 60 in North America."
        )
        return form

    def _files_form(self) -> Form:
        form = Form()
        form.add(
            "&Pictures",
            self.pictures,
            "A folder of pictures, with a subfolder for each category, such as face.",
        )
        form.add(
            "S&essions", self.sessions, "Each session gets a new folder in this one, named by code and time."
        )
        form.add(
            "&Other settings",
            self.others,
            "Any setting that has no field, one to a line, such as trigger.port = COM3. "
            "Those of the equipment are remembered.",
        )
        return form
