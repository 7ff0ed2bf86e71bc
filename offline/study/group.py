"""Pools many participants' phase results by position and hemisphere."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...core.errors import InputError
from ...core.events import POOLED
from ...core.settings.schema import Settings
from ...core.text.counting import some
from ...core.text.result_tables import read_table
from ...methods.discovery_rate import discoveries, mean_test
from ...online.results.files.evoked import read_evokeds
from ...online.results.files.summary import read_summary
from ..analysis import Progress
from ..chapters.phase.positions import add_positions
from ..chapters.phase.propagation import ASYMMETRY_MS
from ..chapters.phase.sites import Sites
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, GREY, PALE, TIME, mark_times, mean_with_error, panels
from ..report.page import Heading, write_study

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


@dataclass(frozen=True)
class _Member:
    name: str
    simulated: bool
    has_rises: bool
    n_trials: int
    sites: dict[str, Sites]
    asymmetries: dict[tuple[str, int, int], tuple[int, np.ndarray]]
    """By hemisphere and the two bins' rear edges: the number of pairs, and (2, times) of time and index."""


def pool_participants(
    results: Mapping[str, tuple[Path, Settings]],
    failures: Mapping[str, str],
    out: Path,
    on_progress: Progress,
) -> list[Chapter]:
    """Pool the participants' phase results, and write the study's report.

    `results` holds each participant's results folder and settings.

    The first's settings govern the tests.
    """
    members = []
    failures = dict(failures)
    for name, (folder, _) in results.items():
        try:
            members.append(_read(name, folder))
        except InputError as error:
            failures[name] = str(error)
    settings = next(iter(results.values()))[1]
    chapter = Chapter("Propagation")
    rows = [
        (m.name, m.n_trials, len(m.sites[POOLED].itc), int(np.isfinite(m.sites[POOLED].onset_ms).sum()), "")
        for m in members
    ]
    rows += [(name, None, None, None, reason) for name, reason in failures.items()]
    columns = ("participant", "n_trials", "n_electrodes", "n_onsets", "left_out")
    listing = Chapter(
        "Participants", parts=[Table(columns, rows, "participants", "Good electrodes with coordinates.")]
    )
    if members:
        conditions = dict.fromkeys(condition for member in members for condition in member.sites)
        pooled = [_pooled([m.sites[name] for m in members if name in m.sites]) for name in conditions]
        add_positions(chapter, pooled, settings.analysis.fdr_q)
        _add_asymmetry(chapter, members, settings.analysis.fdr_q)
        chapter.method += " Coordinates were taken to lie in one common space, such as MNI's."
    else:
        chapter.not_run.append("The pooling by position: no participant has phase results with coordinates.")
    warnings = [f"{name} is not pooled. {reason}" for name, reason in failures.items()]
    if earlier := [member.name for member in members if not member.has_rises]:
        warnings.append(
            f"The results of {some(earlier)} come from a version that measured no rise, so they do not count "
            "towards its speed. Give the recordings in their place."
        )
    facts = (f"{len(members)} participant(s)", f"{sum(len(m.sites[POOLED].itc) for m in members)} electrodes")
    heading = Heading(
        "Phase across participants", facts, any(member.simulated for member in members), warnings
    )
    write_study(heading, [chapter, listing], out, settings, [member.name for member in members], on_progress)
    return [chapter, listing]


def _read(name: str, folder: Path) -> _Member:
    summary = read_summary(folder)
    if not (folder / "phase.tsv").is_file():
        raise InputError(
            "It has no phase results. Analyse 20 or more trials with `phase` in analysis.methods."
        )
    channels = read_table(folder / "channels.tsv")
    phases = read_table(folder / "phase.tsv")
    used = [at for at, row in enumerate(channels) if row["intracranial"] == "1" and row["status"] == "good"]
    if not used:
        raise InputError("It has no intracranial electrodes with coordinates. Set channels.electrodes.")
    positions = np.array([[float(channels[at][axis]) for axis in "xyz"] for at in used])
    sites = {}
    for number, evoked in enumerate(read_evokeds(folder / "itc-baselined-ave.fif")):
        rows = [phases[number * len(channels) + at] for at in used]
        onset_ms = np.array([float(row["onset_ms"].replace("n/a", "nan")) for row in rows])
        condition = rows[0]["condition"]
        rises_ms = _rises(folder, len(channels))[used] if number == 0 else np.full((len(used), 3), np.nan)
        times_ms = np.round(evoked.times * 1e3, 2)
        sites[condition] = Sites(condition, positions, times_ms, evoked.data[used], onset_ms, rises_ms)
    courses: dict[tuple[str, int, int, int], list[tuple[float, float]]] = {}
    for row in read_table(folder / "asymmetry.tsv") if (folder / "asymmetry.tsv").is_file() else ():
        key = (row["hemisphere"], int(row["posterior_mm"]), int(row["anterior_mm"]), int(row["n_pairs"]))
        courses.setdefault(key, []).append(
            (float(row["time_ms"]), float(row["asymmetry"].replace("n/a", "nan")))
        )
    asymmetries = {key[:3]: (key[3], np.array(course).T) for key, course in courses.items()}
    return _Member(
        name,
        bool(summary["simulated"]),
        summary["format_version"] > 1,
        summary["counts"]["kept"],
        sites,
        asymmetries,
    )


