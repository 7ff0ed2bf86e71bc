"""The generalized phase of a wide-band signal (Davis et al. 2020), as Woolnough et al. (2022) use it."""

import numpy as np
from scipy import signal

_MASK_REACH = 3  # a run of low frequencies is masked for this many times its length


def analytic_matrix(length: int, low_hz: float, high_hz: float, rate_hz: float) -> np.ndarray:
    """Return the (length, length) matrix that band-passes a row and takes its analytic signal.

    The filter is an 8-pole Butterworth, run forwards and backwards. As a matrix it serves every trial.
    """
    sections = signal.butter(4, [low_hz, high_hz], "bandpass", fs=rate_hz, output="sos")
    return np.asarray(signal.hilbert(signal.sosfiltfilt(sections, np.eye(length))))


def generalized_phase(analytic: np.ndarray, rate_hz: float, cutoff_hz: float = 0) -> np.ndarray:
    """Return the phase in radians of a band-passed analytic signal, (channels, samples).

    Where it turns more slowly than `cutoff_hz`, or backwards, its phase means little and is interpolated.
    """
    phase = np.angle(analytic)
    frequency_hz = np.zeros_like(phase)
    frequency_hz[:, :-1] = _wrapped(np.diff(phase)) * (rate_hz / (2 * np.pi))
    backwards = frequency_hz.mean(axis=1) < 0
    phase[backwards] *= -1
    frequency_hz[backwards] *= -1
    slow = frequency_hz < cutoff_hz
    slow[:, 0] = False
    masked = _widen(slow)
    masked[np.count_nonzero(masked, axis=1) > masked.shape[1] - 3] = (
        False  # too little is left to interpolate from
    )
    if masked.any():
        phase[masked] = _wrapped(_interpolate(phase, masked))
    return phase


def unit_phasors(phase: np.ndarray) -> np.ndarray:
    """Return exp(i phase) as complex64, and 0 where the phase is NaN."""
    phasors = np.empty(phase.shape, np.complex64)
    phasors.real = np.cos(phase)
    phasors.imag = np.sin(phase)
    phasors[np.isnan(phase)] = 0
    return phasors


def _wrapped(radians: np.ndarray) -> np.ndarray:
    return radians - 2 * np.pi * np.rint(radians / (2 * np.pi))


def _widen(slow: np.ndarray) -> np.ndarray:
    """Mask each run a..b through a + 3(b - a). No run starts a row, so the rows can form one sequence."""
    flat = np.append(slow, False)
    length = slow.shape[1]
    before, last = np.flatnonzero(flat[1:] != flat[:-1]).reshape(-1, 2).T
    first = before + 1
    stop = np.minimum(first + _MASK_REACH * (last - first) + 1, (first // length + 1) * length)
    stop = np.maximum.accumulate(stop)
    first[1:] = np.maximum(first[1:], stop[:-1])
    bounds = np.concatenate([[0], np.column_stack([first, stop]).ravel(), [slow.size]])
    return np.repeat(np.arange(len(bounds) - 1) % 2 == 1, np.diff(bounds)).reshape(slow.shape)


def _interpolate(phase: np.ndarray, masked: np.ndarray) -> np.ndarray:
    """Return the PCHIP of each row's unwrapped, unmasked phase at its masked samples.

    SciPy's interpolator takes one set of knots at a time, which is too slow for hundreds of channels a
    trial. Here the knots of all rows form one sequence, and each masked stretch gets one cubic.
    """
    values = phase.ravel()
    length = masked.shape[1]
    knots = np.flatnonzero(np.append(~masked, True))
    stretches = np.flatnonzero(np.diff(knots) > 1)  # each by the knot before it
    row_start = knots[stretches] // length * length
    first = np.searchsorted(knots, row_start)
    last = np.searchsorted(knots, row_start + length) - 1
    left = np.minimum(stretches, last - 1)  # past the end, the last piece goes on

    def piece(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        width = knots[at + 1] - knots[at]
        return width, _wrapped(values[knots[at + 1]] - values[knots[at]]) / width

    own, previous, following = map(piece, (left, np.maximum(left - 1, first), np.minimum(left + 1, last - 1)))
    start = np.where(left == first, _end_slope(*own, *following), _inner_slope(*previous, *own))
    end = np.where(left == last - 1, _end_slope(*own, *previous), _inner_slope(*own, *following))
    width, mean = own
    cubics = (
        knots[left],
        values[knots[left]],
        start,
        (3 * mean - 2 * start - end) / width,
        (start + end - 2 * mean) / width**2,
    )
    origin, level, slope, square, cube = np.repeat(
        cubics, knots[stretches + 1] - knots[stretches] - 1, axis=1
    )
    step = np.flatnonzero(masked) - origin
    return level + step * (slope + step * (square + step * cube))


def _inner_slope(
    width0: np.ndarray, secant0: np.ndarray, width1: np.ndarray, secant1: np.ndarray
) -> np.ndarray:
    """The weighted harmonic mean of two secants, or 0 at a turning point."""
    weight0 = 2 * width1 + width0
    weight1 = width1 + 2 * width0
    product = secant0 * secant1
    divisor = weight0 * secant1 + weight1 * secant0
    return np.divide((weight0 + weight1) * product, divisor, out=np.zeros_like(product), where=product > 0)


def _end_slope(
    width0: np.ndarray, secant0: np.ndarray, width1: np.ndarray, secant1: np.ndarray
) -> np.ndarray:
    """The three-point slope at an end, limited so that it keeps the shape."""
    slope = ((2 * width0 + width1) * secant0 - width0 * secant1) / (width0 + width1)
    steep = (np.sign(secant0) != np.sign(secant1)) & (np.abs(slope) > 3 * np.abs(secant0))
    return np.where(np.sign(slope) != np.sign(secant0), 0, np.where(steep, 3 * secant0, slope))
