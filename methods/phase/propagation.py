"""Propagation from posterior to anterior: its speed, and lagged phase locking (Woolnough et al. 2022).

Positions are y coordinates in mm, which grow towards the front. Phasors are exp(i phase) as complex64. The
phase-locking value (PLV) of two electrodes is the length of the mean over trials of their phase difference's
phasor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from ..across_participants import Estimate, mean_across
from .regression import robust_fit

BIN_EDGES_MM = np.arange(-100, 21, 20)
MAX_LAG_MS = 200.0
_SHUFFLE_BLOCK = 250
_SAME_SLOPE = 0.2  # the share of the rise's slope by which the foot's may differ from it
_SHAPE_SHARE = 0.4  # waves that start together but rise more slowly make the two differ by this or more
_HIDDEN_MS = 4.0  # the foot is smoothed more than the rise, which hides this much of a change in steepness


@dataclass(frozen=True)
class Speed:
    """The robust regression latency = intercept + slope × y. A positive slope runs from back to front.

    `slope_error` and the 95% `slope_interval` are in ms/mm, and `p` is two-sided against a slope of zero.
    `span_mm` is the range of the electrodes' positions.
    """

    n_electrodes: int
    span_mm: float
    intercept_ms: float
    slope_ms_per_mm: float
    slope_error: float
    slope_interval: tuple[float, float]
    p: float
    r_squared: float
    of_participants: tuple["Speed", ...] = ()
    """In a study, the lines of which this one is the mean."""

    @property
    def n_participants(self) -> int:
        """The number of participants in the regression."""
        return len(self.of_participants) or 1

    @property
    def m_per_s(self) -> float:
        """The speed, which is negative from front to back."""
        return 1 / self.slope_ms_per_mm if self.slope_ms_per_mm else math.inf

    @property
    def interval_m_per_s(self) -> tuple[float, float]:
        """NaN if the slope's 95% interval holds 0, which leaves the speed unbounded."""
        low, high = self.slope_interval
        return (1 / high, 1 / low) if low * high > 0 else (math.nan, math.nan)


def position_bins(y_mm: np.ndarray) -> np.ndarray:
    """Return the index of each position's 20 mm bin from -100 to 20 mm, or -1 outside that range."""
    bins = np.searchsorted(BIN_EDGES_MM, y_mm, "right") - 1
    return np.where(bins < len(BIN_EDGES_MM) - 1, bins, -1)


def propagation_speed(
    y_mm: np.ndarray, onset_ms: np.ndarray, resolution_ms: float, shared_error_ms: float = 0.0
) -> Speed:
    """Regress one participant's latencies on position, with Tukey's bisquare. The speed is 1 / slope.

    The interval and the p value are Student's, on electrodes - 2 degrees of freedom.

    Parameters
    ----------
    y_mm, onset_ms : ndarray, shape (electrodes,)
        Each electrode's position and latency.
    resolution_ms : float
        The step of the grid on which the latencies lie.
    shared_error_ms : float
        An error between the two ends of the array that more electrodes do not reduce, since neighbours share
        their noise and bias. Divided by the span, it is added in quadrature to the slope's standard error.

    Returns
    -------
    Speed

    References
    ----------
    Woolnough et al. 2022, section 2. The shared error is our addition.
    """
    n = len(y_mm)
    fit = robust_fit(np.column_stack([np.ones(n), y_mm]), onset_ms, resolution_ms)
    span_mm = float(np.ptp(y_mm))
    error = math.hypot(fit.errors[1], shared_error_ms / span_mm)
    intercept, rise = fit.coefficients.tolist()
    half = float(special.stdtrit(n - 2, 0.975)) * error
    p = 2 * float(special.stdtr(n - 2, -abs(rise) / error))
    return Speed(n, span_mm, intercept, rise, error, (rise - half, rise + half), p, fit.r_squared)


