"""Runs the real presenter without waiting, and times the fit of its log and the refusal of another."""

import time
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import numpy as np

from vepscope.acquisition.importing.opening import open_recording
from vepscope.core.errors import InputError
from vepscope.core.settings.file import changed, load_settings
from vepscope.core.settings.schema import Settings
from vepscope.stimulus.announcer import Announcer
from vepscope.stimulus.drawing.scene import Scene
from vepscope.stimulus.plan import make_plan
from vepscope.stimulus.presenter import Presenter
from vepscope.stimulus.run_log import RunLog

SCREEN = ("display.width_cm=60", "display.distance_cm=100")


class FastScreen:
    """Takes no time for a frame, and notes when the patch is lit. Every 2000th frame is dropped."""

    size_px = (640, 400)
    synced = True

    def __init__(self, refresh_hz: float) -> None:
        self.placement: dict[str, object] = {}
        self.refresh_hz = refresh_hz
        self.lit: list[tuple[float, bool]] = []
        self._refresh = round(refresh_hz)

    def clock(self) -> float:
        return self._refresh / self.refresh_hz

    def show(self, layers: list[str]) -> float:
        self._refresh += 1 + (self._refresh % 2000 == 0)
        self.lit.append((self.clock(), "lit patch" in layers))
        return self.clock()

    def misplacement(self) -> str:
        return ""

    def pressed_keys(self) -> list[str]:
        return ["space"] * (self._refresh % 1500 == 0)


def flashes_of(
    folder: Path, settings: Settings, run: int = 1, seed: int = 0, refresh_hz: float = 60
) -> list[tuple[float, float, str, int]]:
    """Log a run in the folder, and return the start, the end, the label and the code of each flash."""
    plan = make_plan(settings, run)
    screen = FastScreen(refresh_hz)
    log = RunLog(folder, settings, screen.clock)
    announcer = Announcer(settings.trigger, plan.codes, lambda _: None, log=log)
    announcer.clock = screen.clock
    presenter = Presenter(plan, Scene(settings, plan, screen.size_px), screen, announcer, 33, run)
    presenter._pulse_code.seed(100 * run + seed)
    presenter.run(attended=False, duration_s=None, may_start=lambda: True)
    log.close()
    changes = [time_s for (_, before), (time_s, lit) in pairwise(screen.lit) if lit != before]
    labels = [trial.label for trial in (*plan.practice, *plan.trials)]
    return [(*each, plan.codes[each[2]]) for each in zip(changes[::2], changes[1::2], labels, strict=True)]


def main() -> None:
    settings = load_settings("dartboard", SCREEN)
    with TemporaryDirectory() as name:
        folder = Path(name)
        flashes = flashes_of(folder / "right", settings)
        flashes_of(folder / "wrong", settings, seed=1)
        changes_s = np.ravel([flash[:2] for flash in flashes])
        lit = np.searchsorted(changes_s, np.arange(0, int(changes_s[-1]) + 2, 1 / 512)) % 2
        noise = np.random.default_rng(0).normal(0, 10, (2, len(lit)))
        signals = {"G1": noise[0], "DC1": noise[1] + 900 * lit}
        edfio.Edf([edfio.EdfSignal(each, 512, label=label) for label, each in signals.items()]).write(
            folder / "export.edf"
        )
        for log in ("right", "wrong"):
            started = time.process_time()
            try:
                with open_recording(
                    folder / "export.edf",
                    changed(settings, {"events.log": str(folder / log / "presented.tsv")}),
                ):
                    outcome = "aligned"
            except InputError:
                outcome = "refused"
            taken_s = time.process_time() - started
            print(f"The {log} log of {len(flashes)} trials is {outcome} in {taken_s:.1f} s")


if __name__ == "__main__":
    main()
