"""How phase spreads from back to front (Woolnough et al. 2022): its speed, and lagged phase locking.

Phasors are (trials, samples) or (trials, electrodes, samples) of complex64.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .regression import robust_fit

BIN_EDGES_MM = np.arange(-100, 21, 20)
MAX_LAG_MS = 200.0
_SHUFFLE_BLOCK = 250


@dataclass(frozen=True)
class Speed:
    """A robust line of onset on position. A positive slope runs from back to front."""

    n_electrodes: int
    intercept_ms: float
    slope_ms_per_mm: float
    slope_interval: tuple[float, float]
    p: float
    r_squared: float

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
    error = math.hypot(fit.errors[1], shared_error_ms / np.ptp(y_mm))
    intercept, rise = fit.coefficients.tolist()
    half = float(special.stdtrit(n - 2, 0.975)) * error
    p = 2 * float(special.stdtr(n - 2, -abs(rise) / error))
    return Speed(n, intercept, rise, (rise - half, rise + half), p, fit.r_squared)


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
