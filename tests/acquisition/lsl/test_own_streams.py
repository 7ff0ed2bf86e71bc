"""Which streams a recording takes up as they come and go, over real LSL."""

import json
import os
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from threading import Event, Thread

import numpy as np
import pytest
from support.live import results_of
from support.numbered import RATE_HZ, NumberedAmplifier, recorded_count
from support.processes import wait_for
from support.recordings import ERP_ONLY, MARKERS, as_options, configured, peer_streams

from vepscope.acquisition.lsl.discovery import Discovery
from vepscope.acquisition.lsl.inlet import Inlet
from vepscope.acquisition.lsl.own_presenter import OwnPresenter
from vepscope.acquisition.lsl.recorder import Recorder
from vepscope.core.lsl import load_lsl, open_outlet
from vepscope.core.session_folder import SessionFolder
from vepscope.offline.analysis import analyse
from vepscope.online.live.analysis import LiveAnalysis
from vepscope.online.results.warnings import find_warnings
from vepscope.stimulus.announcer import Announcer

QUICK = configured("participant=P1", "onset.enabled=false", "artifacts.enabled=false", *ERP_ONLY)
OF_ANOTHER_LSL_SESSION = """
import time
from vepscope.core.lsl import load_lsl, open_outlet
from vepscope.core.presenter_streams import presenter_headers
lsl = load_lsl()
markers = open_outlet(presenter_headers()[0])
samples = lsl.StreamOutlet(lsl.StreamInfo("numbered", "EEG", 2, 500, "float32", "numbered"))
print("sending")
while True:
    markers.push_sample(["foreign"])
    samples.push_chunk([[-1, -1]] * 10)
    time.sleep(0.02)
"""


@contextmanager
def recording(folder):
    stop, recorder = Event(), Recorder(Discovery(), SessionFolder(folder), QUICK)
    (thread := Thread(target=recorder.record, args=(stop,))).start()
    try:
        yield recorder
    finally:
        stop.set()
        thread.join()


def presenter(**whose):
    return Announcer(QUICK.trigger, dict.fromkeys(("own", "foreign"), 1), lambda _: None, **whose)


def shows(announcer, label, recorder):
    """Send one marker, and wait until it is recorded."""

    def count():
        return sum(each.count for each in recorder.streams if not each.header.rate_hz)

    wait_for(lambda: announcer.heard)
    before = count()
    announcer.marker(label, announcer.clock(), 33)
    wait_for(lambda: count() > before)


def test_streams_of_another_lsl_session_never_take_the_place_of_ours(processes, tmp_path):
    config = tmp_path / "other.cfg"
    config.write_text(Path(os.environ["LSLAPICFG"]).read_text().replace("SessionID = ", "SessionID = other-"))
    other = processes.python("-c", OF_ANOTHER_LSL_SESSION, environment={"LSLAPICFG": str(config)})
    with NumberedAmplifier() as amplifier, recording(tmp_path) as recorder:
        shows(own := presenter(), "own", recorder)
        other.wait_until(lambda: "sending" in other.said and len(recorder.streams) == 3)
        replaced = [each for each in recorder.streams if each.header.type != "StimulusDetails"]
        del own
        amplifier.vanish()
        wait_for(
            lambda: all(each.inlets[-1].lost for each in replaced) or min(each.count for each in replaced) > 1
        )
        amplifier.appear()
        shows(presenter(), "own", recorder)
        before = recorded_count(recorder.path)
        wait_for(lambda: recorded_count(recorder.path) > before)
    found = peer_streams(recorder.path)
    assert found["vepscope-markers"]["time_series"] == [["own"], ["own"]]
    assert (np.diff(found["numbered"]["time_series"][:, 0]) > 0).all()


def test_other_presenters_are_named_and_kept_apart_while_ours_may_start_again(tmp_path):
    with NumberedAmplifier(), recording(tmp_path) as recorder:
        shows(presenter(participant="P2"), "foreign", recorder)
        shows(own := presenter(participant="P1"), "own", recorder)
        shows(presenter(participant="P1"), "foreign", recorder)
        del own
        shows(presenter(), "own", recorder)
    results = analyse([recorder.path], QUICK)
    assert [event.condition for event in results.events] == ["own", "own"]
    first, second = (text for text in find_warnings(results) if text.startswith("Another presenter"))
    assert "for P2 on" in first and "was still running" in second
    named = configured(second.removesuffix(".").rpartition(" ")[2], "onset.enabled=false", *ERP_ONLY)
    assert [event.condition for event in analyse([recorder.path], named).events] == ["foreign"]


