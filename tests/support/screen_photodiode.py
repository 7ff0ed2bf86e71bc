"""An amplifier whose photodiode is the top left pixel of the X display, with a second one at its centre."""

import time

import numpy as np
from Xlib import X, display

from vepscope.core.lsl import load_lsl, open_outlet
from vepscope.core.streams import ChannelHeader, make_header

RATE_HZ = 500
screen = display.Display().screen()
places = ((5, 5), (screen.width_in_pixels // 2 + 25, screen.height_in_pixels // 2 + 25))
channels = [ChannelHeader(name, "microvolts") for name in ("photodiode", "centre")]
outlet, clock = (
    open_outlet(make_header(1, "screen", "EEG", RATE_HZ, "float32", channels)),
    load_lsl().local_clock,
)
start, sent, rng = clock(), 0, np.random.default_rng(0)
while True:
    pixels = [screen.root.get_image(x, y, 1, 1, X.ZPixmap, 0xFF).data for x, y in places]
    levels = [(each.encode() if isinstance(each, str) else each)[0] for each in pixels]
    if (due := int((clock() - start) * RATE_HZ)) > sent:
        values = levels + rng.normal(0, 0.5, (due - sent, 2))
        outlet.push_chunk(values.astype(np.float32), (start + np.arange(sent, due) / RATE_HZ).tolist())
        sent = due
    time.sleep(1 / RATE_HZ)
