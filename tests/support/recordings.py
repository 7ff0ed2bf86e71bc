"""Recordings with planted contents, and short ways to analyse them."""

import json
from types import SimpleNamespace

import numpy as np
import pyxdf

from vepscope.acquisition.importing.opening import open_recording, write_records
from vepscope.acquisition.simulation.output import write_recording
from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.core.presenter_streams import presenter_headers
from vepscope.core.settings.file import changed, load_settings
from vepscope.core.streams import ChannelHeader, Chunk, ClockOffset, make_header
from vepscope.offline.analysis import analyse
from vepscope.online.reading.driver import EngineDriver
from vepscope.stimulus.plan import make_plan

START_S = 500.0
MARKERS, DETAILS = presenter_headers()
FOREIGN_MARKERS = make_header(2, "theirs", "Markers", 0, "string", [ChannelHeader("marker")])
ERP_ONLY = ("gamma.enabled=false", "phase.enabled=false")
UNFILTERED = ("line.hz=0", "resample.rate_hz=0", "artifacts.enabled=false", *ERP_ONLY)


def configured(*overrides, config=None):
    return load_settings(config, ["onset.resamples=400", *overrides])


def as_options(*overrides):
    return [part for each in overrides for part in ("--set", each)]


def amplifier(names, rate_hz, kind="EEG", *, stream=1, name="amp", unit="microvolts", format="float32"):
    names = [f"E{number + 1}" for number in range(names)] if isinstance(names, int) else names
    return make_header(stream, name, kind, rate_hz, format, [ChannelHeader(each, unit) for each in names])


def texts(header, timed):
    times, labels = zip(*timed, strict=True)
    return Chunk(header.id, START_S + np.array(times, float), np.array(labels, object)[:, None])


def details(*timed):
    return [
        DETAILS,
        ClockOffset(DETAILS.id, START_S, 0),
        texts(DETAILS, [(t, json.dumps(said)) for t, said in timed]),
    ]


def records(header, values, markers, times=None):
    """`markers` are times, or times with labels. All times count from the first sample."""
    times = np.arange(len(values)) / header.rate_hz if times is None else times
    made = [header, ClockOffset(header.id, START_S, 0)]
    made += [
        Chunk(header.id, START_S + times[at : at + 2000], values[at : at + 2000])
        for at in range(0, len(times), 2000)
    ]
    timed = [each if isinstance(each, tuple) else (each, "flash") for each in markers]
    return made + ([MARKERS, ClockOffset(MARKERS.id, START_S, 0), texts(MARKERS, timed)] if timed else [])


def written(folder, made):
    path = folder / f"planted-{len(list(folder.glob('planted-*')))}.xdf"
    write_records(made, path)
    return path


def analysed(folder, made, *overrides):
    return analyse([written(folder, made)], configured(*overrides))


def trials_of(path, settings):
    """The events, the averages and the trials, untested."""
    with EngineDriver(changed(settings, {"onset.enabled": False})) as driver:
        driver.add(path)
        driver.advance(np.inf, ended=True)
        return driver.results()


def simulated(folder, settings, duration_s=None):
    patient, path = SimulatedPatient(settings), folder / "simulated.xdf"
    write_recording(patient, make_plan(settings), path, duration_s)
    return path, patient


def noise(seconds, rate_hz, channels, seed=0, size=5.0):
    return size * np.random.default_rng(seed).standard_normal(
        (round(seconds * rate_hz), channels), np.float32
    )


def add_at(values, rate_hz, times_s, wave):
    """Add `wave`, a function of (samples, 1) seconds, over the half second from each time."""
    for time_s in times_s:
        rows = np.arange(
            int(np.ceil(time_s * rate_hz - 1e-9)), min(len(values), int((time_s + 0.5) * rate_hz))
        )
        values[rows] += wave(rows[:, None] / rate_hz - time_s)
    return values


def step(onset_s, size=30.0):
    return lambda t: size * (t >= np.asarray(onset_s) - 1e-9) * np.exp(-(t - onset_s).clip(0) / 0.04)


def peer_streams(path):
    """By name, as pyxdf reads them, with the timestamps as they were sent."""
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    return {stream["info"]["name"][0]: stream for stream in streams}


def converted(path, stream=0):
    """What a file holds once it is converted, as pyxdf reads that. `stream` counts the sampled ones."""
    with open_recording(path, configured()) as opened:
        streams = sorted(peer_streams(opened.xdf).values(), key=lambda each: each["info"]["stream_id"])
    sampled = [each for each in streams if each["info"]["channel_format"] != ["string"]][stream]
    channels = sampled["info"]["desc"][0]["channels"][0]["channel"]
    return SimpleNamespace(
        names=[channel["label"][0] for channel in channels],
        units=[channel["unit"][0] for channel in channels],
        rate_hz=float(sampled["info"]["nominal_srate"][0]),
        times=sampled["time_stamps"],
        values=sampled["time_series"],
        markers=[
            (time, row[0])
            for each in streams
            if each["info"]["type"] == ["Markers"]
            for time, row in zip(each["time_stamps"].tolist(), each["time_series"], strict=True)
        ],
        warnings=opened.warnings,
    )
