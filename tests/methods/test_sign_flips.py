"""The test of waveforms across participants, against MNE and in simulated studies with no mean effect."""

import mne
import numpy as np
import pytest
from scipy import sparse, stats
from scipy.ndimage import gaussian_filter1d

from vepscope.methods.across_participants import in_common_polarity, mean_of_those_present
from vepscope.methods.sign_flips import ALPHA, cluster_test

WAVE = np.exp(-(((np.arange(60) - 25) / 6) ** 2))


def smooth_noise(rng, *shape):
    return 3 * gaussian_filter1d(rng.standard_normal((*shape, len(WAVE))), 2.5)


def found(waves, rng):
    return {each.row for each in cluster_test([waves], rng)[0] if each.p < ALPHA}


def test_clusters_and_p_values_equal_mnes():
    rng = np.random.default_rng(0)
    waves = smooth_noise(rng, 9, 4) + np.array([0, 2, -1.2, 0])[:, None] * WAVE
    t, clusters, _, null = mne.stats.permutation_cluster_1samp_test(
        waves.transpose(0, 2, 1),
        stats.t.ppf(0.975, 8),
        "all",
        adjacency=sparse.eye_array(4).tocoo(),
        out_type="mask",
        verbose="error",
    )
    masses = sorted((t[mask].sum() for mask in clusters), key=abs, reverse=True)
    (ours,) = cluster_test([waves], rng)
    assert [each.mass for each in ours] == pytest.approx(masses) and len(masses) > 2
    theirs = [np.mean(np.abs(null) >= abs(mass) - 1e-9) for mass in masses]
    assert [each.p for each in ours] == pytest.approx(theirs, abs=1.01 / 256)
    assert ours[0].row == 1 and ours[0].times.start < 25 < ours[0].times.stop and ours[0].p < ALPHA


@pytest.mark.parametrize(("count", "rows"), [(5, set()), (6, {0}), (14, {0})])
def test_it_takes_six_who_have_the_channel(count, rows):
    rng = np.random.default_rng(0)
    waves = smooth_noise(rng, 14, 1) + 20 * WAVE
    waves[count:] = np.nan
    assert found(waves, rng) == rows


@pytest.mark.parametrize("count", [6, 9])
def test_participants_who_differ_without_a_mean_effect_are_seldom_significant(count):
    rng = np.random.default_rng(count)
    claims = []
    for _ in range(300):
        own_effects = 2 * rng.standard_normal((count, 6, 1)) * WAVE
        waves = rng.lognormal(0, 0.5, (count, 1, 1)) * (smooth_noise(rng, count, 6) + own_effects)
        waves[rng.random((count, 6)) < 0.08] = np.nan
        family = cluster_test([waves[:, :3], waves[:, 3:]], rng)
        claims.append(any(each.p < ALPHA for own in family for each in own))
    assert 0.005 < np.mean(claims) < 0.07


def test_a_rare_conditions_noise_is_no_difference_in_size_as_it_would_be_in_absolute_value():
    rng = np.random.default_rng(0)
    ours, absolute = [], []
    for _ in range(200):
        response = rng.standard_normal((8, 4, 1)) * WAVE
        rare, common = (response + smooth_noise(rng, 8, 4) * size for size in (1, 0.5))
        pooled = 0.2 * rare + 0.8 * common
        difference = in_common_polarity(rare, pooled) - in_common_polarity(common, pooled)
        ours.append(bool(found(difference.mean(axis=1, keepdims=True), rng)))
        absolute.append(bool(found((abs(rare) - abs(common)).mean(axis=1, keepdims=True), rng)))
    assert np.mean(ours) < 0.08 and np.mean(absolute) > 0.8


def test_the_interval_of_those_present_is_students():
    values = np.array([[1, 2, np.nan], [4, np.nan, np.nan], [2, 5, np.nan], [8, np.nan, np.nan]])
    mean, margin, counts = mean_of_those_present(values)
    interval = stats.ttest_1samp(values[:, 0], 0).confidence_interval()
    assert (mean[0] - margin[0], mean[0] + margin[0]) == pytest.approx(interval)
    assert counts.tolist() == [4, 2, 0] and mean[1] == 3.5 and np.isnan([*margin[1:], mean[2]]).all()
