"""What a script reads from any analysis, finished or running."""

from abc import ABC, abstractmethod

import mne
import numpy as np

from ...core.errors import InputError, suggest
from ...core.run.signals import ERP, SIGNAL_NAMES
from .files.epochs import kept_epochs
from .files.evoked import measurement_info
from .files.tables import Tables, by_column, result_tables
from .snapshot import Results


class Readable(ABC):
    """Tables, averages and single trials."""

    def table(self, name: str) -> dict[str, np.ndarray]:
        """Return one of the results' tables, such as `onsets`, by column. A missing number is NaN."""
        if name not in (tables := self._tables(name)):
            raise InputError(f"This analysis has no table {name!r}. {suggest(name, tables)}")
        return by_column(*tables[name])

    def evokeds(self, signal: str = ERP) -> dict[str, mne.Evoked]:
        """Return each condition's average, and under `all` the pooled one.

        `signal` is `erp` in SI units, `gamma` in their squares, or `broadband` in dB.
        """
        results = self._results_with(signal)
        with mne.use_log_level("error"):
            info = measurement_info(results, physical=signal == ERP)
            start_s = results.times_ms[0] / 1e3
            return {
                condition: mne.EvokedArray(average.mean.copy(), info, start_s, condition, average.n_trials)
                for condition, average in results.estimates[signal].items()
            }

    def epochs(self, signal: str = ERP) -> mne.BaseEpochs:
        """Return the kept trials of a signal, less the baseline, with their events as metadata.

        Where a channel lacks a trial, it holds its average of the condition. `missing_channels` names it.
        """
        return kept_epochs(self._results_with(signal), signal)

    @abstractmethod
    def _results(self, table: str = "") -> Results:
        """Return the results that are at hand, and those that fill a table."""

    def _tables(self, wanted: str) -> Tables:
        return result_tables(self._results(wanted), unsaved=True)

    def _results_with(self, signal: str) -> Results:
        results = self._results()
        if signal not in SIGNAL_NAMES:
            raise InputError(f"There is no signal {signal!r}. {suggest(signal, SIGNAL_NAMES)}")
        if signal not in results.signals:
            raise InputError(
                f"This analysis has no {signal}, only {' and '.join(results.signals)}. Power needs a "
                f"continuous recording with a high enough rate, and {signal}.enabled=true."
            )
        return results
