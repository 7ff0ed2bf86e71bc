"""Broadband power from 70 to 150 Hz, and time-frequency power. Both are short-time Fourier transforms."""

from collections.abc import Sequence

import numpy as np

from ...core.run.trial import SteppedEpoch

CENTRES_HZ = tuple(range(70, 151, 10))
WINDOW_MS = 100.0
LOWEST_RATE_HZ = 400.0
_STEP_MS = 10.0
_WINDOWS_AT_ONCE = 8
_CYCLES = 4
_PICTURE_HZ = (10, 200)
_PICTURE_WINDOW_MS = (60.0, 200.0)


def usable_bands(mains_hz: Sequence[float]) -> list[int]:
    """Return the centres in Hz of the 10 Hz bands that lie 5 Hz or more from every harmonic of `mains_hz`.

    If no band does, all are returned.
    """
    clear = [
        centre for centre in CENTRES_HZ if all(abs(centre - hz * round(centre / hz)) >= 5 for hz in mains_hz)
    ]
    return clear or list(CENTRES_HZ)


class Broadband:
    """Computes single-trial broadband power, in dB from the trial's baseline.

    Every 10 ms, the power at each frequency of `usable_bands` is measured in a centred Hann window of 100 ms.
    Broadband is the mean of those powers in dB, which is their geometric mean, so the stronger low bands do
    not dominate. The window smears a sudden burst by up to 50 ms in both directions.

    Parameters
    ----------
    padded_ms : ndarray, shape (padded samples,)
        The times of the input, which should reach 50 ms beyond `times_ms` at both ends.
    times_ms : ndarray, shape (times,)
        The times of the output. Those up to zero are the baseline.
    mains_hz : sequence of float
        The mains frequencies, whose harmonics are avoided.
    """

    def __init__(self, padded_ms: np.ndarray, times_ms: np.ndarray, mains_hz: Sequence[float]) -> None:
        centres_ms = np.linspace(times_ms[0], times_ms[-1], round(np.ptp(times_ms) / _STEP_MS) + 1)
        bands_hz = np.array(usable_bands(mains_hz))
        self._n_bands = len(bands_hz)
        self._needed = _reach(padded_ms, times_ms)
        samples_ms = padded_ms[self._needed]
        windows_ms = np.full(len(bands_hz), WINDOW_MS)
        # A few windows at a time, since each reads only a small part of the epoch.
        self._groups = []
        first_row = 0
        for some_ms in np.array_split(centres_ms, -(-len(centres_ms) // _WINDOWS_AT_ONCE)):
            part = _reach(samples_ms, some_ms)
            wavelets = _wavelets(samples_ms[part], some_ms, bands_hz, windows_ms)
            by_centre = wavelets.reshape(-1, len(bands_hz), len(some_ms), 2).transpose(2, 1, 3, 0)
            rows = slice(first_row, first_row + wavelets.shape[1])
            self._groups.append((part, rows, by_centre.reshape(wavelets.shape[::-1])))
            first_row = rows.stop
        self._to_times = np.array(
            [np.interp(times_ms, centres_ms, unit) for unit in np.eye(len(centres_ms))], "f4"
        )
        self._to_baseline = self._to_times[:, times_ms <= 0].mean(axis=1, dtype=np.float64)

    def __call__(self, epoch: np.ndarray) -> SteppedEpoch:
        """Return the broadband power of one trial.

        Parameters
        ----------
        epoch : ndarray, shape (channels, padded samples)
            In any unit.

        Returns
        -------
        SteppedEpoch, shape (channels, times)
            In dB, less each channel's mean over the baseline. A flat channel is zero.
        """
        scaled = _scaled(epoch[:, self._needed])
        parts = np.empty((len(self._to_times) * self._n_bands * 2, len(epoch)), np.float32)
        for part, rows, wavelets in self._groups:
            np.matmul(wavelets, scaled[:, part].T, out=parts[rows])
        np.square(parts, out=parts)
        powers = parts[::2] + parts[1::2]
        powers += np.float32(1e-14)
        logs = np.log(powers, out=powers).reshape(-1, self._n_bands, len(epoch))
        decibels = 10 / np.log(10).item() * logs.mean(axis=1)
        decibels -= decibels[0].copy()  # so that a constant is exactly zero
        decibels -= self._to_baseline @ decibels
        return SteppedEpoch(np.ascontiguousarray(decibels.T), self._to_times)


class TimeFrequency:
    """Computes one channel's time-frequency power, as the mean over trials in dB from the baseline.

    The grid has 39 frequencies from 10 to 200 Hz, or to 0.4 of the sampling rate if that is lower, and 81
    times. Each Hann window lasts 4 cycles, limited to between 60 and 200 ms and to 0.7 of the baseline.

    Parameters
    ----------
    times_ms : ndarray, shape (samples,)
        The times of the trials' samples.

    Attributes
    ----------
    frequencies_hz : ndarray, shape (frequencies,)
    times_ms : ndarray, shape (times,)
        The centres of the windows.
    """

    def __init__(self, times_ms: np.ndarray) -> None:
        highest_hz = min(_PICTURE_HZ[1], 400 / (times_ms[1] - times_ms[0]))
        self.frequencies_hz = np.linspace(min(_PICTURE_HZ[0], highest_hz / 2), highest_hz, 39)
        self.times_ms = np.linspace(times_ms[0], times_ms[-1], 81)
        longest_ms = min(_PICTURE_WINDOW_MS[1], -0.7 * times_ms[0])
        windows_ms = np.minimum(
            np.maximum(1e3 * _CYCLES / self.frequencies_hz, _PICTURE_WINDOW_MS[0]), longest_ms
        )
        half_ms = windows_ms[:, None] / 2
        self._inside = (self.times_ms - half_ms >= times_ms[0]) & (self.times_ms + half_ms <= times_ms[-1])
        self._baseline = self._inside & (self.times_ms + half_ms <= 0)
        self._wavelets = _wavelets(times_ms, self.times_ms, self.frequencies_hz, windows_ms)

    def decibels(self, trials: np.ndarray) -> np.ndarray:
        """Sum the trials' power in dB, so that further trials can be added to the result.

        Parameters
        ----------
        trials : ndarray, shape (trials, samples)

        Returns
        -------
        ndarray, shape (frequencies, times)
            Each trial is first scaled to a peak of 1. That adds a constant, which `from_baseline` removes.
        """
        parts = np.square(_scaled(trials.astype(np.float32)) @ self._wavelets)
        power = parts[:, ::2] + parts[:, 1::2] + np.float32(1e-14)
        return 10 * np.log10(power).sum(axis=0, dtype=np.float64).reshape(self._inside.shape)

    def from_baseline(self, mean_decibels: np.ndarray) -> np.ndarray:
        """Subtract each frequency's mean over the windows that end by time zero.

        Parameters
        ----------
        mean_decibels : ndarray, shape (frequencies, times)
            The sum from `decibels`, divided by the number of trials.

        Returns
        -------
        ndarray, shape (frequencies, times)
            In dB. NaN where a window reaches beyond the epoch, or a frequency has no baseline.
        """
        level = (mean_decibels * self._baseline).sum(axis=1) / self._baseline.sum(axis=1).clip(1)
        known = self._inside & self._baseline.any(axis=1, keepdims=True)
        return np.where(known, mean_decibels - level[:, None], np.nan)


def _wavelets(
    samples_ms: np.ndarray, centres_ms: np.ndarray, hz: np.ndarray, windows_ms: np.ndarray
) -> np.ndarray:
    """Return (samples, frequencies × centres × 2) of Hann-tapered cosines and sines that sum to zero."""
    since_ms = (samples_ms[:, None, None] - centres_ms).astype(np.float32)
    turns = since_ms / windows_ms[:, None].astype(np.float32)
    taper = np.where(np.abs(turns) < 0.5, np.cos(np.pi * turns) ** 2, 0)
    taper /= taper.sum(axis=0).clip(1e-9)
    angles = since_ms * (2e-3 * np.pi * hz[:, None]).astype(np.float32)
    waves = [taper * each for each in (np.cos(angles), np.sin(angles))]
    return np.stack([each - taper * each.sum(axis=0) for each in waves], axis=-1).reshape(len(samples_ms), -1)


def _reach(samples_ms: np.ndarray, centres_ms: np.ndarray) -> slice:
    """Return the samples that windows at these centres read."""
    start, stop = np.searchsorted(samples_ms, centres_ms[[0, -1]] + (-WINDOW_MS / 2, WINDOW_MS / 2))
    return slice(int(start), int(stop))


def _scaled(signals: np.ndarray) -> np.ndarray:
    """Scale each row to a peak of 1, since the squares of teslas underflow in float32."""
    size = np.abs(signals).max(axis=1, keepdims=True)
    return signals / np.where(size > 0, size, 1)
