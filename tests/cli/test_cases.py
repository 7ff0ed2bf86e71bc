"""Recordings with the faults that users of other tools have reported.

Each holds 40 stimuli in two conditions.
"""

import json

import pytest
from support.recordings import ERP_ONLY, as_options

from vepscope.core.text.result_tables import read_table

# For each: its settings, the trials that a gap may cost, and words of the report of its repair.
CASES = {
    "paused.edf": ((), (0, 1), "breaks 1 time, by up to 1,050.0 ms"),
    "mixed-rates.edf": ((), (0,), "keep their own samples at 2000 Hz"),
    "segments/rec.vhdr": ((), (1,), "breaks 1 time"),
    "burst-stamps.xdf": ((), (0,), "counted back from its last sample"),
    "doubled-markers.xdf": ((), (0,), "repeat of the one before: 40 markers"),
    "marker-columns.csv": ((), (0,), "marker columns"),
    "milliseconds.csv": ((), (0,), "taken to be milliseconds"),
    "idles-at-255-raw.fif": ((), (0,), "it rests at 255"),
    "active-low-raw.fif": ((), (0,), "its codes are inverted"),
    "held-button-raw.fif": (('events.include=["1","2"]',), (0,), "bits worth 128"),
    "scaled-trigger.edf": (("trigger.channel=TRIG",), (0,), "steps of 0.25"),
    "one-note-raw.fif": ((), (0,), "not from the markers 'Recording starts'"),
    "values": (("events.column=value",), (0,), ""),
    "clinical-inputs.edf": ((), (0,), "ECG1 (ECG, by its name), SaO2 (vital sign, by its name), DC01"),
    "vendor-columns.xdf": (("reference.kind=average",), (0,), "SampleCounter (counter, by its name)"),
}
LIVE_CASES = ("paused.edf", "mixed-rates.edf", "burst-stamps.xdf", "active-low-raw.fif", "vendor-columns.xdf")
QUICK = (*ERP_ONLY, "analysis.methods=[]")


def assert_right(folder, name, said):
    _, may_lose, words = CASES[name]
    events = read_table(folder / "events.tsv")
    statuses = [event["status"] for event in events]
    assert len(events) == 40 and set(statuses) <= {"kept", "gap"} and statuses.count("gap") in may_lose
    conditions = {event["trial_type"] for event in events}
    assert sorted(each.removeprefix("Stimulus/S  ").removesuffix("/45") for each in conditions) == ["1", "2"]

    pooled = {row["channel"]: row for row in read_table(folder / "onsets.tsv") if row["condition"] == "all"}
    assert set(pooled) == {f"G{number}" for number in range(1, 33 if "vendor" in name else 5)}
    assert [channel for channel, row in pooled.items() if row["responds"] == "yes"] == ["G1", "G2"]
    for channel in ("G1", "G2"):
        assert float(pooled[channel]["onset_ms"]) == pytest.approx(80, abs=4)
        assert int(pooled[channel]["n_trials"]) == statuses.count("kept")
    assert words in " ".join(said.split())


def test_no_case_is_left_out(data):
    assert {path.name for path in (data / "cases").iterdir()} == {name.split("/")[0] for name in CASES}


@pytest.mark.parametrize("name", CASES)
def test_from_the_file(name, data, command, tmp_path, undrawn):
    said = command("analyze", data / "cases" / name, "--out", "r", *as_options(*CASES[name][0], *QUICK))
    assert_right(tmp_path / "r", name, said)
    assert_right(
        tmp_path / "r", name, " ".join(json.loads((tmp_path / "r/summary.json").read_text())["warnings"])
    )


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[] if name in LIVE_CASES else [pytest.mark.exhaustive]) for name in CASES],
)
def test_through_replay_and_monitor(name, data, processes, tmp_path):
    replay = processes.vepscope("replay", data / "cases" / name, "--speed", 25)
    said = processes.vepscope("monitor", "--out", "s", *as_options(*CASES[name][0], *QUICK)).finished()
    assert_right(tmp_path / "s" / "live", name, said + replay.finished())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("values", "set events.column=value"),
        ("held-button-raw.fif", "Trigger codes: '1' (20), '2' (20)"),
        ("scaled-trigger.edf", "Trigger codes: '1' (20), '2' (20)"),
        ("clinical-inputs.edf", "Recorded only, as vital sign: SaO2, Pulse"),
        ("vendor-columns.xdf", "Analysed: 32 of the 35 channels"),
    ],
)
def test_without_any_setting_inspect_tells_what_it_found(name, words, data, command):
    assert words in " ".join(command("inspect", data / "cases" / name).split())


def test_responses_are_not_pooled_with_the_squares(data, command, undrawn):
    said = " ".join(command("analyze", data / "squares", "--out", "r", *as_options(*QUICK)).split())
    assert "80 events" in said and "not for stimuli: 'rt' (74)" in said
