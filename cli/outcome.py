"""What `monitor` and `analyze` print when they have done."""

from ..core.events import POOLED
from ..core.text.counting import counted
from ..online.results.findings import headline
from ..online.results.snapshot import Results
from ..online.results.warnings import find_warnings
from .terminal import say, warn


def print_outcome(results: Results) -> None:
    """Print the counts, the main finding and the warnings."""
    print_findings_of(results)
    print_warnings(results)


def print_findings_of(results: Results) -> None:
    """Print the counts and the main finding."""
    reasons = ", ".join(f"{count} {reason}" for reason, count in results.rejections.most_common())
    label = "Simulated data. " if results.simulated else ""
    excluded = sum(event.status == "excluded" for event in results.events)
    say(
        f"{label}{counted(len(results.events), 'event')}, {results.n_kept} kept"
        + (f", {excluded} excluded by the settings" if excluded else "")
        + (f"; rejected: {reasons}." if reasons else "."),
        "bold",
    )
    if results.n_kept and results.settings.onset.enabled:
        say(headline(results, ("erp", POOLED)))


def print_warnings(results: Results) -> None:
    """Print what to know before trusting the findings."""
    for text in find_warnings(results):
        warn(text)
