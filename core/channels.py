"""Which of an amplifier's channels are analysed, and how their values become SI units."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .electrodes import read_positions
from .errors import InputError, suggest
from .settings import Settings
from .streams import StreamHeader

_BRAIN_TYPES = {"eeg": "eeg", "ecog": "ecog", "ieeg": "ecog", "seeg": "seeg", "dbs": "dbs"}
_BRAIN_TYPES |= {"mag": "mag", "megmag": "mag", "grad": "grad", "meggradplanar": "grad"}
_OTHER_TYPES = {"photodiode", "pd", "trigger", "trig", "trg", "stim", "status", "marker", "markers", "misc"}
_OTHER_TYPES |= {"aux", "eog", "ecg", "ekg", "emg", "acc", "gyro", "ppg", "resp", "audio", "counter"}

# MNE-LSL gives the power of ten in place of a unit.
_UNITS = {
    1.0: ("v", "volt", "volts", "t", "tesla", "t/m", "0"),
    1e-3: ("mv", "millivolt", "millivolts", "-3"),
    1e-6: ("uv", "µv", "μv", "microvolt", "microvolts", "-6"),
    1e-9: ("nv", "nanovolt", "nanovolts", "-9"),
    1e-13: ("ft/cm",),
    1e-15: ("ft", "femtotesla", "-15"),
}
_SCALES = {unit: scale for scale, units in _UNITS.items() for unit in units}
_DISPLAY = {"mag": ("fT", 1e15), "grad": ("fT/cm", 1e13)}


@dataclass(frozen=True)
class Channel:
    name: str
    column: int
    """Its place in the amplifier's samples."""
    kind: str
    """MNE's channel type."""
    scale: float
    """SI units per recorded unit."""
    bad: bool
    position_mm: tuple[float, float, float] | None

    @property
    def is_voltage(self) -> bool:
        return self.kind not in _DISPLAY

    @property
    def display_unit(self) -> tuple[str, float]:
        """The unit that people read it in, and how many of those make an SI unit."""
        return _DISPLAY.get(self.kind, ("µV", 1e6))


@dataclass(frozen=True)
class Layout:
    """The analysed channels of one amplifier."""

    channels: tuple[Channel, ...]
    rate_hz: float
    warnings: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def good(self) -> np.ndarray:
        return np.array([not channel.bad for channel in self.channels])

    @property
    def voltage(self) -> np.ndarray:
        return np.array([channel.is_voltage for channel in self.channels])


def find_column(header: StreamHeader, name: str, key: str) -> int:
    """Return the place of the channel that the setting `key` names."""
    labels = [channel.label for channel in header.channels]
    if name not in labels:
        raise InputError(f"{key} names {name!r}, which is no channel of {header.name!r}. {suggest(name, labels)}")
    return labels.index(name)


def make_layout(header: StreamHeader, settings: Settings) -> Layout:
    """Apply the settings to an amplifier's channels, refusing any that cannot work with it."""
    wanted = settings.channels
    if header.rate_hz < 2.2 * settings.phase.high_hz:
        raise InputError(
            f"{header} is too slow for phase.high_hz = {settings.phase.high_hz:g}. Lower that setting, "
            "or name another stream with --set streams.amplifier=NAME."
        )
    bad = {find_column(header, name, "channels.bad") for name in wanted.bad}
    left_out = {find_column(header, name, "channels.ignore") for name in wanted.ignore}
    timing = {"photodiode.channel": settings.photodiode.channel, "trigger.channel": settings.trigger.channel}
    left_out |= {find_column(header, name, key) for key, name in timing.items() if name}
    positions = read_positions(Path(wanted.electrodes)) if wanted.electrodes else {}

    channels, unknown_units = [], set()
    for column, described in enumerate(header.channels):
        if column in left_out or described.type.lower() in _OTHER_TYPES:
            continue
        kind = _BRAIN_TYPES.get(described.type.lower()) or _BRAIN_TYPES.get(header.type.lower(), "eeg")
        unit = (wanted.unit if wanted.unit and kind not in _DISPLAY else described.unit).lower()
        if unit not in _SCALES:
            unknown_units.add(described.unit)
        scale = _SCALES.get(unit, 1.0 if kind in _DISPLAY else 1e-6) * described.scaling_factor
        position = positions.get(described.label.casefold())
        channels.append(Channel(described.label, column, kind, scale, column in bad, position))

    if all(channel.bad for channel in channels):
        raise InputError(
            f"{header.name!r} has no good brain channel left. Shorten channels.bad or channels.ignore, "
            "or name another stream with --set streams.amplifier=NAME."
        )
    if settings.reference.kind == "average" and sum(c.is_voltage and not c.bad for c in channels) < 2:
        raise InputError("An average reference needs two good electrodes. Use --set reference.kind=recorded.")
    if positions and not any(channel.position_mm for channel in channels):
        raise InputError(
            f"No name in {wanted.electrodes} is a channel of {header.name!r} ({channels[0].name}, ...). "
            "Correct the names, or clear channels.electrodes."
        )
    warnings = []
    if unknown_units:
        declared = ", ".join(sorted(repr(unit) for unit in unknown_units if unit)) or "none"
        warnings.append(f"Unknown unit ({declared}): microvolts assumed. Set channels.unit if that is wrong.")
    return Layout(tuple(channels), header.rate_hz, tuple(warnings))
