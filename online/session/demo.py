"""The demonstration: a short session with the simulated patient."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...acquisition.simulation.output import write_truth
from ...acquisition.simulation.patient import SimulatedPatient
from ...core.errors import InputError, suggest
from ...core.files import make_folder
from ...core.session_folder import SessionFolder
from ...core.settings.file import SURVEY
from ...core.settings.tasks import Programme
from ...core.system.rehearsal_clock import hastened
from .child_process import ChildProcess
from .preparing import prepare_tasks

UNWATCHED_SPEED = 5
"""How much faster than real time a demonstration runs when it has no window."""

# Each paradigm at a pace, and in a window, that suit a minute's demonstration.
_COMMON = [
    "display.fullscreen=false",
    "display.size_px=[720, 450]",
    "display.width_cm=40",
    "participant=SIM1",
    # Named streams keep a real amplifier that is running out of the demonstration.
    "streams.amplifier=vepscope-simulated",
    "streams.markers=vepscope-markers",
]
_SHORT = ["stimulus.practice_trials=0", "stimulus.blocks=1"]
_QUICK = [
    "stimulus.on_ms=300",
    "stimulus.off_ms=[400, 500]",
    "epoch.start_ms=-200",
    "epoch.end_ms=300",
    "phase.start_ms=-300",
    "phase.end_ms=500",
]
_OF_PARADIGM = {
    "octants": ["stimulus.blocks=8", "stimulus.check_arcmin=20"],
    "dartboard": [
        "stimulus.trials_per_block=480",
        "stimulus.patches=4",
        "stimulus.contrasts=[15, 95]",
        "display.width_cm=36",
    ],
    "words": [*_QUICK, "stimulus.trials_per_block=72"],
    "faces": _QUICK,
    "objects": [*_QUICK, "stimulus.trials_per_block=72", 'analysis.methods=["references", "phase"]'],
    "reversal": ["stimulus.trials_per_block=30", "stimulus.rest_s=0", "simulation.left_eye_delay_ms=28"],
    "tagging": [],
    "table": [],
    SURVEY: ["display.width_cm=36", "display.size_px=[720, 640]", "simulation.rate_hz=1000"],
    "multifocal": [
        "stimulus.trials_per_block=1000",
        "simulation.noise_uv=10",
        "simulation.spikes_per_min=0",
        "display.width_cm=36",
        "display.size_px=[720, 640]",
    ],
}


def demo_overrides(paradigm: str) -> list[str]:
    """Return the settings that turn a preset into its demonstration, as `key=value`."""
    if paradigm not in _OF_PARADIGM:
        raise InputError(f"There is no paradigm {paradigm!r}. {suggest(paradigm, _OF_PARADIGM)}")
    return [*_COMMON, *([] if paradigm == SURVEY else _SHORT), *_OF_PARADIGM[paradigm]]


def prepare_demo(folder: SessionFolder, programme: Programme) -> Programme:
    """Write the patient's truth, electrodes and settings, and return the programme that takes them up."""
    make_folder(folder.path)
    files = write_truth(SimulatedPatient(programme.first), folder.path.resolve())
    programme = Programme.of(programme.said | files)
    prepare_tasks(folder, programme)
    return programme


@contextmanager
def simulated_amplifier(folder: SessionFolder, speed: float) -> Iterator[None]:
    """Publish the patient of a prepared folder for as long as the block lasts, with time at this speed."""
    with hastened(speed):
        settings = folder.latest_task().settings
        patient = ChildProcess("simulate", "--supervised", "--config", settings, "--out", folder.path)
        try:
            yield
        finally:
            patient.end(10)
