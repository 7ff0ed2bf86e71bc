"""Contrasts, broadband and places in the visual field, against planted and real responses."""

from dataclasses import replace

import contrasts
import numpy as np
import pytest
from scipy import signal, stats
from support.live import results_of
from support.processes import wait_for
from support.recordings import ERP_ONLY, add_at, amplifier, analysed, configured, noise, records, written

from vepscope.methods.onset.rise import Rises
from vepscope.methods.signal.broadband import Broadband, TimeFrequency, usable_bands
from vepscope.offline import analyze
from vepscope.offline.analysis import analyse
from vepscope.online.live.analysis import LiveAnalysis
from vepscope.online.results.files.tables import result_tables
from vepscope.online.results.sentences.differences import difference_sentences
from vepscope.online.results.sentences.phrases import rise_text
from vepscope.online.results.sentences.responses import headline
from vepscope.online.results.warnings import find_warnings
from vepscope.online.statistics.types.comparisons import Comparison

TIMES_S = 1 + 0.7 * np.arange(180)


def not_above(found, share):
    """Whether a count of channels is no more than that share explains."""
    return stats.binomtest(int(found.sum()), found.size, share, alternative="greater").pvalue > 0.05


@pytest.mark.parametrize(("order", "conditions"), [("trials", 2), ("blocks", 2), ("blocks", 4)])
def test_shuffled_labels_are_seldom_confirmed_under_skew_drift_and_overlap(noise_kind, order, conditions):
    assert not_above(contrasts.falsely_confirmed(noise_kind, order, conditions, 300), 0.02)


def test_a_preference_of_seven_tenths_of_an_sd_is_found_in_200_trials(noise_kind):
    assert contrasts.found_share(noise_kind, 2, 4) >= 0.9


def localiser(labels):
    """G1 answers every picture alike, G2 and G3 answer faces more from 150 ms, and the others are silent."""
    values = noise(130, 250, 6, size=10)
    bump = lambda centre_s: lambda t: np.exp(-0.5 * ((t - centre_s) / 0.02) ** 2)  # noqa: E731
    add_at(values, 250, TIMES_S, lambda t: bump(0.1)(t) * [20, 20, 20, 0, 0, 0])
    add_at(values, 250, TIMES_S[labels == "face"], lambda t: bump(0.18)(t) * [0, 30, 20, 0, 0, 0])
    markers = list(zip(TIMES_S.tolist(), labels.tolist(), strict=True))
    return records(amplifier([f"G{n}" for n in range(1, 7)], 250, "ECoG"), values, markers)


SHUFFLED = np.random.default_rng(0).permutation(["face", "house", "word"] * 60)


def test_the_headline_and_the_table_name_who_prefers_what_and_from_when(tmp_path):
    results = analysed(tmp_path, localiser(SHUFFLED), *ERP_ONLY)
    found = results.contrasts["erp", Comparison("face", "rest")]
    assert found.differing.responding.tolist() == [False, True, True, False, False, False]
    np.testing.assert_allclose(found.differing.rises.rise_ms[1:3], 150, atol=6)
    np.testing.assert_allclose(found.effect_size[1:3], [3, 2], rtol=0.15)
    np.testing.assert_allclose(found.difference[1:3], [30e-6, 20e-6], rtol=0.15)
    assert "G2 and G3 prefer face." in headline(results, ("erp", "all"))
    assert len(difference_sentences(results, "erp")) == 1
    columns, rows = result_tables(results, ())["contrasts"]
    promised = ("condition", "against", "channel", "signal", "confirmed_at_trial", "rise_ms", "difference")
    assert {*promised, "effect_size"} <= set(columns) and len(list(rows)) == 3 * 6


def test_the_users_pairs_replace_the_usual_ones_and_a_misfit_is_named(tmp_path):
    pairs = 'contrasts.pairs=[["house", "face"], ["house", "word"], ["cat", "face"]]'
    results = analysed(tmp_path, localiser(SHUFFLED), *ERP_ONLY, pairs)
    differing = {key[1].against: found.differing.responding.sum() for key, found in results.contrasts.items()}
    assert differing == {"face": 2, "word": 0}
    assert difference_sentences(results, "erp")[0].startswith("G2 and G3 prefer face to house")
    assert any("cat against face" in text for text in find_warnings(results))


def test_conditions_that_come_in_blocks_are_said_to(tmp_path):
    results = analysed(tmp_path, localiser(np.repeat(["face", "house"] * 6, 15)), *ERP_ONLY)
    assert "came in blocks" in difference_sentences(results, "erp")[-1]


