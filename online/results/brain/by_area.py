"""The responses, counted by the area in which their contacts lie."""

from typing import NamedTuple

import numpy as np

from ....core.events import POOLED
from ....core.text.ordering import natural_key
from ..responders import latencies_ms, responders
from ..snapshot import Results
from .areas import contact_areas


class AreaRow(NamedTuple):
    """One area's good contacts in one signal. The times are of those that have a latency."""

    area: str
    signal: str
    n_contacts: int
    n_responding: int
    earliest_ms: float | None
    median_rise_ms: float | None
    latest_ms: float | None


def tested_signals(results: Results) -> list[str]:
    """Return the signals whose pooled trials have been tested."""
    return [signal for signal in results.averages if (signal, POOLED) in results.responses]


def area_rows(results: Results) -> list[AreaRow]:
    """Return a row for each signal and area, with the earliest area first."""
    areas = np.array(contact_areas(results.layout, results.settings.brain))
    good = results.layout.good
    rows = []
    for signal in tested_signals(results):
        found = responders(results, (signal, POOLED))
        rise_ms = latencies_ms(results, (signal, POOLED))
        own_rows = []
        for area in sorted(set(areas[good].tolist()) - {""}, key=natural_key):
            inside = good & (areas == area)
            timed_ms = rise_ms[inside & np.isfinite(rise_ms)]
            spread = np.quantile(timed_ms, (0, 0.5, 1)).round(1).tolist() if len(timed_ms) else [None] * 3
            own_rows.append(AreaRow(area, signal, int(inside.sum()), int((inside & found).sum()), *spread))
        rows += sorted(own_rows, key=lambda row: row.median_rise_ms or np.inf)
    return rows
