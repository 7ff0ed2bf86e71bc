"""The asymmetry of lagged phase locking across participants, against its baseline."""

import numpy as np
from matplotlib.figure import Figure

from ...core.text.counting import counted
from ...methods.across_participants import FEWEST_PARTICIPANTS, mean_across
from ...methods.discovery_rate import discoveries
from ..chapters.phase.propagation import ASYMMETRY_MS
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, GREY, PALE, TIME, mark_times, mean_with_error, panels
from .members import Member, shared_times

_ASYMMETRY_COLUMNS = (
    "hemisphere",
    "posterior_mm",
    "anterior_mm",
    "n_participants",
    "asymmetry",
    "se",
    "p",
    "significant",
)


def add_asymmetry(chapter: Chapter, members: list[Member], q: float) -> None:
    """Add its test to a chapter. Participants are the unit, since pairs share their electrodes."""
    if not (members := [member for member in members if member.asymmetries]):
        chapter.not_run.append(
            "The asymmetry of lagged PLV: no participant has coherent electrodes in two bins."
        )
        return
    times_ms = shared_times([course[0] for m in members for _, course in m.asymmetries.values()])
    window = (times_ms >= ASYMMETRY_MS[0]) & (times_ms <= ASYMMETRY_MS[1])
    courses = [
        {
            key: np.interp(times_ms, course[0], course[1] - np.nan_to_num(course[2]))
            for key, (_, course) in m.asymmetries.items()
        }
        for m in members
    ]
    overall = np.array(
        [
            np.average(
                list(own.values()), axis=0, weights=[pairs for pairs, _ in member.asymmetries.values()]
            )
            for own, member in zip(courses, members, strict=True)
        ]
    )
    summed: dict[tuple, np.ndarray] = {("both", None, None): overall[:, window].mean(axis=1)}
    for key in sorted({key for own in courses for key in own}):
        summed[key] = np.array([own[key][window].mean() for own in courses if key in own])
    tests = np.array([(mean.value, mean.error, mean.p) for mean in map(mean_across, summed.values())])
    found = np.r_[discoveries(tests[:1, 2], q), discoveries(tests[1:, 2], q)]
    rows = [
        (*key, len(values), mean, error, p, int(significant))
        for (key, values), (mean, error, p), significant in zip(
            summed.items(), tests.tolist(), found, strict=True
        )
    ]
    index, _, overall_p = tests[0]
    if found[0]:
        verdict = f": the {'back' if index > 0 else 'front'} leads (p = {overall_p:.2g})"
    elif len(members) < FEWEST_PARTICIPANTS:
        verdict = f", which cannot be tested with fewer than {FEWEST_PARTICIPANTS}"
    else:
        verdict = f", which is not significant at a false discovery rate of {q:g} (p = {overall_p:.2g})"
    chapter.findings.append(
        f"Woolnough's asymmetry index of lagged PLV, less its baseline, is {index:+.2f} over "
        f"{counted(len(members), 'participant')}{verdict}."
    )

    def draw() -> Figure:
        figure, (axes,) = panels(1, 1, 2.8, 7)
        mean = mean_across(overall)
        axes.plot(times_ms, overall.T, color=PALE, linewidth=0.8, zorder=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        mean_with_error(axes, times_ms, mean.value, mean.error, COLOURS[0])
        mark_times(axes, times_ms, discoveries(mean.p, q), COLOURS[0])
        axes.set(xlabel=TIME, ylabel="Asymmetry index less baseline", xmargin=0, ymargin=0.1)
        return figure

    chapter.parts += [
        Plot(
            "asymmetry",
            "Each participant in grey, and their mean ± SE. Positive: the back leads. Bar: significant.",
            draw,
        ),
        Table(
            _ASYMMETRY_COLUMNS,
            rows,
            "asymmetry",
            "The mean index from 0 to 300 ms less its baseline: overall, and by the bins' rear edges.",
        ),
    ]
    chapter.method += (
        " The asymmetry index, less its mean before -200 ms where that is known, was averaged within each "
        "participant, and tested by a t test across them."
    )
