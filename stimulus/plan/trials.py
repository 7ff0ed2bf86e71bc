"""A plan, its trials, and what they show."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, Self

import numpy as np

from ...core.text.ordering import natural_key
from ...core.visual_field import patches_of

SAFE_FLASH_HZ = 3.0
BREAK_S = 3.0
"""The lead-in, before a block's first trial and after a break."""
BLINK_S = 2.0
"""How long the participant is asked to blink."""
AFTER_BLINK_S = 1.0
"""The lead-in after that."""
PRACTICE = "practice"
TEST_CODES = {f"test/{code}": code for code in (1, 2, 4, 8, 16, 32, 64, 128, 255, 85, 170, 3)}
"""The markers of the flash test, whose codes try each bit."""
_ANY_PATCHES = "multifocal/patch*"


@dataclass(frozen=True)
class Figure:
    """A picture, a word or a checkerboard, with its size and its place."""

    kind: Literal["picture", "word", "checkerboard"]
    name: str
    """The picture's path or the word. Empty for a checkerboard."""
    size_deg: float
    x_deg: float = 0.0
    y_deg: float = 0.0
    check_arcmin: float = 0.0
    inverted: bool = False
    """Whether a checkerboard's bright and dark checks have changed places."""
    origin: str = field(default="", compare=False, repr=False)
    """The line of the table that asks for it, for messages."""


@dataclass(frozen=True)
class Trial:
    """One marker, with what is shown from then until the next."""

    number: int
    """From 1. Practice trials have 0."""
    block: int
    label: str
    item: str
    """What is shown, for the log. Empty in a null trial, and in a multifocal one, whose marker says it."""
    on_ms: float
    off_ms: float
    """0: the next stimulus replaces this one."""
    dim: bool = False
    """Whether the cross is dimmed during it."""
    figure: Figure | None = None
    """How the item is drawn, where the settings alone do not say."""
    replaces: Figure | None = None
    """What must be on the screen before it, and so is shown during a lead-in."""
    prompt: str = ""
    """What the participant must have been told before it."""
    after_blink: bool = False
    """Whether a short rest for blinking comes first."""

    def frames(self, refresh_hz: float) -> tuple[int, int]:
        """Return for how many frames it is shown, and how many pass until the next. A blank gets one."""
        on = max(1, round(self.on_ms * refresh_hz / 1e3))
        total = max(on + 1, round((self.on_ms + self.off_ms) * refresh_hz / 1e3))
        return on, total if self.off_ms else on


@dataclass(frozen=True)
class Plan:
    """A run's trials, in order."""

    practice: tuple[Trial, ...]
    trials: tuple[Trial, ...]
    rest_s: float
    warnings: tuple[str, ...] = ()
    """What the user should know of how their words or pictures are used."""
    spare: tuple[Trial, ...] = ()
    """The trials that do not fit into the run's minutes. They are shown only if the operator asks."""

    def within(self, minutes: float) -> Self:
        """Return the plan with the trials that would end after this time set apart. One always stays."""
        left_s = 60 * minutes - self._before_s + 1e-6
        lengths_s = np.array([trial.on_ms + trial.off_ms for trial in self.trials]) / 1e3
        count = max(1, int((self.onsets_s()[:-1] + lengths_s <= left_s).sum()))
        return replace(self, trials=self.trials[:count], spare=self.trials[count:])

    def whole(self) -> Self:
        """Return the plan without its limit of time."""
        return replace(self, trials=self.trials + self.spare, spare=())

    @property
    def duration_s(self) -> float:
        """The participant's time on an ideal screen, without the instructions."""
        return self._before_s + float(self.onsets_s()[-1])

    @property
    def _before_s(self) -> float:
        practice_s = sum(trial.on_ms + trial.off_ms for trial in self.practice) / 1e3
        return practice_s + BREAK_S * (1 + bool(self.practice))

    @property
    def flash_hz(self) -> float:
        """The fastest rate at which stimuli follow each other."""
        return 1e3 / min(trial.on_ms + trial.off_ms for trial in (*self.practice, *self.trials, *self.spare))

    @property
    def flash_risk(self) -> str:
        """What to tell the operator of a plan that flashes fast, without the sentence's subject."""
        if self.flash_hz <= SAFE_FLASH_HZ:
            return ""
        risk = "can provoke seizures in photosensitive people"
        return f"flashes {self.flash_hz:.1f} times a second, which {risk}."

    @property
    def prompts(self) -> list[str]:
        """The trials' different prompts, in order."""
        return list(dict.fromkeys(trial.prompt for trial in (*self.practice, *self.trials) if trial.prompt))

    @property
    def code_table(self) -> dict[str, int]:
        """The trigger codes, in the markers' natural order. All practice trials share the last.

        Multifocal frames have too many markers for a code each, so those with any patch share one entry.
        """
        names = sorted({_code_name(trial.label) for trial in (*self.trials, *self.spare)}, key=natural_key)
        if all(name in TEST_CODES for name in names):
            return {name: TEST_CODES[name] for name in names}
        codes = {name: code for code, name in enumerate(names, 1)}
        return codes | {_code_name(trial.label): len(names) + 1 for trial in self.practice}

    @property
    def codes(self) -> dict[str, int]:
        """Each marker's trigger code."""
        table = self.code_table
        labels = {trial.label for trial in (*self.trials, *self.spare, *self.practice)}
        return {label: table[_code_name(label)] for label in sorted(labels, key=natural_key)}

    def rests_before(self, trial: Trial) -> bool:
        """Say whether a rest and a lead-in come first. A new pattern needs its lead-in even with no rest."""
        opens_block = trial.number > 1 and self.trials[trial.number - 2].block != trial.block
        return opens_block and bool(self.rest_s or trial.replaces)

    def onsets_s(self) -> np.ndarray:
        """When each trial would begin on an ideal screen, and last of all when the run would end."""
        steps = [
            (one.on_ms + one.off_ms) / 1e3 + self._break_before_s(following)
            for one, following in pairwise((*self.trials, self.trials[0]))
        ]
        return np.cumsum([0, *steps])

    def _break_before_s(self, trial: Trial) -> float:
        if self.rests_before(trial):
            return self.rest_s + BREAK_S
        return (BLINK_S + AFTER_BLINK_S) * trial.after_blink


def _code_name(label: str) -> str:
    return label.partition("multifocal/")[0] + _ANY_PATCHES if patches_of(label) else label
