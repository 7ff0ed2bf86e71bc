"""Planted responses that tempt a bolder sentence than the averages bear."""

import re

import numpy as np
import planted
import pytest
from support.recordings import ERP_ONLY, add_at, amplifier, configured, records, simulated, written

from vepscope.acquisition.simulation.noise import pink_noise
from vepscope.offline.analysis import analyse
from vepscope.offline.chapters.finding_pictures import shown_averages, shown_colours
from vepscope.offline.chapters.phase.coherence import phase as phase_chapter
from vepscope.online.results.advice import advise
from vepscope.online.results.display.colours import OTHER
from vepscope.online.results.files.tables import result_tables
from vepscope.online.results.sentences.finding import Waveform
from vepscope.online.results.sentences.findings import findings
from vepscope.online.session.demo import demo_overrides
from vepscope.online.statistics.types.comparisons import Comparison, members

KEY = ("erp", "all")


class Session:
    """Pink noise on ECoG contacts, with stimuli in a shuffled order, in which to plant responses."""

    def __init__(self, names, labels=("picture",), trials=160, rate_hz=250, noise_uv=20, gaps_s=(0.9, 1.1)):
        self.rng = np.random.default_rng(3)
        self.names = [f"G{n + 1}" for n in range(names)] if isinstance(names, int) else names
        self.rate_hz = rate_hz
        self.times_s = 2 + np.cumsum(self.rng.uniform(*gaps_s, trials))
        self.labels = self.rng.permutation(np.resize(labels, trials))
        length = round((self.times_s[-1] + 2) * rate_hz)
        self.values = noise_uv * pink_noise(rate_hz, len(self.names), self.rng).draw(length)

    def plant(self, names, wave, label=None, trials=slice(None)):
        times_s = (self.times_s if label is None else self.times_s[self.labels == label])[trials]
        on = np.isin(self.names, names.split())
        add_at(self.values, self.rate_hz, times_s, lambda t: on * wave(1e3 * t))
        return self

    def analysed(self, folder, *overrides, kind="ECoG"):
        markers = list(zip(self.times_s.tolist(), self.labels.tolist(), strict=True))
        path = written(folder, records(amplifier(self.names, self.rate_hz, kind), self.values, markers))
        return analyse([path], configured(*ERP_ONLY, "line.hz=0", *overrides))


def bump(size_uv, centre_ms, sd_ms=20):
    return lambda ms: size_uv * np.exp(-0.5 * ((ms - centre_ms) / sd_ms) ** 2)


def said(results):
    return "\n".join(each.text for each in findings(results))


def rows(results, table, **wanted):
    columns, found = result_tables(results, ())[table]
    named = [dict(zip(columns, row, strict=True)) for row in found]
    return {row["channel"]: row for row in named if wanted.items() <= row.items()}


def pooled(results):
    return rows(results, "onsets", condition="all", signal="erp")


def test_v1_with_a_small_first_wave_is_earlier_than_the_fusiform(tmp_path):
    session = Session(["V1", "FG", "G3"], noise_uv=15)
    session.plant("V1", bump(-30, 62, 10)).plant("V1", bump(100, 210, 30)).plant("FG", bump(-60, 160))
    results = session.analysed(tmp_path)
    assert "The earliest is V1, which rises at" in said(results)
    truth_ms = {"V1": planted.true_rise(bump(1, 62, 10)), "FG": planted.true_rise(bump(1, 160))}
    for name, rise_ms in truth_ms.items():
        assert pooled(results)[name]["rise_ms"] == pytest.approx(rise_ms, abs=4)
        assert pooled(results)[name]["advice"] == "ready"


@pytest.mark.parametrize("with_a_true_one", [False, True])
def test_the_photodiodes_crosstalk_is_set_aside(tmp_path, with_a_true_one):
    session = Session(16).plant("G15 G16", lambda ms: 100 * (ms < 100))
    results = session.plant("G2", bump(60 * with_a_true_one, 120)).analysed(tmp_path)
    text = said(results)
    assert [pooled(results)[name]["caution"] for name in ("G15", "G16")] == ["too-early"] * 2
    assert "ready" not in [pooled(results)[name]["advice"] for name in ("G15", "G16")]
    assert "too early for vision" in text and "G15" not in text.partition("Set aside")[0]
    assert ("G2 rises at" in text) == advise(results, KEY).enough == with_a_true_one


def test_the_last_stimulus_offset_response_is_set_aside(tmp_path):
    session = Session(4)
    add_at(session.values, 250, session.times_s - 0.15, lambda t: [80, 0, 0, 0] * bump(1, 155, 30)(1e3 * t))
    results = session.analysed(tmp_path)
    assert pooled(results)["G1"]["caution"] in ("previous", "too-early")
    assert "rises at" not in said(results) and not advise(results, KEY).enough


