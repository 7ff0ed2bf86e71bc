"""The analysis, for scripts and notebooks."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
from matplotlib.figure import Figure

from ..acquisition.importing.formats.mne_epochs import settings_for_epochs, span_ms
from ..acquisition.importing.in_memory import write_mne_object
from ..core.errors import InputError
from ..core.session_folder import gather_recordings
from ..core.settings.file import load_settings
from ..online.results.files.tables import Tables
from ..online.results.readable import Readable
from ..online.results.snapshot import Results
from ..online.results.warnings import find_warnings
from .figures.choice import checked_choice
from .figures.registry import make_figure
from .pipeline import Outcome, run_analysis

_Source = str | os.PathLike[str] | mne.io.BaseRaw | mne.BaseEpochs


class Analysis(Readable):
    """What `analyze` found. Only `analyze` makes one."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the numbers, as the report lists it."""
        return find_warnings(self._outcome.results)

    def figure(
        self,
        name: str,
        *,
        channels: str | Sequence[str] | None = None,
        conditions: str | Sequence[str] | None = None,
        times_ms: Sequence[float] | None = None,
        signal: str = "erp",
    ) -> Figure:
        """Draw one of the report's figures, to change or to save with its `savefig`.

        Parameters
        ----------
        name
            Such as `responses`, `contrast`, `latencies` or `coherence`.
        channels, conditions
            A name, or a list of them. By default the figure chooses them as it does in the report.
        times_ms
            The start and the end, or for `topographies` each time to show.
        signal
            `erp`, `gamma` or `broadband`.

        Raises
        ------
        InputError
            For anything that this analysis lacks, with what it has.
        """
        results = self._results_with(signal)
        return make_figure(name, results, checked_choice(results, channels, conditions, times_ms, signal))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the results folder with its report, as `vepscope analyze` does."""
        self._outcome.save(Path(folder))

    def _results(self, table: str = "") -> Results:
        return self._outcome.results

    def _tables(self, wanted: str) -> Tables:
        return self._outcome.tables()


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
