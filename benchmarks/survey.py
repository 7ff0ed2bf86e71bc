"""What the survey finds of all that the full-length tasks find: `survey.py [--cache DIR] [--patients N]`.

The patients are simulated, with 32 ECoG contacts at 1 kHz. Only the ERP is analysed.
docs/measurements.md says what counts as found, and as false.
"""

import argparse
import cmath
import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from survey_runs import SimulatedRun, found_in

from vepscope.acquisition.simulation.ecog import SimulatedContact
from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.core.events import POOLED
from vepscope.core.run.signals import ERP
from vepscope.core.settings.file import load_settings, said_settings
from vepscope.core.settings.schema import Settings
from vepscope.core.settings.tasks import Programme
from vepscope.online.results.advice import advise
from vepscope.online.results.responders import earliest_first
from vepscope.online.results.snapshot import Results
from vepscope.online.statistics.types.comparisons import Comparison, members
from vepscope.stimulus.plan import make_plan

PATIENT = ("simulation.sensors=ecog", "simulation.rate_hz=1000", "gamma.enabled=false", "phase.enabled=false")
# The dartboard's 15,000 trials give only the centres, so it goes without the tests and the photodiode.
_FOR_CENTRES = ("onset.enabled=false", "simulation.rate_hz=400", "line.hz=60")
_FOR_CENTRES += ("photodiode.channel=none", "simulation.lag_ms=0")
FULL_LENGTH = {"objects": (), "words": (), "dartboard": _FOR_CENTRES}
BETWEEN_TASKS_S = 15
SAME_CENTRE_DEG = 2.0  # about the side of a patch in the middle ring
_MARKERS = {"object": ("object/face", "object/watch", "object/object"), "word": ("word/real", "word/pseudo")}

Found = dict[str, Any]
"""What `found_in` returns of one task."""


def surveyed(settings: Settings) -> Found:
    """Run one of the survey's tasks, and ask the advice every second whether it may stop."""
    plan = make_plan(settings, run=2)  # in another order than the full-length run
    run = SimulatedRun(settings, plan)
    for _ in run.seconds():
        advice = settings.stimulus.stop == "enough" and advise(run.results(), (ERP, POOLED))
        if advice and advice.enough:
            break
    taken = {"seconds": plan.duration_s - run.remaining_s, "stopped": run.done < len(plan.trials)}
    results = run.final_results()
    return found_in(results) | taken | {"rise_errors_ms": _rise_errors_ms(results, run.patient)}


def _rise_errors_ms(results: Results, patient: SimulatedPatient) -> list[list[float]]:
    """Return each latency and the two ends of its interval, less the true rise."""
    true_ms = patient.truth()["rise_ms"]
    errors_ms = []
    for channel in earliest_first(results, (ERP, POOLED)):
        rises = results.responses[ERP, POOLED].rises
        if (own_ms := true_ms[results.layout.names[channel]]) is not None:
            errors_ms.append(
                [float(each[channel] - own_ms) for each in (rises.rise_ms, rises.low_ms, rises.high_ms)]
            )
    return errors_ms


def survey(seed: int, *overrides: str) -> dict[str, Found]:
    programme = Programme.of(said_settings("survey", [*PATIENT, f"seed={seed}", *overrides]))
    return {name: surveyed(settings) for name, settings in programme.tasks.items()}


def full_length(task: str, seed: int) -> Found:
    settings = load_settings(task, [*PATIENT, f"seed={seed}", *FULL_LENGTH[task]])
    run = SimulatedRun(settings, make_plan(settings))
    for _ in run.seconds():
        pass
    return found_in(run.final_results())


class Truth:
    """What was planted in one patient."""

    def __init__(self, seed: int, *overrides: str) -> None:
        patient = SimulatedPatient(load_settings(None, [*PATIENT, f"seed={seed}", *overrides]))
        contacts = [SimulatedContact(**each) for each in patient.sensors.truth()["contacts"]]
        self.responding = {each.name: each for each in contacts if each.onset_ms is not None}

    def has_preference(self, name: str, preferred: str, other: str) -> bool:
        """Say whether a contact's planted response is larger to one set than, on average, to the other."""
        if name not in self.responding:
            return False
        markers = _MARKERS["word" if preferred in ("real", "pseudo") else "object"]
        first, second = (
            np.mean([self.responding[name].gain(marker, (), 1) for marker in own])
            for own in members(Comparison(preferred, other, by_pattern=True), markers)
        )
        return bool(first > second)

    def has_centre(self, name: str, centre_deg: list[float]) -> bool:
        """Say whether a centre lies within one SD of the contact's planted Gaussian field."""
        if not (contact := self.responding.get(name)):
            return False
        planted = cmath.rect(contact.field_eccentricity_deg, math.radians(contact.field_angle_deg))
        return abs(complex(*centre_deg) - planted) <= contact.field_sd_deg


