"""Where the stimulus window really is, on two screens under a real window manager."""

import json
import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from PIL import ImageGrab
from support.processes import needs, virtual_screen, wait_for, xdotool

from vepscope.core.errors import InputError
from vepscope.stimulus.placing import place, pyglet_window

PLACED_WINDOW = Path(__file__).parents[1] / "support" / "placed_window.py"
LARGER_RIGHT = (0, 0, 400, 300), (400, 0, 600, 400)
SMALLER_LEFT = (400, 0, 600, 400), (0, 100, 400, 300)
EQUAL_LEFT = (500, 0, 500, 400), (0, 0, 500, 400)


def xrandr(display, *arguments):
    subprocess.run(["xrandr", "-d", display, *arguments], check=True, capture_output=True)


@contextmanager
def managed_desktop(own, other, home):
    """Two screens under Openbox, with the pointer on the operator's."""
    needs("psychopy")
    if not (shutil.which("openbox") and shutil.which("xrandr")):
        pytest.skip("needs openbox and xrandr")
    with virtual_screen("1000x400x24") as display:
        for name, (left, top, width, height), output in (("*own", own, "screen"), ("other", other, "none")):
            xrandr(display, "--setmonitor", name, f"{width}/200x{height}/150+{left}+{top}", output)
        xdotool(display, "mousemove", own[0] + 50, own[1] + 50)
        variables = os.environ | {"DISPLAY": display, "HOME": str(home)}
        with subprocess.Popen(["openbox"], env=variables, stderr=subprocess.DEVNULL) as manager:
            try:
                wait_for(lambda: xdotool(display, "get_num_desktops"))
                yield display
            finally:
                manager.kill()


def white_area(display):
    box = ImageGrab.grab(xdisplay=display).convert("L").point(lambda grey: grey == 255).getbbox()
    return box and (box[0], box[1], box[2] - box[0], box[3] - box[1])


@pytest.mark.parametrize(
    ("screens", "opening"),
    [
        (SMALLER_LEFT, "hinted"),
        (SMALLER_LEFT, "unhinted"),
        pytest.param(LARGER_RIGHT, "unhinted", marks=pytest.mark.exhaustive),
        pytest.param(EQUAL_LEFT, "hinted", marks=pytest.mark.exhaustive),
    ],
)
def test_the_stimuli_fill_the_participants_screen_and_a_later_change_is_noticed(
    screens, opening, processes, tmp_path
):
    own, other = screens
    with managed_desktop(own, other, tmp_path) as display:
        window = processes.python(PLACED_WINDOW, opening, display=display)

        def comes_to_say(words):
            window.wait_until(lambda: window.said.endswith(f"now: {words}\n"))

        window.wait_until(lambda: "now:" in window.said and white_area(display))
        assert white_area(display) == other
        comes_to_say("")
        if opening == "hinted":
            assert "vepscope" not in xdotool(display, "getwindowfocus", "getwindowname")
        said = next(json.loads(line) for line in window.said.splitlines() if line.startswith("{"))
        assert (said["number"], said["is_operators"], tuple(said["size_px"])) == (2, False, other[2:])

        xdotool(display, "search", "--name", "vepscope stimulus", "windowminimize")
        comes_to_say("The stimulus window is minimised or hidden.")
        (tmp_path / "asked").touch()
        comes_to_say("")
        window.wait_until(lambda: white_area(display) == other)

        xrandr(display, "--delmonitor", "other")
        comes_to_say("The participant's screen was unplugged, or the screens were rearranged.")


def stuck_window(area, screens, picture=None):
    """Return a window that no request moves."""
    return SimpleNamespace(
        screens=lambda: screens,
        area=lambda: area,
        picture=lambda: picture or area,
        hidden=lambda: False,
        reveal=lambda: None,
        fill=lambda _: None,
    )


@pytest.mark.parametrize(
    ("area", "picture", "cause"),
    [
        ((0, 0, 400, 300), None, r"on screen 1 \(the operator's\), but belongs on .* number 2"),
        ((400, 30, 600, 370), None, "does not fit .* 600x370 px"),
        ((400, 0, 600, 400), (400, 0, 400, 300), "does not fit .* 400x300 px"),
        ((-32000, -32000, 600, 400), None, "on no screen"),
    ],
)
def test_a_window_that_stays_in_the_wrong_place_is_refused(area, picture, cause, monkeypatch):
    monkeypatch.setattr(place, "_ANSWER_S", 0)
    with pytest.raises(InputError, match=rf"{cause}.*Screen in the start window.*display\.screen"):
        place.Place(stuck_window(area, LARGER_RIGHT, picture), LARGER_RIGHT, 1, fills=True).require()


def test_the_operators_screen_is_not_taken_for_an_unplugged_one_whose_place_it_took():
    left = EQUAL_LEFT[1]
    assert "unplugged" in place.Place(stuck_window(left, [left]), EQUAL_LEFT, 1, fills=True).misplacement()


def test_an_ordinary_window_is_reported_on_the_screen_that_holds_most_of_it():
    found = place.Place(stuck_window((150, 0, 300, 200), LARGER_RIGHT), LARGER_RIGHT, 1, fills=False)
    assert (found.misplacement(), found.found_on()) == ("", 0)


def test_a_window_on_a_taller_screen_of_a_mac_is_found_where_it_is(monkeypatch):
    """With level tops, Cocoa has its foot at -100, and pyglet reports 400 + 100 - 400 for its top."""
    monkeypatch.setattr(pyglet_window, "sys", SimpleNamespace(platform="darwin"))
    screens = [SimpleNamespace(x=x, y=y, width=width, height=height) for x, y, width, height in LARGER_RIGHT]
    handle = SimpleNamespace(
        display=SimpleNamespace(get_screens=lambda: screens),
        screen=screens[1],
        get_location=lambda: (400, 100),
        get_size=lambda: (600, 400),
        push_handlers=lambda **_: None,
    )
    assert pyglet_window.PygletWindow(handle).area() == LARGER_RIGHT[1]
