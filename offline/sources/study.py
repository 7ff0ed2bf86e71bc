"""Estimates every participant's sources, with and without each search for better patches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.errors import InputError
from ...core.settings.analysis import SourceSettings
from ...methods.across_participants import FEWEST_PARTICIPANTS, mean_across
from ...methods.sources.inverse import estimate, robust_group
from ...methods.sources.patch_search import (
    PRIOR_MS,
    DisplacedPatches,
    Prior,
    greedy_walk,
    neighbourhood_search,
)
from ...methods.sources.peaks import PeakStatistics, peak_statistics
from ..analysis import Progress
from .participant import Participant


@dataclass(frozen=True)
class Solution:
    """Under one kind of search. Lists run over the participants."""

    forwards: list[np.ndarray]
    shifts_mm: list[np.ndarray]
    """(locations, patches, 2) each. Empty unless patches were displaced."""
    sources: np.ndarray
    """(participants, contrasts, areas, times)."""
    group: np.ndarray
    """(contrasts, areas, times): the robust solution of all together."""
    group_weights: np.ndarray
    """Of each participant's locations in turn."""
    independent: np.ndarray | None = None
    """The sources as mapped, if this search drew the participants towards each other.

    Their spread then understates the error of their mean, so an interval must span that of these too.
    """

    def peaks(self, times_ms: np.ndarray) -> PeakStatistics:
        """Return the peaks of the mean, with intervals and tests across participants."""
        own = peak_statistics(self.sources, times_ms)
        return (
            own if self.independent is None else own.also_under(peak_statistics(self.independent, times_ms))
        )

    @property
    def band(self) -> np.ndarray:
        """(2, contrasts, areas, times): the 95% interval of the mean, or NaN with too few participants."""
        ends = [mean_across(each).interval for each in (self.sources, self.independent) if each is not None]
        return np.array([np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))])


def run_study(
    participants: Sequence[Participant],
    settings: SourceSettings,
    seed: int,
    on_progress: Progress = lambda *_: None,
) -> dict[str, Solution]:
    """Return the solutions by search. Patches are fitted at the highest contrast, and serve for all."""
    _require_alike(participants)
    ridge = settings.regularisation
    times_ms = participants[0].times_ms
    forwards: dict[str, list[np.ndarray]] = {"none": [each.forward for each in participants]}
    shifts: dict[str, list[np.ndarray]] = {}
    for at, one in enumerate(participants if settings.search != "none" else ()):
        on_progress("Searching for better patches", at / len(participants))
        nearby = neighbourhood_search(one.model, one.weights, one.forward, one.data[-1], ridge)
        forwards.setdefault("neighbourhood", []).append(nearby)
        priors: dict[str, Prior | None] = {"free": None}
        others = [each for each in participants if each is not one]
        scaled_in = (times_ms >= PRIOR_MS[0]) & (times_ms <= PRIOR_MS[1])
        if one.prior is not None:
            priors["prior"] = Prior(one.prior, scaled_in, settings.prior_weight)
        elif len(others) >= FEWEST_PARTICIPANTS - 1:
            rest, _ = robust_group([each.forward for each in others], [each.data for each in others], ridge)
            priors["prior"] = Prior(rest[-1], scaled_in, settings.prior_weight)
        patches = DisplacedPatches(one.model, one.weights, one.data[-1], ridge)
        for name, prior in priors.items():
            rng = np.random.default_rng([seed, 6])
            found = greedy_walk(partial(patches.cost, prior=prior), len(one.sectors), settings.steps, rng)
            shifts.setdefault(name, []).append(found)
            forwards.setdefault(name, []).append(patches.forward(found))
    solutions = {}
    if len(forwards.get("prior", participants)) < len(participants):
        raise InputError("sources.prior is set for only some participants. Set it for all, or for none.")
    for name, own in forwards.items():
        on_progress("Solving for the group", len(solutions) / len(forwards))
        sources = [
            [estimate(f, data, ridge) for data in one.data] for f, one in zip(own, participants, strict=True)
        ]
        group, weights = robust_group(own, [one.data for one in participants], ridge)
        solutions[name] = Solution(own, shifts.get(name, []), np.array(sources), group, weights)
    if "prior" in solutions and any(one.prior is None for one in participants):
        solutions["prior"] = replace(solutions["prior"], independent=solutions["none"].sources)
    return solutions


def in_shared_window(participants: Sequence[Participant]) -> list[Participant]:
    """Return the participants with their epochs cropped to the window that all have."""
    start_ms = max(one.times_ms[0] for one in participants)
    end_ms = min(one.times_ms[-1] for one in participants)
    return [one.cropped(start_ms, end_ms) for one in participants]


def _require_alike(participants: Sequence[Participant]) -> None:
    first = participants[0]
    for other in participants[1:]:
        for what, differ in (
            ("contrasts", other.contrasts != first.contrasts),
            ("rates", not np.array_equal(other.times_ms, first.times_ms)),
            ("kinds of sensor", other.model.sensor_type != first.model.sensor_type),
        ):
            if differ:
                raise InputError(
                    f"{first.name} and {other.name} have different {what}, so they cannot be pooled. "
                    "Analyse them with the same settings, or run `sources` on each."
                )