def test_contrasts_of_a_growing_file_equal_those_of_the_whole(tmp_path):
    path = written(tmp_path, made := localiser(SHUFFLED))
    whole = analyse([path], configured(*ERP_ONLY))
    # The markers come first, as they would have, and half of the samples come later.
    content = written(tmp_path, [*made[:2], *made[-3:], *made[2:-3]]).read_bytes()
    (growing := tmp_path / "growing.xdf").write_bytes(content[: len(content) // 2])
    with LiveAnalysis([growing], configured(*ERP_ONLY), None) as live:
        wait_for(lambda: (now := results_of(live)) and len(now.contrasts) == 3)
        with growing.open("ab") as file:
            file.write(content[len(content) // 2 :])
        assert live.wait(100) and not live.failure
        tables = [list(result_tables(each)["contrasts"][1]) for each in (results_of(live), whole)]
    np.testing.assert_equal(*tables)


def test_faces_differ_from_houses_at_tp10_and_at_no_frontal_channel(data):
    confirmed_at = contrasts.faces_against_houses()
    assert 0 < confirmed_at["TP10"] <= 200 and confirmed_at["AF7"] == confirmed_at["AF8"] == 0


@pytest.mark.parametrize(("shown", "expected"), [("video", ["C1", "C5"]), ("audio", [])])
def test_broadband_of_real_ecog_within_300_ms(data, shown, expected):
    settings = {"events.include": shown, "epoch.end_ms": 300, "phase.enabled": False, "onset.resamples": 200}
    table = analyze(data / "ecog-video" / "words-raw.fif.gz", settings=settings).table("onsets")
    rows = (table["signal"] == "broadband") & (table["condition"] == "all")
    assert rows.sum() == 4 and table["channel"][rows & (table["responds"] == "yes")].tolist() == expected


def test_broadband_equals_the_mean_log_power_of_scipys_spectrogram():
    padded_ms = np.arange(-400, 401.0)
    epoch = np.random.default_rng(0).standard_normal((3, 801)).astype(np.float32)
    ours = np.asarray(Broadband(padded_ms, padded_ms[100:-100], (60,))(epoch))[:, ::10]
    hz, _, power = signal.spectrogram(epoch[:, 50:750], 1000, "hann", 100, 90)
    theirs = 10 * np.log10(power[:, np.isin(hz, usable_bands((60,)))]).mean(axis=1)
    assert usable_bands((60,)) == [70, 80, 90, 100, 110, 130, 140, 150]
    np.testing.assert_allclose(ours - ours[:, :1], theirs - theirs[:, :1], atol=0.01)


def test_broadband_brings_a_sudden_burst_forward_by_what_the_manual_says():
    assert [100 - contrasts.broadband_rise_ms(gain_db) for gain_db in (3, 20)] == pytest.approx(
        [9, 25], abs=1
    )


def test_the_time_frequency_picture_finds_a_planted_burst():
    times_ms = np.arange(-300, 301.0)
    burst = 5 * np.sin(0.18 * np.pi * times_ms) * np.exp(-0.5 * ((times_ms - 150) / 25) ** 2)
    picture = TimeFrequency(times_ms)
    trials = np.random.default_rng(0).standard_normal((60, 601)) + burst
    decibels = picture.from_baseline(picture.decibels(trials) / 60)
    row, column = np.unravel_index(np.nanargmax(decibels), decibels.shape)
    assert (picture.frequencies_hz[row], picture.times_ms[column]) == pytest.approx((90, 150), abs=8)


@pytest.mark.parametrize(
    ("kind", "rate_hz", "expected"), [("ECoG", 500, True), ("ECoG", 250, False), ("EEG", 500, False)]
)
def test_broadband_is_on_for_intracranial_channels_whose_rate_allows_it(tmp_path, kind, rate_hz, expected):
    names = ["G1", "G2"] if kind == "ECoG" else ["O1", "O2"]
    made = records(amplifier(names, rate_hz, kind), noise(6, rate_hz, 2), TIMES_S[:4].tolist())
    assert ("broadband" in analysed(tmp_path, made).averages) == expected


@pytest.mark.parametrize(
    ("paradigm", "length"),
    [("dartboard", ("stimulus.blocks=1", "stimulus.contrasts=[95]")), ("octants", ("stimulus.blocks=40",))],
)
def test_overlapping_places_name_no_silent_contact_and_find_the_planted_fields(paradigm, length):
    results, contacts = contrasts.places(paradigm, 0, *length)
    planted = np.array([contact["onset_ms"] is not None for contact in contacts])
    named = results.responses["erp", "all"].responding
    assert not named[~planted].any() and named[planted].mean() > 0.5
    assert not_above(contrasts.silent_confirmed(results, contacts), 0.02)
    assert contrasts.field_errors(results, contacts).max() <= 1
    assert not any(found.responding.any() for key, found in results.responses.items() if "null" in key[1])


def test_blank_trials_that_are_called_a_place_respond_nowhere(tmp_path):
    """Every channel responds to every other stimulus, and those responses fill the blank trials' epochs."""
    rng = np.random.default_rng(0)
    times_s = 1 + 0.117 * np.arange(1000)
    places = rng.choice(["patch1/contrast95", "patch2/contrast95", "null"], 1000, p=[0.7, 0.15, 0.15])
    values = noise(120, 250, 40)
    wave = lambda t: 20 * np.exp(-0.5 * ((t - 0.1) / 0.02) ** 2)  # noqa: E731
    add_at(values, 250, times_s[places == "patch1/contrast95"], wave)
    markers = [(time, f"dartboard/{place}") for time, place in zip(times_s.tolist(), places, strict=True)]
    results = analysed(
        tmp_path, records(amplifier(40, 250), values, markers), *ERP_ONLY, "epoch.start_ms=-100"
    )
    shown, blank = (results.responses["erp", f"dartboard/patch{n}/contrast95"] for n in (1, 2))
    assert (
        (shown.confirmed_at > 0).all()
        and not blank.responding.any()
        and not_above(blank.confirmed_at > 0, 0.02)
    )


def test_an_interval_over_60_ms_long_is_not_given_as_a_latency():
    times = {
        "rise_ms": [26, 150, 150, np.nan],
        "low_ms": [4, 100, 99, np.nan],
        "high_ms": [171, 160, 160, np.nan],
    }
    rises = replace(Rises.untimed(4), **{name: np.array(each) for name, each in times.items()})
    assert [rise_text(rises, channel) for channel in range(4)] == ["", "150 ms (100 to 160)", "", ""]
