"""Tagged rates, against planted sinusoids, NumPy's FFT and real flicker."""

import re

import mne
import numpy as np
import pytest
import tagging
from support.recordings import amplifier, noise, records, written

from vepscope.methods.tagging import Harmonics
from vepscope.offline import analyze
from vepscope.online import RunningAnalysis, follow

RATE_HZ = 500
QUICK = tagging.UNTESTED | {"line.hz": 0}


def rows(table, **wanted):
    chosen = np.all([table[column] == value for column, value in wanted.items()], axis=0)
    return {column: cells[chosen] for column, cells in table.items()}


def periodic(folder, base_hz=6.0, blinks=0, late_frames=0):
    """Two runs of 50 s. E1 has 3 µV at the base rate, E2 also 2 at a fifth of it and 1 at 2/5. E3 drifts."""
    rng = np.random.default_rng(0)
    values = noise(125, RATE_HZ, 3)
    values[:, 2] += np.cumsum(rng.standard_normal(len(values)))
    markers = []
    for start_s in (2, 62.37):
        steps_s = np.full(300, 1 / base_hz) + (rng.permutation(300) < late_frames) / 60
        times_s = start_s + np.r_[0, np.cumsum(steps_s)]
        markers += [(time_s, "odd" if at % 5 == 4 else "base") for at, time_s in enumerate(times_s[:-1])]
        during = np.arange(round(times_s[0] * RATE_HZ), round(times_s[-1] * RATE_HZ))
        turns = 2 * np.pi * np.interp(during / RATE_HZ, times_s, np.arange(301))
        values[during, :2] += 3 * np.sin(turns)[:, None]
        values[during, 1] += 2 * np.sin(turns / 5) + np.sin(2 * turns / 5)
    for at in rng.integers(len(values) - 50, size=blinks):
        values[at : at + 50] += 500
    return written(folder, records(amplifier(3, RATE_HZ), values, markers))


@pytest.mark.parametrize("faults", [{}, {"blinks": 25}, {"base_hz": 6.25}, {"late_frames": 12}], ids=str)
def test_periodic_pictures_give_the_planted_amplitudes(faults, tmp_path):
    analysis = analyze(periodic(tmp_path, **faults), settings=QUICK | {"tagging.rates_hz": [1.2, 6, 1.7]})
    odd, base, never = (rows(analysis.table("tagging"), rate_hz=hz, condition="all") for hz in (1.2, 6, 1.7))
    assert [own["responds"].tolist() for own in (odd, base, never)] == [
        ["no", "yes", "no"],
        ["yes", "yes", "no"],
        ["no", "no", "no"],
    ]
    assert base["amplitude"][:2] == pytest.approx([3, 3], abs=0.3)
    assert (odd["amplitude"][1], odd["summed_amplitude"][1]) == pytest.approx((2, 3), abs=0.5)
    assert odd["harmonics_hz"][0].startswith("1.2 2.4 3.6 4.8 7.2 ") and odd["duration_s"][1] >= 90
    axes = analysis.figure("spectrum", channels="E2").axes[0]
    frequencies_hz, amplitudes = axes.lines[0].get_data()
    assert np.interp([1.2, 6], frequencies_hz, amplitudes) == pytest.approx([2, 3], abs=0.5)
    assert ("artifact" in analysis.table("events")["status"]) == ("blinks" in faults)


def test_the_stimulus_rate_is_no_harmonic_of_the_odd_one_even_if_it_is_not_named(tmp_path):
    table = analyze(periodic(tmp_path), settings=QUICK | {"tagging.rates_hz": 1.2}).table("tagging")
    assert table["responds"].tolist() == ["no", "yes", "no"]


@pytest.mark.parametrize("n_blinks", [0, 30])
@pytest.mark.parametrize("rates_hz", [[1.2, 6], [1.2]], ids=str)
def test_a_strong_response_to_every_picture_does_not_leak_into_the_odd_rate(rates_hz, n_blinks, tmp_path):
    rng = np.random.default_rng(1)
    values = noise(125, RATE_HZ, 40, size=2)
    turns = 2 * np.pi * 6 * np.arange(len(values))[:, None] / RATE_HZ + rng.uniform(0, 7, 40)
    values += 60 * np.sin(turns) + 20 * np.sin(2 * turns)
    for at in rng.integers(len(values) - 50, size=n_blinks):
        values[at : at + 50] += 2000
    path = written(tmp_path, records(amplifier(40, RATE_HZ), values, np.arange(2, 122, 1 / 6)))
    odd = rows(analyze(path, settings=QUICK | {"tagging.rates_hz": rates_hz}).table("tagging"), rate_hz=1.2)
    assert np.isfinite(odd["confirmed_at_s"]).mean() <= 0.03 and np.median(odd["summed_amplitude"]) < 0.2


