"""Sets a run up: its streams, its screen and its stimuli, and when it may start."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

from ..core.lsl import load_lsl
from ..core.presenter_streams import Detail
from ..core.settings.schema import Settings
from ..core.system.awake import staying_awake
from .announcer import Announcer
from .desktop import keyboard_handed_back
from .drawing.scene import Scene
from .plan import Plan, make_plan, rate_warnings
from .presenter import Presenter
from .psychopy_screen import PsychopyScreen
from .run_log import RunLog
from .screen import NoScreen, Screen


@dataclass(frozen=True)
class Staged:
    """A presenter that is ready to run, with its screen and its streams."""

    presenter: Presenter
    screen: Screen
    announcer: Announcer
    log: RunLog | None


@contextmanager
def staged_presenter(
    settings: Settings,
    plan: Plan,
    run: int,
    stop: Event,
    on_detail: Callable[[Detail], None],
    *,
    headless: bool,
    test: bool,
    beside_monitor: bool,
    out: Path | None,
    owner: str,
) -> Iterator[Staged]:
    """Open the streams and the screen, and load the stimuli. Setting `stop` ends the presenter's run."""
    display = settings.display
    with ExitStack() as stack:
        log = None
        if out:
            log = stack.enter_context(closing(RunLog(out, settings, load_lsl().local_clock, stop.set)))
        announcer = Announcer(
            settings.trigger,
            plan.codes,
            on_detail,
            simulated=headless,
            log=log,
            participant=settings.participant,
            owner=owner,
        )
        stack.callback(announcer.close)
        if headless:
            screen = NoScreen(display.size_px, display.refresh_hz, announcer.clock)
        else:
            stack.enter_context(staying_awake())
            with keyboard_handed_back(beside_monitor):
                screen = PsychopyScreen(
                    settings, announcer.clock, beside_monitor=beside_monitor, numbered=test
                )
        stack.callback(screen.close)

        # The test loads the real stimuli too, to learn in good time whether they fit.
        loaded = make_plan(settings) if test and settings.stimulus.paradigm else plan
        scene = Scene(settings, loaded, screen.size_px)
        screen.load(scene)
        scene.warnings += rate_warnings(loaded, screen.refresh_hz)
        if not screen.synced and not headless:
            scene.warnings.append(
                "The screen has no vertical sync, so frames are paced by the clock at "
                f"{screen.refresh_hz:g} Hz."
            )

        presenter = Presenter(
            plan, scene, screen, announcer, settings.photodiode.pulse_ms, run, beside_monitor=beside_monitor
        )
        Thread(target=lambda: stop.wait() and presenter.commands.put("stop"), daemon=True).start()
        yield Staged(presenter, screen, announcer, log)
