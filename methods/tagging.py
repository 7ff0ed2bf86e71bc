"""Frequency tagging: a response's amplitude at a stimulation rate, and an anytime-valid test for it.

The signal is cut into segments, and each gives a Fourier coefficient at every harmonic of the rate and at its
neighbouring frequencies. The usual z of a rate against its neighbours holds for one
look only, and is too liberal even then. The verdict comes from two test martingales instead.

Without a response, the rate's amplitude is exchangeable with its neighbours'. So wealth may be multiplied by
exp(λa) of the rate, over the mean of exp(λa) of the rate and four neighbours.

Within one run of periodic stimuli, a response also keeps its phase, whereas noise is as likely to have either
sign. So wealth may be multiplied by 1 + tanh(x), where x measures the agreement with the earlier segments.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special
from scipy.signal.windows import tukey

HIGHEST_SHARE = 0.45
"""Of the sampling rate. No higher frequency is tested."""
_N_PAIRS = 3  # of neighbours, which give the noise; the bets use the nearest two
_FURTHEST_BIN = 5
FEWEST_CYCLES = _N_PAIRS + 1
"""A segment must hold this many cycles of a rate, or the rate has no lower neighbours."""
_MOST_HARMONICS = 12
_HARMONICS_UP_TO_HZ = 20.0  # or the third, if that is higher
_MAINS_WIDTH_HZ = 1.0  # within which the line filter, or the mains, shapes the spectrum
_RIDGE = 1e-4  # for lines that lie too close to be told apart
_BETS = np.array([0.25, 0.5, 1.0])
ALPHA_CREST = 1.3
"""The crest of an alpha peak may stand this many times above its neighbours, and is no response."""


@dataclass(frozen=True)
class Harmonics:
    """The frequencies at which one rate is measured."""

    frequencies_hz: np.ndarray
    """(harmonics, 7): each harmonic, and then three pairs of neighbours. Empty if it cannot be tested."""

    @classmethod
    def of(
        cls,
        rate_hz: float,
        other_rates_hz: Sequence[float],
        mains_hz: Sequence[float],
        segment_s: float,
        highest_hz: float,
    ) -> Self:
        """Choose a rate's harmonics and their neighbours.

        A harmonic is left out if it lies at the mains or at a harmonic of another rate, unless this rate is
        itself a harmonic of that one. So with 1.2 and 6 Hz, 12 Hz counts for 6 Hz alone.

        Parameters
        ----------
        rate_hz
            The rate to measure.
        other_rates_hz
            Those at which something else is shown.
        mains_hz
            The mains frequencies, which are avoided with their harmonics.
        segment_s
            The length of a segment. Neighbours lie whole multiples of its inverse away.
        highest_hz
            The highest frequency that the signal holds.
        """
        bin_hz = 1 / segment_s
        rivals_hz = [other for other in other_rates_hz if not _is_multiple(rate_hz, [other], bin_hz / 2)]
        lines_hz = [rate_hz, *other_rates_hz]
        count = int(np.clip(_HARMONICS_UP_TO_HZ // rate_hz, 3, _MOST_HARMONICS))
        rows = []
        for number in range(1, count + 1):
            hz = number * rate_hz
            n_bins = min(_FURTHEST_BIN, math.floor(min(hz - bin_hz, highest_hz - hz) / bin_hz + 1e-6))
            usable = n_bins >= _N_PAIRS and not _is_multiple(hz, mains_hz, _MAINS_WIDTH_HZ + 2 * bin_hz)
            if number == 1 and not usable:
                break
            if usable and (number == 1 or not _is_multiple(hz, rivals_hz, bin_hz / 2)):
                pairs = [(hz - k * bin_hz, hz + k * bin_hz) for k in range(1, n_bins + 1)]
                pairs.sort(key=lambda pair: any(_is_multiple(each, lines_hz, bin_hz / 2) for each in pair))
                rows.append([hz, *np.ravel(pairs[:_N_PAIRS])])
        return cls(np.reshape(rows, (-1, 1 + 2 * _N_PAIRS)))

    def __len__(self) -> int:
        return len(self.frequencies_hz)


def _is_multiple(hz: float, rates_hz: Sequence[float], within_hz: float) -> bool:
    return any(abs(hz - rate * max(1, round(hz / rate))) < within_hz for rate in rates_hz)


def transformed(
    values: np.ndarray, known: np.ndarray, n_faded: int, lines: np.ndarray, tested: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return a segment's amplitude spectrum, and its Fourier coefficients at some harmonics and neighbours.

    Each unbroken stretch loses its straight line and fades in and out, and the gaps are zero. That would
    spread a strong sinusoid to other frequencies, with the same phase in every segment. So sinusoids at the
    `lines` are fitted together with the straight lines, and put back whole. With gaps, that leaves more noise
    at a line than beside it, so each neighbour is scaled to have as much of white noise as its harmonic.

    Parameters
    ----------
    values, known
        (channels, samples): the signal, and a mask of the samples that it has.
    n_faded
        The samples over which each stretch fades in and out. A sudden edge would give all harmonics a share
        of the same noise.
    lines
        The frequencies at which there may be a response, in cycles per sample.
    tested
        (harmonics, frequencies) in the same unit, each row a harmonic and its neighbours.

    Returns
    -------
    amplitudes : ndarray, shape (channels, samples // 2 + 1)
        At the frequencies of `numpy.fft.rfft`.
    coefficients : ndarray, shape (channels, harmonics, frequencies)
        A sinusoid's amplitude and phase. Both are zero for a channel without a sample.
    """
    samples = np.arange(values.shape[1])
    angles = 2 * np.pi * np.outer(lines, samples)
    sinusoids = np.vstack([np.cos(angles), np.sin(angles)])
    waves = np.exp(-2j * np.pi * np.outer(samples, tested))
    alike: dict[bytes, list[int]] = {}
    for channel in np.flatnonzero(known.any(axis=1)).tolist():
        alike.setdefault(known[channel].tobytes(), []).append(channel)
    level = np.zeros(values.shape)
    gains = np.ones((len(values), *tested.shape))
    for channels in alike.values():
        scale, to_sizes, from_sizes = _levelling(known[channels[0]], n_faded, sinusoids)
        level[channels] = values[channels] * scale + values[channels] @ to_sizes @ from_sizes
        filters = scale[:, None] * waves.view(float) + to_sizes @ (from_sizes @ waves.view(float))
        noise = np.einsum("sf,sf->f", filters, filters).reshape(*tested.shape, 2).sum(axis=2)
        gains[channels] = np.sqrt(noise[:, :1] / noise.clip(np.finfo(float).tiny))
    coefficients = (level @ waves.view(float)).view(complex).reshape(gains.shape)
    return np.abs(np.fft.rfft(level)), coefficients * gains


