"""Pools many participants' results: their phase by position, and their octants."""

from collections.abc import Mapping
from pathlib import Path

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


def pool_participants(
    results: Mapping[str, tuple[Path, Settings]],
    failures: Mapping[str, str],
    out: Path,
    on_progress: Progress,
) -> list[Chapter]:
    """Pool the participants' results, and write the study's report.

    `results` holds each participant's results folder and settings. The first's settings govern the tests.
    """
    members = []
    octants = {}
    failures = dict(failures)
    rows: list[tuple[Cell, ...]] = []
    simulated = False
    for name, (folder, _) in results.items():
        try:
            summary = read_summary(folder)
            if has_octants(folder):
                octants[name] = folder
                counts = (None, None)
            else:
                members.append(read_member(name, folder))
                onset_ms = members[-1].sites[POOLED].onset_ms
                counts = (len(onset_ms), int(np.isfinite(onset_ms).sum()))
        except InputError as error:
            failures[name] = str(error)
            continue
        rows.append((name, summary["counts"]["kept"], *counts, ""))
        simulated |= bool(summary["simulated"])
    pooled_names = [str(row[0]) for row in rows]
    rows += [(name, None, None, None, reason) for name, reason in failures.items()]
    columns = ("participant", "n_trials", "n_electrodes", "n_onsets", "left_out")
    listing = Chapter(
        "Participants",
        parts=[Table(columns, rows, "participants", "Good intracranial electrodes with coordinates.")],
    )

    settings = next(iter(results.values()))[1]
    chapters = [
        *(_by_position(members, settings.analysis.fdr_q) if members or not octants else ()),
        pooled_octants(octants),
        listing,
    ]
    warnings = [f"{name} is not pooled. {reason}" for name, reason in failures.items()]
    if earlier := [member.name for member in members if not member.has_rises]:
        warnings.append(
            f"The results of {some(earlier)} come from a version that measured no rise, so they do not count "
            "towards its speed. Give the recordings in their place."
        )
    facts = [counted(len(pooled_names), "participant")]
    if members:
        facts.append(counted(sum(len(member.areas) for member in members), "electrode"))
    title = f"{'Octants' if octants and not members else 'Phase'} across participants"
    write_study(
        Heading(title, facts, simulated, warnings), chapters, out, settings, pooled_names, on_progress
    )
    return chapters


def _by_position(members: list[Member], q: float) -> list[Chapter]:
    chapter = Chapter("Propagation")
    if not members:
        chapter.not_run.append("The pooling by position: no participant has phase results with coordinates.")
        return [chapter]
    names = dict.fromkeys(condition for member in members for condition in member.sites)
    conditions = [
        pooled_sites([each.sites[name] for each in members if name in each.sites]) for name in names
    ]
    add_positions(chapter, conditions, q)
    add_asymmetry(chapter, members, q)
    chapter.method += " Coordinates were taken to lie in one common space, such as MNI's."
    return [population(members, conditions, q), chapter, ventral_region(conditions, q)]
