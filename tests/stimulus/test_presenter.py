"""How long a stimulus truly lasts, on a screen with planted dropped frames and late timestamps."""

from queue import SimpleQueue

import numpy as np
import pytest
from support.recordings import configured

from vepscope.stimulus.announcer import Announcer
from vepscope.stimulus.drawing.scene import Scene
from vepscope.stimulus.plan import make_plan
from vepscope.stimulus.presenter import Presenter


class PlantedScreen:
    size_px, placement, refresh_hz, synced = (400, 300), {}, 60.0, True

    def __init__(self, dropped, late):
        """Both name refreshes, counted from a stimulus's first."""
        self._dropped, self._late = dropped, late
        self._refresh, self._shown = 60, False
        self.onsets, self.offsets = [0], []

    def clock(self):
        return self._refresh / 60 + 0.01 * (self._refresh - self.onsets[-1] in self._late)

    def show(self, layers):
        self._refresh += 1 + (self._refresh + 1 - self.onsets[-1] in self._dropped)
        if (shown := any(name.startswith("item") for name in layers)) != self._shown:
            (self.onsets if shown else self.offsets).append(self._refresh)
        self._shown = shown
        return self.clock()

    def misplacement(self):
        return ""

    def pressed_keys(self):
        return []


@pytest.mark.parametrize(
    ("dropped", "late"), [((), ()), ((3, 9, 22), ()), ((), (3, 6, 9, 22)), ((), (0,)), ((4, 22), (8, 12))]
)
def test_neither_dropped_frames_nor_late_timestamps_change_a_stimulus(dropped, late):
    settings = configured(
        "stimulus.blocks=1",
        "stimulus.trials_per_block=3",
        "stimulus.practice_trials=0",
        "stimulus.on_ms=300",
        "stimulus.off_ms=200",
        "display.width_cm=15",
        config="objects",
    )
    plan, screen = make_plan(settings), PlantedScreen(dropped, late)
    announcer = Announcer(settings.trigger, plan.codes, lambda _: None)
    announcer.clock = screen.clock
    presenter = Presenter(plan, Scene(settings, plan, screen.size_px), screen, announcer, 33, 1)
    presenter.run(attended=False, duration_s=None, may_start=lambda: True)
    onsets = np.array(screen.onsets[1:])
    assert (screen.offsets - onsets).tolist() == [18] * 3 and np.diff(onsets).tolist() == [30] * 2


def presented(*overrides, first=1, commands=None):
    """Return the details and the onsets in seconds. `commands` follow so many trials, or a state."""
    brisk = ("stimulus.blocks=1", "stimulus.trials_per_block=12", "stimulus.practice_trials=0")
    pace = ("stimulus.on_ms=300", "stimulus.off_ms=200", "display.width_cm=15")
    settings = configured(*brisk, *pace, *overrides, config="objects")
    plan, screen, details = make_plan(settings), PlantedScreen((), ()), []
    commands = dict(commands or {})
    queue = SimpleQueue()  # or the presenter, and so its streams, would outlive the test in a cycle

    def hear(detail):
        details.append(detail)
        cue = detail.get("state") or sum(each["event"] == "trial" for each in details)
        for command in commands.pop(cue, ()):
            queue.put(command)

    announcer = Announcer(settings.trigger, plan.codes, hear)
    announcer.clock = screen.clock
    presenter = Presenter(plan, Scene(settings, plan, screen.size_px), screen, announcer, 33, 1)
    presenter.commands = queue
    presenter.run(first, attended=False, duration_s=None, may_start=lambda: True)
    return details, np.array(screen.onsets[1:]) / 60


def numbers(details):
    return [each["trial"] for each in details if each["event"] == "trial"]


@pytest.mark.parametrize(
    ("after", "in_pause", "expected"),
    [
        (5, ["back 3"], [*range(1, 7), *range(3, 13)]),
        (5, ["back 3", "back 5"], [*range(1, 7), *range(5, 13)]),
        (5, ["back 3", "back 99"], [*range(1, 13)]),
    ],
)
def test_wasted_trials_are_shown_again_after_a_pause(after, in_pause, expected):
    details, _ = presented(commands={after: ["pause"], "paused": [*in_pause, "resume"]})
    assert numbers(details) == expected and details[-1]["state"] == "done"


def test_a_run_that_is_not_paused_does_not_go_back():
    assert numbers(presented(commands={5: ["back 2"]})[0]) == [*range(1, 13)]


def test_a_run_stops_when_its_minutes_are_used_up_unless_it_is_overruled():
    details, onsets_s = presented("stimulus.minutes=0.1")
    assert numbers(details) == [*range(1, 7)] and onsets_s[-1] + 0.5 - 1 == pytest.approx(6, abs=0.1)
    assert numbers(presented("stimulus.minutes=0.1", commands={2: ["overrule"]})[0]) == [*range(1, 13)]
    assert numbers(presented("stimulus.minutes=0.1", first=7)[0]) == [*range(7, 13)]


def test_rests_for_blinking_come_on_time_and_count_in_the_time_left():
    details, onsets_s = presented("stimulus.blink_every_s=2")
    np.testing.assert_allclose(np.diff(onsets_s), [0.5, 0.5, 0.5, 3.5] * 2 + [0.5] * 3, atol=0.1)
    first = next(each for each in details if each["event"] == "trial")
    assert first["remaining_s"] == pytest.approx(onsets_s[-1] - onsets_s[0], abs=0.2)
