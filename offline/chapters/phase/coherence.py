"""Inter-trial coherence, phase histograms and the likeness of two tasks (Woolnough et al. 2022)."""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure

from ....core.events import POOLED, selected
from ....core.text.result_tables import Cell
from ....methods.discovery_rate import discoveries, mean_test
from ....methods.phase import coherence
from ....methods.phase.generalized import unit_phasors
from ....methods.phase.histograms import PHASE_BINS, histogram_correlation, phase_histograms
from ....online.results.display.scales import shortened
from ....online.results.files.evoked import measurement_info, write_evokeds
from ....online.results.findings import by_reference
from ....online.results.snapshot import Results
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import (
    COLOURS,
    GREY,
    PALE,
    TIME,
    electrode_map,
    legend_above,
    mark_times,
    mean_with_error,
    panels,
)

FEWEST_TRIALS = 20
PHASE_COLUMNS = ("condition", "channel", "n_trials", "peak_itc", "peak_ms", "significant", "onset_ms")
PHASE_COLUMNS += ("offset_itc", "offset_ms", "offset_significant")
_TOP_SHARE = 0.2


@dataclass(frozen=True)
class Coherence:
    """Of one set of trials. Arrays are (channels, times)."""

    name: str
    phases: list[np.ndarray]
    used: np.ndarray
    """(trials, channels): which channels have each trial."""
    raw: np.ndarray
    """The median over the draws."""
    itc: np.ndarray
    """The same, less its baseline."""
    significant: np.ndarray
    onset_ms: np.ndarray
    offset_ms: float | None
    """When the stimulus went, if that was always at one time within the window."""

    def of_channel(self, index: int, trials: np.ndarray | None = None) -> np.ndarray:
        """Return one channel's phase in the masked trials, or else in its own, as (trials, times)."""
        return np.array([phase[index] for phase in self.phases])[
            self.used[:, index] if trials is None else trials
        ]


def phase(results: Results) -> tuple[Chapter, Coherence | None]:
    """Also returns the pooled coherence."""
    chapter = Chapter("Phase")
    times_ms = results.itc_times_ms
    if not results.itcs or results.n_kept < FEWEST_TRIALS:
        reason = f"it needs {FEWEST_TRIALS} kept trials" if results.itcs else "phase.enabled is false"
        chapter.not_run.append(f"The phase analysis: {reason}.")
        return chapter, None
    tasks = {name: trials for name, trials in _tasks(results).items() if len(trials) >= FEWEST_TRIALS}
    pooled = _coherence(results, POOLED, list(range(len(results.trials))))
    both = [_coherence(results, *task) for task in tasks.items()] if len(tasks) == 2 else []
    chapter.method = _method(results)
    good = results.layout.good
    peaks = np.where(good, pooled.itc[:, response_window(times_ms, pooled)].max(axis=1), -np.inf)
    top = np.argsort(-peaks, kind="stable")[: max(1, round(_TOP_SHARE * good.sum()))]
    # The reference locks its own phase on every channel.
    locked = pooled.significant.any(axis=1) & good & ~by_reference(results, ("erp", POOLED))
    chapter.findings.append(
        f"Phase locks to the stimulus in {locked.sum()} of {good.sum()} good channels."
        + f" The largest rise of ITC is {peaks[top[0]]:.2f}, in {results.layout.names[top[0]]}."
        * bool(locked.any())
    )
    size = results.settings.analysis.itc_trials
    if few := [each.name for each in (pooled, *both) if len(each.phases) < size]:
        chapter.not_run.append(
            f"Subsampled ITC ({', '.join(few)}): there are under {size} trials, so every one was used."
        )
    if pooled.offset_ms is None and not any(each.offset_ms for each in both):
        chapter.not_run.append(
            "The response to the offset: it needs one known duration, before phase.end_ms."
        )
    chapter.parts += [
        Plot(
            "itc",
            "ITC less its baseline: every channel, and the mean ± SE of the top 20%. Bars: most of those are "
            "significant. Dashed: the stimulus's offset.",
            lambda: _courses(results, pooled, both or [pooled], top),
        ),
        Plot(
            "itc-map",
            "Channels with significant ITC of their own: its peak and its onset.",
            lambda: _maps(
                results, np.where(locked, peaks, np.nan), np.where(locked, pooled.onset_ms, np.nan)
            ),
        ),
        Plot(
            "phase-histograms",
            f"The distribution of phase across trials, in {PHASE_BINS} bins, for the most coherent channels.",
            lambda: _histograms(results, pooled, np.argsort(-peaks, kind="stable")[:3]),
        ),
        Table(PHASE_COLUMNS, [row for each in (pooled, *both) for row in _rows(results, each)], "phase"),
    ]
    chapter.files["itc-baselined-ave.fif"] = lambda path: _save(results, [pooled, *both], path)
    if both:
        _add_similarity(chapter, results, both, top)
    else:
        chapter.not_run.append(
            f"The likeness of two tasks: name two sets of {FEWEST_TRIALS} or more trials in analysis.tasks."
        )
    return chapter, pooled


