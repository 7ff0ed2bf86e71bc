"""One participant's occipital cortex, with its retinotopy and what the sensors see of it."""

import zipfile
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from .errors import InputError
from .files import replacing

MODEL_VERSION = 1
AREAS = ("V1", "V2", "V3")


@dataclass(frozen=True)
class SourceModel:
    """One participant's occipital cortex and its lead field, which users know as the operator.

    Arrays are (vertices,) unless said otherwise.
    """

    sensors: tuple[str, ...]
    sensor_type: str
    gain: np.ndarray
    """(sensors, vertices) in SI units per Am, for dipoles along the outward normal."""
    flat_mm: np.ndarray
    """(vertices, 2) on the flattened cortex, where the hemispheres lie side by side."""
    hemisphere: np.ndarray
    """0 left, 1 right."""
    area: np.ndarray
    """1 to 3, and 0 in the margin around them."""
    angle_deg: np.ndarray
    """Anticlockwise from the right horizontal."""
    eccentricity_deg: np.ndarray
    simulated: bool = False

    def save(self, path: Path) -> None:
        """Write the model as a NumPy archive."""
        arrays = {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, format_version=MODEL_VERSION, **arrays)


def read_source_model(path: Path) -> SourceModel:
    """Read a model that `SourceModel.save` wrote."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            if stored["format_version"] > MODEL_VERSION:
                raise InputError(f"{path} comes from a later version. Upgrade vepscope to read it.")
            said = {field.name: stored[field.name] for field in fields(SourceModel)}
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile) as error:
        reason = getattr(error, "strerror", None) or "it is damaged, or another kind of file"
        raise InputError(
            f"sources.operator names {path}, which cannot be read: {reason}. Make it with `vepscope sources "
            "--prepare FILE`."
        ) from None
    sensors, kind, simulated = (said.pop(name).tolist() for name in ("sensors", "sensor_type", "simulated"))
    return SourceModel(tuple(sensors), kind, simulated=simulated, **said)
