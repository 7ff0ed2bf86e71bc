"""The JSON file of an exported run: who made the amplifier, and how the session found its trials."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...acquisition.importing.bids import SIMULATED, sidecar_of
from ...acquisition.importing.exported import EXPORT_KEY, ExportedRun, trial_settings
from ...core.files import read_text, write_text
from ...core.recording_paths import format_ending
from ...core.settings.file import changed
from ...core.settings.schema import Settings
from ...core.streams import StreamHeader
from ...core.wiring import NONE
from ...online.results.files.evoked import fif_name
from ...online.results.snapshot import Results

# Of the formats that only one maker's programs write.
_MAKERS = {".ncs": "Neuralynx", ".trc": "Micromed", ".eeg": "Nihon Kohden", ".mff": "EGI", ".ds": "CTF"}
_MAKERS |= dict.fromkeys((".nev", *(f".ns{number}" for number in range(1, 7))), "Blackrock")
_OWN_CODE_MS = 5  # how near to its onset a code is sought, if that code gave the stimulus


def complete_sidecar(
    path: Path, results: Results, settings: Settings, source: Path, key_presses_s: Sequence[float]
) -> None:
    """Add to the file that MNE-BIDS wrote, which names the maker of the format for that of the amplifier.

    `settings` are those from before the analysis, in which a window that is `auto` still is.
    """
    wiring = results.runs[0].wiring
    run = ExportedRun(
        settings=trial_settings(changed(settings, _timing_settings(results))),
        coded_pulses=bool(wiring.markers and wiring.markers.coded_pulses),
        key_presses_s=list(key_presses_s),
    )
    facts = {"Manufacturer": _maker(wiring.amplifier, source), EXPORT_KEY: run.model_dump()}
    write_json(path, json.loads(read_text(path)) | facts | (SIMULATED if results.simulated else {}))


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Replace a file."""
    write_text(path, json.dumps(content, indent=2) + "\n")


def _maker(amplifier: StreamHeader, source: Path) -> str:
    in_stream = ElementTree.fromstring(amplifier.xml).findtext("desc/acquisition/manufacturer", "").strip()
    stated = in_stream or sidecar_of(source).get("Manufacturer")
    return str(stated or _MAKERS.get(format_ending(source), "n/a"))


def _timing_settings(results: Results) -> dict[str, object]:
    """Name the channel that timed the trials, if it is among the amplifier's, which alone are exported."""
    wiring = results.runs[0].wiring
    names = [fif_name(channel.label) for channel in wiring.amplifier.channels]
    values: dict[str, object] = {"photodiode.channel": NONE, "trigger.channel": NONE}
    if wiring.light == wiring.amplifier:
        values["photodiode.channel"] = names[wiring.light_column]
    elif wiring.trigger == wiring.amplifier and not wiring.light:
        values["trigger.channel"] = names[wiring.trigger_column]
        if not wiring.markers:
            values |= {"photodiode.min_lag_ms": -_OWN_CODE_MS, "photodiode.max_lag_ms": _OWN_CODE_MS}
    return values
