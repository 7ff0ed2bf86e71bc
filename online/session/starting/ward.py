"""What is remembered from one participant to the next."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....core.errors import InputError
from ....core.files import make_folder, newest, read_text, write_text
from ....core.settings.file import SURVEY, said_text
from .setup import Setup, tasks_in

_OF_THE_AMPLIFIER = ("streams.", "photodiode.channel", "photodiode.stream", "channels.unit", "channels.scale")
_OF_THE_WARD = (
    *_OF_THE_AMPLIFIER,
    *("line.", "resample.", "photodiode.", "trigger.", "display."),
    *("stimulus.pictures", "stimulus.words", "stimulus.font"),
)
_MOST_RECENT = 30


class Ward:
    """The equipment and the tasks as a settings file, and beside it the folders that were used.

    Only the keys that are listed above are kept, so nothing of a participant is.
    """

    def __init__(self, folder: Path) -> None:
        self.settings = folder / "ward.toml"
        self._places = folder / "start.json"

    def blank(self) -> Setup:
        """Return the set-up without the remembered settings."""
        places = self._read_places()
        folder = places.get("folder") or Path.home() / "vepscope-sessions"
        return Setup(Path(str(folder)), tasks=tasks_in(SURVEY), lan=places.get("lan") is True)

    def recall(self) -> Setup:
        """Return the set-up of the last session. Raises InputError if its file is damaged."""
        if not self.settings.is_file():
            return self.blank()
        setup = self.blank().with_config(self.settings)
        return replace(setup, said=_only(setup.said, _OF_THE_WARD))

    def remember(self, setup: Setup, *, simulated: bool) -> None:
        """Keep a set-up. A `simulated` amplifier leaves the ward's own, and a rehearsal leaves everything."""
        make_folder(self.settings.parent)
        self._write_places(folder=str(setup.folder))
        if setup.rehearsal:
            return
        said = _only(setup.said, _OF_THE_WARD)
        if simulated:
            said = {key: value for key, value in said.items() if not key.startswith(_OF_THE_AMPLIFIER)}
            with suppress(InputError):
                said |= _only(self.recall().said, _OF_THE_AMPLIFIER)
        write_text(self.settings, said_text(said | {"session.tasks": setup.tasks}, self.settings.parent))
        self._write_places(lan=setup.lan)

    def opened(self) -> list[Path]:
        """Return the sessions that were chosen from other folders."""
        listed = self._read_places().get("opened")
        return [Path(str(path)) for path in listed] if isinstance(listed, list) else []

    def add_opened(self, session: Path) -> None:
        """Keep a session in the list, if the list can be written."""
        paths = dict.fromkeys(map(str, (session, *self.opened())))
        with suppress(InputError, OSError):
            make_folder(self._places.parent)
            self._write_places(opened=list(paths)[:_MOST_RECENT])

    def _read_places(self) -> dict[str, Any]:
        try:
            places = json.loads(read_text(newest(self._places)))
        except (InputError, ValueError):
            return {}
        return places if isinstance(places, dict) else {}

    def _write_places(self, **changes: object) -> None:
        write_text(self._places, json.dumps(self._read_places() | changes, indent=1))


def _only(said: dict[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in said.items() if key.startswith(keys)}
