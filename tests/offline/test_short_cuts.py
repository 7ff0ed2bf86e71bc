"""Each way of saving time, against the plain computation."""

import os
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import ndimage, special, stats
from support.recordings import (
    ERP_ONLY,
    add_at,
    amplifier,
    configured,
    noise,
    records,
    step,
    trials_of,
    written,
)
from threadpoolctl import threadpool_limits

from vepscope.core.system.helper_processes import helper_processes
from vepscope.methods.onset import common_part, extreme_ratios
from vepscope.methods.onset.betting import LogIncrement, SignEProcess
from vepscope.methods.onset.label_bets import LabelEProcess
from vepscope.methods.onset.published import extreme_t, resample_counts, resampled_onsets, thresholds_at
from vepscope.methods.onset.running_thresholds import BaselineSums, normal_draws
from vepscope.methods.onset.smoothing import Smoothing, smoothed
from vepscope.methods.signal.broadband import Broadband, usable_bands
from vepscope.offline.analysis import analyse
from vepscope.offline.report.chapter import Plot
from vepscope.offline.report.rendering import rendered
from vepscope.online.reading.references import under_reference
from vepscope.online.results.files.tables import result_tables
from vepscope.online.statistics import regev
from vepscope.online.statistics.types.comparisons import Comparison, both_sides

TIMES_S = 1 + 0.7 * np.arange(60)


def graded_file(folder, labels):
    """Responses from none to clear, so that some lie near their thresholds. One channel loses trials."""
    values = add_at(noise(44, 250, 40), 250, TIMES_S, step(0.08, np.linspace(-5, 5, 40)))
    values[np.round(TIMES_S[5::6] * 250).astype(int), 3] += 400
    return written(folder, records(amplifier(40, 250), values, list(zip(TIMES_S, labels, strict=True))))


def graded(folder, labels, *overrides):
    return analyse([graded_file(folder, labels)], configured("phase.enabled=false", *overrides))


@pytest.mark.parametrize("null", ["published", "centred"])
def test_skipping_the_channels_that_cannot_cross_changes_no_onset(null, tmp_path, monkeypatch):
    plain = graded(tmp_path, "ab" * 30, f"onset.null={null}").onsets
    monkeypatch.setattr(regev, "LARGE_SESSION", 0)
    quick = graded(tmp_path, "ab" * 30, f"onset.null={null}").onsets

    skipped = 0
    for key, own in plain.items():
        np.testing.assert_array_equal(quick[key].onset_ms, own.onset_ms)
        np.testing.assert_array_equal(quick[key].error_ms, own.error_ms)
        done = np.isfinite(quick[key].thresholds.high)
        np.testing.assert_allclose(quick[key].thresholds.high[done], own.thresholds.high[done], rtol=1e-4)
        skipped += (~done).sum()
    assert skipped > 50 and 5 < np.isfinite(plain["erp", "all"].onset_ms).sum() < 35


@pytest.mark.parametrize("alpha", [0.001, 0.02, 0.2])
def test_the_thresholds_are_numpys_quantiles(alpha):
    extremes = np.random.default_rng(0).standard_normal((2, 400, 5))
    levels = thresholds_at(*extremes, alpha)
    np.testing.assert_allclose(levels.low, np.quantile(extremes[0], alpha / 2, axis=0))
    np.testing.assert_allclose(levels.high, np.quantile(extremes[1], 1 - alpha / 2, axis=0))


def test_two_cores_give_the_tables_of_one(tmp_path):
    def tables(threads):
        with threadpool_limits(threads, "blas"):
            return repr([[*rows] for _, rows in result_tables(graded(tmp_path, "ab" * 30)).values()])

    assert tables(2) == tables(1)


