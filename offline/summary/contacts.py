"""Joins the tasks' verdicts into a row for each contact. It tests nothing, and pools no evidence."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np

from ...core.channels.groups import Group
from ...core.channels.layout import Channel, Layout
from ...core.events import Timing
from ...core.run.signals import ERP
from ...core.text.result_tables import Cell
from ...online.results.receptive_field import place_text
from .digest import Digest, Field, Rise, Verdicts

_EARLIEST = 2
COLUMNS = (
    *("channel", "kind", "area", "responds", "responds_in", "tested_in", "signals", "conditions", "prefers"),
    *("differs", "tagged_hz", "right_deg", "up_deg", "size_deg", "field_task", "rise_ms", "rise_low_ms"),
    *("rise_high_ms", "rise_task", "rise_signal", "cautions", "bad_in", "x", "y", "z"),
)


@dataclass
class Contact:
    """One contact or sensor across the tasks. A bipolar pair is one of its own."""

    channel: Channel
    area: str
    verdicts: dict[str, Verdicts] = field(default_factory=dict)
    """By the tasks that tested it."""
    bad_in: dict[str, str] = field(default_factory=dict)
    """By the tasks that left it out: `bad` or `epileptic`."""

    @property
    def is_pair(self) -> bool:
        """Whether it is the difference of two contacts, of which either may be the one that responds."""
        return self.channel.name != self.channel.contact

    @property
    def responds_in(self) -> list[str]:
        """The tasks in which it responds."""
        return [task for task, own in self.verdicts.items() if own.responds]

    @property
    def is_found(self) -> bool:
        """Whether it responds, or tells conditions apart."""
        return any(own.responds or own.preferences or own.differences for own in self.verdicts.values())

    @property
    def rates_hz(self) -> list[float]:
        """The tagged rates at which it responds."""
        return sorted({rate_hz for own in self.verdicts.values() for rate_hz in own.rates_hz})

    @property
    def rise(self) -> tuple[str, Rise] | None:
        """Its best-known rise with the task, in the ERP if it has one. The earliest would be biased."""
        rises = [(task, rise) for task, own in self.verdicts.items() for rise in own.rises]
        return min(
            rises, key=lambda each: (each[1].signal != ERP, each[1].high_ms - each[1].low_ms), default=None
        )

    @property
    def receptive_field(self) -> tuple[str, Field] | None:
        """Its field in the task that has the most evidence, with that task."""
        clearest = sorted(self.verdicts.items(), key=lambda each: -each[1].log_evidence)
        return next(((task, own.field) for task, own in clearest if own.field), None)

    def by_task(self, pick: Callable[[Verdicts], Sequence[str]]) -> str:
        """Return some of its verdicts, as in `objects: face, house; words: word`."""
        picked = {task: pick(own) for task, own in self.verdicts.items()}
        return "; ".join(f"{task}: " + ", ".join(own) for task, own in picked.items() if own)


def join_contacts(digests: Mapping[str, Digest]) -> list[Contact]:
    """Return every channel of any task once, in the order in which they first appear."""
    contacts: dict[str, Contact] = {}
    apart = worse_timed(digests)
    for task, digest in digests.items():
        for at, (channel, area) in enumerate(zip(digest.layout.channels, digest.areas, strict=True)):
            contact = contacts.setdefault(channel.name, Contact(channel, area))
            contact.area = contact.area or area
            if channel.position_mm and not contact.channel.position_mm:
                contact.channel = channel
            if channel.bad:
                contact.bad_in[task] = channel.status
            elif digest.verdicts:
                contact.verdicts[task] = (
                    replace(digest.verdicts[at], rises=[]) if task in apart else digest.verdicts[at]
                )
    return list(contacts.values())


def worse_timed(digests: Mapping[str, Digest]) -> list[str]:
    """Return the tasks whose rises cannot stand beside the others', as they include a further delay."""
    ranks = {
        task: max(map(get_args(Timing).index, each.timing))
        for task, each in digests.items()
        if any(own.rises for own in each.verdicts)
    }
    return [task for task, rank in ranks.items() if rank > min(ranks.values())]


def joint_layout(digests: Iterable[Digest], contacts: Sequence[Contact]) -> Layout:
    """Return the layout of the joined contacts, in the groups of the task that first had them."""
    layouts = [digest.layout for digest in digests]
    unplaced = {contact.channel.name: at for at, contact in enumerate(contacts)}
    groups: list[Group] = []
    for layout in layouts:
        places = {at: unplaced.pop(name, None) for at, name in enumerate(layout.names)}
        for group in layout.groups:
            cells = tuple(tuple(None if at is None else places[at] for at in row) for row in group.cells)
            groups.append(replace(group, cells=cells))
    spatial = next((layout for layout in layouts if layout.space), layouts[0])
    channels = tuple(contact.channel for contact in contacts)
    return replace(spatial, channels=channels, groups=tuple(group for group in groups if group.members))


def most_telling(contacts: Sequence[Contact]) -> list[int]:
    """Return the places of those that were found: the earliest, those with a preference, the clearest."""
    rises_ms = {at: each.rise[1].ms for at, each in enumerate(contacts) if each.rise}
    earliest = sorted(rises_ms, key=rises_ms.__getitem__)[:_EARLIEST]

    def rank(at: int) -> tuple[bool, bool, float]:
        verdicts = contacts[at].verdicts.values()
        return (
            at in earliest,
            any(own.preferences for own in verdicts),
            max(own.log_evidence for own in verdicts),
        )

    return sorted((at for at, each in enumerate(contacts) if each.is_found), key=rank, reverse=True)


def field_text(found: Field) -> str:
    """Return a field's centre and diameter in words."""
    return f"{place_text(np.array([found.right_deg, found.up_deg]))}; {found.size_deg:.0f}° wide"


def contact_row(contact: Contact) -> tuple[Cell, ...]:
    """Return a row of contacts.tsv."""
    field_task, found = contact.receptive_field or (None, None)
    rise_task, rise = contact.rise or (None, None)
    return (
        contact.channel.name,
        "pair" if contact.is_pair else "contact" if contact.channel.kind not in ("mag", "grad") else "sensor",
        contact.area,
        "yes" if contact.responds_in else "no" if contact.verdicts else None,
        ", ".join(contact.responds_in),
        ", ".join(contact.verdicts),
        contact.by_task(lambda own: own.signals),
        contact.by_task(lambda own: own.conditions),
        contact.by_task(lambda own: own.preferences),
        contact.by_task(lambda own: own.differences),
        ", ".join(f"{rate_hz:g}" for rate_hz in contact.rates_hz),
        *((found.right_deg, found.up_deg, found.size_deg) if found else (None,) * 3),
        field_task,
        *((round(ms, 2) for ms in (rise.ms, rise.low_ms, rise.high_ms)) if rise else (None,) * 3),
        rise_task,
        rise.signal if rise else None,
        contact.by_task(lambda own: own.cautions),
        ", ".join(contact.bad_in),
        *(contact.channel.position_mm or (None,) * 3),
    )
