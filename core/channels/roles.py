"""Tells the channels that record no brain by their type, their unit and their name."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

EOG = "EOG"
LEAD_CONTACTS = 4
"""This many channels that differ only in their number may be one lead."""

_BY_TYPE = {
    "ECG": "ecg ekg",
    EOG: "eog heog veog",
    "EMG": "emg",
    "trigger": "trigger trig trg stim status marker markers",
    "photodiode": "photodiode pd",
    "vital sign": "ppg resp sao2 spo2 temp temperature gsr eda bio",
    "motion": "acc accel gyro",
    "counter": "counter sysclock timestamp",
    "eye tracker": "eyegaze pupil",
    "device status": "battery quality impedance sync syst ias chpi exci hlu fiterr megother",
    "other input": (
        "misc aux other audio adc dac analog dc ref_meg megrefmag megrefgradaxial megrefgradplanar"
    ),
}
_TYPES = {kind: role for role, kinds in _BY_TYPE.items() for kind in kinds.split()}

# Leads are named by a few letters and a number too, so `LOC1`, `PD3`, `ACC2` and `TEMP4` must not match.
_BY_NAME = {
    "ECG": r"(ecg|ekg|heart)( .*|[lr]|i{1,3})?|.* (ecg|ekg)( \d+)?",
    EOG: r"[hvlr]?eog( .*|[hvlrud])?|.* [hv]?eog( \d+)?|[lr]oc( [am] \d)?",
    "EMG": r"(emg|chin)( .*|[lr])?|.* emg( \d+)?",
    "photodiode": r"(photo ?diode|photo ?sensor|photocell|photo|photic|diode|light)( .*)?|pd",
    "trigger": (
        r"(trig|trigger|triggers|trg|sti|status|marker|markers|mark|mkr|event|events|ttl|din|digital)"
        r"( .*)?|stim( channel| code| 0 ?\d+)?|stimulus( code)?|.* (marker|trigger|event)s?"
    ),
    "vital sign": (
        r"(sa ?o 2|sp ?o 2|osat|pleth|plet|ppg|pulse|puls|resp|respiration|air|airflow|flow|thorax|abdomen"
        r"|snore|et ?co 2|co 2|gsr|eda|temperature)( .*)?|pr|hr|temp|beat|ibi|thor|abdo?"
    ),
    "motion": r"(accel|accelerometer|gyro|gyroscope|magnetometer)( .*|[xyz])?|(acc|mag) ?[xyz]",
    "counter": (
        r"(.* )?(counter|count|index|timestamps?|time stamp|time|clock|sequence)( .*)?"
        r"|samplecounter|samples?( number)?|(packet|package)( .*)?"
    ),
    "device status": (
        r"(.* )?(sync|syncpulse|battery|batt|quality|cq|eq|impedance|interpolated?|validation|rssi)( .*)?"
        r"|bursts|suppr"
    ),
    "other input": (
        r"(dc|analog|analogue|ainp|ain|adc|aux|auxiliary|bip|erg|audio|mic|microphone|misc|other|unused)"
        r"( .*)?|.* aux|not used.*"
    ),
}
_NAMES = {role: re.compile(pattern) for role, pattern in _BY_NAME.items()}
_CERTAIN_NAMES = re.compile(r"(ecg|ekg|[hv]?eog|emg|trigger|trig|status|sti|photodiode)( \d+)?")
_CODE_NAMES = re.compile(
    r"(trig|trigger|triggers|trg|sti|status|marker|markers|event|events|ttl|din|digital)"
    r"( channel| stream)?( \d+)?"
    r"|stim( channel| code)?|stimulus( code)?"
)
_ALSO_LEADS = ("air", "ain", "mic", "erg", "eda", "gsr", "puls", "mark", "cq", "eq", "resp", "trg", "co")
_EXTERNAL = re.compile(r"(exg|ex) \d+")
_SPARE = re.compile(r"e|x \d+|bn( \d)?|av")
_OTHER_UNITS = re.compile(
    r"%|percent|bpm|/min|1/min|mmhg|cmh2o|°c|deg ?c|celsius|g|m/s.*|deg(rees)?(/s)?|rad/s|[kmµu]?ohms?|k?ω"
    r"|[µμu]s|ms|s|seconds|l/min|boolean|bool|hz|db|lux"
)
_TEN_TWENTY = re.compile(
    r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i|n|aff|ffc|fcc|ccp|cpp|ppo|poo|oi) ?(z|\d|10)( h)?"
)


@dataclass(frozen=True)
class Role:
    """What a channel records in place of a brain."""

    kind: str
    guessed_by: str = ""
    """`name`, `unit` or `behaviour`. Empty where a type or a setting says so."""
    certain: bool = True
    """Whether it stands even if the channel has coordinates, or is the only kind there is."""


def find_roles(names: Sequence[str], types: Sequence[str], units: Sequence[str]) -> dict[int, Role]:
    """Return the role of each column that records no brain."""
    words = [plain_words(name) for name in names]
    units = [unit.strip().lower() for unit in units]
    few_external = sum(bool(_EXTERNAL.fullmatch(each)) for each in words) < len(words) / 2
    cap = sum(is_cap_name(name) for name in names) > max(10, len(names) / 2)
    in_microvolts = sum(unit in ("uv", "µv", "μv", "microvolts") for unit in units) >= 0.75 * len(units)
    family_sizes = Counter(map(stem, names))

    roles = {}
    for column, (name, text, kind, unit) in enumerate(zip(names, words, types, units, strict=True)):
        named = next((role for role, pattern in _NAMES.items() if pattern.fullmatch(text)), "")
        if stem(name) in _ALSO_LEADS and family_sizes[stem(name)] >= LEAD_CONTACTS:
            named = ""
        if kind in _TYPES:
            roles[column] = Role(named if named and _TYPES[kind] == "other input" else _TYPES[kind])
        elif named:
            roles[column] = Role(named, "name", certain=bool(_CERTAIN_NAMES.fullmatch(text)))
        elif (
            re.match(r"(POL )?\$", name)
            or (few_external and _EXTERNAL.fullmatch(text))
            or (cap and _SPARE.fullmatch(text))
        ):
            roles[column] = Role("other input", "name", certain=False)
        elif _OTHER_UNITS.fullmatch(unit) or (
            in_microvolts and unit in ("mv", "v") and not is_cap_name(name)
        ):
            roles[column] = Role("other input", "unit", certain=False)
    return roles


def is_other_type(kind: str) -> bool:
    """Say whether a lower-case type is known as one that records no brain."""
    return kind in _TYPES


def is_trigger_name(name: str) -> bool:
    """Say whether a name is one that makers give to a channel of codes."""
    return bool(_CODE_NAMES.fullmatch(plain_words(name)))


def is_cap_name(name: str) -> bool:
    """Say whether a name is one of the 10-20 system, or of its finer kin."""
    return bool(_TEN_TWENTY.fullmatch(plain_words(name)))


def stem(name: str) -> str:
    """Return a name's plain words without its number."""
    return plain_words(name).rstrip("0123456789 ")


def plain_words(name: str) -> str:
    """Return a name as lower-case words and numbers, without what a maker puts before and after it."""
    bare = re.sub(r"^(eeg|pol|ecog|seeg|ieeg)[ _-]+(?=\D)|[-_ ](ref|le|g2)\d?$", "", name.strip(), flags=re.I)
    bare = re.sub(r"^x(?=[A-Z]{3})", "", bare)  # Neuralynx sorts other inputs last in this way
    bare = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", bare)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare.casefold()))
