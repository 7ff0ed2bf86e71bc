"""The sentences about each real recording, held to the values that ../shared/data/README.md gives."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage, stats

from vepscope.core.settings.file import load_settings
from vepscope.offline import analyze
from vepscope.offline.analysis import analyse
from vepscope.online.results.sentences.findings import findings

FILES = {
    "gratings": "*.xdf",
    "ecog-video": "*.fif.gz",
    "n170": "*.csv",
    "squares": "*.set",
    "oddball": "*.csv",
    "v1-array": "*.fif.gz",
}
QUICK = {"onset.resamples": 200, "phase.enabled": False}  # no finding rests on either
_DONE = {}


@pytest.fixture
def analysed(data, tmp_path, undrawn):
    def of(name):
        if name not in _DONE:
            analysis = analyze(sorted((data / name).glob(FILES[name])), settings=QUICK)
            analysis.save(tmp_path / name)
            summary = json.loads((tmp_path / name / "summary.json").read_text(encoding="utf-8"))
            _DONE[name] = SimpleNamespace(analysis=analysis, text="\n".join(summary["findings"]))
        return _DONE[name]

    return of


def numbers(pattern, text):
    """The numbers that stand in a sentence where the pattern has a #."""
    found = re.search(pattern.replace("#", r"(-?[\d.]+)"), text)
    assert found, f"{pattern!r} is not in\n{text}"
    return [float(each) for each in found.groups()]


def rows(analysis, table, **wanted):
    columns = analysis.table(table)
    chosen = np.all([columns[name] == value for name, value in wanted.items()], axis=0)
    return [{name: column[at] for name, column in columns.items()} for at in np.flatnonzero(chosen)]


def test_gratings_name_the_fine_grating_at_poz_and_not_the_blinks(analysed):
    found = analysed("gratings")
    size_uv, time_ms = numbers("largest wave is # µV at # ms on POz, in fine/on", found.text)
    assert -29 <= size_uv <= -21 and time_ms == pytest.approx(121, abs=4)
    assert re.search(r"POz[^.]* prefers? fine/on", found.text) and "coarse/off" not in found.text
    assert 105 <= numbers("is POz, which rises at # ms", found.text)[0] <= 109
    assert "as responses do" not in " ".join(found.analysis.warnings)
    kept = found.analysis.epochs()["coarse/off"].get_data("TP10")
    assert kept.min() > -200e-6 and len(kept) >= 105


def test_ecog_names_two_erps_and_the_late_broadband_under_audio(analysed):
    text = analysed("ecog-video").text
    assert re.search("ERP: 2 of 4 channels respond within 800 ms: (C1 and C2|C2 and C1)", text)
    assert re.search(r"Broadband: \d of 4 channels respond within 800 ms: (?=[^.]*C1)(?=[^.]*C5)", text)
    gain_db, time_ms = numbers(r"C5[^.]* to audio, with up to # dB at # ms on C5", text)
    assert gain_db == pytest.approx(6, abs=0.7) and time_ms == pytest.approx(440, abs=50)
    assert "ERP: No response to audio is confirmed within 800 ms" in text
    assert numbers("C2 rises at # ms", text)[0] == pytest.approx(103, abs=6)


def test_n170_names_the_faces_trough_at_tp10_and_has_a_latency_despite_its_slope(analysed):
    text = analysed("n170").text
    size_uv, time_ms = numbers(r"to marker 2 (?:and )?to marker 1\. .*?# µV at # ms on TP10", text)
    assert size_uv == pytest.approx(-3.2, abs=0.4) and time_ms == pytest.approx(203, abs=8)
    low_ms, high_ms = numbers(r"TP9, which rises at \d+ ms \(# to #\)", text)
    assert 120 <= low_ms < high_ms <= 151 and "AUX" not in text
    assert "6 spoiled by a blink" in text and "outside_recording" not in text


