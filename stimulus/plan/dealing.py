"""Shuffling and timing, which the paradigms share. A card is a trial that has no time or number yet."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.events import MAX_TRIALS
from ...core.settings.stimulus import StimulusSettings
from ...core.text.counting import counted
from .trials import PRACTICE, Figure, Plan, Trial

_DIM_MS = 230


class Card(NamedTuple):
    """A marker and what it shows. The fields are those of a `Trial`."""

    label: str
    item: str
    figure: Figure | None = None
    replaces: Figure | None = None
    prompt: str = ""


Cards = tuple[list[list[Card]], list[Card]]
"""A run's blocks, and its practice."""


def check_length(stimulus: StimulusSettings, block_size: int) -> None:
    """Refuse a run of more trials than can be analysed."""
    if stimulus.blocks * block_size + stimulus.practice_trials > MAX_TRIALS:
        raise InputError(
            f"{counted(stimulus.blocks, 'block')} of {block_size:,} trials would be too many: a run holds at "
            f"most {MAX_TRIALS:,}, practice included. Lower stimulus.blocks or stimulus.trials_per_block."
        )


def dealt(deck: list, rng: np.random.Generator) -> Iterator:
    """Deal a deck again and again, shuffled each time, so that counts stay balanced wherever a run is cut."""
    while True:
        yield from (deck[index] for index in rng.permutation(len(deck)))


def mixed(
    usual: Iterator[Card], rare: Iterator[Card], share: float, size: int, rng: np.random.Generator
) -> list[Card]:
    """Return a block in which this share of the cards, at random places, are rare ones."""
    return [next(rare if is_rare else usual) for is_rare in rng.permutation(size) < round(share * size)]


def timed(blocks: dict[int, list[Card]], stimulus: StimulusSettings, rng: np.random.Generator) -> list[Trial]:
    """Number the cards and give them their durations. Block 0 is the practice."""
    cards = [(block, card) for block, own in blocks.items() for card in own]
    on_ms = islice(dealt(list(stimulus.on_ms), rng), len(cards))
    off_ms = islice(dealt(list(stimulus.off_ms), rng), len(cards))
    trials = []
    for number, ((block, card), on, off) in enumerate(zip(cards, on_ms, off_ms, strict=True), 1):
        trial = Trial(number, block, on_ms=on, off_ms=off, **card._asdict())
        trials.append(trial if block else replace(trial, number=0, label=f"{PRACTICE}/{card.label}"))
    return trials


def with_dimming(
    trials: list[Trial], every_s: tuple[float, ...], rng: np.random.Generator
) -> tuple[Trial, ...]:
    """Dim the cross now and then, for the participant to answer."""
    if not every_s:
        return tuple(trials)
    dimmed = []
    due_ms = rng.uniform(min(every_s), max(every_s)) * 1e3
    since_ms = 0.0
    for trial in trials:
        length_ms = trial.on_ms + trial.off_ms
        if starts := since_ms + length_ms / 2 > due_ms:
            since_ms = 0.0
            due_ms = rng.uniform(min(every_s), max(every_s)) * 1e3
        continues = bool(dimmed) and dimmed[-1].dim and since_ms < _DIM_MS
        dimmed.append(replace(trial, dim=starts or continues))
        since_ms += length_ms
    return tuple(dimmed)


def with_blinks(plan: Plan, every_s: float) -> Plan:
    """Put a short rest for blinking wherever this much time has passed since the last rest."""
    trials = []
    since_ms = 0.0
    for trial in plan.trials:
        rests = plan.rests_before(trial)
        blinks = not rests and since_ms >= 1e3 * every_s and not trial.dim
        since_ms = (0 if rests or blinks else since_ms) + trial.on_ms + trial.off_ms
        trials.append(replace(trial, after_blink=blinks))
    return replace(plan, trials=tuple(trials))
