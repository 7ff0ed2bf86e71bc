"""The trials of a run, as a function of the settings and the seed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from ..core.errors import InputError, suggest
from ..core.events import MAX_TRIALS
from ..core.settings.file import PRESETS
from ..core.settings.schema import Settings
from ..core.settings.stimulus import StimulusSettings
from ..core.text.counting import counted, some
from ..core.text.ordering import natural_key
from ..core.visual_field import sectors
from .catalogue import Item, catalogue

SAFE_FLASH_HZ = 3.0
BREAK_S = 3.0
"""The fixation cross alone, before a block's first trial and after a break."""
_DIM_MS = 230
_PRACTICE = "practice"
_PREFIXES = {"words": "word", "faces": "face", "objects": "object"}

_Card = tuple[str, str]  # a marker, and the item that it shows


@dataclass(frozen=True)
class Trial:
    number: int
    """From 1. Practice trials have 0."""
    block: int
    label: str
    item: str
    """What is shown. Empty in a null trial."""
    on_ms: float
    off_ms: float
    dim: bool = False
    """Whether the cross is dimmed during it."""


@dataclass(frozen=True)
class Plan:
    practice: tuple[Trial, ...]
    trials: tuple[Trial, ...]
    rest_s: float
    warnings: tuple[str, ...] = ()
    """What the user should know of how their words or pictures are used."""

    @property
    def flash_hz(self) -> float:
        """The fastest rate at which stimuli follow each other."""
        return 1e3 / min(trial.on_ms + trial.off_ms for trial in (*self.practice, *self.trials))

    @property
    def codes(self) -> dict[str, int]:
        """Each marker's trigger code, in the markers' natural order. All practice trials share the last."""
        labels = sorted({trial.label for trial in self.trials}, key=natural_key)
        if all(label.startswith("test/") for label in labels):
            return {label: int(label.removeprefix("test/")) for label in labels}
        codes = {label: code for code, label in enumerate(labels, 1)}
        return codes | {trial.label: len(labels) + 1 for trial in self.practice}

    def rests_before(self, trial: Trial) -> bool:
        return bool(self.rest_s) and trial.number > 1 and self.trials[trial.number - 2].block != trial.block

    def onsets_s(self) -> np.ndarray:
        """When each trial would begin on an ideal screen, and last of all when the run would end."""
        steps = [
            (one.on_ms + one.off_ms) / 1e3 + (self.rest_s + BREAK_S) * self.rests_before(following)
            for one, following in pairwise((*self.trials, self.trials[0]))
        ]
        return np.cumsum([0, *steps])


def make_plan(settings: Settings, run: int = 1) -> Plan:
    """Each run of a session has its own order."""
    stimulus = settings.stimulus
    if not stimulus.paradigm:
        raise InputError(f"No paradigm is named. Pass --config with a file or one of {', '.join(PRESETS)}.")
    _check_length(stimulus, stimulus.trials_per_block)
    rng = np.random.default_rng([settings.seed, 2, run])
    warnings: list[str] = []
    if sectors(stimulus):
        blocks, practice = _field_cards(stimulus, rng)
    elif stimulus.paradigm == "objects":
        blocks, practice = _object_cards(stimulus, catalogue(stimulus, warnings), rng)
    else:
        blocks, practice = _single_cards(stimulus, catalogue(stimulus, warnings), rng, warnings)

    def timed(cards: list[tuple[int, _Card]], numbered: bool) -> tuple[Trial, ...]:
        on_ms, off_ms = (
            islice(_decks(list(each), rng), len(cards)) for each in (stimulus.on_ms, stimulus.off_ms)
        )
        trials = [
            Trial(number * numbered, block, ("" if numbered else "practice/") + label, item, on, off)
            for number, ((block, (label, item)), on, off) in enumerate(
                zip(cards, on_ms, off_ms, strict=True), 1
            )
        ]
        return _dimmed(trials, stimulus.dim_every_s, rng) if sectors(stimulus) else tuple(trials)

    main = timed([(number, card) for number, block in enumerate(blocks, 1) for card in block], True)
    return Plan(timed([(0, card) for card in practice], False), main, stimulus.rest_s, tuple(warnings))


def flash_test() -> Plan:
    """Flashes of the patch alone, unevenly spaced so that no lag is mistaken. The codes try each bit."""
    codes = [1, 2, 4, 8, 16, 32, 64, 128, 255, 85, 170, 3]
    trials = (Trial(n, 1, f"test/{code}", "", 100, 300 + 50 * (n * 7 % 5)) for n, code in enumerate(codes, 1))
    return Plan((), tuple(trials), 0)


