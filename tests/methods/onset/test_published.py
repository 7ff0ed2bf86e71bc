import numpy as np
import pytest
from scipy import stats

from vepscope.methods.onset.published import (
    Thresholds,
    extreme_t,
    find_onsets,
    resample_counts,
    resampled_onsets,
)


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1e4, 1), (0.3, 1e-13)])
def test_the_bootstrap_equals_a_plain_loop(centred, offset, unit):
    rng = np.random.default_rng(0)
    epochs, counts = (rng.standard_normal((40, 9, 90)) + offset) * unit, resample_counts(40, 1100, rng)
    baselines = epochs[:, :, :70] - centred * epochs[:, :, :70].mean(axis=0)
    drawn = (np.repeat(baselines, row.astype(int), axis=0) for row in counts)
    t = np.array([each.mean(axis=0) / each.std(axis=0, ddof=1) * np.sqrt(40) for each in drawn])
    smallest, largest = extreme_t(epochs, np.arange(9), 70, counts, centred=centred)
    assert (counts.sum(axis=1) == 40).all()
    np.testing.assert_allclose(smallest, t.min(axis=2), rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(largest, t.max(axis=2), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("centred", [False, True])
def test_a_channel_that_lacks_trials_is_resampled_from_its_own(centred):
    rng = np.random.default_rng(0)
    used = rng.random((60, 3)) > [0, 0.2, 0.5]
    epochs = (rng.standard_normal((60, 3, 20)) + 0.3) * used[:, :, None]
    counts = resample_counts(60, 200, rng)
    _, largest = extreme_t(epochs, np.arange(3), 20, counts, centred=centred, used=used)
    for channel, own in enumerate(used.T):
        trials = epochs[own, channel] - centred * epochs[own, channel].mean(axis=0)
        t = [stats.ttest_1samp(np.repeat(trials, row[own], axis=0), 0).statistic.max() for row in counts]
        np.testing.assert_allclose(largest[:, channel], t, rtol=1e-3, atol=1e-3)


def test_onset_and_error_of_a_ramp():
    times_ms = np.arange(-50.0, 301)
    ramp = (times_ms - 50).clip(0) / 10
    levels = Thresholds(np.full(3, -5.05), np.full(3, 4.05))
    onset_ms, error_ms = find_onsets(np.array([ramp, -ramp, 9.0 * (times_ms <= 0)]), times_ms, levels, 100)
    np.testing.assert_array_equal(onset_ms, [91, 101, np.nan])
    np.testing.assert_allclose(error_ms[:2], 10 * stats.t.ppf(0.995, 99), atol=0.6)


def test_resampled_onsets_spread_as_new_sessions_do():
    rng, times_ms = np.random.default_rng(1), np.arange(-100.0, 200)
    sessions = rng.standard_normal((200, 80, 300)) + (times_ms - 60).clip(0) / 40
    t = stats.ttest_1samp(sessions, 0, axis=1).statistic
    fresh, _ = find_onsets(t, times_ms, Thresholds(np.full(200, -5.0), np.full(200, 5.0)), 80)
    spreads = [
        resampled_onsets(sessions[at], times_ms, fresh[at], (-5, 5), resample_counts(80, 300, rng)).std()
        for at in range(20)
    ]
    assert 0.7 < np.mean(spreads) / fresh.std() < 1.6