@pytest.mark.parametrize(("own", "other"), [("recorded", "average"), ("average", "csd"), ("csd", "average")])
def test_another_reference_from_the_kept_epochs_equals_a_reading_under_it(own, other, tmp_path):
    path = graded_file(tmp_path, "ab" * 30)
    common = (*ERP_ONLY, "onset.enabled=false", "channels.groups=E1..E40=5x8")
    results = analyse([path], configured(*common, f"reference.kind={own}", "analysis.methods=[references]"))
    derived = under_reference(results, other, lambda _: None).trials("erp", "b")[:]
    plain = trials_of(path, configured(*common, f"reference.kind={other}")).trials("erp", "b")[:]
    np.testing.assert_allclose(derived, plain, atol=1e-10)
    assert np.abs(plain.mean(axis=0)).max() > 1e-6


def test_a_condition_parts_from_the_pooled_average_when_a_second_one_comes(tmp_path):
    results = graded(tmp_path, "a" * 50 + "b" * 10)
    erps, trials = results.erps, results.trials("erp").of_channel(0)
    assert len(trials) == 60
    for name, own in (("all", trials), ("a", trials[:50]), ("b", trials[50:])):
        np.testing.assert_allclose(erps[name].mean[0], own.mean(axis=0), atol=1e-15)


def test_the_e_process_equals_the_plain_mean_of_its_martingales():
    rng = np.random.default_rng(0)
    scores = (rng.standard_normal((150, 30, 7)) + np.linspace(0, 0.6, 30)[:, None]).astype(np.float32)
    evidence = SignEProcess(np.ones(30, bool), 50)
    for each in scores:
        evidence.add(LogIncrement.of(each), np.ones(30, bool))

    bets = scores.clip(-3, 3)[..., None] * np.array([0.25, 0.5, 1.2, -0.25, -0.5, -1.2])
    stakes = np.cumsum(bets - np.log(np.cosh(bets)), axis=0)
    plain = special.logsumexp(stakes, axis=(2, 3)) - np.log(7 * 6)
    reached = plain >= np.log(50)
    assert 5 < reached.any(axis=0).sum() < 30
    np.testing.assert_array_equal(evidence.confirmed_at, (reached.argmax(axis=0) + 1) * reached.any(axis=0))
    np.testing.assert_allclose(evidence.log_evidence, plain[-1], atol=1e-3)


def test_wealth_that_is_multiplied_and_rescaled_equals_the_sum_of_its_logs():
    rng = np.random.default_rng(0)
    in_first = rng.random(3000) < 0.3
    effects = np.linspace(0, 2.5, 6)[:, None] * in_first[:, None, None]
    scores = (rng.standard_normal((3000, 6, 4)) + effects).astype(np.float32)
    evidence = LabelEProcess(np.ones(6, bool), 50)
    sizes = np.array([0.3, 0.6, 1.2, -0.3, -0.6, -1.2])
    log_stakes = np.zeros((6, 4, 6))
    plain = []
    for number, (each, first) in enumerate(zip(scores, in_first, strict=True)):
        evidence.add(each, np.ones(6, bool), first)
        counted = in_first[: max(0, number - 4)]
        chance = (counted.sum() + 1) / (len(counted) + 2)
        bets = (each - scores[:number].sum(axis=0, dtype=float) / (number + 4)).clip(-3, 3)[..., None] * sizes
        log_stakes += first * bets - np.log(1 - chance + chance * np.exp(bets))
        plain.append(np.log(2 / 3 / 24) + np.logaddexp.reduce(log_stakes.reshape(6, -1), axis=1))

    reached = np.array(plain) >= np.log(50)
    assert plain[-1][0] < -10 and plain[-1][-1] > 720  # beyond the largest float
    np.testing.assert_allclose(evidence.log_evidence, plain[-1], atol=1e-2)
    np.testing.assert_array_equal(evidence.confirmed_at, (reached.argmax(axis=0) + 1) * reached.any(axis=0))


