"""The start window's command, its launcher, and the check that it runs."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Option, get_app_dir

from ..core.errors import InputError
from .options import Config, Lan

_AMPLIFIER_WAIT_S = 15.0


def start(config: Config = None) -> None:
    """Open the start window: set a session up, check it and run it, or open an earlier one.

    --config fills the window in from a preset or a settings file.
    """
    from ..online.session.display import qt_problem
    from .terminal import stop_on_signals

    if problem := qt_problem():
        raise InputError(
            f"The start window cannot be opened: {problem}. Use a desktop, or `vepscope session`."
        )

    from ..online.session.starting.desk import Desk
    from ..online.session.starting.ward import Ward
    from ..online.window.start.window import run_start_window
    from ..stimulus.psychopy_screen import psychopy_installed

    desk = Desk(Ward(Path(get_app_dir("vepscope"))), can_show_stimuli=psychopy_installed())
    try:
        run_start_window(desk, config, stop_on_signals())
    finally:
        desk.close()


def launch() -> None:
    """Open the start window after a double click, which gives a program no terminal to print to."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
    from .main import main

    dropped = sys.argv[1:2]  # a settings file that was dropped on the launcher
    sys.argv[1:] = ["start", *(["--config", *dropped] if dropped else [])]
    main()


def check_setup(config: Annotated[Path, Option()], out: Annotated[Path, Option()], lan: Lan = False) -> None:
    """Run the check for the start window, and print each finding as JSON. It ends with its input."""
    import json
    from dataclasses import asdict

    from ..core.settings.file import changed, said_settings
    from ..core.settings.tasks import Programme
    from ..online.session.check import LISTEN_S, run_check
    from ..online.session.child_process import follow_input
    from ..online.session.preparing import find_wiring
    from ..online.session.presenter_process import presenter_arguments
    from ..stimulus.psychopy_screen import psychopy_installed
    from .terminal import say, start_log, stop_on_signals

    stop = stop_on_signals()
    follow_input(lambda _: None, stop.set)
    start_log(None, "check")
    programme = Programme.of(said_settings(config))
    impatient = changed(programme.first, {"streams.wait_s": _AMPLIFIER_WAIT_S})
    wiring = find_wiring(impatient, lan, stop, say, programme.later)
    if wiring is None:
        return
    presenter = (*presenter_arguments(wiring, psychopy_installed=psychopy_installed()), "--beside-monitor")
    for finding in run_check(programme.first, wiring, out, presenter, lan, LISTEN_S, stop, programme.later):
        say(json.dumps(asdict(finding)))
