"""A session with no stream: the presenter's own log, and an EDF that is made from its flashes."""

import re
import sys

import edfio
import numpy as np
import psutil
import pytest
from presented_runs import SCREEN, flashes_of
from scipy import signal
from support.recordings import ERP_ONLY, as_options, configured

from vepscope.core.errors import InputError
from vepscope.core.markers.presented import read_presented, read_presses
from vepscope.core.text.result_tables import read_table
from vepscope.offline.analysis import analyse
from vepscope.stimulus.pulse_code import pulse_lengths
from vepscope.stimulus.run_log import RunLog

RATE_HZ = 256
LAG_S = 0.02
SHORT = {
    "octants": ["stimulus.blocks=12"],
    "dartboard": ["stimulus.blocks=2", "stimulus.trials_per_block=400", "stimulus.rest_s=5"],
    "words": ["stimulus.trials_per_block=50"],
    "faces": [],
    "reversal": ["stimulus.blocks=1"],
    "multifocal": ["stimulus.trials_per_block=400", "stimulus.rest_s=5"],
    "objects": ["stimulus.blocks=2", "stimulus.trials_per_block=60"],
}
QUICK = (
    *ERP_ONLY,
    "onset.enabled=false",
    "artifacts.enabled=false",
    "band.high_hz=0",
    "reference.kind=recorded",
)


def presented(folder, preset, run=1, seed=0):
    return flashes_of(folder, configured(*SHORT[preset], *SCREEN, config=preset), run, seed)


def exported(path, flashes, *, line="light", seed=0, late=0.13, pause=(0.55, 0.61)):
    """An EDF that starts late, drifts by 100 ppm, leaves out a stretch unmarked, and misses 5% of the pulses.

    Return the time and the label of each flash that it holds.
    """
    rng = np.random.default_rng(seed)
    end_s = flashes[-1][1] + 3
    times_s = np.arange(late * end_s, end_s, (1 + 1e-4) / (8 * RATE_HZ))
    lit = np.zeros(len(times_s))
    for number, (start_s, stop_s, _, code) in enumerate(flashes):
        stop_s = start_s + 0.01 if line == "brief codes" else stop_s + 0.004
        if number % 20 != seed % 20:
            lit[slice(*np.searchsorted(times_s, np.array([start_s, stop_s]) + LAG_S))] = (
                code if "codes" in line else 1
            )
    if line == "coupled":
        lit = -signal.lfilter(*signal.butter(1, 1, "high", fs=8 * RATE_HZ), lit)
    if "codes" not in line:
        lit = 900 * signal.lfilter(*signal.butter(2, 80, fs=8 * RATE_HZ), lit) + rng.normal(0, 5, len(lit))
    kept = (times_s < pause[0] * end_s) | (times_s > pause[1] * end_s + rng.uniform(0, 1))
    count = kept.sum() // (8 * RATE_HZ) * RATE_HZ
    times_s, lit = times_s[kept][::8][:count], lit[kept][::8][:count]
    spikes = signal.lfilter([1], [1, -0.8], 400.0 * (rng.random(count) < 0.002))
    channels = {f"G{n}": rng.normal(0, 10, count) + spikes * (n == 1) for n in (1, 2, 3)}
    signals = [
        edfio.EdfSignal(each, RATE_HZ, label=name, physical_dimension="uV") for name, each in channels.items()
    ]
    ranges = {"physical_range": (-32768, 32767)} if "codes" in line else {"physical_dimension": "uV"}
    signals.append(edfio.EdfSignal(lit, RATE_HZ, label="TRIG" if "codes" in line else "G4", **ranges))
    edfio.Edf(signals).write(path)
    places = np.searchsorted(times_s, [each[0] + LAG_S for each in flashes]).clip(1, count - 1)
    return [
        (place / RATE_HZ, flash[2])
        for place, flash in zip(places.tolist(), flashes, strict=True)
        if abs(times_s[place] - flash[0] - LAG_S) < 0.009
    ]


