"""A settings file that explains every key."""

import re
import textwrap
import tomllib
from typing import Literal, get_args, get_origin

import tomli_w

from .file import PRESETS, fields, load_settings, preset_text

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
_ORDER = ("", "display", "stimulus", "photodiode", "trigger", "streams", "channels")


def settings_template(paradigm: str) -> str:
    """Return the commented settings file that `init` writes.

    The preset's keys are set. The others are commented out, and show their defaults.
    """
    preset = preset_text(paradigm)
    settings = load_settings(paradigm).model_dump(mode="json")
    in_preset = {f"{section}.{name}" for section, table in tomllib.loads(preset).items() for name in table}
    sections: dict[str, list[str]] = {section: [] for section in _ORDER}
    for key, field in fields():
        section, _, name = key.rpartition(".")
        about = (field.description or "").replace("`", "")
        used_by = _USED_IN.get(key) or _named_paradigms(about)
        used_by = {"dartboard", "multifocal"} if section == "sources" else used_by
        if section == "simulation" or (used_by and paradigm not in used_by):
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
