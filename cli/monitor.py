"""The monitor command."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from .options import (
    Config,
    Duration,
    Headless,
    Lan,
    Overrides,
    Seed,
    SessionOut,
    Supervised,
    session_from,
    settings_from,
)


def monitor(
    file: Annotated[
        Path | None, Argument(help="Follow this XDF file or session folder, and record nothing.")
    ] = None,
    out: SessionOut = None,
    config: Config = None,
    overrides: Overrides = None,
    headless: Headless = False,
    duration: Duration = None,
    seed: Seed = None,
    lan: Lan = False,
    supervised: Supervised = False,
) -> None:
    """Record the live streams and watch the responses.

    The recorder is a process of its own, so it goes on if the window dies. `vepscope monitor DIR` then
    catches up.
    """
    from ..core.errors import InputError
    from ..core.session import find_recordings
    from ..online.result_files import claim_folder
    from .processes import qt_problem
    from .recording import RecorderProcess, open_session
    from .terminal import say, start_log, stop_on_signals, warn
    from .watching import Watch

    stop = stop_on_signals()
    if not headless and not supervised and (problem := qt_problem()):
        warn(f"No window can be opened ({problem}), so progress is shown here.")
        headless = True
    if file:
        recordings, session = find_recordings(file)
        if recordings[0].suffix.lower() != ".xdf":
            raise InputError(
                f"The monitor follows XDF files. Run `vepscope replay {file}`, and then `vepscope monitor`."
            )
        settings = settings_from(config, overrides, seed, session)
        whole = session if file.is_dir() or (session and len(session.recordings()) == 1) else None
        folder = out / "live" if out else whole.live if whole else None
        if folder:
            claim_folder(folder)
        start_log(whole.log if whole else None, "monitor", echo=not supervised)
        watch = Watch(settings, whole, None if whole else recordings, folder, stop, supervised=supervised)
        watch.show(headless=headless, duration_s=duration)
    else:
        settings = settings_from(config, overrides, seed)
        session = session_from(out, settings)
        session.require_unused()
        if not open_session(session, settings, lan, stop):
            return
        start_log(session.log, "monitor")
        with RecorderProcess(session, lan, duration) as recorder:
            watch = Watch(settings, session, None, session.live, stop, recorder=recorder)
            watch.show(headless=headless, duration_s=None, close_at_end=duration is not None)
        say(f"The recording is in {session.path}. For the report, run: vepscope analyze {session.path}")
    watch.conclude()