def score(short: dict[str, Found], full: dict[str, Found], truth: Truth) -> Counter[tuple[str, str]]:
    """Count the full-length runs' true findings, those that the survey has too, its claims and its errors."""
    counts: Counter[tuple[str, str]] = Counter()

    def count(kind: str, wanted: set, found: set, claimed: set, true: set) -> None:
        counts[kind, "wanted"] = len(wanted)
        counts[kind, "found"] = len(wanted & found)
        counts[kind, "claimed"] = len(claimed)
        counts[kind, "false"] = len(claimed - true)

    # The dartboard's tests are not run. It is given every planted responder, which can only cost the survey.
    planted = set(truth.responding)
    named = {name for task in short.values() for name in task["responders"]}
    count("responders", planted, named, named, planted)
    for task, found in short.items():
        own = set(found["responders"])
        count(f"responders in {task}", planted, own, own, planted)

    reference = full["dartboard"]["centres"]
    centres = {name: short["multifocal"]["centres"][name] for name in short["multifocal"]["responders"]}
    count(
        "field centres",
        {name for name, centre in reference.items() if truth.has_centre(name, centre)},
        {name for name, centre in centres.items() if math.dist(centre, reference[name]) <= SAME_CENTRE_DEG},
        set(centres),
        {name for name, centre in centres.items() if truth.has_centre(name, centre)},
    )

    for kind, tasks in (("", ("objects", "words")), (" in objects", ("objects",)), (" in words", ("words",))):
        wanted, claimed = (_preferences(runs[task] for task in tasks) for runs in (full, short))
        true = {each for each in wanted | claimed if truth.has_preference(*each)}
        count(f"preferences{kind}", wanted & true, claimed, claimed, true)
    return counts


def _preferences(runs: Iterable[Found]) -> set[tuple[str, ...]]:
    return {tuple(each) for run in runs for each in run["preferences"]}


def patients_time_s(short: dict[str, Found]) -> float:
    return sum(task["seconds"] + BETWEEN_TASKS_S for task in short.values())


def _cached(folder: Path | None, name: str, work: Any, *arguments: object) -> Any:
    if folder is None:
        return work(*arguments)
    if not (path := folder / f"{name}.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(work(*arguments)))
    return json.loads(path.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="keeps each run's findings; empty it after a change")
    parser.add_argument("--patients", type=int, default=20)
    options = parser.parse_args()
    counts: Counter[tuple[str, str]] = Counter()
    times_s = []
    stops: Counter[str] = Counter()
    errors_ms = defaultdict(list)
    for seed in range(1, options.patients + 1):
        full = {
            task: _cached(options.cache, f"{task}-{seed}", full_length, task, seed) for task in FULL_LENGTH
        }
        short = _cached(options.cache, f"survey-{seed}", survey, seed)
        counts.update(score(short, full, Truth(seed)))
        times_s.append(patients_time_s(short))
        stops.update(name for name, task in short.items() if task["stopped"])
        for name, task in short.items():
            errors_ms[name] += task["rise_errors_ms"]
        print(f"patient {seed}: {times_s[-1]:.0f} s", flush=True)
    print(f"{min(times_s):.0f} to {max(times_s):.0f} s. Stopped by the advice: {dict(stops)}")
    for kind in dict.fromkeys(kind for kind, _ in counts):
        wanted, found, claimed, false = (
            counts[kind, each] for each in ("wanted", "found", "claimed", "false")
        )
        print(
            f"{kind}: found {found} of {wanted} ({found / max(1, wanted):.1%}), "
            f"false {false} of {claimed} ({false / max(1, claimed):.1%})"
        )
    for name, own in errors_ms.items():
        if own:
            error, low, high = np.transpose(own)
            print(
                f"latencies in {name}: {len(own)}, with a median error of {np.median(np.abs(error)):.1f} ms. "
                f"{np.mean(np.abs(error) > 20):.1%} err by over 20 ms, and {np.mean(low * high <= 0):.1%} "
                "of the intervals hold the truth"
            )


if __name__ == "__main__":
    main()
