"""Frequency tagging: pictures in a fast, even stream, of which every fifth is from one category."""

from collections.abc import Iterator

import numpy as np

from ...core.errors import InputError, suggest
from ...core.settings.stimulus import StimulusSettings
from ..catalogue import Item
from .dealing import Card, Cards, dealt
from .trials import Figure, Plan

ODD_EVERY = 5
_SCALES = (0.9, 1.0, 1.1)  # so that a category's outline does not always fall on the same part of the retina
_RATE_TOLERANCE = 0.01


def tagging_cards(stimulus: StimulusSettings, items: list[Item], rng: np.random.Generator) -> Cards:
    """Each block starts with four base pictures and an odd one."""
    category = stimulus.odd_category
    odd = [item.name for item in items if item.category == category]
    base = [item.name for item in items if item.category != category]
    if not odd:
        raise InputError(
            f"stimulus.odd_category is {category!r}, but the pictures have no subfolder of that name. "
            f"{suggest(category, {item.category for item in items} - {''})}"
        )
    if len(base) < 2:
        raise InputError(
            f"Tagging needs at least 2 pictures outside the subfolder {category!r}, as none is shown twice "
            "in a row. Add some to stimulus.pictures."
        )
    pictures = {"base": _without_repeats(base, rng), "odd": _without_repeats(odd, rng)}
    scales = dealt(list(_SCALES), rng)

    def card(position: int) -> Card:
        kind = "base" if position % ODD_EVERY else "odd"
        name = next(pictures[kind])
        return Card(f"tagging/{kind}", name, Figure("picture", name, stimulus.size_deg * next(scales)))

    def stream(count: int) -> list[Card]:
        return [card(position) for position in range(1, count + 1)]

    blocks = [stream(stimulus.trials_per_block) for _ in range(stimulus.blocks)]
    return blocks, stream(stimulus.practice_trials)


def rate_warnings(plan: Plan, refresh_hz: float) -> list[str]:
    """Return a warning if a plan is of tagging, and whole frames move its rate by over 1%."""
    trial = plan.trials[0]
    planned_hz = 1e3 / (trial.on_ms + trial.off_ms)
    true_hz = refresh_hz / trial.frames(refresh_hz)[1]
    if trial.label != "tagging/base" or abs(true_hz / planned_hz - 1) <= _RATE_TOLERANCE:
        return []
    return [
        f"A screen at {refresh_hz:.4g} Hz cannot show {planned_hz:.3g} pictures a second. They come at "
        f"{true_hz:.4g} Hz, and the odd ones at {true_hz / ODD_EVERY:.4g} Hz. Analyse those rates, or set "
        f"the screen to a multiple of {planned_hz:.3g} Hz."
    ]


def _without_repeats(names: list[str], rng: np.random.Generator) -> Iterator[str]:
    last = None
    for name in dealt(names, rng):
        if name != last or len(names) == 1:
            yield name
        last = name
