"""What `monitor` and `analyze` print when they have done."""

import numpy as np

from ..core.events import POOLED
from ..online.results.advice import advise
from ..online.results.snapshot import Results
from ..online.results.warnings import find_warnings
from .terminal import say, warn


def print_outcome(results: Results) -> None:
    """Print the counts, the main finding and the warnings."""
    reasons = ", ".join(f"{count} {reason}" for reason, count in results.rejections.most_common())
    label = "Simulated data. " if results.simulated else ""
    excluded = sum(event.status == "excluded" for event in results.events)
    say(
        f"{label}{len(results.events)} events, {results.n_kept} kept"
        + (f", {excluded} excluded by the settings" if excluded else "")
        + (f"; rejected: {reasons}." if reasons else "."),
        "bold",
    )
    if (onsets := results.onsets.get(("erp", POOLED))) and (advice := advise(results, ("erp", POOLED))):
        found = np.flatnonzero(np.isfinite(onsets.trusted_ms) & results.layout.good)
        first = found[np.argsort(onsets.onset_ms[found], kind="stable")][:5]
        listed = ", ".join(
            f"{results.layout.names[i]} {onsets.onset_ms[i]:.0f} ± {onsets.error_ms[i]:.1f} ms" for i in first
        )
        say(
            f"Earliest confirmed onsets, all conditions pooled: {listed}."
            if listed
            else advice.text.removeprefix("Go on. ")
        )
    for text in find_warnings(results):
        warn(text)
