"""The channels of a recording that may hold a photodiode's pulses or trigger codes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ....core.settings.schema import NONE, Settings
from ....core.streams import StreamHeader
from ....core.wiring import Line, Wiring, line_name, trigger_candidates
from ....methods.timing.edges import Edge, EdgeDetector
from ...lsl.replay import synchronised_chunks

_MOST_CHANNELS = 6
_STEP_S = 0.008  # within which a pulse has risen
_FEWEST_PULSES = 5
_SHARPNESS = 8.0  # a channel's largest steps over its usual ones; noise reaches about 5


@dataclass(frozen=True)
class PulseChannel:
    """One channel's samples, whole."""

    line: Line
    values: np.ndarray
    times_s: np.ndarray

    @property
    def name(self) -> str:
        """The channel's name."""
        return line_name(self.line)

    @property
    def rate_hz(self) -> float:
        """Its nominal rate."""
        return self.line[0].rate_hz

    @cached_property
    def edges(self) -> list[Edge]:
        """Its steps of either sign."""
        detector = EdgeDetector(self.rate_hz)
        size = max(2, round(self.rate_hz / 2))
        blocks = (self.values[at : at + size].astype(np.float64) for at in range(0, len(self.values), size))
        return [*(edge for block in blocks for edge in detector.push(block)), *detector.finish()]

    def times_of(self, positions: np.ndarray) -> np.ndarray:
        """Return the times of places among the samples. Timestamps that jitter are averaged."""
        size = 1 if self.line[0].exact_times else max(2, round(self.rate_hz / 10))
        means_s = self.times_s[: len(self.times_s) // size * size].reshape(-1, size).mean(axis=1)
        return np.interp(positions, np.arange(len(means_s)) * size + (size - 1) / 2, means_s)


def light_channels(
    xdf: Path, wiring: Wiring, streams: Sequence[StreamHeader], settings: Settings
) -> Iterator[PulseChannel]:
    """Yield the photodiode if it is known, and else the channels with the sharpest steps."""
    if wiring.light:
        yield from _read(xdf, [(wiring.light, wiring.light_column)])
    elif settings.photodiode.channel != NONE:
        triggers = [*trigger_candidates(streams), (wiring.trigger, wiring.trigger_column)]
        ranked = [
            (sharpness, (header, column))
            for header in streams
            for column, sharpness in enumerate(_sharpness(xdf, header).tolist())
            if sharpness > _SHARPNESS and (header, column) not in triggers
        ]
        ranked.sort(key=lambda each: -each[0])
        yield from _read(xdf, [line for _, line in ranked[:_MOST_CHANNELS]])


def trigger_channels(
    xdf: Path, wiring: Wiring, streams: Sequence[StreamHeader], settings: Settings
) -> Iterator[PulseChannel]:
    """Yield the trigger channel that the settings name, or else those whose type or name says so."""
    if not settings.trigger.channel:
        yield from _read(xdf, trigger_candidates(streams)[:_MOST_CHANNELS])
    elif wiring.trigger:
        first, *others = _read(xdf, [(wiring.trigger, column) for column in wiring.trigger_columns])
        if others:
            lines = [np.abs(each.values - np.median(each.values)) for each in (first, *others)]
            bits = np.column_stack([line > line.max() / 2 for line in lines])
            first = replace(first, values=bits @ (1 << np.arange(len(lines))))
        yield first


def _read(xdf: Path, lines: list[Line]) -> Iterator[PulseChannel]:
    for header in dict.fromkeys(header for header, _ in lines):
        columns = [column for own, column in lines if own == header]
        chunks = [(chunk.times, chunk.values[:, columns]) for chunk in synchronised_chunks(xdf, header.id)]
        if chunks:
            times_s, values = map(np.concatenate, zip(*chunks, strict=True))
            for column, own in zip(columns, values.T, strict=True):
                yield PulseChannel((header, column), np.ascontiguousarray(own), times_s)


def _sharpness(xdf: Path, header: StreamHeader) -> np.ndarray:
    """Return how far each channel's largest recurring steps exceed its usual ones."""
    every = max(1, round(_STEP_S * header.rate_hz / 2))
    largest = []
    usual = []
    rest = np.empty((0, len(header.channels)), np.float32)
    size = max(8, round(header.rate_hz / every / 2))
    for chunk in synchronised_chunks(xdf, header.id):
        rest = np.concatenate([rest, np.nan_to_num(chunk.values[::every].astype(np.float32))])
        while len(rest) >= size:
            steps = np.abs(rest[2:size] - rest[: size - 2])
            largest.append(steps.max(axis=0))
            usual.append(np.partition(steps, len(steps) // 2, axis=0)[len(steps) // 2])
            rest = rest[size - 2 :]
    if len(largest) < _FEWEST_PULSES:
        return np.zeros(len(header.channels))
    tall = np.sort(largest, axis=0)[-_FEWEST_PULSES]
    return tall / np.maximum(np.median(usual, axis=0), 1e-4 * tall + 1e-30)
