"""The waveforms of an earlier session, towards which the search for better patches is drawn."""

from pathlib import Path

import numpy as np

from ...core.errors import InputError, reading, suggest
from ...core.source_model import AREAS
from ...core.text.result_tables import read_table
from ...methods.sources.patch_search import PRIOR_MS


def read_prior(source: str, participant: str, contrast: int, times_ms: np.ndarray) -> np.ndarray:
    """Return (areas, times) in Am from a sources.tsv, or from the results folder that holds one.

    Of a study with several participants, that of the same name is taken. The nearest contrast serves.
    """
    path = Path(source) / "sources.tsv" if Path(source).is_dir() else Path(source)
    with reading("sources.prior", str(path)):
        rows = read_table(path)
        if not rows or not {"contrast", "area", "time_ms", "moment_nam"} <= rows[0].keys():
            raise InputError(f"sources.prior names {path}, which is no sources.tsv. Give earlier results.")
        names = [
            name for name in dict.fromkeys(row.get("participant", "") for row in rows) if name != "group"
        ]
        if len(names) > 1 and participant not in names:
            raise InputError(f"{path} holds no participant {participant!r}. {suggest(participant, names)}")
        rows = [
            row for row in rows if row.get("participant", "") == (participant if len(names) > 1 else names[0])
        ]
        nearest = min({int(row["contrast"]) for row in rows}, key=lambda own: abs(own - contrast))
        waves = []
        for area in AREAS:
            own = [row for row in rows if row["area"] == area and int(row["contrast"]) == nearest]
            own_ms, moments = np.array([(float(row["time_ms"]), float(row["moment_nam"])) for row in own]).T
            if own_ms[-1] < PRIOR_MS[1] or not moments.any():
                raise InputError(
                    f"{path} has no waveform of {area} up to {PRIOR_MS[1]} ms. Give other results."
                )
            waves.append(np.interp(times_ms, own_ms, moments * 1e-9, left=0, right=0))
    return np.array(waves)
