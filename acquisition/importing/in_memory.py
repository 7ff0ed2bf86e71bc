"""MNE's Raw and Epochs as a recording."""

from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

from ...core.errors import InputError
from ...core.settings.file import changed
from ...core.settings.schema import Settings
from ...core.streams import Chunk
from ..xdf.reader import Record
from .mne_raw import amplifier_header, raw_records, text_stream
from .opening import write_records

_PAD_S = 1.3  # more than any filter's margin


def write_mne_object(source: mne.io.BaseRaw | mne.BaseEpochs, path: Path) -> None:
    write_records(
        raw_records(source, "Raw") if isinstance(source, mne.io.BaseRaw) else _epoch_records(source), path
    )


def settings_for_epochs(epochs: mne.BaseEpochs, settings: Settings) -> Settings:
    """Keep the windows within the epochs. The line filter needs unbroken samples, and so is off."""
    first_ms = 1e3 * epochs.times[0]
    last_ms = 1e3 * epochs.times[-1]
    if first_ms > -20 or last_ms < 20:
        raise InputError(
            f"The epochs run from {first_ms:.0f} to {last_ms:.0f} ms. Cut them with a baseline before 0."
        )
    values: dict[str, object] = {"line.hz": [], "photodiode.channel": "none", "trigger.channel": "none"}
    values |= {
        "epoch.start_ms": max(settings.epoch.start_ms, first_ms),
        "epoch.end_ms": min(settings.epoch.end_ms, last_ms),
    }
    if first_ms > -200 or last_ms < 100:
        return changed(settings, values | {"phase.enabled": False})
    values |= {
        "phase.start_ms": max(settings.phase.start_ms, first_ms),
        "phase.end_ms": min(settings.phase.end_ms, last_ms),
    }
    return changed(settings, values)


def _epoch_records(epochs: mne.BaseEpochs) -> Iterator[Record]:
    """End to end, each between mirror images of itself, so that no filter carries one into the next."""
    rate_hz = float(epochs.info["sfreq"])
    data = epochs.get_data(copy=False, verbose="error")
    pad = round(_PAD_S * rate_hz)
    names = {code: name for name, code in epochs.event_id.items()}
    length = data.shape[2] + 2 * pad
    zero = pad - round(epochs.times[0] * rate_hz)
    yield amplifier_header(epochs.info, "Epochs")
    markers = [
        ((at * length + zero) / rate_hz, names[code]) for at, code in enumerate(epochs.events[:, 2].tolist())
    ]
    yield from text_stream(2, "events", "Markers", markers)
    for at, epoch in enumerate(data):
        yield Chunk(
            1, (at * length + np.arange(length)) / rate_hz, np.pad(epoch.T, ((pad, pad), (0, 0)), "reflect")
        )
