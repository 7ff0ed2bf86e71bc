"""How soon the warning of a lapse comes, and how often it comes while the participant attends.

python benchmarks/attention.py [real] [patient] [planted] [cost]
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from planted import DATA, RATE_HZ, available, continuous_noise, response

from vepscope.acquisition.simulation.artifacts import Drift, spike
from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.core.channels.layout import make_layout
from vepscope.core.presenter_streams import presenter_headers
from vepscope.core.settings.file import load_settings
from vepscope.core.settings.schema import Settings
from vepscope.core.streams import Chunk, ClockOffset
from vepscope.core.wiring import wire
from vepscope.methods.lapses import LapseWatch, WatchedTrial
from vepscope.methods.matched_filter import cosine_basis
from vepscope.offline.analysis import analyse
from vepscope.online.engine.engine import Engine
from vepscope.online.reading.analyser import Analyser, Handling
from vepscope.online.results.attention import attention, lapse_stretches
from vepscope.online.results.snapshot import Results
from vepscope.stimulus.plan import BREAK_S, make_plan

_QUICK = ("stimulus.on_ms=300", "stimulus.off_ms=[400, 500]")
TASKS = {
    "quick objects": ("objects", *_QUICK),
    "quick words": ("words", *_QUICK),
    "tagging": ("tagging", "stimulus.blocks=4"),
    "multifocal": ("multifocal",),
    "objects": ("objects",),
    "words": ("words",),
    "faces": ("faces",),
    "reversal": ("reversal", "stimulus.blocks=4"),
    "dartboard": ("dartboard", "simulation.sensors=ecog"),
}
SESSION = ("quick objects", "quick words", "tagging", "multifocal")
IN_TIME_S = 30


def _settings(task: str, seed: int, *overrides: str) -> Settings:
    preset, *own = TASKS[task]
    cheap = ["simulation.rate_hz=500", "onset.enabled=false", "tagging.rates_hz=[]", f"seed={seed}"]
    return load_settings(preset, [*cheap, *own, *overrides])


def warned_s(task: str, seed: int, duration_s: float, *overrides: str) -> Iterator[float]:
    """Yield each second of stimuli at which the monitor would warn of the simulated patient's lapse."""
    settings = _settings(task, seed, *overrides)
    patient = SimulatedPatient(settings)
    plan = make_plan(settings)
    markers = presenter_headers()[0]
    wiring = wire(settings, patient.header, markers)
    analyser = Analyser(Engine(settings, wiring, make_layout(wiring, settings)), Handling())
    due = list(zip((BREAK_S + plan.onsets_s()).tolist(), plan.trials, strict=False))[::-1]
    for second in range(1, round(BREAK_S + duration_s) + 1):
        for header in (patient.header, markers) if second % 5 == 1 else ():
            analyser.push(ClockOffset(header.id, second - 1, 0))
        while due and due[-1][0] < second + 0.1:
            time_s, trial = due.pop()
            patient.show(trial.label, time_s)
            analyser.push(Chunk(markers.id, np.array([time_s]), np.array([[trial.label]], object)))
        analyser.push(patient.generate(round(second * patient.rate_hz) - patient.n_samples))
        if attention(analyser.results(analyser.engine.log(), {})).is_lapsing:
            yield second - BREAK_S


def delay_s(task: str, seed: int, away_s: float, *overrides: str) -> float:
    """Return how long after the first unseen stimulus the warning comes. Infinite if not within a minute."""
    onsets_s = make_plan(_settings(task, seed, *overrides)).onsets_s()
    away_s = float(onsets_s[onsets_s >= away_s][0]) - 0.01
    away = f"simulation.looks_away_s=[[{away_s}, 9999]]"
    return next(warned_s(task, seed, away_s + 60, away, *overrides), np.inf) - away_s


def is_warned(tasks: Sequence[str], seed: int, minutes: float = 10) -> bool:
    """Say whether an attentive patient is warned of, in a session that these tasks share."""
    each_s = 60 * minutes / len(tasks)
    return any(next(warned_s(task, seed, each_s, "phase.enabled=false"), 0) for task in tasks)


