"""The analysis, for scripts and notebooks."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from ..acquisition.importing.formats.mne_epochs import settings_for_epochs, span_ms
from ..acquisition.importing.in_memory import write_mne_object
from ..core.errors import InputError, suggest
from ..core.session_folder import gather_recordings
from ..core.settings.file import load_settings
from ..online.results.files.evoked import measurement_info
from ..online.results.warnings import find_warnings
from .epochs import kept_epochs
from .pipeline import Outcome, run_analysis

_Source = str | os.PathLike[str] | mne.io.BaseRaw | mne.BaseEpochs


class Analysis:
    """What `analyze` found. Only `analyze` makes one."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the numbers, as the report lists it."""
        return find_warnings(self._outcome.results)

    def table(self, name: str) -> dict[str, np.ndarray]:
        """Return one of the results' tables, such as `onsets`, by column. A missing number is NaN."""
        if name not in (tables := self._outcome.tables()):
            raise InputError(f"This analysis has no table {name!r}. {suggest(name, tables)}")
        columns, rows = tables[name]
        by_column = {}
        for at, column in enumerate(columns):
            cells = [row[at] for row in rows]
            missing = "" if any(isinstance(cell, str) for cell in cells) else math.nan
            by_column[column] = np.array([missing if cell is None else cell for cell in cells])
        return by_column

    def evokeds(self) -> dict[str, mne.Evoked]:
        """Return each condition's average in SI units, and under `all` the pooled one."""
        results = self._outcome.results
        with mne.use_log_level("error"):
            info = measurement_info(results)
            start_s = results.times_ms[0] / 1e3
            return {
                c: mne.EvokedArray(erp.mean.copy(), info, start_s, c, erp.n_trials)
                for c, erp in results.erps.items()
            }

    def epochs(self) -> mne.BaseEpochs:
        """Return the kept trials: less the mains and the baseline, resampled and referenced.

        Where a channel lost a trial to an artifact of its own, it holds its average of that condition.
        """
        return kept_epochs(self._outcome.results)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the results folder with its report, as `vepscope analyze` does."""
        self._outcome.save(Path(folder))


def analyze(
    source: _Source | Sequence[_Source],
    *,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
) -> Analysis:
    """Analyse one participant, as `vepscope analyze` does.

    Parameters
    ----------
    source
        A recording's file, a session folder, a Raw or Epochs, or a list of them as runs.
    config
        A settings file or a preset's name. By default a session's own settings apply.
    settings
        Changes to those, by dotted key, as in ``{"reference.kind": "average"}``.

    Raises
    ------
    InputError
        For bad input or settings, with the cause and the remedy.
    """
    given = list(source) if isinstance(source, Sequence) and not isinstance(source, str) else [source]
    if not given or not all(
        isinstance(each, str | os.PathLike | mne.io.BaseRaw | mne.BaseEpochs) for each in given
    ):
        raise InputError("The source must be a path, a Raw or Epochs, or a list of them.")
    with ExitStack() as stack:
        paths = []
        for number, each in enumerate(given, 1):
            if isinstance(each, str | os.PathLike):
                paths.append(Path(each))
            else:
                paths.append(
                    Path(
                        stack.enter_context(
                            TemporaryDirectory(prefix="vepscope-", ignore_cleanup_errors=True)
                        ),
                        f"run-{number}.xdf",
                    )
                )
                events = load_settings(os.fspath(config) if config else None, values=settings).events
                write_mne_object(each, paths[-1], events)
        recordings, session, whole = gather_recordings(paths)
        resolved = load_settings(
            os.fspath(config) if config else session and session.settings, values=settings
        )
        for each in given:
            if isinstance(each, mne.BaseEpochs):
                resolved = settings_for_epochs(*span_ms(each), resolved)
        return Analysis(run_analysis(recordings, resolved, whole, lambda *_: None))
