"""The confirmation, in short seeded versions of benchmarks/calibration.py."""

import calibration
import numpy as np
import planted
import pytest
from scipy import stats

from vepscope.methods.discovery_rate import log_evidence_needed
from vepscope.methods.onset.betting import LogIncrement, SignEProcess
from vepscope.methods.onset.scoring import TrialScorer


def at_most(rate, count):
    """The share that `count` draws at this rate stay under, 99 times in 100."""
    return stats.binom.ppf(0.99, count, rate) / count


@pytest.mark.parametrize("power", [False, True])
def test_noise_is_seldom_ever_confirmed(noise_kind, power):
    assert calibration.false_share(noise_kind, 300, power=power, trials=200) <= at_most(0.02, 300)


def test_heavy_tails_are_seldom_ever_confirmed():
    assert calibration.false_share("heavy-tailed", 300, trials=200) <= at_most(0.02, 300)


@pytest.mark.parametrize("trend", list(calibration.TRENDS_UV)[1:3])
def test_a_drift_or_a_ramp_is_no_response(noise_kind, trend):
    assert calibration.false_share(noise_kind, 200, trend) <= 0.05


def test_even_a_steep_drift_changes_no_score():
    epochs = planted.noise_epochs("pink", 12, 3, np.random.default_rng(0))
    scorer = TrialScorer(planted.TIMES_MS, power=False)
    for epoch in epochs:
        scorer.add(epoch, np.ones(3, bool))
    drift = np.tile(5 + planted.TIMES_MS / 100, (3, 1))
    assert np.abs(scorer.t_values(drift, np.ones(3))).max() < 1e-3
    assert np.abs(scorer.t_values(np.tile(calibration.BUMP, (3, 1)), np.ones(3))).max() > 0.2


def test_silent_heads_seldom_get_a_responder(noise_kind):
    assert calibration.heads_with_a_responder(noise_kind, 6, trials=100) <= 1


def test_the_calibration_bump_is_confirmed_within_130_trials():
    assert calibration.bump_trials("pink", 400) <= 130


def test_the_evidence_equals_the_plain_product_of_its_bets():
    scores = np.random.default_rng(1).normal(0.4, 0.8, (60, 2, 5)).clip(-3, 3).astype(np.float32)
    sizes = np.array([0.25, 0.5, 1.2, -0.25, -0.5, -1.2])[:, None, None, None]
    plain = np.cumprod(np.exp(sizes * scores) / np.cosh(sizes * scores), axis=1).mean(axis=(0, 3))
    evidence = SignEProcess(np.ones(2, bool), 50)
    for trial, expected in zip(scores, plain, strict=True):
        evidence.add(LogIncrement.of(trial), np.ones(2, bool))
        np.testing.assert_allclose(np.exp(evidence.log_evidence), expected, rtol=1e-3)
    assert evidence.confirmed_at.tolist() == ((plain >= 50).argmax(axis=0) + 1).tolist()


@pytest.mark.parametrize(
    ("start_ms", "end_ms", "rate_hz"), [(-20, 20, 50), (-100, 350, 1000), (-5000, 5000, 256)]
)
@pytest.mark.parametrize("power", [False, True])
def test_any_epoch_confirms_a_large_response_and_no_silent_or_flat_channel(start_ms, end_ms, rate_hz, power):
    times_ms = np.arange(round(start_ms * rate_hz / 1e3), round(end_ms * rate_hz / 1e3) + 1) * 1e3 / rate_hz
    epochs = np.random.default_rng(2).standard_normal((60, 3, len(times_ms)))
    epochs[:, 0] += 4 * (times_ms > 0.4 * end_ms)
    epochs[:, 2] = 0
    assert np.isfinite(calibration.confirmed_at(epochs, times_ms, power=power)).tolist() == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("evidence", "count"),
    [([79, 1, 1, 1], 0), ([81, 1, 1, 1], 1), ([41, 41, 1, 1], 2), ([30, 30, 30, 19], 3)],
)
def test_e_bh_names_the_largest_group_that_passes(evidence, count):
    assert (np.log(evidence) >= log_evidence_needed(np.log(evidence), 0.05)).sum() == count


def test_the_n170_is_confirmed_within_200_trials(data):
    found = calibration.real_responses("n170/*.csv", "channels.ignore=Right AUX")
    assert all(found[name][0] == "yes" and 0 < found[name][1] <= 200 for name in ("TP9", "TP10"))


def test_real_ecog_responds_to_videos_by_trial_25_and_not_to_sound(data):
    video = calibration.real_responses("ecog-video/*.fif.gz", "events.include=video")
    assert [responds for responds, _ in video.values()] == ["yes", "yes", "no", "no"]
    assert 0 < video["C1"][1] <= 25 and 0 < video["C2"][1] <= 25
    assert set(calibration.real_responses("ecog-video/*.fif.gz", "events.include=audio").values()) == {
        ("no", 0)
    }
