"""Makes the plan of the paradigm that the settings name."""

import numpy as np

from ...core.errors import InputError
from ...core.settings.file import PRESETS
from ...core.settings.schema import Settings
from ...core.settings.stimulus import StimulusSettings
from ...core.visual_field import sectors
from ..catalogue import catalogue
from .dealing import Card, Cards, check_length, timed, with_blinks, with_dimming
from .items import object_cards, single_cards
from .places import field_cards, multifocal_cards
from .reversal import reversal_cards
from .table import table_plan
from .tagging import tagging_cards
from .trials import TEST_CODES, Plan, Trial


def make_plan(settings: Settings, run: int = 1) -> Plan:
    """Each run of a session has its own order."""
    stimulus = settings.stimulus
    if not stimulus.paradigm and (tasks := settings.session.tasks):
        raise InputError(
            f"These settings list tasks, and this shows one. Pass --config with one of {', '.join(tasks)}."
        )
    if not stimulus.paradigm:
        raise InputError(f"No paradigm is named. Pass --config with a file or one of {', '.join(PRESETS)}.")
    check_length(stimulus, stimulus.trials_per_block)
    rng = np.random.default_rng([settings.seed, 2, run])
    plan = table_plan(stimulus, rng) if stimulus.paradigm == "table" else _dealt_plan(stimulus, rng)
    if stimulus.blink_every_s:
        plan = with_blinks(plan, stimulus.blink_every_s)
    return plan.within(stimulus.minutes) if stimulus.minutes else plan


def _dealt_plan(stimulus: StimulusSettings, rng: np.random.Generator) -> Plan:
    warnings: list[str] = []
    blocks, practice = _cards(stimulus, rng, warnings)

    def trials(cards: dict[int, list[Card]]) -> tuple[Trial, ...]:
        dim_every_s = stimulus.dim_every_s if sectors(stimulus) else ()
        return with_dimming(timed(cards, stimulus, rng), dim_every_s, rng)

    main = trials(dict(enumerate(blocks, 1)))
    return Plan(trials({0: practice}), main, stimulus.rest_s, tuple(warnings))


def flash_test() -> Plan:
    """Flashes of the patch alone, unevenly spaced so that no lag is mistaken. The codes try each bit."""
    trials = (Trial(n, 1, label, "", 100, 300 + 50 * (n * 7 % 5)) for n, label in enumerate(TEST_CODES, 1))
    return Plan((), tuple(trials), 0)


def _cards(stimulus: StimulusSettings, rng: np.random.Generator, warnings: list[str]) -> Cards:
    match stimulus.paradigm:
        case "octants" | "dartboard":
            return field_cards(stimulus, rng)
        case "multifocal":
            return multifocal_cards(stimulus, rng)
        case "reversal":
            return reversal_cards(stimulus)
        case "tagging":
            return tagging_cards(stimulus, catalogue(stimulus, warnings), rng)
        case "objects":
            return object_cards(stimulus, catalogue(stimulus, warnings), rng)
        case _:
            return single_cards(stimulus, catalogue(stimulus, warnings), rng, warnings)
