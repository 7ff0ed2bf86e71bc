"""What the first release stored still opens whole, from a folder that has been moved since."""

import shutil

import mne
import mne_bids
import numpy as np
import pytest
from support.recordings import as_options, configured, peer_streams, simulated

from vepscope import offline
from vepscope.core.settings.file import load_settings
from vepscope.core.text.result_tables import read_table

SAME_ONSET = ("condition", "channel", "reference", "signal", "n_trials", "onset_ms", "error_ms")


@pytest.fixture
def stored(data):
    return data / "released" / "d37e983"


@pytest.fixture
def session(stored, tmp_path):
    copy = shutil.copytree(stored / "session", tmp_path / "moved", copy_function=shutil.copyfile)
    for folder in (copy, *(path for path in copy.rglob("*") if path.is_dir())):
        folder.chmod(0o755)
    return copy


def columns(path, names):
    return [[row[name] for name in names] for row in read_table(path)]


def assert_same_results(ours, theirs):
    for table in ("events.tsv", "itc.tsv"):
        names = list(read_table(theirs / table)[0])
        for own, other in zip(columns(ours / table, names), columns(theirs / table, names), strict=True):
            assert list(map(number_or_text, own)) == pytest.approx(list(map(number_or_text, other)), abs=1e-4)
    assert columns(ours / "onsets.tsv", SAME_ONSET) == columns(theirs / "onsets.tsv", SAME_ONSET)
    for name in ("evoked", "standard-error", "gamma", "itc"):
        both = (mne.read_evokeds(folder / f"{name}-ave.fif") for folder in (ours, theirs))
        for own, other in zip(*both, strict=True):
            assert (own.comment, own.nave) == (other.comment, other.nave)
            np.testing.assert_allclose(own.data, other.data, atol=1e-4 * np.abs(other.data).max())


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def test_analyze_gives_the_stored_results_again(session, stored, command):
    command("analyze", session)
    assert_same_results(session / "results", stored / "session" / "results")
    assert "last results agree" in (session / "results" / "report.html").read_text(encoding="utf-8")


def test_the_monitor_gives_the_stored_live_results_again(session, stored, processes):
    assert "72 events, 59 kept" in processes.vepscope("monitor", session, "--headless").finished()
    assert_same_results(session / "live", stored / "session" / "live")


@pytest.mark.parametrize("folder", ["live", "results"])
def test_stored_results_find_their_electrodes_although_the_path_is_stale(folder, session):
    path = session / folder / "settings.toml"
    assert "D:/study" in path.read_text(encoding="utf-8")
    assert load_settings(path) == load_settings(session / "settings.toml")
    analysis = offline.analyze(session / "recording.xdf", config=path)
    assert analysis.table("channels")["y"][:2].tolist() == [-95, -85]


def test_group_takes_the_stored_session_and_its_stored_results(session, command, tmp_path, undrawn):
    phase = as_options("analysis.methods=phase", "analysis.plv_shuffles=100")
    command("group", session, "--out", "anew", "--jobs", 1, *phase)
    (row,) = read_table(tmp_path / "anew" / "participants.tsv")
    assert (row["n_trials"], row["n_electrodes"]) == ("59", "12")

    # The stored results hold no phase analysis, which is the only reason that they cannot be pooled.
    command("group", session / "results", tmp_path / "anew" / "participants" / "moved", "--out", "both")
    reasons = [row["left_out"] for row in read_table(tmp_path / "both" / "participants.tsv")]
    assert reasons[0] == "n/a" and "no phase results" in reasons[1]


def test_export_writes_the_stored_samples_and_events(session, command, tmp_path):
    command("export", session)
    (run,) = (tmp_path / "bids").rglob("*.vhdr")
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(run), verbose="error")
    sent = peer_streams(session / "recording.xdf")["vepscope-simulated"]["time_series"]
    np.testing.assert_allclose(raw.get_data("ecog"), sent.T[:12] * 1e-6, rtol=1e-6)
    (events,) = (tmp_path / "bids").rglob("*_events.tsv")
    names = ("sample", "trial_type", "status")
    assert columns(events, names) == columns(session / "results" / "events.tsv", names)


def test_the_stored_operator_still_finds_the_planted_sources(stored, command, tmp_path):
    small = (
        "stimulus.patches=4",
        "stimulus.contrasts=[95]",
        "stimulus.blocks=1",
        "stimulus.trials_per_block=100",
        "stimulus.null_share=0.3",
        "simulation.rate_hz=400",
        "simulation.noise_uv=4",
        "phase.enabled=false",
        "onset.enabled=false",
    )
    path, patient = simulated(tmp_path, configured(*small, config="dartboard"))
    options = as_options(*small, f"sources.operator={stored / 'operator.npz'}")
    command("analyze", path, "--out", "r", "--config", "dartboard", *options)
    found_ms = [float(row["latency_ms"]) for row in read_table(tmp_path / "r" / "source-peaks.tsv")]
    assert found_ms == pytest.approx([area[-1] for area in patient.truth()["peaks_ms"]], abs=4)
