"""One participant's spread of phase: by position, and by lagged phase locking between bins."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from matplotlib.figure import Figure

from ....core.events import POOLED
from ....core.text.counting import counted
from ....core.text.result_tables import Cell
from ....methods.discovery_rate import discoveries, mean_test
from ....methods.phase.coherence import ONSET_LIMIT_MS, less_baseline_level
from ....methods.phase.generalized import unit_phasors
from ....methods.phase.propagation import BIN_EDGES_MM, MAX_LAG_MS, asymmetry, lagged_plv, repaired_plv
from ....online.results.brain.areas import contact_areas
from ....online.results.responders import not_their_own, responders
from ....online.results.snapshot import Results
from ...analysis import Progress
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import COLOURS, GREY, PALE, TIME, mark_times, panels
from .positions import add_positions, bin_name
from .sites import Sites
from .trial_sets import FEWEST_TRIALS, Coherence, draws_for, response_window
from .ventral import in_ventral_region, ventral_region

ASYMMETRY_MS = (0, 300)
"""The stretch over which the asymmetry index is summed up."""
_PAIR = ("hemisphere", "posterior_mm", "anterior_mm", "n_pairs", "time_ms")
_STEP_MS = 10.0
_RESTING_TIMES = 12
_FEWEST_SHARE = 0.8  # of the trials; an electrode with fewer would cost its whole bin the others


@dataclass(frozen=True)
class _Coupling:
    """Between two bins of a hemisphere, averaged over their pairs of electrodes."""

    side: str
    bins: tuple[int, int]
    n_pairs: int
    plv: np.ndarray
    """(times, lags), raw."""
    rise: np.ndarray
    """(times,) at lag 0, less the baseline."""
    observed: np.ndarray
    """(lags,) at the time of the largest ITC, over all trials."""
    null: np.ndarray
    """(re-pairings, lags)."""
    resting: np.ndarray
    """(pairs,): the asymmetry index before the stimulus."""
    indices: np.ndarray
    """(pairs, times): each pair's own asymmetry index."""

    @property
    def cells(self) -> tuple[Cell, ...]:
        return self.side, *(int(BIN_EDGES_MM[at]) for at in self.bins), self.n_pairs


def propagation(results: Results, sets: list[Coherence], on_progress: Progress) -> list[Chapter]:
    """Return the chapters by position, from the coherence of all trials and of any two tasks."""
    pooled = sets[0]
    chapter = Chapter("Propagation")
    layout = results.layout
    wanted = results.settings.analysis
    if not len(placed := np.flatnonzero(layout.placed_contacts & layout.good)):
        chapter.not_run.append(
            "Position bins, propagation and PLV: they need intracranial electrodes with coordinates, from "
            "channels.electrodes."
        )
        return [chapter]
    positions = np.array([layout.channels[at].position_mm for at in placed])
    rises_ms = np.full((len(placed), 4), np.nan)
    if responses := results.responses.get(("erp", POOLED)):
        rises = responses.rises
        rises_ms = np.column_stack([rises.rise_ms, rises.low_ms, rises.high_ms, rises.foot_ms])[placed]
        rises_ms[~responders(results, ("erp", POOLED))[placed]] = np.nan
    areas = np.array(contact_areas(layout, results.settings.brain))[placed].tolist()
    ventral = in_ventral_region(positions, areas, layout.space)
    conditions = [
        Sites(
            each.name,
            positions,
            results.itc_times_ms,
            each.itc[placed],
            each.onset_ms[placed],
            own_ms,
            ventral,
        )
        for each, own_ms in zip(sets, (rises_ms, *[np.full_like(rises_ms, np.nan)] * 2), strict=False)
    ]
    sites = conditions[0]
    add_positions(chapter, conditions, wanted.fdr_q)
    chapters = [chapter, ventral_region(conditions, wanted.fdr_q)]

    window = response_window(results.itc_times_ms, pooled)
    strong = (pooled.raw[:, window].max(axis=1) > wanted.plv_min_itc) & pooled.significant.any(axis=1)
    strong &= ~not_their_own(results)
    strong &= pooled.used.mean(axis=0) >= _FEWEST_SHARE
    cells = {
        key: own
        for key, members in sites.cells.items()
        if len(own := placed[members][strong[placed[members]]])
    }
    pairs = [(back, front) for back, front in combinations(cells, 2) if back[0] == front[0]]
    pairs = [pair for pair in pairs if _shared_trials(pooled, cells, pair).sum() >= FEWEST_TRIALS]
    if not pairs or results.itc_times_ms[-1] < MAX_LAG_MS + 100:
        chapter.not_run.append(
            f"Lagged PLV: it needs electrodes with an ITC above {wanted.plv_min_itc:g} in two bins of one "
            "hemisphere, and phase.end_ms of 300 or more."
        )
        return chapters
    _add_couplings(chapter, results, pooled, cells, pairs, on_progress)
    return chapters


