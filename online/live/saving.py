"""Keeps the files of the live results up to date."""

import time
from collections.abc import Iterator
from pathlib import Path

from ..reading.follower import Source, recordings_of
from ..results.files.folder import mark_complete, write_results, writing_results
from ..results.snapshot import Results

SAVED_CONDITIONS = 8
"""With more, the files of a running session hold only the pooled trials, or saving would hold it up."""
_EVERY_S = 15.0


class Saving:
    """Writes into `folder`, if there is one. A full disk is a `problem`, and stops nothing."""

    def __init__(self, source: Source, folder: Path | None) -> None:
        self.problem = ""
        self._source = source
        self._folder = folder
        self._due = 0.0
        self._files: Iterator[None] = iter(())

    def step(self, results: Results) -> None:
        """Write one more file of the running results, beginning again with these when it is time."""
        if self._folder and time.monotonic() >= self._due:
            self._due = time.monotonic() + _EVERY_S
            few = len(results.store.conditions) <= SAVED_CONDITIONS
            saved = results if few else results.pooled_only()
            self._files = writing_results(saved, self._folder, recordings_of(self._source))
            self.problem = ""
        try:
            next(self._files, None)
        except OSError as error:
            self._note(error)

    def finish(self, results: Results, *, complete: bool) -> None:
        """Write all files at once."""
        self._files = iter(())
        try:
            if self._folder:
                write_results(results, self._folder, recordings_of(self._source))
            if self._folder and complete:
                mark_complete(self._folder)
            self.problem = ""
        except OSError as error:
            self._note(error)

    def _note(self, error: OSError) -> None:
        self.problem = f"The live results cannot be saved in {self._folder}: {error.strerror}."