def test_a_fall_of_broadband_is_a_suppression_and_no_preference_for_the_others(tmp_path):
    session = Session(3, ("face", "house"), rate_hz=500)
    gain = add_at(
        np.ones((len(session.values), 1)),
        500,
        session.times_s[session.labels == "face"],
        lambda t: bump(-0.6, 250, 80)(1e3 * t),
    )
    session.values[:, :1] *= gain
    text = said(session.analysed(tmp_path, "broadband.enabled=true"))
    assert "G1 is suppressed more by face than by house" in text and "prefer" not in text


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (bump(40, 145), bump(40, 120), r"G1 responds 2[3-7] ms later to one than to other"),
        (bump(-40, 120), bump(40, 120), "G1 responds with opposite signs to"),
        (
            lambda ms: 40 * planted.response(ms, 88, 40),
            lambda ms: 40 * planted.response(ms, 60, 40),
            r"G1 responds (2[6-9]|30) ms later to one than to other",
        ),
    ],
    ids=["25 ms apart", "opposite", "one eye late"],
)
def test_responses_of_one_size_are_no_preference(tmp_path, first, second, expected):
    session = Session(3, ("one", "other"), noise_uv=15)
    results = session.plant("G1", first, "one").plant("G1", second, "other").analysed(tmp_path)
    text = said(results)
    assert re.search(expected, text) and "prefer" not in text, text
    assert not any(row["larger"] for row in rows(results, "contrasts").values())


def test_responses_that_cancel_in_the_pooled_average_still_count(tmp_path):
    session = Session(3, ("face", "house", "word", "tool"), trials=200).plant("G1", bump(-80, 170), "face")
    for label in ("house", "word", "tool"):
        session.plant("G1", bump(25, 170), label)
    results = session.analysed(tmp_path)
    text = said(results)
    assert "1 of 3 channels responds" in text and text.count("prefer") == 1 and "G1 prefers face" in text
    assert pooled(results)["G1"]["timed_in"] == "face"
    assert pooled(results)["G1"]["rise_ms"] == pytest.approx(planted.true_rise(bump(1, 170)), abs=5)


def test_a_difference_that_the_eyes_share_is_set_aside(tmp_path):
    session = Session(["G1", "G2", "G3", "G4", "EOG"], ("word", "face", "house"), trials=210, noise_uv=10)
    session.plant("EOG", bump(60, 250, 40), "word").plant("G1 G2", bump(25, 250, 40), "word")
    results = session.plant("G3", bump(-40, 170), "face").analysed(tmp_path)
    text = said(results)
    assert "G3 prefers face" in text and "prefer word" not in text and "prefers word" not in text
    assert re.search("Set aside on G[12] and G[12]: the EOG shows the same wave", text)
    cautions = {name: row["caution"] for name, row in rows(results, "contrasts", condition="word").items()}
    assert cautions["G1"] == cautions["G2"] == "eyes" and not cautions["G3"]


def test_a_handful_of_large_trials_is_no_finding(tmp_path):
    session = Session(["O1", "O2", "Pz"], ("a", "b", "c", "d"), trials=240, noise_uv=10)
    session.plant("O1 O2", bump(-300, 280, 50), "a", slice(7))
    text = said(session.analysed(tmp_path, "artifacts.enabled=false", kind="EEG"))
    assert "No channel responds within 800 ms" in text
    assert "No difference between conditions within 800 ms is confirmed" in text


def test_a_response_that_has_faded_still_counts_and_is_said_to_have(tmp_path):
    session = Session(3, trials=400).plant("G1", bump(30, 120), trials=slice(60))
    text = said(session.plant("G2", bump(30, 120)).analysed(tmp_path))
    assert "2 of 3 channels respond" in text and "The response of G1 has faded" in text


def test_a_steady_slope_costs_no_latency(tmp_path):
    session = Session(2, trials=300, noise_uv=8).plant("G1", bump(12, 160))
    session.values[:, 0] -= 40 * np.arange(len(session.values)) / 250
    row = pooled(session.analysed(tmp_path))["G1"]
    assert row["rise_ms"] == pytest.approx(planted.true_rise(bump(1, 160)), abs=5)
    assert row["advice"] == "ready"


