"""Who responds to a region of multifocal patches. A wide field shows there long before any one patch does."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ....core.run.setup import Setup
from ....core.run.signals import EOG, ERP
from ..averages import Averages
from ..evidence import Evidence
from ..types.comparisons import OFF, Comparison, both_sides
from ..types.waves import Average, DifferenceWave, Wave
from .attribution import Tested, attribute
from .naming import Untimed, moving_eyes, name_responders


def to_region(
    setup: Setup, averages: Averages, evidence: Evidence, signal: str, region: frozenset[str]
) -> Untimed:
    """Return who responds to a region. The reference and the eyes are judged by its patches' mean wave."""
    own = evidence.of[signal]
    process = own.of_region[region]
    eyes = evidence.of.get(EOG) if signal == ERP else None
    moving = moving_eyes(eyes.of_region.get(region) if eyes else None)
    tested = Tested(signal, lambda name: _mean_difference(averages.of[name], region), moving)
    attribution = partial(attribute, setup, tested, own.scorer, process.log_confirming)
    return name_responders(signal, int(process.n_trials.max()), process, attribution)


def _mean_difference(averages: Mapping[str, Average], region: frozenset[str]) -> tuple[Wave, np.ndarray]:
    """Return the mean of the patches' difference waves, and the trials that a plain average would need.

    The patches are drawn independently, so the errors of their waves are uncorrelated.
    """
    sides = [both_sides(averages, Comparison(name, OFF)) for name in sorted(region) if name in averages]
    mean = np.mean([on.mean - off.mean for on, off in sides], axis=0)
    variance = np.mean([on.squared_error + off.squared_error for on, off in sides], axis=0) / len(sides)
    weights = np.sum([on.counts * off.counts / (on.counts + off.counts).clip(1) for on, off in sides], axis=0)
    counts = np.sum([on.counts for on, _ in sides], axis=0)
    return DifferenceWave(sum(on.n_trials for on, _ in sides), counts, mean, variance), weights
