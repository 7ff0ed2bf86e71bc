"""The area of the brain in which each contact lies, from the user's table or from an atlas."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ....core.channels.layout import Layout
from ....core.channels.surface_files import load_nibabel, of_hemisphere
from ....core.errors import InputError, reading
from ....core.settings.schema import BrainSettings
from ....core.text.typed_tables import parse_number, read_rows
from .cortex import existing_halves, load_cortex

_KEY = "brain.atlas"
_FROM_SURFACE_MM = 10.0
_FROM_VOXEL_MM = 5.0
_NO_AREA = re.compile(r"unknown|\?\?\?|background|medial.?wall", re.IGNORECASE)
_WHITE_MATTER = re.compile(r"white.?matter", re.IGNORECASE)
_FSAVERAGE_VERTICES = (10_242, 40_962, 163_842)  # the coarser are the first vertices of the finer


@lru_cache(maxsize=4)
def contact_areas(layout: Layout, brain: BrainSettings) -> tuple[str, ...]:
    """Return each channel's area, or nothing for it. An `area` column overrules the atlas."""
    areas = np.array([channel.area for channel in layout.channels], object)
    unnamed = layout.placed_contacts & (areas == "")
    if brain.atlas and unnamed.any():
        positions_mm = layout.positions_mm[unnamed]
        if brain.atlas.endswith(".annot"):
            areas[unnamed] = _on_surface(positions_mm, layout, brain)
        else:
            areas[unnamed] = _in_volume(positions_mm, layout.in_scanner, brain)
    return tuple(areas.tolist())


def _on_surface(positions_mm: np.ndarray, layout: Layout, brain: BrainSettings) -> list[str]:
    cortex = load_cortex(layout.space, brain.surfaces, layout.in_scanner)
    if cortex is None or cortex.approximate:
        raise InputError(
            f"{_KEY} labels a surface, but the contacts are in the space of none. Give brain.surfaces, or "
            "coordinates whose brain.space is mni or fsaverage."
        )
    points_mm = []
    names: list[str] = []
    for hemisphere in (each for each in existing_halves(_KEY, brain.atlas) if each in cortex.surfaces):
        path = of_hemisphere(_KEY, brain.atlas, hemisphere)
        with reading(_KEY, path):
            labels, _, known = load_nibabel().freesurfer.read_annot(path)
        own_mm = cortex.surfaces[hemisphere].points_mm
        if len(labels) != len(own_mm) and (brain.surfaces or len(labels) not in _FSAVERAGE_VERTICES):
            raise InputError(
                f"{path} has {len(labels):,} vertices, but the surface has {len(own_mm):,}. Give an atlas "
                "of that surface, or its own brain.surfaces."
            )
        points_mm.append(own_mm)
        names += [known[label].decode() if label >= 0 else "" for label in labels[: len(own_mm)].tolist()]
    if not points_mm:
        raise InputError(f"{_KEY} and brain.surfaces have no hemisphere in common. Give both of one side.")
    return _nearest(positions_mm, np.vstack(points_mm), names, _FROM_SURFACE_MM)


def _in_volume(positions_mm: np.ndarray, in_scanner: bool, brain: BrainSettings) -> list[str]:
    nibabel = load_nibabel()
    with reading(_KEY, brain.atlas):
        image = nibabel.load(brain.atlas)
        labels = np.squeeze(np.asanyarray(image.dataobj))
    if labels.ndim != 3 or (labels != np.round(labels)).any():
        raise InputError(f"{brain.atlas} holds no whole number for each voxel. Give an atlas of labels.")
    freesurfer = isinstance(image, nibabel.MGHImage)
    on_surfaces = freesurfer and brain.surfaces and not in_scanner  # whose origin is not the scanner's
    to_mm = image.header.get_vox2ras_tkr() if on_surfaces else image.affine
    known = _label_names(Path(brain.atlas), freesurfer)

    reach = np.ceil(_FROM_VOXEL_MM / np.linalg.norm(to_mm[:3, :3], axis=0)).astype(int)
    around = np.indices(2 * reach + 1).reshape(3, -1).T - reach
    areas = []
    for position_mm in positions_mm:
        voxels = np.round(np.linalg.solve(to_mm, [*position_mm, 1])[:3]).astype(int) + around
        voxels = voxels[((voxels >= 0) & (voxels < labels.shape)).all(axis=1)]
        names = [known.get(n, str(n)) if n else "" for n in labels[tuple(voxels.T)].astype(int).tolist()]
        grey = ["" if _WHITE_MATTER.search(name) else name for name in names]
        points_mm = voxels @ to_mm[:3, :3].T + to_mm[:3, 3]
        found = [_nearest(position_mm[None], points_mm, each, _FROM_VOXEL_MM)[0] for each in (grey, names)]
        areas.append(found[0] or found[1])
    return areas


def _label_names(volume: Path, freesurfer: bool) -> dict[int, str]:
    """Return the names in the table beside a volume, as BIDS has it, or else FreeSurfer's own."""
    table = volume.with_name(re.sub(r"\.(nii(\.gz)?|mg[hz])$", "", volume.name) + ".tsv")
    if table.is_file():
        rows = read_rows(table, ("index", "name"))
        return {round(parse_number(row["index"], row.place)): row["name"] for row in rows}
    if not freesurfer:
        return {}
    import mne

    numbers: Any = mne.read_freesurfer_lut()[0]
    return {int(number): str(name) for name, number in numbers.items()}


def _nearest(
    positions_mm: np.ndarray, points_mm: np.ndarray, names: list[str], within_mm: float
) -> list[str]:
    real = {name for name in set(names) if name and not _NO_AREA.search(name)}
    named = [at for at, name in enumerate(names) if name in real]
    if not named:
        return [""] * len(positions_mm)
    distances_mm, nearest = map(np.atleast_1d, KDTree(points_mm[named]).query(positions_mm))
    return [
        names[named[at]] if near else "" for at, near in zip(nearest, distances_mm <= within_mm, strict=True)
    ]
