"""What a layout's channels are drawn on: the cortex if their space is known, or the head."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from ....core.channels.layout import Layout
from ....core.settings.schema import BrainSettings
from ....core.text.counting import counted
from .areas import contact_areas
from .cortex import UNKNOWN_SPACE, Cortex, load_cortex
from .head import Head, heads
from .scene import Panel
from .views import brain_panels

_FARTHEST_MM = 15.0  # from the cortex, for a typical contact


@dataclass(frozen=True, eq=False)
class Backdrop:
    """The panels, which are none if nothing can be drawn."""

    panels: tuple[Panel, ...]
    heads: tuple[Head, ...]
    """Those of the panels that have topographies."""
    caption: str
    """What is shown, or why nothing is."""
    lacks: Literal["", "electrodes", "space", "fit"] = ""
    """Why nothing is: no coordinates, no space for them, or a space that they do not fit."""


@lru_cache(maxsize=4)
def backdrop(layout: Layout, brain: BrainSettings) -> Backdrop:
    """Return a layout's backdrop. The first call takes about a second."""
    contacts = layout.placed_contacts
    if not contacts.any():
        if not (found := heads(layout)):
            return Backdrop((), (), "No positions are known. Give channels.electrodes.", "electrodes")
        panels = tuple(head.panel for head in found)
        return Backdrop(panels, tuple(found), "Seen from above, with the nose up.")
    in_depth = np.zeros(len(contacts), bool)
    for group in layout.groups:
        in_depth[group.members] = group.kind == "depth"
    in_depth |= [channel.kind in ("seeg", "dbs") for channel in layout.channels]
    positions_mm = np.where(contacts[:, None], layout.positions_mm, np.nan)
    return on_cortex(load_cortex(layout.space, brain.surfaces, layout.in_scanner), positions_mm, in_depth)


def on_cortex(cortex: Cortex | None, positions_mm: np.ndarray, in_depth: np.ndarray) -> Backdrop:
    """Return the views of contacts on a cortex, unless they lie so far from it that their space is wrong."""
    if cortex is None:
        return Backdrop((), (), UNKNOWN_SPACE, "space")
    placed = np.isfinite(positions_mm[:, 0])
    if (distance_mm := _typical_distance_mm(cortex, positions_mm[placed])) > _FARTHEST_MM:
        text = (
            f"No brain is drawn, since a typical contact lies {distance_mm:.0f} mm from the cortex. Check "
            "brain.space, brain.surfaces and channels.coordinates."
        )
        return Backdrop((), (), text, "fit")
    caption = cortex.description
    if not placed.all():
        caption += f" Not shown, for want of coordinates: {counted(int((~placed).sum()), 'channel')}."
    return Backdrop(tuple(brain_panels(cortex, positions_mm, in_depth)), (), caption)


def check_brain_files(layout: Layout, brain: BrainSettings) -> None:
    """Raise InputError if the user's surfaces or atlas cannot be used."""
    if brain.surfaces:
        load_cortex(layout.space, brain.surfaces, layout.in_scanner)
    contact_areas(layout, brain)


def _typical_distance_mm(cortex: Cortex, positions_mm: np.ndarray) -> float:
    points_mm = np.vstack([surface.points_mm for surface in cortex.surfaces.values()])
    return float(np.median(np.asarray(KDTree(points_mm).query(positions_mm)[0])))
