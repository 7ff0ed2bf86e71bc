"""The simulated patient as the start window's amplifier."""

from dataclasses import replace
from pathlib import Path

from ....acquisition.simulation.output import write_truth
from ....acquisition.simulation.patient import SimulatedPatient
from ....core.files import make_folder
from ....core.presenter_streams import OUR_MARKERS
from ....core.settings.file import changed, save_settings
from ....core.settings.schema import Settings
from ..child_process import ChildProcess
from .setup import Setup

SIMULATED_STREAM = "vepscope-simulated"
SIMULATED_CODE = "SIM1"

_OF_REAL_EQUIPMENT = ("streams.", "trigger.", "display.", "channels.", "brain.")
_ON_ONE_SCREEN = {
    "display.fullscreen": False,
    "display.size_px": [720, 640],
    "display.width_cm": 36,
    "display.distance_cm": 60,
    # Named streams keep a real amplifier that is running out of the rehearsal.
    "streams.amplifier": SIMULATED_STREAM,
    "streams.markers": OUR_MARKERS,
}


def rehearsed(setup: Setup) -> Setup:
    """Return a set-up for the simulated patient, with the stimuli in a window."""
    kept = {
        key: value
        for key, value in setup.said.items()
        if key == "channels.bad" or not key.startswith(_OF_REAL_EQUIPMENT)
    }
    said = {"participant": SIMULATED_CODE, "simulation.rate_hz": 1000} | kept | _ON_ONE_SCREEN
    return replace(setup, said=said, lan=False, rehearsal=True)


class Rehearsal:
    """Keeps one simulated patient on LSL. Its calls take seconds."""

    def __init__(self, scratch: Path) -> None:
        self._file = scratch / "patient.toml"
        self._child: ChildProcess | None = None
        self._state: tuple[Settings, Path | None] | None = None

    def take_up(self, setup: Setup, folder: Path) -> Setup:
        """Publish the first task's patient, with its truth in a folder, and return the set-up for it."""
        make_folder(folder)
        settings = setup.settings_for(setup.tasks[0]) if setup.tasks else Settings()
        settings = changed(settings, {"participant": "", "photodiode.channel": "", "channels.bad": []})
        truth = write_truth(SimulatedPatient(settings), folder)
        self.publish(settings, folder)
        return replace(setup, said=setup.said | truth)

    def publish(self, settings: Settings, folder: Path | None) -> None:
        """Publish a patient, unless the same one is there already."""
        if self._state == (settings, folder) and self._child and self._child.running:
            return
        self.end()
        save_settings(settings, self._file)
        out = ("--out", folder) if folder else ()
        self._child = ChildProcess("simulate", "--supervised", "--config", self._file, *out)
        self._state = (settings, folder)

    @property
    def running(self) -> bool:
        """Whether a patient is being published."""
        return self._child is not None

    def end(self) -> None:
        """Take the patient away."""
        if self._child:
            self._child.end(10)
        self._child = None
