"""The simulated patient as a file, or as an amplifier on LSL."""

import json
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event

import numpy as np

from ...core.files import begins_with, set_aside, write_text
from ...core.lsl import open_outlet
from ...core.markers.labels import marker_text
from ...core.presenter_streams import DETAILS_TYPE, KEYS_TYPE, presenter_headers
from ...core.settings.schema import StreamSettings
from ...core.streams import ChannelHeader, Chunk, ClockOffset, StreamHeader, make_header
from ...core.system.rehearsal_clock import RehearsalClock
from ...core.text.result_tables import write_table
from ...methods.timing.clock_sync import ClockSync
from ...stimulus.plan import BREAK_S, Plan
from ..lsl.discovery import Discovery
from ..lsl.receiver import Receiver
from ..stream_choice import carries_markers, matches
from ..xdf.reader import Record
from ..xdf.writer import XdfWriter
from .patient import SimulatedPatient

_CLOCK_START_S = 1000.0
_CHUNK_S = 0.5
_TICK_S = 0.02
_BEHIND_S = 0.08  # an amplifier's delivery delay, in which a marker can still arrive
_KEYS = make_header(
    4, "vepscope-simulated-keys", KEYS_TYPE, 0, "string", [ChannelHeader("json")], simulated=True
)
_PRESS = json.dumps({"event": "key", "key": "space"})


def write_truth(patient: SimulatedPatient, folder: Path, prefix: str = "") -> dict[str, object]:
    """Write truth.json, electrodes.tsv and for MEG operator.npz. Returns the settings that take them up."""
    sensors = patient.sensors
    electrodes = folder.absolute() / f"{prefix}electrodes.tsv"
    operator = folder.absolute() / f"{prefix}operator.npz"
    truth = folder / f"{prefix}truth.json"
    text = json.dumps(patient.truth(), indent=1) + "\n"
    if not begins_with(truth, "\n".join(text.split("\n")[:3]).encode()):  # no earlier simulation wrote here
        for path in (truth, electrodes, *([operator] if sensors.model else [])):
            set_aside(path)
    write_text(truth, text)
    rows = [
        (c.label, *place) for c, place in zip(sensors.channels, sensors.positions_mm.tolist(), strict=True)
    ]
    if sensors.areas:
        rows = [(*row, area) for row, area in zip(rows, sensors.areas, strict=True)]
        write_table(electrodes, ("name", "x", "y", "z", "area"), rows)
        return {"channels.electrodes": str(electrodes), "brain.space": "fsaverage"}
    write_table(electrodes, ("name", "x", "y", "z"), rows)
    if sensors.model is None:
        return {"channels.electrodes": str(electrodes)}
    sensors.model.save(operator)
    return {"channels.electrodes": str(electrodes), "sources.operator": str(operator)}


def write_recording(
    patient: SimulatedPatient,
    plan: Plan,
    path: Path,
    duration_s: float | None = None,
    on_progress: Callable[[float], None] = lambda _: None,
    *,
    with_keys: bool = False,
) -> None:
    """Run the plan without its practice, or as much of it as fits into `duration_s`.

    `with_keys` adds the presenter's details, with the dimmings of the cross and the patient's key presses.
    """
    *onsets_s, end_s = (BREAK_S + plan.onsets_s()).tolist()
    end_s = duration_s or end_s + 2
    due = [(time, trial) for time, trial in zip(onsets_s, plan.trials, strict=True) if time < end_s - 1][::-1]
    markers, details = presenter_headers(simulated=True)
    headers = [patient.header, markers, *[details] * with_keys]
    was_dim = False
    codes = plan.codes
    total = round(end_s * patient.rate_hz)
    with XdfWriter(path) as writer:

        def write_line(header: StreamHeader, time_s: float, text: str) -> None:
            if header in headers:
                writer.write(
                    Chunk(header.id, np.array([_CLOCK_START_S + time_s]), np.array([[text]], object))
                )

        for header in headers:
            writer.write(header)
        write_line(details, 0.0, json.dumps({"event": "keyboard"}))
        while (count := min(round(_CHUNK_S * patient.rate_hz), total - patient.n_samples)) > 0:
            now_s = patient.n_samples / patient.rate_hz
            if round(now_s / _CHUNK_S) % 10 == 0:
                for header in headers:
                    writer.write(ClockOffset(header.id, _CLOCK_START_S + now_s, 0.0))
                writer.checkpoint()
            while due and due[-1][0] < now_s + _CHUNK_S + 0.01:
                time, trial = due.pop()
                patient.show(trial.label, time, codes[trial.label])
                write_line(markers, time, trial.label)
                if trial.dim and not was_dim:
                    patient.answering.answer(time)
                    write_line(details, time, json.dumps({"event": "dim"}))
                was_dim = trial.dim
            for time in patient.answering.take_presses(now_s + _CHUNK_S):
                write_line(details, time, _PRESS)
            chunk = patient.generate(count)
            writer.write(Chunk(chunk.stream, _CLOCK_START_S + chunk.times, chunk.values))
            on_progress(patient.n_samples / total)


def publish_patient(
    patient: SimulatedPatient, streams: StreamSettings, stop: Event, duration_s: float | None
) -> None:
    """Send samples in real time, and respond to every marker stream, or to the one that is named.

    The patient's key presses go on a stream of their own, since the presenter's keyboard is out of reach.
    """

    def wanted(header: StreamHeader) -> bool:
        named = matches(header, streams.markers) if streams.markers else header.type != KEYS_TYPE
        return carries_markers(header) and (named or header.type == DETAILS_TYPE)

    clock = RehearsalClock()
    outlet = open_outlet(patient.header)
    keys = open_outlet(_KEYS)
    of_details: set[int] = set()
    receiver = Receiver(Discovery(recover=False), wanted)
    syncs: dict[int, ClockSync] = defaultdict(ClockSync)

    def on_our_clock(record: Record) -> list[Chunk]:
        if isinstance(record, StreamHeader):
            of_details.update([record.id] * (record.type == DETAILS_TYPE))
            return []
        if clock.speed > 1:  # the presenter shares this clock, whose pauses would pass for resets
            return [record] if isinstance(record, Chunk) else []
        return syncs[record.stream].push(record)

    start = clock()
    try:
        while not stop.wait(_TICK_S) and (
            duration_s is None or patient.n_samples < duration_s * patient.rate_hz
        ):
            due = int((clock() - _BEHIND_S * clock.speed - start) * patient.rate_hz)
            for record in receiver.pull():
                for chunk in on_our_clock(record):
                    for time, values in zip(chunk.times.tolist(), chunk.values, strict=True):
                        if chunk.stream in of_details:
                            _hear_detail(patient, str(values[0]), time - start)
                        else:
                            patient.show(marker_text(values), time - start)
            for time_s in patient.answering.take_presses(clock() - start):
                keys.push_sample([_PRESS], start + time_s)
            if due > patient.n_samples:
                samples = patient.generate(due - patient.n_samples)
                outlet.push_chunk(samples.values, (start + samples.times).tolist())
    finally:
        receiver.close()


def _hear_detail(patient: SimulatedPatient, text: str, time_s: float) -> None:
    with suppress(ValueError, TypeError, KeyError):  # the analysis reports details that are unreadable
        said = json.loads(text)
        if said["event"] == "dim":
            patient.answering.answer(time_s)
        elif said["event"] == "screen":  # a new window has opened
            patient.darken()
