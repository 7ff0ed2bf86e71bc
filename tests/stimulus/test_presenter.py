"""How long a stimulus truly lasts, on a screen with planted dropped frames and late timestamps."""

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
