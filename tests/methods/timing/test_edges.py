import numpy as np
import pytest
from scipy import signal

from vepscope.methods.timing.edges import EdgeDetector

RATE_HZ = 2000
TIMES = np.arange(8 * RATE_HZ) / RATE_HZ
STARTS = 1 + 0.41713 * np.arange(15)


def pulses(length_s=0.05):
    since = TIMES[:, None] - STARTS
    return (np.tanh(since / 0.0005) - np.tanh((since - length_s) / 0.0005)).sum(axis=1) / 2


LIGHTS = {
    "clean": (pulses(), 0.1),
    "ripple": (pulses() + 0.15 * np.sin(2 * np.pi * 50 * TIMES), 0.6),
    "backlight": ((0.3 + pulses()) * (TIMES * 500 % 1 < 0.5), 2),
    "drift": (pulses() + 0.8 * TIMES, 0.1),
    "sag": (signal.lfilter(*signal.butter(1, 8, "highpass", fs=RATE_HZ), pulses()), 0.2),
    "one frame": (pulses(0.002), 0.15),
}


@pytest.mark.parametrize("name", LIGHTS)
@pytest.mark.parametrize("sign", [1, -1])
def test_edges_are_found_between_samples_with_no_level_given(name, sign):
    light, tolerance_ms = LIGHTS[name]
    values = 37 + sign * (light + 0.003 * np.random.default_rng(0).standard_normal(len(light)))
    detector = EdgeDetector(RATE_HZ)
    edges = [edge for block in np.split(values, 80) for edge in detector.push(block)] + detector.finish()
    tallest = max(edge.height for edge in edges if edge.sign == sign)
    found = [edge.position / RATE_HZ for edge in edges if edge.sign == sign and edge.height > tallest / 2]
    np.testing.assert_allclose(found, STARTS, atol=tolerance_ms / 1e3, rtol=0)
