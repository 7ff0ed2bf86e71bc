"""Opens the real stimulus window all white, says what is wrong with its place, and puts it back if asked."""

import json
import sys
import time
from contextlib import nullcontext
from pathlib import Path

from vepscope.core.settings.file import load_settings
from vepscope.stimulus import psychopy_screen
from vepscope.stimulus.placing.place import Place

if "unhinted" in sys.argv:  # as under a manager that ignores the hint
    psychopy_screen.opening_in_place = lambda **_: nullcontext()
else:  # it must open in its place, and not cover the monitor first
    Place.require = lambda _: None
psychopy_screen.PsychopyScreen._measure = lambda _: (False, 0.0)
settings = load_settings("objects", ["stimulus.background=1", "display.refresh_hz=20"])
screen = psychopy_screen.PsychopyScreen(settings, time.monotonic, beside_monitor=True)
print(json.dumps({**screen.placement, "size_px": screen.size_px}))
asked = Path("asked")
while True:
    screen.show([])
    print(f"now: {screen.misplacement()}")
    if asked.exists():
        asked.unlink()
        screen.put_back()
