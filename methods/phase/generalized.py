"""The generalized phase of a wide-band signal (Davis et al. 2020), as Woolnough et al. (2022) use it."""

import numpy as np
from scipy import signal

from ..compiled import given, kernel, kernel_step, written

_MASK_REACH = 3  # a run of low frequencies is masked for this many times its length
_FEWEST_KNOTS = 3
_TURN = 2 * np.pi
_TAN_22_5 = 2**0.5 - 1
_ARCTAN_SERIES = tuple((-1) ** term / (2 * term + 1) for term in reversed(range(12)))  # good to 1e-11

_Piece = tuple[int, float]
"""The distance between two knots, and the slope of the line through them."""


def analytic_matrix(length: int, low_hz: float, high_hz: float, rate_hz: float) -> np.ndarray:
    """Return the matrix that band-passes a signal and takes its analytic signal, as `signals @ matrix`.

    The filter is an 8-pole Butterworth band-pass, run forwards and backwards. One matrix serves every trial.

    Parameters
    ----------
    length : int
        The samples in a trial, with its margins.
    low_hz, high_hz : float
        The edges of the band.
    rate_hz : float
        The sampling rate.

    Returns
    -------
    ndarray of complex, shape (length, length)

    References
    ----------
    Woolnough et al. 2022, section 2, "Signal Analysis", with 2 to 30 Hz at 200 Hz.
    """
    sections = signal.butter(4, [low_hz, high_hz], "bandpass", fs=rate_hz, output="sos")
    return np.asarray(signal.hilbert(signal.sosfiltfilt(sections, np.eye(length))))


def generalized_phase(analytic: np.ndarray, rate_hz: float, cutoff_hz: float = 0) -> np.ndarray:
    """Return the phase of a wide-band analytic signal, interpolated where its frequency is too low.

    The instantaneous frequency is the phase step to the next sample. A channel whose mean frequency is
    negative is conjugated first. Each run of samples a..b below `cutoff_hz` is then masked through a + 3(b -
    a), and filled by shape-preserving cubic interpolation (PCHIP) of the other samples' unwrapped phase. A
    channel with fewer than three unmasked samples is not interpolated.

    Parameters
    ----------
    analytic : ndarray of complex, shape (channels, samples)
        The band-passed analytic signal.
    rate_hz : float
        The sampling rate.
    cutoff_hz : float
        The lowest valid frequency. The default masks only negative frequencies.

    Returns
    -------
    ndarray, shape (channels, samples)
        In radians, from -π to π.

    References
    ----------
    Davis et al. 2020, doi:10.1038/s41586-020-2802-y, as used by Woolnough et al. 2022.
    """
    phase = np.empty(analytic.shape)
    _find_phases(np.ascontiguousarray(analytic, np.complex128), _TURN * cutoff_hz / rate_hz, phase)
    return phase.astype(np.real(analytic).dtype, copy=False)


def unit_phasors(phase: np.ndarray) -> np.ndarray:
    """Return exp(i phase) as complex64, and 0 where the phase is NaN."""
    phasors = np.empty(phase.shape, np.complex64)
    phasors.real = np.cos(phase)
    phasors.imag = np.sin(phase)
    phasors[np.isnan(phase)] = 0
    return phasors


@kernel(given("complex128", 2), "float64", written("float64", 2))
def _find_phases(analytic: np.ndarray, least_step: float, phases: np.ndarray) -> None:
    length = analytic.shape[1]
    steps = np.zeros(length)
    knots = np.empty(length, np.int64)
    for channel in range(len(analytic)):
        phase = phases[channel]
        for sample in range(length):
            phase[sample] = _angle(analytic[channel, sample].real, analytic[channel, sample].imag)
        steps[-1] = 0
        for sample in range(length - 1):
            steps[sample] = _wrapped(phase[sample + 1] - phase[sample])
        if steps.sum() < 0:  # the mean frequency is negative, so conjugate
            for sample in range(length):
                phase[sample] *= -1
                steps[sample] *= -1
        n_knots = _list_unmasked(steps, least_step, knots)
        if n_knots >= _FEWEST_KNOTS:
            _interpolate(phase, knots[:n_knots])


