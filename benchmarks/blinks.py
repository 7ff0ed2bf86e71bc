"""The trials that blinks and key presses cost the fast presets, on the simulated patient: `blinks.py`."""

import numpy as np
from survey_runs import SimulatedRun

from vepscope.core.settings.file import load_settings
from vepscope.stimulus.plan import BREAK_S, make_plan

REACTION_S = 0.45
SMALL = (
    "simulation.sensors=ecog",
    "simulation.grid_rows=1",
    "simulation.grid_columns=2",
    "simulation.strips=0",
)
QUICK = ("simulation.rate_hz=300", "onset.enabled=false", "gamma.enabled=false", "phase.enabled=false")
BLOCKS = {"dartboard": 4, "tagging": 6}  # multifocal has the dartboard's pace, and leaves out no key press


def main() -> None:
    for preset, blocks in BLOCKS.items():
        settings = load_settings(preset, [*SMALL, *QUICK, f"stimulus.blocks={blocks}"])
        plan = make_plan(settings)
        run = SimulatedRun(settings, plan)
        seconds = max(run.seconds())
        blinked = np.array([event.status == "blink" for event in run.final_results().events])

        onsets_s = BREAK_S + plan.onsets_s()[:-1]
        dims = np.diff([0, *(trial.dim for trial in plan.trials)]) == 1
        pressed = (
            np.abs(onsets_s[:, None] - onsets_s[dims] - REACTION_S) <= settings.events.press_ms / 1e3
        ).any(axis=1)
        per_min = 60 * len(run.patient.truth()["blinks_s"]) / seconds
        print(
            f"{preset}: {per_min:.0f} blinks a minute. Of {len(blinked)} trials, {blinked.mean():.1%} have a "
            f"blink, {pressed.mean():.1%} a key press, and {(blinked | pressed).mean():.1%} either."
        )


if __name__ == "__main__":
    main()
