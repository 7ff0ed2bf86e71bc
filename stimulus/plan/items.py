"""Words, faces and objects, one at a time."""

from itertools import islice

import numpy as np

from ...core.errors import InputError, suggest
from ...core.settings.stimulus import StimulusSettings
from ...core.text.counting import counted, some
from ..catalogue import Item
from .dealing import Card, Cards, dealt, mixed
from .trials import PRACTICE

_PREFIXES = {"words": "word", "faces": "face", "objects": "object"}


def single_cards(
    stimulus: StimulusSettings, items: list[Item], rng: np.random.Generator, warnings: list[str]
) -> Cards:
    """Every word or picture at most once, with the categories spread evenly over the run."""
    for_practice = [item for item in items if item.category == PRACTICE and stimulus.paradigm == "words"]
    items = [item for item in items if item not in for_practice]
    total = stimulus.blocks * stimulus.trials_per_block or len(items)
    if not stimulus.blocks <= total <= len(items):
        raise InputError(
            f"{counted(stimulus.blocks, 'block')} of {stimulus.trials_per_block or 'at least 1'} would need "
            f"more than the {len(items)} {stimulus.paradigm} at hand, and none is repeated. Lower "
            "stimulus.blocks or stimulus.trials_per_block."
        )
    ranked = [
        ((rank + 0.5) / len(group), _card(stimulus, group[index]))
        for group in _by_category(items).values()
        for rank, index in enumerate(rng.permutation(len(group)))
    ]
    cards = [card for _, card in sorted(ranked)]
    blocks = [
        [cards[index] for index in rng.permutation(part)]
        for part in np.array_split(range(total), stimulus.blocks)
    ]
    # Practice should not use up an item's one showing, so it takes what is left over if it can.
    spare = [Card(_PREFIXES[stimulus.paradigm], item.name) for item in for_practice] or cards[total:]
    if not spare and stimulus.paradigm == "words" and stimulus.words and stimulus.practice_trials:
        spare = [card for block in blocks for card in block][-stimulus.practice_trials :]
        warnings.append(
            f"No word of the list is left over, so the practice shows the run's last ones as well: "
            f"{some(card.item for card in spare)}. To avoid that, add some with the category `{PRACTICE}`."
        )
    spare = spare or [Card(_PREFIXES[stimulus.paradigm], name) for name in _practice_items(stimulus)]
    return blocks, list(islice(dealt(spare, rng), stimulus.practice_trials))


def _practice_items(stimulus: StimulusSettings) -> list[str]:
    if stimulus.paradigm == "words":
        return ["chest", "plum", "frane", "dweb", "sword", "glem"]
    return [f"stand-in/face/{number}" for number in range(101, 107)]


def object_cards(stimulus: StimulusSettings, items: list[Item], rng: np.random.Generator) -> Cards:
    """The categories equally often, with targets among them."""
    groups = _by_category(items)
    if stimulus.target and (stimulus.target not in groups or len(groups) < 2):
        raise InputError(
            f"stimulus.target is {stimulus.target!r}, but the pictures need a subfolder of that name and "
            f"another. {suggest(stimulus.target, groups)} For no task, use --set stimulus.target=''."
        )
    decks = {name: dealt([_card(stimulus, item) for item in group], rng) for name, group in groups.items()}
    targets = decks.pop(stimulus.target) if stimulus.target else iter(())
    others = (next(decks[name]) for name in dealt(list(decks), rng))
    share = stimulus.target_share if stimulus.target else 0
    size = stimulus.trials_per_block or max(1, len(items) // stimulus.blocks)
    blocks = [mixed(others, targets, share, size, rng) for _ in range(stimulus.blocks)]
    return blocks, mixed(others, targets, 1 / 3 if share else 0, stimulus.practice_trials, rng)


def _by_category(items: list[Item]) -> dict[str, list[Item]]:
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(item.category, []).append(item)
    return groups


def _card(stimulus: StimulusSettings, item: Item) -> Card:
    target = stimulus.paradigm == "objects" and stimulus.target and item.category == stimulus.target
    tags = (_PREFIXES[stimulus.paradigm], item.category, "target" if target else "")
    return Card("/".join(filter(None, tags)), item.name)
