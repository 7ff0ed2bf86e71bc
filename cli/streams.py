"""The commands that receive or send streams: record, replay and simulate."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import (
    Config,
    Duration,
    Lan,
    Overrides,
    Owner,
    Seed,
    SessionOut,
    Supervised,
    positive,
    settings_from,
)


def record(
    out: SessionOut = None,
    config: Config = None,
    overrides: Overrides = None,
    duration: Duration = None,
    seed: Seed = None,
    lan: Lan = False,
    supervised: Supervised = False,
    owner: Owner = "",
) -> None:
    """Record the LSL streams, and nothing else.

    Ends on Ctrl-C, after --duration, when a replay ends, or when a file named STOP appears in the folder.
    """
    from ..acquisition.lsl.discovery import Discovery
    from ..acquisition.lsl.recorder import Recorder, prepare_to_record
    from ..core.files import remove
    from ..core.lsl import load_lsl
    from ..core.session_folder import new_session_folder
    from ..online.session.recorder_process import record_apart
    from .terminal import say, start_log, status_line, stop_on_signals, warn

    settings = settings_from(config, overrides, seed)
    stop = stop_on_signals()
    session = new_session_folder(out, settings.participant)
    start_log(session.log if supervised else None, "recorder", echo=not supervised)
    if not supervised:
        session.require_unused()
    load_lsl(settings.streams.peers, lan)
    discovery = Discovery()
    if not supervised:  # a supervisor has done this, and a recorder that it starts again must not delay
        say("Looking for the amplifier.")
        if not prepare_to_record(discovery, session, settings, stop):
            return
        start_log(session.log, "recorder")
        if sys.platform == "win32":  # where closing a console ends its processes, whatever they ask
            say(f"Recording into {session.path}. Ctrl-C stops.")
            record_apart(session, lan, duration, stop, warn)
            say(f"The recording is in {session.path}.")
            return

    recorder = Recorder(discovery, session, settings, owner)

    def counts() -> str:
        return ", ".join(f"{each.count:,} of {each.header.name}" for each in recorder.streams) or "nothing"

    with status_line() as show:
        recorder.record(
            stop, duration, lambda: None if supervised else show(f"Recording: {counts()}. Ctrl-C stops.")
        )
    remove(session.stop_request)
    if not supervised:  # whose output may be a pipe to a process that has died
        say(f"Recorded {counts()} in {recorder.path}.")


def replay(
    file: Annotated[
        Path, Argument(help="A recording, or a session folder for its first run.", show_default=False)
    ],
    speed: Annotated[
        float, Option(metavar="X", help="How many times faster than real time.", callback=positive)
    ] = 1,
    config: Config = None,
    overrides: Overrides = None,
    duration: Duration = None,
    lan: Lan = False,
) -> None:
    """Publish a recording as LSL streams.

    Waits for a consumer, keeps the recording's own timing and metadata at any speed, and ends with the file.
    """
    from ..acquisition.importing.opening import open_recording
    from ..acquisition.lsl.outlet import publish
    from ..acquisition.lsl.replay import replay_sources
    from ..core.lsl import load_lsl
    from ..core.session_folder import find_recordings
    from .terminal import say, start_log, status_line, stop_on_signals, warn

    settings = settings_from(config, overrides)
    stop = stop_on_signals(hangup=True)
    start_log(None, "replay")
    path = find_recordings(file)[0][0]
    with open_recording(path, settings) as opened:
        sources, damage = replay_sources(opened.xdf)
        for text in (*opened.warnings, *damage):
            warn(text)
        load_lsl(settings.streams.peers, lan)
        say(
            f"Replaying {path.name} once something listens:"
            + "".join(f"\n  {each.header}" for each in sources)
        )
        with status_line() as show:
            publish(sources, speed, stop, duration, lambda share: show(f"Replayed {share:.0%}."))
    say("The replay has ended.")


def simulate(
    file: Annotated[
        Path | None, Argument(help="Write this XDF file, faster than real time, and publish nothing.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where a live patient writes its truth and electrodes.")
    ] = None,
    config: Config = None,
    overrides: Overrides = None,
    duration: Duration = None,
    seed: Seed = None,
    lan: Lan = False,
    supervised: Supervised = False,
) -> None:
    """Publish the simulated patient, or write it to a file.

    Live, it is an LSL amplifier that responds to markers, such as those of `vepscope present`. With FILE it
    is shown the paradigm of --config (objects by default), and its truth and electrodes are written beside
    FILE.
    """
    from ..acquisition.simulation.output import publish_patient, write_recording, write_truth
    from ..acquisition.simulation.patient import SimulatedPatient
    from ..core.files import make_folder
    from ..core.lsl import load_lsl
    from ..core.settings.paths import PATH_KEYS
    from ..online.session.child_process import follow_input
    from ..stimulus.plan import make_plan
    from .terminal import say, start_log, status_line, stop_on_signals

    settings = settings_from(config, overrides, seed)
    if file:
        if not settings.stimulus.paradigm:
            settings = settings_from(config, [*(overrides or ()), "stimulus.paradigm=objects"], seed)
        patient = SimulatedPatient(settings)
        plan = make_plan(settings)
        make_folder(file.parent)
        with status_line() as show:
            write_recording(
                patient, plan, file, duration, lambda share: show(f"Simulated {share:.0%}."), with_keys=True
            )
        options = " ".join(
            f"--set {key}={file.with_name(Path(str(value)).name) if key in PATH_KEYS else value}"
            for key, value in write_truth(patient, file.parent, f"{file.stem}-").items()
        )
        say(
            f"Wrote the simulated {file}, and its truth in {file.stem}-truth.json. Analyse it with: {options}"
        )
        return

    patient = SimulatedPatient(settings)
    stop = stop_on_signals(hangup=True)
    start_log(None, "simulator")
    load_lsl(settings.streams.peers, lan)
    if supervised:
        follow_input(lambda _: None, stop.set)
    if out:
        make_folder(out)
        write_truth(patient, out)
    say(f"Publishing the simulated {patient.header}. Ctrl-C stops.")
    publish_patient(patient, settings.streams, stop, duration)
    if out:
        write_truth(patient, out)
