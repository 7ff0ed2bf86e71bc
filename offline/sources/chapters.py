"""A source study as tables and a report, with Hagler's Tables 1 and 2."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.settings.schema import Settings
from ...core.source_model import AREAS
from ...core.text.counting import counted
from ...core.text.result_tables import Cell
from ...methods.across_participants import FEWEST_PARTICIPANTS
from ...methods.discovery_rate import discoveries
from ...methods.sources.inverse import crosstalk, residual_error
from ...methods.sources.patch_search import LIMIT_MM, STEP_MM, patch_numbers
from ...methods.sources.peaks import AREA_PAIRS, RESAMPLES, PeakStatistics, bca_statistics
from ..report.chapter import Chapter, Plot, Table
from . import figures
from .participant import Participant
from .study import Solution

FDR_Q = 0.05
_UNITS = np.array([1, 1e9])
_LATENCY = ("latency_ms", "latency_low", "latency_high")
_AMPLITUDE = ("amplitude_nam", "amplitude_low", "amplitude_high")
_PEAKS_BCA = ("latency_bca_low", "latency_bca_high", "amplitude_bca_low", "amplitude_bca_high")
_DIFFERENCES = ("areas", "contrast", "measure", "difference", "low", "high", "p", "significant")


def study_chapters(
    participants: Sequence[Participant],
    solutions: dict[str, Solution],
    of_four: dict[str, Solution],
    settings: Settings,
) -> list[Chapter]:
    """Return the study's chapters. `of_four` holds the solutions from four of the locations, if any."""
    search = settings.sources.search if settings.sources.search in solutions else "none"
    main = _sources(participants, solutions[search], settings.seed)
    main.method = _method(participants, settings, search)
    if len(participants) < FEWEST_PARTICIPANTS:
        main.not_run.append(f"Intervals and tests: they need {FEWEST_PARTICIPANTS} participants.")
    if settings.sources.search == "prior" and search == "none":
        main.not_run.append(
            f"The search with a prior: it needs {FEWEST_PARTICIPANTS} participants, or sources.prior. The "
            "peaks are those of the patches as mapped."
        )
    fits = _fits(participants, solutions, search, settings.sources.regularisation)
    return [main, fits, _searches_compared(participants[0], solutions, of_four)]


def _searches_compared(
    first: Participant, solutions: dict[str, Solution], of_four: dict[str, Solution]
) -> Chapter:
    chapter = Chapter("The searches compared")
    rows = []
    for count, suffix, own in ((len(first.sectors), "", solutions), (4, "-at-4-locations", of_four)):
        if not own:
            continue
        peaks = {name: solution.peaks(first.times_ms) for name, solution in own.items()}
        rows += [
            (count, name, area, level, *_cells(found, 0, at, column), *_cells(found, 1, at, column))
            for name, found in peaks.items()
            for column, area in enumerate(AREAS)
            for at, level in enumerate(first.contrasts)
        ]
        if suffix:
            caption = "Each participant and the group solution, from the middle ring's four diagonals alone."
            chapter.parts.append(
                Plot(f"searches{suffix}", caption, partial(figures.searches, own, first.times_ms))
            )
        chapter.parts.append(
            Plot(
                f"contrasts-by-search{suffix}",
                f"From {count} locations, under each search: the mean at the highest contrast, and its peaks "
                "against contrast with 95% intervals.",
                partial(figures.contrasts_by_search, own, peaks, first.contrasts, first.times_ms),
            )
        )
    columns = ("locations", "search", "area", "contrast", *_LATENCY, *_AMPLITUDE)
    chapter.parts.append(Table(columns, rows, "peaks-by-search"))
    return chapter


def _sources(participants: Sequence[Participant], solution: Solution, seed: int) -> Chapter:
    chapter = Chapter("Sources")
    levels = participants[0].contrasts
    times_ms = participants[0].times_ms
    peaks = solution.peaks(times_ms)
    haglers = bca_statistics(solution.sources, times_ms, np.random.default_rng([seed, 7]))
    for area, name in enumerate(AREAS):
        latency_ms, height = peaks.value[:, -1, area] * _UNITS
        low = peaks.low[0, -1, area]
        high = peaks.high[0, -1, area]
        within = f" (95% interval {low:.1f} to {high:.1f})" if np.isfinite(low) else ""
        peak = (
            f"peaks at {latency_ms:.1f} ms{within}, with {height:.1f} nAm"
            if height > 0
            else "has no clear peak"
        )
        chapter.findings.append(f"At {levels[-1]}% contrast {name} {peak}.")
    significant = discoveries(peaks.p, FDR_Q)
    each_area = [
        (
            name,
            level,
            *_cells(peaks, 0, at, area),
            *_cells(peaks, 1, at, area),
            peaks.value[1, at, area] / peaks.value[1, -1, area],
            *_cells(haglers, 0, at, area)[1:],
            *_cells(haglers, 1, at, area)[1:],
        )
        for area, name in enumerate(AREAS)
        for at, level in enumerate(levels)
    ]
    each_pair = [
        (
            f"{AREAS[second]} vs {AREAS[first]}",
            level,
            measure,
            *_cells(peaks, kind, at, pair),
            peaks.p[kind, at, pair],
            int(significant[kind, at, pair]),
            *_cells(haglers, kind, at, pair)[1:],
            haglers.p[kind, at, pair],
        )
        for kind, measure in enumerate(("later by, ms", "smaller by, nAm"))
        for pair, (first, second) in enumerate(AREA_PAIRS, len(AREAS))
        for at, level in enumerate(levels)
    ]
    waves = [
        (name, level, area, time_ms, moment)
        for name, own in (
            *zip((one.name for one in participants), solution.sources, strict=True),
            ("group", solution.group),
        )
        for level, areas in zip(levels, own, strict=True)
        for area, wave in zip(AREAS, areas * 1e9, strict=True)
        for time_ms, moment in zip(times_ms.tolist(), wave.tolist(), strict=True)
    ]
    chapter.parts += [
        Plot(
            "contrast-responses",
            "The mean over participants at each contrast, and its peaks against contrast, with 95% "
            "intervals.",
            lambda: figures.contrasts(solution.sources.mean(axis=0), solution.band, peaks, levels, times_ms),
        ),
        Table(
            ("area", "contrast", *_LATENCY, *_AMPLITUDE, "relative", *_PEAKS_BCA),
            each_area,
            "source-peaks",
            "Peaks of the mean, with 95% jackknife intervals. The BCa intervals are for comparison with "
            "Table 1 of Hagler (2014), and are too narrow with few participants.",
        ),
        Table(
            (*_DIFFERENCES, "bca_low", "bca_high", "bca_p"),
            each_pair,
            "area-differences",
            f"Differences between areas, by a jackknife t test at a false discovery rate of {FDR_Q:g}. The "
            "BCa figures are only for comparison with Hagler's Table 2: with few participants they find "
            "differences where there are none.",
        ),
        Table(("participant", "contrast", "area", "time_ms", "moment_nam"), waves, "sources"),
    ]
    return chapter