def test_broadband_in_groups_of_windows_and_held_as_steps_equals_each_window_alone():
    padded_ms = np.arange(-550.0, 551)
    epoch = np.random.default_rng(0).standard_normal((3, len(padded_ms))).astype(np.float32)
    plain = []
    for centre_ms in range(-300, 301, 10):
        since_ms = padded_ms - centre_ms
        taper = np.cos(np.pi * since_ms / 100) ** 2 * (np.abs(since_ms) < 50)
        tapered = (epoch - (epoch @ taper / taper.sum())[:, None]) * taper
        sizes = np.abs(tapered @ np.exp(2e-3j * np.pi * np.outer(since_ms, usable_bands([60]))))
        plain.append(20 * np.log10(sizes).mean(axis=1))
    times_ms = np.arange(-300.0, 301)
    whole = np.array([np.interp(times_ms, times_ms[::10], steps) for steps in np.transpose(plain)])
    whole -= whole[:, :301].mean(axis=1, keepdims=True)
    held = Broadband(padded_ms, times_ms, [60])(epoch)
    assert held.shape == whole.shape and held.steps.shape == (3, 61)
    np.testing.assert_allclose(held, whole, atol=5e-4)
    assert not np.any(Broadband(padded_ms, times_ms, [60])(0 * epoch))


@pytest.mark.parametrize("centred", [False, True])
def test_extremes_from_a_few_sums_of_squares_equal_those_from_all(centred, monkeypatch):
    rng = np.random.default_rng(0)
    epochs = rng.standard_normal((3000, 7, 70))
    epochs[:, 1] = np.cumsum(epochs[:, 1], axis=1)
    epochs[:, 2] = rng.standard_t(3, (3000, 70))
    epochs[7, 3, 20:30] = 300  # one trial holds nearly all of these samples' squares
    epochs[:, 4] += 0.2  # no sum is negative
    epochs[:, 5] = 0
    used = rng.random((3000, 7)) < [1, 1, 1, 1, 1, 1, 0.7]
    epochs *= used[..., None]
    counts = resample_counts(3000, 300, rng)

    monkeypatch.delattr(extreme_ratios.ExtremeRatios, "_from_all_squares")
    found = np.array(extreme_t(epochs, np.arange(7), 70, counts, centred=centred, used=used))
    assert not found[..., 5].any()
    for channel in (0, 1, 2, 3, 4, 6):
        trials = epochs[used[:, channel], channel]
        trials -= centred * trials.mean(axis=0)
        own = counts[:, used[:, channel]].astype(float)
        n = own.sum(axis=1, keepdims=True)
        mean = own @ trials / n
        t = mean / np.sqrt((own @ trials**2 / n - mean**2) / (n - 1))
        np.testing.assert_allclose(found[..., channel], [t.min(axis=1), t.max(axis=1)], atol=1e-4)


def test_resampled_onsets_that_stop_at_their_crossing_equal_a_search_of_all_samples():
    rng = np.random.default_rng(0)
    times_ms = np.arange(-20.0, 200)
    trials = rng.standard_normal((40, 220))
    trials += np.maximum(times_ms, 0) / 300 - trials.mean(axis=0)
    counts = resample_counts(40, 200, rng)
    plain_ms = []
    for drawn in counts:
        t = stats.ttest_1samp(np.repeat(trials, drawn, axis=0), 0).statistic
        plain_ms.append(next(iter(times_ms[(np.abs(t) > 6) & (times_ms > 0)]), np.nan))
    assert np.isnan(plain_ms).any() and np.nanmax(plain_ms) - np.nanmin(plain_ms) > 64
    np.testing.assert_array_equal(resampled_onsets(trials, times_ms, 150, (-6, 6), counts), plain_ms)


def test_helpers_draw_the_same_pictures_and_none_is_lost_with_them():
    def figure(number):
        made = Figure(layout="constrained")
        axes = made.subplots()
        axes.plot([0, number])
        if number == 1:  # which cannot be sent to another process
            axes.xaxis.set_major_formatter(lambda x, _: f"{x:.0%}")
        return made

    plots = {str(number): Plot("", "", lambda number=number: figure(number)) for number in range(5)}
    plain = dict(rendered(plots, True, None))
    assert len(set(plain.values())) == 5
    with helper_processes(1, "json") as helpers:
        assert dict(rendered(plots, True, helpers)) == plain
        assert helpers.submit(os.getpid).result() != os.getpid()
        assert helpers.submit(os._exit, 1).exception()
        assert dict(rendered(plots, True, helpers)) == plain


