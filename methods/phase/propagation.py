"""How phase spreads from back to front (Woolnough et al. 2022): its speed, and lagged phase locking.

Phasors are (trials, samples) or (trials, electrodes, samples) of complex64.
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
    """A robust line of onset on position. A positive slope runs from back to front."""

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
        """How many the line rests on."""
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
    """Each electrode's bin, or -1 outside them."""
    bins = np.searchsorted(BIN_EDGES_MM, y_mm, "right") - 1
    return np.where(bins < len(BIN_EDGES_MM) - 1, bins, -1)


def propagation_speed(
    y_mm: np.ndarray, onset_ms: np.ndarray, resolution_ms: float, shared_error_ms: float = 0.0
) -> Speed:
    """Regress latencies on position, with Tukey's bisquare.

    Neighbours share their noise and their bias, so `shared_error_ms` may lie between the two ends however
    many electrodes there are.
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
    """Return the mean of the participants' own lines, from each one's positions and latencies.

    Each has an intercept of their own, so a late participant with anterior electrodes makes no slope. A bias
    may be common to all, so `shared_error_ms` does not shrink with their number.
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
    """Say whether the foot has the rise's slope, from the line through the times from foot to rise.

    A wave that rises more slowly has a later foot as well, so a significant slope of the foot proves nothing.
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
    """Return how the latency and its slope differ in the `second` task, as two rows of effect, SE, t and p.

    The latencies are compared at the electrodes' mean position.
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
    """Return (times, lags) for one pair of electrodes, as the median over `draws`. Both are in samples.

    At a positive lag the anterior site is read later, and at a negative one the posterior site. The other
    is read at `times`.
    """
    back = times[:, None] + np.maximum(-lags, 0)
    front = times[:, None] + np.maximum(lags, 0)
    differences = np.ascontiguousarray(anterior[:, front.ravel()] * posterior.conj()[:, back.ravel()])
    return np.median(np.abs((draws @ differences.view(np.float32)).view(np.complex64)), axis=0).reshape(
        back.shape
    )


def asymmetry(plv: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """log2 of the PLV with the anterior site later over the reverse, from (..., lags) without lag 0."""
    return np.log2(plv[..., lags > 0].mean(axis=-1) / plv[..., lags < 0].mean(axis=-1))


def repaired_plv(
    posterior: np.ndarray, anterior: np.ndarray, time: int, lags: np.ndarray, orders: np.ndarray
) -> np.ndarray:
    """Return (orders, lags): the PLV at one time, over all trials, averaged over all pairs of electrodes.

    Each row of `orders` re-pairs the trials. That keeps each site's locking to the stimulus, and breaks
    only their coupling from trial to trial.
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
