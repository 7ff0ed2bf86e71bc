"""An LSL amplifier that costs next to nothing: `load.py CHANNELS RATE_HZ TRIALS_PER_S CONDITIONS`.

Its first channel counts the samples, half of the others respond, and one more is a photodiode. The
timestamps of its chunks scatter over a millisecond.
"""

import sys
import time

import numpy as np

from vepscope.core.lsl import load_lsl, open_outlet
from vepscope.core.streams import ChannelHeader, make_header

COUNTER_WRAP = 2**20


def main(channels: int, rate_hz: float, trials_per_s: float, conditions: int) -> None:
    rng, clock = np.random.default_rng(0), load_lsl().local_clock
    described = [ChannelHeader(f"ch{number + 1}", "microvolts", "EEG") for number in range(channels)]
    described.append(ChannelHeader("photodiode", "", "misc"))
    outlet = open_outlet(make_header(1, "load", "EEG", rate_hz, "float32", described))
    kind = "int32" if conditions == 1 else "string"  # MNE-LSL takes only numbers
    markers = open_outlet(
        make_header(2, "load-markers", "Markers", 0, kind, [ChannelHeader("code", "", "stim")])
    )
    labels = [f"dartboard/patch{at // 3 + 1}/contrast{(15, 71, 95)[at % 3]}" for at in range(conditions - 1)]
    labels = [*labels, "dartboard/null"] if labels else [1]
    noise = 20 * rng.standard_normal((2**25 // channels, channels + 1), np.float32)
    start, sent, interval = clock(), 0, round(rate_hz / trials_per_s) + 7
    while True:
        time.sleep(0.01)
        numbers = np.arange(sent, min(int((clock() - start) * rate_hz), sent + len(noise) // 2))
        values = noise[(at := rng.integers(len(noise) // 2)) : at + len(numbers)].copy()
        since_s = numbers % interval / rate_hz
        values[(since_s > 0.06) & (since_s < 0.1), ::2] += 10
        values[:, -1] = 1000 * ((since_s > 0.02) & (since_s < 0.05)) + rng.standard_normal(len(numbers))
        values[:, 0] = numbers % COUNTER_WRAP
        for number in numbers[numbers % interval == 0].tolist():
            markers.push_sample([labels[rng.integers(len(labels))]], start + number / rate_hz)
        if len(numbers):
            outlet.push_chunk(values, start + numbers[-1] / rate_hz + rng.uniform(-5e-4, 5e-4))
        sent += len(numbers)


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))
