"""Finds exports that hold the same stretch of a recording, whose trials would count twice."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy.signal import oaconvolve

from ..acquisition.xdf.reader import XdfReader
from ..core.streams import Chunk
from ..online.reading.recording_reader import RecordingReader

_PROBE_SAMPLES = 1000
_CLOSER = 5  # times as close as at any other place, since mains or a test signal fits in many


def overlaps(readers: Sequence[RecordingReader]) -> Iterator[str]:
    """Yield a warning for each two recordings of which one begins within the other."""
    if len(readers) < 2:
        return
    slopes = {reader: _slopes(reader) for reader in readers}
    found: set[frozenset[RecordingReader]] = set()
    for earlier, later in permutations(readers, 2):
        pair = frozenset((earlier, later))
        place = None if pair in found else _place_of(slopes[later][:_PROBE_SAMPLES], slopes[earlier])
        if place is not None and earlier.wiring:
            found.add(pair)
            yield (
                f"{later.path.name} begins with the samples that {earlier.path.name} has at "
                f"{place / earlier.wiring.amplifier.rate_hz:.1f} s, so the trials that both hold count "
                "twice. Export them without an overlap."
            )


def _slopes(reader: RecordingReader) -> np.ndarray:
    """Return how many more channels rise than fall at each sample, which no export's scaling changes."""
    assert reader.wiring
    amplifier = reader.wiring.amplifier.id
    parts = []
    previous = None
    with XdfReader(reader.path, lambda header: header.id == amplifier) as file:
        for record in file.read():
            if isinstance(record, Chunk):
                after = record.values
                before = np.concatenate([after[:1] if previous is None else previous, after[:-1]])
                parts.append(((after > before).sum(axis=1) - (after < before).sum(axis=1)).astype(np.int16))
                previous = after[-1:]
    return np.concatenate(parts)[1:]


def _place_of(probe: np.ndarray, slopes: np.ndarray) -> int | None:
    """Return the one place at which the slopes are nearly the probe's, if there is one."""
    if len(probe) < _PROBE_SAMPLES or len(slopes) < 2 * _PROBE_SAMPLES:
        return None
    probe = probe.astype(np.float32)
    slopes = slopes.astype(np.float32)
    energies = oaconvolve(slopes**2, np.ones_like(probe), "valid") + probe @ probe
    distances = energies - 2 * oaconvolve(slopes, probe[::-1], "valid")
    best = int(distances.argmin())
    elsewhere = np.delete(distances, slice(max(0, best - 50), best + 50)).min()
    return best if _CLOSER * max(distances[best], 1) < elsewhere else None