@dataclass(frozen=True)
class Planted:
    """A run of 16 channels, of which a few respond. Sizes are in SDs of the noise, and times in seconds."""

    noise: str = "pink"
    interval_s: float = 0.75
    size: float = 1.5
    n_responding: int = 4
    gain: Callable[[np.ndarray], np.ndarray] = np.ones_like
    """The share of the response at each time."""
    spikes_per_min: float = 0
    drift_per_s: float = 0
    goes_bad_s: float = np.inf
    """From when the first responding channel carries five times the noise, and nothing else."""
    rest_s: float = 0
    """After each minute."""

    def warned_s(self, seed: int, duration_s: float) -> list[float]:
        """Return the times of the trials at which a lapse is going on."""
        rng = np.random.default_rng(seed)
        values = continuous_noise(self.noise, duration_s + 2, 16, rng).astype(float)
        times_s = np.arange(len(values)) / RATE_HZ
        values += Drift(16, self.drift_per_s, rng).draw(times_s)
        for channel in (0, 1, 8) if self.spikes_per_min else ():
            for start_s in rng.uniform(0, duration_s, round(self.spikes_per_min * duration_s / 60)):
                values[round(start_s * RATE_HZ) :, channel][:100] += 12 * spike(times_s[:100])
        onsets_s = np.arange(1, duration_s, self.interval_s)
        onsets_s = onsets_s[onsets_s % (60 + self.rest_s) < 60]
        starts = np.round(onsets_s * RATE_HZ).astype(int)
        sizes = self.size * self.gain(onsets_s) * rng.lognormal(0, 0.25, len(starts))
        wave = response(1e3 * times_s[:125, None], rng.uniform(60, 160, self.n_responding), 50)
        for start, size in zip(starts, sizes, strict=True):
            values[start : start + 125, : self.n_responding] += size * wave
        is_bad = times_s >= self.goes_bad_s
        values[is_bad, 0] = 5 * rng.standard_normal(is_bad.sum()).cumsum() / np.sqrt(RATE_HZ / 4)

        basis = cosine_basis(np.arange(-25, 76) * 1e3 / RATE_HZ, 30)
        watch = LapseWatch()
        warned = []
        for number, (start, onset_s) in enumerate(zip(starts, onsets_s.tolist(), strict=True)):
            signal = (values[start - 25 : start + 76].T @ basis, np.ones(16, bool))
            condition = str(rng.integers(3))
            watch.add(WatchedTrial(number, onset_s, (condition,), condition, [signal]))
            warned += [onset_s] * watch.is_lapsing
        return warned


FOOLERS = {
    "steady": {},
    "weak": {"size": 0.5},
    "a third lost at once": {"gain": lambda time_s: np.where(time_s < 90, 1, 2 / 3)},
    "a third lost, very strong": {"gain": lambda time_s: np.where(time_s < 90, 1, 2 / 3), "size": 6},
    "half lost slowly": {"gain": lambda time_s: 1 - time_s / 1200},
    "spikes": {"spikes_per_min": 30},
    "drift": {"drift_per_s": 10},
    "a responder goes bad": {"goes_bad_s": 90},
    "long rests": {"rest_s": 60},
    "no responder": {"size": 0},
    "six trials a second": {"interval_s": 1 / 6, "size": 0.7},
}
RECORDINGS = ("gratings/*.xdf", "ecog-video/*.gz", "n170/*.csv", "oddball/*.csv", "squares/*.set")
RECORDINGS += ("v1-array/*.gz", "reversal/*.fif", "flicker/strong*", "flicker/weak*")


def _delays_text(delays_s: Sequence[float]) -> str:
    in_time = sum(0 < each <= IN_TIME_S for each in delays_s)
    return f"{in_time} of {len(delays_s)} within {IN_TIME_S} s, median {np.median(delays_s):.0f} s"


