"""Who responds to a region of multifocal patches. A wide field shows there long before any one patch does."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from ....core.run.signals import EOG, ERP
from ....methods.onset.batches import effective_counts
from ..averages import Averages
from ..evidence import Evidence
from ..shape import Inputs
from ..types.comparisons import OFF, Comparison, both_sides
from ..types.waves import Average, DifferenceWave, Wave, difference_wave
from .attribution import Attribution, Tested, attribute
from .naming import moving_eyes, name_responders

Region = frozenset[str]


class Regions:
    """Judges the reference and the eyes by the mean wave of a region's patches."""

    def __init__(self, inputs: Inputs) -> None:
        self._setup = inputs.setup
        self._averages = inputs.earlier(Averages)
        self._evidence = inputs.earlier(Evidence)
        self._attributions: dict[tuple[str, Region], Attribution] = {}

    def forget(self, signal: str, regions: Iterable[Region]) -> None:
        """Have the reference's and the eyes' part in these regions worked out anew when it is next needed."""
        for region in regions:
            self._attributions.pop((signal, region), None)

    def responding(self, signal: str, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return masks of the wanted channels that respond to their clearest region, and by their eyes."""
        responding, by_eyes = np.zeros((2, len(wanted)), bool)
        if regions := self._evidence.of[signal].of_region:
            clearest = np.argmax([process.log_evidence for process in regions.values()], axis=0)
            for number, (region, process) in enumerate(regions.items()):
                if (own := wanted & (clearest == number)).any():
                    attribution = partial(self._attribution, signal, region)
                    found = name_responders(signal, int(process.n_trials.max()), process, attribution)
                    responding |= own & found.responses.responding
                    by_eyes |= own & found.by_eyes
        return responding, by_eyes

    def _attribution(self, signal: str, region: Region) -> Attribution:
        if (signal, region) not in self._attributions:
            evidence = self._evidence.of[signal]
            eyes = self._evidence.of.get(EOG) if signal == ERP else None
            moving = moving_eyes(eyes.of_region.get(region) if eyes else None)
            tested = Tested(signal, lambda name: _mean_difference(self._averages.of[name], region), moving)
            log_confirming = evidence.of_region[region].log_confirming
            self._attributions[signal, region] = attribute(
                self._setup, tested, evidence.scorer, log_confirming
            )
        return self._attributions[signal, region]


def _mean_difference(averages: Mapping[str, Average], region: Region) -> tuple[Wave, np.ndarray]:
    """Return the mean of the patches' difference waves, and the trials that a plain average would need.

    The patches are drawn independently, so the errors of their waves are uncorrelated.
    """
    sides = [both_sides(averages, Comparison(name, OFF)) for name in sorted(region) if name in averages]
    waves = [difference_wave(on, off) for on, off in sides]
    mean_wave = DifferenceWave(
        n_trials=sum(wave.n_trials for wave in waves),
        counts=np.sum([wave.counts for wave in waves], axis=0),
        mean=np.mean([wave.mean for wave in waves], axis=0),
        variance=np.mean([wave.variance for wave in waves], axis=0) / len(waves),
    )
    return mean_wave, np.sum([effective_counts(on.counts, off.counts) for on, off in sides], axis=0)
