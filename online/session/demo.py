"""The demonstration: a short session with the simulated patient."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...acquisition.simulation.output import write_truth
from ...acquisition.simulation.patient import SimulatedPatient
from ...core.errors import InputError, suggest
from ...core.files import make_folder
from ...core.session_folder import SessionFolder
from ...core.settings.file import changed, save_first_settings
from ...core.settings.schema import Settings
from ...core.system.rehearsal_clock import hastened
from .child_process import ChildProcess

UNWATCHED_SPEED = 5
"""How much faster than real time a demonstration runs when it has no window."""

# Each paradigm at a pace, and in a window, that suit a minute's demonstration.
_COMMON = [
    "display.fullscreen=false",
    "display.size_px=[720, 450]",
    "display.width_cm=40",
    "stimulus.practice_trials=0",
    "stimulus.blocks=1",
    "participant=SIM1",
    # Named streams keep a real amplifier that is running out of the demonstration.
    "streams.amplifier=vepscope-simulated",
    "streams.markers=vepscope-markers",
]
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
    return [*_COMMON, *_OF_PARADIGM[paradigm]]


def prepare_demo(folder: SessionFolder, settings: Settings) -> Settings:
    """Write the patient's truth and electrodes, and return the saved settings that take them up."""
    make_folder(folder.path)
    settings = changed(settings, write_truth(SimulatedPatient(settings), folder.path.resolve()))
    save_first_settings(settings, folder.settings)
    return settings


@contextmanager
def simulated_amplifier(folder: SessionFolder, speed: float) -> Iterator[None]:
    """Publish the patient of a prepared folder for as long as the block lasts, with time at this speed."""
    with hastened(speed):
        patient = ChildProcess("simulate", "--supervised", "--config", folder.settings, "--out", folder.path)
        try:
            yield
        finally:
            patient.end(10)
