"""Which of an amplifier's channels are analysed, and how their values become SI units."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from ..errors import InputError
from ..settings.schema import ChannelSettings, Settings
from ..streams import ChannelHeader, StreamHeader
from ..text.counting import some
from ..wiring import Wiring, find_column
from .coordinates import SCANNER, Position
from .electrodes import (
    BRAIN_TYPES,
    Electrode,
    cap_positions,
    fit_sphere,
    name_key,
    read_channel_table,
    read_electrodes,
)
from .groups import Contact, Group, infer_groups
from .roles import EOG, Role, find_roles, is_cap_name, is_other_type
from .surface_files import scanner_offset_mm

RATES_HZ = (50, 100_000)
_FOREHEAD = ("fp1", "fpz", "fp2", "af7", "af3", "afz", "af4", "af8")
_EPILEPTIC = re.compile(r"spik|epilep|ictal|seizure|\bsoz\b", re.IGNORECASE)

# MNE-LSL gives the power of ten in place of a unit, and mne-realtime the first FIFF name with the unit's
# number.
_UNITS = {
    1.0: (
        "v",
        "volt",
        "volts",
        "t",
        "tesla",
        "t/m",
        "0",
        "fiffb_isotrak",
        "fiffb_continuous_data",
        "fiffb_mri_set",
    ),
    1e-3: ("mv", "millivolt", "millivolts", "-3"),
    1e-6: ("uv", "µv", "μv", "microvolt", "microvolts", "-6"),
    1e-9: ("nv", "nanovolt", "nanovolts", "-9"),
    1e-13: ("ft/cm",),
    1e-15: ("ft", "femtotesla", "-15"),
}
_SCALES = {unit: scale for scale, units in _UNITS.items() for unit in units}
_STEPPED_UNIT = re.compile(r"(\d*\.?\d+)(?:/([1-9]\d*))? ?\*? ?([^\W\d]+)")  # such as `0.25 uV` and `1/4 uV`
_DISPLAY = {"mag": ("fT", 1e15), "grad": ("fT/cm", 1e13), "csd": ("µV/cm²", 1e2)}


@dataclass(frozen=True)
class Channel:
    """One analysed channel."""

    name: str
    column: int
    """Its place in the amplifier's samples."""
    kind: str
    """MNE's channel type."""
    scale: float
    """SI units per recorded unit."""
    status: Literal["good", "bad", "epileptic"]
    position_mm: Position | None
    contact: str
    """The recorded channel that it is, or is derived from."""
    area: str = ""
    """The area of the brain that the user's table gives it."""
    group: str = ""
    """Likewise, its grid or lead."""

    @property
    def bad(self) -> bool:
        """Whether it is marked bad or epileptic."""
        return self.status != "good"

    @property
    def is_voltage(self) -> bool:
        """Whether it measures a potential, as opposed to a magnetic field or a current density."""
        return self.kind not in _DISPLAY

    @property
    def display_unit(self) -> tuple[str, float]:
        """The unit that people read it in, and how many of those make an SI unit."""
        return _DISPLAY.get(self.kind, ("µV", 1e6))


@dataclass(frozen=True)
class EyeChannel:
    """A channel on which blinks show: an EOG, or a scalp electrode on the forehead."""

    name: str
    column: int
    scale: float


