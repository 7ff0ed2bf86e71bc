"""V1, V2 and V3 time courses from the running dartboard averages and a prepared operator."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...core.channels.electrodes import name_key
from ...core.channels.layout import Layout
from ...core.errors import InputError
from ...core.settings.schema import Settings
from ...core.source_model import AREAS, SourceModel, read_source_model
from ...core.text.result_tables import Cell
from ...core.visual_field import Sector, contrast_of, known_sectors, null_condition, patches_of, sector_label
from ...methods.sources.inverse import solve
from ...methods.sources.patches import average_referenced, forward_matrix, patch_weights
from .snapshot import Results

SOURCE_COLUMNS = ("contrast", "area", "n_locations", "time_ms", "moment_nam")


@dataclass(frozen=True)
class SourceWaves:
    """The time courses of V1, V2 and V3 at each contrast."""

    times_ms: np.ndarray
    by_contrast: Mapping[int, np.ndarray]
    """(areas, times) in Am, by rising contrast."""
    n_locations: Mapping[int, int]
    less_null: bool

    def rows(self) -> Iterator[tuple[Cell, ...]]:
        """Yield the rows of sources.tsv."""
        for contrast, waves in self.by_contrast.items():
            for area, wave in zip(AREAS, waves * 1e9, strict=True):
                for time_ms, moment in zip(self.times_ms.tolist(), wave.tolist(), strict=True):
                    yield contrast, area, self.n_locations[contrast], time_ms, moment


def shown_contrast(condition: str, settings: Settings) -> int | None:
    """Return the contrast of a dartboard's condition, which names it, or of a multifocal patch."""
    return settings.stimulus.contrasts[0] if patches_of(condition) else contrast_of(condition)


def dartboard_conditions(conditions: Collection[str], settings: Settings) -> dict[int, dict[int, str]]:
    """By rising contrast and then by place among the sectors, the conditions that have both."""
    sectors = known_sectors(settings, conditions)
    places = {sector.label: at for at, sector in enumerate(sectors)}
    found = dict[int, dict[int, str]]()
    for name in conditions:
        if (label := sector_label(name)) and (contrast := shown_contrast(name, settings)):
            if label not in places:
                raise InputError(
                    f"The marker {name!r} names none of the {len(sectors)} stimulus locations in the "
                    "settings. Give the session's own stimulus.patches and stimulus.rings_deg."
                )
            found.setdefault(contrast, {})[places[label]] = name
    return dict(sorted(found.items()))


def match_sensors(
    model: SourceModel, names: Sequence[str], good: np.ndarray, reference: str
) -> tuple[SourceModel, np.ndarray]:
    """Return the model without the bad sensors, and each remaining one's place among `names`."""
    places = {name_key(name): at for at, name in enumerate(names)}
    found = np.array([places.get(name_key(sensor), -1) for sensor in model.sensors])
    if model.sensor_type == "eeg" and reference not in ("recorded", "average"):
        raise InputError(
            f"Sources cannot be estimated under the {reference} reference. Use recorded or average."
        )
    if (used := (found >= 0) & good[found]).sum() < max(len(AREAS) + 1, len(found) / 2):
        lacking = ", ".join(
            [sensor for sensor, kept in zip(model.sensors, used, strict=True) if not kept][:4]
        )
        raise InputError(
            f"Only {used.sum()} of the source model's {len(found)} sensors are good channels of the "
            f"recording, which lacks {lacking}. Prepare the model from this recording's sensors."
        )
    gain = average_referenced(model.gain[used], 0) if model.sensor_type == "eeg" else model.gain[used]
    return replace(model, gain=gain, sensors=tuple(names[at] for at in found[used])), found[used]


def checked_weights(model: SourceModel, sectors: Sequence[Sector], settings: Settings) -> np.ndarray:
    """Return each location's patches, or raise InputError if an area has none for one."""
    weights = patch_weights(model, sectors, settings.sources.field_size_deg, settings.sources.field_slope)
    for sector, row in zip(sectors, weights, strict=True):
        for number, area in enumerate(AREAS, 1):
            if not row[model.area == number].any():
                raise InputError(
                    f"No vertex of {area} responds to {sector.label} ({sector.eccentricity_deg:.1f}° out, at "
                    f"{sector.angle_deg:.0f}°). Check sources.angle_convention and that the maps reach so "
                    "far, or raise sources.subdivide."
                )
    return weights


def prepared_forward(settings: Settings, layout: Layout, conditions: Iterable[str] = ()) -> np.ndarray | None:
    """Return the forward matrix of the operator that the settings name.

    F over all the layout's channels, zero for unused ones. None without an operator. Raises InputError.
    """
    if not settings.sources.operator:
        return None
    sectors = known_sectors(settings, conditions) or known_sectors(settings, ["dartboard/patch1"])
    return _forward(settings, sectors, tuple(layout.names), tuple(layout.good.tolist()))


def source_problem(results: Results) -> str:
    """Return why no sources can be estimated, or nothing."""
    try:
        if prepared_forward(results.settings, results.layout, results.filtered) is not None:
            dartboard_conditions(results.filtered, results.settings)
    except InputError as error:
        return f"No sources are estimated. {error}"
    return ""


def source_waves(results: Results) -> SourceWaves | None:
    """Estimate the sources from the running averages.

    A location joins with its first trial. None if there is nothing yet, or a `source_problem`.
    """
    settings = results.settings
    averages = results.filtered
    if source_problem(results) or (forward := prepared_forward(settings, results.layout, averages)) is None:
        return None
    null = null_condition(averages)
    waves = {}
    counts = {}
    for contrast, names in dartboard_conditions(averages, settings).items():
        own = forward[list(names)]
        projection = sum(f.T @ averages[name].mean for f, name in zip(own, names.values(), strict=True))
        projection = projection - (own.sum(axis=0).T @ averages[null].mean if null else 0)
        gram = (own.swapaxes(1, 2) @ own).sum(axis=0)
        waves[contrast] = solve(gram, np.asarray(projection), settings.sources.regularisation)
        counts[contrast] = len(own)
    less_null = null is not None or results.design.simultaneous
    return SourceWaves(results.filtered_times_ms, waves, counts, less_null) if waves else None


@lru_cache(maxsize=2)
def _forward(
    settings: Settings, sectors: tuple[Sector, ...], names: tuple[str, ...], good: tuple[bool, ...]
) -> np.ndarray:
    stored = read_source_model(Path(settings.sources.operator))
    model, places = match_sensors(stored, names, np.array(good), settings.reference.kind)
    forward = np.zeros((len(sectors), len(names), len(AREAS)))
    # An average-referenced F is blind to the data's reference, so the data need none.
    forward[:, places] = forward_matrix(model.gain, model.area, checked_weights(model, sectors, settings))
    return forward
