"""How much of a confirmed response is owed to the shared reference, or to the eyes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....core.run.setup import Setup
from ....core.run.signals import BROADBAND, EOG, ERP, SUBTRACTED
from ....methods.discovery_rate import log_evidence_needed
from ....methods.onset.betting import log_evidence_of
from ....methods.onset.common_part import common_part
from ....methods.onset.confirmations import FALSE_DISCOVERY_RATE
from ....methods.onset.scoring import TrialScorer
from ..types.waves import Wave

_EXPLAINED_SHARE = 0.25  # of a channel's best score; the reference explains no response of which it is less
_SHARED_SHARE = 0.75  # of a response's energy
_SUBTRACTED_T = 3.0  # a smaller part of the average reference may be the noise that it is there to remove
_MOST_NOISE_RATIO = 1.5  # of the recorded electrodes to the referenced; noisier ones would spoil the rises
_EYES_SHARE = 0.5  # of a response's energy


@dataclass(frozen=True)
class Tested:
    """An average, or a difference wave, with what could explain it away."""

    signal: str
    wave_in: Callable[[str], tuple[Wave, np.ndarray]]
    """Gives its wave in any signal, and how many trials a plain average of that precision would have."""
    moving_eyes: np.ndarray
    """The channels of the EOG on which the same test has found something."""


@dataclass(frozen=True)
class Attribution:
    """Masks of the channels whose response, if they have one, is not theirs alone."""

    by_reference: np.ndarray
    shared: np.ndarray
    by_eyes: np.ndarray
    wave: np.ndarray | None
    """What the shared reference puts on the electrodes."""
    sharing: np.ndarray
    """A mask of those."""

    @property
    def common(self) -> np.ndarray | None:
        """What to take from each channel before it is timed, as (channels, times)."""
        return None if self.wave is None else (self.sharing & ~self.shared)[:, None] * self.wave


def attribute(setup: Setup, tested: Tested, scorer: TrialScorer, log_confirming: float) -> Attribution:
    """Return what explains each channel's waveform."""
    layout = setup.layout
    kind = setup.settings.reference.kind
    by_reference = shared = none = np.zeros(len(layout.channels), bool)
    # On the scalp every electrode sees every source, and none is silent.
    sharing = layout.voltage & ~layout.on_scalp & (kind in ("recorded", "average"))
    if not (sharing.any() or len(tested.moving_eyes)):
        return Attribution(none, none, none, None, none)

    average, weights = tested.wave_in(tested.signal)
    scores = _Scores(average.mean, weights, scorer, layout.good, log_confirming)
    electrodes = sharing & layout.good & (average.counts >= average.n_trials / 2)
    wave = None
    if electrodes.any() and kind == "average":
        wave, by_reference = _under_the_average(tested, average, scores, electrodes)
    elif electrodes.any():
        wave = common_part(average.mean, electrodes, scores.t_values)
        if wave is not None:
            shared = scores.explained_by(wave) | (scores.share_of(wave) >= _SHARED_SHARE)
    by_eyes = none
    if len(tested.moving_eyes):
        by_eyes = _by_eyes(setup, tested.wave_in(EOG)[0].mean[tested.moving_eyes], scores)
    return Attribution(by_reference & sharing, shared & sharing, by_eyes, wave, sharing)


