"""The intracranial electrodes that the analyses by position work on."""

from dataclasses import dataclass

import numpy as np

from ....methods.phase.propagation import position_bins

HEMISPHERES = ("left", "right")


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
    """(electrodes, 3): the ERP's rise and the ends of its interval, or NaN where it does not respond."""
    ventral: np.ndarray
    """A mask of those that are known to lie in the paper's ventral region."""

    def only(self, kept: np.ndarray) -> "Sites":
        """Return the electrodes of a mask."""
        arrays = (self.itc, self.onset_ms, self.rises_ms, self.ventral)
        return Sites(self.condition, self.positions_mm[kept], self.times_ms, *(each[kept] for each in arrays))

    @property
    def cells(self) -> dict[tuple[str, int], np.ndarray]:
        """The electrodes of each hemisphere and bin that has any."""
        bins = position_bins(self.positions_mm[:, 1])
        sides = self.sides
        found = {(side, at): np.flatnonzero(sides[side] & (bins == at)) for side in sides for at in range(6)}
        return {key: members for key, members in found.items() if len(members)}

    @property
    def sides(self) -> dict[str, np.ndarray]:
        """A mask of the electrodes in each hemisphere that has any."""
        right = self.positions_mm[:, 0] >= 0
        return {side: own for side, own in zip(HEMISPHERES, (~right, right), strict=True) if own.any()}
