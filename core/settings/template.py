"""The settings files that `init` writes, and the manual's tables of every key."""

import re
import textwrap
import tomllib
from typing import Literal, get_args, get_origin

import tomli_w

from .file import PRESETS, SURVEY, fields, load_settings, preset_text

_USED_IN = {
    "stimulus.words": {"words"},
    "stimulus.font": {"words", "table"},
    "stimulus.pictures": {"faces", "objects", "tagging"},
    "stimulus.size_deg": {"words", "faces", "objects", "reversal", "tagging", "table"},
    "stimulus.contrasts": {"octants", "dartboard", "reversal", "multifocal", "table"},
    **{
        f"stimulus.{name}": set(PRESETS) - {"table"}
        for name in ("trials_per_block", "on_ms", "off_ms", "practice_trials")
    },
}
_ALWAYS_SET = ("version", "display.width_cm", "display.distance_cm")
_ORDER = ("", "session", "display", "stimulus", "photodiode", "trigger", "streams", "channels")
_SHORT = """\
{about}
# Only what differs from the defaults stands here. `vepscope init {preset} --all` lists every key.

# participant = "P07"               # a code, never a name

{task}

[display]
# width_cm = 53                     # measure the picture on the participant's screen
# distance_cm = 60                  # and from the eyes to the screen

[channels]
# electrodes = "electrodes.tsv"     # the contacts' names and coordinates
"""


def short_template(preset: str) -> str:
    """Return the file that `init` writes: the preset's name, and as comments what everyone must fill in."""
    settings = load_settings(preset)
    if preset == SURVEY:
        task = f"[session]\ntasks = {toml_value(settings.session.tasks)}"
    else:
        task = f"[stimulus]\nparadigm = {toml_value(preset)}"
    if preset == "table":
        task += '\n# table = "trials.csv"              # the file of trials'
    return _SHORT.format(about=preset_text(preset).partition("\n")[0], preset=preset, task=task)


def settings_template(paradigm: str) -> str:
    """Return the commented settings file that `init --all` writes.

    The preset's keys are set. The others are commented out, and show their defaults. The survey's file lists
    the keys that any of its tasks uses.
    """
    preset = preset_text(paradigm)
    settings = load_settings(paradigm).model_dump(mode="json")
    in_preset = {f"{section}.{name}" for section, table in tomllib.loads(preset).items() for name in table}
    paradigms = {load_settings(task).stimulus.paradigm for task in settings["session"]["tasks"]} or {paradigm}
    sections: dict[str, list[str]] = {section: [] for section in _ORDER}
    for key, field in fields():
        section, _, name = key.rpartition(".")
        about = (field.description or "").replace("`", "")
        used_by = _USED_IN.get(key) or _named_paradigms(about)
        used_by = {"dartboard", "multifocal"} if section == "sources" else used_by
        if section == "simulation" or (used_by and not paradigms & used_by):
            continue
        if get_origin(field.annotation) is Literal and len(choices := get_args(field.annotation)) > 2:
            about += f" One of: {', '.join(str(choice) for choice in choices if choice)}."
        line = f"{name} = {toml_value((settings[section] if section else settings)[name])}"
        comment = textwrap.fill(about, 100, initial_indent="# ", subsequent_indent="# ")
        sections.setdefault(section, []).append(
            f"{comment}\n{line if key in (*in_preset, *_ALWAYS_SET) else '# ' + line}"
        )
    tables = [(f"[{section}]\n" if section else "") + "\n\n".join(keys) for section, keys in sections.items()]
    return "\n\n\n".join([preset.partition("\n")[0], *tables]) + "\n"


def _named_paradigms(about: str) -> set[str]:
    """Return the paradigms with which a description starts, as in `Octants and dartboard: ...`."""
    names = set(re.split(", | and ", about.partition(":")[0].lower()))
    return names if names <= set(PRESETS) else set()


def toml_value(value: object) -> str:
    """Return a value as it is written in TOML."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{toml_value(key)} = {toml_value(own)}' for key, own in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return (
        f"{value:g}" if isinstance(value, float) else tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
    )


def settings_reference() -> str:
    """Every key with its default and meaning, as Markdown tables."""
    tables: dict[str, list[str]] = {}
    for key, field in fields():
        about = " ".join((field.description or "").split())
        if get_origin(field.annotation) is Literal and len(choices := get_args(field.annotation)) > 2:
            about += f" One of {', '.join(f'`{choice}`' for choice in choices if choice)}."
        section, _, name = key.rpartition(".")
        tables.setdefault(section, []).append(f"| `{name}` | `{toml_value(field.default)}` | {about} |")
    head = "| key | default | meaning |\n| --- | --- | --- |\n"
    titled = (
        f"## {f'[{name}]' if name else 'Top level'}\n\n{head}" + "\n".join(rows)
        for name, rows in tables.items()
    )
    return "\n\n".join(titled) + "\n"
