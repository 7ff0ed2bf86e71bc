"""Pools many participants' results: their evoked responses, their phase by position, and their octants."""

from collections import Counter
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
from .evoked.participant import Participant, read_participant
from .evoked.pooling import KEY, pool_responses
from .members import Member, pooled_sites, read_member
from .octants import has_octants, pooled_octants
from .population import population

_TITLE = "Visual evoked responses across participants"
_SAME_END_MS = 10.0  # one window ends on different samples at different rates


def pool_participants(
    results: Mapping[str, tuple[Path, Settings]],
    failures: Mapping[str, str],
    out: Path,
    on_progress: Progress,
) -> tuple[list[Chapter], list[str]]:
    """Pool the participants' results, and write the study's report. Return its chapters and own warnings.

    `results` holds each participant's results folder and settings. Those of the first who is pooled govern
    the tests. Raise InputError if nobody can be pooled.
    """
    participants, left_out = _read_all(results)
    if not participants:
        raise InputError(" ".join(["No participant could be pooled.", *_not_pooled(left_out)]))
    members, no_phase = _read_members(participants)
    left_out |= _of_other_references(participants, members)
    participants = [each for each in participants if each.name not in left_out]
    members = [member for member in members if member.name not in left_out]
    members = [member.until(_shared_window_ms(members)[1]) for member in members]
    octants = {each.name: each.folder for each in participants if has_octants(each.folder)}
    settings = results[participants[0].name][1]
    simulated = any(read_summary(each.folder)["simulated"] for each in participants)

    responses = pool_responses(participants, settings, simulated)
    listing = _listing(participants, members, {**failures, **left_out})
    listing.not_run += _without_phase({name: why for name, why in no_phase.items() if name not in left_out})
    chapters = [
        *responses.chapters,
        *(by_position(members, settings.analysis.fdr_q) if members else ()),
        pooled_octants(octants),
        listing,
    ]
    facts = [counted(len(participants), "participant")]
    if members:
        facts.append(counted(sum(len(member.areas) for member in members), "electrode"))
    facts.append(f"{participants[0].reference} reference")
    facts.append("epochs of {:.0f} to {:.0f} ms".format(*responses.window_ms))
    warnings = _not_pooled(left_out) + responses.warnings + _unlike_results(members)
    said = _not_pooled(failures) + warnings
    heading = Heading(_TITLE, facts, simulated, said, responses.answers, KEY)
    write_study(heading, chapters, out, settings, [each.name for each in participants], on_progress)
    return [Chapter("", [answer.text for answer in responses.answers]), *chapters], warnings


def by_position(members: list[Member], q: float) -> list[Chapter]:
    """Return the chapters on the participants' electrodes."""
    chapter = Chapter("Propagation")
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


def _read_all(results: Mapping[str, tuple[Path, Settings]]) -> tuple[list[Participant], dict[str, str]]:
    """Return the participants, and by name why the others cannot be pooled."""
    participants = []
    left_out = {}
    for name, (folder, _) in results.items():
        try:
            participants.append(read_participant(name, folder))
        except InputError as error:
            left_out[name] = str(error)
    return participants, left_out


def _read_members(participants: list[Participant]) -> tuple[list[Member], dict[str, str]]:
    """Return those who can be pooled by position, and by name why others with implants cannot."""
    members = []
    reasons = {}
    for each in participants:
        try:
            if any(site.is_area for site in each.sites):
                members.append(read_member(each.name, each.folder))
        except InputError as error:
            reasons[each.name] = str(error)
    return members, reasons


def _without_phase(reasons: Mapping[str, str]) -> list[str]:
    return [
        f"The pooling by position, for {some(name for name in reasons if reasons[name] == reason)}. {reason}"
        for reason in dict.fromkeys(reasons.values())
    ]


def _of_other_references(participants: list[Participant], members: list[Member]) -> dict[str, str]:
    """Return by name why those without the most common reference are left out.

    Those who are pooled by position decide, if there are any. The first breaks a tie.
    """
    counts = Counter(each.reference for each in members or participants)
    common = max(counts, key=counts.__getitem__)
    return {
        each.name: f"It has the {each.reference} reference, and the study the {common} one, which gives "
        f"other waveforms. Give its recording, with --set reference.kind={common}."
        for each in participants
        if each.reference != common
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


def _listing(participants: list[Participant], members: list[Member], left_out: Mapping[str, str]) -> Chapter:
    onsets_ms = {member.name: member.sites[POOLED].onset_ms for member in members}
    counts = {name: (len(own), int(np.isfinite(own).sum())) for name, own in onsets_ms.items()}
    rows: list[tuple[Cell, ...]] = [
        (each.name, each.n_trials[POOLED], *counts.get(each.name, (None, None)), "", each.n_good)
        for each in participants
    ]
    rows += [(name, None, None, None, reason, None) for name, reason in left_out.items()]
    columns = ("participant", "n_trials", "n_electrodes", "n_onsets", "left_out", "n_channels")
    caption = (
        "Channels are all good ones, and electrodes those that are pooled by position. measures.tsv has "
        "every participant's values, one to a row."
    )
    return Chapter("Participants", parts=[Table(columns, rows, "participants", caption)])
