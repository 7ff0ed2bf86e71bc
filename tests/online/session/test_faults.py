"""The fault table, over real LSL with numbered samples."""

import json
import shutil
import signal
import sys
from collections import namedtuple
from pathlib import Path

import numpy as np
import psutil
import pytest
from support.numbered import RATE_HZ, NumberedAmplifier, recorded_count
from support.processes import is_gone, wait_for
from support.recordings import ERP_ONLY, MARKERS, configured, peer_streams, trials_of

from vepscope.acquisition import disk_space
from vepscope.core.lsl import load_lsl, open_outlet
from vepscope.core.streams import parse_header

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="faults are injected with Linux's signals and limits"
)


@pytest.fixture
def recording(tmp_path):
    return tmp_path / "s" / "recording.xdf"


def goes_on(process, recording, seconds):
    """Wait until this much more has been recorded."""
    wanted = recorded_count(recording) + seconds * RATE_HZ
    process.wait_until(lambda: recorded_count(recording) >= wanted)


def numbers(recording):
    return peer_streams(recording)["numbered"]["time_series"][:, 0].astype(int)


def stopped(recorder, recording):
    recorder.send_signal(signal.SIGINT)
    recorder.finished()
    return trials_of(recording, configured("artifacts.enabled=false", *ERP_ONLY))


def test_recorder_killed_outright(processes, recording):
    with NumberedAmplifier() as amplifier:
        goes_on(recorder := processes.vepscope("record", "--out", "s"), recording, 2)
        sent = amplifier.sent
        recorder.kill()
        recorder.wait()
    found = numbers(recording)
    assert (np.diff(found) == 1).all() and sent - found[-1] <= RATE_HZ


def test_monitor_killed(processes, recording):
    with NumberedAmplifier():
        goes_on(monitor := processes.vepscope("monitor", "--headless", "--out", "s"), recording, 1)
        children = processes.children_of(monitor)
        (recorder,) = [each for each in children if "record" in each.cmdline()]
        (analysis,) = set(children) - {recorder}
        monitor.kill()
        goes_on(reopened := processes.vepscope("monitor", "s", "--headless"), recording, 3)
        (recording.parent / "STOP").touch()
        assert is_gone(analysis)
        reopened.finished()
        wait_for(lambda: is_gone(recorder))
    summary = json.loads((recording.parent / "live" / "summary.json").read_text())
    assert (np.diff(found := numbers(recording)) == 1).all() and summary["runs"][0]["samples"] == len(found)


def test_a_monitors_recorder_is_started_again_and_ctrl_c_leaves_no_process(processes, recording, command):
    second = recording.with_name("recording-2.xdf")
    with NumberedAmplifier():
        goes_on(monitor := processes.vepscope("monitor", "--headless", "--out", "s"), recording, 1)
        next(each for each in processes.children_of(monitor) if "record" in each.cmdline()).kill()
        goes_on(monitor, second, 1)
        children = processes.children_of(monitor)
        monitor.send_signal(signal.SIGINT)
        assert "samples in between are lost" in monitor.finished()
    assert children and all(map(is_gone, children))
    assert numbers(second)[0] > numbers(recording)[-1] and "No damage" in command("inspect", second)


@pytest.mark.parametrize("source_id", ["stable", ""])
def test_amplifier_and_presenter_restarted(source_id, processes, recording):
    clock = load_lsl().local_clock
    with NumberedAmplifier(source_id) as amplifier:
        markers = open_outlet(MARKERS)
        goes_on(recorder := processes.vepscope("record", "--out", "s"), recording, 3.5)
        markers.push_sample(["before"], clock() - 1)
        amplifier.vanish()
        markers.push_sample(["during"], clock())
        recorder.wait_until(lambda: "has stopped sending" in recorder.said)
        del markers
        markers = open_outlet(MARKERS)
        amplifier.appear()
        wait_for(markers.have_consumers)
        goes_on(recorder, recording, 2)
        markers.push_sample(["after"], clock() - 1)
        goes_on(recorder, recording, 0.5)
        results = stopped(recorder, recording)
    steps = np.diff(numbers(recording))
    (at,) = np.flatnonzero(steps != 1)
    assert results.runs[0].clock.gaps == ((at + 1, pytest.approx((steps[at] - 1) / RATE_HZ, abs=1e-4)),)
    assert [(event.condition, event.status) for event in results.events] == [
        ("before", "kept"),
        ("during", "gap"),
        ("after", "kept"),
    ]


