"""What the operator may change during a session. Each change is checked, saved and noted."""

from datetime import datetime

from ...core.channels.layout import make_layout
from ...core.errors import InputError
from ...core.session_folder import SessionFolder
from ...core.settings.file import changed, load_settings, save_settings
from ...core.text.notes import Note, add_note, read_notes
from ..engine.montage import make_montage
from .analysis import LiveAnalysis


class Operator:
    """Carries out the operator's changes.

    Without a session, changes last only as long as the window. A refused change raises InputError.
    """

    def __init__(self, live: LiveAnalysis, session: SessionFolder | None) -> None:
        self._live = live
        self._session = session
        self.notes = read_notes(session.notes) if session else []

    def mark(self, contact: str, *, bad: bool) -> None:
        """Mark a contact as bad, or as good again."""
        channels = self._live.settings.channels
        lists = {
            key: [name for name in getattr(channels, key) if name != contact]
            for key in ("bad", "epileptic", "good")
        }
        lists["bad" if bad else "good"].append(contact)
        self._change(
            {f"channels.{key}": names for key, names in lists.items()},
            f"Marked {contact} {'bad' if bad else 'good'}.",
        )

    def set_reference(self, kind: str) -> None:
        """Change the reference, unless it is that one already."""
        if kind != self._live.settings.reference.kind:
            self._change({"reference.kind": kind}, f"Changed the reference to {kind}.")

    def note(self, text: str) -> None:
        """Save a note with the time that the recording has reached."""
        run, onset_s = self._live.state().position
        self.notes.append(note := Note(round(onset_s, 3), run, datetime.now().strftime("%H:%M:%S"), text))
        try:
            if self._session:
                add_note(self._session.notes, note)
        except OSError as error:
            raise InputError(f"The note cannot be saved: {error.strerror}. Write it down.") from None

    def _change(self, values: dict[str, object], description: str) -> None:
        settings = changed(self._live.settings, values)
        if tally := self._live.state().tally:
            make_montage(make_layout(tally.first_wiring, settings), settings.reference.kind)
        try:
            if self._session:  # from the stored settings, so that this window's own --set does not leak in
                save_settings(changed(load_settings(self._session.settings), values), self._session.settings)
        except OSError as error:
            raise InputError(f"The change cannot be saved: {error.strerror}. Free some space.") from None
        self.note(description)
        self._live.reconfigure(settings)
