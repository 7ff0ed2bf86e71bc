"""Woolnough's ventral region: the occipital lobe, and the underside of the temporal lobe."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.text.counting import counted
from ...report.chapter import Chapter, Plot, Table
from .positions import add_positions
from .sites import Sites

# As the atlases of FreeSurfer, AAL, Harvard-Oxford and Wang name them.
_INSIDE = re.compile(
    r"occip|cuneus|lingual|calcar|fusi|inferior.?temporal|temporal.?inf|oc.?temp|collat|s_oc_|"
    r"(?<![a-z])(h?v[1-4][abdv]?|vo\d?|lo\d?|ffa|ofa|vwfa)(?![a-z0-9])",
    re.IGNORECASE,
)
_OUTSIDE = re.compile(r"precuneus|parahip|entorhinal", re.IGNORECASE)


def in_ventral_region(positions_mm: np.ndarray, areas: Sequence[str], space: str) -> np.ndarray:
    """Return a mask of the contacts, by their area's name, or else by their place in a standard space."""
    x, y, z = positions_mm.T
    occipital = y < -70 - 0.6 * (z - 25).clip(0)
    beneath = z < np.interp(y, (-70, -50, -20, 20), (0, -8, -22, -35))
    parahippocampal = (y > -45) & (np.abs(x) < 30)
    by_place = (occipital | (beneath & ~parahippocampal)) & bool(space)
    by_name = [bool(_INSIDE.search(area)) and not _OUTSIDE.search(area) for area in areas]
    named = [bool(area) and not area.isdigit() for area in areas]
    return np.where(named, by_name, by_place)


def ventral_region(conditions: list[Sites], q: float) -> Chapter:
    """Return the analyses by position once more, if that region holds some of the electrodes but not all."""
    chapter = Chapter("The ventral region")
    inside = conditions[0].ventral
    if inside.all() or not inside.any():
        return chapter
    add_positions(chapter, [each.only(each.ventral) for each in conditions if each.ventral.any()], q)
    chapter.parts = [
        replace(part, name=f"ventral-{part.name}") if isinstance(part, Plot | Table) else part
        for part in chapter.parts
    ]
    chapter.parts.insert(
        0, f"Only the {counted(int(inside.sum()), 'electrode')} in Woolnough's region, of {len(inside)}."
    )
    chapter.findings = [f"In the ventral region alone: {text}" for text in chapter.findings]
    chapter.not_run = [f"In the ventral region alone. {text}" for text in chapter.not_run]
    chapter.method = (
        "The ventral region (Woolnough et al. 2022) was the occipital lobe and the underside of the temporal "
        "lobe, without the parahippocampal and entorhinal cortex, by each contact's area or else by its "
        "coordinates."
    )
    return chapter
