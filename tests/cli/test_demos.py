"""The demonstrations of the quick tasks and of a table, held to what the simulated patient was given."""

import json

import numpy as np
import pytest
from support.recordings import as_options

from vepscope.core.text.result_tables import read_table

SMALL = ("simulation.grid_rows=2", "simulation.strips=1")


def demonstrated(paradigm, table, processes, command, folder, *overrides):
    """Return the report's findings, one of its tables and the truth, once live and offline agree."""
    quick = as_options("onset.resamples=200", "simulation.rate_hz=500", *overrides)
    processes.vepscope("demo", "--paradigm", paradigm, "--headless", "--out", "s", *quick).finished()
    command("analyze", "s", "--out", "again")
    results = folder / "s" / "results"
    for name in {"events", "onsets", table}:
        assert read_table(results / f"{name}.tsv") == read_table(folder / "again" / f"{name}.tsv")
    findings = json.loads((results / "summary.json").read_text())["findings"]
    truth = json.loads((folder / "s" / "truth.json").read_text())
    return " ".join(findings), read_table(results / f"{table}.tsv"), truth


@pytest.mark.exhaustive
def test_reversal_finds_the_left_eyes_delay(processes, command, tmp_path, undrawn):
    said, rows, truth = demonstrated("reversal", "component-differences", processes, command, tmp_path)
    at_oz = [row for row in rows if (row["channel"], row["component"]) == ("Oz", "P100")]
    assert len(at_oz) == 2 == said.count("That is a delay") and "No difference" not in said
    assert abs(np.mean([float(row["latency_ms"]) for row in at_oz]) - truth["left_eye_delay_ms"]) <= 6
    assert "faded" not in said


@pytest.mark.exhaustive
def test_tagging_finds_who_sees_the_pictures_and_who_tells_faces_apart(processes, command, tmp_path, undrawn):
    """With the preset's two blocks, since one leaves the fourth clearest contact on the threshold."""
    whole = (*SMALL, "stimulus.blocks=2")
    said, rows, truth = demonstrated("tagging", "tagging", processes, command, tmp_path, *whole)
    seeing = {each["name"] for each in truth["contacts"] if each["onset_ms"] is not None}
    telling = {each["name"] for each in truth["contacts"] if each["depth"] and each["prefers"] != "word"}
    base, odd = (
        {row["channel"] for row in rows if (row["rate_hz"], row["responds"]) == (rate, "yes")}
        for rate in ("6", "1.2")
    )
    assert len(base - seeing) <= 1 and len(base) >= 0.85 * len(seeing)
    assert len(odd - (seeing & telling)) <= 1 and len(odd) >= 0.5 * len(seeing & telling)
    assert "respond at 1.2 Hz" in said


@pytest.mark.exhaustive
def test_multifocal_finds_the_contacts_and_their_fields(processes, command, tmp_path, undrawn):
    said, rows, truth = demonstrated("multifocal", "receptive-fields", processes, command, tmp_path, *SMALL)
    centres = {
        each["name"]: each["field_eccentricity_deg"] * np.exp(1j * np.radians(each["field_angle_deg"]))
        for each in truth["contacts"]
        if each["onset_ms"] is not None
    }
    found = {row["channel"]: complex(float(row["right_deg"]), float(row["up_deg"])) for row in rows}
    assert len(found.keys() - centres.keys()) <= 1 and len(found) >= 0.6 * len(centres)
    assert np.median([abs(found[name] - centres[name]) for name in found.keys() & centres.keys()]) < 1.5
    assert "receptive fields" in said

    events = read_table(tmp_path / "s" / "results" / "events.tsv")
    hits_ms = [float(row["response_ms"]) for row in events if row["response"] == "hit"]
    pressed = [each for each in truth["targets"] if each["press_s"]]
    assert len(hits_ms) >= 10 and not any(row["response"] == "false-alarm" for row in events)
    true_ms = [1e3 * (each["press_s"] - each["target_s"]) for each in pressed]
    assert hits_ms == pytest.approx(true_ms[: len(hits_ms)], abs=2)


@pytest.mark.exhaustive
def test_a_table_is_shown_in_its_order_and_finds_who_responds_and_when(processes, command, tmp_path, undrawn):
    markers = np.random.default_rng(0).permutation(["word", "checks"] * 40).tolist()
    rows = [
        f"{each},300,{400 + 37 * (at % 7)},{'house,' if each == 'word' else ',60'}"
        for at, each in enumerate(markers)
    ]
    (tmp_path / "trials.csv").write_text("\n".join(["marker,on_ms,off_ms,word,check_arcmin", *rows]))
    given = (*SMALL, "stimulus.table=trials.csv", "simulation.spikes_per_min=0")
    _, onsets, truth = demonstrated("table", "onsets", processes, command, tmp_path, *given)
    assert [row["trial_type"] for row in read_table(tmp_path / "s" / "results" / "events.tsv")] == markers
    seeing = {name for name, rise_ms in truth["rise_ms"].items() if rise_ms is not None}
    pooled = [row for row in onsets if (row["signal"], row["condition"]) == ("erp", "all")]
    named = {row["channel"] for row in pooled if row["responds"] == "yes"}
    assert len(named - seeing) <= 1 and len(named) >= 0.75 * len(seeing)
    errors_ms = [
        float(row["rise_ms"]) - truth["rise_ms"][row["channel"]] for row in pooled if row["advice"] == "ready"
    ]
    assert len(errors_ms) >= 3 and np.abs(errors_ms).max() <= 10
