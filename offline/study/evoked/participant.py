"""One participant's results, and the sites by which they are matched with the others'."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....core.channels.electrodes import name_key
from ....core.channels.groups import Contact, infer_groups
from ....core.channels.layout import Channel
from ....core.channels.roles import is_cap_name
from ....core.errors import InputError, reading
from ....core.events import POOLED
from ....core.run.signals import ERP
from ....core.settings.file import load_settings
from ....core.settings.schema import Settings
from ....core.text.result_tables import read_table
from ....online.results.files.evoked import read_evokeds
from ....online.results.files.summary import read_summary

ALL_CONTACTS = "all contacts"
_IMPLANTED = ("ecog", "seeg", "dbs")
Row = dict[str, str]


@dataclass(frozen=True)
class Site:
    """What participants have in common: a sensor of one name, or the contacts of one area."""

    key: str
    is_area: bool
    unit: str
    channel: Channel = field(compare=False)
    """The sensor, or one of the contacts."""
    name: str = field(compare=False)

    @property
    def is_whole(self) -> bool:
        """Whether it is all of a participant's contacts."""
        return self.is_area and self.name == ALL_CONTACTS

    @property
    def cells(self) -> tuple[str | None, str | None]:
        """Its columns `channel` and `area`."""
        return (None, self.name) if self.is_area else (self.name, None)


@dataclass(frozen=True)
class Participant:
    """A results folder."""

    name: str
    folder: Path
    settings: Settings
    """Those with which it was analysed."""
    reference: str
    channels: list[Channel]
    sites: dict[Site, list[int]]
    """The good channels of each."""
    n_trials: dict[str, int]
    """By condition, the pooled one first."""
    onsets: list[Row]
    """The rows of onsets.tsv under its own reference."""

    @property
    def n_good(self) -> int:
        """The number of its good channels."""
        return sum(not channel.bad for channel in self.channels)

    def table(self, name: str) -> list[Row]:
        """Return the rows of one of its tables, or none if it lacks the table."""
        path = self.folder / f"{name}.tsv"
        return read_table(path) if path.is_file() else []


def read_participant(name: str, folder: Path) -> Participant:
    """Read a results folder of any release, or raise InputError if it holds nothing to pool."""
    counts = read_summary(folder)["counts"]
    if not counts["kept"]:
        raise InputError("None of its trials was kept. Its own report says why.")
    for file in ("evoked-ave.fif", "onsets.tsv"):
        if not (folder / file).is_file():
            raise InputError(f"Its results lack {file}. Give its recording, or analyse that again.")
    with reading("Its input", str(folder)):
        settings = load_settings(folder / "settings.toml")
        onsets = read_table(folder / "onsets.tsv")
        reference = onsets[0]["reference"]
        evokeds = read_evokeds(folder / "evoked-ave.fif")
        channels, contacts = _channels(folder, onsets, evokeds[0].get_channel_types(), settings)
    if not (sites := _sites(channels, contacts)):
        raise InputError("All its channels are marked bad. Correct channels.bad, or its table of channels.")
    n_trials = {str(each.comment): int(each.nave) for each in evokeds}
    own = [row for row in onsets if row["reference"] == reference]
    return Participant(name, folder, settings, reference, channels, sites, n_trials, own)


def spelled_alike(participants: list[Participant]) -> list[Participant]:
    """Return the participants with each site named as most of them spell it."""
    spellings = Counter((site, site.name) for each in participants for site in each.sites)
    usual: dict[Site, Site] = {}
    for (site, _), _ in spellings.most_common():
        usual.setdefault(site, site)
    return [
        replace(each, sites={usual[site]: own for site, own in each.sites.items()}) for each in participants
    ]


def number(row: Row, column: str) -> float:
    """Return a cell's number, which is NaN if it is missing, as some columns are in older results."""
    text = row.get(column, "n/a")
    return np.nan if text == "n/a" else float(text)


def _channels(
    folder: Path, onsets: list[Row], kinds: list[str], settings: Settings
) -> tuple[list[Channel], list[bool]]:
    """Return the channels, and which of them lie inside the skull."""
    pooled = [row for row in onsets if (row["signal"], row["condition"]) == (ERP, POOLED)][: len(kinds)]
    path = folder / "channels.tsv"
    described: list[Row] = read_table(path) if path.is_file() else [{}] * len(kinds)
    channels = []
    for column, (row, kind, about) in enumerate(zip(pooled, kinds, described, strict=True)):
        x, y, z = (number(about, axis) for axis in "xyz")
        position_mm = (x, y, z) if np.isfinite(x) else None
        status = "good" if row["channel_status"] == "good" else "bad"
        area = "" if about.get("area", "n/a") == "n/a" else about["area"]
        channels.append(Channel(row["channel"], column, kind, 1, status, position_mm, row["channel"], area))
    known = [
        about.get("intracranial") == "1" or kind in _IMPLANTED
        for about, kind in zip(described, kinds, strict=True)
    ]
    has_broadband = settings.broadband.enabled == "auto" and (folder / "broadband-ave.fif").is_file()
    guessed = _untyped_contacts(channels, has_broadband)
    return channels, [inside or at in guessed for at, inside in enumerate(known)]


def _untyped_contacts(channels: list[Channel], implanted: bool) -> set[int]:
    """An export calls every channel EEG, but one patient's G1 is not another's. Judge as an analysis does."""
    outside = {
        at
        for at, each in enumerate(channels)
        if each.kind in ("mag", "grad") or each.position_mm or is_cap_name(each.name)
    }
    if implanted:
        return set(range(len(channels))) - outside
    groups = infer_groups([Contact(each.name, each.kind, None, "") for each in channels], [], outside)
    return {at for group in groups if group.kind in ("grid", "strip", "depth") for at in group.members}


def _sites(channels: list[Channel], contacts: list[bool]) -> dict[Site, list[int]]:
    sites: dict[Site, list[int]] = {}
    for at, (channel, is_contact) in enumerate(zip(channels, contacts, strict=True)):
        names = filter(None, (ALL_CONTACTS, channel.area)) if is_contact else (channel.name,)
        for name in () if channel.bad else names:
            key = name.casefold() if is_contact else name_key(name)
            sites.setdefault(Site(key, is_contact, channel.display_unit[0], channel, name), []).append(at)
    return sites