def population_speed(
    participants: Sequence[tuple[np.ndarray, np.ndarray]], resolution_ms: float, shared_error_ms: float = 0.0
) -> Speed:
    """Fit a line to each participant, and test the mean of their slopes with Student's t.

    Each participant has an intercept of their own, so a slow participant with anterior electrodes causes no
    slope.

    Parameters
    ----------
    participants : sequence of (y_mm, onset_ms)
        Each one's positions and latencies, as in `propagation_speed`.
    resolution_ms : float
        The step of the grid on which the latencies lie.
    shared_error_ms : float
        As in `propagation_speed`. It is added to the error of the mean slope, since a bias may be common to
        all participants.

    Returns
    -------
    Speed
        The mean line. Its interval and p value are NaN below three participants.
    """
    lines = tuple(propagation_speed(*own, resolution_ms) for own in participants)
    mean = mean_across(
        np.array([line.slope_ms_per_mm for line in lines]), np.array([line.slope_error for line in lines])
    )
    span_mm = float(np.mean([line.span_mm for line in lines]))
    slope = Estimate(mean.value, np.hypot(mean.error, shared_error_ms / span_mm), len(lines))
    low, high = slope.interval.tolist()
    # The mean line passes through the middle of the participants' own.
    intercepts_ms = [
        line.intercept_ms + (line.slope_ms_per_mm - slope.value) * y_mm.mean()
        for line, (y_mm, _) in zip(lines, participants, strict=True)
    ]
    return Speed(
        sum(line.n_electrodes for line in lines),
        span_mm,
        float(np.mean(intercepts_ms)),
        float(slope.value),
        float(slope.error),
        (low, high),
        float(slope.p),
        float(np.mean([line.r_squared for line in lines])),
        lines,
    )


def foot_agreement(rise: Speed, rise_time: Speed | None) -> Literal["agrees", "disagrees", "unsure"]:
    """Say whether the waves' feet have the same slope over position as their rises.

    Waves that start together but grow more slowly along y have later rises, and later feet too. So a
    significant slope of the foot does not show propagation, and the time from foot to rise is tested instead.

    Parameters
    ----------
    rise : Speed
        The regression of the rises on position.
    rise_time : Speed or None
        That of the times from foot to rise, if there is one.

    Returns
    -------
    str
        `agrees` if the slope of `rise_time` is at most 0.2 of the rise's in size, and its interval, widened
        by 4 ms over the span, stays under 0.4 of it. Otherwise `disagrees` if that slope has p < 0.05, and
        `unsure` if not.
    """
    if rise_time is None:
        return "unsure"
    size = abs(rise.slope_ms_per_mm)
    most = np.abs(rise_time.slope_interval).max() + _HIDDEN_MS / rise_time.span_mm
    if abs(rise_time.slope_ms_per_mm) <= _SAME_SLOPE * size and most < _SHAPE_SHARE * size:
        return "agrees"
    return "disagrees" if rise_time.p < 0.05 else "unsure"


def task_effects(
    y_mm: np.ndarray, onset_ms: np.ndarray, second: np.ndarray, resolution_ms: float
) -> np.ndarray:
    """Test whether latency, and its slope over position, differ between two tasks.

    The robust regression is latency = b₀ + b₁ y + b₂ task + b₃ task × y, with y centred on its mean.

    Parameters
    ----------
    y_mm, onset_ms : ndarray, shape (points,)
        The position and latency of each electrode in each task.
    second : ndarray, shape (points,)
        1 for the second task, and 0 for the first.
    resolution_ms : float
        The step of the grid on which the latencies lie.

    Returns
    -------
    ndarray, shape (2, 4)
        The rows are b₂ in ms and b₃ in ms/mm. The columns are the estimate, its standard error, t and the
        two-sided p.
    """
    centred_mm = y_mm - y_mm.mean()
    fit = robust_fit(
        np.column_stack([np.ones(len(y_mm)), centred_mm, second, second * centred_mm]),
        onset_ms,
        resolution_ms,
    )
    t = fit.coefficients / fit.errors
    return np.column_stack([fit.coefficients, fit.errors, t, 2 * special.stdtr(len(y_mm) - 4, -np.abs(t))])[
        2:
    ]


