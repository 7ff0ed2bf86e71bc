"""Recognises marker streams that report every change of a trigger port, including its returns to rest."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core.markers.choice import named_patterns
from ...core.markers.port import PortCoding, decoded_markers, port_value
from ...core.settings.schema import Settings
from .levels import Levels, merged
from .trigger_coding import find_coding

_RATE_HZ = 1000.0
_FEWEST_RETURNS = 3
_PULSE_S = 0.12  # a code that is held for longer may be a stimulus, followed by another
_HIGH_REST = 128


def find_port(timed: Sequence[tuple[float, str]], rate_hz: float, settings: Settings) -> PortCoding | None:
    """Infer how a trigger port's values stand for codes, if the markers report every change of that port.

    The numeric markers are turned back into a trigger line, whose coding `find_coding` infers. Exactly one
    value must behave as the port's rest, to which it returns between codes.

    Parameters
    ----------
    timed : sequence of (float, str)
        Each marker's time in s and its label, in order.
    rate_hz : float
        The amplifier's sampling rate.
    settings : Settings
        Its `events` and `trigger` sections are used.

    Returns
    -------
    PortCoding or None
        None if the markers are plain codes, if `events.include` holds `*`, or if decoding would lose a code
        that the settings name.
    """
    numbers = [(time_s, value) for time_s, label in timed if (value := port_value(label)) is not None]
    if not numbers or "*" in settings.events.include:
        return None
    if (levels := _port_levels(*map(np.array, zip(*numbers, strict=True)))) is None:
        return None
    named = [value for each in named_patterns(settings.events) if (value := port_value(each)) is not None]
    coding = find_coding(levels, settings.trigger, [str(value) for value in named])
    port = PortCoding(coding, int(levels.values[0]), max(1 / _RATE_HZ, 1.5 / rate_hz))
    lost = {value for _, value in numbers} - {port_value(label) for _, label in decoded_markers(timed, port)}
    return None if lost & set(named) else port


def _port_levels(times_s: np.ndarray, values: np.ndarray) -> Levels | None:
    """Rebuild the trigger line from a port's changes, starting at rest. None if the values are plain codes.

    A value that follows every code is the rest. A 0 that is timed like the other values is a stimulus.
    """
    if len(values) < 2 * _FEWEST_RETURNS or np.mean(values[1:] == values[:-1]) > 0.05:
        return None
    held_s = np.diff(times_s)
    often = [value for value, count in Counter(values[:-1].tolist()).items() if count >= len(held_s) / 3]
    rests = [value for value in often if _is_rest(value, values[:-1], held_s)]
    if len(rests) != 1:
        return None
    lengths = np.rint(np.r_[1, held_s, np.median(held_s)] * _RATE_HZ).clip(1).astype(np.int64)
    return Levels(*merged(np.r_[rests[0], values].astype(float), lengths), 0.0, _RATE_HZ)


def _is_rest(value: int, values: np.ndarray, held_s: np.ndarray) -> bool:
    others = values != value
    code_s = float(np.median(held_s[others]))
    rest_s = float(np.median(held_s[~others]))
    if value <= 0 or value >= _HIGH_REST:  # the usual rests; unconnected pins read high
        between_codes = len(np.unique(values[others])) > 1 and others.mean() < 0.55
        return between_codes or code_s < 0.8 * rest_s
    return code_s <= min(_PULSE_S, rest_s / 3)