def aligned(folder, preset, *overrides, exports=("export.edf",)):
    log = f"events.log={folder / 'presented.tsv'}"
    changes = (log, *QUICK, "events.exclude=[]", "events.press_ms=0", *overrides)
    return analyse([folder / name for name in exports], configured(*changes, config=preset))


def check_labels(results, truth, share=0.9):
    times_s = np.array([time_s for time_s, _ in truth])
    kept = [event for event in results.events if event.status == "kept"]
    for event in kept:
        time_s, label = truth[np.abs(times_s - event.position / RATE_HZ).argmin()]
        assert (event.condition, event.position / RATE_HZ) == (label, pytest.approx(time_s, abs=0.006))
    assert len(kept) >= share * len(truth)


@pytest.mark.parametrize(
    "preset", [pytest.param(name, marks=[pytest.mark.exhaustive] * (name == "multifocal")) for name in SHORT]
)
def test_a_late_drifting_paused_export_gets_the_right_labels_and_another_runs_log_is_refused(
    preset, tmp_path
):
    flashes = presented(tmp_path, preset)
    logged = read_presented(tmp_path / "presented.tsv")
    assert [each.pulse_ms for each in logged] == pytest.approx(
        [1e3 * (b - a) for a, b, *_ in flashes], abs=0.01
    )
    for seed, line in enumerate(("light", "coupled", "codes")):
        truth = exported(tmp_path / "export.edf", flashes, line=line, seed=seed)
        results = aligned(tmp_path, preset)
        check_labels(results, truth)
        assert {event.timing for event in results.events} == {"trigger" if line == "codes" else "photodiode"}
        assert results.layout.names == ["G1", "G2", "G3"]
        assert sum("with a drift of" in text for text in results.file_warnings) == 2
    assert results.runs[0].presentation.shown_at(results.events[0]).duration_s > 0.01

    # Even a run with the same order and the same intervals has another code.
    for run, seed in ((2, 0), (1, 1)):
        presented(other := tmp_path / f"other-{run}", preset, run, seed)
        exported(other / "export.edf", flashes, line=("codes", "light")[run - 1])
        with pytest.raises(InputError, match=r"No stretch of export\.edf is certain"):
            aligned(other, preset)


@pytest.mark.parametrize("seed", range(6))
def test_a_pause_of_whole_intervals_gives_no_wrong_label_at_its_join(seed, tmp_path):
    flashes = presented(tmp_path, "dartboard", seed=seed)[100:480]
    start_s = flashes[0][0] - 3
    # Without 70 of its trials, and with no trace of that in the intervals.
    joined = [
        (a - start_s - 70 * 7 / 60 * (n >= 250), b - start_s - 70 * 7 / 60 * (n >= 250), *rest)
        for n, (a, b, *rest) in enumerate(flashes)
        if not 180 <= n < 250
    ]
    truth = exported(tmp_path / "export.edf", joined, seed=seed, late=0, pause=(2, 2))
    check_labels(aligned(tmp_path, "dartboard"), truth)


def test_several_runs_in_one_export_and_brief_trigger_codes(tmp_path):
    first, second = (presented(tmp_path, "octants", run) for run in (1, 2))
    both = [*first, *((a + 130, b + 130, *rest) for a, b, *rest in second)]
    rows = read_table(tmp_path / "presented.tsv")
    assert {row["run"] for row in rows} == {"1", "2"} and (tmp_path / "settings-2.toml").is_file()
    for line in ("light", "brief codes"):
        truth = exported(tmp_path / "export.edf", both, line=line, pause=(0.2, 0.25))
        check_labels(aligned(tmp_path, "octants"), truth)

    # With the log of the second alone, and its last row cut short by a crash, the first stays unlabelled.
    lines = (tmp_path / "presented.tsv").read_text().splitlines(keepends=True)
    (tmp_path / "presented.tsv").write_text("".join([lines[0], *lines[len(first) + 1 :]])[:-20])
    check_labels(aligned(tmp_path, "octants"), truth[-len(second) :])


