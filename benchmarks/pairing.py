"""How often a trial is paired wrongly at the dartboard's pace, with 5% of pulses missing and 5% spurious."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from vepscope.acquisition.simulation.output import write_recording
from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.core.settings.file import load_settings
from vepscope.online.reading.driver import EngineDriver
from vepscope.stimulus.plan import make_plan

SETTINGS = {"simulation.sensors": "ecog", "simulation.rate_hz": 2000, "simulation.grid_rows": 1}
SETTINGS |= {"simulation.grid_columns": 2, "simulation.strips": 0, "phase.enabled": False}
SETTINGS |= {"simulation.missing_pulses": 0.05, "simulation.spurious_pulses": 0.05}
SETTINGS |= {
    "stimulus.blocks": 1,
    "stimulus.trials_per_block": 500,
    "band.low_hz": 0,
    "band.high_hz": 0,
    "band.detrend": False,
}


def timing_errors_ms(lag_ms: float, jitter_ms: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each trial's error, NaN where it was not paired, and whether its pulse was there."""
    values = SETTINGS | {"simulation.lag_ms": lag_ms, "simulation.lag_jitter_ms": jitter_ms, "seed": seed}
    settings = load_settings("dartboard", values=values)
    patient = SimulatedPatient(settings)
    with TemporaryDirectory() as folder, EngineDriver(settings) as driver:
        write_recording(patient, make_plan(settings), path := Path(folder, "simulated.xdf"))
        driver.add(path)
        driver.advance(np.inf, ended=True)
        events, stimuli = driver.results().events, patient.truth()["stimuli"]
    errors = [
        np.nan if event.lag_ms is None else 1e3 * abs(event.position / patient.rate_hz - shown["light_s"])
        for event, shown in zip(events, stimuli, strict=True)
    ]
    return np.array(errors), np.array([shown["pulse"] for shown in stimuli])


def main() -> None:
    for name, jitter_ms in (
        ("steady lags of 20 to 60 ms, ±2", 2),
        ("each trial anywhere in 20 to 60 ms", 20),
    ):
        lags_ms = np.linspace(20, 60, 20) if jitter_ms == 2 else np.full(20, 40)
        runs = [timing_errors_ms(lag_ms, jitter_ms, seed) for seed, lag_ms in enumerate(lags_ms.tolist())]
        errors, pulses = np.concatenate([run[0] for run in runs]), np.concatenate([run[1] for run in runs])
        wrong, paired = errors > 0.5, np.isfinite(errors)
        print(
            f"{name}: {paired.mean():.1%} of {len(errors)} trials paired; {wrong.sum()} off by over 0.5 ms, "
            f"of which {(wrong & ~pulses).sum()} had lost their own pulse; worst {np.nanmax(errors):.2f} ms"
        )


if __name__ == "__main__":
    main()
