"""What the simulated patient needs of any kind of sensors."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from ...core.source_model import SourceModel
from ...core.streams import ChannelHeader
from ...core.visual_field import Sector, contrast_of

Response = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | float]]
"""From (samples, 1) of seconds since the light, to (samples, channels) of signal and of gamma envelope."""
_HALF_CONTRAST = 25.0


class Sensors(Protocol):
    stream_type: str
    channels: list[ChannelHeader]
    positions_mm: np.ndarray
    gains: np.ndarray
    """Each channel's recorded units for one of the settings' microvolts."""
    model: SourceModel | None
    areas: list[str]
    """Each contact's area, if they lie on the average brain."""

    def respond(self, marker: str, places: Sequence[Sector]) -> Response: ...

    def truth(self) -> dict[str, Any]: ...


def contrast_gain(marker: str) -> float:
    """1 at full contrast, and 0 in a null trial."""
    saturation = (1 + (_HALF_CONTRAST / 100) ** 2) / (
        1 + (_HALF_CONTRAST / (contrast_of(marker) or 100)) ** 2
    )
    return 0.0 if "null" in marker.split("/") else saturation


def bump(since_s: np.ndarray, peak_ms: Any, width_ms: float) -> np.ndarray:
    return np.exp(-0.5 * ((since_s * 1e3 - peak_ms) / width_ms) ** 2)
