"""Running sums of batches, so that a channel's rise costs no more at trial 4000 than at trial 400."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ....methods.onset.batches import MOST_BATCHES, TrialBatches, deal, timed_samples
from ...store.pages import PagedArray
from ...store.trial_store import TrialSet

SUMMED_FROM = 2 * MOST_BATCHES
"""Fewer trials are read from the store each time, as their sums would take nearly as much room."""


@dataclass
class _Sums:
    sums: np.ndarray
    counts: np.ndarray
    n_dealt: int = 0


class RunningBatches:
    """The sums of the channels that have been timed, for each set of trials. They are paged as trials are."""

    def __init__(self, times_ms: np.ndarray) -> None:
        self._samples = timed_samples(times_ms)
        self._times_ms = times_ms[self._samples]
        self._pages = PagedArray((MOST_BATCHES, len(self._times_ms)), begins_in_memory=False)
        self._kept: dict[tuple[Hashable, int], _Sums] = {}

    def of(
        self, trials: TrialSet, channels: np.ndarray, n_batches: int, name: Hashable | None
    ) -> TrialBatches:
        """Return some channels' trials in this many batches.

        A set with a `name` must only ever grow at its end. Its sums are kept, and only new trials are read.
        """
        sums = np.zeros((len(channels), n_batches, len(self._times_ms)), np.float32)
        counts = np.zeros(sums.shape[:2], np.float32)
        for channel, own_sums, own_counts in zip(channels.tolist(), sums, counts, strict=True):
            if name is None or len(trials) < SUMMED_FROM:
                self._catch_up(_Sums(own_sums, own_counts), trials, channel)
                continue
            if (name, channel) not in self._kept:
                empty = self._pages.append(np.zeros((MOST_BATCHES, len(self._times_ms)), np.float32))
                self._kept[name, channel] = _Sums(empty, np.zeros(MOST_BATCHES, np.float32))
            kept = self._kept[name, channel]
            self._catch_up(kept, trials, channel)
            deal(kept.sums, own_sums)
            deal(kept.counts, own_counts)
        return TrialBatches(self._times_ms, sums, counts)

    def _catch_up(self, running: _Sums, trials: TrialSet, channel: int) -> None:
        new = trials.part(slice(running.n_dealt, None))
        deal(new[:, channel, self._samples], running.sums, running.n_dealt)
        deal(new.used_by(channel), running.counts, running.n_dealt)
        running.n_dealt = len(trials)
