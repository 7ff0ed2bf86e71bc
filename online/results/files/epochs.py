"""The kept trials as MNE Epochs."""

from pathlib import Path

import mne
import numpy as np

from ....core.errors import InputError
from ....core.events import KEPT, POOLED
from ....core.files import replacing
from ....core.run.signals import ERP
from ....core.text.ordering import natural_key
from ..snapshot import Results
from .evoked import measurement_info
from .tables import EVENT_COLUMNS, by_column, event_rows

_LARGEST_BYTES = 2e9  # beyond this MNE splits a file, and the parts name each other


def kept_epochs(results: Results, signal: str) -> mne.EpochsArray:
    """Return one signal's trials, with their rows of events.tsv as metadata.

    An event's sample counts at the recorded rate, through all runs.
    """
    from pandas import DataFrame  # which takes a third of a second to load

    averages = results.averages[signal]
    if not averages:
        raise InputError("No trial has been kept, so there are no epochs. See the table `events`.")
    trials = results.trials(signal)
    numbers = [trial.event for trial in results.store.kept[: len(trials)]]
    kept = [results.events[number] for number in numbers]
    markers = sorted({event.condition for event in results.events if event.status == KEPT}, key=natural_key)
    present = {event.condition for event in kept}
    codes = {marker: code for code, marker in enumerate(markers, 1) if marker in present}
    starts = np.cumsum([0, *(run.n_samples for run in results.runs)])
    samples = np.array([starts[event.run - 1] + round(event.position or 0) for event in kept])
    # MNE refuses two events on one sample.
    samples = np.maximum.accumulate(samples - np.arange(len(kept))) + np.arange(len(kept))
    events = np.column_stack([samples, np.zeros(len(kept), int), [codes[event.condition] for event in kept]])
    metadata = DataFrame(by_column(EVENT_COLUMNS, event_rows(results))).iloc[numbers].reset_index(drop=True)
    names = np.array(results.layout.names)
    metadata["missing_channels"] = [", ".join(names[~used]) for used in trials.used]

    data = trials[:].astype(np.float64)
    # Epochs cannot lack a channel. With its average in the gap, MNE's averages equal ours.
    for epoch, used, event in zip(data, trials.used, kept, strict=True):
        epoch[~used] = averages[POOLED if results.design.simultaneous else event.condition].mean[~used]
    with mne.use_log_level("error"):
        return mne.EpochsArray(
            data,
            measurement_info(results, physical=signal == ERP),
            events,
            results.times_ms[0] / 1e3,
            codes,
            metadata=metadata,
            raw_sfreq=results.layout.rate_hz,
        )


def write_epochs(results: Results, path: Path) -> None:
    """Write the ERP's trials."""
    epochs = kept_epochs(results, ERP)
    epochs.metadata = None  # events.tsv stands beside the file
    if results.n_kept * 4 * results.erps[POOLED].mean.size > 0.9 * _LARGEST_BYTES:
        epochs.save(path, overwrite=True, verbose="error")
        return
    with replacing(path) as scratch:
        epochs.save(scratch, overwrite=True, verbose="error")
