"""Tells the participant's responses, and notes on the recording, from the markers of stimuli."""

import re
from collections import Counter
from dataclasses import dataclass

RECURRING = 5
"""A marker that comes this often is more than a note."""

_RESPONSE = re.compile(
    r"(rt|resp|response|button|btn|key|keypress|press|click|answer|mouse)"
    r"( (press|pressed|down|up|onset|left|right|correct|incorrect|error|yes|no|space|[lr]))* ?\d*"
)
_ONSET = re.compile(r"[/_ -]on(set)?$", re.IGNORECASE)
_BOUND = r"(start|starts|started|starting|begin|begins|end|ends|ended|stop|stops|stopped|stopping)"
_PART = r"(rec|record|recording|exp|experiment|session|task|run|block|break|pause|rest|acq|acquisition)"
_HOUSEKEEPING = re.compile(
    rf"({_BOUND}|pause|paused|resume|break|sess|cell|bgin|trsp"
    rf"|{_BOUND} ?(of )?{_PART}|{_PART} ?(\d+ )?{_BOUND}"
    r"|(new )?segment|impedance|calibration|cal|montage|comment|sync ?status|sync o(n|ff)|dc correction"
    r"|a1 a2 o(n|ff)|instructions?|clip note|xl(spike|event)|video o(n|ff))( .*)?"
)
_BARE_ONLY = re.compile(rf"({_BOUND}|cell|cal|break|segment) .*")
_OTHER_TYPES = (
    "Optic",
    "Scanner",
    "Pulse Artifact",
    "Peak",
    "Time 0",
    "Marker",
    "Toggle",
)  # of BrainVision's
_DIGITS = re.compile(r"\d+(?:[.:]\d+)*")
_PROSE = re.compile(r"[^\W\d_]{2,}[.,:;]? +\S*[^\W\d_]{2,}|[?!]$")


@dataclass(frozen=True)
class NonStimuli:
    """The kinds of marker that are left out where `events.include` names none."""

    responses: bool = False
    housekeeping: bool = False
    prose: bool = False
    """Whether text of several words is taken for somebody's note, unless it is in `recurring`."""
    recurring: frozenset[str] = frozenset()
    behaving: frozenset[str] = frozenset()
    """Labels that come as no stimulus does."""
    counters: frozenset[str] = frozenset()
    """The `without_numbers` of labels that only count the trials, or tell the time."""

    def __contains__(self, label: str) -> bool:
        if label in self.behaving or (self.counters and without_numbers(label) in self.counters):
            return True
        if self.responses and is_response(label):
            return True
        if self.housekeeping and is_housekeeping(label):
            return True
        return self.prose and is_prose(label) and label not in self.recurring


def is_response(label: str) -> bool:
    """Say whether a label, such as `rt` or `Response/R  1`, names what the participant did."""
    return bool(_RESPONSE.fullmatch(_first_words(label)))


def is_onset(label: str) -> bool:
    """Say whether a label, such as `grating/on` or `stim_onset`, says that something appears."""
    return bool(_ONSET.search(label)) and not is_response(label)


def is_housekeeping(label: str) -> bool:
    """Say whether a label, such as `Recording starts` or `impedance`, speaks of the recording."""
    kind, _, description = label.partition("/")
    if description and kind in _OTHER_TYPES:
        return True
    words = _first_words(label)
    if _BARE_ONLY.fullmatch(words) and not re.search(rf"\b{_PART}\b|^segment rec", words):
        return False  # `stop sign` and `cell phone` are pictures
    return bool(_HOUSEKEEPING.fullmatch(words))


def is_prose(label: str) -> bool:
    """Say whether a label reads like free text."""
    return bool(_PROSE.search(label))


def without_numbers(label: str) -> str:
    """Return a label as a pattern, with a wildcard for each number."""
    return _DIGITS.sub("*", label)


def numbers_in(label: str) -> list[int]:
    """Return the runs of digits in a label."""
    return [int(digits) for digits in re.findall(r"\d{1,18}", label)]


def find_non_stimuli(counts: Counter[str]) -> NonStimuli:
    """Decide from how often each label has come. A kind that is all there is must be the stimuli."""
    responses = sum(count for label, count in counts.items() if is_response(label))
    notes = [count for label, count in counts.items() if is_housekeeping(label)]
    others = Counter({label: count for label, count in counts.items() if label not in NonStimuli(True, True)})
    notes_are_stimuli = others.total() < RECURRING <= max(notes, default=0)
    responses_are_stimuli = others.total() < RECURRING <= responses and not notes_are_stimuli

    recurring = frozenset(label for label, count in others.items() if count > 2 and is_prose(label))
    rare = sum(count for label, count in others.items() if is_prose(label) and label not in recurring)
    usual = sum(count for count in others.values() if count >= RECURRING)
    prose = usual >= 2 * rare > 0
    return NonStimuli(
        not responses_are_stimuli, not notes_are_stimuli, prose, recurring if prose else frozenset()
    )


def _first_words(label: str) -> str:
    """Return the first tag as plain lower-case words, from `BlockStart`, `block_start` and the like."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label.partition("/")[0])
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))
