"""The kept trials as MNE Epochs."""

from pathlib import Path

import mne
import numpy as np

from ..core.errors import InputError
from ..core.events import KEPT, POOLED
from ..core.files import replacing
from ..online.results.files.evoked import measurement_info
from ..online.results.snapshot import Results

_LARGEST_BYTES = 2e9  # beyond this MNE splits a file, and the parts name each other


def kept_epochs(results: Results) -> mne.EpochsArray:
    """An event's sample counts at the recorded rate, through all runs."""
    if not results.n_kept:
        raise InputError("No trial was kept, so there are no epochs. events.tsv gives the reasons.")
    kept = [event for event in results.events if event.status == KEPT]
    codes = {condition: code for code, condition in enumerate(results.erps) if condition != POOLED}
    starts = np.cumsum([0, *(run.n_samples for run in results.runs)])
    samples = np.array([starts[event.run - 1] + round(event.position or 0) for event in kept])
    # MNE refuses two events on one sample.
    samples = np.maximum.accumulate(samples - np.arange(len(kept))) + np.arange(len(kept))
    events = np.column_stack([samples, np.zeros(len(kept), int), [codes[event.condition] for event in kept]])
    with mne.use_log_level("error"):
        pooled = results.erps[POOLED]
        data = np.array(pooled.epochs, np.float64)
        # Epochs cannot lack a channel. With its average in the gap, MNE's averages equal ours.
        for epoch, used, event in zip(data, pooled.used, kept, strict=True):
            epoch[~used] = results.erps[event.condition].mean[~used]
        return mne.EpochsArray(
            data,
            measurement_info(results),
            events,
            results.times_ms[0] / 1e3,
            codes,
            raw_sfreq=results.layout.rate_hz,
        )


def write_epochs(results: Results, path: Path) -> None:
    epochs = kept_epochs(results)
    if results.n_kept * np.asarray(results.erps[POOLED].epochs[0]).nbytes > 0.9 * _LARGEST_BYTES:
        epochs.save(path, overwrite=True, verbose="error")
        return
    with replacing(path) as scratch:
        epochs.save(scratch, overwrite=True, verbose="error")
