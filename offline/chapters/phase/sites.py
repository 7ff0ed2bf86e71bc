"""The intracranial electrodes that the analyses by position work on."""

from dataclasses import dataclass, replace

import numpy as np

from ....methods.across_participants import mean_across, participant_means
from ....methods.discovery_rate import mean_test
from ....methods.phase.propagation import position_bins

HEMISPHERES = ("left", "right")
BY_ELECTRODE = ("positions_mm", "itc", "onset_ms", "rises_ms", "ventral")
"""The arrays of `Sites` that always have a row for each electrode."""


@dataclass(frozen=True)
class Sites:
    """Good intracranial electrodes with coordinates, in one condition."""

    condition: str
    positions_mm: np.ndarray
    times_ms: np.ndarray
    itc: np.ndarray
    """(electrodes, times), less the baseline."""
    onset_ms: np.ndarray
    """Of the ITC."""
    rises_ms: np.ndarray
    """(electrodes, 4): the ERP's rise, the ends of its interval, and the foot. NaN where it is not timed."""
    ventral: np.ndarray
    """A mask of those that are known to lie in Woolnough's ventral region."""
    owners: np.ndarray | None = None
    """In a study, each electrode's participant. Those are then the unit of every test."""

    def only(self, kept: np.ndarray) -> "Sites":
        """Return the electrodes of a mask, or at some indices."""
        owners = None if self.owners is None else self.owners[kept]
        return replace(self, owners=owners, **{name: getattr(self, name)[kept] for name in BY_ELECTRODE})

    def by_participant(self, used: np.ndarray) -> list[np.ndarray]:
        """Part a mask of electrodes into one for each participant who has any of them."""
        if self.owners is None:
            return [used] if used.any() else []
        return [used & (self.owners == owner) for owner in np.unique(self.owners[used])]

    def mean_test(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the mean of (electrodes, ...), its standard error, and its p against 0."""
        if self.owners is None:
            return mean_test(values)
        mean = mean_across(participant_means(values, self.owners))
        return mean.value, mean.error, mean.p

    @property
    def n_participants(self) -> int:
        """How many have electrodes here."""
        return 1 if self.owners is None else len(np.unique(self.owners))

    @property
    def cells(self) -> dict[tuple[str, int], np.ndarray]:
        """The electrodes of each hemisphere and bin that has any."""
        bins = position_bins(self.positions_mm[:, 1])
        masks = {(side, at): own & (bins == at) for side, own in self.sides.items() for at in range(6)}
        return {key: np.flatnonzero(own) for key, own in masks.items() if own.any()}

    @property
    def sides(self) -> dict[str, np.ndarray]:
        """A mask of the electrodes in each hemisphere that has any."""
        right = self.positions_mm[:, 0] >= 0
        return {side: own for side, own in zip(HEMISPHERES, (~right, right), strict=True) if own.any()}
