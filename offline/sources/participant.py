"""One participant's dartboard averages, matched to the source model."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.files import read_text
from ...core.settings.schema import Settings
from ...core.source_model import SourceModel
from ...core.visual_field import Sector, known_sectors, null_condition, patches_of
from ...methods.sources.patches import average_referenced, forward_matrix
from ...methods.sources.peaks import WINDOW_MS
from ...online.results.files.evoked import read_evokeds
from ...online.results.source_waves import checked_weights, dartboard_conditions, match_sensors
from .model import source_model
from .prior import read_prior


@dataclass(frozen=True)
class Participant:
    name: str
    model: SourceModel
    sectors: tuple[Sector, ...]
    weights: np.ndarray
    """(locations, vertices)."""
    contrasts: tuple[int, ...]
    times_ms: np.ndarray
    data: np.ndarray
    """(contrasts, locations, sensors, times), less the null trials."""
    warnings: tuple[str, ...] = ()
    prior: np.ndarray | None = None
    """(areas, times): the waveforms of an earlier session, at the highest contrast."""

    @cached_property
    def forward(self) -> np.ndarray:
        return forward_matrix(self.model.gain, self.model.area, self.weights)

    def cropped(self, start_ms: float, end_ms: float) -> "Participant":
        """Return the averages between these times."""
        kept = slice(
            np.searchsorted(self.times_ms, start_ms), np.searchsorted(self.times_ms, end_ms, "right")
        )
        prior = None if self.prior is None else self.prior[:, kept]
        return replace(self, times_ms=self.times_ms[kept], data=self.data[..., kept], prior=prior)

    def at_four_locations(self) -> "Participant | None":
        """Return the middle ring's diagonals alone, if those are among more locations."""
        rings = sorted({sector.inner_deg for sector in self.sectors})
        middle = rings[len(rings) // 2]
        kept = [
            at
            for at, each in enumerate(self.sectors)
            if each.inner_deg == middle and each.angle_deg % 90 == 45
        ]
        if len(kept) != 4 or len(self.sectors) == 4:
            return None
        sectors = tuple(self.sectors[at] for at in kept)
        return replace(self, sectors=sectors, weights=self.weights[kept], data=self.data[:, kept])


def read_participant(name: str, results: Path, settings: Settings) -> Participant:
    """From a results folder. A location is used if it has trials at every contrast."""
    paths = [path for each in ("filtered", "evoked") if (path := results / f"{each}-ave.fif").is_file()]
    evokeds = {str(evoked.comment): evoked for evoked in read_evokeds(paths[0])} if paths else {}
    sectors = known_sectors(settings, evokeds)
    conditions = dartboard_conditions(evokeds, settings)
    places = sorted(set.intersection(*map(set, conditions.values()))) if conditions else []
    if not places:
        raise InputError(
            "No location has kept trials, marked like dartboard/patch7/contrast95, at every contrast."
        )
    first = next(iter(evokeds.values()))
    times_ms = np.round(first.times * 1e3, 3)
    info = first.info
    if times_ms[-1] <= WINDOW_MS[1]:
        raise InputError(f"The epochs end before the peaks do. Set epoch.end_ms above {WINDOW_MS[1]:g}.")
    good = ~np.isin(info.ch_names, info["bads"])
    model, rows = match_sensors(
        source_model(settings.sources, info), info.ch_names, good, settings.reference.kind
    )
    data = np.array([[evokeds[names[at]].data[rows] for at in places] for names in conditions.values()])
    if null := null_condition(evokeds):
        data -= evokeds[null].data[rows]
    data = average_referenced(data, 2) if model.sensor_type == "eeg" else data
    is_regressed = any(map(patches_of, evokeds))
    warnings = [
        *["No null trial was kept, so the overlap of responses remains."] * (not null and not is_regressed),
        *["The averages are unfiltered. Analyse with --config dartboard."]
        * (paths[0].name == "evoked-ave.fif"),
        *[f"Only {len(places)} of {len(sectors)} locations have trials at every contrast."]
        * (len(places) < len(sectors)),
    ]
    simulated = model.simulated or bool(json.loads(read_text(results / "summary.json")).get("simulated"))
    weights = checked_weights(model, sectors, settings)[places]
    shown = tuple(sectors[at] for at in places)
    model = replace(model, simulated=simulated)
    prior = (
        read_prior(settings.sources.prior, name, max(conditions), times_ms)
        if settings.sources.prior
        else None
    )
    return Participant(name, model, shown, weights, tuple(conditions), times_ms, data, tuple(warnings), prior)
