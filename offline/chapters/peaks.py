"""Each average's most prominent trough and peak, beyond any steady drift."""

import numpy as np
from scipy import signal

from ...core.text.result_tables import Cell
from ...online.results.responders import steady_drift
from ...online.results.snapshot import Results
from ..report.chapter import Table

_COLUMNS = ("condition", "channel", "n_trials", "trough_ms", "trough", "peak_ms", "peak", "unit")
_NEAR_END_MS = 50.0
_LEAST_FALL = 0.1  # of its way up, by which a peak at the end is told from a ripple on a slope


def peak_table(results: Results) -> Table:
    """Return peaks.tsv."""
    after = results.filtered_times_ms > 0
    rows: list[tuple[Cell, ...]] = []
    times_ms = results.filtered_times_ms[after]
    for condition, average in results.filtered.items():
        counts = average.counts.tolist()
        for channel, mean, count in zip(results.layout.channels, average.mean, counts, strict=True):
            drift = steady_drift(mean, results.filtered_times_ms)
            wave = (mean if drift is None else mean - drift)[after]
            unit, gain = channel.display_unit
            trough, peak = _most_prominent(-wave, times_ms), _most_prominent(wave, times_ms)
            extremes = (times_ms[trough], wave[trough] * gain, times_ms[peak], wave[peak] * gain)
            rows.append((condition, channel.name, count, *extremes, unit))
    return Table(_COLUMNS, rows, "peaks")


def _most_prominent(wave: np.ndarray, times_ms: np.ndarray) -> int:
    """The highest value may only be the tail of the previous response.

    A peak that the epoch's end cuts short counts by its way up alone.
    """
    peaks, found = signal.find_peaks(wave, prominence=0)
    if not len(peaks):
        return int(wave.argmax())
    rises = wave[peaks] - wave[found["left_bases"]]
    highest_from = np.maximum.accumulate(wave[::-1])[::-1]
    cut_short = (times_ms[peaks] >= times_ms[-1] - _NEAR_END_MS) & (wave[peaks] == highest_from[peaks])
    cut_short &= found["prominences"] >= _LEAST_FALL * rises
    return int(peaks[np.where(cut_short, rises, found["prominences"]).argmax()])
