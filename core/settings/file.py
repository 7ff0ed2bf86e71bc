"""Settings from presets, TOML files and `key=value` overrides, and back to TOML."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, get_origin

import tomli_w
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from ..errors import InputError, suggest
from ..files import newest, read_text, set_aside, write_text
from .migration import migrated
from .paths import PATH_KEYS, found_again, made_absolute, made_relative, with_literal_backslashes, with_paths
from .schema import SETTINGS_VERSION, Settings
from .section import Section

PRESETS = ("octants", "dartboard", "words", "faces", "objects", "reversal", "tagging", "multifocal", "table")
SURVEY = "survey"
"""The preset of several tasks. Each of those is a preset too, such as `survey/words`."""
_NAMES = "events.names"
_COMPONENTS = "components"
_OF_SURVEY = tuple(f"{SURVEY}/{name}" for name in ("objects", "words", "tagging", "multifocal"))
_TABLES = (_NAMES, _COMPONENTS)  # the settings whose value is a table


def fields(section: type[Section] = Settings, prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Yield every dotted key with its definition."""
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from fields(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


def is_preset(name: object) -> bool:
    """Say whether a name is that of a paradigm, of the survey, or of one of the survey's tasks."""
    return name in (*PRESETS, SURVEY, *_OF_SURVEY)


def preset_text(name: str) -> str:
    """Return the TOML of one of the presets."""
    return (files("vepscope.configs") / f"{name.replace('/', '-')}.toml").read_text(encoding="utf-8")


def load_settings(
    config: str | Path | None = None,
    overrides: Sequence[str] = (),
    *,
    values: Mapping[str, Any] | None = None,
    sources_from: str | None = None,
) -> Settings:
    """Apply the paradigm's preset, a file and then the overrides, as text or as `values`, to the defaults.

    `sources_from` is a second file, of which only the keys under [sources] count.
    """
    anatomy = _read(sources_from) if sources_from else {}
    sources = {key: value for key, value in anatomy.items() if key.startswith("sources.")}
    return settings_of(said_settings(config) | sources | said_settings(None, overrides, values))


def said_settings(
    config: str | Path | None, overrides: Sequence[str] = (), values: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Return only what a file or a preset and the overrides say, by dotted key, and still unchecked."""
    said = made_absolute(dict(map(_parse_override, overrides)) | dict(values or {}), Path())
    return ({} if config is None else _read(config)) | said


def settings_of(said: Mapping[str, Any]) -> Settings:
    """Apply the paradigm's preset and then what is said, by dotted key, to the defaults."""
    values = dict(said)
    if values.get("stimulus.table") and not (values.get("stimulus.paradigm") or values.get("session.tasks")):
        values["stimulus.paradigm"] = "table"
    if (paradigm := values.get("stimulus.paradigm")) in PRESETS:
        values = _read(paradigm) | values
    values = migrated(values)
    for table in _TABLES:
        for key in [key for key in values if key.startswith(f"{table}.")]:
            values[table] = _with_entry(values.get(table, {}), key.removeprefix(f"{table}."), values.pop(key))
    known = dict(fields())
    for key in values:
        if key not in known:
            raise InputError(f"There is no setting {key!r}. {suggest(key, known)}")
    try:
        return Settings.model_validate(_nested(values))
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(str(part) for part in problem["loc"][:2])
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if key == "participant":
            raise InputError(
                "The participant must be a code such as P07, sub-01 or YAB, never a name. Give one."
            ) from None
        if key == _NAMES:
            raise InputError(
                f"The setting {key} cannot be {problem['input']!r}. Give each name its markers, as in "
                """{face = "face*", house = ["2", "S  2"]}, or with --set events.names.face='face*'."""
            ) from None
        if problem["loc"][:1] == (_COMPONENTS,):
            raise InputError(
                f"The setting {'.'.join(map(str, problem['loc']))} cannot be used: {reason}. Give "
                """each component whole, as in P100 = {sign = "positive", from_ms = 80, to_ms = 180}."""
            ) from None
        if key in known:
            raise InputError(f"The setting {key} cannot be {problem['input']!r}: {reason}.") from None
        raise InputError(f"In the settings{f' under [{key}]' if key else ''}, {reason}.") from None


def _with_entry(table: dict[str, Any], key: str, value: object) -> dict[str, Any]:
    """A key such as `P100.latest_ms` changes one field of an entry that is itself a table."""
    name, _, field = key.rpartition(".")
    if isinstance(table.get(name), dict):
        return {**table, name: {**table[name], field: value}}
    return {**table, key: value}


def save_settings(settings: Settings, path: Path, *, with_results: bool = False) -> None:
    """Write every key, so that the file means the same when a default changes."""
    write_text(path, settings_text(settings, path.parent, with_results=with_results))


def save_first_settings(settings: Settings, path: Path) -> None:
    """Write a session's settings where the user may have put a file of their own, which is then kept."""
    if path.is_file() and not _saved_by_us(path):
        set_aside(path)
    save_settings(settings, path)


def said_text(said: Mapping[str, Any], folder: Path) -> str:
    """Return the TOML of only these keys, to store in `folder`."""
    values = made_relative({"version": SETTINGS_VERSION} | migrated(dict(said)), folder, outside_too=False)
    sections: dict[str, Any] = {}
    for key, value in values.items():
        *parents, name = key.split(".")
        table = sections
        for parent in parents:
            table[parent] = table = dict(table.get(parent, {}))
        table[name] = value
    return tomli_w.dumps(sections)


def _saved_by_us(path: Path) -> bool:
    """Say whether a file has no comment and no layout of its own, and lists nearly every key."""
    try:
        text = read_text(path)
        values = tomllib.loads(text)
    except (InputError, tomllib.TOMLDecodeError):
        return False
    return tomli_w.dumps(values) == text and len(_flat(values)) > len(dict(fields())) / 2


def settings_text(settings: Settings, folder: Path, *, with_results: bool) -> str:
    """Return the TOML to store in `folder`. Paths inside it are relative, and beside results all are."""
    return tomli_w.dumps(_nested(made_relative(by_key(settings), folder, outside_too=with_results)))


def changed(settings: Settings, values: dict[str, object]) -> Settings:
    """Return the settings with some dotted keys replaced."""
    return Settings.model_validate(_nested(_flat(settings.model_dump()) | values))


def by_key(settings: Settings) -> dict[str, Any]:
    """Return every setting by its dotted key."""
    return _flat(settings.model_dump(mode="json"))


def differing_keys(first: Settings, second: Settings) -> list[str]:
    """Return the dotted keys whose values differ."""
    others = _flat(second.model_dump())
    return [key for key, value in _flat(first.model_dump()).items() if value != others[key]]


def path_settings(settings: Settings) -> list[Path]:
    """Return the single paths that the settings name."""
    values = _flat(settings.model_dump())
    return [Path(values[key]) for key in PATH_KEYS if values[key] and isinstance(values[key], str)]


def named_for(settings: Settings, name: str) -> Settings:
    """Put a participant's name in place of `{name}` in the paths."""
    values = _flat(settings.model_dump())
    return changed(settings, with_paths(values, lambda _, path: path.replace("{name}", name)))


def _read(config: str | Path) -> dict[str, Any]:
    path = Path(config)
    if is_preset(config):
        text = preset_text(str(config))
    elif path.is_file():
        text = read_text(newest(path))
    else:
        offer = suggest(str(config), (*PRESETS, SURVEY))
        raise InputError(f"{config} is neither a settings file nor a preset. {offer}")
    try:
        values = _flat(tomllib.loads(with_literal_backslashes(text)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{config} is not valid TOML: {error}. Put text in straight quotes, "
            "and write numbers with a decimal point."
        ) from None
    return made_absolute(found_again(values, path.parent), path.parent)


def _parse_override(override: str) -> tuple[str, Any]:
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals:
        raise InputError(f"--set {override} has no value. Write it as --set key=value.")
    field = dict(fields()).get(key)
    if field and field.annotation is str and text[:1] not in ("'", '"'):
        return key, text  # or the channel 1e3 would become 1000.0
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if field and get_origin(field.annotation) is tuple:
            return key, [item.strip() for item in text.strip("[]").split(",") if item.strip()]
        return key, text


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in table.items():
        is_section = isinstance(value, dict) and prefix + key not in _TABLES
        values |= _flat(value, f"{prefix}{key}.") if is_section else {prefix + key: value}
    return values


def _nested(values: dict[str, Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in values.items():
        section, _, name = key.rpartition(".")
        (table.setdefault(section, {}) if section else table)[name] = value
    return table
