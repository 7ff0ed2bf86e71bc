"""Which sites' waveforms are not zero across participants."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ....core.text.result_tables import Cell
from ....methods.across_participants import mean_of_those_present
from ....methods.sign_flips import ALPHA, Cluster, can_be_tested, cluster_test
from .waves import Waves

CLUSTER_COLUMNS = ("channel", "area", "signal", "n_participants", "significant", "p", "mass")
CLUSTER_COLUMNS += ("cluster_from_ms", "cluster_to_ms", "peak_ms", "peak", "unit")
_SHORTEST_STEP_MS = 3.5  # closer samples are averaged, since their noise would only break up the clusters


@dataclass(frozen=True)
class Tested:
    """Some waveforms of (participants, sites, times), and their clusters with the largest first."""

    waves: Waves
    values: np.ndarray
    times: np.ndarray
    """The indices of the times that were tested, through which the clusters count."""
    clusters: list[Cluster]

    @property
    def n_tested(self) -> int:
        """The number of sites that enough participants have."""
        return int(can_be_tested(self.values).sum())

    @property
    def largest_mass(self) -> float:
        """The size of the largest cluster, or 0."""
        return abs(self.clusters[0].mass) if self.clusters else 0.0

    @property
    def significant(self) -> list[Cluster]:
        """The largest significant cluster of each site that has one. Areas come before their whole."""
        by_site: dict[int, Cluster] = {}
        for cluster in self.clusters:
            if cluster.p < ALPHA:
                by_site.setdefault(cluster.row, cluster)
        return sorted(by_site.values(), key=lambda each: self.waves.sites[each.row].is_whole)

    def n_participants(self, site: int | None = None) -> int:
        """Return how many have a site, or the most that any site has."""
        counts = np.isfinite(self.values).all(axis=2).sum(axis=0)
        return int(counts.max() if site is None else counts[site])

    def clearest(self) -> list[int]:
        """Return the sites that anyone has, in the order of their clusters and then of their size."""
        mean, margin, counts = mean_of_those_present(self.values[..., self.times])
        noise = np.nan_to_num(margin**2, nan=1).mean(axis=1)
        clarity = np.nan_to_num((mean**2).mean(axis=1) / np.where(noise > 0, noise, 1))
        by_size = [at for at in np.lexsort((-clarity, -counts[:, 0])).tolist() if counts[at, 0]]
        return list(dict.fromkeys([*(each.row for each in self.significant + self.clusters), *by_size]))

    def marked(self, site: int) -> np.ndarray:
        """Return a mask of the times within a site's significant clusters."""
        mask = np.zeros(len(self.waves.times_ms), bool)
        for cluster in self.clusters:
            if cluster.row == site and cluster.p < ALPHA:
                inside = self.times[cluster.times]
                mask[inside[0] : inside[-1] + 1] = True
        return mask

    def peak(self, cluster: Cluster) -> tuple[float, float]:
        """Return the time and the value at which the mean is largest within a cluster."""
        inside = self.times[cluster.times]
        mean = np.nanmean(self.values[:, cluster.row, inside], axis=0)
        at = np.abs(mean).argmax()
        return float(self.waves.times_ms[inside[at]]), float(mean[at])

    def site_peak(self, site: int) -> tuple[float, float]:
        """Return the largest of those among a site's significant clusters."""
        peaks = (self.peak(each) for each in self.clusters if each.row == site and each.p < ALPHA)
        return max(peaks, key=lambda peak: abs(peak[1]))

    def rows(self) -> list[tuple[Cell, ...]]:
        """Return each site's significant clusters, or else its largest one, or else that it has none."""
        rows = []
        tested = can_be_tested(self.values)
        for at, site in enumerate(self.waves.sites):
            if not (count := self.n_participants(at)):
                continue
            own = [each for each in self.clusters if each.row == at]
            shown = [each for each in own if each.p < ALPHA] or own[:1]
            none = ((0, 1) if tested[at] else (None, None)) + (None,) * 5
            for cells in [self._cells(each) for each in shown] or [none]:
                rows.append((*site.cells, self.waves.signal, count, *cells, self.waves.unit(site)[0]))
        return rows

    def _cells(self, cluster: Cluster) -> tuple[Cell, ...]:
        from_ms, to_ms = self.waves.times_ms[self.times[cluster.times][[0, -1]]].round(1).tolist()
        peak_ms, peak = self.peak(cluster)
        return (
            int(cluster.p < ALPHA),
            cluster.p,
            round(cluster.mass, 2),
            from_ms,
            to_ms,
            round(peak_ms, 1),
            peak,
        )


def as_one_family(family: list[tuple[Waves, np.ndarray]], seed: int) -> list[Tested]:
    """Test waveforms after the stimulus, with one correction over them all."""
    times = [after_stimulus(waves.times_ms) for waves, _ in family]
    thinned = [
        uniform_filter1d(values, _step(waves.times_ms))[..., own]
        for (waves, values), own in zip(family, times, strict=True)
    ]
    clusters = cluster_test(thinned, np.random.default_rng(seed))
    return [Tested(*each, own, found) for each, own, found in zip(family, times, clusters, strict=True)]


def after_stimulus(times_ms: np.ndarray) -> np.ndarray:
    """Return the indices of the times to test."""
    return np.flatnonzero(times_ms > 0)[:: _step(times_ms)]


def _step(times_ms: np.ndarray) -> int:
    return int(np.ceil(_SHORTEST_STEP_MS / np.diff(times_ms).mean()))