def test_squares_has_pz_among_the_responders_and_prints_no_vague_latency(analysed):
    found = analysed("squares")
    silent = re.search(r"of 30 channels respond within 800 ms: all but ([^.]*)\.", found.text)
    assert silent and "Pz" not in re.split(", | and ", silent[1])
    for low_ms, high_ms in re.findall(r"ms \((\d+) to (\d+)\)", found.text):
        assert int(high_ms) - int(low_ms) <= 61
    (pz,) = rows(found.analysis, "peaks", condition="all", channel="Pz")
    assert pz["peak"] == pytest.approx(31, abs=3) and pz["peak_ms"] == pytest.approx(430, abs=8)


@pytest.mark.parametrize("end_ms", ["auto", 300])
def test_the_trough_of_squares_is_found_even_near_the_epochs_end(data, end_ms):
    settings = QUICK | {"epoch.end_ms": end_ms, "onset.enabled": False, "gamma.enabled": False}
    analysis = analyze(data / "squares" / "eeglab_data.set", settings=settings)
    (po8,) = rows(analysis, "peaks", condition="all", channel="PO8")
    assert po8["trough"] == pytest.approx(-16, abs=2) and po8["trough_ms"] == pytest.approx(281, abs=8)


@pytest.mark.parametrize(("channel", "size_uv", "time_ms"), [("TP9", -4.5, 316), ("TP10", -4.2, 348)])
def test_oddball_names_the_targets_late_difference(analysed, channel, size_uv, time_ms):
    text = analysed("oddball").text
    said = numbers(
        rf"(?m)^{channel}[^.]* marker 2 (?:and )?to marker 1\. The difference is # µV at # ms", text
    )
    assert said[0] == pytest.approx(size_uv, abs=0.4) and said[1] == pytest.approx(time_ms, abs=8)


def test_all_of_v1_respond_to_the_grating_alone_and_are_ready_only_by_their_first_trough(analysed):
    found = analysed("v1-array")
    assert "39 of 39 channels respond" in found.text and "All 39 respond to grating/100" in found.text
    assert "No response to blank is confirmed within 800 ms" in found.text
    assert numbers("largest wave is -[\\d]+ µV at # ms", found.text)[0] == pytest.approx(170, abs=8)
    pooled = rows(found.analysis, "onsets", condition="all", signal="erp")
    ready_ms = [row["rise_ms"] for row in pooled if row["advice"] == "ready"]
    assert len(ready_ms) >= 20 and min(ready_ms) > 40 and max(ready_ms) < 64


def first_wave_t(trials, times_s):
    """The largest t of the first stretch that passes 4.5, plainly, from (trials, times)."""
    smooth = ndimage.gaussian_filter1d(trials, 0.004 / (times_s[1] - times_s[0]), axis=1)
    level = trials[:, (times_s >= -0.05) & (times_s <= 0)].mean(axis=1, keepdims=True)
    t = np.abs(stats.ttest_1samp(smooth - level, 0).statistic[times_s > 0])
    stretches, count = ndimage.label(t >= 4.5)
    return t[stretches == 1].max() if count else 0


def test_at_least_half_of_the_clear_responders_are_ready(analysed):
    ready = []
    for name in FILES:
        analysis = analysed(name).analysis
        epochs = analysis.epochs()
        sets = [epochs, *(epochs[epochs.events[:, 2] == code] for code in epochs.event_id.values())]
        for row in rows(analysis, "onsets", condition="all", signal="erp"):
            if row["responds"] in ("yes", "shared") and row["caution"] not in (
                "too-early",
                "eyes",
                "previous",
            ):
                clearest = max(
                    first_wave_t(each.get_data(row["channel"])[:, 0], epochs.times) for each in sets
                )
                ready += [row["advice"] == "ready"] * bool(clearest >= 7)
    assert len(ready) >= 20 and np.mean(ready) >= 0.5, (sum(ready), len(ready))


def test_the_drift_of_the_reversal_recording_is_not_taken_for_its_response(data):
    results = analyse([data / "reversal" / "checks-raw.fif"], load_settings(values=QUICK))
    size_uv, time_ms = numbers("It reaches # µV at # ms, beyond a steady drift", findings(results)[0].text)
    assert 5 < size_uv < 15 and 148 <= time_ms <= 164
