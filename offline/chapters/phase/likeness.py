"""How alike two tasks are in their phase, and the rank correlations across electrodes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ....core.text.result_tables import Cell
from ....methods.across_participants import FEWEST_PARTICIPANTS, mean_across
from ....methods.discovery_rate import mean_test
from ....methods.phase import coherence
from ....methods.phase.histograms import PHASE_BINS, histogram_correlation, phase_histograms
from ....online.results.snapshot import Results
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import COLOURS, PALE, TIME, legend_above, mean_with_error, panels
from .trial_sets import TOP_SHARE, Coherence

_FEWEST_FOR_RANKS = 5

Pair = tuple[str, str, np.ndarray, np.ndarray]
"""Two measures' names, and their values at the same electrodes."""


def add_likeness(chapter: Chapter, results: Results, both: Sequence[Coherence]) -> np.ndarray:
    """Add the likeness of two tasks to a chapter, and return each channel's peak of it."""
    times_ms = results.itc_times_ms
    names = results.layout.names
    raw = [
        histogram_correlation(*(phase_histograms(each.of_channel(at)) for each in both))
        for at in range(len(names))
    ]
    likeness = coherence.less_baseline_level(np.array(raw), times_ms)
    window = (times_ms > 0) & (times_ms <= coherence.ONSET_LIMIT_MS)
    rows = [
        (both[0].name, both[1].name, name, own.max(), float(times_ms[window][own.argmax()]))
        for name, own in zip(names, likeness[:, window], strict=True)
    ]

    peaks = likeness[:, window].max(axis=1)
    good = results.layout.good
    top = np.argsort(np.where(good, -peaks, np.inf), kind="stable")[: max(1, round(TOP_SHARE * good.sum()))]

    def draw() -> Figure:
        figure, (axes,) = panels(1, 1, 2.7, 7)
        axes.axhline(0, color=PALE, linewidth=0.8)
        courses = (likeness[top], *(each.itc[top] for each in both))
        lines = [
            mean_with_error(axes, times_ms, *mean_test(course)[:2], colour)
            for course, colour in zip(courses, ("black", *COLOURS), strict=False)
        ]
        axes.set(xlabel=TIME, ylabel="Less baseline", xmargin=0)
        legend_above(figure, lines, ["Likeness", *(f"ITC, {each.name}" for each in both)])
        return figure

    caption = (
        f"How alike the phase histograms of {both[0].name} and {both[1].name} are, beside each task's ITC, "
        "in the 20% of channels that are most alike."
    )
    chapter.parts.append(Plot("task-similarity", caption, draw))
    chapter.parts.append(Table(("first", "second", "channel", "peak_r", "peak_ms"), rows, "task-similarity"))
    chapter.method += (
        f" Two tasks were compared by Pearson's correlation between their {PHASE_BINS}-bin phase "
        "histograms, less its baseline."
    )
    return peaks


def add_rank_correlations(chapter: Chapter, pairs: Sequence[Pair]) -> None:
    """Add Spearman's correlation of each pair of measures that has enough electrodes."""
    pairs = [pair for pair in pairs if _can_be_ranked(pair)]
    rows = [
        (first, second, len(x), *np.array(stats.spearmanr(x, y), float).tolist(), 1)
        for first, second, x, y in pairs
    ]
    caption = "Spearman's correlations over the good electrodes, which are taken as independent."
    _add_ranks(chapter, pairs, rows, caption)


def add_pooled_rank_correlations(chapter: Chapter, pairs: Sequence[Pair]) -> None:
    """Add the mean of the participants' own correlations. Pairs of the same names are one's each."""
    by_names: dict[tuple[str, str], list[Pair]] = {}
    for pair in filter(_can_be_ranked, pairs):
        by_names.setdefault(pair[:2], []).append(pair)
    pooled: list[Pair] = []
    rows = []
    for names, each in by_names.items():
        correlations = np.array([np.array(stats.spearmanr(x, y))[0] for _, _, x, y in each])
        counts = np.array([len(x) for _, _, x, _ in each])
        mean = mean_across(correlations, 1 / np.sqrt(counts - 1))
        rows.append((*names, int(counts.sum()), float(mean.value), float(mean.p), len(each)))
        x, y = np.hstack([pair[2:] for pair in each])
        pooled.append((*names, x, y))
    caption = (
        "The mean of the participants' own Spearman correlations over their good electrodes. Its t test "
        f"takes {FEWEST_PARTICIPANTS} participants."
    )
    _add_ranks(chapter, pooled, rows, caption)


def _can_be_ranked(pair: Pair) -> bool:
    return bool(len(pair[2]) >= _FEWEST_FOR_RANKS and np.ptp(pair[2]) and np.ptp(pair[3]))


def _add_ranks(
    chapter: Chapter, pairs: Sequence[Pair], rows: Sequence[tuple[Cell, ...]], caption: str
) -> None:
    if not rows:
        return

    def draw() -> Figure:
        figure, grid = panels(1, len(pairs), 2.9, 0.5 + 3.1 * len(pairs))
        for axes, (first, second, x, y), row in zip(grid, pairs, rows, strict=True):
            axes.scatter(x, y, 10, COLOURS[0], alpha=0.6, linewidths=0)
            name = "Spearman's r" if row[-1] == 1 else "Participants' mean r"
            axes.set(xlabel=first, ylabel=second, title=f"{name} = {row[3]:.2f}")
        return figure

    columns = ("first", "second", "n_electrodes", "spearman_r", "p", "n_participants")
    chapter.parts += [
        Plot("rank-correlations", "Each dot is an electrode.", draw),
        Table(columns, rows, "rank-correlations", caption),
    ]
