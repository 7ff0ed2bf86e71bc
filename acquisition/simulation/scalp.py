"""A simulated EEG cap, over a radial dipole that moves with the stimulus."""

import math
from typing import Any

import numpy as np

from ...core.channels.electrodes import cap_positions, fit_sphere
from ...core.settings.simulation import SimulationSettings
from ...core.source_model import SourceModel
from ...core.streams import ChannelHeader
from ...core.visual_field import Sector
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
        self._places = dict[str, tuple[float, float]]()

    def respond(self, marker: str, sector: Sector | None) -> Response:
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
        self._places[marker] = (right_cm, up_cm)
        dipole = unproject(np.array(right_cm), np.array(up_cm), self._oz)
        angles = np.arccos(np.r_[self._directions @ dipole, 1].clip(-1, 1))
        potentials = scalp_potentials(angles, _DIPOLE_CM)[0]
        gain = contrast_gain(marker) * (1 if lower or not sector else self._upper_gain)
        gain *= 1 if sector else 0.6
        pattern = potentials[:-1] / potentials[-1] * self._size_uv * gain
        return lambda since_s: ((bump(since_s, 110, 14) - bump(since_s, 170, 20)) * pattern, 0.0)

    def truth(self) -> dict[str, Any]:
        return {"dipoles_right_of_and_above_oz_cm": self._places, "extremes_ms": (110, 170)}
