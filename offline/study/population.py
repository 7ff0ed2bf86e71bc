"""All participants' electrodes on one brain, and their time courses (Woolnough's Figures 1 and 3)."""

import numpy as np
from matplotlib.figure import Figure

from ...core.events import POOLED
from ...core.text.counting import counted, some
from ...methods.across_participants import FEWEST_PARTICIPANTS
from ...methods.discovery_rate import discoveries
from ...methods.phase.coherence import ONSET_LIMIT_MS
from ...methods.phase.propagation import position_bins
from ...online.results.brain.backdrop import Backdrop, on_cortex
from ...online.results.brain.colouring import Colouring, by_latency
from ...online.results.brain.cortex import load_cortex
from ..chapters.phase.likeness import Pair, add_pooled_rank_correlations
from ..chapters.phase.lines import usable_rises
from ..chapters.phase.positions import bin_name
from ..chapters.phase.sites import Sites
from ..chapters.phase.trial_sets import TOP_SHARE
from ..report.brain_drawing import brain_figure, brain_movie
from ..report.chapter import Chapter, Movie, Plot, Table
from ..report.drawing import COLOURS, GREY, PALE, TIME, mark_times, mean_with_error, panels
from .members import Member, pooled_sites

_MOST_TASKS = 4


def population(members: list[Member], conditions: list[Sites], q: float) -> Chapter:
    """Return the chapter. `conditions` holds the pooled electrodes of each, with all trials first."""
    chapter = Chapter("Population")
    tasks = (conditions[1:] or conditions)[:_MOST_TASKS]
    caption = (
        "ITC less its baseline in the 20% of electrodes with the largest peaks, mean ± SE over participants. "
        f"Bar: a significant rise in the mean of all their electrodes, which takes {FEWEST_PARTICIPANTS} "
        "participants. Dashed: the stimulus's offset."
    )
    chapter.parts.append(Plot("itc-courses", caption, lambda: _courses(members, tasks, q)))
    if unplaced := [member.name for member in members if not member.space]:
        chapter.not_run.append(
            f"The brain for {some(unplaced)}: the space of the coordinates is not known. Set brain.space."
        )
    if placed := [member for member in members if member.space]:
        _add_maps(chapter, placed, [each.condition for each in tasks])
    add_pooled_rank_correlations(chapter, _pairs(members))
    _add_areas(chapter, members)
    return chapter


def itc_rises(sites: Sites, q: float) -> np.ndarray:
    """Return a mask of the times at which the ITC exceeds its baseline, across participants.

    All electrodes count, since those that are picked for their peaks exceed it even in noise.
    """
    mean, _, p = sites.mean_test(sites.itc)
    return discoveries(np.where(sites.times_ms > 0, p, np.nan), q) & (mean > 0)


def _add_maps(chapter: Chapter, members: list[Member], tasks: list[str]) -> None:
    everyone = pooled_sites(members, POOLED)
    spaces = {member.space for member in members}
    space = "acpc" if "acpc" in spaces else min(spaces)  # the other two lie within 3 mm of each other
    in_depth = np.concatenate([member.in_depth for member in members])
    drawn_on = on_cortex(load_cortex(space, ""), everyone.positions_mm, in_depth)
    if not drawn_on.panels:
        chapter.not_run.append(drawn_on.caption)
        return

    def joined(values: list[np.ndarray | None]) -> np.ndarray:
        each = zip(members, values, strict=True)
        return np.concatenate([np.full(len(one.areas), np.nan) if own is None else own for one, own in each])

    def shared_peaks(task: str) -> np.ndarray:
        return joined([one.peaks_until(task, everyone.times_ms[-1]) for one in members])

    peaks: list[tuple[str, Backdrop, Colouring]] = [
        (task, drawn_on, Colouring(shared_peaks(task), (0, 1), "Peak ITC", 0.8)) for task in tasks
    ]
    if np.isfinite(likeness := joined([one.likeness for one in members])).any():
        peaks.append(
            ("Likeness of the tasks", drawn_on, Colouring(likeness, (0, 1), "Peak correlation", 0.8))
        )
    bins = position_bins(everyone.positions_mm[:, 1])
    names = tuple(map(bin_name, range(6)))
    in_bins = Colouring(
        np.where(everyone.ventral & (bins >= 0), bins, np.nan),
        (0, 1),
        "y",
        0.8,
        by_category=True,
        names=names,
    )
    rises = by_latency(usable_rises(everyone), "Rise (ms)")

    def itc_at(time_ms: float) -> Colouring:
        return Colouring(everyone.itc[:, np.abs(everyone.times_ms - time_ms).argmin()], (0, 1), "ITC", 0.8)

    count = f"{counted(len(bins), 'electrode')} of {counted(len(members), 'participant')}"
    end_ms = min(ONSET_LIMIT_MS, float(everyone.times_ms[-1]))
    chapter.parts += [
        Plot(
            "population-electrodes",
            f"{count}, coloured by their bin if they lie in the ventral region. {drawn_on.caption}",
            lambda: brain_figure([("", drawn_on, in_bins)]),
        ),
        Plot("population-itc", "Each electrode's peak, less its baseline.", lambda: brain_figure(peaks)),
        Plot(
            "population-rises",
            "The rise of the ERP, where it responds.",
            lambda: brain_figure([("", drawn_on, rises)]),
        ),
        Movie("population", "The ITC as it spreads.", lambda: brain_movie(drawn_on, itc_at, end_ms)),
    ]


