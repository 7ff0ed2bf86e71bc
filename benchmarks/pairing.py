"""How often a trial is paired wrongly when pulses are missing, spurious or ringing."""

from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal

from vepscope.acquisition.importing.opening import write_records
from vepscope.acquisition.simulation.output import write_recording
from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.core.presenter_streams import presenter_headers
from vepscope.core.settings.file import load_settings
from vepscope.core.streams import ChannelHeader, Chunk, make_header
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
# A high-pass filter's edge in Hz and its order, then the frequency and the damping of the ringing.
COUPLINGS = [(3, 1, 60, 0.3), (10, 1, 40, 0.15), (5, 2, 80, 0.5), (1, 1, 15, 0.15), (8, 2, 25, 0.08)]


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


def ringing_errors_ms(
    rate_hz: int, pulse_s: float, coupling: tuple[float, int, float, float], seed: int, missing: float = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the same for 100 pulses of an AC-coupled photodiode, a quarter of which come a frame late.

    The errors count from their median, since the filters delay every edge alike.
    """
    rng = np.random.default_rng(seed)
    markers_s = 2 + np.cumsum(rng.uniform(0.7, 1, 100))
    lags_s = 0.04 + (rng.random(100) < 0.25) / 60 + rng.normal(0, 0.0005, 100)
    had_pulse = rng.random(100) >= missing
    fine_hz = 8 * rate_hz
    light = np.zeros(round((markers_s[-1] + 2) * fine_hz))
    for start_s in (markers_s + lags_s)[had_pulse]:
        light[round(start_s * fine_hz) : round((start_s + pulse_s) * fine_hz)] = 1000
    high_pass_hz, order, ring_hz, damping = coupling
    light = signal.sosfilt(signal.butter(order, high_pass_hz, "high", fs=fine_hz, output="sos"), light)
    turn = 2 * np.pi * ring_hz
    light = signal.lfilter(*signal.bilinear([turn**2], [1, 2 * damping * turn, turn**2], fine_hz), light)[::8]

    header = make_header(
        1, "amp", "EEG", rate_hz, "float32", [ChannelHeader("Oz"), ChannelHeader("photodiode")]
    )
    values = rng.normal(0, 3, (len(light), 2)) + np.outer(light, [0, 1])
    markers = presenter_headers()[0]
    records = [header, Chunk(1, np.arange(len(light)) / rate_hz, values)]
    records += [markers, Chunk(markers.id, markers_s, np.full((100, 1), "flash", object))]
    settings = load_settings(values={"gamma.enabled": False, "phase.enabled": False})
    with TemporaryDirectory() as folder, EngineDriver(settings) as driver:
        write_records(records, path := Path(folder, "ringing.xdf"))
        driver.add(path)
        driver.advance(np.inf, ended=True)
        errors_ms = np.array([event.lag_ms or np.nan for event in driver.results().events]) - 1e3 * lags_s
    assert 0 < np.nanmedian(errors_ms) < 17, "an echo was taken for the light"
    return np.abs(errors_ms - np.nanmedian(errors_ms)), had_pulse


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
    runs = [
        ringing_errors_ms(rate_hz, pulse_s, coupling, seed, missing=0.05)
        for seed, (rate_hz, pulse_s, coupling) in enumerate(
            product((250, 1000), (0.017, 0.1, 0.25), COUPLINGS)
        )
    ]
    errors, pulses = np.concatenate([run[0] for run in runs]), np.concatenate([run[1] for run in runs])
    print(
        f"AC-coupled: {np.isfinite(errors[pulses]).mean():.1%} of {pulses.sum()} pulses kept; "
        f"{(errors > 3).sum()} off by over 3 ms; {np.isfinite(errors[~pulses]).sum()} paired without a pulse"
    )


if __name__ == "__main__":
    main()
