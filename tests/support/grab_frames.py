"""Runs the real presenter, and saves PsychoPy's back buffer at each trial's first frame, by its marker."""

import sys

import numpy as np

from vepscope.core.settings.file import load_settings
from vepscope.stimulus import presenter
from vepscope.stimulus.announcer import Announcer
from vepscope.stimulus.drawing.scene import Scene
from vepscope.stimulus.plan import make_plan
from vepscope.stimulus.psychopy_screen import PsychopyScreen

presenter.BREAK_S = presenter._LAST_WORDS_S = 0.05
screen, frames, latest = None, {}, []
for paradigm, *overrides in (argument.split() for argument in sys.argv[1:]):
    settings = load_settings(paradigm, overrides)
    plan = make_plan(settings)
    announcer = Announcer(settings.trigger, plan.codes, lambda _: None)
    if screen is None:
        screen = PsychopyScreen(settings, announcer.clock)
        window, flip = screen._window, screen._window.flip

        def grabbing(window=window, flip=flip):
            latest[:] = [np.asarray(window.getMovieFrame(buffer="back"))[:, :, 0]]
            window.movieFrames.clear()
            return flip()

        window.flip = grabbing
    screen.load(scene := Scene(settings, plan, screen.size_px))
    announcer.marker = lambda label, *_: frames.update({label.replace("/", "-"): latest[0]})
    presenter.Presenter(plan, scene, screen, announcer, 33, 1).run(
        attended=False, duration_s=None, may_start=lambda: True
    )
    frames["last"] = latest[0]
np.savez("frames.npz", **frames)
