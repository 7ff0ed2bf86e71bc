"""The cortex on which contacts are drawn: the participant's own, or else fsaverage."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ....core.channels.surface_files import HEMISPHERES, of_hemisphere, read_surface, scanner_offset_mm
from ....core.errors import InputError

UNKNOWN_SPACE = (
    "No brain is drawn, since the space of the coordinates is not known. State it in brain.space, or give "
    "the participant's own brain.surfaces."
)
# FreeSurfer's transform from fsaverage's space (MNI305) to MNI152.
_TO_MNI152 = np.array([[0.9975, -0.0073, 0.0176], [0.0146, 1.0009, -0.0024], [-0.0130, -0.0093, 0.9971]])
_TO_MNI152_MM = np.array([-0.0429, 1.5496, 1.1840])


@dataclass(frozen=True, eq=False)
class Surface:
    """One hemisphere."""

    points_mm: np.ndarray
    triangles: np.ndarray


@dataclass(frozen=True, eq=False)
class Cortex:
    """The hemispheres that there are, in the space of the electrodes."""

    surfaces: dict[str, Surface]
    """By `lh` and `rh`."""
    description: str
    approximate: bool = False
    """Whether the electrodes were never brought into the space of this brain."""


@lru_cache(maxsize=2)
def load_cortex(space: str, surfaces: str, in_scanner: bool = False) -> Cortex | None:
    """Return the cortex for a space and the setting `brain.surfaces`, or None if the space is not known.

    With `in_scanner`, the participant's surfaces are moved into the space of their MRI.
    """
    if surfaces:
        own = _own_surfaces(surfaces)
        offset_mm = np.array(scanner_offset_mm(surfaces) if in_scanner else (0, 0, 0))
        moved = {side: Surface(each.points_mm + offset_mm, each.triangles) for side, each in own.items()}
        return Cortex(moved, "The participant's own cortex.")
    if not space:
        return None
    halves = {}
    for hemisphere in HEMISPHERES:
        points_mm, triangles = read_surface(_fsaverage_pattern(), hemisphere, "fsaverage")
        halves[hemisphere] = Surface(
            points_mm @ _TO_MNI152.T + _TO_MNI152_MM if space == "mni" else points_mm, triangles
        )
    if space == "acpc":
        text = "The average brain (fsaverage), which ACPC coordinates fit only to a centimetre or two."
        return Cortex(halves, text, approximate=True)
    return Cortex(halves, "The average brain (fsaverage).")


def existing_halves(key: str, pattern: str) -> list[str]:
    """Return the hemispheres that have a file. Often only the implanted one does. With neither, both."""
    found = [each for each in HEMISPHERES if Path(of_hemisphere(key, pattern, each)).exists()]
    return found or list(HEMISPHERES)


def _own_surfaces(pattern: str) -> dict[str, Surface]:
    key = "brain.surfaces"
    if "{hemi}" in pattern or "{side}" in pattern:
        return {each: Surface(*read_surface(pattern, each, key)) for each in existing_halves(key, pattern)}
    # One file, which may hold either hemisphere or both.
    points_mm, triangles = read_surface(pattern, "", key)
    on_right = points_mm[triangles, 0].mean(axis=1) > 0
    if not 0.25 < on_right.mean() < 0.75:
        return {HEMISPHERES[int(on_right.mean() > 0.5)]: Surface(points_mm, triangles)}
    halves = {}
    for hemisphere, own in zip(HEMISPHERES, (~on_right, on_right), strict=True):
        used, renumbered = np.unique(triangles[own], return_inverse=True)
        halves[hemisphere] = Surface(points_mm[used], renumbered.reshape(-1, 3))
    return halves


def _fsaverage_pattern() -> str:
    """Find fsaverage5 in nilearn's folder. Importing nilearn would take seconds."""
    package = find_spec("nilearn")
    if package is None or package.origin is None:
        raise InputError("The average brain comes with nilearn, which is missing. Install vepscope again.")
    return str(Path(package.origin).parent / "datasets" / "data" / "fsaverage5" / "pial_{side}.gii.gz")