@pytest.mark.parametrize(
    ("gaps_s", "setting", "end_ms"),
    [
        ((0.6, 0.65), (), 600),
        ((1.5, 2), (), 800),
        ((0.2, 0.25), (), 300),
        ((0.6, 0.65), ("epoch.end_ms=400",), 400),
    ],
)
def test_the_window_reaches_to_the_next_stimulus_and_silence_names_it(tmp_path, gaps_s, setting, end_ms):
    results = Session(2, ("a", "b"), trials=70, gaps_s=gaps_s).analysed(tmp_path, *setting)
    assert results.times_ms[-1] == end_ms == results.settings.epoch.end_ms and results.n_kept == 70
    negative = [each.text for each in findings(results) if each.text.startswith("No ")]
    assert len(negative) == 2 and all(f"within {end_ms} ms" in text for text in negative)


def test_electrodes_that_respond_alike_as_recorded_are_shared_and_timed(tmp_path):
    session = Session(24)
    results = session.plant(" ".join(session.names), bump(-50, 90)).analysed(tmp_path)
    text = said(results)
    assert "24 of 24 channels respond" in text
    assert "either one wide source reaches them all, or the reference electrode responds" in text
    assert {row["responds"] for row in pooled(results).values()} == {"shared"}
    rises_ms = [row["rise_ms"] for row in pooled(results).values()]
    assert rises_ms == pytest.approx([planted.true_rise(bump(1, 90))] * 24, abs=5)


@pytest.mark.parametrize("size_uv", [0, 30])
def test_an_arch_shaped_rhythm_alone_locks_no_phase(tmp_path, size_uv):
    session = Session(4, trials=600, noise_uv=3)
    phase = np.cumsum(session.rng.normal(2 * np.pi * 10 / 250, 0.05, session.values.shape), axis=0)
    session.values += 30 * (np.cos(phase) + 0.4 * np.cos(2 * phase))
    session.plant("G1", bump(size_uv, 120))
    results = session.analysed(
        tmp_path, "phase.enabled=true", "onset.enabled=false", "analysis.methods=[phase]"
    )
    chapter, _ = phase_chapter(results, None)
    assert chapter.findings[0].startswith("Phase locks to the stimulus in 1 of" if size_uv else "No locking")
    assert np.isfinite(
        [row["onset_ms"] or np.nan for row in rows(results, "itc", condition="all").values()]
    ).sum() <= bool(size_uv)


def test_a_clear_wave_that_is_too_small_to_be_timed_is_named_beside_the_earliest(tmp_path):
    session = Session(2, noise_uv=8).plant("G1", bump(25, 60, 10)).plant("G1", bump(300, 200, 25))
    text = said(session.plant("G2", bump(30, 120)).analysed(tmp_path))
    assert re.search(r"The earliest is G2.* But G1 has a clear wave at (56|60|64) ms", text)


def test_two_equal_favourites_are_both_named_and_the_largest_response_is_that_of_any_condition(tmp_path):
    session = Session(2, ("face", "house", "word"), trials=240, noise_uv=10)
    session.plant("G1", bump(40, 150), "face").plant("G1", bump(40, 150), "house").plant("G2", bump(30, 150))
    text = said(session.plant("G2", bump(25, 150), "word").analysed(tmp_path))
    assert re.search("G1 prefers (face and house|house and face)", text)
    assert re.search(r"Their largest wave is 5[3-7] µV at \d+ ms on G2, in word", text)


def test_the_demonstrations_patient_has_nothing_to_set_aside(tmp_path):
    settings = configured(*demo_overrides("objects"), "phase.enabled=false", config="objects")
    path, _ = simulated(tmp_path, settings)
    text = said(analyse([path], settings))
    assert "channels respond" in text and "Set aside" not in text


@pytest.mark.parametrize("others", [["move"], ["move", "look"]])
def test_a_marker_named_rest_is_told_from_the_rest_of_the_conditions(tmp_path, others):
    session = Session(3, ["rest", *others], trials=240)
    session.plant("G1", bump(60, 150), "rest").plant("G2", bump(60, 150), "move")
    results = session.analysed(tmp_path, 'components.P1={sign="positive", from_ms=100, to_ms=200}')
    text = said(results)
    assert "G1 prefers rest" in text
    assert len(others) == 1 or "G1 responds to rest" in text
    assert ("G2 prefers move to rest" in text) == (len(others) == 1)
    assert "prefers the rest" not in text and "to the rest is confirmed" not in text

    picture = Waveform("erp", 0, Comparison("rest", "rest"))
    assert list(shown_averages(results, picture)) == ["rest", "move" if len(others) == 1 else "the rest"]
    picture = Waveform("erp", 1, Comparison("move", "rest"))
    assert (shown_colours(results, picture)[1] == OTHER) == (len(others) == 2)
    assert members(Comparison("move", "rest*", by_pattern=True), results.erps) == (["move"], ["rest"])
