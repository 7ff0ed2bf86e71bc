"""Named components, against planted waves, MNE and a real reversal."""

import json
import re

import components
import mne
import numpy as np
import pytest
from support.recordings import ERP_ONLY, add_at, amplifier, configured, noise, records, written

from vepscope.core.settings.file import load_settings, save_settings
from vepscope.core.text.result_tables import read_table
from vepscope.offline import InputError, analyze
from vepscope.online import follow

TIMES_S = 2 + np.cumsum(np.random.default_rng(0).uniform(0.6, 0.7, 80))
EYES = np.random.default_rng(1).permutation(["left", "right"] * 40)
N75 = {"sign": "negative", "from_ms": 50, "to_ms": 125}
P100 = {"sign": "positive", "from_ms": 80, "to_ms": 180, "against": "N75"}
QUICK = {"line.hz": 0, "onset.resamples": 200, "gamma.enabled": False, "phase.enabled": False}
SETTINGS = QUICK | {"components": {"N75": N75, "P100": P100}}


def two_eyes(folder, drift_uv_per_s=0):
    """Oz has -5 µV at 70 ms and 10 µV at 111, and is 28 ms late for the right eye. Pz only climbs."""

    def wave(t):
        return -5 * np.exp(-0.5 * ((t - 0.07) / 0.01) ** 2) + 10 * np.exp(-0.5 * ((t - 0.111) / 0.012) ** 2)

    values = noise(58, 250, 2, size=1) + drift_uv_per_s * np.arange(14_500, dtype="f4")[:, None] / 250
    add_at(values[:, :1], 250, TIMES_S[EYES == "left"], wave)
    add_at(values[:, :1], 250, TIMES_S[EYES == "right"], lambda t: wave(t - 0.028))
    add_at(values[:, 1:], 250, TIMES_S, lambda t: 200 * t * (t < 0.25))
    return written(
        folder, records(amplifier(["Oz", "Pz"], 250), values, list(zip(TIMES_S, EYES.tolist(), strict=True)))
    )


def row(table, condition, channel, component):
    (at,) = np.flatnonzero(
        (table["condition"] == condition) & (table["channel"] == channel) & (table["component"] == component)
    )
    return {name: column[at] for name, column in table.items()}


@pytest.mark.parametrize(("drift", "band"), [(0, {}), (60, {}), (60, {"band.high_hz": 60})])
def test_planted_components_come_back_whatever_the_drift(drift, band, tmp_path):
    analysis = analyze(two_eyes(tmp_path, drift), settings=SETTINGS | band)
    table = analysis.table("components")
    left, right = (row(table, eye, "Oz", "P100") for eye in ("left", "right"))
    assert left["latency_low_ms"] <= left["latency_ms"] == pytest.approx(111, abs=2)
    assert right["latency_ms"] - left["latency_ms"] == pytest.approx(28, abs=3)
    assert (left["amplitude"], left["unit"]) == (pytest.approx(15, abs=0.7), "µV")
    assert row(table, "left", "Oz", "N75")["amplitude"] == pytest.approx(-5, abs=0.5)
    assert left["mean_amplitude_low"] < 2.65 < left["mean_amplitude_high"] < left["mean_amplitude_low"] + 1

    climbing = row(table, "all", "Pz", "P100")
    assert np.isnan([climbing["latency_ms"], climbing["amplitude"]]).all()
    assert climbing["mean_amplitude"] == pytest.approx(26, abs=0.6)
    if not drift:
        peer = analysis.evokeds()["left"].pick("Oz").crop(0.08, 0.18)
        assert left["mean_amplitude"] == pytest.approx(1e6 * peer.data.mean(), abs=0.2)
        assert left["latency_ms"] == pytest.approx(1e3 * peer.get_peak(mode="pos")[1], abs=2)


