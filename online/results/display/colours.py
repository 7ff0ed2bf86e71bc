"""The one colour of each condition, in the window and in the report."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ....core.events import POOLED
from ....core.run.trial_log import TrialLog
from ...statistics.types.comparisons import NULL, REST, Comparison, members

PALETTE = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#9A7BEF", "#0072B2")
"""Okabe and Ito's colours, with violet for their yellow and black, so that all show on dark and on white."""
OTHER = "#8a959f"
"""Of the rest, and of whatever else is no condition."""
POOLED_ON_DARK = "#dfe6ec"
POOLED_ON_WHITE = "#22303c"


@dataclass(frozen=True)
class ConditionColours:
    """The colours of one analysis."""

    by_name: dict[str, str] = field(default_factory=dict)
    """Of the conditions, and of the sets that `contrasts.pairs` names."""

    def of(self, name: str) -> str:
        """Return the colour of a condition, of a compared set, or of the pooled trials."""
        return self.by_name.get(name, OTHER)

    def apart(self, names: Iterable[str]) -> list[str]:
        """Return the colours of lines that share a plot.

        A line whose colour is taken, as it may be among over seven conditions, borrows a free one.
        """
        names = list(names)
        own = [self.by_name.get(name) for name in names]
        free = [colour for colour in PALETTE if colour not in own]
        free.sort(key=lambda colour: colour in self.by_name.values())
        colours: list[str] = []
        for colour in own:
            if colour is None or colour in colours:
                colour = free.pop(0) if free else OTHER
            colours.append(colour)
        return colours

    def of_sides(self, first: str, second: str) -> tuple[str, str]:
        """Return the colours of a comparison's two sets. A second that is only the rest is grey."""
        own, other = self.apart([first, second])
        return own, other if second in self.by_name else OTHER


def condition_colours(log: TrialLog, pooled: str = POOLED_ON_WHITE) -> ConditionColours:
    """Give the conditions their colours in the order of their first stimuli, which later ones cannot change.

    A condition that is left out keeps its turn, unless the others need it.
    """
    conditions = _in_order(log, (event.condition for event in log.events))
    used = dict.fromkeys(
        _in_order(log, (event.condition for event in log.events if event.status != "excluded"))
    )
    if len(conditions) > len(PALETTE):
        conditions.sort(key=lambda name: name not in used)
    by_name = {name: PALETTE[at % len(PALETTE)] for at, name in enumerate(conditions)}

    # A set of several conditions counts from the palette's other end, which new conditions reach last.
    sets = dict.fromkeys(name for pair in log.settings.contrasts.pairs for name in pair)
    for at, name in enumerate(each for each in sets if each not in (REST, NULL)):
        held = members(Comparison(name, REST, by_pattern=True), list(used))[0]
        by_name.setdefault(name, by_name[held[0]] if len(held) == 1 else PALETTE[-1 - at % len(PALETTE)])
    return ConditionColours(by_name | {POOLED: pooled})


def _in_order(log: TrialLog, markers: Iterable[str]) -> list[str]:
    design = log.design
    return list(dict.fromkeys(name for each in dict.fromkeys(markers) for name in design.conditions_of(each)))