def test_consumer_stalled_for_ten_seconds(processes, recording):
    with NumberedAmplifier(channels=256) as amplifier:
        goes_on(recorder := processes.vepscope("record", "--out", "s"), recording, 1)
        recorder.suspend()
        until = amplifier.sent + 10 * RATE_HZ
        wait_for(lambda: amplifier.sent > until)
        recorder.resume()
        goes_on(recorder, recording, 11)
        results = stopped(recorder, recording)
    assert (np.diff(numbers(recording)) == 1).all() and not results.runs[0].clock.gaps


def test_clock_reset(processes, recording):
    with NumberedAmplifier() as amplifier:
        goes_on(recorder := processes.vepscope("record", "--out", "s"), recording, 3.5)
        amplifier.clock_shift_s = -3600
        goes_on(recorder, recording, 2)
        results = stopped(recorder, recording)
    assert (np.diff(found := numbers(recording)) == 1).all() and results.runs[0].n_samples == len(found)
    assert [round(jump_s) for _, jump_s in results.runs[0].clock.gaps] == [-3600]


def test_disk_full(processes, recording, command):
    """The system refuses to let the file grow, in the middle of a chunk."""
    with NumberedAmplifier(channels=64):
        goes_on(recorder := processes.vepscope("record", "--out", "s"), recording, 0.5)
        recorder.rlimit(psutil.RLIMIT_FSIZE, (recording.stat().st_size + 200_001,) * 2)
        assert "What it holds is readable" in recorder.finished(status=2)
    results = trials_of(recording, configured(*ERP_ONLY))
    assert results.runs[0].n_samples > 700 and (np.diff(numbers(recording)) == 1).all()
    assert "were skipped" in command("inspect", recording)


def test_a_full_disk_is_foreseen(tmp_path, monkeypatch):
    stream = parse_header(1, load_lsl().StreamInfo("x", "EEG", 256, 2000, "float32", "x").as_xml())
    usage = namedtuple("usage", "free")
    for free, expected in (
        (2e9, ""),
        (1e9, "DISK NEARLY FULL: 1,000 MB are left, for 8 min. Free some space now."),
    ):
        monkeypatch.setattr(shutil, "disk_usage", lambda _, free=free: usage(free))
        assert disk_space.disk_warning(tmp_path, [stream]) == expected


def test_streams_are_still_found_after_many_have_gone(processes, recording):
    """liblsl searches for each that has gone, from the few ports at which a new one can be found."""

    def heard(names):
        lsl = load_lsl()
        outlets = [lsl.StreamOutlet(lsl.StreamInfo(name, "Markers", 1, 0, "string", name)) for name in names]
        wait_for(lambda: all(outlet.have_consumers() for outlet in outlets), 30)

    with NumberedAmplifier():
        goes_on(recorder := processes.vepscope("record", "--out", "s"), recording, 0.1)
        heard(f"early-{n}" for n in range(7))
        goes_on(recorder, recording, 5)
        heard(f"late-{n}" for n in range(5))


PORTS_OF_AN_INLET = """
import psutil
from support.numbered import NumberedAmplifier
from support.processes import wait_for
from vepscope.acquisition.lsl.inlet import Inlet
from vepscope.core.lsl import load_lsl

def ports():
    return {each.laddr.port for each in psutil.Process().net_connections("udp") if each.laddr}

with NumberedAmplifier():
    inlet = Inlet(load_lsl().resolve_byprop("name", "numbered", timeout=30)[0], 1, recover=True)
wait_for(ports, 10)
inlet.close()
wait_for(lambda: not ports(), 10)
"""


def test_a_closed_inlet_holds_no_port(processes):
    """In a process of its own, where no resolver of an earlier test opens and closes ports."""
    tests = str(Path(__file__).parents[2])
    processes.python("-c", PORTS_OF_AN_INLET, environment={"PYTHONPATH": tests}).finished()
