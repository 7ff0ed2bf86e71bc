"""The simulated patient's contacts, and what each responds to."""

import cmath
import math
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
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
_TAGGED = {"tagging/base": "object", "tagging/odd": "face"}


@dataclass(frozen=True)
class SimulatedContact:
    name: str
    position_mm: Position
    onset_ms: float | None
    """When its response starts, or None for a silent contact."""
    response_uv: float
    """With its sign."""
    depth: float
    """From 0 at the back to 1 at the front. Receptive fields widen with it, and selectivity grows."""
    field_angle_deg: float
    field_eccentricity_deg: float
    prefers: str
    first_wave_ms: float = 0.0
    """How long its first wave takes to peak. 0 for a sharp step."""
    second_wave: float = 0.0
    """The size of its second wave, against the first."""

    @property
    def field_sd_deg(self) -> float:
        """The SD of its Gaussian receptive field."""
        return 2.5 + 4 * self.depth

    def gain(self, marker: str, places: Sequence[Sector], summation: float) -> float:
        """The share of its full response that a stimulus gets. Several places sum with this exponent."""
        tags = [_TAGGED.get(marker.removeprefix("practice/"), tag) for tag in marker.split("/")]
        if self.onset_ms is None or "null" in tags:
            return 0.0
        if places:
            drive = sum(self._in_field(place) ** (1 / summation) for place in places)
            return contrast_gain(marker) * drive**summation
        category = next((tag for tag in reversed(tags) if tag in _CATEGORIES), None)
        if category is None or (category == "object" and tags[-1] != "object"):
            # Any other category gets a share of its own, the same whenever it is shown.
            return 1 - 0.6 * self.depth * zlib.crc32(f"{self.name} {marker}".encode()) / 2**32
        return (1.0 if category == self.prefers else 1 - 0.7 * self.depth) * (
            1 - 0.3 * self.depth * ("real" in tags)
        )

    def _in_field(self, place: Sector) -> float:
        centre = cmath.rect(self.field_eccentricity_deg, math.radians(self.field_angle_deg))
        distance = abs(place.middle_deg - centre)
        return math.exp(-0.5 * (distance / self.field_sd_deg) ** 2)


class Ecog:
    """A grid and strips. A response is a sharp step or three gradual waves, and brings a gamma burst."""

    stream_type = "ECoG"
    model: SourceModel | None = None

    def __init__(self, settings: SimulationSettings, rng: np.random.Generator) -> None:
        contacts = make_contacts(settings, rng)
        self._gradual = settings.kind == "realistic"
        if self._gradual:
            contacts = _made_gradual(contacts, settings.response_uv, rng)
        self.areas: list[str] = []
        if self._gradual and settings.grid_rows <= 5 and settings.grid_columns <= 10 and settings.strips <= 3:
            contacts = [_on_the_brain(contact) for contact in contacts]
            self.areas = [_area(contact) for contact in contacts]
        self._contacts = contacts
        self._summation = settings.summation
        self._first_waves_s = np.array([contact.first_wave_ms / 1e3 for contact in contacts])
        self._second_waves = np.array([contact.second_wave for contact in contacts])
        self.channels = [ChannelHeader(contact.name, "microvolts", "ECoG") for contact in contacts]
        self.positions_mm = np.array([c.position_mm for c in contacts])
        self.gains = np.ones(len(contacts))
        self._onsets_s = np.array([(contact.onset_ms or 0) / 1e3 for contact in contacts])
        self._sizes_uv = np.array([contact.response_uv for contact in contacts])
        self._bursts = np.sqrt(np.abs(self._sizes_uv) / (settings.response_uv or 1))

    def respond(self, marker: str, places: Sequence[Sector]) -> Response:
        gains = np.array([contact.gain(marker, places, self._summation) for contact in self._contacts])

        def step(since_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            since = (since_s - self._onsets_s).clip(0)
            rise = -np.expm1(-since / 0.0005) * gains
            wave = rise * self._sizes_uv * np.exp(-since / 0.07) * np.cos(2 * np.pi * 5 * since)
            return wave, 3 * rise * np.exp(-since / 0.1)

        def waves(since_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            since = since_s - self._onsets_s
            first_s = self._first_waves_s
            wave = _wave(since, first_s, 0.03 + first_s / 2)
            wave += self._second_waves * _wave(since - 1.25 * first_s - 0.02, 0.06, 0.1)
            wave += 0.3 * _wave(since - first_s - 0.15, 0.1, 0.2)
            return wave * gains * self._sizes_uv, 3 * gains * _wave(since, first_s, 0.25) * self._bursts

        return waves if self._gradual else step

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


def _on_the_brain(contact: SimulatedContact) -> SimulatedContact:
    """Bend the grid around the side of the average brain, and lay the strips under it."""
    _, y, z = contact.position_mm
    if contact.name.startswith("G"):
        z += 8
        half_width = np.interp(y, (-95, -85, -75, -65, -55, -35, -5), (30, 43, 51, 58, 63, 68, 64))
        x = -float(half_width) + (z / 11) ** 2
    else:
        x = -18.0 - 12 * ascii_uppercase.index(contact.name[1])
        z = float(np.interp(y, (-90, -70, -50), (-16, -17, -21)))
    return replace(contact, position_mm=(round(x, 1), y, round(z, 1)))


def _area(contact: SimulatedContact) -> str:
    if contact.name.startswith("G"):
        return "lateral occipital" if contact.position_mm[1] < -70 else "lateral temporal"
    return "lingual" if contact.name.startswith("SA") else "fusiform"


def _made_gradual(
    contacts: list[SimulatedContact], typical_uv: float, rng: np.random.Generator
) -> list[SimulatedContact]:
    """Give the responses waves that take 30 to 100 ms to peak, and sizes that span a factor of ten."""
    responding = [at for at, contact in enumerate(contacts) if contact.onset_ms is not None]
    factors = np.logspace(-0.5, 0.5, len(responding)) if len(responding) > 1 else np.ones(len(responding))
    gradual = [replace(contact, first_wave_ms=float(rng.uniform(30, 100))) for contact in contacts]
    for at, factor in zip(responding, rng.permutation(factors).tolist(), strict=True):
        size_uv = math.copysign(factor * typical_uv, contacts[at].response_uv)
        gradual[at] = replace(gradual[at], response_uv=size_uv, second_wave=-float(rng.uniform(0.4, 1.5)))
    return gradual


def _wave(since_s: np.ndarray, rise_s: np.ndarray | float, fall_s: np.ndarray | float) -> np.ndarray:
    """Return a smooth wave that leaves zero at 0, peaks at 1 after `rise_s`, and is back `fall_s` later."""
    quarter_turns = np.where(since_s < rise_s, since_s / rise_s, 1 + (since_s - rise_s) / fall_s)
    under_way = (quarter_turns > 0) & (quarter_turns < 2)
    return np.sin(np.pi / 2 * quarter_turns, out=np.zeros(under_way.shape), where=under_way) ** 2
