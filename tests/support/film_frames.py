"""Runs the real presenter on PsychoPy's window, and saves the back buffer of every flip.

The presenter's clock advances by a frame at each flip, so that a busy computer drops none.
"""

import sys

import numpy as np

from vepscope.core.settings.file import load_settings
from vepscope.stimulus import presenter
from vepscope.stimulus.announcer import Announcer
from vepscope.stimulus.drawing.scene import Scene
from vepscope.stimulus.plan import make_plan
from vepscope.stimulus.psychopy_screen import PsychopyScreen

presenter.BREAK_S = presenter._LAST_WORDS_S = 0.06
frames = []


def clock():
    return 1 + len(frames) / 60


def filmed_screen(settings):
    screen = PsychopyScreen(settings, Announcer(settings.trigger, {}, print).clock)
    screen._clock, screen._pacer = clock, None
    window, flip = screen._window, screen._window.flip

    def filming():
        frames.append(np.asarray(window.getMovieFrame(buffer="back")))
        window.movieFrames.clear()
        return flip()

    window.flip = filming
    return screen


screen = None
for paradigm, *overrides in (argument.split() for argument in sys.argv[1:]):
    settings = load_settings(paradigm, overrides)
    plan, onsets = make_plan(settings), []
    screen = screen or filmed_screen(settings)
    screen.load(scene := Scene(settings, plan, screen.size_px))
    announcer = Announcer(settings.trigger, plan.codes, lambda _: None)
    announcer.clock = clock
    announcer.marker = lambda *_, onsets=onsets: onsets.append(len(frames) - 1)
    frames.clear()
    shown = presenter.Presenter(plan, scene, screen, announcer, 33, 1)
    shown.run(attended=False, duration_s=None, may_start=lambda: True)
    np.savez(f"{paradigm}.npz", frames=frames, onsets=onsets)
