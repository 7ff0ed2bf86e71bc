"""What `monitor` and `analyze` print when they have done."""

from typing import NamedTuple

from ..core.text.counting import counted
from ..core.text.statuses import counted_statuses
from ..online.results.sentences.findings import TRUST, WHERE, findings
from ..online.results.snapshot import Results
from ..online.results.warnings import find_warnings
from .terminal import say, warn


class Outcome(NamedTuple):
    """The lines to print."""

    counts: str
    findings: list[str]
    warnings: list[str]


def outcome_of(results: Results) -> Outcome:
    """Return the counts, the findings, and what to know before trusting them."""
    reasons = counted_statuses(results.rejections)
    label = "Simulated data. " if results.simulated else ""
    excluded = sum(event.status == "excluded" for event in results.events)
    counts = (
        f"{label}{counted(len(results.events), 'event')}, {results.n_kept} kept"
        + (f", {excluded} excluded by the settings" if excluded else "")
        + (f", {results.statuses['discarded']} discarded" if results.statuses.get("discarded") else "")
        + (f"; rejected: {reasons}." if reasons else ".")
    )
    is_tested = results.settings.onset.enabled or results.spectra or results.components
    found = findings(results) if results.n_kept and is_tested else []
    texts = [finding.text for finding in found if finding.question not in (WHERE, TRUST)]
    return Outcome(counts, texts, find_warnings(results))


def print_outcome(outcome: Outcome) -> None:
    """Print all of it."""
    print_findings_of(outcome)
    print_warnings(outcome)


def print_findings_of(outcome: Outcome) -> None:
    """Print the counts and the findings."""
    say(outcome.counts, "bold")
    for text in outcome.findings:
        say(text)


def print_warnings(outcome: Outcome) -> None:
    """Print the warnings."""
    for text in outcome.warnings:
        warn(text)
