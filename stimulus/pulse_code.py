"""The random lengths of the patch's pulses, by which any stretch of a recording is found in the log."""

import numpy as np

NO_TOGGLING = (
    "With a log the patch gives pulses, whose lengths carry the code, and does not toggle. A monitor that "
    "records this run needs --set photodiode.polarity=auto."
)
_STEP_MS = 16.0  # an amplifier at 200 Hz still tells lengths apart that differ by this much
_MOST_LENGTHS = 6


def pulse_lengths(pulse_ms: float, trial_frames: int, refresh_hz: float, *, coded: bool) -> list[int]:
    """Return the lengths in frames that a trial's pulse may have. None is over half of the trial."""
    longest = max(1, trial_frames // 2)
    usual = min(max(1, round(pulse_ms * refresh_hz / 1e3)), longest)
    if not coded:
        return [usual]
    step = int(np.ceil(_STEP_MS * refresh_hz / 1e3))
    lengths = list(range(usual, longest + 1, step))[:_MOST_LENGTHS]
    return [usual - step, usual] if len(lengths) == 1 and usual > step else lengths
