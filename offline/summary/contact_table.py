"""The one page's table of the contacts that respond."""

from collections.abc import Iterable

from ...core.run.signals import ERP
from ...online.results.sentences.phrases import CAUTION_WORDS
from .contacts import Contact, field_text
from .digest import Verdicts
from .overview import Overview

_SIGNAL_WORDS = {ERP: "ERP", "broadband": "broadband", "gamma": "gamma"}


def contact_cells(contact: Contact, overview: Overview) -> dict[str, str]:
    """Return a contact's cells, by the titles of their columns."""
    verdicts = contact.verdicts.values()
    field = contact.receptive_field
    cautions = [
        CAUTION_WORDS.get(each, each) for own in verdicts for each in own.cautions if each != "reference"
    ]
    return {
        overview.noun.capitalize(): contact.channel.name,
        "Area": contact.area,
        "Responds in": _responds_in(contact, overview),
        "To what": "; ".join(_to_what(list(verdicts), overview.several)),
        "Visual field": field_text(field[1]) if field else "",
        "Rise (95% interval)": _rise(contact, overview),
        "Caution": _once([*cautions, *(f"{status} in {task}" for task, status in contact.bad_in.items())]),
    }


def _responds_in(contact: Contact, overview: Overview) -> str:
    if not overview.several:
        return _once(_SIGNAL_WORDS[signal] for own in contact.verdicts.values() for signal in own.signals)
    tasks = contact.responds_in
    return f"all {len(tasks)} tasks" if len(tasks) == len(overview.tasks) else ", ".join(tasks)


def _to_what(verdicts: list[Verdicts], several: bool) -> Iterable[str]:
    """A preference says the most, and a bare difference or a list of conditions is given only without one."""
    if preferred := _once(text for own in verdicts for text in own.preferences):
        yield f"prefers {preferred}"
    if rates := _once(f"{rate_hz:g}" for own in verdicts for rate_hz in own.rates_hz):
        yield f"at {rates} Hz"
    if not preferred and not several:
        differences = [text.removeprefix("responds ") for own in verdicts for text in own.differences]
        yield from differences[:1] or filter(
            None, [_once(text for own in verdicts for text in own.conditions)]
        )
    elif not preferred and any(own.differences for own in verdicts):
        yield "tells conditions apart"


def _rise(contact: Contact, overview: Overview) -> str:
    if contact.rise is None:
        return ""
    task, rise = contact.rise
    return (
        f"{rise}" + f", {_SIGNAL_WORDS[rise.signal]}" * (rise.signal != ERP) + f", {task}" * overview.several
    )


def _once(texts: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(texts))
