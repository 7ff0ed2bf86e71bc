"""Runs `vepscope present` or a script, with an amplifier that sees the display's corner and its centre.

The display is read after each flip, the only time at which it changes. A process that polled it would
misplace an edge whenever it had to wait for the processor.
"""

import runpy
import sys

import numpy as np
from Xlib import X, display

from vepscope.cli.main import main
from vepscope.core.lsl import load_lsl, open_outlet
from vepscope.core.streams import ChannelHeader, make_header
from vepscope.stimulus.psychopy_screen import PsychopyScreen

RATE_HZ = 500


class Amplifier:
    def __init__(self):
        channels = [ChannelHeader(name, "microvolts") for name in ("photodiode", "centre")]
        self.outlet = open_outlet(make_header(1, "screen", "EEG", RATE_HZ, "float32", channels))
        self._screen, self._clock = display.Display().screen(), load_lsl().local_clock
        self._start, self._sent, self._rng = self._clock(), 0, np.random.default_rng(0)
        self._before = self._after = self._look()
        self._changed = self._start

    def watch(self, window):
        flip = window.flip

        def watched():
            self._send()
            flip()
            self._before, self._after, self._changed = self._after, self._look(), self._clock()

        window.flip = watched

    def _look(self):
        screen = self._screen
        places = (5, 5), (screen.width_in_pixels // 2 + 25, screen.height_in_pixels // 2 + 25)
        pixels = [screen.root.get_image(x, y, 1, 1, X.ZPixmap, 0xFF).data for x, y in places]
        return [(each.encode() if isinstance(each, str) else each)[0] for each in pixels]

    def _send(self):
        due = int((self._clock() - self._start) * RATE_HZ) + 1
        if due > self._sent:
            times = self._start + np.arange(self._sent, due) / RATE_HZ
            values = np.where(times[:, None] < self._changed, self._before, self._after)
            noisy = values + self._rng.normal(0, 0.5, values.shape)
            self.outlet.push_chunk(noisy.astype(np.float32), times.tolist())
            self._sent = due


amplifier = Amplifier()
assert amplifier.outlet.wait_for_consumers(90)
if sys.argv[1].endswith(".py"):
    from psychopy.visual import Window

    opening = Window.__init__
    Window.__init__ = lambda window, *a, **k: (opening(window, *a, **k), amplifier.watch(window))[0]
    runpy.run_path(sys.argv[1])
else:
    load = PsychopyScreen.load
    PsychopyScreen.load = lambda screen, scene: (load(screen, scene), amplifier.watch(screen._window))
    sys.argv[:1] = "vepscope", "present"
    main()
