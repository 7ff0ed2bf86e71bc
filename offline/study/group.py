"""Pools many participants' results: their phase by position, and their octants."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.events import POOLED
from ...core.settings.schema import Settings
from ...core.text.counting import counted, some
from ...core.text.result_tables import Cell
from ...online.results.files.summary import read_summary
from ..analysis import Progress
from ..chapters.phase.positions import add_positions
from ..chapters.phase.ventral import ventral_region
from ..report.chapter import Chapter, Table
from ..report.page import Heading, write_study
from .asymmetry import add_asymmetry
from .members import Member, pooled_sites, read_member
from .octants import has_octants, pooled_octants
from .population import population

_SAME_END_MS = 10.0  # one window ends on different samples at different rates


def pool_participants(
    results: Mapping[str, tuple[Path, Settings]],
    failures: Mapping[str, str],
    out: Path,
    on_progress: Progress,
) -> tuple[list[Chapter], list[str]]:
    """Pool the participants' results, and write the study's report. Return its chapters and own warnings.

    `results` holds each participant's results folder and settings. Those of the first who is pooled govern
    the tests.
    """
    members = []
    octants = {}
    summaries = {}
    left_out = {}
    for name, (folder, _) in results.items():
        try:
            summaries[name] = read_summary(folder)
            if has_octants(folder):
                octants[name] = folder
            else:
                members.append(read_member(name, folder))
        except InputError as error:
            left_out[name] = str(error)
    left_out |= _of_other_references(members)
    members = [member for member in members if member.name not in left_out]
    members = [member.until(_shared_window_ms(members)[1]) for member in members]
    pooled = {name: summary for name, summary in summaries.items() if name not in left_out}
    settings = results[next(iter(pooled or results))][1]
    chapters = [
        *(by_position(members, settings.analysis.fdr_q) if members or not octants else ()),
        pooled_octants(octants),
        _listing(pooled, members, {**failures, **left_out}),
    ]
    facts = [counted(len(pooled), "participant")]
    if members:
        facts.append(counted(sum(len(member.areas) for member in members), "electrode"))
        facts.append(f"{members[0].reference} reference")
        facts.append("epochs of {:.0f} to {:.0f} ms".format(*_shared_window_ms(members)))
    title = f"{'Octants' if octants and not members else 'Phase'} across participants"
    simulated = any(summary["simulated"] for summary in pooled.values())
    warnings = _not_pooled(left_out) + _unlike_results(members)
    heading = Heading(title, facts, simulated, _not_pooled(failures) + warnings)
    write_study(heading, chapters, out, settings, list(pooled), on_progress)
    return chapters, warnings


def by_position(members: list[Member], q: float) -> list[Chapter]:
    """Return the chapters on the participants' electrodes."""
    chapter = Chapter("Propagation")
    if not members:
        chapter.not_run.append("The pooling by position: no participant has phase results with coordinates.")
        return [chapter]
    names = dict.fromkeys(condition for member in members for condition in member.sites)
    conditions = [pooled_sites(members, name) for name in names]
    add_positions(chapter, conditions, q)
    add_asymmetry(chapter, members, q)
    chapter.method += (
        f" Rises counted up to {_shared_window_ms(members)[1]:.0f} ms and the ITC up to "
        f"{conditions[0].times_ms[-1]:.0f} ms, which all participants have. Rises with a caution did not "
        "count. Coordinates were taken to lie in one common space, such as MNI's."
    )
    return [population(members, conditions, q), chapter, ventral_region(conditions, q)]


def _of_other_references(members: list[Member]) -> dict[str, str]:
    """Return by name why those without the most common reference are left out. The first breaks a tie."""
    counts = Counter(member.reference for member in members)
    common = max(counts, key=counts.__getitem__, default="")
    return {
        member.name: f"It has the {member.reference} reference, and the study the {common} one, which gives "
        f"other waveforms. Give its recording, with --set reference.kind={common}."
        for member in members
        if member.reference != common
    }


def _shared_window_ms(members: list[Member]) -> tuple[float, float]:
    starts_ms, ends_ms = zip(*(member.window_ms for member in members), strict=True)
    return max(starts_ms), min(ends_ms)


def _not_pooled(reasons: Mapping[str, str]) -> list[str]:
    return [f"{name} is not pooled. {reason}" for name, reason in reasons.items()]


def _unlike_results(members: list[Member]) -> list[str]:
    warnings = []
    ends_ms = [member.window_ms[1] for member in members]
    if members and np.ptp(ends_ms) > _SAME_END_MS:
        warnings.append(
            f"The epochs end between {min(ends_ms):.0f} ms, in {members[int(np.argmin(ends_ms))].name}, and "
            f"{max(ends_ms):.0f} ms. Only rises up to {min(ends_ms):.0f} ms count."
        )
    if names := [member.name for member in members if member.rises_of is None]:
        warnings.append(
            f"The results of {some(names)} come from a version that measured no rise, so they do not count "
            "towards its speed. Give the recordings in their place."
        )
    if names := [member.name for member in members if member.rises_of == "largest wave"]:
        warnings.append(
            f"The results of {some(names)} come from a version that timed the largest wave, not the first, "
            "and gave no cautions. They are pooled, but their rises may be later. Give the recordings in "
            "their place."
        )
    return warnings


def _listing(
    summaries: Mapping[str, dict[str, Any]], members: list[Member], left_out: Mapping[str, str]
) -> Chapter:
    onsets_ms = {member.name: member.sites[POOLED].onset_ms for member in members}
    counts = {name: (len(own), int(np.isfinite(own).sum())) for name, own in onsets_ms.items()}
    rows: list[tuple[Cell, ...]] = [
        (name, summary["counts"]["kept"], *counts.get(name, (None, None)), "")
        for name, summary in summaries.items()
    ]
    rows += [(name, None, None, None, reason) for name, reason in left_out.items()]
    columns = ("participant", "n_trials", "n_electrodes", "n_onsets", "left_out")
    caption = "Good intracranial electrodes with coordinates."
    return Chapter("Participants", parts=[Table(columns, rows, "participants", caption)])