def response_window(times_ms: np.ndarray, found: Coherence) -> np.ndarray:
    return (times_ms > 0) & (times_ms <= min(coherence.ONSET_LIMIT_MS, max(found.offset_ms or np.inf, 300)))


def draws_for(results: Results, n_trials: int) -> np.ndarray:
    wanted = results.settings.analysis
    rng = np.random.default_rng([results.settings.seed, 4, n_trials])
    return coherence.trial_draws(n_trials, wanted.itc_trials, wanted.itc_draws, rng)


def _tasks(results: Results) -> dict[str, list[int]]:
    conditions = [results.events[trial.event].condition for trial in results.trials]
    names = results.settings.analysis.tasks or sorted({name.partition("/")[0] for name in conditions})
    names = sorted(set(conditions)) if len(names) == 1 else names
    if len(names) != 2:
        return {}
    return {name: [at for at, own in enumerate(conditions) if selected(own, [name])] for name in names}


def _coherence(results: Results, name: str, numbers: list[int]) -> Coherence:
    trials = [results.trials[number] for number in numbers]
    times_ms = results.itc_times_ms
    phases = [trial.phase for trial in trials if trial.phase is not None]
    used = np.array(results.erps[POOLED].used)[numbers]
    counts = used.sum(axis=0)
    draws = {count: draws_for(results, count) for count in set(counts.tolist()) if count}
    raw = np.zeros(phases[0].shape)
    whole = np.zeros(phases[0].shape)
    for index in np.flatnonzero(counts).tolist():
        phasors = unit_phasors(np.array([each[index] for each in phases])[used[:, index]])
        raw[index] = coherence.subsampled_itc(phasors, draws[len(phasors)])
        whole[index] = np.abs(phasors.mean(axis=0))
    p = np.where(times_ms > 0, coherence.rayleigh_p(whole, counts[:, None]), np.nan)
    itc = coherence.less_baseline_level(raw, times_ms)
    significant = discoveries(p, results.settings.analysis.fdr_q) & (itc > 0)
    responding = significant[:, times_ms <= coherence.ONSET_LIMIT_MS].any(axis=1)
    onset_ms = np.where(responding, coherence.coherence_onsets(raw, times_ms), np.nan)

    events = [results.events[trial.event] for trial in trials]
    shown = [each for event in events if (each := results.runs[event.run - 1].presentation.shown_at(event))]
    planned = results.settings.stimulus.on_ms if results.settings.stimulus.paradigm else ()
    durations_ms = [each.duration_s * 1e3 for each in shown] or planned
    low, offset_ms, high = (
        np.quantile(durations_ms, (0.05, 0.5, 0.95)).tolist() if durations_ms else (0, 0, 0)
    )
    fixed = high - low < 40 and 300 <= offset_ms <= times_ms[-1] - 100
    return Coherence(name, phases, used, raw, itc, significant, onset_ms, offset_ms if fixed else None)


def _rows(results: Results, found: Coherence) -> list[tuple[Cell, ...]]:
    times_ms = results.itc_times_ms
    since = results.itc_times_ms - (found.offset_ms or np.inf)

    def peak(index: int, window: np.ndarray) -> tuple[Cell, ...]:
        if not window.any():
            return None, None, None
        itc = found.itc[index, window]
        return itc.max(), float(times_ms[window][itc.argmax()]), int(found.significant[index, window].any())

    onset = response_window(times_ms, found)
    offset = (since > 0) & (since <= coherence.ONSET_LIMIT_MS)
    return [
        (
            found.name,
            name,
            int(found.used[:, at].sum()),
            *peak(at, onset),
            found.onset_ms[at],
            *peak(at, offset),
        )
        for at, name in enumerate(results.layout.names)
    ]


def _save(results: Results, sets: list[Coherence], path: Path) -> None:
    times_ms = results.itc_times_ms
    with mne.use_log_level("error"):
        info = mne.create_info(measurement_info(results).ch_names, 1e3 / np.diff(times_ms).mean(), "misc")
        write_evokeds(
            path, info, times_ms[0] / 1e3, ((each.name, each.itc, len(each.phases)) for each in sets)
        )