def _shared_trials(
    pooled: Coherence, cells: dict[tuple[str, int], np.ndarray], pair: Sequence[tuple[str, int]]
) -> np.ndarray:
    """Return a mask of the trials that every electrode of two bins has."""
    return np.asarray(pooled.used[:, np.concatenate([cells[key] for key in pair])].all(axis=1))


def _add_couplings(
    chapter: Chapter,
    results: Results,
    pooled: Coherence,
    cells: dict[tuple[str, int], np.ndarray],
    pairs: list[tuple[tuple[str, int], tuple[str, int]]],
    on_progress: Progress,
) -> None:
    all_ms = results.itc_times_ms
    wanted = results.settings.analysis
    sample_ms = float(np.diff(all_ms).mean())
    step = max(1, round(_STEP_MS / sample_ms))
    reach = int(MAX_LAG_MS / sample_ms + 1e-6)
    lags = np.arange(-(reach // step), reach // step + 1) * step
    usable = np.arange(len(all_ms) - reach)
    times = usable[(all_ms[usable] >= -MAX_LAG_MS) & (all_ms[usable] <= ONSET_LIMIT_MS)][::step]
    course = pooled.itc[np.concatenate(list(cells.values()))].mean(axis=0)[times]
    tested = int(times[np.where(all_ms[times] > 0, course, -np.inf).argmax()])
    baseline = np.flatnonzero(all_ms < -MAX_LAG_MS)[::step]
    resting = baseline[:: max(1, len(baseline) // _RESTING_TIMES)]  # whose lags all end before the stimulus
    couplings = []
    for done, pair in enumerate(pairs):
        on_progress("Phase locking between bins", done / len(pairs))
        shared = _shared_trials(pooled, cells, pair)
        n_trials = int(shared.sum())
        draws = draws_for(results, n_trials)
        rng = np.random.default_rng([results.settings.seed, 5])
        orders = np.vstack([np.arange(n_trials), rng.random((wanted.plv_shuffles, n_trials)).argsort(axis=1)])
        back, front = ([unit_phasors(pooled.of_channel(at, shared)) for at in cells[key]] for key in pair)
        each_pair = np.array(
            [lagged_plv(*two, np.r_[resting, times], lags, draws) for two in product(back, front)]
        )
        plv = each_pair[:, len(resting) :].mean(axis=0, dtype=np.float64)
        indices = asymmetry(each_pair, lags)
        at_rest = indices[:, : len(resting)].sum(axis=1) / (len(resting) or np.nan)
        before = np.mean(
            [lagged_plv(*two, baseline, lags[lags == 0], draws) for two in product(back, front)], axis=0
        )
        rise = less_baseline_level(
            np.r_[before[:, 0], plv[:, len(lags) // 2]], all_ms[np.r_[baseline, times]]
        )
        tests = repaired_plv(np.stack(back, axis=1), np.stack(front, axis=1), tested, lags[::2], orders)
        bins = (pair[0][1], pair[1][1])
        count = len(back) * len(front)
        couplings.append(
            _Coupling(
                pair[0][0],
                bins,
                count,
                plv,
                rise[len(baseline) :],
                tests[0],
                tests[1:],
                at_rest,
                indices[:, len(resting) :],
            )
        )
    _describe(chapter, couplings, all_ms[times], lags * sample_ms, float(all_ms[tested]), wanted.fdr_q)
    chapter.method += (
        f" The phase-locking value (PLV) was taken like the ITC, between electrodes with an ITC above "
        f"{wanted.plv_min_itc:g} in different bins of a hemisphere, at lags up to 200 ms either way. The "
        "asymmetry "
        "index is log2 of its mean with the anterior site later over the reverse, without lag 0. At the "
        "time of "
        f"the largest ITC, the PLV of all trials was tested against {wanted.plv_shuffles} re-pairings of "
        "them."
    )


def _describe(
    chapter: Chapter,
    couplings: list[_Coupling],
    times_ms: np.ndarray,
    lags_ms: np.ndarray,
    tested_ms: float,
    q: float,
) -> None:
    p = np.array(
        [(1 + (each.null >= each.observed).sum(axis=0)) / (1 + len(each.null)) for each in couplings]
    )
    significant = discoveries(p, q)
    indices = np.array([asymmetry(each.plv, lags_ms) for each in couplings])
    tests = [
        (*each.cells, tested_ms, *values)
        for each, own_p, found in zip(couplings, p, significant.astype(int), strict=True)
        for values in zip(
            lags_ms[::2],
            each.observed,
            each.null.mean(axis=0),
            np.quantile(each.null, 0.95, axis=0),
            own_p,
            found,
            strict=True,
        )
    ]
    # As in Woolnough et al. 2022, pairs are the unit, though they share their electrodes.
    changes_p = np.array([mean_test(each.indices - each.resting[:, None])[2] for each in couplings])
    changed = discoveries(np.where(times_ms >= 0, changes_p, np.nan), q)
    courses = [
        (*each.cells, time_ms, rise, index, float(each.resting.mean()), int(found))
        for each, own, own_found in zip(couplings, indices, changed, strict=True)
        for time_ms, rise, index, found in zip(times_ms, each.rise, own, own_found, strict=True)
    ]
    weights = [each.n_pairs for each in couplings]
    overall = np.average(indices, axis=0, weights=weights)
    summed = overall[(times_ms >= ASYMMETRY_MS[0]) & (times_ms <= ASYMMETRY_MS[1])].mean()
    resting = float(np.average([each.resting.mean() for each in couplings], weights=weights))
    before = f", against {resting:+.2f} before the stimulus" if np.isfinite(resting) else ""
    chapter.findings.append(
        f"Over {counted(sum(weights), 'pair')} of electrodes the asymmetry index is {summed:+.2f}{before}. "
        f"Positive means that the back leads. PLV exceeds its null in {significant.any(axis=1).sum()} of "
        f"{counted(len(couplings), 'pair')} of bins."
    )
    largest = int(np.argmax(weights))

    def draw() -> Figure:
        figure, (image, index, test) = panels(1, 3, 3.1, width_ratios=(1.2, 1, 1))
        mean = np.average([each.plv for each in couplings], axis=0, weights=weights)
        shown = image.pcolormesh(times_ms, lags_ms, mean.T, rasterized=True)
        image.axhline(0, color="white", linestyle="--", linewidth=0.8)
        image.set(
            title="PLV, all pairs", xlabel="Time at the earlier site (ms)", ylabel="Front after back (ms)"
        )
        figure.colorbar(shown, ax=image, pad=0.02)
        index.plot(times_ms, indices.T, color=PALE, linewidth=0.8)
        index.axhline(0, color=GREY, linewidth=0.8)
        index.plot(times_ms, overall, color=COLOURS[0], linewidth=1.8)
        index.axhline(resting, color=COLOURS[1], linestyle="--", linewidth=1)
        mark_times(index, times_ms, np.asarray(changed.any(axis=0)), COLOURS[0])
        index.set(title="Asymmetry index", xlabel=TIME, ylabel="log2 ratio", xmargin=0)
        one = couplings[largest]
        test.fill_between(lags_ms[::2], *np.quantile(one.null, (0.025, 0.975), axis=0), color=PALE)
        test.plot(lags_ms[::2], one.observed, color=COLOURS[0])
        mark_times(test, lags_ms[::2], significant[largest], COLOURS[0])
        test.set(
            title=f"PLV and its null at {tested_ms:.0f} ms", xlabel="Front after back (ms)", ylabel="PLV"
        )
        return figure

    one = couplings[largest]
    caption = (
        "Lagged phase locking. Middle: each pair of bins in grey, their mean, its baseline dashed, and a "
        f"bar where some pair of bins differs from its own. Right: the {one.side} bins "
        f"{bin_name(one.bins[0])} and {bin_name(one.bins[1])}, with 95% of the re-pairings in grey."
    )
    chapter.parts += [
        Plot("plv", caption, draw),
        Table((*_PAIR, "lag_ms", "plv", "null_mean", "null_95", "p", "significant"), tests, "plv"),
        Table(
            (*_PAIR, "plv_rise", "asymmetry", "baseline_asymmetry", "differs_from_baseline"),
            courses,
            "asymmetry",
        ),
    ]
