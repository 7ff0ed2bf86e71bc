"""What comes before a recording: choosing its folder, finding the amplifier, and saving the settings."""

from collections.abc import Callable, Mapping
from pathlib import Path
from threading import Event

from ...acquisition.lsl.discovery import Discovery
from ...core.errors import InputError
from ...core.files import begins_with, make_folder, set_aside, write_text
from ...core.lsl import load_lsl
from ...core.session_folder import SessionFolder
from ...core.settings.file import said_text, save_first_settings
from ...core.settings.schema import Settings
from ...core.settings.tasks import Programme
from ...core.wiring import Wiring
from ..reading.settings_fit import check_settings_fit
from ..results.files.claim import claim_folder


def folder_to_resume(out: Path | None) -> SessionFolder:
    """Return an earlier session's folder. Raises InputError if it is none, or is still being recorded."""
    if out is None or not SessionFolder(out).settings.is_file():
        raise InputError("--resume goes on with an earlier session. Name its folder with --out.")
    folder = SessionFolder(out).root
    if folder.being_recorded():
        raise InputError(
            f"The recorder of {out} is still running. Watch it with `vepscope monitor {out}`, and stop it "
            f"there or by making the file {folder.stop_request}. Then resume."
        )
    return folder


def find_wiring(
    settings: Settings,
    lan: bool,
    stop: Event,
    say: Callable[[str], None],
    later: Mapping[str, Settings] | None = None,
) -> Wiring | None:
    """Wait for the amplifier, and refuse settings that cannot work with it, also those of `later` tasks.

    Returns None if stopped first.
    """
    load_lsl(settings.streams.peers, lan)
    say("Looking for the amplifier.")
    wiring = Discovery().wait_for_wiring(settings, stop)
    if wiring:
        check_settings_fit(settings, wiring)
        for name, own in (later or {}).items():
            try:
                check_settings_fit(own, wiring)
            except InputError as error:
                raise InputError(f"In the task {name}: {error}") from None
    return wiring


def prepare_tasks(session: SessionFolder, programme: Programme) -> SessionFolder:
    """Prepare the folder of each task, and return that of the first."""
    is_stored = not programme.said and programme.tasks.keys() <= session.tasks().keys()
    folders = session.tasks() if is_stored else {}
    if not folders and len(programme.tasks) == 1:
        if session.tasks():  # of a start that recorded nothing
            session.list_tasks([])
        prepare_folder(session, programme.first)
        return session
    if not folders:
        make_folder(session.path)
        text = said_text(programme.said, session.path)
        if not begins_with(session.settings, text.encode()):
            set_aside(session.settings)
            write_text(session.settings, text)
        session.list_tasks(list(programme.tasks))
        folders = session.tasks()
    for name, settings in programme.tasks.items():
        prepare_folder(folders[name], settings)
    return folders[next(iter(programme.tasks))]


def prepare_folder(session: SessionFolder, settings: Settings) -> None:
    """Make the session's folders, and save its settings. Call it only once the amplifier has been found."""
    make_folder(session.path)
    claim_folder(session.live)
    save_first_settings(settings, session.settings)
