"""Every participant's waveforms at the shared sites and times."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ....core.errors import reading
from ....core.events import POOLED
from ....core.markers.design import Design
from ....core.run.signals import BROADBAND, ERP
from ....core.text.ordering import natural_key
from ....methods.across_participants import in_common_polarity
from ....online.results.files.evoked import read_evokeds
from ..members import shared_times
from .comparisons import Pair
from .participant import Participant, Site, number

SIZE = "erp_size"
"""The ERP of intracranial contacts, in a common polarity."""
NOUNS = {ERP: "the ERP", SIZE: "the ERP's size", BROADBAND: "broadband power"}


@dataclass(frozen=True)
class Waves:
    """One signal. Arrays are (participants, sites, times) in the site's unit, and NaN where one has none."""

    signal: str
    sites: list[Site]
    times_ms: np.ndarray
    conditions: dict[str, np.ndarray]
    """The pooled one first."""
    pairs: dict[Pair, np.ndarray]
    """The first set's array and the second's, of those who have both."""

    def unit(self, site: Site) -> tuple[str, float]:
        """Return a site's unit, and how many of those make an SI unit."""
        return _unit(site, self.signal)

    def difference(self, pair: Pair) -> np.ndarray:
        """Return the first set less the second."""
        return self.pairs[pair][0] - self.pairs[pair][1]


@dataclass(frozen=True)
class Averages:
    """One participant's averages of one signal, by condition, as (channels, times) in SI units or dB."""

    times_ms: np.ndarray
    means: dict[str, np.ndarray]
    counts: dict[str, np.ndarray]
    """Each channel's own number of trials."""

    def of(self, conditions: Iterable[str]) -> np.ndarray:
        """Return the average of all trials of some conditions, which is NaN for a channel that has none."""
        names = [name for name in conditions if name in self.means]
        total = np.zeros(self.means[POOLED].shape)
        count = np.zeros((len(total), 1))
        for name in names:
            total += np.nan_to_num(self.means[name]) * self.counts[name][:, None]
            count += self.counts[name][:, None]
        return total / np.where(count, count, np.nan)


def share_a_band(participants: list[Participant]) -> bool:
    """Say whether all were analysed with one `[band]`, whose averages are then the ones to pool."""
    first = participants[0].settings.band
    return all(
        each.settings.band == first and (each.folder / "filtered-ave.fif").is_file() for each in participants
    )


def pooled_waves(participants: list[Participant], pairs: list[Pair]) -> list[Waves]:
    """Return each signal that anyone has: the sensors' ERP, broadband, and the size of the contacts' ERP."""
    erp_file = "filtered" if share_a_band(participants) else "evoked"
    erps = [_read(each, ERP, erp_file) for each in participants]
    broadband = [_read(each, BROADBAND, BROADBAND) for each in participants]
    each_signal = ((ERP, erps), (BROADBAND, broadband), (SIZE, erps))
    found = (_stacked(signal, participants, averages, pairs) for signal, averages in each_signal)
    return [each for each in found if each]


def _unit(site: Site, signal: str) -> tuple[str, float]:
    return ("dB", 1.0) if signal == BROADBAND else site.channel.display_unit


def _read(participant: Participant, signal: str, file: str) -> Averages | None:
    path = participant.folder / f"{file}-ave.fif"
    if not path.is_file():
        return None
    with reading(f"The input {participant.name}", str(path)):
        evokeds = read_evokeds(path)
    own_counts = {
        (row["condition"], row["channel"]): number(row, "n_trials")
        for row in participant.onsets
        if row["signal"] == signal
    }
    means = {str(each.comment): each.data.astype(np.float32) for each in evokeds}
    counts = {
        str(each.comment): np.array(
            [own_counts.get((str(each.comment), channel.name), each.nave) for channel in participant.channels]
        )
        for each in evokeds
    }
    return Averages(np.round(evokeds[0].times * 1e3, 3), means, counts)


