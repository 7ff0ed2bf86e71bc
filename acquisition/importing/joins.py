"""The marks that formats leave where two stretches of a recording were joined, and the gaps made of them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...core.text.counting import counted
from .imported import Annotation, Imported, Signals
from .timeline import Samples

JOIN = "boundary"
"""The label of a join. Its duration is the time that is missing there, or 0 if that is not known."""

_EEGLAB_JOIN = re.compile(r"boundary|-99(\.0)?", re.IGNORECASE)
_OTHER_JOIN = re.compile(r"(?i:(bad|edge) boundary|new segment(/.*)?)|EDGE")


def is_join(annotation: Annotation) -> bool:
    """Say whether an annotation is the mark of a join, as EEGLAB, MNE or BrainVision write it."""
    label = annotation.label
    skips = label.upper() == "BAD_ACQ_SKIP" and not annotation.duration_s
    marks = _EEGLAB_JOIN.fullmatch(label) or _OTHER_JOIN.fullmatch(label)
    return not annotation.is_stimulus and bool(skips or marks)


def missing_at(join: Annotation) -> float | None:
    """Return the seconds that were cut out at a join. Only EEGLAB's marks say so."""
    return join.duration_s if _EEGLAB_JOIN.fullmatch(join.label) and join.duration_s > 0 else None


def missing_between(started_s: Mapping[int, float], rate_hz: float, least_s: float = 0) -> dict[int, float]:
    """Return the time that is missing before each segment, from when each began. Keys are first samples."""
    return {
        later: seconds
        for (earlier, earlier_s), (later, later_s) in pairwise(sorted(started_s.items()))
        if (seconds := later_s - earlier_s - (later - earlier) / rate_hz) > least_s
    }


def unknown_pauses(name: str, count: int) -> str:
    """Return the warning for joins at which the missing time is not known."""
    return f"{name} does not say how long it was paused, in {counted(count, 'place')}."


def with_joins(imported: Imported, name: str, warnings: list[str]) -> Imported:
    """Open a gap at each mark of a join that is still among the annotations, whatever format holds it."""
    rate_hz = imported.signals[0].rate_hz
    joins: dict[int, float | None] = {}
    for mark in filter(is_join, imported.annotations):
        sample = int(np.floor(mark.onset_s * rate_hz + 0.75))  # some put it between two samples
        if sample > 0:
            joins[sample] = missing_at(mark) or joins.get(sample)
    others = [each for each in imported.annotations if not is_join(each)]
    if not joins:
        return replace(imported, annotations=others)
    if n_unknown := sum(seconds is None for seconds in joins.values()):
        warnings.append(unknown_pauses(name, n_unknown))
    samples = sorted(joins)
    places_s = (np.array(samples) - 0.5) / rate_hz
    shifts_s = np.cumsum([0, *(max(joins[sample] or 0, 1 / rate_hz) for sample in samples)])

    def later(times_s: np.ndarray | float) -> np.ndarray:
        return times_s + shifts_s[np.searchsorted(places_s, times_s)]

    def chunks(signals: Signals) -> Iterator[Samples]:
        return ((later(times_s), values) for times_s, values in signals.chunks)

    def moved(each: Annotation) -> Annotation:
        onset_s = float(later(each.onset_s))
        return replace(
            each, onset_s=onset_s, duration_s=float(later(each.onset_s + each.duration_s)) - onset_s
        )

    return replace(
        imported,
        signals=[replace(each, chunks=chunks(each)) for each in imported.signals],
        annotations=list(map(moved, others)),
        details=[(float(later(time_s)), said) for time_s, said in imported.details],
    )
