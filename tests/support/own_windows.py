"""Uses `Timing` in windows of several units, under a stimulus that covers them, with a trigger box."""

import os
from pathlib import Path

import numpy as np
import pytest
from psychopy import monitors, visual

from vepscope.core.errors import InputError
from vepscope.stimulus import Timing

box, port = os.openpty()
monitor = monitors.Monitor("own", width=20, distance=60)
monitor.setSizePix((400, 300))
window = visual.Window((400, 300), monitor=monitor, checkTiming=False)
visual.Rect(window, units="norm", size=2, fillColor="red", autoDraw=True)
frames, swap = [], window.backend.swapBuffers


def filming(*arguments):
    frames.append(np.asarray(window.getMovieFrame(buffer="back")))
    swap(*arguments)


def patch():
    """Return the last frame's patch as its one pixel value, and its first and last row and column."""
    rows, columns = np.nonzero(frames[-1][..., 0] == frames[-1][..., 1])
    (value,) = np.unique(frames[-1][rows, columns])
    return value, (rows.min(), rows.max(), columns.min(), columns.max())


def configured(photodiode):
    trigger = f'[trigger]\nport = "{os.ttyname(port)}"'
    Path("own.toml").write_text(f"[display]\nwidth_cm = 20\n[photodiode]\n{photodiode}\n{trigger}")
    return "own.toml"


window.backend.swapBuffers = filming
with Timing(window, configured('corner = "bottom-right"'), out="log") as timing:
    for window.units, marker in zip(("deg", "pix", "height"), "aba", strict=True):
        timing.mark(marker)
        with pytest.raises(InputError, match="same flip"):
            timing.mark("c")
        window.flip()
        assert patch() == (255, (260, 299, 360, 399))
window.flip()
assert (frames[-1] == (255, 0, 0)).all()
assert os.read(box, 100).replace(b"\0", b"") == bytes([1, 2, 1])
with pytest.raises(InputError, match="only inside"):
    timing.mark("a")

with Timing(window, configured('polarity = "both"')) as timing:
    for value in (255, 0, 255):
        timing.mark("a")
        for _ in range(8):
            window.flip()
            assert patch() == (value, (0, 39, 0, 39))
