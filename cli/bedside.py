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
    session_from,
    settings_from,
)

if TYPE_CHECKING:
    from collections.abc import Callable
    from threading import Event

    from ..core.session import SessionFolder
    from ..core.settings import Settings
    from ..core.wiring import Wiring
    from .supervisor import Mode

# Each paradigm at a pace, and in a window, that suit a minute's demonstration.
_DEMO = [
    "display.fullscreen=false",
    "display.size_px=[720, 450]",
    "display.width_cm=40",
    "stimulus.practice_trials=0",
]
_DEMO += ["stimulus.blocks=1", "participant=SIM1"]
_DEMO_QUICK = ["stimulus.on_ms=300", "stimulus.off_ms=[400, 500]", "epoch.start_ms=-200", "epoch.end_ms=300"]
_DEMO_QUICK += ["phase.start_ms=-300", "phase.end_ms=500"]
_DEMO_OF = {
    "octants": ["stimulus.blocks=8", "stimulus.check_arcmin=20"],
    "dartboard": [
        "stimulus.trials_per_block=480",
        "stimulus.patches=4",
        "stimulus.contrasts=[15, 95]",
        "display.width_cm=36",
    ],
    "words": [*_DEMO_QUICK, "stimulus.trials_per_block=72"],
    "faces": _DEMO_QUICK,
    "objects": [*_DEMO_QUICK, "stimulus.trials_per_block=72"],
}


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
    from .checking import print_findings, run_check
    from .recording import find_wiring
    from .terminal import start_log, stop_on_signals

    settings, stop = settings_from(config, overrides, seed), stop_on_signals()
    start_log(None, "check")
    if wiring := find_wiring(settings, lan, stop):
        findings = run_check(
            settings, wiring, out, None if no_presenter else _presenter_for(wiring), lan, duration, stop
        )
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
    from ..stimulus.plan import make_plan
    from .present import require_consent
    from .processes import qt_problem
    from .recording import find_wiring
    from .supervisor import Mode
    from .terminal import start_log, stop_on_signals

    folder = _folder_to_resume(out) if resume else None
    settings = settings_from(config, overrides, seed, folder)
    if folder is None:
        folder = session_from(out, settings)
        if folder.recordings():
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
    if wiring := find_wiring(settings, lan, stop):
        presenter = None if no_presenter else (*_presenter_for(wiring), "--accept-flashing")
        _conduct(
            folder,
            settings,
            wiring,
            Mode(lan, presenter, not headless, headless, duration),
            not no_check,
            stop,
        )


def demo(
    paradigm: Annotated[
        str, Option(metavar="P", help="octants, dartboard, words, faces or objects.")
    ] = "objects",
    overrides: Overrides = None,
    out: SessionOut = None,
    accept_flashing: Flashing = False,
    headless: Headless = False,
    duration: Duration = None,
    seed: Seed = None,
) -> None:
    """Try a whole session on the simulated patient, up to its report."""
    from ..acquisition.simulation.output import write_truth
    from ..acquisition.simulation.patient import SimulatedPatient
    from ..core.errors import suggest
    from ..core.files import make_folder
    from ..core.settings_file import changed, save_settings
    from ..stimulus.plan import make_plan
    from ..stimulus.psychopy_screen import psychopy_installed
    from .present import require_consent
    from .processes import Child, qt_problem
    from .recording import find_wiring
    from .supervisor import Mode
    from .terminal import say, start_log, stop_on_signals

    if paradigm not in _DEMO_OF:
        raise InputError(f"There is no paradigm {paradigm!r}. {suggest(paradigm, _DEMO_OF)}")
    # Named streams keep a real amplifier that is running out of the demonstration.
    streams = ["streams.amplifier=vepscope-simulated", "streams.markers=vepscope-markers"]
    settings = settings_from(paradigm, [*_DEMO, *_DEMO_OF[paradigm], *streams, *(overrides or ())], seed)
    folder = session_from(out, settings)
    folder.require_unused()
    if not headless and (problem := qt_problem()):
        say(f"No window can be opened ({problem}), so the demonstration runs in the terminal.")
        headless = True
    shown = not headless and psychopy_installed()
    if shown:
        require_consent(make_plan(settings), accept_flashing)

    make_folder(folder.path)
    settings = changed(settings, write_truth(SimulatedPatient(settings), folder.path.resolve()))
    save_settings(settings, folder.settings)
    say("Everything that follows is simulated.", "bold")
    stop = stop_on_signals()
    start_log(None, "session")
    patient = Child("simulate", "--supervised", "--config", folder.settings, "--out", folder.path)
    try:
        if wiring := find_wiring(settings, False, stop):
            mode = Mode(
                False, ("--accept-flashing",) if shown else ("--headless",), not headless, True, duration
            )
            _conduct(folder, settings, wiring, mode, True, stop, lambda: patient.end(10))
    finally:
        patient.end(10)


def _conduct(
    folder: "SessionFolder",
    settings: "Settings",
    wiring: "Wiring",
    mode: "Mode",
    checked: bool,
    stop: "Event",
    after_recording: "Callable[[], None]" = lambda: None,
) -> None:
    import logging

    from ..stimulus.plan import make_plan
    from .analyze import analyse_into
    from .checking import LISTEN_S, print_findings, run_check
    from .recording import prepare_folder
    from .supervisor import Supervisor
    from .terminal import confirm, default_signals, start_log, stop_on_signals

    findings = (
        run_check(settings, wiring, folder.path, mode.presenter, mode.lan, LISTEN_S, stop) if checked else []
    )
    print_findings(findings)
    if stop.is_set():
        return
    if failed := ", ".join(finding.topic for finding in findings if finding.grade == "fail"):
        default_signals()
        if not confirm("The check has failed. Go on all the same?"):
            raise InputError(
                f"The check has failed ({failed}). Follow its remedies, or skip it with --no-check."
            )
        stop = stop_on_signals()
    prepare_folder(folder, settings)
    start_log(folder.log, "session")
    for finding in findings:
        logging.getLogger(__name__).info("Check, %s, %s: %s", finding.topic, finding.grade, finding.text)

    supervisor = Supervisor(
        folder, 0 if mode.presenter is None else len(make_plan(settings).trials), mode, stop
    )
    supervisor.run()
    after_recording()
    default_signals()
    if supervisor.failure:
        raise supervisor.failure
    if folder.recordings():
        analyse_into(folder.recordings(), settings_from(None, None, None, folder), folder.results, folder)


def _presenter_for(wiring: "Wiring") -> tuple[str, ...]:
    """Only the simulated patient may be shown nothing."""
    from ..stimulus.psychopy_screen import psychopy_installed
    from .processes import has_display

    return (
        ("--headless",) if wiring.amplifier.simulated and not (psychopy_installed() and has_display()) else ()
    )


def _folder_to_resume(out: Path | None) -> "SessionFolder":
    from ..core.session import SessionFolder

    if out is None or not (folder := SessionFolder(out)).settings.is_file():
        raise InputError("--resume goes on with an earlier session. Name its folder with --out.")
    if folder.being_recorded():
        raise InputError(
            f"The recorder of {out} is still running. Watch it with `vepscope monitor {out}`, and stop it "
            f"there or by making the file {folder.stop_request}. Then resume."
        )
    return folder
