"""Runs a plan frame by frame."""

import gc
import math
import random
from collections.abc import Callable
from queue import SimpleQueue

from ..core.presenter_streams import PresenterState
from .announcer import Announcer
from .drawing.scene import Scene
from .plan import AFTER_BLINK_S, BLINK_S, BREAK_S, Plan, Trial
from .pulse_code import pulse_lengths
from .screen import Screen

_LAST_WORDS_S = 2.0  # also lets the last trial's response, and the last markers, reach the recorder
_REPEAT_STATE_S = 0.5
_KEYS = {"escape": "blank", "p": "toggle", "return": "resume", "num_enter": "resume", "q": "stop"}


class _StoppedError(Exception):
    pass


class Presenter:
    """`commands` takes `pause`, `resume`, `blank`, `stop` and `key NAME` from any thread.

    It also takes `overrule`, which lifts the plan's limit of time, and during a pause `back NUMBER`, after
    which that trial is the next.

    `order` says which of the plan's seeded orders this is, for whoever resumes it. `beside_monitor`
    leaves the operator's keys to the monitor, but for the one that blanks the screen.
    """

    def __init__(
        self,
        plan: Plan,
        scene: Scene,
        screen: Screen,
        announcer: Announcer,
        pulse_ms: float,
        order: int,
        *,
        beside_monitor: bool = False,
    ) -> None:
        self.commands: SimpleQueue[str] = SimpleQueue()
        self.done = 0
        """The number of the last trial shown, or of the one before those that are to be shown again."""
        self.plan = plan
        self.scene = scene
        self.on_picture: Callable[[list[str]], None] = lambda _: None
        """Hears the layers of each stimulus, and of each screen between the trials."""
        self.frames = 0
        self.dropped_frames = 0
        self._last_shown = 0
        self._screen = screen
        self._announcer = announcer
        self._pulse_ms = pulse_ms
        self._order = order
        self._beside_monitor = beside_monitor
        self._pulse_code = random.Random()  # not seeded, so that no two runs have the same code
        self._onsets_s = plan.onsets_s()
        self._state: PresenterState = "waiting"
        self._pausing = False
        self._blanked = False
        self._resumed = False
        self._dim = False
        self._prompt = ""
        self._attended = False
        self._toggles = scene.toggles and not announcer.coded
        self._left_lit = False  # a toggling patch stays so through every break, or it would give an edge
        self._flip: float | None = None
        self._deadline = math.inf

    def run(
        self, first: int = 1, *, attended: bool, duration_s: float | None, may_start: Callable[[], bool]
    ) -> None:
        """Show the trials from number `first`. Unless `attended`, no screen waits for a key."""
        self.done = self._last_shown = first - 1
        if first > len(self.plan.trials):
            self._lift_limit()
        self._attended = attended
        try:
            self._wait("waiting", "", may_start)
            screen = self._screen
            size = {"width_px": screen.size_px[0], "height_px": screen.size_px[1], **screen.placement}
            self._announcer.detail("screen", None, refresh_hz=screen.refresh_hz, synced=screen.synced, **size)
            self._announcer.detail("codes", codes=self.plan.code_table)
            for warning in self.scene.warnings:
                self._announcer.warn(warning)
            self._ask("instructions")
            self._deadline = self._announcer.clock() + BREAK_S + (duration_s or math.inf)
            if first == 1 and self.plan.practice:
                self._show_practice()
                self._ask("ready")
            self._show_run()
            ending: PresenterState = "done"
        except _StoppedError:
            ending = "done" if self.done == len(self.plan.trials) else "stopped"
        finally:
            gc.enable()
        self._enter(ending)
        until = self._announcer.clock() + _LAST_WORDS_S
        self.on_picture(layers := self._blank("done" if ending == "done" else ""))
        while self._screen.show(layers) < until:
            pass

    def _show_practice(self) -> None:
        for at, trial in enumerate(self.plan.practice):
            self._prepare("practice", trial, is_first=not at)
            self._show(trial)

    def _show_run(self) -> None:
        is_first = True
        while self.done < len(self.plan.trials):
            trial = self.plan.trials[self.done]
            if self._prepare("running", trial, is_first=is_first):
                self._show(trial)
                is_first = False
            else:
                is_first = True

    def _prepare(self, state: PresenterState, trial: Trial, *, is_first: bool) -> bool:
        """Show what comes before a trial. Return False if another trial has become the next meanwhile."""
        done = self.done
        lead_in_s = BREAK_S if is_first else 0.0
        rests = not is_first and not self._pausing and self.plan.rests_before(trial)
        prompt = "" if trial.prompt == self._prompt else trial.prompt
        self._prompt = trial.prompt
        if prompt and self._attended:
            self._announcer.detail("prompt", text=prompt)
            self._ask(prompt)
        elif rests and self.plan.rest_s:
            self._rest(prompt or "rest", self.plan.rest_s)
        elif trial.after_blink and not (is_first or self._pausing):
            self._rest("blink", BLINK_S)
            lead_in_s = AFTER_BLINK_S
        lead_in_s = BREAK_S if rests else lead_in_s
        while lead_in_s or self._pausing:
            if self._pausing:
                self._wait("paused", "", lambda: not self._pausing)
                lead_in_s = BREAK_S
            if self.done != done:
                return False
            if self._screen.misplacement() and (problem := self._screen.put_back()):
                self._announcer.detail("warning", text=f"THE STIMULI ARE PAUSED. {problem}", is_alarm=True)
                self._pausing = True
            self._lead_in(state, trial, lead_in_s)
            lead_in_s = 0.0
        if self._announcer.clock() > self._deadline:
            raise _StoppedError
        return True

    def _rest(self, message: str, length_s: float) -> None:
        until = self._announcer.clock() + length_s
        self._wait(
            "rest", message, lambda: self._resumed or self._pausing or self._announcer.clock() >= until
        )

    def _lead_in(self, state: PresenterState, trial: Trial, length_s: float) -> None:
        self._enter(state)
        until = self._announcer.clock() + length_s
        layers = self.scene.lead_in(trial, lit=self._left_lit)
        self.on_picture(layers)
        self._screen.show(layers)
        gc.collect()
        gc.disable()  # a collection takes longer than a frame
        self._flip = None
        while not self._pausing and self._frame(layers)[0] < until:
            pass

    def _show(self, trial: Trial) -> None:
        """Frames are counted by the clock, so that a dropped one does not lengthen the stimulus.

        They are counted from the onset, so that flips that were timed late do not add up to shorten it.
        """
        refresh_hz = self._screen.refresh_hz
        on, total = trial.frames(refresh_hz)
        lengths = pulse_lengths(self._pulse_ms, total, refresh_hz, coded=self._announcer.coded)
        pulse = self._pulse_code.choice(lengths)
        self._left_lit = self._toggles and not self._left_lit

        def layers(frame: int) -> list[str]:
            lit = self._left_lit if self._toggles else frame < pulse
            return self.scene.layers(trial, shown=frame < on, lit=lit)

        onset = self._screen.show(layers(0))
        code = self._announcer.marker(trial.label, onset, 1e3 * pulse / refresh_hz)
        if trial.dim and not self._dim:
            self._announcer.detail("dim", onset)
        self._dim = trial.dim
        self.done = self._last_shown = trial.number or self.done
        self.on_picture(layers(0))
        frame = 1
        flips = 1
        dropped = self._count(onset)
        offset = None
        dark = None
        try:
            self._listen()
            while frame < total or (offset is None and on < total):
                if self._blanked or (self._pausing and offset is not None):
                    break
                flip, missed = self._frame(layers(frame))
                offset = flip if offset is None and frame >= on else offset
                dark = flip if dark is None and frame >= pulse else dark
                flips = flips + 1
                dropped = dropped + missed
                frame = max(flips, round((flip - onset) * refresh_hz) + 1)
            if on == total and not self._blanked:
                offset = onset + frame / refresh_hz  # the next flip, whatever it shows
        finally:
            offset = offset or self._screen.show(self._blank())
            now = self._announcer.clock()
            duration_s = offset - onset
            lit_frames = round(((dark or now) - onset) * refresh_hz)
            self._announcer.detail(
                "trial",
                now,
                trial=trial.number,
                label=trial.label,
                item=trial.item,
                since_onset_s=now - onset,
                duration_s=duration_s,
                frames=round(duration_s * refresh_hz),
                dropped_frames=dropped,
                pulse_ms=round(1e3 * lit_frames / refresh_hz, 2),
                code=code,
                remaining_s=self._remaining_s(),
            )

    def _blank(self, message: str = "") -> list[str]:
        return self.scene.blank(message, lit=self._left_lit)

    def _ask(self, message: str) -> None:
        if self._attended:
            self._wait("instructions", message, lambda: self._resumed)

    def _wait(self, state: PresenterState, message: str, over: Callable[[], bool]) -> None:
        gc.enable()
        self._resumed = False
        repeat_due = 0.0
        pictured = None
        while True:
            layers = self._blank("" if self._blanked else message)
            if layers != pictured:
                self.on_picture(pictured := layers)
            # Said again and again, for a recorder that is only now connecting.
            if (now := self._screen.show(layers)) >= repeat_due:
                self._enter(state)
                repeat_due = now + (_REPEAT_STATE_S if state == "waiting" else math.inf)
            self._listen()
            if now > self._deadline:
                raise _StoppedError
            if over():
                return

    def _frame(self, layers: list[str]) -> tuple[float, int]:
        flip = self._screen.show(layers)
        missed = self._count(flip)
        self._listen()
        return flip, missed

    def _count(self, flip: float) -> int:
        missed = 0 if self._flip is None else max(0, round((flip - self._flip) * self._screen.refresh_hz) - 1)
        self._flip = flip
        self.frames = self.frames + 1
        self.dropped_frames = self.dropped_frames + missed
        return missed

    def _listen(self) -> None:
        for key in self._screen.pressed_keys():
            # A key that was meant for a note in the monitor must neither end the run nor count as a press.
            if not self._beside_monitor or key in ("escape", "space"):
                self.commands.put(_KEYS.get(key, f"key {key}"))
        while not self.commands.empty():
            command, _, argument = self.commands.get().partition(" ")
            if command == "toggle":
                command = "resume" if self._pausing else "pause"
            if command == "stop":
                raise _StoppedError
            if command in ("pause", "blank"):
                self._pausing = True
                self._blanked = self._blanked or command == "blank"
            elif command == "resume":
                self._pausing = False
                self._blanked = False
                self._resumed = True
            elif command == "back" and self._pausing:
                self.done = min(int(argument) - 1, self._last_shown)
                self._enter(self._state)
            elif command == "overrule":
                self._lift_limit()
                self._enter(self._state)
            elif command == "key":
                self._announcer.detail("key", key=argument)
                # The participant's key starts a run, but only the operator ends a pause or cuts a rest short.
                self._resumed |= argument == "space" and self._state == "instructions" and not self._pausing

    def _lift_limit(self) -> None:
        self.plan = self.plan.whole()
        self._onsets_s = self.plan.onsets_s()

    def _enter(self, state: PresenterState) -> None:
        self._state = state
        progress = {"order": self._order, "planned": len(self.plan.trials), "done": self.done}
        self._announcer.detail("state", state=state, remaining_s=self._remaining_s(), **progress)

    def _remaining_s(self) -> float:
        return round(float(self._onsets_s[-1] - self._onsets_s[self.done]), 3)
