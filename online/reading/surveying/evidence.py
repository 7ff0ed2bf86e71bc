"""What a recording's markers, trigger lines and channels have held so far."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....core.channels.roles import LEAD_CONTACTS, find_roles, is_cap_name, stem
from ....core.events import MAX_TRIALS
from ....core.markers.labels import marker_text
from ....core.streams import Chunk, StreamHeader
from ....methods.signal.behaviour import FEW_LEVELS, beats, counts

_MOST_LABELS = 10_000
FIRST_MARKERS = 2000
"""So many markers or codes show how they behave."""
_NUMBERS_TO_TELL = 6
_FEWEST_SAMPLES_APART = 20
_WATCH_S = 10.0
_SHORTEST_S = 5.0
_WATCH_RATE_HZ = 500
_FEWEST_CHANGES = 6  # a dead electrode may jump from one rail to the other
_NAMELESS = ("", "ch", "chan", "channel", "exg channel", "eeg")


class MarkerCensus:
    """Lists the markers of a stream, and counts the labels in each of its columns."""

    def __init__(self, header: StreamHeader, columns: slice) -> None:
        self.timed: list[tuple[float, str]] = []
        """The markers, with their times."""
        self.by_column = {channel.label: Counter[str]() for channel in header.channels[1:]}
        """For each column after the first."""
        self._columns = columns
        self._may_be_numbered = columns == slice(None) and len(header.channels) == 2
        self._numbers: list[int] = []
        self.numbered = False
        """Whether the first of two columns is the marker's sample, as Micromed's is, and so no label."""

    def push(self, chunk: Chunk) -> None:
        """Take the next markers."""
        self._count(chunk)
        if self._may_be_numbered:
            self._look_for_numbers(chunk)

    def _look_for_numbers(self, chunk: Chunk) -> None:
        texts = [marker_text(values[:1]) for values in chunk.values]
        self._numbers += [int(text) if text.isdecimal() and len(text) < 19 else -1 for text in texts]
        first = np.array(self._numbers[:_NUMBERS_TO_TELL])
        if len(first) == _NUMBERS_TO_TELL:
            self._may_be_numbered = False
            self.numbered = bool(
                first[0] >= 0
                and np.diff(first).min() >= 0
                and np.median(np.diff(first)) > _FEWEST_SAMPLES_APART
            )
        if self.numbered:
            self._columns = slice(1, 2)
            self.timed = [(time, label.partition("/")[2]) for time, label in self.timed]

    def _count(self, chunk: Chunk) -> None:
        for time, values in zip(chunk.times.tolist(), chunk.values, strict=True):
            label = marker_text(values[self._columns])
            if label and len(self.timed) < 2 * MAX_TRIALS:
                self.timed.append((time, label))
            for column, labels in enumerate(self.by_column.values(), 1):
                _count(labels, marker_text(values[column : column + 1]))


def _count(labels: Counter[str], label: str) -> None:
    if label and (label in labels or len(labels) < _MOST_LABELS):
        labels[label] += 1


class BehaviourWatch:
    """Finds the channels that count, beat or switch between a few levels, where their names say nothing.

    Ten seconds settle most. A channel that has hardly moved by then is watched until it does.
    """

    def __init__(self, header: StreamHeader) -> None:
        names = [channel.label for channel in header.channels]
        types = [channel.type.lower() for channel in header.channels]
        known = find_roles(names, types, [channel.unit for channel in header.channels])
        self._names = names
        self._brain = [at for at in range(len(names)) if at not in known]
        self._columns = [at for at in self._brain if not is_cap_name(names[at])]
        self._every = max(1, int(header.rate_hz // _WATCH_RATE_HZ))
        self._rate_hz = header.rate_hz / self._every
        self._n_samples = 0
        self._needed = round(_WATCH_S * header.rate_hz)
        self._first: list[np.ndarray] | None = []
        self._found: dict[int, str] = {}
        self._levels = {column: set[float]() for column in self._columns}
        self._changes: Counter[int] = Counter()
        self._last: np.ndarray | None = None

    @property
    def watching(self) -> bool:
        """Whether further samples could change anything."""
        return bool(self._columns and (self._first is not None or self._levels))

    def push(self, chunk: Chunk) -> None:
        """Take the amplifier's next samples."""
        if self._first is not None:
            early = chunk.values[: self._needed - self._n_samples]
            self._first.append(early[-self._n_samples % self._every :: self._every].copy())
        self._n_samples += len(chunk.values)
        if self._n_samples >= self._needed:
            self.finish()
        for column in list(self._levels):
            values = np.nan_to_num(chunk.values[:, column])
            before = values[0] if self._last is None else np.nan_to_num(self._last[column])
            self._changes[column] += int(np.count_nonzero(np.diff(values, prepend=before)))
            self._levels[column].update(np.unique(values)[: FEW_LEVELS + 1].tolist())
            if len(self._levels[column]) > FEW_LEVELS:
                del self._levels[column]
        self._last = chunk.values[-1].copy()

    def finish(self) -> None:
        """Judge the first seconds, as many as there are."""
        if not self._first:
            return
        first = np.concatenate(self._first).astype(np.float64)
        self._first = None
        unplaced = _unplaced(self._names)
        some_electrodes = first[:, self._brain[:: 1 + len(self._brain) // 16]].T
        for column in self._columns if len(first) > _SHORTEST_S * self._rate_hz else ():
            if counts(first[:, column]):
                self._found[column] = "counter"
            elif unplaced[column] and beats(first[:, column], some_electrodes, self._rate_hz):
                self._found[column] = "ECG"

    def behaviours(self) -> tuple[tuple[int, str], ...]:
        """Return each odd column with what it behaves like.

        If half are odd, that is how the brain is saved.
        """
        if self._first is not None:
            return ()
        digital = [
            column
            for column in self._levels
            if self._changes[column] >= _FEWEST_CHANGES and not _rails(self._levels[column])
        ]
        found = dict.fromkeys(digital, "digital line") | self._found
        return tuple(sorted(found.items())) if len(found) < len(self._brain) / 2 else ()


def _rails(levels: set[float]) -> bool:
    """Say whether a channel only swings between the two ends of its range, as a loose electrode does."""
    return len(levels - {0}) == 2 and abs(sum(levels)) < 0.01 * max(levels)


def _unplaced(names: Sequence[str]) -> list[bool]:
    """Say of each name whether it is that of no lead.

    A spiking contact of a lead must never pass for a heart.
    """
    sizes = Counter(map(stem, names))
    return [stem(name) in _NAMELESS or sizes[stem(name)] < LEAD_CONTACTS for name in names]