@dataclass(frozen=True)
class Layout:
    """The analysed channels of one amplifier."""

    channels: tuple[Channel, ...]
    groups: tuple[Group, ...]
    rate_hz: float
    warnings: tuple[str, ...]
    eyes: tuple[EyeChannel, ...] = ()
    others: tuple[tuple[str, Role], ...] = ()
    """The channels that are recorded but not analysed, by name."""
    space: str = ""
    """That of the positions: `mni`, `fsaverage`, `acpc`, or empty if it is not known."""
    in_scanner: bool = False
    """Whether the positions are those of the participant's MRI, and not of FreeSurfer's surfaces."""

    @property
    def names(self) -> list[str]:
        """The channels' names."""
        return [channel.name for channel in self.channels]

    @property
    def others_by_kind(self) -> dict[str, list[str]]:
        """The names of the channels that are not analysed, by what they record."""
        by_kind: dict[str, list[str]] = {}
        for name, role in self.others:
            by_kind.setdefault(role.kind, []).append(name)
        return by_kind

    @property
    def eog(self) -> list[int]:
        """The places among `eyes` of the channels that are not analysed as brain."""
        names = self.names
        return [at for at, eye in enumerate(self.eyes) if eye.name not in names]

    @property
    def implanted(self) -> bool:
        """Whether any channel is intracranial, by its type or by belonging to a grid or a lead."""
        typed = any(channel.kind in ("ecog", "seeg", "dbs") for channel in self.channels)
        return typed or any(group.kind in ("grid", "strip", "depth") for group in self.groups)

    @property
    def on_scalp(self) -> np.ndarray:
        """A mask of the electrodes of a cap."""
        members = [index for group in self.groups if group.kind == "scalp" for index in group.members]
        return np.isin(np.arange(len(self.channels)), members)

    @property
    def positions_mm(self) -> np.ndarray:
        """The positions as (channels, 3), with NaN where there is none."""
        return np.array([channel.position_mm or (np.nan,) * 3 for channel in self.channels])

    @property
    def placed_contacts(self) -> np.ndarray:
        """A mask of the electrodes that have coordinates, and are not on the scalp."""
        return self.voltage & ~self.on_scalp & np.isfinite(self.positions_mm[:, 0])

    @property
    def good(self) -> np.ndarray:
        """A mask of the channels that are neither bad nor epileptic."""
        return self._good.copy()

    @property
    def voltage(self) -> np.ndarray:
        """A mask of the channels that measure a potential."""
        return self._voltage.copy()

    @cached_property
    def _good(self) -> np.ndarray:
        return np.array([not channel.bad for channel in self.channels])

    @cached_property
    def _voltage(self) -> np.ndarray:
        return np.array([channel.is_voltage for channel in self.channels])


def make_layout(wiring: Wiring, settings: Settings) -> Layout:
    """Apply the settings to an amplifier's channels, refusing any that cannot work with it."""
    header = wiring.amplifier
    wanted = settings.channels
    if not RATES_HZ[0] <= header.rate_hz <= RATES_HZ[1]:
        raise InputError(
            f"{header} lies outside the {RATES_HZ[0]} to {RATES_HZ[1]:,} Hz that can be analysed. Resample "
            "it, or name another stream with --set streams.amplifier=NAME."
        )
    if settings.phase.enabled and header.rate_hz < 2.2 * settings.phase.high_hz:
        raise InputError(
            f"{header} is too slow for phase.high_hz = {settings.phase.high_hz:g}. Lower that setting, "
            "or name another stream with --set streams.amplifier=NAME."
        )
    bad, epileptic, good, ignored = (
        {find_column(header, name, f"channels.{key}") for name in getattr(wanted, key)}
        for key in ("bad", "epileptic", "good", "ignore")
    )
    warnings: list[str] = []
    electrodes = _described(header, wanted, warnings)
    roles = _roles(wiring, electrodes, wanted) | dict.fromkeys(ignored, Role("ignored"))
    if len(roles) == len(electrodes) and wiring.light == header and not ignored:
        del roles[wiring.light_column]
        warnings.append("There is no channel but the photodiode, so the photodiode itself is averaged.")
    columns = [column for column in range(len(electrodes)) if column not in roles]

    channels = []
    unknown_units = set()
    for column in columns:
        described = header.channels[column]
        electrode = electrodes[column]
        kind = BRAIN_TYPES.get(electrode.type) or BRAIN_TYPES.get(header.type.lower(), "eeg")
        scale, known = channel_scale(described, electrode.unit, kind, wanted)
        if not known:
            unknown_units.add(electrode.unit)
        marked = electrode.status == "bad" and column not in good
        spiking = column in epileptic or (marked and bool(_EPILEPTIC.search(electrode.remark)))
        status = "bad" if column in bad else "epileptic" if spiking else "bad" if marked else "good"
        name = described.label
        channels.append(
            Channel(
                name,
                column,
                kind,
                scale,
                status,
                electrode.position_mm,
                name,
                electrode.area,
                electrode.group,
            )
        )
    if all(channel.bad for channel in channels):
        raise InputError(
            f"{header.name!r} has no good brain channel left. Shorten channels.bad or channels.ignore, "
            "name channels in channels.brain, or name another stream with --set streams.amplifier=NAME."
        )
    if unknown_units:
        declared = ", ".join(sorted(repr(unit) for unit in unknown_units if unit)) or "none"
        warnings.append(f"Unknown unit ({declared}): microvolts assumed. Set channels.unit if that is wrong.")
    if not wanted.scale and _has_unknown_step(header, header.channels[channels[0].column]):
        warnings.append(
            "The samples are whole numbers, and each step is taken for one unit. If a step is less, as "
            "Blackrock's 0.25 µV is, set channels.scale."
        )

    channels, on_scalp = _with_cap(channels, wanted.electrodes)
    contacts = [Contact(c.name, c.kind, c.position_mm, c.group) for c in channels]
    groups = infer_groups(contacts, wanted.groups, on_scalp)
    eog = [column for column, role in roles.items() if role.kind == EOG and column not in bad]
    eyes = _eog_channels(header, electrodes, wanted, sorted(eog))
    for channel in (channels[index] for index in sorted(on_scalp)):
        if name_key(channel.name) in _FOREHEAD and not channel.bad:
            eyes.append(EyeChannel(channel.name, channel.column, channel.scale))
    others = tuple((header.channels[column].label, roles[column]) for column in sorted(roles))
    space = settings.brain.space or next((each.space for each in electrodes if each.space), "")
    in_scanner = space in (SCANNER, "acpc")  # the latter is the space of an MRI that was turned
    if settings.brain.surfaces and any(channel.position_mm for channel in channels):
        warnings += _surface_origin(settings.brain.surfaces, in_scanner)
    space = "" if space == SCANNER else space
    return Layout(
        tuple(channels), groups, header.rate_hz, tuple(warnings), tuple(eyes), others, space, in_scanner
    )