def _pairs(members: list[Member]) -> list[Pair]:
    pairs: list[Pair] = [
        ("Peak ITC", "Peak ITC, wide band", one.peaks[POOLED], one.wideband)
        for one in members
        if one.wideband is not None
    ]
    return pairs + [
        ("Peak ITC, mean of the tasks", "Peak likeness", np.mean([*one.peaks.values()][1:], 0), one.likeness)
        for one in members
        if one.likeness is not None
    ]


def _add_areas(chapter: Chapter, members: list[Member]) -> None:
    areas = np.array([area for member in members for area in member.areas])
    owners = np.array([member.name for member in members for _ in member.areas])
    rise_ms = np.concatenate([usable_rises(member.sites[POOLED]) for member in members])
    rows = []
    for area in sorted(set(areas.tolist()) - {""}):
        inside = areas == area
        timed_ms = rise_ms[inside & np.isfinite(rise_ms)]
        spread = np.quantile(timed_ms, (0, 0.5, 1)).round(1).tolist() if len(timed_ms) else [None] * 3
        rows.append((area, len(set(owners[inside])), int(inside.sum()), len(timed_ms), *spread))
    columns = (
        "area",
        "n_participants",
        "n_contacts",
        "n_rises",
        "earliest_ms",
        "median_rise_ms",
        "latest_ms",
    )
    if rows:
        chapter.parts.append(
            Table(
                columns, sorted(rows, key=lambda row: row[5] or np.inf), "areas", "The ERP's rises by area."
            )
        )


def _courses(members: list[Member], tasks: list[Sites], q: float) -> Figure:
    figure, grid = panels(1, len(tasks), 2.8, min(10, 4 + 3 * len(tasks)), sharey=True)
    for axes, sites, colour in zip(grid, tasks, COLOURS, strict=False):
        times_ms = sites.times_ms
        peaks = sites.itc[:, (times_ms > 0) & (times_ms <= ONSET_LIMIT_MS)].max(axis=1)
        top = sites.only(np.argsort(-peaks, kind="stable")[: max(1, round(TOP_SHARE * len(peaks)))])
        mean, error, _ = top.mean_test(top.itc)
        axes.axvline(0, color=PALE, linewidth=0.8)
        mean_with_error(axes, times_ms, mean, error, colour)
        mark_times(axes, times_ms, itc_rises(sites, q), colour)
        if offsets_ms := [
            one.offsets_ms[sites.condition] for one in members if sites.condition in one.offsets_ms
        ]:
            axes.axvline(np.median(offsets_ms), color=GREY, linestyle="--", linewidth=0.8)
        count = f"{counted(len(top.itc), 'electrode')} of {counted(top.n_participants, 'participant')}"
        axes.set(title=f"{sites.condition}\n{count}", xlabel=TIME, xmargin=0, ymargin=0.1)
    grid[0].set_ylabel("ITC less baseline")
    return figure