def _rises(folder: Path, n_channels: int) -> np.ndarray:
    """Return the pooled ERP's rises with their intervals, which are NaN in results of format version 1."""
    pooled = read_table(folder / "onsets.tsv")[:n_channels]
    cells = [[row.get(name, "n/a") for name in ("rise_ms", "rise_low_ms", "rise_high_ms")] for row in pooled]
    return np.array([[float(cell.replace("n/a", "nan")) for cell in row] for row in cells])


def _shared_times(each_ms: list[np.ndarray]) -> np.ndarray:
    first = each_ms[0]
    return first[(first >= max(own[0] for own in each_ms)) & (first <= min(own[-1] for own in each_ms))]


def _pooled(each: list[Sites]) -> Sites:
    times_ms = _shared_times([sites.times_ms for sites in each])
    itc = np.array([np.interp(times_ms, sites.times_ms, row) for sites in each for row in sites.itc])
    positions = np.vstack([s.positions_mm for s in each])
    onset_ms = np.concatenate([s.onset_ms for s in each])
    return Sites(each[0].condition, positions, times_ms, itc, onset_ms, np.vstack([s.rises_ms for s in each]))


def _add_asymmetry(chapter: Chapter, members: list[_Member], q: float) -> None:
    """Participants are the unit, since pairs share their electrodes."""
    if not (members := [member for member in members if member.asymmetries]):
        chapter.not_run.append(
            "The asymmetry of lagged PLV: no participant has coherent electrodes in two bins."
        )
        return
    times_ms = _shared_times([course[0] for m in members for _, course in m.asymmetries.values()])
    window = (times_ms >= ASYMMETRY_MS[0]) & (times_ms <= ASYMMETRY_MS[1])
    courses = [
        {key: np.interp(times_ms, *course) for key, (_, course) in m.asymmetries.items()} for m in members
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
    tests = np.array([mean_test(values) for values in summed.values()])
    found = np.r_[discoveries(tests[:1, 2], q), discoveries(tests[1:, 2], q)]
    rows = [
        (*key, len(values), mean, error, p, int(significant))
        for (key, values), (mean, error, p), significant in zip(
            summed.items(), tests.tolist(), found, strict=True
        )
    ]
    leader = "the back leads" if tests[0, 0] > 0 else "the front leads"
    chapter.findings.append(
        f"The asymmetry index of lagged PLV is {tests[0, 0]:+.2f} over {len(members)} participant(s)"
        + (f": {leader} (p = {tests[0, 2]:.2g})." if found[0] else ", which is not significant.")
    )

    def draw() -> Figure:
        figure, (axes,) = panels(1, 1, 2.8, 7)
        mean, error, p = mean_test(overall)
        axes.plot(times_ms, overall.T, color=PALE, linewidth=0.8, zorder=0)
        axes.axhline(0, color=GREY, linewidth=0.8)
        mean_with_error(axes, times_ms, mean, error, COLOURS[0])
        mark_times(axes, times_ms, discoveries(p, q), COLOURS[0])
        axes.set(xlabel=TIME, ylabel="Asymmetry index (log2)", xmargin=0, ymargin=0.1)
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
            "The mean index from 0 to 300 ms: overall, and by the bins' rear edges.",
        ),
    ]
    chapter.method += (
        " The asymmetry index was averaged within each participant, and tested by a t test across them."
    )