@kernel_step
def _angle(real: float, imaginary: float) -> float:
    """Return `arctan2` from its power series, which the compiler can vectorise."""
    small = min(abs(real), abs(imaginary))
    large = max(abs(real), abs(imaginary))
    near_diagonal = small > _TAN_22_5 * large
    above = small - large if near_diagonal else small
    below = small + large if near_diagonal else large
    tangent = above / below if below else 0.0
    series = 0.0
    for coefficient in _ARCTAN_SERIES:
        series = series * (tangent * tangent) + coefficient
    angle = tangent * series + (np.pi / 4 if near_diagonal else 0.0)
    if abs(imaginary) > abs(real):
        angle = np.pi / 2 - angle
    if real < 0:
        angle = np.pi - angle
    return -angle if imaginary < 0 else angle


@kernel_step
def _wrapped(radians: float) -> float:
    return radians - _TURN * np.rint(radians * (1 / _TURN))


@kernel_step
def _list_unmasked(steps: np.ndarray, least_step: float, knots: np.ndarray) -> int:
    """Fill `knots` and return their number. A run a..b of slow steps masks the samples to a + 3(b - a)."""
    knots[0] = 0
    n_knots = 1
    run_start = 1
    masked_through = 0
    for sample in range(1, len(steps)):
        if steps[sample] < least_step:
            masked_through = max(masked_through, run_start + _MASK_REACH * (sample - run_start))
        else:
            run_start = sample + 1
        if sample > masked_through:
            knots[n_knots] = sample
            n_knots += 1
    return n_knots


@kernel_step
def _interpolate(phase: np.ndarray, knots: np.ndarray) -> None:
    """Replace the samples between and after the knots by the PCHIP of the knots' unwrapped phase."""
    last = len(knots) - 1
    for knot in range(len(knots)):
        stop = knots[knot + 1] if knot < last else len(phase)
        if stop == knots[knot] + 1:
            continue
        left = min(knot, last - 1)  # extrapolate the last piece past the last knot
        own = _piece(phase, knots, left)
        previous = _piece(phase, knots, max(left - 1, 0))
        following = _piece(phase, knots, min(left + 1, last - 1))
        start = _end_slope(own, following) if left == 0 else _inner_slope(previous, own)
        end = _end_slope(own, previous) if left == last - 1 else _inner_slope(own, following)

        width, secant = own
        square = (3 * secant - 2 * start - end) / width
        cube = (start + end - 2 * secant) / (width * width)
        for sample in range(knots[knot] + 1, stop):
            step = sample - knots[left]
            phase[sample] = _wrapped(phase[knots[left]] + step * (start + step * (square + step * cube)))


@kernel_step
def _piece(phase: np.ndarray, knots: np.ndarray, left: int) -> _Piece:
    start = int(knots[left])
    end = int(knots[left + 1])
    return end - start, _wrapped(phase[end] - phase[start]) / (end - start)


@kernel_step
def _inner_slope(before: _Piece, after: _Piece) -> float:
    """The weighted harmonic mean of two secants, or 0 at a turning point."""
    width0, secant0 = before
    width1, secant1 = after
    if secant0 * secant1 <= 0:
        return 0.0
    weight0 = 2 * width1 + width0
    weight1 = width1 + 2 * width0
    return (weight0 + weight1) * secant0 * secant1 / (weight0 * secant1 + weight1 * secant0)


@kernel_step
def _end_slope(outer: _Piece, inner: _Piece) -> float:
    """The three-point slope at an end, limited so that it keeps the shape."""
    width0, secant0 = outer
    width1, secant1 = inner
    slope = ((2 * width0 + width1) * secant0 - width0 * secant1) / (width0 + width1)
    if slope * secant0 <= 0:
        return 0.0
    if secant0 * secant1 <= 0 and abs(slope) > 3 * abs(secant0):
        return 3 * secant0
    return slope
