"""Inter-trial coherence, phase histograms and the likeness of two tasks (Woolnough et al. 2022)."""

from pathlib import Path

import mne
import numpy as np

from ....core.events import POOLED
from ....core.text.counting import counted
from ....core.text.result_tables import Cell
from ....methods.phase import coherence
from ....methods.phase.histograms import PHASE_BINS
from ....online.results.brain.backdrop import backdrop
from ....online.results.brain.colouring import Colouring
from ....online.results.files.evoked import measurement_info, write_evokeds
from ....online.results.responders import not_their_own
from ....online.results.snapshot import Results
from ...report.brain_drawing import brain_figure
from ...report.chapter import Chapter, Plot, Table
from . import figures
from .likeness import Pair, add_likeness, add_rank_correlations
from .trial_sets import (
    FEWEST_TRIALS,
    Coherence,
    coherence_of,
    most_coherent,
    peak_itc,
    response_window,
    task_trials,
)

PHASE_COLUMNS = ("condition", "channel", "n_trials", "peak_itc", "peak_ms", "significant", "onset_ms")
PHASE_COLUMNS += ("offset_itc", "offset_ms", "offset_significant", "stimulus_ms")
WIDEBAND_HZ = (1, 60)
"""The widest band that the phase can have."""


def phase(results: Results, wideband: Results | None) -> tuple[Chapter, list[Coherence]]:
    """Return the chapter, and the coherence of all trials and of any two tasks.

    `wideband` holds the same trials with their phase taken in WIDEBAND_HZ.
    """
    chapter = Chapter("Phase")
    if not results.itcs or results.n_kept < FEWEST_TRIALS:
        reason = f"it needs {FEWEST_TRIALS} kept trials" if results.itcs else "phase.enabled is false"
        chapter.not_run.append(f"The phase analysis: {reason}.")
        return chapter, []
    tasks = {name: trials for name, trials in task_trials(results).items() if len(trials) >= FEWEST_TRIALS}
    pooled = coherence_of(results, POOLED, list(range(results.n_kept)))
    both = [coherence_of(results, *task) for task in tasks.items()] if len(tasks) == 2 else []
    chapter.method = _method(results)
    good = results.layout.good
    peaks = np.where(good, peak_itc(results, pooled), -np.inf)
    top = most_coherent(results, pooled)
    # The reference locks its own phase on every channel.
    locked = pooled.significant.any(axis=1) & good & ~not_their_own(results)
    chapter.findings.append(_locking(results, locked, peaks))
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
            lambda: figures.courses(results, pooled, both or [pooled], top),
        ),
        Plot(
            "itc-map",
            "Channels with significant ITC of their own: its peak and its onset.",
            lambda: figures.maps(
                results, np.where(locked, peaks, np.nan), np.where(locked, pooled.onset_ms, np.nan)
            ),
        ),
        Plot(
            "phase-histograms",
            f"The distribution of phase across trials, in {PHASE_BINS} bins, for the most coherent channels.",
            lambda: figures.histograms(results, pooled, np.argsort(-peaks, kind="stable")[:3]),
        ),
        Plot(
            "phase-trials",
            "Up to 60 single trials of the most coherent channel, coloured by their generalized phase.",
            lambda: figures.coloured_trials(results, both or [pooled], int(top[0])),
        ),
        Table(PHASE_COLUMNS, [row for each in (pooled, *both) for row in _rows(results, each)], "phase"),
    ]
    chapter.files["itc-baselined-ave.fif"] = lambda path: _save(results, [pooled, *both], path)
    _add_brain(chapter, results, both or [pooled], locked)
    pairs: list[Pair] = []
    if wideband:
        wide = peak_itc(wideband, coherence_of(wideband, POOLED, list(range(wideband.n_kept))))
        pairs.append(("Peak ITC", "Peak ITC, wide band", peaks[good], wide[good]))
        chapter.parts.append(
            Table(
                ("channel", "peak_itc"),
                [*zip(results.layout.names, wide.tolist(), strict=True)],
                "wideband-itc",
            )
        )
    if both:
        likeness = add_likeness(chapter, results, both)
        of_tasks = np.array([peak_itc(results, each)[good] for each in both])
        pairs.append(("Peak ITC, mean of the tasks", "Peak likeness", of_tasks.mean(axis=0), likeness[good]))
        pairs.append((f"Peak ITC, {both[0].name}", f"Peak ITC, {both[1].name}", of_tasks[0], of_tasks[1]))
    else:
        chapter.not_run.append(
            f"The likeness of two tasks: name two sets of {FEWEST_TRIALS} or more trials in analysis.tasks."
        )
    add_rank_correlations(chapter, pairs)
    return chapter, [pooled, *both]


def _locking(results: Results, locked: np.ndarray, peaks: np.ndarray) -> str:
    channels = counted(int(results.layout.good.sum()), "good channel")
    window = f"within {results.itc_times_ms[-1]:.0f} ms"
    if not locked.any():
        return f"No locking of phase is confirmed {window}, in {channels}."
    best = int(np.where(locked, peaks, -np.inf).argmax())
    return (
        f"Phase locks to the stimulus in {locked.sum()} of {channels} {window}. The largest rise of ITC is "
        f"{peaks[best]:.2f}, in {results.layout.names[best]}."
    )


def _add_brain(chapter: Chapter, results: Results, sets: list[Coherence], locked: np.ndarray) -> None:
    drawn_on = backdrop(results.layout, results.settings.brain)
    if drawn_on.panels and not drawn_on.heads:
        rows = [
            (
                each.name,
                drawn_on,
                Colouring(np.where(locked, peak_itc(results, each), np.nan), (0, 1), "Peak ITC"),
            )
            for each in sets
        ]
        caption = "The peak ITC less its baseline, of the contacts where it is significant."
        chapter.parts.append(Plot("brain-itc", caption, lambda: brain_figure(rows)))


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
            found.offset_ms,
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
        "by Rayleigh's test on all trials, against zero and against the baseline's own mean phasor, "
        f"at a false discovery rate of {wanted.fdr_q:g} over channels and "
        "times. In significant channels its onset was the first time within 600 ms at which its slope "
        "exceeded 3.5 "
        "baseline SD."
    )