def patient() -> None:
    """Through the whole engine. The patient looks for 40 to 67 s, or for longer in the slow tasks."""
    away_s = {"reversal": 70, "faces": 140, "words": 90, "objects": 70}
    for task in TASKS:
        delays_s = [delay_s(task, seed, away_s.get(task, 40) + 3 * seed) for seed in range(10)]
        print(f"{task}: {_delays_text(delays_s)}", flush=True)
    print(f"Four tasks: {sum(is_warned(SESSION, seed) for seed in range(100, 160))} of 60 warned", flush=True)
    for task in ("faces", "reversal", "dartboard"):
        print(f"{task}: {sum(is_warned([task], seed) for seed in range(200, 202))} of 2 warned", flush=True)


def planted() -> None:
    """The statistic alone, in ten-minute runs."""
    for noise in available(("pink", "real ECoG", "real EEG")):
        for name, values in FOOLERS.items():
            count = sum(bool(Planted(noise, **values).warned_s(seed, 600)) for seed in range(10))
            print(f"{noise}, {name}: {count} of 10 warned", flush=True)
        for size in (0.5, 1, 1.5):
            run = Planted(noise, size=size, gain=lambda time_s: time_s < 90)
            delays_s = [min(run.warned_s(seed, 150), default=np.inf) - 90 for seed in range(20)]
            print(f"{noise}, a response of {size} SD ends: {_delays_text(delays_s)}", flush=True)


def real_results(pattern: str) -> Results:
    """Analyse real recordings. Nobody knows whether their participants looked, but they were meant to."""
    settings = load_settings(None, ["onset.enabled=false", "phase.enabled=false"])
    return analyse(sorted(DATA.glob(pattern)), settings)


def real_delay_s(results: Results, seed: int) -> float:
    """Return how soon the warning comes if a real recording's last third has its noise and no response.

    Each of those trials loses its condition's average, and gets a random sign.
    """
    rng = np.random.default_rng(seed)
    basis = cosine_basis(results.times_ms, 30)
    trials = results.store.kept
    first = round(len(trials) * rng.uniform(0.6, 0.7))
    watch = LapseWatch()
    for number, trial in enumerate(trials):
        epoch = np.asarray(trial.signals["erp"])
        if number >= first:
            epoch = (epoch - results.erps[trial.condition].mean) * rng.choice([-1, 1])
        signal = (epoch @ basis, trial.used["erp"] & results.layout.good)
        watch.add(WatchedTrial(number, trial.time_s, trial.conditions, trial.condition, [signal]))
        if watch.is_lapsing:  # the time between runs does not count
            turns_s = np.diff([each.time_s for each in trials[first : number + 1]])
            return float(turns_s[(turns_s > 0) & (turns_s < 20)].sum())
    return np.inf


def real() -> None:
    """The lapses in real recordings as they are, and with one planted."""
    for pattern in RECORDINGS if DATA.is_dir() else ():
        results = real_results(pattern)
        delays = _delays_text([real_delay_s(results, seed) for seed in range(10)])
        print(
            f"{pattern}, {results.duration_s:.0f} s: lapses {lapse_stretches(results)}; {delays}", flush=True
        )


def cost() -> None:
    """The processor's time for a multifocal frame of 256 channels, with its potential and its power."""
    rng = np.random.default_rng(0)
    counts = [cosine_basis(np.arange(-100, 351.0), highest_hz).shape[1] for highest_hz in (30, 10)]
    watch = LapseWatch()
    started_s = time.process_time()
    for number in range(2000):
        signals = [(0.3 + rng.standard_normal((256, count)), np.ones(256, bool)) for count in counts]
        patches = tuple(map(str, rng.choice(36, 4, replace=False)))
        watch.add(WatchedTrial(number, number / 8.5, patches, "all", signals))
    print(f"{(time.process_time() - started_s) / 2:.2f} ms a trial")


if __name__ == "__main__":
    for part in (real, patient, planted, cost):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
