"""The measures of the named components in one average."""

from dataclasses import dataclass

import numpy as np

from ....core.settings.components import Component
from ....methods.components import Window


@dataclass(frozen=True)
class ComponentMeasures:
    """Each channel's components. Amplitudes are in SI units, and what cannot be measured is NaN."""

    n_trials: int
    by_name: dict[str, np.ndarray]
    """(channels, 3, 3): the latency, the amplitude and the mean amplitude, each with its two limits."""
    means: np.ndarray
    """The averages that they were measured in, as (channels, filtered times)."""


def window_of(component: Component) -> Window:
    """Return where a component of the settings is sought."""
    return Window(1 if component.sign == "positive" else -1, component.from_ms, component.to_ms)
