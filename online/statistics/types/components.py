"""The measures of the named components in one average, and their differences between two."""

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
    replicates: np.ndarray
    """The same of the first half of the trials and of the second, as (2, channels, filtered times)."""


@dataclass(frozen=True)
class ComponentChanges:
    """The components of one set of trials, less those of another."""

    first: ComponentMeasures
    second: ComponentMeasures
    by_name: dict[str, np.ndarray]
    """(channels, 3, 3), as in either set."""


def window_of(component: Component) -> Window:
    """Return where a component of the settings is sought."""
    sign = 1 if component.sign == "positive" else -1
    return Window(sign, component.from_ms, component.to_ms, component.against)


def against_limit(latency_ms: np.ndarray, limit_ms: float) -> str:
    """Say whether a latency or a difference, with its interval, is `within` a limit, `beyond` or `unsure`."""
    if not limit_ms or np.isnan(latency_ms[0]):
        return ""
    _, low, high = latency_ms.tolist()
    if low > limit_ms or high < -limit_ms:
        return "beyond"
    return "within" if -limit_ms <= low and high <= limit_ms else "unsure"
