"""Differences between areas are claimed as rarely as promised, with as few as three participants."""

import numpy as np
import pytest
import studies
from scipy import stats
from source_study import TIMES_MS

from vepscope.acquisition.simulation.meg import PEAKS_MS
from vepscope.methods.across_participants import jackknife
from vepscope.methods.sources.peaks import bca_statistics, peak_statistics


@pytest.mark.parametrize("size", studies.SIZES)
def test_identical_areas_rarely_differ_and_intervals_cover(size):
    rng = np.random.default_rng(size)
    found = [studies.noisy_peaks(size, rng, alike=True) for _ in range(300)]
    assert np.mean([studies.areas_differ(peaks) for peaks in found]) <= 0.07
    true_ms = PEAKS_MS[0][:, None]
    covered = [(peaks.low[0, :, :3] <= true_ms) & (true_ms <= peaks.high[0, :, :3]) for peaks in found]
    assert np.mean(covered) >= 0.93


@pytest.mark.parametrize(("size", "least"), [(3, 0.3), (4, 0.7), (8, 0.95)])
def test_the_differences_of_haglers_table_are_found(size, least):
    rng = np.random.default_rng(size)
    assert (
        np.mean([studies.areas_differ(studies.noisy_peaks(size, rng, alike=False)) for _ in range(60)])
        >= least
    )


def test_three_who_share_a_sign_fool_only_the_bootstrap():
    one = studies.area_waves(1, np.random.default_rng(0), alike=True)[0, -1:, :1]
    # V2 is 2, 4 and 14 ms later than V1.
    sources = np.array([np.hstack([one, np.roll(one, samples), one]) for samples in (1, 2, 7)])
    assert bca_statistics(sources, TIMES_MS, np.random.default_rng(0)).p[0, 0, 3] < 0.001
    assert peak_statistics(sources, TIMES_MS).p[0, 0, 3] > 0.1


def test_the_jackknife_of_a_mean_is_students_t():
    values = np.random.default_rng(0).normal(1, 1, 4)
    ours, peer = jackknife(values.mean(), (values.sum() - values) / 3), stats.ttest_1samp(values, 0)
    assert ours.p == pytest.approx(peer.pvalue)
    assert ours.interval == pytest.approx(peer.confidence_interval())
