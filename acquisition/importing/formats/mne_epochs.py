"""Epochs, laid end to end as one recording."""

from collections.abc import Iterator

import mne
import numpy as np

from ....core.errors import InputError
from ....core.settings.file import changed
from ....core.settings.schema import LONGEST_EPOCH_MS, Settings
from ..imported import Annotation, Imported, Signals
from ..timeline import Samples
from .mne_raw import channel_headers, is_simulated

_PAD_S = 1.3  # more than any filter's margin


def import_epochs(epochs: mne.BaseEpochs) -> Imported:
    """Put each epoch between mirror images of itself, so that no filter carries one into the next."""
    epochs = epochs if epochs.preload else epochs.copy().drop_bad(verbose="error")
    rate_hz = float(epochs.info["sfreq"])
    pad = round(_PAD_S * rate_hz)
    length = len(epochs.times) + 2 * pad
    zero = pad - round(epochs.times[0] * rate_hz)
    names = {code: name for name, code in epochs.event_id.items()}
    markers = [
        Annotation((at * length + zero) / rate_hz, 0, names[code])
        for at, code in enumerate(epochs.events[:, 2].tolist())
    ]

    def chunks() -> Iterator[Samples]:
        for at in range(len(markers)):
            epoch = epochs.get_data(item=[at], verbose="error")[0]
            yield (
                (at * length + np.arange(length)) / rate_hz,
                np.pad(epoch.T, ((pad, pad), (0, 0)), "reflect"),
            )

    signals = Signals(rate_hz, channel_headers(epochs.info), chunks())
    return Imported([signals], markers, is_simulated(epochs.info), epoch_ms=span_ms(epochs))


def span_ms(epochs: mne.BaseEpochs) -> tuple[float, float]:
    """Return the times of an epoch's first and last sample."""
    return 1e3 * float(epochs.times[0]), 1e3 * float(epochs.times[-1])


def settings_for_epochs(first_ms: float, last_ms: float, settings: Settings) -> Settings:
    """Keep the windows within the epochs. The line filter needs unbroken samples, and so is off."""
    if first_ms > -20 or last_ms < 20:
        raise InputError(
            f"The epochs run from {first_ms:.0f} to {last_ms:.0f} ms. Cut them with a baseline before 0."
        )
    end_ms = LONGEST_EPOCH_MS if settings.epoch.end_ms == "auto" else settings.epoch.end_ms
    values: dict[str, object] = {"line.hz": [], "photodiode.channel": "none", "trigger.channel": "none"}
    values |= {
        "events.include": settings.events.include or ["*"],
        "epoch.start_ms": max(settings.epoch.start_ms, first_ms),
        "epoch.end_ms": min(end_ms, last_ms),
    }
    if first_ms > -200 or last_ms < 100:
        return changed(settings, values | {"phase.enabled": False})
    values |= {
        "phase.start_ms": max(settings.phase.start_ms, first_ms),
        "phase.end_ms": min(settings.phase.end_ms, last_ms),
    }
    return changed(settings, values)