def test_a_dense_figure_is_saved_as_a_picture():
    def figure(points):
        made = Figure()
        made.subplots().plot(np.random.default_rng(0).standard_normal(points))
        return made

    plots = {str(points): Plot("", "", partial(figure, points)) for points in (500, 50_000)}
    assert [b"<image" in content for _, content in rendered(plots, False, None)] == [False, True]


def test_a_set_taken_from_the_pooled_average_equals_that_of_its_trials(tmp_path):
    results = graded(tmp_path, "bcdefa" * 10, "onset.enabled=false")  # channel 3 loses some trials of a
    erps = results.erps
    for name in "ab":
        rest = both_sides(erps, Comparison(name, "rest"))[1]
        assert rest.n_trials == 50
        for channel in (0, 3, 39):
            others = (results.trials("erp", other) for other in "abcdef" if other != name)
            trials = np.vstack([each.of_channel(channel) for each in others])
            np.testing.assert_allclose(rest.mean[channel], trials.mean(axis=0), atol=1e-15)
            np.testing.assert_allclose(rest.error_of(channel), stats.sem(trials), rtol=1e-9)
    assert erps["a"].counts[3] < 10


@pytest.mark.parametrize(("rate_hz", "step"), [(128, 1), (1000, 2), (3051.76, 6)])
@pytest.mark.parametrize("sd_ms", [4, 8])
def test_smoothing_from_the_near_samples_equals_the_weighted_mean_of_all(rate_hz, step, sd_ms):
    times_ms = np.arange(-0.12 * rate_hz, 0.4 * rate_hz) * 1e3 / rate_hz
    grid_ms = times_ms[3::step]
    trials = np.random.default_rng(0).standard_normal((5, len(times_ms))).astype(np.float32)
    plain = [np.average(trials, 1, stats.norm.pdf(times_ms, at_ms, sd_ms)) for at_ms in grid_ms]
    np.testing.assert_allclose(Smoothing(times_ms, grid_ms, sd_ms)(trials).T, plain, atol=1e-5)


@pytest.mark.parametrize("n_trials", [200, 3000])
def test_the_floor_of_summed_squares_has_the_chance_that_it_claims(n_trials):
    """With squares of two sizes, the number of large ones that a resample draws is binomial."""
    for share in (0.2, 0.5, 0.9):
        squares = ((np.arange(n_trials) < share * n_trials) / share).astype(np.float32)
        (floor,) = extreme_ratios._floors(squares[:, None])
        assert stats.binom.cdf(floor * share, n_trials, share) < 1.3e-14
        assert floor * share > 0.8 * stats.binom.ppf(1.3e-14, n_trials, share) - 5


@pytest.mark.parametrize("centred", [False, True])
def test_antithetic_draws_give_the_extremes_of_each_draw_and_of_its_reverse(centred):
    rng = np.random.default_rng(0)
    baselines = (rng.standard_normal((256, 30)).cumsum(axis=1) + 0.3).astype(np.float32)
    sums = BaselineSums(30)
    sums.add(baselines, np.ones(256, bool))
    draws = normal_draws(30, rng)
    t = np.hstack([draws, -draws]).T @ stats.zscore(baselines) / 16
    t += 0 if centred else stats.ttest_1samp(baselines, 0).statistic
    np.testing.assert_allclose(
        sums.extreme_t(draws, centred=centred), [t.min(axis=1), t.max(axis=1)], atol=1e-4
    )


@pytest.mark.parametrize("n_channels", [12, 13])
def test_the_median_from_a_sort_equals_numpys(n_channels):
    waves = np.random.default_rng(0).standard_normal((n_channels, 50))
    np.testing.assert_array_equal(common_part._median(waves), np.median(waves, axis=0))


@pytest.mark.parametrize(("n_samples", "sd_samples"), [(300, 4.0), (50, 0.7), (5, 4.0)])
def test_smoothed_averages_equal_scipys(n_samples, sd_samples):
    waves = np.random.default_rng(0).standard_normal((3, n_samples))
    np.testing.assert_allclose(smoothed(waves, sd_samples), ndimage.gaussian_filter1d(waves, sd_samples))
