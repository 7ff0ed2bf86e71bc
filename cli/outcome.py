"""What `monitor` and `analyze` print when they have done."""

from ..core.text.counting import counted
from ..online.results.sentences.findings import TRUST, WHERE, findings
from ..online.results.snapshot import Results
from ..online.results.warnings import find_warnings
from .terminal import say, warn


def print_outcome(results: Results) -> None:
    """Print the counts, the findings and the warnings."""
    print_findings_of(results)
    print_warnings(results)


def print_findings_of(results: Results) -> None:
    """Print the counts and the findings."""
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
        for finding in findings(results):
            if finding.question not in (WHERE, TRUST):
                say(finding.text)


def print_warnings(results: Results) -> None:
    """Print what to know before trusting the findings."""
    for text in find_warnings(results):
        warn(text)
