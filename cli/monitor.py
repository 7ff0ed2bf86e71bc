"""The monitor command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .options import (
    Config,
    Duration,
    Headless,
    Lan,
    Overrides,
    Seed,
    SessionOut,
    Supervised,
    settings_from,
)

if TYPE_CHECKING:
    from threading import Event

    from ..online.session.watch import Watch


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
    browse: Annotated[bool, Option("--browse", hidden=True)] = False,
) -> None:
    """Record the live streams and watch the responses.

    The recorder is a process of its own, so it goes on if the window dies. `vepscope monitor DIR` then
    catches up.
    """
    from ..core.session_folder import new_session_folder
    from ..online.results.files.claim import claim_folder
    from ..online.session.display import qt_problem
    from ..online.session.handover import Handover
    from ..online.session.preparing import find_wiring, prepare_folder
    from ..online.session.recorder_process import RecorderProcess
    from ..online.session.watch import Watch, files_to_follow
    from .analyze import report_from_live, show_first_findings
    from .outcome import outcome_of, print_outcome
    from .terminal import say, start_log, stop_on_signals, warn

    stop = stop_on_signals()
    if not headless and not supervised and (problem := qt_problem()):
        warn(f"No window can be opened ({problem}), so progress is shown here.")
        headless = True
    handover = Handover(stop) if supervised else None
    closes = duration is not None

    if file:
        recordings, session, whole = files_to_follow(file)
        settings = settings_from(config, overrides, seed, session)
        own = None if browse else whole
        folder = out / "live" if out else own.live if own else None
        if folder:
            claim_folder(folder)
        start_log(own.log if own else None, "monitor", echo=not supervised)
        watch = Watch(
            whole or recordings,
            settings,
            folder,
            stop,
            supervised=supervised,
            browsing=browse,
            load=lambda task: settings_from(None, overrides, seed, task),
            lan=lan,
        )
        if handover:
            handover.announce(watch, show_first_findings)
        with watch.running(duration):
            _show(watch, stop, headless=headless, closes=closes, owns_recording=supervised)
        if handover:
            handover.report(watch, report_from_live)
    else:
        settings = settings_from(config, overrides, seed)
        session = new_session_folder(out, settings.participant)
        session.require_unused()
        if not find_wiring(settings, lan, stop, say):
            return
        prepare_folder(session, settings)
        start_log(session.log, "monitor")
        with RecorderProcess(session, lan, duration) as recorder:
            watch = Watch(session, settings, session.live, stop, recorder=recorder, lan=lan)
            with watch.running(None):
                _show(watch, stop, headless=headless, closes=closes, owns_recording=True)
        say(f"The recording is in {session.path}. For the report, run: vepscope analyze {session.path}")

    with watch.live as live:
        if live.state().tally and not supervised:
            print_outcome(live.call(outcome_of).result())
    watch.raise_failure()


def _show(
    watch: "Watch",
    stop: "Event",
    *,
    headless: bool,
    closes: bool,
    owns_recording: bool,
) -> None:
    from .live_messages import print_updates

    if headless:
        print_updates(watch)
        return
    from ..online.window.main_window import run_window

    run_window(
        watch.live,
        watch.operator.session,
        watch.tend,
        stop,
        operator=watch.operator,
        show_task=watch.show_task,
        closes_at_end=closes,
        owns_recording=owns_recording,
    )
