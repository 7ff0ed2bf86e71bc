"""Takes an engine through a participant's recordings, and starts it afresh whenever it must."""

import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Self

from ...core.channels.layout import make_layout
from ...core.errors import InputError
from ...core.run.trial_log import TrialLog
from ...core.session_folder import is_run_of_session
from ...core.settings.file import changed
from ...core.settings.schema import Settings
from ...core.text.counting import said_of_runs
from ...core.wiring import Wiring
from ..engine.engine import Engine
from ..engine.timing.pairing import Correction
from ..results.snapshot import Results
from .analyser import Analyser, Handling
from .fitted_settings import Fitted, fitted
from .recording_reader import RecordingReader
from .surveying.event_reports import NO_MARKERS


class EngineDriver:
    """Takes an engine through a participant's recordings, and starts it afresh when it must.

    Live and offline differ only in whether the last recording is said to have ended.
    """

    def __init__(self, settings: Settings, handling: Handling | None = None) -> None:
        self.readers: list[RecordingReader] = []
        self.analyser: Analyser | None = None
        """It is replaced by a new one at each fresh start."""
        self.ambiguity = ""
        """Set while a second candidate for a stream is there. The first stays in use."""
        self._settings = settings
        self._handling = handling or Handling()
        self._corrections: dict[int, Correction] = {}
        self._rewound_at: set[tuple[object, ...]] = set()
        self._current = 0
        self._wiring: Wiring | None = None  # under which the engine reads the reader `_current`
        self._fitted: dict[str, object] = {}  # what the engine has in place of `auto`
        self._finished = False  # whether the engine has been told that this reader has ended

    @property
    def backlog_s(self) -> float:
        """The seconds that are recorded, but not read yet."""
        unread = ((reader.samples_recorded - reader.samples_read, reader.wiring) for reader in self.readers)
        return sum(count / wiring.amplifier.rate_hz for count, wiring in unread if wiring)

    def add(self, recording: Path) -> None:
        """Add the next run. The earlier ones are taken to have ended."""
        self.readers.append(RecordingReader(recording))

    def take(self, readers: list[RecordingReader]) -> None:
        """Go on with these runs. Unless they only add to the present ones, start again."""
        if readers[: len(self.readers)] != self.readers:
            self.reconfigure(self._settings)
        self.readers = readers

    def reconfigure(self, settings: Settings) -> None:
        """Start again from the first sample, with other settings."""
        self._settings = settings
        self._corrections = {}
        self._rewound_at = set()
        self._rewind()

    def advance(self, limit_s: float, *, ended: bool) -> bool:
        """Read for about `limit_s`. Return True if all that is there has been read."""
        deadline = time.monotonic() + limit_s
        while self.readers:
            reader = self.readers[self._current]
            last = self._current == len(self.readers) - 1
            ending = ended or not last or reader.closed_by_recorder
            if not self._finished:
                reader.scan(growing=not ending)
                self._choose(reader)
                if self._is_outdated(reader):
                    self._rewind()
                    continue
                if reader.wiring or (ending and last and not self.analyser):
                    if not self._read(reader, deadline, ending):
                        return False
                    if self.analyser and self._must_rewind(reader, ending):
                        self._corrections = self.analyser.engine.corrections
                        self._rewound_at.add(self._state(reader, ending))
                        self._rewind()
                        continue
            if last:
                break
            self._current = self._current + 1
            self._wiring = None
            self._finished = False
        return True

    def log(self, *remarks: str) -> TrialLog:
        """Return the engine's log, with the remarks and the files' repairs. There must be an analyser."""
        assert self.analyser
        said = [*remarks, *(text for reader in self.readers for text in reader.damage)]
        has_stimuli = any(reader.conditions for reader in self.readers)
        each_run = []
        for reader in self.readers:
            reports = reader.reports
            if has_stimuli and is_run_of_session(reader.path):  # the operator may have shown nothing in it
                reports = [
                    "It holds no stimulus." if text.startswith(NO_MARKERS) else text for text in reports
                ]
            each_run.append(reports)
        said += said_of_runs(each_run)
        said += filter(None, [self._fit().warning])
        return replace(self.analyser.engine.log(), file_warnings=tuple(said))

    def results(self) -> Results:
        """Return the log and the results that are at hand. There must be an analyser."""
        assert self.analyser
        return self.analyser.results(self.log(), {})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for reader in self.readers:
            reader.close()

    def _choose(self, reader: RecordingReader) -> None:
        try:
            reader.choose(self._settings)
            self.ambiguity = ""
        except InputError as error:
            if reader.wiring is None:
                raise
            self.ambiguity = str(error)

    def _is_outdated(self, reader: RecordingReader) -> bool:
        """Say whether the survey has overturned the wiring or the settings under which the engine reads."""
        if self._wiring and reader.wiring != self._wiring:
            return True
        return self.analyser is not None and self._fit().values != self._fitted

    def _fit(self) -> Fitted:
        conditions = sum((reader.conditions for reader in self.readers), Counter())
        intervals_s = [each for reader in self.readers for each in reader.intervals_s]
        return fitted(self._settings, conditions, intervals_s)

    def _read(self, reader: RecordingReader, deadline: float, ending: bool) -> bool:
        analyser = self._analyser_for(reader)
        for record in reader.texts():
            analyser.push(record)
        if ending:
            analyser.engine.end_texts()
        for record in reader.samples():
            analyser.push(record)
            if self._must_rewind(reader, ending):
                return True
            if time.monotonic() > deadline:
                return False
        if ending:
            analyser.finish()
            self._finished = True
        return True

    def _analyser_for(self, reader: RecordingReader) -> Analyser:
        """Return the analyser, after starting it or its next run if the reader's recording is new to it."""
        if self.analyser and self._wiring:
            return self.analyser
        self._wiring = reader.require_wiring(self._settings)
        first = next(each.wiring for each in self.readers if each.wiring)
        alike = first.amplifier.channels == self._wiring.amplifier.channels
        # The runs of one participant need the same channels, so the first run's behaviour decides.
        judged = replace(self._wiring, behaviours=first.behaviours) if alike else self._wiring
        layout = make_layout(judged, self._settings)
        if self.analyser:
            self.analyser.engine.next_run(self._wiring, layout)
        else:
            self._fitted = self._fit().values
            engine = Engine(changed(self._settings, self._fitted), self._wiring, layout, self._corrections)
            self.analyser = Analyser(engine, self._handling)
        return self.analyser

    def _must_rewind(self, reader: RecordingReader, ending: bool) -> bool:
        """Reading the same bytes in the same way again would change nothing, and never end."""
        return (
            bool(self.analyser and self.analyser.engine.needs_rewind)
            and self._state(reader, ending) not in self._rewound_at
        )

    def _state(self, reader: RecordingReader, ending: bool) -> tuple[object, ...]:
        return (
            reader.path,
            reader.scanned_bytes,
            ending,
            *(self.analyser.engine.corrections.items() if self.analyser else ()),
        )

    def _rewind(self) -> None:
        for reader in self.readers:
            reader.rewind()
        self.analyser = None
        self._current = 0
        self._wiring = None
        self._finished = False
