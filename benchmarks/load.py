"""An LSL amplifier that costs next to nothing: `load.py CHANNELS RATE_HZ TRIALS_PER_S CONDITIONS`.

Its first channel counts the samples, half of the others respond, and one more is a photodiode. The
timestamps of its chunks scatter over a millisecond. It sends ECoG, or for the dartboard's conditions EEG.
"""

import sys
import time
from pathlib import Path

import numpy as np

from vepscope.acquisition.xdf.writer import XdfWriter
from vepscope.core.lsl import load_lsl, open_outlet
from vepscope.core.streams import ChannelHeader, Chunk, ClockOffset, make_header

COUNTER_WRAP = 2**20
DARTBOARD_CONDITIONS = 109
BLANK = "dartboard/null"
OBJECTS = ("object/face", "object/watch", "object/object")


class Load:
    """The samples and the markers. Of several objects, faces get twice the response.

    Each patch of the dartboard drives a sixth of the responding channels, and its blank trials none.
    """

    def __init__(self, channels: int, rate_hz: float, trials_per_s: float, conditions: int) -> None:
        self.rate_hz = rate_hz
        self._interval = round(rate_hz / trials_per_s) + 7
        self._rng = np.random.default_rng(0)
        self._noise = 20 * self._rng.standard_normal((2**25 // channels, channels + 1), np.float32)
        self.longest_block = len(self._noise) // 2

        kind = "EEG" if conditions == DARTBOARD_CONDITIONS else "ECoG"
        described = [ChannelHeader(f"ch{number + 1}", "microvolts", kind) for number in range(channels)]
        described.append(ChannelHeader("photodiode", "", "misc"))
        self.amplifier = make_header(1, "load", kind, rate_hz, "float32", described)
        labels = _labels(conditions)
        self._order = self._rng.integers(len(labels), size=2**16)
        if conditions == DARTBOARD_CONDITIONS:  # a tenth are blank, as in the preset
            self._order[self._rng.random(len(self._order)) < 0.09] = conditions - 1
        self._labels = labels[self._order]
        self._sizes = np.zeros((conditions, channels + 1), np.float32)
        for number, label in enumerate(labels):
            if conditions != DARTBOARD_CONDITIONS:
                self._sizes[number, ::2] = 20 if label == OBJECTS[0] else 10
            elif label != BLANK:
                self._sizes[number, 2 * (number // 3 % 6) :: 12] = 10
        code = [ChannelHeader("code", "", "stim")]
        self.markers = make_header(
            2, "load-markers", "Markers", 0, "int32" if conditions == 1 else "string", code
        )

    def values(self, numbers: np.ndarray) -> np.ndarray:
        """Return the (samples, channels) with these numbers."""
        start = self._rng.integers(self.longest_block)
        values = self._noise[start : start + len(numbers)].copy()
        since_s = numbers % self._interval / self.rate_hz
        responding = (since_s > 0.06) & (since_s < 0.1)
        shown = self._order.take(numbers[responding] // self._interval, mode="wrap")
        values[responding] += self._sizes[shown]
        values[:, -1] = 1000 * ((since_s > 0.02) & (since_s < 0.05)) + self._rng.standard_normal(len(numbers))
        values[:, 0] = numbers % COUNTER_WRAP
        return values

    def stimuli(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the times and the labels of the stimuli among these samples."""
        own = numbers[numbers % self._interval == 0]
        return own / self.rate_hz, self._labels.take(own // self._interval, mode="wrap")


def _labels(conditions: int) -> np.ndarray:
    if conditions == 1:
        return np.ones(1, object)  # MNE-LSL takes only numbers
    if conditions < DARTBOARD_CONDITIONS:
        return np.array(OBJECTS[:conditions], object)
    patches = [f"dartboard/patch{at // 3 + 1}/contrast{(15, 71, 95)[at % 3]}" for at in range(conditions - 1)]
    return np.array([*patches, BLANK], object)


def write(load: Load, path: Path, duration_s: float) -> Path:
    """Write what a recorder would have, in far less time."""
    size = round(load.rate_hz / 4)
    with XdfWriter(path) as writer:
        for header in (load.amplifier, load.markers):
            writer.write(header)
            writer.write(ClockOffset(header.id, 0, 0))
        for start in range(0, round(duration_s * load.rate_hz), size):
            numbers = np.arange(start, start + size)
            times, labels = load.stimuli(numbers)
            if len(times):
                kind = object if load.markers.format == "string" else np.int32
                writer.write(Chunk(load.markers.id, times, labels.astype(kind)[:, None]))
            writer.write(Chunk(load.amplifier.id, numbers / load.rate_hz, load.values(numbers)))
    return path


def send(load: Load) -> None:
    rng = np.random.default_rng(1)
    clock = load_lsl().local_clock
    outlet = open_outlet(load.amplifier)
    markers = open_outlet(load.markers)
    start = clock()
    sent = 0
    while True:
        time.sleep(0.01)
        numbers = np.arange(sent, min(int((clock() - start) * load.rate_hz), sent + load.longest_block))
        for time_s, label in zip(*load.stimuli(numbers), strict=True):
            markers.push_sample([label], start + time_s)
        if len(numbers):
            last_s = start + numbers[-1] / load.rate_hz + rng.uniform(-5e-4, 5e-4)
            outlet.push_chunk(load.values(numbers), last_s)
        sent += len(numbers)


if __name__ == "__main__":
    send(Load(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])))
