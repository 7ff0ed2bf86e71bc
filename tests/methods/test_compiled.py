"""The compiled kernels against NumPy and SciPy, and how their code is loaded."""

import itertools
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import interpolate, signal

from vepscope.methods.onset.crossings import first_waves
from vepscope.methods.phase.generalized import generalized_phase
from vepscope.methods.signal.gamma import gamma_power, high_pass
from vepscope.methods.signal.resample import ONSET_WEIGHTING, PHASE_WEIGHTING, Resampler
from vepscope.online.statistics.averages import running_averages


def angle_between(first, second):
    return np.abs(np.angle(np.exp(1j * (first - second))))


@pytest.mark.parametrize("weighting", [ONSET_WEIGHTING, PHASE_WEIGHTING])
@pytest.mark.parametrize("step", [1.024, 2, 30])
def test_resampling_equals_the_weighted_mean_however_the_blocks_fall(weighting, step):
    rng = np.random.default_rng(0)
    samples = (rng.standard_normal((int(60 * step), 19)) + 1e4).astype(np.float32)
    samples[:, 3] = 1e4
    samples[len(samples) // 2, 5] = np.nan
    positions = step * np.arange(10, 55) + 0.3
    lags = (positions[:, None] - np.arange(len(samples))) / step
    read = (lags > -weighting.ahead) & (lags <= weighting.behind)
    plain = [
        np.average(samples[own].astype(float) - samples[0], 0, weighting.weight(lag[own]))
        for lag, own in zip(lags, read, strict=True)
    ]
    resample = Resampler(positions, step, weighting)
    whole = resample([samples], samples[0])
    np.testing.assert_allclose(whole, plain, atol=1e-5)
    assert not whole[:, 3].any() and 0 < np.isnan(whole).sum() < 12
    for _ in range(5):
        blocks = np.split(samples, np.sort(rng.integers(len(samples), size=20)))
        blocks[rng.integers(len(blocks))].flags.writeable = False
        np.testing.assert_array_equal(resample(blocks, samples[0]), whole)
    with pytest.raises(ValueError, match="are needed"):
        resample([samples[: len(samples) // 2]], samples[0])


def test_gamma_of_a_part_equals_that_part_of_scipys_and_keeps_channels_apart():
    values = (np.random.default_rng(0).standard_normal((19, 1101)) + 50).astype(np.float32)
    values[4, 300] = np.nan
    sections = high_pass(30, 1000)
    passed = signal.sosfilt(sections.astype(float), values - values[:, :1])
    plain = np.abs(signal.hilbert(passed, 1125)[:, 250:851]) ** 2
    np.testing.assert_allclose(gamma_power(values, sections, slice(250, 851)), plain, atol=1e-3)


@pytest.mark.parametrize("size", [1e-15, 1, 1e15])
def test_a_phase_that_only_advances_is_numpys_angle(size):
    analytic = size * np.exp(1j * np.linspace(-4 * np.pi, 4 * np.pi, 4001))[None]
    assert angle_between(generalized_phase(analytic, 200), np.angle(analytic)).max() < 1e-10


def plain_phase(analytic, cutoff_hz):
    phase = np.unwrap(np.angle(analytic))
    phase *= np.sign(phase[-1] - phase[0])
    slow = np.append(np.diff(phase), 0) * 200 / (2 * np.pi) < cutoff_hz
    slow[0] = False
    masked = np.zeros(len(phase), bool)
    for is_slow, run in itertools.groupby(range(len(phase)), slow.__getitem__):
        samples = list(run)
        masked[samples[0] : samples[0] + 3 * (len(samples) - 1) + 1] |= is_slow
    knots = np.flatnonzero(~masked)
    if len(knots) < 3:
        return phase
    return interpolate.PchipInterpolator(knots, np.unwrap(phase[knots]))(np.arange(len(phase)))


@pytest.mark.parametrize("cutoff_hz", [0, 8, 90])
def test_masked_phases_equal_scipys_interpolation(cutoff_hz):
    noise = np.random.default_rng(0).standard_normal((200, 120))
    analytic = signal.hilbert(signal.sosfilt(signal.butter(2, 30, fs=200, output="sos"), noise))
    analytic[::5] = analytic[::5].conj()
    plain = np.array([plain_phase(row, cutoff_hz) for row in analytic])
    assert angle_between(generalized_phase(analytic, 200, cutoff_hz), plain).max() < 1e-6


def test_the_running_average_equals_numpys_and_leaves_earlier_ones_alone():
    rng = np.random.default_rng(0)
    used = rng.random((30, 5)) < [0.5, 0.8, 1, 1, 0]
    epochs = (rng.standard_normal((30, 5, 21)) * used[..., None]).astype(np.float32)
    running, averages = running_averages(), {}
    for count, (epoch, own) in enumerate(zip(epochs, used, strict=True), 1):
        running.add("a" if count < 20 else "b", epoch, own)
        if count % 15 == 0:
            averages[count] = running["a" if count < 20 else "all"]
    for count, channel in itertools.product((15, 30), range(4)):
        own = epochs[:count][used[:count, channel], channel].astype(float)
        np.testing.assert_allclose(averages[count].mean[channel], own.mean(axis=0))
        np.testing.assert_allclose(averages[count].squares[channel], len(own) * own.var(axis=0))
    assert not averages[30].mean[4].any() and not averages[30].squares[4].any()


DOUBLING = """
import sys
from vepscope.methods.compiled import kernel

@kernel("int64")
def doubled(number):
    return 2 * number

print("numba" in sys.modules, doubled(21))
"""


def doubling(folder, cache):
    script = folder / "doubling.py"
    if not script.exists():
        script.write_text(DOUBLING)
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(cache))
    environment = os.environ | places | {"NUMBA_DISABLE_JIT": "0"}
    return subprocess.check_output([sys.executable, script], env=environment, text=True).split()


def test_numba_is_loaded_at_the_first_call_and_damaged_code_is_passed_over(tmp_path):
    assert doubling(tmp_path, tmp_path / "cache") == ["False", "42"]
    (stored,) = tmp_path.rglob("*.nbc")
    stored.write_bytes(stored.read_bytes()[:200])
    assert doubling(tmp_path, tmp_path / "cache") == ["False", "42"]


def test_kernels_run_where_their_code_cannot_be_kept(tmp_path):
    (tmp_path / "__pycache__").touch()
    assert doubling(tmp_path, tmp_path / "__pycache__" / "cache") == ["False", "42"]


def plain_rise(mean, errors, times_ms):
    """For independent errors."""
    sizes = np.abs(mean)
    clear = (sizes >= 4.5 * errors) & (sizes >= sizes.max() / 10)
    start = np.argmax(clear) if clear.any() else np.argmax(sizes / errors)
    upright = mean * np.sign(mean[start])
    peak = start
    for sample in range(start, len(mean)):
        peak = start + upright[start : sample + 1].argmax()
        fall = upright[peak] - upright[sample]
        if upright[sample] < 0 or fall > max(upright[peak] / 3, 3.5 * np.hypot(*errors[[peak, sample]])):
            break
    third = upright[peak] / 3
    risen = start + np.argmax(upright[start:] >= third)
    below = np.flatnonzero(upright[:risen] < third)
    if not len(below):
        return times_ms[0]
    around = slice(below[-1], below[-1] + 2)
    return np.interp(third, upright[around], times_ms[around])


@pytest.mark.parametrize("error_size", [0.01, 0.5, 100])
def test_first_waves_equal_a_plain_search(error_size):
    rng = np.random.default_rng(0)
    means = rng.standard_normal((300, 40)).cumsum(axis=1)
    means[0] = 0
    errors = error_size * rng.uniform(0.5, 1.5, 40)
    times_ms = 2.0 * np.arange(40)
    plain_ms = [plain_rise(mean, errors, times_ms) for mean in means]
    assert 0 < plain_ms.count(0) < 200
    np.testing.assert_allclose(first_waves(means, np.diag(errors**2), times_ms)[0], plain_ms, atol=1e-9)
