"""Differences in latency between channels, by their rises and by their Regev onsets."""

import math
from itertools import combinations

import numpy as np

from ....core.text.result_tables import Cell
from ....methods.onset.published import resampled_onsets
from ....methods.onset.rise import rise_difference
from ....online.results.responders import latencies_ms
from ....online.results.single_trials import measure_rise
from ....online.statistics.types.onsets import onset_counts
from ...report.chapter import Table
from .measures import Measure

_COLUMNS = (
    "first",
    "second",
    "first_onset_ms",
    "second_onset_ms",
    "difference_ms",
    "low_ms",
    "high_ms",
    "first_rise_ms",
    "second_rise_ms",
    "onset_difference_ms",
    "onset_low_ms",
    "onset_high_ms",
)
_SHOWN = ("first", "second", "first_rise_ms", "second_rise_ms", "difference_ms", "low_ms", "high_ms")

_Difference = tuple[float, float, float]


def difference_tables(measure: Measure, channels: list[int]) -> list[Table]:
    """Return the table to save and the one to show. Channels timed in the same trials share resamples."""
    names = measure.results.layout.names
    onsets = measure.onsets
    rise_ms = latencies_ms(measure.results, measure.key)
    rises_ms = {index: measure_rise(measure.results, measure.key, index)[1] for index in channels}
    onsets_ms = {index: _resampled_onsets(measure, index) for index in channels}

    rows: list[tuple[Cell, ...]] = []
    for first, second in combinations(channels, 2):
        n_trials = int(measure.average.counts[[first, second]].min())
        by_rise = rise_difference(
            rise_ms[second] - rise_ms[first], rises_ms[second] - rises_ms[first], n_trials
        )
        if measure.results.design.by_contrast:  # whose differences of waves are not resampled here
            by_rise = (by_rise[0], math.nan, math.nan)
        by_onset = _onset_difference(
            onsets.onset_ms[second] - onsets.onset_ms[first], onsets_ms[second] - onsets_ms[first]
        )
        pair = [first, second]
        rise_cells = np.round([*by_rise, *rise_ms[pair]], 1).tolist()
        rows.append((names[first], names[second], *onsets.onset_ms[pair].tolist(), *rise_cells, *by_onset))
    shown = [[row[_COLUMNS.index(name)] for name in _SHOWN] for row in rows]
    caption = (
        "The second channel's rise less the first's, with its 95% interval. onset-differences.tsv has the "
        "same for the Regev onsets, which also differ where only the sizes do."
    )
    return [Table(_COLUMNS, rows, "onset-differences"), Table(_SHOWN, shown, caption=caption)]


def no_differences() -> Table:
    """Return the table to save when no two channels can be compared, so that a script still finds it."""
    return Table(_COLUMNS, [], "onset-differences")


def _resampled_onsets(measure: Measure, index: int) -> np.ndarray:
    settings = measure.results.settings
    levels = measure.onsets.thresholds
    counts = onset_counts(settings.seed, measure.average.n_trials, settings.onset.resamples)
    own = measure.trials.used_by(index)
    return resampled_onsets(
        measure.trials.of_channel(index),
        measure.results.times_ms,
        measure.onsets.onset_ms[index],
        (levels.low[index], levels.high[index]),
        counts[:, own],
    )


def _onset_difference(difference_ms: float, resampled_ms: np.ndarray) -> _Difference:
    # An interval from the resamples that happen to have both onsets would look more certain than it is.
    if np.isfinite(resampled_ms).mean() < 0.95:
        return float(difference_ms), math.nan, math.nan
    low_ms, high_ms = np.nanquantile(resampled_ms, (0.025, 0.975)).tolist()
    return float(difference_ms), low_ms, high_ms
