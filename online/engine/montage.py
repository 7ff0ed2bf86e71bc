"""Turns the recorded channels into the referenced ones."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...core.channels.groups import Group
from ...core.channels.layout import Channel, Layout
from ...core.errors import InputError
from ...core.settings.schema import Reference
from ...methods.signal import reference

_STENCILS = {
    "csd": reference.grid_csd,
    "bipolar": reference.bipolar,
    "laplacian": reference.five_point_laplacian,
}
_NEEDS = {
    "csd": "three contacts in a row, or a cap of at least 8 electrodes",
    "bipolar": "two contacts in a row",
    "laplacian": "a grid of at least 3 by 3, or a cap of at least 8 electrodes",
}
_FEWEST_FOR_SPLINE = 8


@dataclass(frozen=True)
class Montage:
    """A reference, as the way from the recorded channels to the analysed ones."""

    kind: Reference
    recorded: Layout
    derived: Layout
    matrix: sparse.csr_array | None
    """(derived, recorded). None where the two are the same channels."""

    def apply(self, signals: np.ndarray, alive: np.ndarray) -> np.ndarray:
        """Reference (channels, samples). What is dead in this trial, or rests on something dead, is zero."""
        signals = signals if alive.all() else np.where(alive[:, None], signals, np.float32(0))
        if self.kind == "average":
            return reference.average_reference(signals, self.recorded.voltage & alive, self.recorded.good)
        if self.matrix is None:
            return signals
        derived = np.asarray(self.matrix @ signals)
        if not alive.all():
            derived[~self.intact(alive)] = 0
        return derived

    def intact(self, alive: np.ndarray) -> np.ndarray:
        """Return a mask of the derived channels that rest only on recorded ones that are `alive`."""
        if self.matrix is None:
            return alive
        return np.ones(len(self.derived.channels), bool) if alive.all() else abs(self.matrix) @ ~alive == 0

    def subtracted(self, signals: np.ndarray, alive: np.ndarray) -> np.ndarray | None:
        """Return what the average reference takes from every electrode, as (1, samples), or else None."""
        if self.kind != "average":
            return None
        members = self.recorded.voltage & self.recorded.good & alive
        return signals[members].sum(axis=0, keepdims=True) / np.float32(max(1, members.sum()))


def make_montage(layout: Layout, kind: Reference) -> Montage:
    """Return the montage of a reference. Raises InputError if the layout cannot have it."""
    if kind == "average" and (layout.voltage & layout.good).sum() < 2:
        raise InputError("An average reference needs two good electrodes. Use --set reference.kind=recorded.")
    if kind in ("recorded", "average"):
        return Montage(kind, layout, layout, None)

    channels: list[Channel] = []
    rows: list[reference.Weights] = []
    groups = []
    warnings = list(layout.warnings)
    for group in layout.groups:
        cells: list[list[int | None]] = [[None] * len(row) for row in group.cells]
        for (row, column), channel, weights in _derive(layout, group, kind):
            cells[row][column] = len(channels)
            channels.append(channel)
            rows.append(weights)
        if (derived := replace(group, cells=tuple(map(tuple, cells)))).members:
            groups.append(derived)
            if group.guessed:
                shape = f"{len(cells)}x{len(cells[0])}"
                warnings.append(
                    f"{group.name} is taken to be a grid of {shape}. State its shape in channels.groups."
                )
    if all(channel.bad or channel.kind in ("mag", "grad") for channel in channels):
        found = ", ".join(f"{group.name} ({group.kind})" for group in layout.groups[:8])
        raise InputError(
            f"The {kind} reference needs {_NEEDS[kind]}, but the channels are grouped as {found}. Give "
            "channels.electrodes or channels.groups, or use another reference.kind."
        )
    matrix = np.zeros((len(rows), len(layout.channels)), np.float32)
    for row, weights in zip(matrix, rows, strict=True):
        row[list(weights)] = list(weights.values())
    derived_layout = Layout(
        tuple(channels),
        tuple(groups),
        layout.rate_hz,
        tuple(warnings),
        space=layout.space,
        in_scanner=layout.in_scanner,
    )
    return Montage(kind, layout, derived_layout, sparse.csr_array(matrix))


def _derive(
    layout: Layout, group: Group, kind: str
) -> list[tuple[tuple[int, int], Channel, reference.Weights]]:
    channels = layout.channels
    lattice = np.array([[-1 if cell is None else cell for cell in row] for row in group.cells])
    usable = np.array([channel.status != "bad" for channel in channels])
    if group.kind == "loose":  # MEG sensors need no reference
        places = [(place, int(index)) for place, index in np.ndenumerate(lattice) if index >= 0]
        return [
            (place, channels[index], {index: 1.0})
            for place, index in places
            if not channels[index].is_voltage
        ]
    if group.kind == "scalp":
        members = [index for index in group.members if usable[index]]
        if kind == "bipolar" or len(members) < _FEWEST_FOR_SPLINE:
            return []
        matrix = reference.spline_csd(np.array([channels[index].position_mm for index in members]))
        matrix *= 1 if kind == "csd" else -1
        return [
            (
                (0, group.members.index(index)),
                replace(channels[index], kind="csd"),
                dict(zip(members, row, strict=True)),
            )
            for index, row in zip(members, matrix.tolist(), strict=True)
        ]
    derived = []
    for place, weights in _STENCILS[kind](lattice, usable):
        first, second, *_ = (channels[index] for index in weights)
        derived.append((place, _between(first, second) if kind == "bipolar" else first, weights))
    return derived


def _between(first: Channel, second: Channel) -> Channel:
    position = first.position_mm or second.position_mm
    if first.position_mm and second.position_mm:
        x, y, z = np.mean([first.position_mm, second.position_mm], axis=0).tolist()
        position = (x, y, z)
    status = first.status if first.bad else second.status
    return replace(first, name=f"{first.name}-{second.name}", position_mm=position, status=status)
