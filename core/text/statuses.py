"""What became of a stimulus, in words. The tables keep the codes."""

from collections import Counter

STATUS_WORDS = {
    "kept": "kept",
    "excluded": "left out by the settings",
    "discarded": "discarded by the operator",
    "artifact": "spoiled by an artifact",
    "blink": "spoiled by a blink",
    "flat": "with a flat channel",
    "not_finite": "with samples that are not numbers",
    "no_light": "without a pulse of light",
    "no_trigger": "without a trigger code",
    "gap": "with samples missing",
    "outside_recording": "outside the recording",
    "late_marker": "with a marker that came too late",
    "marked_bad": "in a stretch that the file marks as bad",
    "too_many_conditions": "beyond the limit on different markers",
}
"""Each can follow a count of trials."""


def status_words(status: str) -> str:
    """Return an event's status in words."""
    return STATUS_WORDS.get(status, status.replace("_", " "))


def counted_statuses(counts: Counter[str]) -> str:
    """Return counts such as `3 spoiled by a blink, 1 without a pulse of light`, the largest first."""
    return ", ".join(f"{count} {status_words(status)}" for status, count in counts.most_common())