def test_two_tasks_in_one_folder_are_analysed_apart(tmp_path):
    first, second = presented(tmp_path, "objects"), presented(tmp_path, "octants")
    start_s = first[-1][1] + 15
    both = [*first, *((a + start_s, b + start_s, *rest) for a, b, *rest in second)]
    truth = exported(tmp_path / "export.edf", both, late=0, pause=(2, 2))
    for preset, own, other in (
        ("objects", truth[: len(first)], "settings-2.toml"),
        ("octants", truth[len(first) :], "settings.toml"),
    ):
        results = aligned(tmp_path, preset)
        check_labels(results, own)
        assert f"Analyse that task with --config {tmp_path / other}." in " ".join(results.file_warnings)
    with pytest.raises(InputError, match=r"several tasks.*settings\.toml, .*settings-2\.toml"):
        aligned(tmp_path, "words")

    for preset, name in (("octants", "settings-2.toml"), ("faces", "settings-3.toml")):
        log = RunLog(tmp_path, configured(config=preset), float)
        log.close()
        assert log.task_settings.name == name


def test_exports_that_overlap_count_each_trial_once(tmp_path):
    flashes = presented(tmp_path, "octants")
    for name, late, end in (("a.edf", 0, 0.6), ("b.edf", 0.3, 2), ("within.edf", 0.2, 0.8)):
        exported(tmp_path / name, flashes, late=late, pause=(end, 2))
    results = aligned(tmp_path, "octants", exports=("a.edf", "b.edf", "within.edf"))
    numbers = [results.runs[event.run - 1].presentation.shown_at(event).number for event in results.events]
    assert numbers == sorted(numbers) and len(flashes) - 2 <= len(numbers) <= len(flashes)
    assert results.n_kept > 0.9 * len(flashes)
    said = " ".join(results.file_warnings)
    assert "b.edf overlaps a.edf by" in said and "within.edf adds no trial" in said


@pytest.mark.parametrize(("name", "encoding"), [("presented.tsv", "utf-16"), ("keys.tsv", "utf-8-sig")])
def test_a_log_that_excel_saved_is_added_to_and_each_run_keeps_its_key_presses(name, encoding, tmp_path):
    log = tmp_path / "presented.tsv"
    presented(tmp_path, "objects")
    trials, presses = read_presented(log), read_presses(log)
    saved = (tmp_path / name).read_text().replace("\n", "\r\n").encode(encoding)
    (tmp_path / name).write_bytes(saved)
    presented(tmp_path, "objects", run=2)
    assert [each for each in read_presented(log) if each.run == 1] == trials
    assert [each for each in read_presses(log) if each[1] == 1] == presses != []
    assert read_presented(log)[-1].run == read_presses(log)[-1][1] == 2
    assert next(tmp_path.glob("*.before-1.tsv")).read_bytes() == saved


def test_key_presses_without_their_trials_go_to_no_later_run(tmp_path):
    presented(tmp_path, "objects")
    presses = read_presses(log := tmp_path / "presented.tsv")
    log.unlink()
    presented(tmp_path, "objects")
    assert read_presses(log) == presses != []


@pytest.mark.skipif(sys.platform != "linux", reason="a full disk is injected as a limit on a file's size")
def test_on_a_full_disk_the_run_stops_and_names_the_first_trial_that_is_not_logged(processes, tmp_path):
    presented(tmp_path / "log", "octants")  # so that the log is the longest file that the command writes
    brisk = as_options("stimulus.on_ms=50", "stimulus.off_ms=100", "stimulus.practice_trials=0")
    arguments = ("present", "--config", "words", "--headless", "--out", "log", *brisk)
    # Under the limit, Python would leave its compiled modules cut short.
    presenter = processes.vepscope(*arguments, environment={"PYTHONDONTWRITEBYTECODE": "1"})
    path = tmp_path / "log" / "presented.tsv"
    presenter.rlimit(psutil.RLIMIT_FSIZE, (path.stat().st_size + 400,) * 2)
    said = presenter.finished(2)
    logged = [each.trial for each in read_presented(path) if each.run == 2]
    assert logged == list(range(1, len(logged) + 1)) != [] and path.read_bytes().endswith(b"\t2\n")
    assert re.findall(r"--from-trial (\d+)", said) == [str(len(logged) + 1)]
    assert "Stopped: " in said and "settings-2.toml" in said