def test_components_are_the_same_live_and_are_saved_only_while_they_are_asked_for(tmp_path):
    path = two_eyes(tmp_path)
    late = {"components.P300": {"sign": "positive", "from_ms": 300, "to_ms": 900}, "band.high_hz": 60}
    analysis = analyze(path, settings=SETTINGS | late)
    *_, last = follow(path, settings=SETTINGS | late)
    np.testing.assert_equal(last.table("components"), analysis.table("components"))
    assert "Not measured: P300" in " ".join(analysis.warnings)

    analysis.save(out := tmp_path / "results")
    assert len(read_table(out / "components.tsv")) == 3 * 2 * 3
    assert "from N75" in (out / "report.html").read_text(encoding="utf-8")
    assert list(load_settings(out / "settings.toml").components) == ["N75", "P100", "P300"]
    analyze(path, settings=QUICK).save(out)
    assert not (out / "components.tsv").exists()


def test_against_blanks_a_component_is_that_of_the_difference_wave(tmp_path):
    named = {"events.names": {"blank": "right", "left": "left"}, "onset.design": "blanks"}
    table = analyze(two_eyes(tmp_path), settings=SETTINGS | named).table("components")
    assert set(table["condition"]) == {"all", "left"}
    assert row(table, "left", "Pz", "P100")["mean_amplitude"] == pytest.approx(0, abs=0.5)


def test_the_real_reversal_has_its_peak_and_its_trough_despite_its_drift(data):
    windows = {"components": {"N75": N75 | {"to_ms": 140}, "P100": P100}}
    analysis = analyze(data / "reversal" / "checks-raw.fif", settings=windows)
    found = row(analysis.table("components"), "all", "Oz", "P100")
    assert (found["latency_ms"], found["amplitude"]) == (
        pytest.approx(154, abs=4),
        pytest.approx(11.3, abs=1.5),
    )
    peaks = analysis.table("peaks")
    assert peaks["trough"][0] < 0 and peaks["peak"][0] - peaks["trough"][0] == pytest.approx(11.3, abs=1.5)


@pytest.mark.parametrize("drift", [0, 0.1, 1])
def test_the_intervals_hold_the_planted_values(noise_kind, drift):
    assert components.covered(components.outcomes(noise_kind, 8, drift, 200, filtered=True)).min() >= 0.9


def test_the_interval_allows_for_the_noise_that_enlarges_a_peak():
    errors = components.outcomes("pink", 4, 0, 200)
    assert np.nanmean(errors[:, 1, 0]) > 0.15 and components.covered(errors)[1] >= 0.9


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ('components.P={sign="up", from_ms=1, to_ms=2}', "components.P.sign"),
        ('components.P={sign="positive", from_ms=9, to_ms=2}', "below to_ms"),
        ('components.P={sign="positive", from_ms=1, to_ms=2, against="N"}', "not among the components"),
        ('components.P={sign="positive", from_ms=1, to_ms=2, against="P"}', "earlier, opposite"),
        ("components.P.to_ms=200", "whole"),
        ("components=3", "whole"),
    ],
)
def test_a_component_that_cannot_be_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        configured(given)


def test_a_name_with_a_dot_survives_being_saved(tmp_path):
    settings = load_settings(None, ERP_ONLY, values={"components": {"P1.5": P100 | {"against": ""}}})
    save_settings(settings, tmp_path / "s.toml")
    assert load_settings(tmp_path / "s.toml") == settings and hash(settings)


def sentences(analysis, folder):
    analysis.save(folder)
    return " ".join(json.loads((folder / "summary.json").read_text())["findings"])