def _surface_origin(surfaces: str, in_scanner: bool) -> list[str]:
    """Say which origin the coordinates are taken to have, where the surfaces' is not the scanner's."""
    try:
        apart_mm = float(np.linalg.norm(scanner_offset_mm(surfaces)))
    except InputError:  # which is raised again where the surfaces are used, and must not stop a recording
        return []
    if apart_mm < 1:
        return []
    if in_scanner:
        return [
            f"brain.surfaces are moved by {apart_mm:.0f} mm (their c_ras), into the space of the contacts."
        ]
    return [
        f"The coordinates are taken to be in the space of brain.surfaces, which lies {apart_mm:.0f} mm from "
        "the scanner's. If they are the scanner's, call their columns scanner_x, scanner_y and scanner_z."
    ]


def channel_scale(
    described: ChannelHeader, unit: str, kind: str, wanted: ChannelSettings
) -> tuple[float, bool]:
    """Return the SI units in one recorded unit, and whether that unit is known."""
    factor = described.scaling_factor
    if stepped := _STEPPED_UNIT.fullmatch(unit):
        factor *= float(stepped[1]) / float(stepped[2] or 1)
        unit = stepped[3]
    if kind not in _DISPLAY:
        unit = wanted.unit or unit
        factor = wanted.scale or factor
    return _SCALES.get(unit.lower(), 1.0 if kind in _DISPLAY else 1e-6) * factor, unit.lower() in _SCALES


def _has_unknown_step(header: StreamHeader, channel: ChannelHeader) -> bool:
    stated = channel.scaling_factor != 1 or _STEPPED_UNIT.fullmatch(channel.unit)
    return header.format.startswith("int") and not stated


def _roles(wiring: Wiring, electrodes: list[Electrode], wanted: ChannelSettings) -> dict[int, Role]:
    """Return the columns that are no brain. Coordinates overrule a weak guess, and `channels.brain` any."""
    header = wiring.amplifier
    names = [channel.label for channel in header.channels]
    roles = {column: Role(kind, "behaviour", certain=False) for column, kind in wiring.behaviours}
    roles |= find_roles(names, [each.type for each in electrodes], [each.unit for each in electrodes])
    roles = {
        column: role
        for column, role in roles.items()
        if role.certain or not (electrodes[column].position_mm or electrodes[column].listed_as_brain)
    }
    timing = {column: Role(use) for column, use in wiring.timing_columns.items()}
    if len(roles | timing) == len(names):
        roles = {column: role for column, role in roles.items() if role.certain}
    for name in wanted.brain:
        roles.pop(find_column(header, name, "channels.brain"), None)
    return roles | timing


