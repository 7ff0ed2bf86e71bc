import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal, stats

from vepscope.methods.phase import coherence, propagation
from vepscope.methods.phase.generalized import generalized_phase, unit_phasors
from vepscope.methods.phase.histograms import histogram_correlation, phase_histograms
from vepscope.methods.phase.regression import robust_fit
from vepscope.methods.signal.gamma import gamma_power, high_pass


@pytest.mark.parametrize("cutoff_hz", [0, 2])
def test_generalized_phase_equals_its_authors(data, cutoff_hz):
    table = np.genfromtxt(data / "reference" / "generalized-phase.csv", delimiter=",", names=True)
    signals = np.array([table[f"signal_{k}"] for k in (1, 2, 3)])
    expected = np.array([table[f"phase_{k}_cutoff_{cutoff_hz}"] for k in (1, 2, 3)])
    found = generalized_phase(signal.hilbert(signals), 200, cutoff_hz)
    assert np.abs(np.angle(np.exp(1j * (found - expected)))).max() < 1e-6


def test_gamma_power_equals_scipys_envelope():
    values = np.random.default_rng(0).standard_normal((3, 1000)).astype(np.float32)
    passed = signal.lfilter(*signal.butter(4, 30, "highpass", fs=1000), values - values[:, :1])
    np.testing.assert_allclose(
        gamma_power(values, high_pass(30, 1000)), np.abs(signal.hilbert(passed)) ** 2, atol=2e-3
    )


def test_chance_levels_match_random_phases():
    itc = np.abs(np.exp(2j * np.pi * np.random.default_rng(0).random((60, 40_000))).mean(axis=0))
    assert itc.mean() == pytest.approx(coherence.chance_level(60), rel=0.02)
    assert (coherence.rayleigh_p(itc, 60) < 0.01).mean() == pytest.approx(0.01, rel=0.2)
    assert (itc > coherence.significance_level(60, 1)).mean() == pytest.approx(0.01, rel=0.2)


def test_subsampled_itc_and_lagged_plv_equal_plain_loops():
    rng = np.random.default_rng(1)
    back, front = rng.vonmises(0, 1, (2, 90, 40))
    draws = coherence.trial_draws(90, 60, 7, rng)
    assert (np.count_nonzero(draws, axis=1) == 60).all()

    def locking(phases):
        return np.median([1 - stats.circvar(phases[row > 0]) for row in draws])

    itc = coherence.subsampled_itc(unit_phasors(back), draws)
    np.testing.assert_allclose(itc, [locking(back[:, at]) for at in range(40)], atol=1e-5)
    plv = propagation.lagged_plv(
        unit_phasors(back), unit_phasors(front), np.array([3, 20]), np.array([-4, 0, 6]), draws
    )
    expected = [
        [locking(front[:, t + f] - back[:, t + b]) for b, f in ((4, 0), (0, 0), (0, 6))] for t in (3, 20)
    ]
    np.testing.assert_allclose(plv, expected, atol=1e-5)


def test_repairing_trials_breaks_only_their_coupling():
    rng = np.random.default_rng(2)
    back = rng.uniform(-np.pi, np.pi, (80, 2, 12))
    front = np.roll(back[:, :1], 3, axis=2) + 1
    orders = np.array([np.arange(80), *(rng.permutation(80) for _ in range(300))])
    plv = propagation.repaired_plv(unit_phasors(back), unit_phasors(front), 2, np.array([-3, 3]), orders)
    for row, order in zip(plv[:3], orders, strict=False):
        pairs = ((back[order, :, 5], front[:, :, 2]), (back[order, :, 2], front[:, :, 5]))
        np.testing.assert_allclose(
            row, [np.abs(np.exp(1j * (f - b)).mean(axis=0)).mean() for b, f in pairs], atol=1e-5
        )
    assert plv[0, 1] > 0.5 > 0.3 > plv[1:].max()


def test_the_robust_line_equals_statsmodels():
    rng = np.random.default_rng(3)
    y_mm = rng.uniform(-100, 20, 80)
    onset_ms = 150 + y_mm / 0.9 + 10 * rng.standard_normal(80) + 300 * (np.arange(80) < 8)
    peer = sm.RLM(onset_ms, sm.add_constant(y_mm), sm.robust.norms.TukeyBiweight()).fit()
    speed = propagation.propagation_speed(y_mm, onset_ms, 5)
    assert speed.slope_ms_per_mm == pytest.approx(peer.params[1], rel=1e-4)
    assert np.ptp(speed.slope_interval) / 2 == pytest.approx(stats.t.ppf(0.975, 78) * peer.bse[1], rel=0.01)
    assert speed.interval_m_per_s[0] < 0.9 < speed.interval_m_per_s[1]


def test_histograms_are_alike_only_where_phases_are():
    rng = np.random.default_rng(4)
    first = rng.vonmises([1, 1, 0], [4, 4, 0], (400, 3))
    second = rng.vonmises([1, -2, 0], [4, 4, 0], (400, 3))
    np.testing.assert_allclose(
        400 * phase_histograms(first)[0], np.histogram(first[:, 0], 30, (-np.pi, np.pi))[0]
    )
    same, opposite, random = histogram_correlation(phase_histograms(first), phase_histograms(second))
    assert same > 0.9 and opposite < -0.3 and abs(random) < 0.45


def test_the_effect_of_task_and_r_squared_equal_statsmodels():
    rng = np.random.default_rng(3)
    y_mm, second = rng.uniform(-100, 10, 200), np.arange(200) % 2
    onset_ms = 150 + y_mm * (1.1 + 0.3 * second) + 40 * second + 12 * rng.standard_t(3, 200)
    centred = y_mm - y_mm.mean()
    design = sm.add_constant(np.column_stack([centred, second, second * centred]))
    peer = sm.RLM(onset_ms, design, sm.robust.norms.TukeyBiweight()).fit()
    effects = propagation.task_effects(y_mm, onset_ms, second, 1)
    np.testing.assert_allclose(effects[:, :2], np.c_[peer.params, peer.bse][2:], rtol=0.01)
    normal = design @ [100, 1, 0, 0] + rng.normal(0, 30, 200)
    assert robust_fit(design, normal, 1).r_squared == pytest.approx(
        sm.OLS(normal, design).fit().rsquared, abs=0.03
    )
