"""What holds for every trial of an analysis."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..channels.layout import Layout
from ..markers.design import Design
from ..settings.schema import Settings


@dataclass(frozen=True)
class Setup:
    """The settings, the channels and the time axes of one analysis."""

    settings: Settings
    recorded: Layout
    layout: Layout
    """The channels of the averages, after the reference."""
    signals: tuple[str, ...]
    """Those that are tested: the ERP, and any measures of power."""
    times_ms: np.ndarray
    itc_times_ms: np.ndarray
    filtered_times_ms: np.ndarray

    @property
    def design(self) -> Design:
        """Against what the responses are tested."""
        return Design.declared(self.settings)

    @property
    def mirrored_by_reference(self) -> np.ndarray:
        """A mask of the channels on which the average reference may pass for a response."""
        return self.layout.voltage & ~self.layout.on_scalp & (self.settings.reference.kind == "average")

    @property
    def end_ms(self) -> float:
        """The end of the window in which responses are sought."""
        return self.settings.epoch.latest_ms

    @property
    def rate_hz(self) -> float:
        """The rate of the epochs."""
        return min(self.settings.resample.rate_hz or self.layout.rate_hz, self.layout.rate_hz)

    @property
    def n_baseline(self) -> int:
        """The number of an epoch's samples up to time zero."""
        return int((self.times_ms <= 0).sum())

    def as_fields(self) -> dict[str, Any]:
        """Return the fields by name, from which to make a subclass."""
        return {field.name: getattr(self, field.name) for field in fields(self)}
