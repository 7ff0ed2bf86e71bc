"""Paints a surface with NumPy alone, so that neither the window nor the report needs OpenGL."""

import numpy as np

_LEVELS = 256
_STEPS_PER_MM = 64
_FARTHEST_MM = 1000.0
_BLOCK = 400_000  # candidate pixels at a time


def vertex_normals(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Return unit normals that point outwards, whichever way round the triangles are listed."""
    corners = points[triangles]
    faces = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    faces *= np.sign((faces * (corners[:, 0] - points.mean(axis=0))).sum()) or 1
    normals = np.column_stack(
        [np.bincount(triangles.ravel(), np.repeat(faces[:, axis], 3), len(points)) for axis in range(3)]
    )
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-12)


def paint(
    pixels: np.ndarray,
    nearness_mm: np.ndarray,
    shades: np.ndarray,
    triangles: np.ndarray,
    shape: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the shade and the nearness of the nearest triangle at each pixel, with NaN where there is none.

    The vertices have their `pixels` as (vertices, 2) of column and row, and `shades` from 0 to 1.
    """
    corners = pixels[triangles].astype(np.float32)
    first = np.ceil(corners.min(axis=1)).astype(int)
    spans = (np.floor(corners.max(axis=1)).astype(int) - first + 1).max(axis=1)
    values = np.stack([nearness_mm + _FARTHEST_MM, shades], axis=1)[triangles].astype(np.float32)

    # Nearness and shade share one number, so that taking the largest keeps the nearest triangle's shade.
    nearest = np.zeros(shape[0] * shape[1], np.int64)
    for span in np.unique(spans[spans > 0]).tolist():
        alike = np.flatnonzero(spans == span)
        for block in np.array_split(alike, 1 + len(alike) * span**2 // _BLOCK):
            columns, rows, found = _covered(corners[block], first[block], span, values[block])
            inside = (columns >= 0) & (columns < shape[1]) & (rows >= 0) & (rows < shape[0])
            packed = (found[:, 0] * _STEPS_PER_MM).astype(np.int64) * _LEVELS
            packed += (found[:, 1].clip(0, 1) * (_LEVELS - 1)).astype(np.int64)
            np.maximum.at(nearest, (rows * shape[1] + columns)[inside], packed[inside])

    steps, levels = np.divmod(nearest.reshape(shape), _LEVELS)
    painted = np.where(steps > 0, 1.0, np.nan)
    return painted * levels / (_LEVELS - 1), painted * (steps / _STEPS_PER_MM - _FARTHEST_MM)


def _covered(
    corners: np.ndarray, first: np.ndarray, span: int, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the column, the row and the interpolated values of each pixel that lies in a triangle."""
    across, down = np.indices((span, span)).reshape(2, -1)
    x = (first[:, :1] - corners[:, 0, :1]).astype(np.float32) + across.astype(np.float32)
    y = (first[:, 1:] - corners[:, 0, 1:]).astype(np.float32) + down.astype(np.float32)
    (x1, y1), (x2, y2) = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)[..., None]
    area = x1 * y2 - x2 * y1
    area[area == 0] = np.nan
    second = (x * y2 - x2 * y) / area
    third = (x1 * y - x * y1) / area
    triangle, pixel = np.nonzero((second >= -1e-4) & (third >= -1e-4) & (second + third <= 1 + 1e-4))

    own = values[triangle]
    found = own[:, 0] + second[triangle, pixel, None] * (own[:, 1] - own[:, 0])
    found += third[triangle, pixel, None] * (own[:, 2] - own[:, 0])
    return first[triangle, 0] + across[pixel], first[triangle, 1] + down[pixel], found
