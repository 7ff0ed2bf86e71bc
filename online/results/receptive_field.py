"""One channel's response across the visual field."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

from ...core.events import POOLED
from ...core.visual_field import Sector, known_sectors, null_condition, placeless, sector_label
from ...methods.receptive_fields import fitted_gains
from .snapshot import Results

WINDOW_MS = (40.0, 350.0)
_SMOOTHING_MS = 12.0
_SLOPE_MS = 25.0


@dataclass(frozen=True)
class FieldResponse:
    """The channels' responses to each place in the visual field."""

    sectors: tuple[Sector, ...]
    times_ms: np.ndarray
    waves: np.ndarray
    """(sectors, channels, times) over all contrasts, less the null trials. NaN for a sector with no trial."""
    amplitudes: np.ndarray
    """(sectors, channels), from trough to peak within WINDOW_MS."""
    less_null: bool

    @property
    def centres_deg(self) -> np.ndarray:
        """Each channel's centre, as (channels, 2) right of and above fixation.

        It is the centroid of the area in which a fitted Gaussian lies in the upper half of its range.
        """
        weights = self._excess * self._areas()[:, None]
        centres = _middles_deg(self.sectors) @ weights
        centres /= np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        return np.column_stack([np.real(centres), np.imag(centres)])

    @property
    def sizes_deg(self) -> np.ndarray:
        """The diameter of a disc as large as that area. It is never less than that of one place."""
        return 2 * np.sqrt(self._areas() @ self.inside / np.pi)

    @property
    def inside(self) -> np.ndarray:
        """A mask of the places that make up that area, as (sectors, channels)."""
        return self._excess > 0

    def best_place(self, channel: int) -> int:
        """Return the place with the largest amplitude in a channel's field. Outside, noise may be larger."""
        amplitudes = np.nan_to_num(self.amplitudes[:, channel])
        inside = self.inside[:, channel]
        return int((amplitudes * inside if inside.any() else amplitudes).argmax())

    def _areas(self) -> np.ndarray:
        """Return the places' areas in square degrees."""
        return np.array(
            [
                (each.outer_deg**2 - each.inner_deg**2) * np.radians(each.last_deg - each.first_deg) / 2
                for each in self.sectors
            ]
        )

    @cached_property
    def _excess(self) -> np.ndarray:
        """How far the Gaussian exceeds the middle of its range, as (sectors, channels)."""
        shown = ~np.isnan(self.waves).all(axis=(1, 2))
        sample_ms = self.times_ms[1] - self.times_ms[0]
        waves = np.nan_to_num(self.waves[shown]).swapaxes(0, 1)
        smooth = ndimage.gaussian_filter1d(waves, _SMOOTHING_MS / sample_ms, mode="nearest")
        inside = smooth[:, :, _window(self.times_ms)]
        step = min(inside.shape[2] - 1, round(_SLOPE_MS / sample_ms) or 1)
        slopes = inside[:, :, step:] - inside[:, :, :-step]  # the last response's tail has little slope
        gains = fitted_gains(slopes, _middles_deg(self.sectors)[shown]).T
        excess = np.zeros(self.amplitudes.shape)
        if shown.any():
            excess[shown] = (gains - (gains.max(axis=0) + gains.min(axis=0)) / 2).clip(0)
        return excess


def _middles_deg(places: Iterable[Sector]) -> np.ndarray:
    return np.array([each.middle_deg for each in places])


def field_sectors(results: Results) -> tuple[Sector, ...]:
    """Return the places in the visual field that the results' conditions stand for.

    Under a design that is not by place, there are none unless all conditions are places. Otherwise the
    responders to faces would get a field from a stray octant.
    """
    if not results.design.by_place and placeless(set(results.erps) - {POOLED}):
        return ()
    return known_sectors(results.settings, results.erps)


def field_response(results: Results, signal: str, channels: slice = slice(None)) -> FieldResponse | None:
    """Return the responses by place, or None if the stimuli had no places."""
    if not (places := field_sectors(results)):
        return None
    averages, times_ms = (
        (results.filtered, results.filtered_times_ms)
        if signal == "erp"
        else (results.estimates[signal], results.times_ms)
    )
    null = null_condition(averages)
    waves = np.full((len(places), len(results.layout.channels[channels]), len(times_ms)), np.nan)
    labels = {name: sector_label(name) for name in averages}
    for wave, sector in zip(waves, places, strict=True):
        if own := [average for name, average in averages.items() if labels[name] == sector.label]:
            sums = np.sum([each.mean[channels] * each.counts[channels, None] for each in own], axis=0)
            wave[:] = sums / np.sum([each.counts[channels, None] for each in own], axis=0).clip(1)
            wave -= averages[null].mean[channels] if null else 0
    return FieldResponse(
        places, times_ms, waves, np.ptp(waves[:, :, _window(times_ms)], axis=2), null is not None
    )


def _window(times_ms: np.ndarray) -> np.ndarray:
    return (times_ms >= min(WINDOW_MS[0], times_ms[-2])) & (times_ms <= WINDOW_MS[1])


def place_text(place_deg: np.ndarray) -> str:
    """Return a place in the visual field in words."""
    right, up = place_deg.tolist()
    return (
        f"{abs(right):.1f}° {'right' if right >= 0 else 'left'}, {abs(up):.1f}° {'up' if up >= 0 else 'down'}"
    )


def outline(sector: Sector) -> np.ndarray:
    """Return a sector's outline as (points, 2) in degrees, right of and above fixation."""
    angles = np.radians(np.linspace(sector.first_deg, sector.last_deg, 16))
    points = np.r_[sector.inner_deg * np.exp(1j * angles), sector.outer_deg * np.exp(1j * angles[::-1])]
    return np.column_stack([points.real, points.imag])


@cache
def spread_out(places: tuple[Sector, ...]) -> tuple[np.ndarray, float]:
    """Centres on a square lattice for one waveform a sector, and the side of a square that each may fill."""
    rings = sorted({sector.inner_deg for sector in places})
    angles = np.radians([sector.angle_deg for sector in places])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    side = 2 * math.ceil(math.sqrt(len(places)) / 2)
    depth = (1 + np.array([rings.index(sector.inner_deg) for sector in places])) / len(rings)
    wanted = directions / np.abs(directions).max(axis=1, keepdims=True) * depth[:, None] * (side - 1) / 2
    lattice = np.array([(x, y) for x in range(side) for y in range(side)]) - (side - 1) / 2
    return lattice[linear_sum_assignment(((wanted[:, None] - lattice) ** 2).sum(axis=2))[1]], 0.92
