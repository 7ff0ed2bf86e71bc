"""Restores the sample times of a stream that stamps all samples of a burst with its time of arrival."""

import numpy as np

_EVIDENCE_S = 3.0
_LONGEST_S = 2.0
_TIED = 0.25  # of a period
_TIED_SHARE = 0.4  # bursts of two samples tie half of all steps, and the worst jitter a tenth


class BurstSpreader:
    """Spaces a burst's samples at the nominal period, back from the last, whose time is most accurate.

    A stream comes in bursts if, in its first 3 s, over 40% of the steps between timestamps are under a
    quarter of a period. Any other stream passes unchanged.

    Parameters
    ----------
    rate_hz : float
        The stream's nominal sampling rate.

    Attributes
    ----------
    in_bursts : bool or None
        None until it has been decided.
    """

    def __init__(self, rate_hz: float) -> None:
        self.in_bursts: bool | None = None
        self._period = 1 / rate_hz
        self._evidence = max(8, round(_EVIDENCE_S * rate_hz))
        self._longest = max(2, round(_LONGEST_S * rate_hz))
        self._held: list[tuple[np.ndarray, np.ndarray]] = []

    def push(self, times: np.ndarray, values: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Take the next samples, and return those whose times are final.

        Parameters
        ----------
        times : ndarray, shape (samples,)
            The timestamps, in s.
        values : ndarray, shape (samples, channels)

        Returns
        -------
        list of (times, values)
            Without the latest burst, which is held until the next one begins.
        """
        if self.in_bursts is False:
            return [(times, values)]
        self._held.append((times, values))
        if self.in_bursts is None and sum(len(each) for each, _ in self._held) < self._evidence:
            return []
        return self._release(ended=False)

    def finish(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the samples that were still held back."""
        return self._release(ended=True) if self._held else []

    def _release(self, ended: bool) -> list[tuple[np.ndarray, np.ndarray]]:
        held = self._held
        self._held = []
        times = np.concatenate([each for each, _ in held])
        tied = np.abs(np.diff(times)) < _TIED * self._period
        if self.in_bursts is None:
            self.in_bursts = bool(len(tied) > 1 and tied[: self._evidence - 1].mean() > _TIED_SHARE)
        if not self.in_bursts:
            return held

        values = np.concatenate([each for _, each in held])
        numbers = np.arange(len(times))
        firsts = np.maximum.accumulate(np.where(np.r_[True, ~tied], numbers, 0))
        overlong = (numbers - firsts + 1) % self._longest == 0  # cut at 2 s, in case the clock has stopped
        lasts = np.flatnonzero(np.r_[~tied, ended] | overlong)
        done = int(lasts[-1]) + 1 if len(lasts) else 0
        if done < len(times):
            self._held = [(times[done:], values[done:])]
        own_last = lasts[np.searchsorted(lasts, numbers[:done])]
        spread = times[own_last] - (own_last - numbers[:done]) * self._period
        return [(spread, values[:done])] if done else []
