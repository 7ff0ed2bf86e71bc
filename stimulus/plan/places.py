"""Places in the visual field: one at a time, or several at once."""

from itertools import compress, islice

import numpy as np

from ...core.settings.stimulus import StimulusSettings
from ...core.visual_field import PATCH_CHANCE, multifocal_marker, sectors
from .dealing import Card, Cards, check_length, dealt, mixed


def field_cards(stimulus: StimulusSettings, rng: np.random.Generator) -> Cards:
    """Every octant or patch equally often, with null trials among them."""
    tagged = stimulus.paradigm == "dartboard" or len(stimulus.contrasts) > 1
    deck = [
        Card(
            f"{sector.label}/contrast{contrast}" if tagged else sector.label,
            f"{sector.label}/contrast{contrast}",
        )
        for sector in sectors(stimulus)
        for contrast in dict.fromkeys(stimulus.contrasts)
    ]
    null = Card(deck[0].label.partition("/")[0] + "/null", "")
    size = stimulus.trials_per_block or round(len(deck) / (1 - stimulus.null_share))
    check_length(stimulus, size)
    cards = dealt(deck, rng)
    blocks = [
        mixed(cards, iter(lambda: null, None), stimulus.null_share, size, rng) for _ in range(stimulus.blocks)
    ]
    return blocks, list(islice(dealt(deck, rng), stimulus.practice_trials))


def multifocal_cards(stimulus: StimulusSettings, rng: np.random.Generator) -> Cards:
    """Each patch is drawn anew for each frame. Balancing them would void the tests, which rest on that."""
    patches = [sector.label for sector in sectors(stimulus)]

    def frames(count: int) -> list[Card]:
        shown = rng.random((count, len(patches))) < PATCH_CHANCE
        return [Card(multifocal_marker(compress(patches, row)), "") for row in shown]

    blocks = [frames(stimulus.trials_per_block) for _ in range(stimulus.blocks)]
    return blocks, frames(stimulus.practice_trials)
