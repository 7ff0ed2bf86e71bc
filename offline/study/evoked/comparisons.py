"""Which sets of conditions a study compares."""

from collections import Counter
from dataclasses import dataclass

from ....core.events import POOLED
from ....core.markers.design import Design
from ....core.settings.schema import Settings
from ....core.text.ordering import natural_key
from ....online.results.sentences.phrases import set_text
from ....online.statistics.types.comparisons import REST, THE_REST, comparisons, members
from .participant import Participant


@dataclass(frozen=True)
class Pair:
    """Two sets of conditions, with their names."""

    condition: str
    against: str
    sets: tuple[tuple[str, ...], tuple[str, ...]]

    @property
    def texts(self) -> tuple[str, str]:
        """The two names as they stand in a sentence, in which a condition may itself be called `rest`."""
        is_the_rest = self.against == REST and self.sets[1] != (REST,)
        return set_text(self.condition), THE_REST if is_the_rest else set_text(self.against)


def study_pairs(participants: list[Participant], settings: Settings) -> list[Pair]:
    """Return the comparisons that one participant's analysis would make, but for those of single places.

    Unless the settings name the pairs, only the conditions that most participants have take part, so that
    the rest means the same for all.
    """
    counts = Counter(name for each in participants for name in each.n_trials if name != POOLED)
    common = [name for name, count in counts.items() if count > len(participants) / 2]
    common.sort(key=natural_key)
    if len(common) == 2:  # the rarer less the other, as for an oddball
        common.sort(key=lambda name: sum(each.n_trials.get(name, 0) for each in participants))
    chosen = [(each, list(counts)) for each in comparisons(settings, counts) if each.by_pattern]
    if not chosen and not Design.declared(settings).by_contrast:
        chosen = [(each, common) for each in comparisons(settings, common)]
    pairs: dict[frozenset[tuple[str, ...]], Pair] = {}
    for comparison, conditions in chosen:
        first, second = map(tuple, members(comparison, conditions))
        against = second[0] if comparison.against == REST and len(second) == 1 else comparison.against
        pairs.setdefault(frozenset((first, second)), Pair(comparison.condition, against, (first, second)))
    return list(pairs.values())