def _eog_channels(
    header: StreamHeader, electrodes: list[Electrode], wanted: ChannelSettings, columns: list[int]
) -> list[EyeChannel]:
    eyes = []
    for column in columns:
        if electrodes[column].status != "bad":
            described = header.channels[column]
            scale, _ = channel_scale(described, electrodes[column].unit, "eog", wanted)
            eyes.append(EyeChannel(described.label, column, scale))
    return eyes


def _described(header: StreamHeader, wanted: ChannelSettings, warnings: list[str]) -> list[Electrode]:
    """Return what is known of each channel.

    The user's tables overrule the stream, except on its unit: a table speaks of a file, not of the wire.
    """
    electrodes = [
        Electrode(c.position_mm, c.type.lower(), status="bad" if c.bad else "") for c in header.channels
    ]
    keys = [name_key(channel.label) for channel in header.channels]
    tables = {
        "electrodes": lambda _: read_electrodes(wanted, warnings),
        "table": lambda source: read_channel_table(Path(source)),
    }
    for setting, read in tables.items():
        if source := getattr(wanted, setting):
            table = read(source)
            if table.keys().isdisjoint(keys):
                raise InputError(
                    f"No name in {source} is a channel of {header.name!r} ({header.channels[0].label}, ...). "
                    f"Correct the names, or clear channels.{setting}."
                )
            if unmatched := [each.name for key, each in table.items() if each.name and key not in keys]:
                warnings.append(
                    f"{Path(source).name} lists {some(unmatched)}, but no channel has such a name. Correct "
                    "the table if these were recorded."
                )
            electrodes = [
                _overruled(own, table.get(key, Electrode()))
                for own, key in zip(electrodes, keys, strict=True)
            ]
    return [
        own | Electrode(unit=channel.unit) for own, channel in zip(electrodes, header.channels, strict=True)
    ]


def _overruled(own: Electrode, listed: Electrode) -> Electrode:
    """A type that is not known here must not turn a channel of a known type into an EEG electrode."""
    known = listed.type in BRAIN_TYPES or is_other_type(listed.type)
    return own | (listed if known else replace(listed, type=""))


def _with_cap(channels: list[Channel], source: str) -> tuple[list[Channel], set[int]]:
    """Find the scalp electrodes. Without a table, 10-20 names give their positions."""
    eeg = {index: name_key(channel.name) for index, channel in enumerate(channels) if channel.kind == "eeg"}
    standard = {index: key for index, key in eeg.items() if is_cap_name(key)}
    # Strips are called F1, F2, ... too, but a cap has a midline or many rows.
    rows = {key.rstrip("0123456789zh") for key in standard.values()}
    named = len(standard) > len(eeg) / 2 and (
        len(rows) > 3 or len(eeg) <= 8 or any("z" in k for k in standard.values())
    )
    if not source and named and not any(channels[index].position_mm for index in eeg):
        cap = cap_positions()
        channels = [
            replace(c, position_mm=cap.get(standard.get(index, ""))) for index, c in enumerate(channels)
        ]
    placed = {index: channels[index].position_mm for index in eeg if channels[index].position_mm}
    on_cap = (
        named or (bool(source) and not Path(source).is_absolute()) or _covers_a_head(list(placed.values()))
    )
    return channels, set(placed) if on_cap else set()


def _covers_a_head(positions: list[Position | None]) -> bool:
    """Whether electrodes lie on one sphere, and reach both ears."""
    points = np.array(positions, float).reshape(-1, 3)
    if len(points) < 16 or np.ptp(points[:, 0]) < 120:
        return False
    radii = np.linalg.norm(points - fit_sphere(points)[0], axis=1)
    return bool(radii.mean() > 80 and radii.std() < 0.1 * radii.mean())