def lagged_plv(
    posterior: np.ndarray, anterior: np.ndarray, times: np.ndarray, lags: np.ndarray, draws: np.ndarray
) -> np.ndarray:
    """Return the PLV between two electrodes by time and lag, as the median over subsets of the trials.

    Parameters
    ----------
    posterior, anterior : ndarray of complex64, shape (trials, samples)
        The two electrodes' phasors.
    times : ndarray of int, shape (times,)
        The samples at which the earlier electrode is read.
    lags : ndarray of int, shape (lags,)
        In samples. A positive lag reads the anterior electrode later, and a negative one the posterior.
    draws : ndarray of float32, shape (draws, trials)
        From `coherence.trial_draws`.

    Returns
    -------
    ndarray, shape (times, lags)

    References
    ----------
    Woolnough et al. 2022, section 2, "Signal Analysis".
    """
    back = times[:, None] + np.maximum(-lags, 0)
    front = times[:, None] + np.maximum(lags, 0)
    differences = np.ascontiguousarray(anterior[:, front.ravel()] * posterior.conj()[:, back.ravel()])
    return np.median(np.abs((draws @ differences.view(np.float32)).view(np.complex64)), axis=0).reshape(
        back.shape
    )


def asymmetry(plv: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Return the asymmetry index: log₂ of the mean PLV at positive lags over that at negative lags.

    Parameters
    ----------
    plv : ndarray, shape (..., lags)
        The PLV with no baseline subtracted.
    lags : ndarray, shape (lags,)
        As in `lagged_plv`. Lag 0 is ignored.

    Returns
    -------
    ndarray, shape (...)
        Positive where the posterior site leads.

    References
    ----------
    Woolnough et al. 2022, section 2, "Signal Analysis".
    """
    return np.log2(plv[..., lags > 0].mean(axis=-1) / plv[..., lags < 0].mean(axis=-1))


def repaired_plv(
    posterior: np.ndarray, anterior: np.ndarray, time: int, lags: np.ndarray, orders: np.ndarray
) -> np.ndarray:
    """Return the permutation null of the lagged PLV between two sets of electrodes, by re-pairing trials.

    Re-pairing keeps each site's locking to the stimulus, and breaks only their coupling from trial to trial.

    Parameters
    ----------
    posterior, anterior : ndarray of complex64, shape (trials, electrodes, samples)
        The phasors of the two sets, which may differ in their number of electrodes.
    time : int
        The sample at which the earlier site is read.
    lags : ndarray of int, shape (lags,)
        As in `lagged_plv`.
    orders : ndarray of int, shape (orders, trials)
        Permutations of the trials. The identity gives the observed PLV.

    Returns
    -------
    ndarray, shape (orders, lags)
        The PLV over all trials, averaged over all pairs of electrodes.

    References
    ----------
    Woolnough et al. 2022, section 2, "Signal Analysis", with 5000 re-pairings.
    """
    n_trials = len(posterior)
    plv = np.empty((len(orders), len(lags)))
    for later, earlier, columns, pairing in (
        (anterior, posterior, lags >= 0, orders),
        (posterior, anterior, lags < 0, np.argsort(orders, axis=1)),
    ):
        fixed = later[:, :, time + np.abs(lags[columns])]
        moved = earlier[:, :, time].T.conj()
        for start in range(0, len(orders), _SHUFFLE_BLOCK):
            shuffled = moved[:, pairing[start : start + _SHUFFLE_BLOCK]]
            sums = np.abs(shuffled.reshape(-1, n_trials) @ fixed.reshape(n_trials, -1))
            means = sums.reshape(*shuffled.shape[:2], *fixed.shape[1:]).mean(axis=(0, 2), dtype=np.float64)
            plv[start : start + _SHUFFLE_BLOCK, columns] = means / n_trials
    return plv
