"""Epochs, laid end to end as one recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import mne
import numpy as np

from ....core.errors import InputError
from ....core.settings.file import changed
from ....core.settings.schema import LONGEST_EPOCH_MS, Settings
from ....core.streams import ChannelHeader
from ....core.text.counting import counted
from ..imported import Annotation, Imported, Signals, plain_text
from ..joins import is_join
from ..timeline import Samples
from .mne_raw import channel_headers, is_simulated

_PAD_S = 1.3  # more than any filter's margin


def import_epochs(epochs: mne.BaseEpochs, events: Sequence[Sequence[Annotation]] | None = None) -> Imported:
    """Take up epochs. `events` are each one's annotations from its time zero, in place of MNE's."""
    epochs = epochs if epochs.preload else epochs.copy().drop_bad(verbose="error")
    imported = end_to_end(
        channel_headers(epochs.info),
        float(epochs.info["sfreq"]),
        epochs.times,
        lambda at: epochs.get_data(item=[at], verbose="error")[0].T,
        _own_events(epochs) if events is None else events,
    )
    return replace(imported, simulated=is_simulated(epochs.info))


def end_to_end(
    channels: list[ChannelHeader],
    rate_hz: float,
    times_s: np.ndarray,
    read: Callable[[int], np.ndarray],
    events: Sequence[Sequence[Annotation]],
) -> Imported:
    """Put each epoch between mirror images of itself, so that no filter carries one into the next.

    `read` returns an epoch's (samples, channels).
    """
    pad = round(_PAD_S * rate_hz)
    length = len(times_s) + 2 * pad
    zero = pad - round(times_s[0] * rate_hz)
    annotations = [
        replace(each, onset_s=each.onset_s + (at * length + zero) / rate_hz)
        for at, own in enumerate(events)
        for each in own
    ]

    def chunks() -> Iterator[Samples]:
        for at in range(len(events)):
            padded = np.pad(read(at), ((pad, pad), (0, 0)), "reflect")
            yield (at * length + np.arange(length)) / rate_hz, padded

    span = (1e3 * float(times_s[0]), 1e3 * float(times_s[-1]))
    return Imported([Signals(rate_hz, channels, chunks())], annotations, epoch_ms=span)


def at_time_zero(
    listed: Sequence[Sequence[Annotation]], rate_hz: float, name: str, warnings: list[str]
) -> list[list[Annotation]]:
    """Of all the events that each epoch lists, keep the one at its time zero, and its bad stretches."""
    kept = []
    n_without = 0
    for events in listed:
        bad = [replace(each, label="BAD_boundary", duration_s=0) for each in events if is_join(each)]
        bad += [
            each
            for each in events
            if each.marks_bad and each.duration_s > 1.5 / rate_hz and not is_join(each)
        ]
        others = [each for each in events if not is_join(each) and each not in bad]
        nearest_s = min((abs(each.onset_s) for each in others), default=np.inf)
        n_without += nearest_s > 1 / rate_hz
        chosen = [each for each in others if abs(each.onset_s) < nearest_s + 0.25 / rate_hz]
        chosen = chosen or [Annotation(0, 0, "unknown")]
        kept.append([*(replace(each, onset_s=0, is_stimulus=True) for each in chosen), *bad])
    if n_without:
        warnings.append(
            f"{name} has no event at time zero in {counted(n_without, 'epoch')}. Each of those is named "
            "after its nearest event, or else `unknown`."
        )
    return kept


def _own_events(epochs: mne.BaseEpochs) -> list[list[Annotation]]:
    names = {code: name for name, code in epochs.event_id.items()}
    rows = [{}] * len(epochs.events) if epochs.metadata is None else epochs.metadata.to_dict("records")
    return [
        [Annotation(0, 0, names[code], {str(k): plain_text(cell) for k, cell in row.items()}, True)]
        for code, row in zip(epochs.events[:, 2].tolist(), rows, strict=True)
    ]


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
