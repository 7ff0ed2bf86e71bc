"""What the releases stored still opens whole, from a folder that has been moved since.

The same results are the same trials, waveforms and Regev onsets. Rises, verdicts and sentences may improve.
"""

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
SAME_ITC = ("condition", "channel", "n_trials", "peak_itc", "peak_ms", "chance_itc")
FIRST, SECOND = "d37e983", "fc08fc4"
KEPT = {FIRST: 59, SECOND: 61}
only_the_first = pytest.mark.parametrize("stored", [FIRST], indirect=True)
only_the_second = pytest.mark.parametrize("stored", [SECOND], indirect=True)


@pytest.fixture(params=[FIRST, SECOND])
def stored(request, data):
    return data / "released" / request.param


@pytest.fixture
def session(stored, tmp_path):
    return writable_copy(stored / "session", tmp_path / "moved")


def writable_copy(source, copy):
    shutil.copytree(source, copy, copy_function=shutil.copyfile)
    for folder in (copy, *(path for path in copy.rglob("*") if path.is_dir())):
        folder.chmod(0o755)
    return copy


def columns(path, names):
    return [[row[name] for name in names] for row in read_table(path)]


def assert_same_results(ours, theirs):
    for table, names in (("events.tsv", list(read_table(theirs / "events.tsv")[0])), ("itc.tsv", SAME_ITC)):
        for own, other in zip(columns(ours / table, names), columns(theirs / table, names), strict=True):
            assert list(map(number_or_text, own)) == pytest.approx(list(map(number_or_text, other)), abs=1e-4)
    assert columns(ours / "onsets.tsv", SAME_ONSET) == columns(theirs / "onsets.tsv", SAME_ONSET)
    for path in theirs.glob("*-ave.fif"):
        both = (mne.read_evokeds(folder / path.name) for folder in (ours, theirs))
        for own, other in zip(*both, strict=True):
            assert (own.comment, own.nave) == (other.comment, other.nave)
            np.testing.assert_allclose(own.data, other.data, atol=1e-4 * np.abs(other.data).max())


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def test_analyze_gives_the_stored_results_again(session, stored, command, undrawn):
    command("analyze", session)
    assert_same_results(session / "results", stored / "session" / "results")
    assert "last results agree" in (session / "results" / "report.html").read_text(encoding="utf-8")


def test_the_monitor_gives_the_stored_live_results_again(session, stored, processes):
    said = processes.vepscope("monitor", session, "--headless").finished()
    assert f"72 events, {KEPT[stored.name]} kept" in said
    assert_same_results(session / "live", stored / "session" / "live")


@pytest.mark.parametrize("folder", ["live", "results"])
def test_stored_results_find_their_electrodes_although_the_path_is_stale(folder, session):
    path = session / folder / "settings.toml"
    # The first release stored the whole path. The second's is relative, and goes stale in the same way here.
    text = path.read_text(encoding="utf-8").replace('"../electrodes.tsv"', '"D:/study/SIM1/electrodes.tsv"')
    assert "D:/study" in text
    assert load_settings(path) == load_settings(session / "settings.toml")
    path.write_text(text, encoding="utf-8")
    assert load_settings(path) == load_settings(session / "settings.toml")
    analysis = offline.analyze(session / "recording.xdf", config=path)
    assert analysis.table("channels")["y"][:2].tolist() == [-95, -85]


@only_the_first
def test_group_takes_the_stored_session_and_its_stored_results(session, command, tmp_path, undrawn):
    phase = as_options("analysis.methods=phase", "analysis.plv_shuffles=100")
    command("group", session, "--out", "anew", "--jobs", 1, *phase)
    (row,) = read_table(tmp_path / "anew" / "participants.tsv")
    assert (row["n_trials"], row["n_electrodes"]) == ("59", "12")

    # The stored results hold no phase analysis, so only their averages are pooled.
    anew = tmp_path / "anew" / "participants" / "moved"
    assert "no phase results" in command("group", session / "results", anew, "--out", "both")
    rows = read_table(tmp_path / "both" / "participants.tsv")
    assert [(row["left_out"], row["n_electrodes"]) for row in rows] == [("n/a", "n/a"), ("n/a", "12")]
    means = [row for row in read_table(tmp_path / "both" / "measures.tsv") if row["measure"] == "window_mean"]
    stored, again = (
        [
            float(each["value"])
            for each in means
            if (each["participant"], each["signal"], each["area"])
            == (row["participant"], "erp_size", "all contacts")
        ]
        for row in rows
    )
    assert stored and stored == pytest.approx(again, rel=0.05, abs=0.5)


@only_the_second
def test_group_pools_the_stored_phase_results(session, command, tmp_path, undrawn):
    command("group", session / "results")
    (row,) = read_table(tmp_path / "group-results" / "participants.tsv")
    assert (row["n_trials"], row["left_out"]) == ("61", "n/a")
    names = ("condition", "hemisphere", "from_mm", "n_electrodes", "n_onsets", "onset_ms")
    pooled, own = (
        folder / "position-bins.tsv" for folder in (tmp_path / "group-results", session / "results")
    )
    assert columns(pooled, names) == columns(own, names)
    pooled, own = (
        next(row for row in read_table(path.with_name("propagation.tsv")) if row["measure"] == "rise")
        for path in (pooled, own)
    )
    assert float(pooled["speed_m_per_s"]) == pytest.approx(float(own["speed_m_per_s"]), rel=0.01)


@only_the_second
def test_the_presenters_log_and_its_export_give_the_stored_results(stored, command, tmp_path, undrawn):
    moved = writable_copy(stored / "presented", tmp_path / "moved")
    log = as_options(f"events.log={moved / 'presented.tsv'}")
    command("analyze", moved / "export.edf", "--out", "anew", "--config", moved / "settings.toml", *log)
    assert_same_results(tmp_path / "anew", stored / "presented" / "results")
    stored_settings = load_settings(moved / "results" / "settings.toml", ["onset.design=baseline"])
    assert stored_settings == load_settings(tmp_path / "anew" / "settings.toml")


@pytest.mark.parametrize("version", [1, 2])
def test_stored_settings_keep_their_window(version, tmp_path):
    """Without a paradigm or a window of their own, both versions meant -300 to 300 ms."""
    path = tmp_path / "settings.toml"
    for epoch, window_ms in (("", (-300, 300)), ("[epoch]\nstart_ms = -100.0\nend_ms = 350.0", (-100, 350))):
        path.write_text(f"version = {version}\n{epoch}\n", encoding="utf-8")
        loaded = load_settings(path).epoch
        assert (loaded.start_ms, loaded.end_ms) == window_ms


def test_export_writes_the_stored_samples_and_events(session, command, tmp_path):
    command("export", session)
    (run,) = (tmp_path / "bids").rglob("*.vhdr")
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(run), verbose="error")
    sent = peer_streams(session / "recording.xdf")["vepscope-simulated"]["time_series"]
    n_contacts = len(read_table(session / "electrodes.tsv"))
    np.testing.assert_allclose(raw.get_data("ecog"), sent.T[:n_contacts] * 1e-6, rtol=1e-6)
    (events,) = (tmp_path / "bids").rglob("*_events.tsv")
    names = ("sample", "trial_type", "status")
    assert columns(events, names) == columns(session / "results" / "events.tsv", names)


@only_the_first
def test_the_stored_operator_still_finds_the_planted_sources(stored, command, tmp_path, undrawn):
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
