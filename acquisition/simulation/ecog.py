"""The simulated patient's contacts, and what each responds to."""

import math
import zlib
from dataclasses import asdict, dataclass
from string import ascii_uppercase
from typing import Any

import numpy as np

from ...core.channels.electrodes import Position
from ...core.settings.simulation import SimulationSettings
from ...core.source_model import SourceModel
from ...core.streams import ChannelHeader
from ...core.visual_field import Sector
from .sensors import Response, contrast_gain

_PITCH_MM = 10.0
_STRIP_CONTACTS = 4
_CATEGORIES = ("face", "word", "object")


@dataclass(frozen=True)
class SimulatedContact:
    name: str
    position_mm: Position
    onset_ms: float | None
    """None for a silent contact."""
    response_uv: float
    """With its sign."""
    depth: float
    """From 0 at the back to 1 at the front. Receptive fields widen with it, and selectivity grows."""
    field_angle_deg: float
    field_eccentricity_deg: float
    prefers: str

    def gain(self, marker: str, sector: Sector | None) -> float:
        """The share of its full response that a stimulus gets."""
        tags = marker.split("/")
        if self.onset_ms is None or "null" in tags:
            return 0.0
        if sector:
            centre = self.field_eccentricity_deg * np.exp(1j * math.radians(self.field_angle_deg))
            distance = abs(sector.eccentricity_deg * np.exp(1j * math.radians(sector.angle_deg)) - centre)
            return contrast_gain(marker) * math.exp(-0.5 * (distance / (2.5 + 4 * self.depth)) ** 2)
        category = next((tag for tag in reversed(tags) if tag in _CATEGORIES), None)
        if category is None or (category == "object" and tags[-1] != "object"):
            # Any other category gets a share of its own, the same whenever it is shown.
            return 1 - 0.6 * self.depth * zlib.crc32(f"{self.name} {marker}".encode()) / 2**32
        return (1.0 if category == self.prefers else 1 - 0.7 * self.depth) * (
            1 - 0.3 * self.depth * ("real" in tags)
        )


class Ecog:
    """A response rises within half a millisecond of its planted onset, and brings a gamma burst."""

    stream_type = "ECoG"
    model: SourceModel | None = None

    def __init__(self, settings: SimulationSettings, rng: np.random.Generator) -> None:
        self._contacts = contacts = make_contacts(settings, rng)
        self.channels = [ChannelHeader(contact.name, "microvolts", "ECoG") for contact in contacts]
        self.positions_mm = np.array([c.position_mm for c in contacts])
        self.gains = np.ones(len(contacts))
        self._onsets_s = np.array([(contact.onset_ms or 0) / 1e3 for contact in contacts])
        self._sizes_uv = np.array([contact.response_uv for contact in contacts])

    def respond(self, marker: str, sector: Sector | None) -> Response:
        gains = np.array([contact.gain(marker, sector) for contact in self._contacts])

        def response(since_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            since = (since_s - self._onsets_s).clip(0)
            rise = -np.expm1(-since / 0.0005) * gains
            wave = rise * self._sizes_uv * np.exp(-since / 0.07) * np.cos(2 * np.pi * 5 * since)
            return wave, 3 * rise * np.exp(-since / 0.1)

        return response

    def truth(self) -> dict[str, Any]:
        return {"contacts": [asdict(contact) for contact in self._contacts]}


def make_contacts(settings: SimulationSettings, rng: np.random.Generator) -> list[SimulatedContact]:
    """A grid on the side of the left occipital and temporal lobes, and strips beneath it."""
    places = [
        (f"G{row * settings.grid_columns + column + 1}", -42.0, column, 15 - _PITCH_MM * row)
        for row in range(settings.grid_rows)
        for column in range(settings.grid_columns)
    ]
    below = places[-1][3] - 2 * _PITCH_MM
    places += [
        (f"S{letter}{contact + 1}", -30.0, contact + 0.5 + strip % 2, below - 1.2 * _PITCH_MM * strip)
        for strip, letter in enumerate(ascii_uppercase[: settings.strips])
        for contact in range(_STRIP_CONTACTS)
    ]
    front = max(place[2] for place in places)
    silent = rng.permutation(len(places)) < round(settings.silent_share * len(places))
    contacts = []
    for (name, x, column, z), is_silent in zip(places, silent, strict=True):
        depth = column / front
        onset_ms = settings.first_onset_ms + depth * (settings.last_onset_ms - settings.first_onset_ms)
        contacts.append(
            SimulatedContact(
                name=name,
                position_mm=(x, -95 + _PITCH_MM * column, z),
                onset_ms=None if is_silent else round(onset_ms, 3),
                response_uv=float(settings.response_uv * rng.uniform(0.8, 1.3) * rng.choice([-1, 1]))
                * (not is_silent),
                depth=depth,
                field_angle_deg=float(rng.uniform(-80, 80)),  # the left hemisphere sees the right field
                field_eccentricity_deg=float(rng.uniform(2, 6)),
                prefers=str(rng.choice(_CATEGORIES)),
            )
        )
    return contacts