def test_a_presenter_on_a_third_computer_is_not_ours():
    """LSL names the host, so here its name is changed after the connection is made."""
    outlet = open_outlet(MARKERS)
    (info,) = load_lsl().resolve_byprop("uid", outlet.get_info().uid(), timeout=30)
    judge, inlet = OwnPresenter("", ""), Inlet(info, 1, recover=False)
    sent, kinds = inlet.header, []
    for start, host in enumerate(("stimulus-pc", "next-room", "stimulus-pc")):
        xml = sent.xml.replace(f"<hostname>{info.hostname()}<", f"<hostname>{host}<")
        inlet.header, inlet.uid = replace(sent, xml=xml), str(start)
        assert judge.admit(inlet)
        kinds.append(inlet.header.type)
    inlet.close()
    assert kinds == ["Markers", "OtherPresenter", "Markers"]


@pytest.mark.parametrize("quiet_s", [0, 60], ids=["after a silence", "at once"])
def test_an_amplifier_that_comes_back_with_other_channels_is_shown_and_costs_no_report(
    quiet_s, tmp_path, request, monkeypatch
):
    monkeypatch.setattr("vepscope.acquisition.lsl.receiver._QUIET_S", quiet_s)
    session = SessionFolder(tmp_path)
    live = LiveAnalysis(session, QUICK, None)
    request.addfinalizer(live.close)
    own = presenter()
    with recording(tmp_path) as recorder:
        for number, (channels, stimuli) in enumerate(((2, 2), (3, 1))):
            with NumberedAmplifier(channels=channels):
                wait_for(lambda n=channels: (now := results_of(live)) and len(now.layout.names) == n, 30)
                for _ in range(stimuli):
                    shows(own, "own", recorder)
                wait_for(lambda n=number: recorded_count(session.recordings()[n]) > RATE_HZ / 2)
        assert "recording.xdf is left out" in " ".join(live.state().problems)
    assert live.wait(60) and not live.failure
    for results in (results_of(live), analyse(session.recordings(), QUICK)):
        assert (len(results.layout.names), len(results.events)) == (2, 2)
        assert "recording-2.xdf is left out. It has 3 channels" in " ".join(results.file_warnings)
    assert len(analyse(session.recordings()[1:], QUICK).events) == 1


def test_the_live_patient_responds_as_its_truth_says_and_not_to_a_blank(processes, tmp_path):
    quiet = ("simulation.noise_uv=0.01", "simulation.mains_uv=0", "simulation.spikes_per_min=0", "line.hz=0")
    small = ("simulation.rate_hz=500", "simulation.sensors=ecog", "simulation.kind=step", *quiet)
    patient = processes.vepscope("simulate", "--config", "dartboard", "--out", "p", *as_options(*small))
    labels = ["dartboard/null", "dartboard/patch7/contrast95", "Füße"] * 2
    markers, clock = open_outlet(MARKERS), load_lsl().local_clock
    patient.wait_until(markers.have_consumers)
    with recording(tmp_path) as recorder:
        patient.wait_until(lambda: len(recorder.streams) == 3 and recorded_count(recorder.path) > 500)
        start_s = clock() + 0.5
        for number, label in enumerate(labels):
            markers.push_sample([label], start_s + number * 0.9)
        wanted = recorded_count(recorder.path) + 500 * (len(labels) * 0.9 + 1)
        patient.wait_until(lambda: recorded_count(recorder.path) > wanted)
    patient.interrupt()
    patient.finished()

    truth = json.loads((tmp_path / "p" / "truth.json").read_text())
    assert [each["marker"] for each in truth["stimuli"]] == labels
    results = analyse(
        [recorder.path], configured(*small, "onset.enabled=false", "artifacts.enabled=false", *ERP_ONLY)
    )
    sizes = {label: np.abs(results.erps[label].mean).max() for label in labels}
    assert sizes["dartboard/null"] < 0.05 * sizes["dartboard/patch7/contrast95"]
    lags_ms = [1e3 * (each["light_s"] - each["marker_s"]) for each in truth["stimuli"]]
    assert results.lags_ms == pytest.approx(lags_ms, abs=1)
