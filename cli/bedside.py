"""The commands that run several processes: check, session and demo."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from ..core.errors import InputError
from .options import (
    Config,
    Duration,
    Flashing,
    Headless,
    Lan,
    NoPresenter,
    Overrides,
    Seed,
    SessionOut,
    settings_from,
)

if TYPE_CHECKING:
    from ..core.session_folder import SessionFolder


def check(
    config: Config = None,
    overrides: Overrides = None,
    out: Annotated[
        Path, Option(metavar="DIR", help="Where the session will be saved, for its disk space.")
    ] = Path(),
    no_presenter: NoPresenter = False,
    duration: Annotated[
        float, Option(metavar="SECONDS", min=4, help="How long to listen, with --no-presenter.")
    ] = 10,
    seed: Seed = None,
    lan: Lan = False,
) -> None:
    """Test streams, signals, screen, timing and disk beforehand.

    Each line passes, warns or fails, with its remedy. The exit status is 1 if one fails.
    """
    from ..online.session.check import run_check
    from ..online.session.preparing import find_wiring
    from ..online.session.presenter_process import presenter_arguments
    from ..stimulus.psychopy_screen import psychopy_installed
    from .live_messages import checking, print_findings
    from .terminal import say, start_log, stop_on_signals

    settings = settings_from(config, overrides, seed)
    stop = stop_on_signals(hangup=True)
    start_log(None, "check")
    wiring = find_wiring(settings, lan, stop, say)
    if wiring is None:
        return
    presenter = None if no_presenter else presenter_arguments(wiring, psychopy_installed=psychopy_installed())
    with checking():
        findings = run_check(settings, wiring, out, presenter, lan, duration, stop)
    print_findings(findings)
    if not findings or any(finding.grade == "fail" for finding in findings):
        raise Exit(1)


def session(
    config: Config = None,
    overrides: Overrides = None,
    out: SessionOut = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on with the session in --out, where its plan stopped.")
    ] = False,
    no_check: Annotated[bool, Option("--no-check", help="Skip the check.")] = False,
    no_presenter: NoPresenter = False,
    accept_flashing: Flashing = False,
    headless: Annotated[
        bool, Option("--headless", help="No monitor window: show one run at once, then end.")
    ] = False,
    duration: Duration = None,
    seed: Seed = None,
    lan: Lan = False,
) -> None:
    """Run the bedside session: check, record, watch, present, report."""
    from ..core.session_folder import new_session_folder
    from ..online.session.conduct import conduct_session
    from ..online.session.display import qt_problem
    from ..online.session.preparing import find_wiring, folder_to_resume
    from ..online.session.presenter_process import presenter_arguments
    from ..online.session.supervisor import SessionMode
    from ..stimulus.plan import make_plan
    from ..stimulus.psychopy_screen import psychopy_installed
    from .live_messages import session_dialogue
    from .present import require_consent
    from .terminal import say, start_log, stop_on_signals

    earlier = folder_to_resume(out) if resume else None
    settings = settings_from(config, overrides, seed, earlier)
    folder = earlier or new_session_folder(out, settings.participant)
    if not resume and folder.recordings():
        raise InputError(
            f"{folder.path} holds a session already. Choose another --out, or go on with it by --resume."
        )
    if not no_presenter:
        require_consent(make_plan(settings), accept_flashing)
    if not headless and (problem := qt_problem()):
        raise InputError(
            f"The monitor window cannot be opened: {problem}. Use a desktop, or pass --headless."
        )

    stop = stop_on_signals()
    start_log(None, "session")
    wiring = find_wiring(settings, lan, stop, say)
    if wiring is None:
        return
    presenter = (*presenter_arguments(wiring, psychopy_installed=psychopy_installed()), "--accept-flashing")
    presenter += () if headless else ("--beside-monitor",)
    mode = SessionMode(
        lan, None if no_presenter else presenter, window=not headless, automatic=headless, duration_s=duration
    )
    if conduct_session(folder, settings, wiring, mode, stop, session_dialogue(stop), check=not no_check):
        _report(folder)


def demo(
    paradigm: Annotated[
        str,
        Option(
            metavar="P",
            help="octants, dartboard, words, faces, objects, reversal, tagging, multifocal or table.",
        ),
    ] = "objects",
    overrides: Overrides = None,
    out: SessionOut = None,
    accept_flashing: Flashing = False,
    headless: Headless = False,
    duration: Duration = None,
    seed: Seed = None,
) -> None:
    """Try a whole session on the simulated patient, up to its report."""
    from ..core.session_folder import new_session_folder
    from ..online.session.conduct import conduct_session
    from ..online.session.demo import UNWATCHED_SPEED, demo_overrides, prepare_demo, simulated_amplifier
    from ..online.session.display import qt_problem
    from ..online.session.preparing import find_wiring
    from ..online.session.supervisor import SessionMode
    from ..stimulus.plan import make_plan
    from ..stimulus.psychopy_screen import psychopy_installed
    from .live_messages import session_dialogue
    from .present import require_consent
    from .terminal import say, start_log, stop_on_signals

    settings = settings_from(paradigm, [*demo_overrides(paradigm), *(overrides or ())], seed)
    folder = new_session_folder(out, settings.participant)
    folder.require_unused()
    if not headless and (problem := qt_problem()):
        say(f"No window can be opened ({problem}), so the demonstration runs in the terminal.")
        headless = True
    shown = not headless and psychopy_installed()
    if shown:
        require_consent(make_plan(settings), accept_flashing)

    settings = prepare_demo(folder, settings)
    say("Everything that follows is simulated.", "bold")
    speed = UNWATCHED_SPEED if headless and duration is None else 1
    if speed > 1:
        say(f"As there is nothing to watch, its time runs {speed} times as fast.")
    stop = stop_on_signals()
    start_log(None, "session")
    presenter = ("--accept-flashing", "--beside-monitor") if shown else ("--headless",)
    mode = SessionMode(False, presenter, window=not headless, automatic=True, duration_s=duration)
    with simulated_amplifier(folder, speed):
        wiring = find_wiring(settings, False, stop, say)
        if wiring is None:
            return
        recorded = conduct_session(folder, settings, wiring, mode, stop, session_dialogue(stop), check=True)
    if recorded:
        _report(folder)


def _report(folder: "SessionFolder") -> None:
    from .analyze import analyse_into
    from .terminal import default_signals

    default_signals()
    analyse_into(folder.recordings(), settings_from(None, None, None, folder), folder.results, folder)