def _stacked(
    signal: str, participants: list[Participant], averages: list[Averages | None], pairs: list[Pair]
) -> Waves | None:
    own_sites = [
        [site for site in each.sites if own and (signal == BROADBAND or site.is_area == (signal == SIZE))]
        for each, own in zip(participants, averages, strict=True)
    ]
    sites = list(dict.fromkeys(site for own in own_sites for site in own))
    present = {at: own for at, own in enumerate(averages) if own and own_sites[at]}
    if not present:
        return None
    slowest_first = sorted(present.values(), key=lambda own: -np.diff(own.times_ms).mean())
    times_ms = shared_times([own.times_ms for own in slowest_first])
    names = {name for own in present.values() for name in own.means}
    shape = (len(participants), len(sites), len(times_ms))
    in_order = sorted(names, key=lambda name: (name != POOLED, natural_key(name)))
    conditions = {name: np.full(shape, np.nan, np.float32) for name in in_order}
    compared = {pair: np.full((2, *shape), np.nan, np.float32) for pair in pairs}
    for at, own in present.items():
        participant = participants[at]
        design = Design.declared(participant.settings)
        rows = [sites.index(site) for site in own_sites[at]]
        to_sites = _SiteMeans(participant, own_sites[at], signal, own.times_ms, times_ms)
        for name in own.means:
            conditions[name][at, rows] = to_sites(_of_condition(own, name, design, signal))
        for pair in pairs:
            compared[pair][:, at, rows] = [to_sites(each) for each in _of_pair(own, pair, design, signal)]
    return Waves(signal, sites, times_ms, conditions, compared)


def _of_condition(averages: Averages, name: str, design: Design, signal: str) -> np.ndarray:
    wave = _less_overlap(averages, name, design)
    if signal != SIZE:
        return wave
    # A contact responds to few places, so their pooled average says little of its polarity.
    pooled = wave if design.by_place else _less_overlap(averages, POOLED, design)
    return in_common_polarity(wave, pooled)


def _of_pair(averages: Averages, pair: Pair, design: Design, signal: str) -> np.ndarray:
    sides = np.array([averages.of(own) for own in pair.sets])
    sides[:, np.isnan(sides).any(axis=(0, 2))] = np.nan
    pooled = averages.of(pair.sets[0] + pair.sets[1])
    blank = design.blank_among(averages.means)
    overlap = averages.of([blank]) if blank else 0
    if signal != SIZE:
        return sides - overlap
    if blank in pair.sets[0] + pair.sets[1]:  # whose noise would otherwise choose the polarity
        overlap = 0
    return in_common_polarity(sides - overlap, pooled - overlap)


def _less_overlap(averages: Averages, name: str, design: Design) -> np.ndarray:
    """Under a design that tests by contrast, subtract the blank trials, or else the other conditions."""
    wave = averages.of([name])
    if design.simultaneous:  # whose regression has removed the overlap
        return wave
    if blank := design.blank_among(averages.means):
        return wave - averages.of([blank])
    others = [each for each in averages.means if each not in (POOLED, name)]
    return wave - averages.of(others) if design.by_contrast and others and name != POOLED else wave


class _SiteMeans:
    """Takes one participant's (channels, times) to (sites, shared times), in the sites' units."""

    def __init__(
        self, participant: Participant, sites: list[Site], signal: str, own_ms: np.ndarray, to_ms: np.ndarray
    ) -> None:
        self._members = np.zeros((len(sites), len(participant.channels)))
        for row, site in zip(self._members, sites, strict=True):
            row[participant.sites[site]] = 1
        self._gains = np.array([_unit(site, signal)[1] for site in sites])[:, None]
        places = np.interp(to_ms, own_ms, np.arange(len(own_ms)))
        self._before = places.astype(int).clip(max=len(own_ms) - 2)
        self._share = places - self._before

    def __call__(self, waves: np.ndarray) -> np.ndarray:
        waves = waves[:, self._before] * (1 - self._share) + waves[:, self._before + 1] * self._share
        counts = self._members @ np.isfinite(waves)
        return self._gains * (self._members @ np.nan_to_num(waves)) / np.where(counts, counts, np.nan)
