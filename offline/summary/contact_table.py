"""The one page's table of the contacts that respond."""

from collections.abc import Iterable

from ...core.run.signals import ERP
from ...online.results.sentences.phrases import CAUTION_WORDS, name_runs
from .contacts import Contact, field_text
from .digest import Verdicts
from .overview import Overview
from .sheet import abridged

_SIGNAL_WORDS = {ERP: "ERP", "broadband": "broadband", "gamma": "gamma"}


def contact_cells(contact: Contact, overview: Overview) -> dict[str, str]:
    """Return a contact's cells, by the titles of their columns. Tasks go by their numbers."""
    numbers = {task: str(number) for number, task in enumerate(overview.tasks, 1)}
    verdicts = list(contact.verdicts.values())
    field = contact.receptive_field
    cautions = [
        CAUTION_WORDS.get(each, each) for own in verdicts for each in own.cautions if each != "reference"
    ]
    cautions += [f"{status} in [{numbers[task]}]" for task, status in contact.bad_in.items()]
    signals = _once(_SIGNAL_WORDS[signal] for own in verdicts for signal in own.signals)
    tasks = ", ".join(name_runs([numbers[task] for task in contact.responds_in]))
    return {
        overview.noun.capitalize(): abridged(contact.channel.name, 18),
        "Area": contact.area,
        "In tasks": f"[{tasks}]" if tasks and overview.several else "",
        "Signal": signals * (overview.has_power and not overview.several),
        "To what": _to_what(verdicts, overview.several),
        "At Hz": ", ".join(f"{rate_hz:g}" for rate_hz in contact.rates_hz),
        "Field; its width": field_text(field[1]).removesuffix(" wide") if field else "",
        "Rise, ms" + " [task]" * overview.several: _rise(contact, numbers),
        "Caution": _once(cautions),
    }


def _to_what(verdicts: list[Verdicts], several: bool) -> str:
    """A preference says the most, and another difference stands in for one.

    The conditions in which it is confirmed alone are left out, since they would pass for a preference.
    """
    if preferred := "; ".join(dict.fromkeys(text for own in verdicts for text in own.preferences)):
        return f"prefers {preferred}"
    difference = next((text for own in verdicts for text in own.differences), "")
    return "tells conditions apart" if difference and several else difference


def _rise(contact: Contact, numbers: dict[str, str]) -> str:
    if contact.rise is None:
        return ""
    task, rise = contact.rise
    signal = f", {_SIGNAL_WORDS[rise.signal]}" * (rise.signal != ERP)
    return str(rise).replace(" ms", "") + signal + f" [{numbers[task]}]" * (len(numbers) > 1)


def _once(texts: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(texts))
