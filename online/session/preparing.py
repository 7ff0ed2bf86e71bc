"""What comes before a recording: choosing its folder, finding the amplifier, and saving the settings."""

from collections.abc import Callable
from pathlib import Path
from threading import Event

from ...acquisition.lsl.discovery import Discovery
from ...core.errors import InputError
from ...core.files import make_folder
from ...core.lsl import load_lsl
from ...core.session_folder import SessionFolder
from ...core.settings.file import save_first_settings
from ...core.settings.schema import Settings
from ...core.wiring import Wiring
from ..reading.settings_fit import check_settings_fit
from ..results.files.claim import claim_folder


def folder_to_resume(out: Path | None) -> SessionFolder:
    """Return an earlier session's folder. Raises InputError if it is none, or is still being recorded."""
    if out is None or not SessionFolder(out).settings.is_file():
        raise InputError("--resume goes on with an earlier session. Name its folder with --out.")
    folder = SessionFolder(out)
    if folder.being_recorded():
        raise InputError(
            f"The recorder of {out} is still running. Watch it with `vepscope monitor {out}`, and stop it "
            f"there or by making the file {folder.stop_request}. Then resume."
        )
    return folder


def find_wiring(settings: Settings, lan: bool, stop: Event, say: Callable[[str], None]) -> Wiring | None:
    """Wait for the amplifier, and refuse settings that cannot work with it. Return None if stopped first."""
    load_lsl(settings.streams.peers, lan)
    say("Looking for the amplifier.")
    wiring = Discovery().wait_for_wiring(settings, stop)
    if wiring:
        check_settings_fit(settings, wiring)
    return wiring


def prepare_folder(session: SessionFolder, settings: Settings) -> None:
    """Make the session's folders, and save its settings. Call it only once the amplifier has been found."""
    make_folder(session.path)
    claim_folder(session.live)
    save_first_settings(settings, session.settings)
