"""Surfaces, per-vertex values and labels, as FreeSurfer and GIFTI files."""

import importlib
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, reading

HEMISPHERES = ("lh", "rh")
_IN_SCANNER = 1  # GIFTI's code for that space


def of_hemisphere(key: str, pattern: str, hemisphere: str) -> str:
    """Return one hemisphere's file. `{side}` serves files that say left and right."""
    if "{hemi}" not in pattern and "{side}" not in pattern:
        raise InputError(f"{key} must name a file of each hemisphere. Write {{hemi}} for lh and rh in it.")
    return pattern.replace("{hemi}", hemisphere).replace("{side}", "left" if hemisphere == "lh" else "right")


def read_surface(
    pattern: str, hemisphere: str, key: str = "sources.surfaces"
) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices in millimetres, and the triangles. `key` is the setting that names the files."""
    nibabel = load_nibabel()
    path = of_hemisphere(key, pattern, hemisphere) if hemisphere else pattern
    with reading(key, path):
        gifti = path.endswith((".gii", ".gii.gz"))
        points, faces = (
            nibabel.load(path).agg_data(("pointset", "triangle"))
            if gifti
            else nibabel.freesurfer.read_geometry(path)
        )
        if not 30 < np.ptp(points, axis=0).max() < 300:
            raise InputError(f"{path} is not the size of a hemisphere. Give its surface in millimetres.")
        return np.asarray(points, float), np.asarray(faces, int)


@lru_cache(maxsize=4)
def scanner_offset_mm(pattern: str) -> tuple[float, float, float]:
    """Return what takes `brain.surfaces` into the scanner's space, which FreeSurfer calls c_ras.

    It is 0 for surfaces that are in that space already, or do not say.
    """
    nibabel = load_nibabel()
    sided = "{hemi}" in pattern or "{side}" in pattern
    paths = [of_hemisphere("brain.surfaces", pattern, each) for each in HEMISPHERES] if sided else [pattern]
    path = next((each for each in paths if Path(each).exists()), paths[0])
    with reading("brain.surfaces", path), warnings.catch_warnings(action="ignore"):
        if path.endswith((".gii", ".gii.gz")):
            (points,) = nibabel.load(path).get_arrays_from_intent("pointset")
            moved = points.coordsys and points.coordsys.dataspace == _IN_SCANNER
            offset = [0 if moved else points.meta.get(f"VolGeomC_{axis}", 0) for axis in "RAS"]
        else:
            offset = nibabel.freesurfer.read_geometry(path, read_metadata=True)[2].get("cras", (0, 0, 0))
        right, front, top = map(float, offset)
    return right, front, top


def read_values(key: str, pattern: str, hemisphere: str, n_vertices: int) -> np.ndarray:
    """Return (vertices, frames).

    A map on fsaverage fits its coarser versions, which are its first vertices.
    """
    nibabel = load_nibabel()
    path = of_hemisphere(f"sources.{key}", pattern, hemisphere)
    with reading(f"sources.{key}", path):
        if path.endswith((".gii", ".gii.gz")):
            values = np.column_stack([array.data for array in nibabel.load(path).darrays])
        else:
            with nibabel.openers.ImageOpener(path) as file:
                values = nibabel.MGHImage.from_bytes(file.read()).get_fdata()
            values = values.reshape(int(np.prod(values.shape[:3])), -1, order="F")
    icosahedra = [10 * 4**level + 2 for level in range(4, 8)]
    if len(values) != n_vertices and not (
        len(values) > n_vertices in icosahedra and len(values) in icosahedra
    ):
        raise InputError(
            f"{path} has {len(values):,} vertices, but the {hemisphere} surface has {n_vertices:,}. Give "
            "maps that were made on this surface."
        )
    return np.nan_to_num(values[:n_vertices].astype(float))


def read_label(pattern: str, hemisphere: str, n_vertices: int) -> np.ndarray:
    """Return a mask of the vertices."""
    nibabel = load_nibabel()
    path = of_hemisphere("sources.patch", pattern, hemisphere)
    with reading("sources.patch", path):
        vertices = np.atleast_1d(nibabel.freesurfer.read_label(path))
    if len(vertices) < 100 or vertices.max() >= n_vertices:
        raise InputError(
            f"{path} is too small, or belongs to another surface. Draw it on this one, around V1 to V3."
        )
    return np.isin(np.arange(n_vertices), vertices)


def load_nibabel() -> Any:
    """Return nibabel, which is slow to import and seldom needed."""
    return importlib.import_module("nibabel")