def _add_similarity(chapter: Chapter, results: Results, both: list[Coherence], top: np.ndarray) -> None:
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

    def draw() -> Figure:
        figure, (axes,) = panels(1, 1, 2.5, 7)
        axes.axhline(0, color=PALE, linewidth=0.8)
        mean_with_error(axes, times_ms, *mean_test(likeness[top])[:2], COLOURS[0])
        axes.set(xlabel=TIME, ylabel="Correlation, less baseline", xmargin=0)
        return figure

    caption = (
        f"How alike the phase histograms of {both[0].name} and {both[1].name} are, in the top 20% of "
        "channels."
    )
    chapter.parts.append(Plot("task-similarity", caption, draw))
    chapter.parts.append(Table(("first", "second", "channel", "peak_r", "peak_ms"), rows, "task-similarity"))
    chapter.method += (
        f" Two tasks were compared by Pearson's correlation between their {PHASE_BINS}-bin phase "
        "histograms, less its baseline."
    )


def _courses(results: Results, pooled: Coherence, sets: list[Coherence], top: np.ndarray) -> Figure:
    figure, (every, mean) = panels(1, 2, 3.8)
    times_ms = results.itc_times_ms
    names = results.layout.names
    extent = (times_ms[0], times_ms[-1], len(names) - 0.5, -0.5)
    image = every.imshow(pooled.itc, aspect="auto", extent=extent, vmin=0, vmax=max(pooled.itc.max(), 0.2))
    ticks = range(0, len(names), -(-len(names) // 20))
    every.set_yticks(ticks, [shortened(names[at], 12) for at in ticks], size=7)
    every.set_xlabel(TIME)
    figure.colorbar(image, ax=every, pad=0.02)
    mean.axvline(0, color=PALE, linewidth=0.8)
    lines = []
    for row, (each, colour) in enumerate(zip(sets, COLOURS, strict=False)):
        lines.append(mean_with_error(mean, times_ms, *mean_test(each.itc[top])[:2], colour))
        mark_times(mean, times_ms, each.significant[top].mean(axis=0) > 0.5, colour, row)
        if each.offset_ms:
            mean.axvline(each.offset_ms, color=GREY, linestyle="--", linewidth=0.8)
    mean.set(xlabel=TIME, ylabel="ITC less baseline", xmargin=0, ymargin=0.1)
    legend_above(figure, lines, [f"{shortened(each.name, 20)} ({len(each.phases)})" for each in sets])
    return figure


def _maps(results: Results, peaks: np.ndarray, onset_ms: np.ndarray) -> Figure:
    figure, grid = panels(1, 2, 3.3)
    latest = np.nan_to_num(onset_ms).max() // 20 * 20 + 20
    measures = ((peaks, 1, "Peak ITC less baseline"), (onset_ms, latest, "ITC onset (ms)"))
    for axes, (values, top, label) in zip(grid, measures, strict=True):
        figure.colorbar(electrode_map(axes, results.layout, values, 0.8, (0, top)), ax=axes, label=label)
    return figure


def _histograms(results: Results, pooled: Coherence, channels: np.ndarray) -> Figure:
    figure, grid = panels(1, len(channels), 2.4, 1 + 3 * len(channels), sharey=True)
    shown = (results.itc_times_ms >= -200) & (results.itc_times_ms <= coherence.ONSET_LIMIT_MS)
    shares = [100 * phase_histograms(pooled.of_channel(at)[:, shown]).T for at in channels]
    extent = (*results.itc_times_ms[shown][[0, -1]], -180, 180)
    images = []
    for axes, index, own in zip(grid, channels, shares, strict=True):
        images.append(
            axes.imshow(own, "magma", aspect="auto", origin="lower", extent=extent, vmax=np.max(shares))
        )
        axes.set(title=shortened(results.layout.names[index], 24), xlabel=TIME, yticks=(-180, 0, 180))
    grid[0].set_ylabel("Phase (°)")
    figure.colorbar(images[0], ax=grid.tolist(), label="Trials (%)", pad=0.02)
    return figure


def _method(results: Results) -> str:
    band = results.settings.phase
    wanted = results.settings.analysis
    return (
        f"Phase was the generalized phase of the signal from {band.low_hz:g} to {band.high_hz:g} Hz "
        "(zero-phase "
        f"Butterworth, 8 poles), at {1e3 / np.diff(results.itc_times_ms).mean():.0f} Hz (Woolnough et al. "
        "2022). "
        f"Inter-trial coherence (ITC) was the median of {wanted.itc_draws} draws of {wanted.itc_trials} "
        "trials, "
        f"less its mean from {max(band.start_ms, coherence.BASELINE_START_MS):g} to -100 ms. It was tested "
        "by "
        f"Rayleigh's test on all trials, at a false discovery rate of {wanted.fdr_q:g} over channels and "
        "times. In significant channels its onset was the first time within 600 ms at which its slope "
        "exceeded 3.5 "
        "baseline SD."
    )
