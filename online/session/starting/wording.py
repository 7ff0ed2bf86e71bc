"""Rewrites the commands' messages for the start window, where a field stands in for each option."""

import re

FIELDS = {
    "participant": ("Code", 1),
    "channels.electrodes": ("Electrodes", 1),
    "brain.space": ("Space", 1),
    "channels.bad": ("Bad channels", 1),
    "session.tasks": ("Tasks", 1),
    "display.screen": ("Screen", 2),
    "display.width_cm": ("Width", 2),
    "display.distance_cm": ("Distance", 2),
    "photodiode.corner": ("Patch", 2),
    "line.hz": ("Mains", 2),
    "stimulus.pictures": ("Pictures", 2),
    "--out": ("Sessions", 2),
    "streams.amplifier": ("Amplifier", 3),
    "photodiode.channel": ("Photodiode", 3),
    "photodiode.stream": ("Its stream", 3),
}
"""The label and the page of the field for each setting."""

_REWRITTEN = (
    (r"Start its LSL program, or `vepscope simulate`\.", "Start its LSL program."),
    (r"pass --lan or list it in streams\.peers", "tick “Search the network” on page 3"),
    (r"On two computers, both need --lan or streams\.peers\.", ""),
    (r"Run `vepscope present --test` meanwhile\.", "Try “Flash the patch” on page 3."),
    (r"Choose with --set ([\w.]+)=NAME.*", r"Choose one in \1."),
    (r"Several streams could be streams\.amplifier", "Several streams could be the amplifier"),
    (r", which is Screen in the start window", ""),
    (r"under Screen in the start window", "in display.screen"),
    (r"Choose another --out", "Choose another folder in --out"),
    (r"with --out", "in --out"),
    (r"For the report, run: .*", "For the report, use “Analyse again” on page 5."),
    (r",? or (pass|use|add) --[\w-]+( [\w.]+=\w+)?", ""),
    (r"\bin participant\.", "in “Code” on page 1."),
    (r"The setting (?=[a-z]+\.)", ""),
    (r"--set ([\w.]+)=(\S+?)(?=[.,]?(\s|$))", r"the line \1 = \2 in “Other settings” on page 2"),
)
_KEY = re.compile(
    "|".join(rf"(?<![\w./\\-]){re.escape(key)}(?![\w/\\])" for key in FIELDS if key != "participant")
)
_OTHER_KEY = re.compile(
    r"\bin (channels|trigger|photodiode|streams|display|events|brain)\.[a-z_]+(?=\.(\s|$))"
)
_PRESCRIPTION = re.compile(r"(?<!\S)--[a-z]|`vepscope ")


def in_window_words(text: str) -> str:
    """Return a message that points to the window's fields, and prescribes no command."""
    for pattern, replacement in _REWRITTEN:
        text = re.sub(pattern, replacement, text)
    text = _KEY.sub(lambda key: "“{}” on page {}".format(*FIELDS[key[0]]), text)
    text = _OTHER_KEY.sub(r"\g<0>, under “Other settings” on page 2", text)
    return without_options(text)


def without_options(text: str) -> str:
    """Return a message about a stored session, whose settings are not those in the fields."""
    text = re.sub(r" ?Ctrl-C ends the session\.", "", text)
    cause, *rest = re.split(r"(?<=[.?]) ", text)
    return " ".join([cause, *(sentence for sentence in rest if not _PRESCRIPTION.search(sentence))]).strip()


def page_of(message: str) -> int | None:
    """Return the page that a rewritten message points to first."""
    found = re.search(r"” on page (\d)", message)
    return int(found[1]) if found else None
