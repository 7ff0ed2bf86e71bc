"""Where the octants and the dartboard's patches lie, and what their markers are called."""

import cmath
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from .settings.file import load_settings
from .settings.schema import Settings
from .settings.stimulus import StimulusSettings

PATCH_CHANCE = 1 / 9
"""The chance that a patch is on in a multifocal frame, whatever the other patches and frames hold."""
_WEDGE_CENTRES_DEG = tuple(90 * quadrant + angle for quadrant in range(4) for angle in (23, 45, 67))
_SECTOR = re.compile(r"octant/\d+|(dartboard|multifocal)/patch\d+")
_FRAME = re.compile(r"(?:practice/)?multifocal((?:/patch\d+)+)")


@dataclass(frozen=True)
class Sector:
    """A place in the visual field, between two radii and two angles.

    Polar angles run anticlockwise from the right horizontal.
    """

    label: str
    inner_deg: float
    outer_deg: float
    first_deg: float
    last_deg: float

    @property
    def eccentricity_deg(self) -> float:
        """How far its middle lies from fixation."""
        return (self.inner_deg + self.outer_deg) / 2

    @property
    def angle_deg(self) -> float:
        """The polar angle of its middle."""
        return (self.first_deg + self.last_deg) / 2

    @property
    def middle_deg(self) -> complex:
        """Its middle, as degrees right of fixation plus 1j times degrees above it."""
        return cmath.rect(self.eccentricity_deg, math.radians(self.angle_deg))


def sectors(stimulus: StimulusSettings) -> list[Sector]:
    """Return the paradigm's sectors, numbered ring by ring from the centre. Other paradigms have none."""
    rings = list(pairwise(stimulus.rings_deg))
    if stimulus.paradigm == "octants":
        places = [(*ring, 45.0 * k, 45.0 * (k + 1)) for ring in rings for k in range(8)]
        return [Sector(f"octant/{number}", *place) for number, place in enumerate(places, 1)]
    if stimulus.paradigm not in ("dartboard", "multifocal"):
        return []
    half = stimulus.wedge_deg / 2
    places = [(*ring, centre - half, centre + half) for ring in rings for centre in _WEDGE_CENTRES_DEG]
    patches = [Sector(f"{stimulus.paradigm}/patch{number}", *place) for number, place in enumerate(places, 1)]
    middle = len(rings) // 2 * len(_WEDGE_CENTRES_DEG)
    return patches if stimulus.patches == 36 else patches[middle + 1 : middle + 12 : 3]


def known_sectors(settings: Settings, conditions: Iterable[str]) -> tuple[Sector, ...]:
    """Return the places in the visual field that these conditions belong to.

    From the settings, or else from the preset that the markers belong to. Empty if none names a sector.
    """
    shown = next(filter(None, map(sector_label, conditions)), "")
    paradigm = "octants" if shown.startswith("octant") else shown.partition("/")[0]
    if not shown:
        return ()
    return (
        tuple(sectors(settings.stimulus))
        if settings.stimulus.paradigm == paradigm
        else _preset_sectors(paradigm)
    )


@cache
def _preset_sectors(paradigm: str) -> tuple[Sector, ...]:
    return tuple(sectors(load_settings(paradigm).stimulus))


def regions_of(places: Sequence[Sector]) -> list[frozenset[str]]:
    """Return overlapping quarters of the places, by their labels: those that lie around each of 8 points.

    A few places have none, since each of them is a region already.
    """
    size = len(places) // 4
    if size < 2:
        return []
    radius_deg = min(place.eccentricity_deg for place in places)
    points_deg = (cmath.rect(radius_deg, math.radians(45 * k)) for k in range(8))
    nearest = (sorted(places, key=lambda place: abs(place.middle_deg - point)) for point in points_deg)
    return [frozenset(place.label for place in own[:size]) for own in nearest]


def sector_label(marker: str) -> str | None:
    """Return the part of a marker that names a sector."""
    found = _SECTOR.search(marker)
    return found[0] if found else None


def placeless(conditions: Iterable[str]) -> list[str]:
    """Return the conditions that show something, but name no sector."""
    return [name for name in conditions if not (sector_label(name) or null_condition([name]))]


def patches_of(marker: str) -> tuple[str, ...]:
    """Return the labels of the patches that a multifocal marker names. Any other marker names none."""
    found = _FRAME.fullmatch(marker)
    return tuple(f"multifocal/{tag}" for tag in found[1].split("/")[1:]) if found else ()


def multifocal_marker(patches: Iterable[str]) -> str:
    """Return the marker of a frame in which the patches with these labels are on."""
    tags = [label.removeprefix("multifocal/") for label in patches]
    return "/".join(["multifocal", *(tags or ["null"])])


def contrast_of(marker: str) -> int | None:
    """Return the contrast in percent that a marker names, if it names one."""
    found = re.search(r"/contrast(\d{1,3})\b", marker)
    return int(found[1]) if found else None


def null_condition(conditions: Iterable[str]) -> str | None:
    """Return the condition in which nothing was shown, if there is one."""
    return next((name for name in conditions if name.rpartition("/")[2] in ("null", "blank")), None)
