"""A simulated EEG cap, over a radial dipole that moves with the stimulus."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.channels.electrodes import cap_positions, fit_sphere
from ...core.settings.simulation import SimulationSettings
from ...core.source_model import SourceModel
from ...core.streams import ChannelHeader
from ...core.visual_field import Sector, patches_of
from ...methods.scalp.laplacian_maps import unproject
from ...methods.scalp.three_sphere import scalp_potentials
from .sensors import Response, bump, contrast_gain

_NAMES = """
Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 CP5 CP1 CP2 CP6 P9 P7 P5 P3 P1 Pz P2 P4 P6 P8 P10
PPO9h PPO5h PPO1h PPO2h PPO6h PPO10h PO9 PO7 PO3 POz PO4 PO8 PO10 POO9h POO3 POO4 POO10h O1 Oz O2
OI1h OI2h I1 Iz I2
"""
_DIPOLE_CM = 7.3
_GAIN = 0.25
_REVERSAL = {"N75": (72, 8, -0.5), "P100": (102, 11, 1.2), "N145": (145, 17, -0.7)}  # centre, SD and size


class Scalp:
    stream_type = "EEG"
    model: SourceModel | None = None

    def __init__(self, settings: SimulationSettings) -> None:
        names = _NAMES.split()
        self.areas: list[str] = []
        self._upper_gain = -0.6 if settings.kind == "realistic" else 0.6
        self.channels = [ChannelHeader(name, "microvolts", "EEG") for name in names]
        self.positions_mm = np.array([cap_positions()[name.lower()] for name in names])
        self.gains = np.full(len(names), _GAIN)
        self._size_uv = _GAIN * settings.response_uv
        outwards = self.positions_mm - fit_sphere(self.positions_mm)[0]
        self._directions = outwards / np.linalg.norm(outwards, axis=1, keepdims=True)
        self._oz = self._directions[names.index("Oz")]
        self._left_eye_delay_ms = settings.left_eye_delay_ms
        self._places = dict[str, tuple[float, float]]()

    def respond(self, marker: str, places: Sequence[Sector]) -> Response:
        """A reversal brings N75, P100 and N145, and anything else a peak and a trough."""
        pattern = np.sum([self._pattern(marker, place) for place in places or [None]], axis=0)
        tags = marker.split("/")
        if "reversal" not in tags:
            return lambda since_s: ((bump(since_s, 110, 14) - bump(since_s, 170, 20)) * pattern, 0.0)
        delay_ms = self._left_eye_delay_ms * ("left" in tags)

        def reversal(since_s: np.ndarray) -> tuple[np.ndarray, float]:
            waves = [size * bump(since_s, ms + delay_ms, width) for ms, width, size in _REVERSAL.values()]
            return np.sum(waves, axis=0) * pattern, 0.0

        return reversal

    def _pattern(self, marker: str, sector: Sector | None) -> np.ndarray:
        """The dipole lies opposite the stimulus.

        The lower field lies higher, and its periphery further forward. In a realistic patient, the upper
        field's dipole points the other way.
        """
        angle, eccentricity = (
            (math.radians(sector.angle_deg), sector.eccentricity_deg) if sector else (0.0, 0.0)
        )
        lower = math.sin(angle) < 0
        right_cm = -math.copysign(1.5 + 2 * abs(math.cos(angle)), math.cos(angle)) if sector else 0.0
        up_cm = 0.5 + 0.9 * eccentricity if lower else -0.3 * eccentricity
        self._places[sector.label if patches_of(marker) and sector else marker] = (right_cm, up_cm)
        dipole = unproject(np.array(right_cm), np.array(up_cm), self._oz)
        angles = np.arccos(np.r_[self._directions @ dipole, 1].clip(-1, 1))
        potentials = scalp_potentials(angles, _DIPOLE_CM)[0]
        gain = contrast_gain(marker) * (1 if lower or not sector else self._upper_gain)
        gain *= 1 if sector else 0.6
        return potentials[:-1] / potentials[-1] * self._size_uv * gain

    def truth(self) -> dict[str, Any]:
        return {
            "dipoles_right_of_and_above_oz_cm": self._places,
            "extremes_ms": (110, 170),
            "reversal_ms": {name: wave[0] for name, wave in _REVERSAL.items()},
            "left_eye_delay_ms": self._left_eye_delay_ms,
        }