def test_a_run_is_confirmed_live_when_its_table_says(tmp_path):
    path, settings = periodic(tmp_path), QUICK | {"tagging.rates_hz": [1.2, 6]}
    updates = list(follow(path, settings=settings))
    final = analyze(path, settings=settings).table("tagging")
    np.testing.assert_equal(updates[-1].table("tagging"), final)
    n_pictures = round(6 * rows(final, rate_hz=1.2)["confirmed_at_s"][1])
    before, after = (rows(updates[n_pictures + more].table("tagging"), rate_hz=1.2) for more in (-6, 0))
    assert (before["responds"][1], after["responds"][1]) == ("no", "yes")


def test_epochs_agree_with_a_plain_fft():
    rng = np.random.default_rng(0)
    times_s = np.arange(-50, 1001) / 250
    epochs = 1e-6 * rng.standard_normal((12, 2, len(times_s)))
    epochs[:, 0] += 1e-6 * np.sin(2 * np.pi * (15 * times_s + rng.random((12, 1))))
    running = RunningAnalysis(mne.create_info(2, 250, "eeg"), -200, {"tagging.rates_hz": [15, 0.5, 50]})
    for epoch in epochs:
        running.add(epoch, "flicker")
    found = rows(running.table("tagging"), condition="flicker", rate_hz=15)
    powers = (np.abs(np.fft.rfft(epochs[:, :, 51:])) ** 2).mean(axis=0)
    assert found["snr"] == pytest.approx(
        np.sqrt(powers[:, 60] / powers[:, [57, 58, 59, 61, 62, 63]].mean(1)), 0.02
    )
    assert found["responds"].tolist() == ["yes", "no"] and found["amplitude"][0] == pytest.approx(1, abs=0.05)
    assert any("Not tested: 0.5 and 50 Hz" in text for text in running.warnings)


def test_harmonics_leave_out_the_mains_and_the_other_rates():
    def harmonics(rate_hz, others_hz):
        return Harmonics.of(rate_hz, others_hz, [50], 5, 200).frequencies_hz[:, 0].round(1).tolist()

    assert harmonics(6, [1.2, 6]) == [6, 12, 18]
    assert harmonics(25, []) == [25, 75] and harmonics(50, []) == []
    assert 3.6 not in harmonics(1.8, [1.2]) + harmonics(1.2, [1.8])
    assert 13.2 not in Harmonics.of(13, [13.2], [50], 5, 200).frequencies_hz[0].round(1)


def test_real_flicker_is_confirmed_at_oz_with_its_listed_ratios(data):
    analysis = analyze(data / "flicker" / "strong-raw.fif", settings={"tagging.rates_hz": [13, 17, 21]})
    for rate_hz, ratio in ((13, 5.6), (17, 6.0), (21, 3.9)):
        found = rows(analysis.table("tagging"), channel="Oz", rate_hz=rate_hz, condition=f"{rate_hz}Hz")
        assert (found["responds"][0], found["snr"][0]) == ("yes", pytest.approx(ratio, abs=0.5))
    assert "The markers name" not in " ".join(analysis.warnings)


def test_real_flicker_at_the_defaults_says_how_to_test_its_rates(data):
    analysis = analyze(data / "flicker" / "strong-raw.fif")
    assert "--set tagging.rates_hz=13,17,21." in " ".join(analysis.warnings)


@pytest.mark.parametrize(
    ("markers", "named"),
    [
        (["left/7.5 Hz", "right/12hz", "12_HZ"], ["7.5,12"]),
        (["13", "Hz", "tone/1000Hz", "0Hz", "7,5Hz", "3hzone"], []),
    ],
)
def test_only_a_rate_that_could_be_tested_is_taken_from_the_markers(markers, named):
    running = RunningAnalysis(mne.create_info(2, 250, "eeg"))
    for marker in markers * 2:
        running.add(1e-5 * np.random.default_rng(0).standard_normal((2, 200)), marker)
    assert set(running.evokeds()) == {*markers, "all"}
    assert re.findall(r"rates_hz=(\S+)\.", " ".join(running.warnings)) == named


@pytest.mark.parametrize("name", ["strong", "weak"])
def test_rates_that_no_led_had_are_seldom_confirmed(name, data):
    n_tests, n_false, _ = tagging.in_flicker(name)
    assert n_tests > 4000 and n_false <= 0.02 * n_tests


@pytest.mark.parametrize("within", ["epochs", "runs"])
def test_an_alpha_peak_is_no_response(within, noise_kind):
    assert tagging.false_share(noise_kind, within, 200, 100, alpha=2) <= 0.02
