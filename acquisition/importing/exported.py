"""What `vepscope export` adds to a BIDS run, so that an analysis of it finds the session's trials again."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pydantic import BaseModel, ValidationError

from ...core.settings.file import changed, differing_keys
from ...core.settings.schema import Settings
from ...core.text.counting import counted, some
from ...core.text.typed_tables import Row, is_missing, parse_number
from ...core.wiring import NONE
from .imported import MARKER_STREAM, Annotation, Imported
from .joins import JOIN

EXPORT_KEY = "Vepscope"
"""The entry of the run's sidecar."""
GAP_LABEL = "BAD_ACQ_SKIP"

_TRIAL_SETTINGS = re.compile(
    r"(line|resample|epoch|artifacts)\.\w+|channels\.(groups|brain)|events\.(exclude|press_ms|repeat_ms)"
    r"|photodiode\.(channel|polarity|\w+_lag_ms|patch_delay_ms)|trigger\.(channel|mask|codes)"
    r"|onset\.design"
)
_MISSING = re.compile(r"([\d.]+) s missing")
_BREAKS = "\t\n\r"
_BREAK_SYMBOLS = "␉␊␍"


class ExportedRun(BaseModel):
    """What the tables of BIDS have no place for."""

    settings: dict[str, object]
    """The session's settings that decide its trials, where they are not the defaults."""
    coded_pulses: bool = False
    key_presses_s: list[float] = []


def on_one_line(text: str) -> str:
    """Return a cell with symbols for its tabs and line breaks, since MNE-BIDS cannot read quoted ones."""
    return text.translate(str.maketrans(_BREAKS, _BREAK_SYMBOLS))


def from_one_line(text: str) -> str:
    """Undo `on_one_line`."""
    return text.translate(str.maketrans(_BREAK_SYMBOLS, _BREAKS))


def trial_settings(settings: Settings) -> dict[str, object]:
    """Return the settings to store with a run."""
    values = settings.model_dump(mode="json")
    keys = [
        key.partition(".") for key in differing_keys(settings, Settings()) if _TRIAL_SETTINGS.fullmatch(key)
    ]
    return {f"{section}.{name}": values[section][name] for section, _, name in keys}


def with_exported(
    stored: object,
    imported: Imported,
    listed: Sequence[tuple[Row, Annotation]],
    settings: Settings,
    warnings: list[str],
) -> tuple[Imported, list[Annotation], Settings]:
    """Return the run, its events and the settings with what the sidecar's entry `stored` adds, if any."""
    listed = [(row, _as_gap(row, event)) for row, event in listed]
    events = [event for _, event in listed]
    if stored is None:
        return imported, events, settings
    try:
        run = ExportedRun.model_validate(stored)
        values = {key: value for key, value in run.settings.items() if _TRIAL_SETTINGS.fullmatch(key)}
        session = changed(Settings(), values)
    except ValidationError:
        warnings.append(f"The entry {EXPORT_KEY} of the run's JSON file cannot be read, and is not used.")
        return imported, events, settings

    taken = {key: value for key, value in values.items() if not _is_given(settings, key)}
    if told := [key for key, value in taken.items() if value != NONE]:
        warnings.append(f"These settings are the exported session's, as none were given: {some(told, 20)}.")
    settings = changed(settings, taken | _marker_settings(listed, settings))
    presses = [(time_s, {"event": "key"}) for time_s in run.key_presses_s]
    imported = replace(imported, details=presses, coded_pulses=run.coded_pulses)
    return imported, _stimuli(listed, session, settings, warnings), settings


def _as_gap(row: Row, event: Annotation) -> Annotation:
    missing = _MISSING.fullmatch(row["detail"])
    return (
        Annotation(event.onset_s, float(missing[1]), JOIN) if missing and event.label == GAP_LABEL else event
    )


def _is_given(settings: Settings, key: str) -> bool:
    """A default counts as given if it was set by name, and not with all the others of its section."""
    section, _, name = key.partition(".")
    own = getattr(settings, section)
    by_name = name in own.model_fields_set and len(own.model_fields_set) < len(type(own).model_fields)
    return by_name or getattr(own, name) != getattr(getattr(Settings(), section), name)


def _marker_settings(listed: Sequence[tuple[Row, Annotation]], settings: Settings) -> dict[str, object]:
    """The stimuli were chosen before the export, unless rows have been added since."""
    values: dict[str, object] = {"streams.markers": settings.streams.markers or MARKER_STREAM}
    stimuli = [row for row, event in listed if not event.marks_bad and event.label != JOIN]
    if not settings.events.include and not any(is_missing(row["timing"]) for row in stimuli):
        values["events.include"] = ["*"]
    return values if stimuli else {}


def _stimuli(
    listed: Sequence[tuple[Row, Annotation]], session: Settings, settings: Settings, warnings: list[str]
) -> list[Annotation]:
    """Put each marker back where it came, if the channel that timed it is to do so again."""
    channels = {
        "photodiode": (session.photodiode.channel, settings.photodiode.channel),
        "trigger": (session.trigger.channel, settings.trigger.channel),
    }
    again = {source for source, (then, now) in channels.items() if then == now != NONE}
    events = []
    timed_before = set()
    n_untimed = 0
    for row, event in listed:
        source = row["timing"]
        if source in again and not is_missing(row["lag_ms"]):
            delay_ms = session.photodiode.patch_delay_ms if source == "photodiode" else 0
            lag_s = (parse_number(row["lag_ms"], row.place) + delay_ms) / 1e3
            event = replace(event, onset_s=event.onset_s - lag_s)
        elif source in channels and source not in again:
            timed_before.add(source)
            if row["status"] in ("no_light", "no_trigger"):
                n_untimed += 1
                continue
        events.append(replace(event, is_stimulus=not is_missing(source)))
    for source in sorted(timed_before):
        warnings.append(
            f"The markers are the onsets that the {source} gave before the export."
            + f" Left out, as it gave them none: {counted(n_untimed, 'stimulus')}." * bool(n_untimed)
        )
    return events
