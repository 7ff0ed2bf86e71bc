"""Streams in the shapes that makers' programs give them, over real LSL, recorded and then analysed."""

import re
import signal
from contextlib import ExitStack
from threading import Event, Thread

import numpy as np
import pytest
from support.processes import wait_for
from support.recordings import ERP_ONLY, add_at, as_options, configured, noise, peer_streams, step

from vepscope.acquisition.lsl.discovery import Discovery
from vepscope.acquisition.lsl.inlet import Inlet
from vepscope.acquisition.lsl.recorder import Recorder, prepare_to_record
from vepscope.core.errors import InputError
from vepscope.core.lsl import load_lsl
from vepscope.core.session_folder import SessionFolder
from vepscope.core.text.result_tables import read_table
from vepscope.offline.analysis import analyse
from vepscope.online.results.warnings import find_warnings

RATE_HZ = 500
TIMES_S = 2 + 0.7 * np.arange(30)
STARTS = np.round(TIMES_S * RATE_HZ).astype(int)
CODES = np.tile([1, 2], 15)
BRAIN = add_at(noise(24, RATE_HZ, 2), RATE_HZ, TIMES_S, step(0.08))
SAMPLES_S = np.arange(len(BRAIN)) / RATE_HZ
COUNTER = np.arange(len(BRAIN))
ELECTRODES = [{"label": name, "unit": "microvolts", "type": "EEG"} for name in ("O1", "O2")]


def line(rest, width):
    values = np.full(len(BRAIN), rest)
    values[STARTS[:, None] + np.arange(width)] = CODES[:, None]
    return values


def stream(name, kind, format, channels, values, times_s=SAMPLES_S, rate_hz=RATE_HZ):
    described = [{"label": each} if isinstance(each, str) else each for each in channels]
    return (name, kind, len(channels), rate_hz, format, name), described, values, times_s


def markers(name, rows, format="string", times_s=TIMES_S):
    return stream(name, "Markers", format, [{}] * len(rows[0]), rows, times_s, 0)