def test_key_presses_leave_their_trials_out(tmp_path):
    flashes = presented(tmp_path, "dartboard")
    truth = exported(tmp_path / "export.edf", flashes, late=0, pause=(2, 2))
    events = aligned(tmp_path, "dartboard", "events.press_ms=700").events
    presses_s = 25 * np.arange(1, 6) * (1 - 1e-4) + LAG_S
    assert len(read_table(tmp_path / "keys.tsv")) == 5 and len(truth) == len(flashes)
    for event in (each for each in events if each.status in ("kept", "excluded")):
        distance_s = np.abs(event.position / RATE_HZ - presses_s).min()
        assert abs(distance_s - 0.7) < 0.03 or (event.status == "excluded") == (distance_s < 0.7)


@pytest.mark.parametrize(
    ("refresh_hz", "trial_frames", "lengths"),
    [(60, 7, [2, 3]), (60, 4, [1, 2]), (144, 63, [5, 8, 11, 14, 17, 20])],
)
def test_pulses_differ_by_a_sixtieth_of_a_second_and_leave_half_the_trial_dark(
    refresh_hz, trial_frames, lengths
):
    assert pulse_lengths(33, trial_frames, refresh_hz, coded=True) == lengths
    assert len(pulse_lengths(33, trial_frames, refresh_hz, coded=False)) == 1


def test_the_command_logs_as_it_goes_and_survives_being_killed(processes, command, tmp_path, undrawn):
    brisk = as_options("stimulus.on_ms=100", "stimulus.off_ms=200", "stimulus.practice_trials=0")
    presenter = processes.vepscope("present", "--config", "objects", "--headless", "--out", "log", *brisk)
    path = tmp_path / "log" / "presented.tsv"
    presenter.wait_until(lambda: path.is_file() and path.read_bytes().count(b"\n") > 30)
    presenter.kill()
    presenter.wait()
    flashes = [
        (3 + each.onset_s, 3 + each.onset_s + each.pulse_ms / 1e3, each.label, 0)
        for each in read_presented(path)
    ]
    exported(tmp_path / "export.edf", flashes, late=0, pause=(2, 2))
    said = command(
        "analyze", "export.edf", "--config", "log/settings.toml", *as_options(f"events.log={path}", *QUICK)
    )
    assert "aligned with the photodiode's pulses on G4" in said
    events = read_table(tmp_path / "export-results" / "events.tsv")
    assert [row["trial_type"] for row in events] == [each[2] for each in flashes[1 : len(events) + 1]]
    assert len(events) >= len(flashes) - 2


@pytest.mark.exhaustive
def test_targets_are_missed_only_if_the_keys_lie_beside_the_log(tmp_path):
    exported(tmp_path / "export.edf", presented(tmp_path, "objects"), late=0, pause=(2, 2))
    keys = tmp_path / "keys.tsv"
    shown = read_presented(tmp_path / "presented.tsv")
    targets = [each for each in shown if each.trial and each.label.endswith("target")]
    keys.write_text(f"onset\tkey\trun\n{targets[0].onset_s + 0.5}\tspace\t1\n")
    hit, *others = aligned(tmp_path, "objects").answers.values()
    assert hit == ("hit", pytest.approx(500, abs=10))
    assert len(targets) - 2 <= len(others) < len(targets) and set(others) == {("miss", None)}
    keys.write_text("onset\tkey\trun\n")
    assert len(aligned(tmp_path, "objects").answers) == 1 + len(others)
    keys.unlink()
    assert not aligned(tmp_path, "objects").answers
