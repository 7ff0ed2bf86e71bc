"""Operations on triangle meshes of the cortex.

Throughout, `points` is (vertices, 3) in mm, and `faces` is (faces, 3) of vertex indices.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

_FLATTENING_ROUNDS = 30
_APART_MM = 30.0


def vertex_normals(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Return the (vertices, 3) unit normals, each the area-weighted mean of its faces' normals.

    They point outwards if the faces run anticlockwise when seen from outside, as FreeSurfer's do.
    """
    corners = points[faces]
    normals = np.zeros(points.shape)
    np.add.at(normals, faces, np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, None])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)


def edges_of(faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the edges of a mesh.

    Returns
    -------
    edges : ndarray of int, shape (edges, 2)
        The distinct edges, each with its lower vertex first.
    places : ndarray of int, shape (faces, 3)
        For each corner of each face, the index of the edge that leads to the next corner.
    """
    pairs = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    edges, places = np.unique(pairs, axis=0, return_inverse=True)
    return edges, places.reshape(-1, 3)


def subdivide(n_vertices: int, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split each face into four, with a new vertex on every edge.

    Returns
    -------
    parents : ndarray of int, shape (n_vertices + edges, 2)
        The two old vertices between which each vertex lies. An old vertex is both of its own parents, so
        `values[parents].mean(axis=1)` interpolates any values.
    faces : ndarray of int, shape (4 × faces, 3)
    """
    edges, places = edges_of(faces)
    (a, b, c) = faces.T
    (ab, bc, ca) = (places + n_vertices).T
    split = np.vstack(
        [np.column_stack(face) for face in ((a, ab, ca), (b, bc, ab), (c, ca, bc), (ab, bc, ca))]
    )
    return np.vstack([np.tile(np.arange(n_vertices)[:, None], 2), edges]), split


def surroundings(points: np.ndarray, faces: np.ndarray, seeds: np.ndarray, reach_mm: float) -> np.ndarray:
    """Return a mask of the vertices within `reach_mm` of any seed, by the shortest path along the edges.

    `seeds` is a mask too, and both are (vertices,).
    """
    first, second = edges_of(faces)[0].T
    lengths = np.linalg.norm(points[first] - points[second], axis=1)
    graph = sparse.csr_array((lengths, (first, second)), shape=(len(points),) * 2)
    return np.isfinite(csgraph.dijkstra(graph, False, np.flatnonzero(seeds), limit=reach_mm, min_only=True))


def cut_out(faces: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Extract the faces whose three vertices all lie in the (vertices,) mask `kept`.

    Returns
    -------
    vertices : ndarray of int
        The indices of those faces' vertices in the whole mesh.
    faces : ndarray of int, shape (kept faces, 3)
        The faces, as indices into `vertices`.
    """
    vertices, renumbered = np.unique(faces[kept[faces].all(axis=1)], return_inverse=True)
    return vertices, renumbered.reshape(-1, 3)


def flatten_patch(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Flatten a patch of cortex with as little distortion of lengths as possible.

    A least-squares conformal map is refined by 30 rounds of as-rigid-as-possible parameterisation.

    Returns
    -------
    ndarray, shape (vertices, 2)
        In mm. Disconnected pieces lie side by side.
    """
    first, second = edges_of(faces)[0].T
    graph = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(len(points),) * 2)
    count, labels = csgraph.connected_components(graph, directed=False)
    pieces = [cut_out(faces, labels == piece) for piece in range(count)]
    flat = np.empty((len(points), 2))
    placed = side_by_side([_flatten_piece(points[vertices], own) for vertices, own in pieces])
    flat[np.concatenate([vertices for vertices, _ in pieces])] = placed
    return flat


def side_by_side(flats: list[np.ndarray]) -> np.ndarray:
    """Stack several (vertices, 2) flat patches into one array, with 30 mm between them along x."""
    lefts = np.cumsum([0, *(np.ptp(flat[:, 0]) + _APART_MM for flat in flats)])
    return np.vstack(
        [flat - (flat[:, 0].min() - x, flat[:, 1].mean()) for flat, x in zip(flats, lefts, strict=False)]
    )


def signed_areas(flat: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Return the signed area in mm² of each face of the (vertices, 2) mesh `flat`, as (faces,).

    A face whose sign differs from the others' has folded over.
    """
    (ax, ay), (bx, by) = ((flat[faces[:, corner]] - flat[faces[:, 0]]).T for corner in (1, 2))
    return (ax * by - ay * bx) / 2


def _flatten_piece(points: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """A conformal map first, then rounds that pull each face's Jacobian to the nearest rotation.

    With flat positions as complex numbers, a Jacobian is the pair d/dz and d/dz*: a rotation has |d/dz| = 1
    and d/dz* = 0.
    """
    a, b = (points[faces[:, corner]] - points[faces[:, 0]] for corner in (1, 2))
    base = np.linalg.norm(a, axis=1).clip(1e-9)
    twice_area = np.linalg.norm(np.cross(a, b), axis=1).clip(1e-9)
    corners = np.column_stack([0 * base, base, ((a * b).sum(axis=1) + 1j * twice_area) / base])
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    entries = (1j * opposite / (2 * np.sqrt(twice_area)[:, None])).ravel()
    shear = sparse.csr_array((entries, (np.repeat(np.arange(len(faces)), 3), faces.ravel())))
    turn = shear.conj()
    far = int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())
    pins = np.full(len(points), 1e-9)
    pinned = np.zeros(len(points), complex)
    other = int(np.linalg.norm(points - points[far], axis=1).argmax())
    pins[[far, other]] = 1
    pinned[other] = np.linalg.norm(points[far] - points[other])
    flat = linalg.spsolve((shear.conj().T @ shear + sparse.diags_array(pins)).tocsc(), pinned)
    stiffness = shear.conj().T @ shear + turn.conj().T @ turn + 1e-9 * sparse.eye_array(len(points))
    solve = linalg.splu(stiffness.tocsc()).solve
    for _ in range(_FLATTENING_ROUNDS):
        flat = solve(turn.conj().T @ (np.exp(1j * np.angle(turn @ flat)) * np.sqrt(twice_area)))
    return np.column_stack([np.real(flat), np.imag(flat)])