def _levelling(known: np.ndarray, n_faded: int, sinusoids: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the levelling of x as x × scale + x @ to_sizes @ from_sizes. The sizes are the fit's."""
    weights, drifts = _stretches(known, n_faded)
    model = np.vstack([sinusoids, drifts])
    weighted = model * weights
    ridge = np.r_[np.full(len(sinusoids), _RIDGE * weights.sum()), np.full(len(drifts), 1e-9)]
    to_sizes = weighted.T @ np.linalg.inv(weighted @ model.T + np.diag(ridge))
    scale = 2 * weights / weights.sum()
    from_sizes = -model * scale
    from_sizes[: len(sinusoids)] += 2 * sinusoids / len(known)
    return scale, to_sizes, from_sizes


def _stretches(known: np.ndarray, n_faded: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each sample's weight, and a level and a slope for each unbroken stretch."""
    edges = np.flatnonzero(np.diff(np.r_[0, known, 0])).reshape(-1, 2)
    weights = np.zeros(len(known))
    drifts = np.zeros((len(edges), 2, len(known)))
    for number, (start, stop) in enumerate(edges.tolist()):
        weights[start:stop] = tukey(stop - start, 2 * n_faded / (stop - start))
        drifts[number, 0, start:stop] = 1
        drifts[number, 1, start:stop] = np.linspace(-1, 1, stop - start)
    return weights, drifts.reshape(-1, len(known))


class RateEProcess:
    """Each channel's e-process and running spectrum for one rate.

    Parameters
    ----------
    shape
        The numbers of channels, harmonics, and frequencies at each harmonic.
    in_runs
        Whether segments follow each other in runs of periodic stimuli. Only then do the bets use the phase
        and the harmonics. In single epochs, the rates that might be among those harmonics are not known.
    """

    def __init__(self, shape: tuple[int, ...], *, in_runs: bool) -> None:
        n_channels, n_harmonics, _ = shape
        self.log_evidence = np.zeros(n_channels)
        self._in_runs = in_runs
        self._counts = np.zeros(n_channels, int)
        self._powers = np.zeros(shape)
        self._log_amplitude_wealth = np.zeros((n_channels, n_harmonics if in_runs else 1, len(_BETS)))
        self._log_phase_wealth = np.zeros(n_channels)
        self._run_sums = np.zeros((n_channels, n_harmonics), complex)
        self._run_counts = np.zeros((n_channels, 1))

    def begin_run(self) -> None:
        """Forget the phase, since the stimuli may go on at any point of their cycle."""
        self._run_sums[:] = 0
        self._run_counts[:] = 0

    def add(self, coefficients: np.ndarray, used: np.ndarray) -> None:
        """Bet on a segment's (channels, harmonics, frequencies), which are zero unless a channel is used."""
        self._counts += used
        self._powers += np.abs(coefficients) ** 2
        n_tested = self._log_amplitude_wealth.shape[1]
        self._log_amplitude_wealth += _log_amplitude_factors(np.abs(coefficients[:, :n_tested, :5]))
        # A mean over the bets, and over how many of the first harmonics respond.
        wealths = self._log_amplitude_wealth.cumsum(axis=1).reshape(len(used), -1)
        self.log_evidence = np.asarray(special.logsumexp(wealths, axis=1)) - math.log(wealths.shape[1])
        if self._in_runs:
            self._bet_on_phase(coefficients[:, :, 0], used)
            self.log_evidence = np.logaddexp(self.log_evidence, self._log_phase_wealth) - math.log(2)

    def _bet_on_phase(self, coefficients: np.ndarray, used: np.ndarray) -> None:
        noise = self._mean_powers[:, :, 1:].mean(axis=2).clip(np.finfo(float).tiny)
        counts = self._run_counts.clip(1)
        expected = self._run_sums / counts
        power = np.abs(expected) ** 2
        expected *= power / (power + 2 * noise / counts)  # less of it is trusted while it may be noise
        agreement = (2 * (coefficients * expected.conj()).real / noise).clip(-2, 2)
        self._log_phase_wealth += np.log1p(np.tanh(agreement)).sum(axis=1)
        self._run_sums += coefficients
        self._run_counts += used[:, None]

    @property
    def _mean_powers(self) -> np.ndarray:
        return self._powers / np.where(self._counts, self._counts, 1)[:, None, None]

    def measures(self) -> np.ndarray:
        """Return (4, channels): the amplitude, the sum over the harmonics, the SNR and z.

        Amplitudes are those of a sinusoid, after the neighbours' mean power is subtracted. The SNR and z
        compare the rate's RMS amplitude with the neighbours'. A channel without a signal has NaN.
        """
        powers = np.where(self._powers[:, :1, 1:2] > 0, self._mean_powers, np.nan)
        noise = powers[:, :, 1:].mean(axis=2)
        excess = powers[:, :, 0] - noise
        amplitudes = np.sign(excess) * np.sqrt(np.abs(excess))  # signed, so that noise cancels in the sum
        rate, neighbours = np.sqrt(powers[:, 0, 0]), np.sqrt(powers[:, 0, 1:])
        z = (rate - neighbours.mean(axis=1)) / neighbours.std(axis=1, ddof=1).clip(np.finfo(float).tiny)
        snr = rate / np.sqrt(noise[:, 0])
        return np.array([amplitudes[:, 0].clip(0), amplitudes.sum(axis=1).clip(0), snr, z])


def _log_amplitude_factors(amplitudes: np.ndarray) -> np.ndarray:
    """Return (channels, harmonics, bets) from the amplitudes at each harmonic and at four neighbours."""
    amplitudes[:, :, 0] /= ALPHA_CREST
    rms = np.sqrt((amplitudes**2).mean(axis=2, keepdims=True))
    stakes = (2 * amplitudes / np.where(rms > 0, rms, 1))[:, :, None] * _BETS[:, None]
    return stakes[..., 0] - np.log(np.exp(stakes).mean(axis=-1))
