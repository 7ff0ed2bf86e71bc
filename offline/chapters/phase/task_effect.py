"""How two tasks differ in Woolnough's ITC onset, and in its slope on position."""

import numpy as np

from ....methods.across_participants import FEWEST_PARTICIPANTS, mean_across
from ....methods.discovery_rate import discoveries
from ....methods.phase.propagation import task_effects
from ...report.chapter import Chapter, Table
from .lines import fewest_electrodes, regressible
from .sites import Sites

TASK_COLUMNS = ("first", "second", "measure", "n_electrodes", "difference", "se", "t", "p", "significant")
TASK_COLUMNS += ("n_participants",)


def add_task_effects(chapter: Chapter, first: Sites, second: Sites, q: float) -> None:
    """Compare the ITC's onsets at the electrodes that have one in both tasks."""
    in_second = dict(zip(_identities(second), second.onset_ms, strict=True))
    second_ms = np.array([in_second.get(electrode, np.nan) for electrode in _identities(first)])
    participants = regressible(first, np.isfinite(first.onset_ms + second_ms))
    if not participants:
        chapter.not_run.append(
            f"The effect of task: it needs {fewest_electrodes(first)} electrodes of one participant with an "
            "ITC onset in both."
        )
        return
    each = np.array(
        [
            task_effects(
                np.tile(first.positions_mm[own, 1], 2),
                np.r_[first.onset_ms[own], second_ms[own]],
                np.repeat([0, 1], own.sum()),
                float(np.diff(first.times_ms).mean()),
            )
            for own in participants
        ]
    )
    caption = (
        "The second task less the first, in Woolnough's ITC onset at the mean position and in its slope."
    )
    effects = each[0]
    if first.owners is not None:
        mean = mean_across(each[:, :, 0], each[:, :, 1])
        effects = np.column_stack([mean.value, mean.error, mean.value / mean.error, mean.p])
        caption += f" These are means over participants, and a test takes {FEWEST_PARTICIPANTS} of them."
    n_electrodes = int(np.sum(participants))
    found = discoveries(effects[:, 3], q).astype(int).tolist()
    rows = [
        (first.condition, second.condition, measure, n_electrodes, *values, significant, len(participants))
        for measure, values, significant in zip(
            ("onset_ms", "slope_ms_per_mm"), effects.tolist(), found, strict=True
        )
    ]
    chapter.parts.append(Table(TASK_COLUMNS, rows, "task-effect", caption))


def _identities(sites: Sites) -> list[tuple]:
    """A participant may lack a task, so the two tasks' electrodes are matched by owner and place."""
    owners = [None] * len(sites.onset_ms) if sites.owners is None else sites.owners.tolist()
    return [(owner, *place) for owner, place in zip(owners, sites.positions_mm.tolist(), strict=True)]