class _Scores:
    """An average's scores on the templates, in standard errors, and what a waveform explains of them."""

    def __init__(
        self,
        mean: np.ndarray,
        weights: np.ndarray,
        scorer: TrialScorer,
        good: np.ndarray,
        log_confirming: float,
    ) -> None:
        self.t_values = partial(scorer.t_values, n_trials=weights)
        self.whole = self.t_values(mean)
        self._weights = weights
        self._good = good
        self._log_confirming = log_confirming
        self._best = (np.arange(len(self.whole)), np.abs(self.whole).argmax(axis=1))

    def along_best(self, t: np.ndarray) -> np.ndarray:
        """Return the scores on each channel's best template, positive where they go with its response."""
        return t[self._best] * np.sign(self.whole[self._best])

    def share_of(self, wave: np.ndarray) -> np.ndarray:
        """Return the share of each channel's energy that is gone without a waveform."""
        rest = self.whole - self.t_values(wave)
        return 1 - (rest**2).sum(axis=1) / (self.whole**2).sum(axis=1).clip(1)

    def explained_by(self, wave: np.ndarray, rest: np.ndarray | None = None) -> np.ndarray:
        """Return a mask of the channels whose response goes with a waveform, and is gone without it.

        `rest` holds the scores without it, if their noise is another.
        """
        part = self.t_values(wave)
        goes_with_it = self.along_best(part) >= _EXPLAINED_SHARE * self.along_best(self.whole)
        log_evidence = log_evidence_of(self.whole - part if rest is None else rest, self._weights)
        log_needed = log_evidence_needed(log_evidence[self._good], FALSE_DISCOVERY_RATE)
        return goes_with_it & (log_evidence < max(self._log_confirming, log_needed))


def _under_the_average(
    tested: Tested, average: Wave, scores: _Scores, electrodes: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray]:
    """Return what the average reference puts on every electrode, and a mask of those that show only that."""
    mean = average.mean
    if tested.signal != ERP:
        # The average of K unrelated bursts has 1 / K of their mean power, and adds that to every electrode.
        added = _share_of_power(mean[electrodes], in_decibels=tested.signal == BROADBAND)
        wave = common_part(mean, electrodes, scores.t_values, -added)
        wave = added if wave is None else wave
        return wave, scores.explained_by(wave)

    # Whatever the other electrodes show, one that is flat as recorded owes its response to the reference.
    reference, _ = tested.wave_in(SUBTRACTED)
    subtracted = reference.mean[0]
    mirrored = scores.t_values(-subtracted, noise="subtracted")
    flat = scores.explained_by(-subtracted, scores.t_values(mean + subtracted, noise="recorded"))
    by_reference = flat & (scores.along_best(mirrored) >= _SUBTRACTED_T)

    own_error = np.median(average.standard_error[electrodes])
    noise_ratio = float(np.hypot(1, np.median(reference.standard_error) / (own_error or np.inf)))
    wave = common_part(mean, electrodes, scores.t_values, subtracted, noise_ratio)
    if wave is not None:
        return wave, by_reference | scores.explained_by(wave)
    return -subtracted if noise_ratio <= _MOST_NOISE_RATIO else None, by_reference


def _share_of_power(means: np.ndarray, *, in_decibels: bool) -> np.ndarray:
    if not in_decibels:
        return means.mean(axis=0) / len(means)
    return 10 * np.log10(1 + (10 ** (means / 10) - 1).mean(axis=0) / len(means))


def _by_eyes(setup: Setup, eye_waves: np.ndarray, scores: _Scores) -> np.ndarray:
    """Return a mask of the channels whose waveform is mostly a smaller copy of the EOG's."""
    layout = setup.layout
    near_eyes = np.isin(layout.names, [eye.name for eye in setup.recorded.eyes])
    energy = ((scores.whole**2).sum(axis=1) - scores.whole.shape[1]).clip(1)  # less that of noise
    found = np.zeros(len(energy), bool)
    for wave in eye_waves:
        eye = scores.t_values(wave)
        eye_energy = (eye**2).sum(axis=1).clip(np.finfo(float).tiny)
        gains = (scores.whole * eye).sum(axis=1) / eye_energy
        alike = gains**2 * eye_energy >= _EYES_SHARE * energy
        larger = layout.voltage & (np.abs(gains) > 1)
        # An EOG picks up the brain too. Then its wave is larger somewhere on the scalp, away from the eyes.
        if not (alike & larger & layout.on_scalp & layout.good & ~near_eyes).any():
            found |= alike & (~larger | near_eyes)
    return found
