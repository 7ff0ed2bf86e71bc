"""Which screen gets the stimuli, and which window gets the keys."""

import ctypes
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import ImageGrab
from support.processes import virtual_screen, xdotool
from support.recordings import as_options

from vepscope.core.errors import InputError
from vepscope.core.settings.stimulus import DisplaySettings
from vepscope.stimulus import desktop

LAPTOP, RIGHT, LEFT = (0, 0, 1366, 768), (1366, 0, 1920, 1080), (-1920, 0, 1920, 1080)
psychopy = pytest.mark.skipif(not importlib.util.find_spec("psychopy"), reason="needs the stimulus extra")


@pytest.mark.parametrize("areas", [[LAPTOP, RIGHT], [RIGHT, LAPTOP], [LEFT, LAPTOP], [LEFT, LAPTOP, LAPTOP]])
def test_the_stimuli_avoid_the_operators_screen_in_whatever_order_windows_lists_them(areas, monkeypatch):
    monkeypatch.setattr(desktop, "sys", SimpleNamespace(platform="win32"))
    assert areas[desktop.participants_screen(areas, DisplaySettings(), beside_monitor=True)] != LAPTOP


@pytest.mark.parametrize("areas", [[LAPTOP], [LAPTOP, LAPTOP]])
def test_the_operators_screen_is_covered_only_when_that_is_asked(areas):
    with pytest.raises(InputError, match=r"display\.screen=1"):
        desktop.participants_screen(areas, DisplaySettings(), beside_monitor=True)
    assert desktop.participants_screen(areas, DisplaySettings(screen=1), beside_monitor=True) == 0
    assert desktop.participants_screen(areas, DisplaySettings(), beside_monitor=False) == 0


def test_windows_is_asked_for_true_pixels_and_to_give_the_keyboard_back(monkeypatch):
    calls = []
    user32 = SimpleNamespace(
        GetForegroundWindow=lambda: 7,
        SetForegroundWindow=calls.append,
        SetProcessDPIAware=lambda: calls.append("aware"),
    )
    monkeypatch.setattr(desktop, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(user32=user32), raising=False)
    with desktop.keyboard_handed_back(True):
        desktop.use_true_pixels()
    assert calls == ["aware", 7]


@psychopy
def test_check_numbers_each_screen_and_says_which_is_the_participants(processes):
    if not shutil.which("xrandr"):
        pytest.skip("two screens are made by xrandr")
    with virtual_screen("1400x500x24") as display:
        for name, place, output in (
            ("*own", "600/200x500/150+0+0", "screen"),
            ("other", "800/300x500/200+600+0", "none"),
        ):
            subprocess.run(
                ["xrandr", "-d", display, "--setmonitor", name, place, output],
                check=True,
                capture_output=True,
            )
        processes.vepscope("simulate", "--set", "simulation.rate_hz=500")
        check = processes.vepscope("check", display=display, environment={"COLUMNS": "200"})

        def lit():
            pixels = np.array(ImageGrab.grab(xdisplay=display).convert("L")) > 200
            return pixels[:, :600].sum() > 1000 and pixels[:, 600:].sum() > 1000 and pixels

        check.wait_until(lambda: isinstance(lit(), np.ndarray))
        check.wait(200)
    assert re.search("PASS +Screen +The participant's is number 2 of 2: 800x500 px", check.said), check.said


@psychopy
def test_beside_the_monitor_a_typed_q_does_not_end_the_run(processes, display):
    small = as_options("display.fullscreen=false", "display.size_px=[400, 300]", "display.width_cm=20")
    presenter = processes.vepscope(
        "present", "--config", "objects", "--beside-monitor", "--out", "log", *small, display=display
    )
    presenter.wait_until(lambda: "Instructions" in presenter.said)
    xdotool(display, "mousemove", 1900, 400, "key", "--delay", 60, "q", "p", "space")
    presenter.wait_until(lambda: "Practice" in presenter.said)
    assert "Stopped" not in presenter.said and "Paused" not in presenter.said
    assert sys.platform != "linux" or os.geteuid() or presenter.nice() < 0
