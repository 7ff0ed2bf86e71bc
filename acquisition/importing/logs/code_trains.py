"""The trigger codes of a recording, from its trigger channels and from its markers alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....core.markers.kinds import numbers_in
from ....core.markers.labels import label_columns, marker_text
from ....core.settings.schema import Settings, TriggerSettings
from ....core.streams import StreamHeader
from ....methods.timing.levels import LevelFinder, merged
from ....methods.timing.port_coding import find_port
from ....methods.timing.trigger_coding import find_coding
from ...lsl.replay import synchronised_chunks
from .pulse_channels import PulseChannel


@dataclass(frozen=True)
class CodeTrain:
    """Codes in order of time."""

    name: str
    """Of their channel or their stream."""
    times_s: np.ndarray
    lengths_ms: np.ndarray
    """NaN where the recording does not show when a code ends."""
    codes: np.ndarray
    from_markers: bool = False


def channel_codes(channel: PulseChannel, wanted: TriggerSettings) -> CodeTrain:
    """Return the codes on a trigger channel."""
    finder = LevelFinder(channel.rate_hz)
    finder.push(channel.values)
    finder.finish()
    name = wanted.channel or channel.name
    if (levels := finder.levels()) is None:
        return CodeTrain(name, np.empty(0), np.empty(0), np.empty(0, int))
    codes, lengths = merged(find_coding(levels, wanted).codes(levels.values), levels.lengths)
    starts, counts, held = _pulses(codes, np.r_[0, lengths.cumsum()])
    return CodeTrain(name, channel.times_of(starts.astype(float)), 1e3 * counts / channel.rate_hz, held)


def stream_markers(xdf: Path, header: StreamHeader) -> list[tuple[float, str]]:
    """Return a stream's markers on the recorder's clock. Of several columns, the last holds a code."""
    columns = slice(-1, None) if label_columns(header, 0) == slice(None) else slice(0, 1)
    return [
        (time_s, marker_text(values[columns]))
        for chunk in synchronised_chunks(xdf, header.id)
        for time_s, values in zip(chunk.times.tolist(), chunk.values, strict=True)
    ]


def marker_codes(
    xdf: Path, streams: Sequence[StreamHeader], rate_hz: float, settings: Settings
) -> Iterator[CodeTrain]:
    """Yield the codes of each marker stream that has some. `rate_hz` is the amplifier's."""
    for header in streams:
        # Whatever words stand beside a number, only the right numbers can fit a log.
        numbered = ((time_s, numbers_in(label)) for time_s, label in stream_markers(xdf, header))
        timed = [(time_s, str(numbers[0])) for time_s, numbers in numbered if len(numbers) == 1]
        if not timed:
            continue
        times_s = np.array([time_s for time_s, _ in timed])
        values = np.array([int(label) for _, label in timed])
        if port := find_port(timed, rate_hz, settings):
            times_s, lengths_s, values = _pulses(port.coding.codes(values), np.append(times_s, np.inf))
        else:
            lengths_s = np.full(len(values), np.nan)
        yield CodeTrain(header.name, times_s, 1e3 * lengths_s, values, from_markers=True)


def _pulses(codes: np.ndarray, changes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the start, the length and the code of each pulse. Each code lasts until the next change.

    A pulse may pass through other values on its way, and its code is the one that it holds longest.
    """
    bounds = np.flatnonzero(np.diff(np.r_[False, codes != 0, False])).reshape(-1, 2)
    lengths = np.diff(changes)
    held = [codes[first + lengths[first:stop].argmax()] for first, stop in bounds.tolist()]
    starts, stops = changes[bounds.T]
    return starts, stops - starts, np.array(held, int)
