"""Where EEG and MEG sensors lie when the head is seen from above, with the nose up."""

from functools import cache, lru_cache

import numpy as np

from ....core.channels.electrodes import fit_sphere
from ....core.channels.layout import Layout

_HEAD_CENTRE_MM = (0, 15, 40)
_HELMETS = ("Vectorview-all", "CTF275", "CTF151", "magnesWH3600", "Neuromag_122", "KIT-157", "KIT-AD")
_FEWEST_FOR_A_SPHERE = 30


@lru_cache(maxsize=4)
def sensor_points(layout: Layout) -> np.ndarray:
    """Return (channels, 2), on a head whose rim is the unit circle. NaN for contacts, and where unknown."""
    positions_mm = layout.positions_mm
    points = np.full((len(positions_mm), 2), np.nan)
    points[layout.on_scalp] = _from_above(positions_mm[layout.on_scalp] - _HEAD_CENTRE_MM)
    meg = np.array([channel.kind in ("mag", "grad") for channel in layout.channels])
    placed = meg & np.isfinite(positions_mm[:, 0])
    if placed.sum() >= _FEWEST_FOR_A_SPHERE:  # a helmet's coordinates may be its own, and not the head's
        points[placed] = _from_above(positions_mm[placed] - fit_sphere(positions_mm[placed])[0])
        points[placed] /= np.linalg.norm(points[placed], axis=1).max() / 0.95
    elif placed.any():
        points[placed] = _from_above(positions_mm[placed] - _HEAD_CENTRE_MM)
    elif meg.any():
        keys = [_key(name) for name, is_meg in zip(layout.names, meg, strict=True) if is_meg]
        helmet = max(map(_helmet, _HELMETS), key=lambda known: len(known.keys() & keys))
        if len(helmet.keys() & keys) > 0.8 * len(keys):
            points[meg] = [helmet.get(key, (np.nan, np.nan)) for key in keys]
    return points


def _from_above(from_centre: np.ndarray) -> np.ndarray:
    """Return the azimuthal equidistant projection."""
    x, y, z = from_centre.T
    radii = np.arctan2(np.hypot(x, y), z) / (0.6 * np.pi)
    angles = np.arctan2(y, x)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def _key(name: str) -> str:
    return name.partition("-")[0].replace(" ", "").upper()


@cache
def _helmet(name: str) -> dict[str, np.ndarray]:
    """Return the places in one of MNE's layouts, for streams that carry names but no positions."""
    import mne

    layout = mne.channels.read_layout(name)
    points = layout.pos[:, :2].copy()
    if name == "Vectorview-all":  # which draws the three sensors of one place beside each other
        points = np.repeat(points.reshape(-1, 3, 2).mean(axis=1), 3, axis=0)
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    points /= np.abs(points).max(axis=0)
    points /= np.linalg.norm(points, axis=1).max() / 0.95
    return dict(zip(map(_key, layout.names), points, strict=True))
