"""From recordings to sentences: what travels, and whose results may be pooled."""

import shutil

import numpy as np
import pytest
import studies
from planted import response
from support.recordings import add_at, amplifier, records

from vepscope import offline
from vepscope.acquisition.importing.opening import write_records
from vepscope.acquisition.simulation.noise import pink_noise
from vepscope.core.text.result_tables import read_table, write_table

Y_MM = np.linspace(-90, -20, 12)
QUICK = {
    "gamma.enabled": False,
    "broadband.enabled": False,
    "onset.resamples": 200,
    "line.hz": 0,
    "epoch.end_ms": 400,
    "analysis.methods": ["phase"],
    "analysis.plv_min_itc": 1,
}
TRAVELLING = (60 + (Y_MM - Y_MM[0]) / 0.5, np.full(len(Y_MM), 40))
SLOWER_IN_FRONT = (np.full(len(Y_MM), 60), np.linspace(20, 90, len(Y_MM)))


def analysed(folder, name, planted, **settings):
    """Save the results of 80 trials, with each contact's start and its time to the peak as planted."""
    rng = np.random.default_rng(list(name.encode()))
    times_s = 2 + np.cumsum(rng.uniform(1.0, 1.2, 80))
    values = 10 * pink_noise(250, len(Y_MM), rng).draw(250 * 96)
    add_at(values, 250, times_s, lambda t: 60 * response(1e3 * t, *planted))
    write_records(
        records(amplifier(len(Y_MM), 250, "ECoG"), values, times_s.tolist()), folder / f"{name}.xdf"
    )
    places = [(f"E{at + 1}", -35, y_mm, -10) for at, y_mm in enumerate(Y_MM)]
    write_table(folder / "places.tsv", ["name", "x", "y", "z"], places)
    settings = QUICK | {"channels.electrodes": str(folder / "places.tsv")} | settings
    offline.analyze(folder / f"{name}.xdf", settings=settings).save(folder / name)
    return folder / name


def speeds(folder):
    return {row["measure"]: row for row in read_table(folder / "propagation.tsv")}


def report(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def rewrite_onsets(folder, change):
    rows = [change(row) for row in read_table(folder / "onsets.tsv")]
    write_table(folder / "onsets.tsv", list(rows[0]), [list(row.values()) for row in rows])


@pytest.mark.parametrize(("planted", "travels"), [(TRAVELLING, True), (SLOWER_IN_FRONT, False)])
def test_only_a_later_start_travels(planted, travels, command, tmp_path, undrawn):
    folders = [analysed(tmp_path, f"P{number}", planted) for number in range(3)]
    command("group", *folders)
    for folder in (folders[0], tmp_path / "group-results"):
        lines = speeds(folder)
        assert lines["rise"]["significant"] == "1"
        assert ("travels forwards" in report(folder)) == travels
        assert ("The two disagree" in report(folder)) != travels
        if travels:
            found = [float(lines[measure]["speed_m_per_s"]) for measure in ("rise", "foot")]
            assert found == pytest.approx([0.5, 0.5], rel=0.05)


@pytest.mark.parametrize("times_to_peak_ms", [(10, 35), (20, 45), (30, 100)])
def test_no_change_of_steepness_travels_but_a_fast_wave_does(times_to_peak_ms, noise_kind):
    rng = np.random.default_rng(0)
    for _ in range(3):
        assert (
            studies.speed_verdict(studies.grid_sites(noise_kind, np.inf, times_to_peak_ms, rng)) != "travels"
        )
    assert (
        studies.speed_verdict(studies.grid_sites(noise_kind, 2, times_to_peak_ms[1:] * 2, rng)) == "travels"
    )


def test_another_reference_is_named_and_left_out(command, tmp_path, undrawn):
    odd = analysed(tmp_path, "odd", TRAVELLING, **{"reference.kind": "average"})
    usual = analysed(tmp_path, "usual", TRAVELLING)
    said = command("group", odd, usual, shutil.copytree(usual, tmp_path / "other"))
    assert "odd is not pooled" in said
    rows = {row["participant"]: row for row in read_table(tmp_path / "group-results" / "participants.tsv")}
    assert "average reference" in rows["odd"]["left_out"] and rows["usual"]["left_out"] == "n/a"
    assert speeds(tmp_path / "group-results")["rise"]["n_participants"] == "2"
    assert 'kind = "recorded"' in (tmp_path / "group-results" / "settings.toml").read_text(encoding="utf-8")


def test_rises_count_only_within_the_shared_window(command, tmp_path, undrawn):
    long = analysed(tmp_path, "long", TRAVELLING)
    short = analysed(tmp_path, "short", (40 + Y_MM - Y_MM[0], TRAVELLING[1]), **{"epoch.end_ms": 160})
    command("group", long, short)
    # The planted rises lie 16 ms after the starts, so seven of the twelve come by 160 ms.
    assert speeds(tmp_path / "group-results")["rise"]["n_electrodes"] == str(7 + 12)
    assert "Only rises up to 160 ms count" in report(tmp_path / "group-results")


def test_cautions_leave_rises_out_and_results_without_them_are_named(command, tmp_path, undrawn):
    new = analysed(tmp_path, "new", TRAVELLING)
    old = shutil.copytree(new, tmp_path / "old")
    cautions = {"E1": "too-early", "E5": "eyes", "E6": "previous"}
    rewrite_onsets(new, lambda row: row | {"responds": "shared", "caution": cautions.get(row["channel"])})
    rewrite_onsets(old, lambda row: {name: cell for name, cell in row.items() if name != "caution"})
    command("group", new, old)
    lines = speeds(tmp_path / "group-results")
    assert lines["rise"]["n_electrodes"] == lines["foot"]["n_electrodes"] == str(9 + 12)
    assert "The results of old come from a version that timed the largest" in report(
        tmp_path / "group-results"
    )