def test_a_planted_delay_is_called_one_and_held_to_the_laboratorys_limits(tmp_path, undrawn):
    limits = {"channel": "Oz", "latest_ms": {"left": 120, "right": 125}, "widest_difference_ms": 10}
    settings = QUICK | {
        "components": {"N75": N75, "P100": P100 | limits},
        "contrasts.pairs": [["left", "right"]],
    }
    analysis = analyze(two_eyes(tmp_path, 60), settings=settings)
    delay = row(analysis.table("component-differences"), "left", "Oz", "P100")
    assert delay["latency_low_ms"] < -28 < delay["latency_high_ms"] < delay["latency_low_ms"] + 6
    assert delay["amplitude_low"] < 0 < delay["amplitude_high"] and delay["limit"] == "beyond"
    (axes,) = analysis.figure("components", conditions="right", times_ms=(0, 250)).axes
    waves = [line.get_data() for line in axes.lines if len(line.get_xdata()) > 2]
    assert [times_ms[np.nanargmax(wave)] for times_ms, wave in waves] == pytest.approx([139] * 3, abs=4)
    said = sentences(analysis, tmp_path / "out")
    assert re.search(r"That is a delay of 2[789] ms \(\d+ to \d+\) in right\.", said)
    assert "in left is within the laboratory's limit of 120 ms" in said
    assert "in right is beyond the laboratory's limit of 125 ms" in said


def test_no_delay_is_claimed_for_an_eye_without_a_response(tmp_path, undrawn):
    values = noise(58, 250, 1, size=1)
    add_at(values, 250, TIMES_S[EYES == "left"], lambda t: 10 * np.exp(-0.5 * ((t - 0.1) / 0.012) ** 2))
    path = written(
        tmp_path, records(amplifier(["Oz"], 250), values, list(zip(TIMES_S, EYES.tolist(), strict=True)))
    )
    said = sentences(
        analyze(path, settings=SETTINGS | {"contrasts.pairs": [["left", "right"]]}), tmp_path / "out"
    )
    assert "No response is confirmed there in right" in said and "delay" not in said.partition("respond")[0]


def test_a_limit_without_a_condition_and_a_missing_trough_are_named(tmp_path, undrawn):
    p100 = P100 | {"channel": "Oz", "latest_ms": {"left": 120, "rihgt": 120}}
    analysis = analyze(
        two_eyes(tmp_path), settings=QUICK | {"components": {"N75": N75 | {"to_ms": 82}, "P100": p100}}
    )
    assert any("No condition has the tag rihgt" in text for text in analysis.warnings)
    assert "It has no amplitude in right, as N75 has no peak" in sentences(analysis, tmp_path / "out")


def test_a_chain_of_components_keeps_its_order(tmp_path):
    """The late trough is the deeper one, and reaches into the window of the early one."""
    bumps = ((-3, 0.07), (8, 0.1), (-9, 0.135))
    values = noise(58, 250, 1, size=0.5)
    add_at(values, 250, TIMES_S, lambda t: sum(uv * np.exp(-0.5 * ((t - s) / 0.008) ** 2) for uv, s in bumps))
    path = written(tmp_path, records(amplifier(["Oz"], 250), values, TIMES_S))
    table = analyze(path, config="reversal", settings={"line.hz": 0, "components.P100.latest_ms": 110}).table(
        "components"
    )
    assert table["latency_ms"][:3] == pytest.approx([70, 100, 135], abs=2)
    assert table["limit"][:3].tolist() == ["", "within", ""]


def test_a_delay_planted_in_the_real_reversal_comes_back(data):
    """The recording stands for both eyes, with the markers 28 ms early for the left one."""
    right = mne.io.read_raw_fif(data / "reversal" / "checks-raw.fif", preload=True, verbose="error")
    left, onsets_s = right.copy(), right.annotations.onset - right.first_time
    right.set_annotations(mne.Annotations(onsets_s, 0, "reversal/right/check60"))
    left.set_annotations(mne.Annotations(onsets_s - 0.028, 0, "reversal/left/check60"))
    analysis = analyze([left, right], config="reversal", settings={"components.P100.to_ms": 220})
    peak = row(analysis.table("components"), "reversal/right/check60", "Oz", "P100")
    assert (peak["latency_ms"], peak["amplitude"]) == (
        pytest.approx(154, abs=4),
        pytest.approx(11.3, abs=1.5),
    )
    delay = row(analysis.table("component-differences"), "left/check60", "Oz", "P100")
    assert delay["latency_low_ms"] > 0 and delay["latency_ms"] == pytest.approx(28, abs=3)