def _check_length(stimulus: StimulusSettings, block_size: int) -> None:
    if stimulus.blocks * block_size + stimulus.practice_trials > MAX_TRIALS:
        raise InputError(
            f"{counted(stimulus.blocks, 'block')} of {block_size:,} trials would be too many: a run holds at "
            f"most {MAX_TRIALS:,}, practice included. Lower stimulus.blocks or stimulus.trials_per_block."
        )


def _decks(deck: list, rng: np.random.Generator) -> Iterator:
    """Deal a deck again and again, shuffled each time, so that counts stay balanced wherever a run is cut."""
    while True:
        yield from (deck[index] for index in rng.permutation(len(deck)))


def _field_cards(
    stimulus: StimulusSettings, rng: np.random.Generator
) -> tuple[list[list[_Card]], list[_Card]]:
    tagged = stimulus.paradigm == "dartboard" or len(stimulus.contrasts) > 1
    deck = [
        (
            f"{sector.label}/contrast{contrast}" if tagged else sector.label,
            f"{sector.label}/contrast{contrast}",
        )
        for sector in sectors(stimulus)
        for contrast in dict.fromkeys(stimulus.contrasts)
    ]
    null = (deck[0][0].partition("/")[0] + "/null", "")
    size = stimulus.trials_per_block or round(len(deck) / (1 - stimulus.null_share))
    _check_length(stimulus, size)
    cards = _decks(deck, rng)
    blocks = [
        _mixed(cards, iter(lambda: null, None), stimulus.null_share, size, rng)
        for _ in range(stimulus.blocks)
    ]
    return blocks, list(islice(_decks(deck, rng), stimulus.practice_trials))


def _single_cards(
    stimulus: StimulusSettings, items: list[Item], rng: np.random.Generator, warnings: list[str]
) -> tuple[list[list[_Card]], list[_Card]]:
    """Every word or picture at most once, with the categories spread evenly over the run."""
    for_practice = [item for item in items if item.category == _PRACTICE and stimulus.paradigm == "words"]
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
    spare = [(_PREFIXES[stimulus.paradigm], item.name) for item in for_practice] or cards[total:]
    if not spare and stimulus.paradigm == "words" and stimulus.words and stimulus.practice_trials:
        spare = [card for block in blocks for card in block][-stimulus.practice_trials :]
        warnings.append(
            f"No word of the list is left over, so the practice shows the run's last ones as well: "
            f"{some(word for _, word in spare)}. To avoid that, add some with the category `{_PRACTICE}`."
        )
    spare = spare or [(_PREFIXES[stimulus.paradigm], name) for name in _practice_items(stimulus)]
    return blocks, list(islice(_decks(spare, rng), stimulus.practice_trials))


def _practice_items(stimulus: StimulusSettings) -> list[str]:
    if stimulus.paradigm == "words":
        return ["chest", "plum", "frane", "dweb", "sword", "glem"]
    return [f"stand-in/face/{number}" for number in range(101, 107)]


def _object_cards(
    stimulus: StimulusSettings, items: list[Item], rng: np.random.Generator
) -> tuple[list[list[_Card]], list[_Card]]:
    groups = _by_category(items)
    if stimulus.target and (stimulus.target not in groups or len(groups) < 2):
        raise InputError(
            f"stimulus.target is {stimulus.target!r}, but the pictures need a subfolder of that name and "
            f"another. {suggest(stimulus.target, groups)} For no task, use --set stimulus.target=''."
        )
    decks = {name: _decks([_card(stimulus, item) for item in group], rng) for name, group in groups.items()}
    targets = decks.pop(stimulus.target) if stimulus.target else iter(())
    others = (next(decks[name]) for name in _decks(list(decks), rng))
    share = stimulus.target_share if stimulus.target else 0
    size = stimulus.trials_per_block or max(1, len(items) // stimulus.blocks)
    blocks = [_mixed(others, targets, share, size, rng) for _ in range(stimulus.blocks)]
    return blocks, _mixed(others, targets, 1 / 3 if share else 0, stimulus.practice_trials, rng)


def _mixed(
    usual: Iterator[_Card], rare: Iterator[_Card], share: float, size: int, rng: np.random.Generator
) -> list[_Card]:
    return [next(rare if is_rare else usual) for is_rare in rng.permutation(size) < round(share * size)]


def _by_category(items: list[Item]) -> dict[str, list[Item]]:
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(item.category, []).append(item)
    return groups


def _card(stimulus: StimulusSettings, item: Item) -> _Card:
    target = stimulus.paradigm == "objects" and stimulus.target and item.category == stimulus.target
    tags = (_PREFIXES[stimulus.paradigm], item.category, "target" if target else "")
    return "/".join(filter(None, tags)), item.name


def _dimmed(trials: list[Trial], every_s: tuple[float, ...], rng: np.random.Generator) -> tuple[Trial, ...]:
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
