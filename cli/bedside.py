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
    with_seed,
)

if TYPE_CHECKING:
    from ..core.session_folder import SessionFolder
    from ..core.settings.tasks import Programme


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

    programme = _programme(config, overrides, seed)
    settings = programme.first
    stop = stop_on_signals(hangup=True)
    start_log(None, "check")
    wiring = find_wiring(settings, lan, stop, say, programme.later)
    if wiring is None:
        return
    presenter = None if no_presenter else presenter_arguments(wiring, psychopy_installed=psychopy_installed())
    with checking():
        findings = run_check(settings, wiring, out, presenter, lan, duration, stop, programme.later)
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
    from ..stimulus.psychopy_screen import psychopy_installed
    from .live_messages import session_dialogue
    from .terminal import say, start_log, stop_on_signals

    earlier = folder_to_resume(out) if resume else None
    programme = _programme(config, overrides, seed, earlier)
    folder = earlier or new_session_folder(out, programme.first.participant)
    if not resume and folder.latest_task().recordings():
        raise InputError(
            f"{folder.path} holds a session already. Choose another --out, or go on with it by --resume."
        )
    if not no_presenter and (headless or not resume):  # a resumed session's monitor asks before such a task
        programme, accept_flashing = _consented(programme, accept_flashing)
    if not headless and (problem := qt_problem()):
        raise InputError(
            f"The monitor window cannot be opened: {problem}. Use a desktop, or pass --headless."
        )

    stop = stop_on_signals()
    start_log(None, "session")
    wiring = find_wiring(programme.first, lan, stop, say, programme.later)
    if wiring is None:
        return
    presenter = (*presenter_arguments(wiring, psychopy_installed=psychopy_installed()), "--accept-flashing")
    presenter += () if headless else ("--beside-monitor",)
    mode = SessionMode(
        lan,
        None if no_presenter else presenter,
        window=not headless,
        automatic=headless,
        duration_s=duration,
        may_flash=accept_flashing,
    )
    done = conduct_session(folder, programme, wiring, mode, stop, session_dialogue(stop), check=not no_check)
    _report(folder, done)


def demo(
    paradigm: Annotated[
        str,
        Option(
            metavar="P",
            help="octants, dartboard, words, faces, objects, reversal, tagging, multifocal, table or survey.",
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
    from ..stimulus.psychopy_screen import psychopy_installed
    from .live_messages import session_dialogue
    from .terminal import say, start_log, stop_on_signals

    programme = _programme(paradigm, [*demo_overrides(paradigm), *(overrides or ())], seed)
    folder = new_session_folder(out, programme.first.participant)
    folder.require_unused()
    if not headless and (problem := qt_problem()):
        say(f"No window can be opened ({problem}), so the demonstration runs in the terminal.")
        headless = True
    shown = not headless and psychopy_installed()
    programme, accept_flashing = _consented(programme, accept_flashing or not shown)

    programme = prepare_demo(folder, programme)
    say("Everything that follows is simulated.", "bold")
    speed = UNWATCHED_SPEED if headless and duration is None else 1
    if speed > 1:
        say(f"As there is nothing to watch, its time runs {speed} times as fast.")
    stop = stop_on_signals()
    start_log(None, "session")
    presenter = ("--accept-flashing", "--beside-monitor") if shown else ("--headless",)
    mode = SessionMode(
        False, presenter, window=not headless, automatic=True, duration_s=duration, may_flash=accept_flashing
    )
    with simulated_amplifier(folder, speed):
        wiring = find_wiring(programme.first, False, stop, say, programme.later)
        if wiring is None:
            return
        done = conduct_session(folder, programme, wiring, mode, stop, session_dialogue(stop), check=True)
    _report(folder, done)


def _programme(
    config: str | None, overrides: list[str] | None, seed: int | None, earlier: "SessionFolder | None" = None
) -> "Programme":
    from ..core.settings.file import said_settings
    from ..core.settings.tasks import Programme

    if earlier and not config:
        return Programme.stored(earlier, with_seed(overrides, seed))
    programme = Programme.of(said_settings(config, with_seed(overrides, seed)))
    if earlier and (earlier.tasks() or programme.later):
        raise InputError(
            "Several tasks are resumed with their own settings. Leave out --config, or use --set."
        )
    return programme


def _consented(programme: "Programme", accepted: bool) -> tuple["Programme", bool]:
    """Ask once about flashing. Return the tasks that are left, and whether any may flash."""
    from ..stimulus.plan import make_plan
    from .present import PASS_THE_FLAG, consents
    from .terminal import confirm

    if accepted:
        return programme, True
    risks = {name: make_plan(settings).flash_risk for name, settings in programme.tasks.items()}
    calm = [name for name, risk in risks.items() if not risk]
    if len(calm) == len(risks):
        return programme, False
    subjects = {name: f"The task {name}" if programme.later else "This protocol" for name in risks}
    warning = " ".join(f"{subjects[name]} {risk}" for name, risk in risks.items() if risk)
    if consents(warning):
        return programme, True
    if calm and confirm(f"Run only {' and '.join(calm)}?"):
        return programme.only(calm), False
    without = " To leave those out, list the others in session.tasks." if calm else ""
    raise InputError(f"{warning} {PASS_THE_FLAG}{without}")


def _report(session: "SessionFolder", done: list[str] | None) -> None:
    """Analyse what the monitor has not. `done` names the tasks that it has, and is None if none is wanted."""
    from .analyze import analyse_into, analyse_tasks
    from .terminal import default_signals

    if done is None:
        return
    default_signals()
    if session.tasks():
        analyse_tasks(session, done)
    elif not done:
        analyse_into(session.recordings(), settings_from(None, None, None, session), session.results, session)