def _cells(peaks: PeakStatistics, *place: int) -> list[Cell]:
    return [float(each[place] * _UNITS[place[0]]) for each in (peaks.value, peaks.low, peaks.high)]


def _fits(
    participants: Sequence[Participant], solutions: dict[str, Solution], search: str, ridge: float
) -> Chapter:
    chapter = Chapter("Fit")
    chosen = solutions[search]
    times_ms = participants[0].times_ms
    fits = []
    leaks = []
    for at, one in enumerate(participants):
        peak = int(one.data[-1].var(axis=(0, 1)).argmax())
        masses = np.array([np.bincount(patch_numbers(one.model).clip(0), row, 12) for row in one.weights])
        for name, solution in solutions.items():
            error = residual_error(solution.forwards[at], one.data[-1], solution.sources[at, -1])
            moved = (
                np.average(np.linalg.norm(solution.shifts_mm[at], axis=2), weights=masses)
                if solution.shifts_mm
                else None
            )
            fits.append((one.name, name, error.mean(), error[peak], moved))
        rows = zip(AREAS, crosstalk(chosen.forwards[at], ridge).tolist(), strict=True)
        leaks += [(one.name, area, *row) for area, row in rows]
    places = [(one.name, sector.label) for one in participants for sector in one.sectors]
    weights = [(*place, weight) for place, weight in zip(places, chosen.group_weights.tolist(), strict=True)]
    worst = max(max(value for value in row[2:] if value != 1) for row in leaks)
    chapter.findings.append(f"The largest crosstalk between two areas is {worst:.1%} of the power.")
    chapter.parts += [
        Plot(
            "searches",
            "Each participant at the highest contrast, and in black the robust group solution, under each "
            "search.",
            lambda: figures.searches(solutions, times_ms),
        ),
        Plot(
            "patches",
            "Patches on the flattened cortex (left hemisphere to the left; V1 and V3 darker), for up to "
            "three participants. Vertices under 20% of a patch's largest weight are left out.",
            lambda: figures.patches(participants[:3], chosen),
        ),
        Table(
            ("participant", "search", "mean_residual", "residual_at_peak", "mean_shift_mm"),
            fits,
            "fit",
            "Residual variance over the data's peak variance, at the highest contrast.",
        ),
        Table(
            ("participant", "estimate", *(f"from_{area}" for area in AREAS)),
            leaks,
            "crosstalk",
            "Crosstalk, as power relative to the area's own.",
        ),
        Table(("participant", "location", "weight"), weights, "group-weights"),
    ]
    return chapter


def _method(participants: Sequence[Participant], settings: Settings, search: str) -> str:
    wanted = settings.sources
    first = participants[0]
    moved = f"{wanted.steps} greedy Gaussian steps of {STEP_MM:g} mm, within {LIMIT_MM} mm each way"
    prior = (
        f"The patches were moved in {moved}. The cost was {wanted.prior_weight:g} times the distance from "
        "the other participants' robust solution, and the rest the residual. That draws participants "
        "towards each other, so each interval also spans that of the patches as mapped, and a difference "
        "must be significant in both."
    )
    if first.prior is not None:
        prior = (
            f"The patches were moved in {moved}. The cost was {wanted.prior_weight:g} times the distance "
            "from the participant's earlier session, and the rest the residual."
        )
    searches = {
        "none": "The patches were not moved.",
        "neighbourhood": "Each patch became the best-fitting vertex with 70% or more of its top weight.",
        "free": f"The patches were moved to lower the residual, in {moved}.",
        "prior": prior,
    }
    sizes = ", ".join(f"{size:g}" for size in wanted.field_size_deg)
    return (
        f"Time courses of V1, V2 and V3 were estimated for {counted(len(participants), 'participant')} from "
        f"{len(first.sectors)} locations and {len(first.model.sensors)} {first.model.sensor_type} sensors, "
        "by retinotopy-constrained source estimation (Hagler 2014). Receptive fields had SDs of "
        f"{sizes}° at 6°, and λ was "
        f"{wanted.regularisation:g} of the "
        f"mean diagonal of FᵀF, which shrinks amplitudes by about as much. {searches[search]} Peaks are the "
        "largest in "
        "50-150 ms with a prominence of 0.5 nAm, on the mean over participants, with intervals and t "
        "tests from a jackknife over them. Hagler's BCa intervals, from "
        f"{RESAMPLES} resamples (seed {settings.seed}), are given only for comparison."
    )
