"""What the responses are tested against is declared, and no single marker can change it."""

import mne
import numpy as np
import pytest
from support.recordings import ERP_ONLY, add_at, amplifier, analysed, configured, noise, records, written

from vepscope.offline import InputError
from vepscope.offline.analysis import analyse
from vepscope.online import RunningAnalysis
from vepscope.online.results.receptive_field import field_sectors
from vepscope.online.results.sentences.findings import findings
from vepscope.online.results.warnings import find_warnings

TIMES_S = 2 + np.cumsum(np.random.default_rng(0).uniform(0.6, 0.7, 150))


def session(labels, shown=slice(None)):
    """E1 and E2 respond to what is shown, and E3 to the monitor's hum, which comes with blank trials too."""
    values = noise(104, 250, 4)
    wave = lambda t: 20 * np.exp(-0.5 * ((t - 0.12) / 0.02) ** 2)  # noqa: E731
    add_at(values, 250, TIMES_S[shown], lambda t: wave(t) * [1, 1, 0, 0])
    add_at(values, 250, TIMES_S, lambda t: wave(t) * [0, 0, 1, 0])
    return records(amplifier(4, 250), values, list(zip(TIMES_S.tolist(), labels, strict=True)))


def shuffled(*labels):
    return np.random.default_rng(1).permutation(np.resize(labels, len(TIMES_S))).tolist()


def responding(results):
    return results.responses["erp", "all"].responds


def test_one_stray_octant_among_faces_and_houses_changes_nothing(tmp_path):
    labels = shuffled("face", "house")
    labels[70] = "octant/3"
    results = analysed(tmp_path, session(labels), *ERP_ONLY)
    assert responding(results) == ["yes", "yes", "yes", "no"] and results.settings.onset.design == "baseline"
    assert any("(octant/3) and others do not" in text for text in find_warnings(results))


@pytest.mark.parametrize(("stray", "others"), [("octant/3", "face house"), ("face", "octant/1 octant/2")])
def test_mixed_markers_give_no_receptive_fields_until_one_kind_is_left_out(stray, others, tmp_path):
    labels = shuffled(*others.split())
    labels[70] = stray
    path = written(tmp_path, session(labels, np.equal(labels, others.split()[1])))
    assert not field_sectors(analyse([path], configured(*ERP_ONLY)))
    mended = analyse([path], configured(*ERP_ONLY, f"events.exclude={stray}"))
    assert bool(field_sectors(mended)) == (stray == "face")
    assert not any("others do not" in text for text in find_warnings(mended))


def test_multifocal_without_any_frame_is_tested_against_the_baseline_and_says_so(tmp_path):
    results = analysed(tmp_path, session(shuffled("face", "house")), *ERP_ONLY, "onset.design=multifocal")
    assert responding(results) == ["yes", "yes", "yes", "no"]
    assert any("No marker names a multifocal frame" in text for text in find_warnings(results))


@pytest.mark.parametrize("config", [None, "octants"])
def test_markers_that_are_all_places_imply_that_design_with_a_warning(config, tmp_path):
    labels = shuffled("octant/1", "octant/2", "octant/3")
    path = written(tmp_path, session(labels, np.equal(labels, "octant/2")))
    results = analyse([path], configured(*ERP_ONLY, config=config))
    assert responding(results) == ["yes", "yes", "no", "no"]
    assert any("All markers name places" in text for text in find_warnings(results)) == (config is None)
    plain = analyse([path], configured(*ERP_ONLY, "onset.design=baseline", config=config))
    assert responding(plain) == ["yes", "yes", "yes", "no"]


def test_a_paradigm_of_places_without_any_is_tested_against_the_baseline_and_says_so(tmp_path):
    results = analyse([written(tmp_path, session(shuffled("1")))], configured(*ERP_ONLY, config="octants"))
    assert responding(results) == ["yes", "yes", "yes", "no"]
    assert any("No marker names a place" in text for text in find_warnings(results))


def test_against_blanks_only_what_differs_from_them_responds(tmp_path):
    labels = shuffled("face", "house", "catch")
    made = session(labels, np.not_equal(labels, "catch"))
    results = analysed(tmp_path, made, *ERP_ONLY, "onset.design=blanks", "events.names.blank=catch")
    assert responding(results) == ["yes", "yes", "no", "no"]
    assert findings(results)[0].text.startswith("2 of 4 channels respond to some condition within 600 ms")
    unnamed = analysed(tmp_path, made, *ERP_ONLY, "onset.design=blanks")
    assert responding(unnamed) == ["yes", "yes", "yes", "no"]
    assert any("No marker is called null or blank" in text for text in find_warnings(unnamed))


def test_own_epochs_are_tested_against_the_baseline_until_a_blank_comes():
    """The first channel responds to what is shown, and the second to the hum, which comes with blanks too."""
    labels = ["face"] * 40 + shuffled("face", "blank")
    wave = 3 * np.exp(-0.5 * ((np.arange(150) - 105) / 5) ** 2)
    epochs = np.random.default_rng(0).standard_normal((len(labels), 3, 150))
    epochs[np.equal(labels, "face"), 0] += wave
    epochs[:, 1] += wave
    running = RunningAnalysis(mne.create_info(3, 250, "ecog"), settings={"onset.design": "blanks"})

    def verdicts_after(trials):
        for epoch, label in zip(epochs[trials], labels[trials], strict=True):
            running.add(1e-5 * epoch, label)
        onsets = running.table("onsets")
        return onsets["responds"][onsets["condition"] == "all"].tolist()

    assert verdicts_after(slice(40)) == ["yes", "yes", "no"]
    assert "No marker is called null or blank" in " ".join(running.warnings)
    assert verdicts_after(slice(40, None)) == ["yes", "no", "no"]
    assert "null or blank" not in " ".join(running.warnings)
    planted = epochs - epochs[..., :76].mean(axis=2, keepdims=True)
    np.testing.assert_allclose(running.epochs().get_data(), 1e-5 * planted, atol=1e-10)


def test_own_epochs_that_are_no_frames_are_refused_under_the_multifocal_design():
    running = RunningAnalysis(mne.create_info(3, 250, "ecog"), settings={"onset.design": "multifocal"})
    for marker in ("multifocal/patch1/patch2", "multifocal/null"):
        running.add(np.zeros((3, 150)), marker)
    with pytest.raises(InputError, match=r"'face' names no multifocal frame.*onset\.design"):
        running.add(np.zeros((3, 150)), "face")


def test_the_real_array_responds_against_its_blanks(data, command, tmp_path):
    options = ["--set", "onset.design=blanks", "--set", "onset.resamples=200", "--set", "phase.enabled=false"]
    said = command("analyze", data / "v1-array" / "gratings-raw.fif.gz", "--out", "r", *options)
    assert "39 of 39 channels respond to some condition" in said and "less the blank trials" in said
