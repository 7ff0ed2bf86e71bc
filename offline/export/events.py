"""The events.tsv of an exported run: its stimuli, its gaps and its bad stretches."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...acquisition.importing.exported import GAP_LABEL, on_one_line
from ...acquisition.importing.imported import Annotation
from ...acquisition.lsl.replay import synchronised_chunks
from ...core.text.result_tables import write_table
from ...online.results.files.tables import EVENT_COLUMNS, event_rows
from ...online.results.snapshot import Results
from .sidecars import write_json

_DESCRIPTIONS = {
    "trial_type": "The stimulus's marker. Its tabs and line breaks are written as U+2409, U+240A and U+240D.",
    "sample": "The sample nearest to time zero, from 0.",
    "timing": "What gave time zero: photodiode, trigger or marker.",
    "lag_ms": "How long after its marker the light or the trigger code came, in milliseconds.",
    "status": "kept, or why the trial was not. Without a pulse, the onset is that of the marker.",
    "detail": "The channel or limit behind that reason.",
    "run": "The run, from 1.",
    "trial": "The trial's number in the presenter's plan. Practice trials have 0.",
    "item": "The word or picture shown.",
    "dropped_frames": "Frames that the presenter dropped during the trial.",
    "rejected_channels": "The channels that lost this trial to an artifact of their own.",
    "response": "hit or miss for a target or a dimming of the cross, and false-alarm for another key press.",
    "response_ms": "How long after the marker the key was pressed, in milliseconds.",
}


def write_events(results: Results, xdf: Path, stem: Path, number: int) -> None:
    """Write the table of run `number` and its description, in files whose names start so."""
    run = results.runs[0]
    rate_hz = results.layout.rate_hz
    rows: list[dict[str, Any]] = [
        dict(zip(EVENT_COLUMNS, row, strict=True)) for row in event_rows(results) if row[0] is not None
    ]
    for sample, jump_s in run.clock.gaps:
        gap = {"onset": sample / rate_hz, "duration": 0, "trial_type": GAP_LABEL, "sample": sample}
        rows.append(gap | {"status": "gap", "detail": f"{jump_s:.6f} s missing"})
    spans = run.presentation.bad_spans
    ends_s = stored_s(results, xdf, [time for first, last, _ in spans for time in (first, last)])
    for first_s, last_s, (_, _, text) in zip(ends_s[::2], ends_s[1::2], spans, strict=True):
        label = text if Annotation(0, 0, text).marks_bad else f"BAD_{text}"
        span = {"onset": first_s, "duration": last_s - first_s, "trial_type": label}
        rows.append(span | {"sample": round(first_s * rate_hz), "status": "marked_bad"})
    for _, from_s, to_s in results.settings.events.discard:
        first_s, last_s = max(from_s, 0), min(to_s, results.duration_s)
        span = {"onset": first_s, "duration": last_s - first_s, "trial_type": "BAD_discarded"}
        rows += [span | {"sample": round(first_s * rate_hz), "status": "marked_bad"}] * (first_s <= last_s)
    rows.sort(key=lambda row: row["onset"])
    table = [list(map((row | {"run": number}).get, EVENT_COLUMNS)) for row in rows]
    table = [[on_one_line(cell) if isinstance(cell, str) else cell for cell in row] for row in table]
    write_table(Path(f"{stem}_events.tsv"), EVENT_COLUMNS, table)
    write_json(
        Path(f"{stem}_events.json"), {name: {"Description": text} for name, text in _DESCRIPTIONS.items()}
    )


def stored_s(results: Results, xdf: Path, times: Sequence[float]) -> list[float]:
    """Return moments of the recorder's clock as seconds along the exported samples, which have no gaps."""
    amplifier = results.runs[0].wiring.amplifier
    before = np.zeros(len(times))
    nearly = np.array(times) - 0.5 / amplifier.rate_hz
    for chunk in synchronised_chunks(xdf, amplifier.id) if times else ():
        before += np.searchsorted(np.sort(chunk.times), nearly)
    return (before / amplifier.rate_hz).tolist()
