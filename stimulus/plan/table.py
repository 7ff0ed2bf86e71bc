"""The plan of a user's table of trials."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.settings.stimulus import StimulusSettings
from .dealing import check_length
from .table_file import read_trials
from .trials import PRACTICE, Plan, Trial

_SHORTEST_MS = 49  # three frames at 60 Hz, of which the patch must be dark for two


def table_plan(stimulus: StimulusSettings, rng: np.random.Generator) -> Plan:
    """Each block shows every row once. Rows whose marker starts with `practice/` come before the first."""
    if not stimulus.table:
        raise InputError(
            "No table of trials is named. Set stimulus.table to a file with the columns marker, on_ms, "
            "off_ms, and picture, word or check_arcmin."
        )
    warnings: list[str] = []
    rows = read_trials(Path(stimulus.table), stimulus, warnings)
    practice = [row for row in rows if row.label.partition("/")[0] == PRACTICE]
    main = [row for row in rows if row.label.partition("/")[0] != PRACTICE]
    if not main:
        raise InputError(f"{stimulus.table} has no trials but for any practice. Add a row for each.")
    check_length(stimulus, len(main))
    if (shortest_ms := min(row.on_ms + row.off_ms for row in rows)) < _SHORTEST_MS:
        warnings.append(
            f"The shortest trial lasts {shortest_ms:g} ms, blank included. The photodiode cannot time "
            "stimuli that come under 50 ms apart."
        )

    def ordered(trials: list[Trial]) -> list[Trial]:
        return [trials[at] for at in rng.permutation(len(trials))] if stimulus.shuffle else trials

    shown = [(block, row) for block in range(1, stimulus.blocks + 1) for row in ordered(main)]
    trials = (replace(row, number=number, block=block) for number, (block, row) in enumerate(shown, 1))
    return Plan(tuple(ordered(practice)), tuple(trials), stimulus.rest_s, tuple(warnings))