OURS = markers("vepscope-markers", [[("face", "house")[code - 1]] for code in CODES])
COUNTS = np.round(BRAIN * 4).astype(np.int16)
SHAPES = {
    "Brain Products, with its own markers beside ours": [
        stream(
            "actiCHamp",
            "EEG",
            "float32",
            [*ELECTRODES, "Markers", "SampleCounter"],
            np.c_[BRAIN, line(-1, 1), COUNTER],
        ),
        markers("actiCHampMarkers", [[str(code)] for code in CODES]),
        OURS,
    ],
    "Brain Products, with its trigger column alone": [
        stream("LiveAmp", "EEG", "float32", [*ELECTRODES, "triggerStream"], np.c_[BRAIN, line(-1, 1)])
    ],
    "BrainAmp": [
        stream("BrainAmp", "EEG", "int16", [each | {"scalingfactor": "0.25"} for each in ELECTRODES], COUNTS),
        OURS,
    ],
    "BioSemi": [
        stream(
            "BioSemi",
            "EEG",
            "float32",
            [{"label": "Trig1", "type": "Trigger"}, *ELECTRODES, "EX1", "AUX1"],
            np.c_[line(0, 5), BRAIN, noise(24, RATE_HZ, 2, 1, 900)],
        )
    ],
    "Emotiv": [
        stream(
            "Emotiv",
            "EEG",
            "double64",
            ["Timestamp", "Counter", "Interpolate", *ELECTRODES, "Battery", "CQ_O1"],
            np.c_[
                1.7e9 + SAMPLES_S, COUNTER % 128, 0 * COUNTER, BRAIN + 4200, 0 * COUNTER + 80, 0 * COUNTER + 4
            ],
        ),
        OURS,
    ],
    "Ripple": [
        stream("Ripple", "EPhys", "float32", ["O1", "O2"], BRAIN),
        stream("Mic", "Audio", "int16", ["L"], COUNTS[:, :1]),
        OURS,
    ],
    "Micromed": [
        stream("Micromed", "EEG", "float32", ELECTRODES, BRAIN),
        markers("MicromedTriggers", np.c_[STARTS + 70_000, CODES].tolist(), "int32"),
        markers("MicromedNotes", [["70100", "eyes open"]], times_s=np.array([0.2])),
    ],
    "Blackrock": [stream("NSP", "EEG", "int16", ELECTRODES, COUNTS), OURS],
    "Wearable Sensing": [
        stream("DSI", "EEG", "float32", ELECTRODES, BRAIN, (COUNTER // 15 * 15 + 14) / RATE_HZ),
        OURS,
    ],
    "an eye tracker": [
        stream("amp", "EEG", "float32", [*ELECTRODES, "TRIG"], np.c_[BRAIN, line(0, 5)]),
        stream("tracker", "Gaze", "int64", ["time", "x"], np.c_[2**60 + COUNTER, COUNTER], rate_hz=0),
    ],
}
NEEDS = {"Micromed": "streams.markers=MicromedTriggers", "Blackrock": "channels.scale=0.25"}


def recorded(folder, streams, *overrides):
    """Publish the streams, record all their samples, and return the file."""
    lsl, outlets = load_lsl(), []
    for shape, channels, _, _ in streams:
        info = lsl.StreamInfo(*shape)
        listed = info.desc().append_child("channels")
        for channel, element in ((each, listed.append_child("channel")) for each in channels):
            for tag, text in channel.items():
                element.append_child_value(tag, text)
        outlets.append(outlet := lsl.StreamOutlet(info))
        if shape[4] == "int64":  # which pylsl does not send on Windows
            outlet.do_push_chunk_n = lsl.lib.lib.lsl_push_chunk_ltnp
    settings, session, stop, discovery = configured(*overrides), SessionFolder(folder), Event(), Discovery()
    assert prepare_to_record(discovery, session, settings, stop)
    recorder = Recorder(discovery, session, settings)
    with ExitStack() as stack:
        (thread := Thread(target=recorder.record, args=(stop,))).start()
        stack.callback(thread.join)
        stack.callback(stop.set)
        wait_for(lambda: len(recorder.streams) == len(streams))
        start = lsl.local_clock()
        for outlet, (shape, _, values, times_s) in zip(outlets, streams, strict=True):
            kind = np.int64 if shape[4] == "int64" else None
            outlet.push_chunk(np.asarray(values, kind).tolist(), (start + times_s).tolist())
        wanted = {shape[0]: len(values) for shape, _, values, _ in streams if shape[0] != "broken"}
        wait_for(
            lambda: wanted.items() <= {each.header.name: each.count for each in recorder.streams}.items()
        )
    return recorder.path


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_needs_no_setting_or_one_that_is_named(shape, tmp_path):
    path = recorded(tmp_path, SHAPES[shape])
    if needed := NEEDS.get(shape):
        try:
            said = " ".join(find_warnings(analyse([path], configured(*ERP_ONLY))))
        except InputError as error:
            said = str(error)
        assert needed.partition("=")[0] in said
    results = analyse([path], configured(*ERP_ONLY, *filter(None, [needed])))
    assert results.layout.names == ["O1", "O2"] and results.n_kept == 30
    assert list(results.erps)[1:] == (
        ["face", "house"] if any(each is OURS for each in SHAPES[shape]) else ["1", "2"]
    )
    assert results.onsets["erp", "all"].onset_ms == pytest.approx([80, 80], abs=4)
    assert results.erps["all"].mean.max() == pytest.approx(30e-6, rel=0.15)


def test_other_devices_are_recorded_whole_and_their_faults_touch_nothing(tmp_path, monkeypatch):
    pull = Inlet.pull
    monkeypatch.setattr(Inlet, "pull", lambda inlet: 1 / 0 if inlet.header.name == "broken" else pull(inlet))
    streams = [*SHAPES["an eye tracker"], stream("broken", "Audio", "int16", ["L"], COUNTS[:, :1])]
    found = peer_streams(recorded(tmp_path, streams, "streams.amplifier=amp"))
    np.testing.assert_array_equal(found["tracker"]["time_series"], streams[1][2])
    np.testing.assert_array_equal(found["amp"]["time_series"][:, :2], BRAIN)


def test_check_names_the_setting_for_two_streams_of_markers(processes):
    lsl = load_lsl()
    amplifier, *marking = (lsl.StreamOutlet(lsl.StreamInfo(*each[0])) for each in SHAPES["Micromed"])
    check = processes.vepscope("check", "--no-presenter", "--duration", 4, environment={"COLUMNS": "200"})
    check.wait_until(lambda: all(each.have_consumers() for each in (amplifier, *marking)))
    amplifier.push_chunk(BRAIN, (lsl.local_clock() + SAMPLES_S).tolist())
    for outlet, row in zip(marking, ([5, 1], ["5", "note"]), strict=True):
        outlet.push_sample(row)
    assert re.search(
        r"PASS +Rate.*FAIL +Markers.*MicromedNotes.*--set streams\.markers=", check.finished(1), re.S
    )


@pytest.mark.exhaustive
def test_a_session_from_brainflows_synthetic_board_to_its_report(processes, tmp_path):
    pytest.importorskip("brainflow")
    board = processes.vepscope("brainflow", "synthetic")
    short = ("stimulus.blocks=1", "stimulus.trials_per_block=12", "stimulus.practice_trials=0")
    brisk = ("stimulus.on_ms=100", "stimulus.off_ms=300", "stimulus.target_share=0", "analysis.methods=[]")
    options = ("--config", "objects", "--out", "s", *as_options(*short, *brisk))
    processes.vepscope("session", "--headless", "--no-check", *options).finished()
    board.send_signal(signal.SIGTERM)
    assert "Simulated data" in (tmp_path / "s" / "results" / "report.html").read_text(encoding="utf-8")
    assert len(read_table(tmp_path / "s" / "results" / "events.tsv")) == 12
    names = [row["name"] for row in read_table(tmp_path / "s" / "results" / "channels.tsv")]
    assert len(names) == 16 and names[:3] == ["Fz", "C3", "Cz"]
    samples = peer_streams(tmp_path / "s" / "recording.xdf")["BrainFlow Synthetic"]["time_series"]
    assert (np.diff(samples[:, -1]) % 256 == 1).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["cytn"], "Did you mean 'cyton'"),
        (["cyton"], "--port for a dongle"),
        (["-1", "--param", "mac=1"], "no parameter 'mac'"),
    ],
)
def test_brainflow_names_what_is_wrong(processes, arguments, words):
    pytest.importorskip("brainflow")
    assert words in processes.vepscope("brainflow", *arguments[1:], "--", arguments[0]).finished(2)
