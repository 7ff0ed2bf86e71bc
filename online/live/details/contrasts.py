"""Every channel's difference waves, and the selected channel's clearest comparison."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.events import POOLED
from ...results.display.colours import PALETTE
from ...results.display.scales import common_scales
from ...results.selectivity import Difference, differences, second_set, selective, stimulus_contrasts
from ...results.sentences.phrases import window_text
from ...results.snapshot import Results
from ...statistics.types.comparisons import Comparison, both_sides, mean_difference, members, one_channel
from ...statistics.types.responses import Contrast
from ...statistics.types.waves import Average
from .frame import Detail, Subject


@dataclass(frozen=True)
class Compared:
    """The comparisons of one signal."""

    offered: list[Comparison]
    shown: dict[Comparison, Contrast]
    told: dict[int, Difference]
    """The most telling difference of each selective channel."""
    shares: np.ndarray
    """The difference waves, as (comparisons, channels, times), in which 1 is the full scale."""
    scale_text: str
    clearest: Comparison
    """On the selected channel."""
    sides: tuple[Average, Average]
    """Its two sets, on that channel alone."""
    second: str
    """The name of the second set."""
    window_text: str


@dataclass(frozen=True)
class ContrastsDetail(Detail[Compared | None]):
    """One comparison, or without a choice the most selective ones."""

    chosen: str
    """The comparison's `repr`."""

    def work_out(self, subject: Subject) -> Compared | None:
        """Return None while nothing has been compared."""
        results = subject.results
        signal = subject.key[0]
        tested = stimulus_contrasts(results, signal)
        if not tested:
            return None
        wanted = [each for each in tested if repr(each) == self.chosen] or _at_a_glance(results, tested)
        shown = {each: found for each, found in tested.items() if each in wanted}
        averages = results.averages[signal]
        shares = np.array([mean_difference(averages, each) for each in shown], np.float32)
        scales, scale_text = common_scales(results, signal, shares)
        shares /= scales[:, None].astype(np.float32)
        clearest = max(shown, key=lambda each: _clarity(shown[each], subject.channel))
        return Compared(
            offered=list(tested),
            shown={
                each: replace(own, differing=replace(own.differing, common=None))
                for each, own in shown.items()
            },
            told={channel: each for each in differences(results, signal, shown) for channel in each.channels},
            shares=shares,
            scale_text=scale_text,
            clearest=clearest,
            sides=both_sides(one_channel(averages, subject.channel), clearest),
            second=second_set(results, clearest),
            window_text=window_text(results),
        )


def _at_a_glance(results: Results, tested: dict[Comparison, Contrast]) -> list[Comparison]:
    """Return the most selective comparisons. Of two that mirror each other, the preferred set's is enough."""
    if len(tested) == 2:
        one, other = (members(each, [name for name in results.erps if name != POOLED]) for each in tested)
        if one == other[::-1]:
            return [max(tested, key=lambda each: tested[each].larger.sum())]
    return sorted(tested, key=lambda each: -selective(results, tested[each]).sum())[: len(PALETTE)]


def _clarity(found: Contrast, channel: int) -> tuple[bool, float]:
    """A preference goes before being below the rest."""
    prefers = found.differing.trusted[channel] and found.larger[channel] > 0
    return bool(prefers), float(found.differing.log_evidence[channel])
