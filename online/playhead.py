"""Takes an engine through a participant's recordings, and starts it afresh whenever it must."""

import time
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Self

from ..core.errors import InputError
from ..core.settings import Settings
from ..core.wiring import Wiring
from .engine import Engine
from .feed import Feed
from .results import Results
from .timing.pairing import Correction


class Playhead:
    """Live and offline differ only in whether the last recording is said to have ended."""

    def __init__(
        self, settings: Settings, *, keep_trials: bool = False, helper: Executor | None = None
    ) -> None:
        self.feeds: list[Feed] = []
        self.engine: Engine | None = None
        self.ambiguity = ""
        """Set while a second candidate for a stream is there. The first stays in use."""
        self._settings, self._keep_trials, self._helper = settings, keep_trials, helper
        self._corrections: dict[int, Correction] = {}
        self._rewound_at: set[tuple[object, ...]] = set()
        self._at = 0
        self._wiring: Wiring | None = None  # under which the engine reads the feed `_at`
        self._finished = False  # whether the engine has been told that this feed has ended

    @property
    def backlog_s(self) -> float:
        unread = ((feed.samples_recorded - feed.samples_read, feed.wiring) for feed in self.feeds)
        return sum(count / wiring.amplifier.rate_hz for count, wiring in unread if wiring)

    def add(self, recording: Path) -> None:
        """Another run. The earlier ones are taken to have ended."""
        self.feeds.append(Feed(recording))

    def reconfigure(self, settings: Settings) -> None:
        self._settings, self._corrections, self._rewound_at = settings, {}, set()
        self._rewind()

    def advance(self, limit_s: float, *, ended: bool) -> bool:
        """Read for about `limit_s`. Return True if all that is there has been read."""
        deadline = time.monotonic() + limit_s
        while self.feeds:
            feed, last = self.feeds[self._at], self._at == len(self.feeds) - 1
            ending = ended or not last or feed.closed_by_recorder
            if not self._finished:
                feed.scan(growing=not ending)
                self._choose(feed)
                if self._wiring and feed.wiring != self._wiring:
                    self._rewind()
                    continue
                if feed.wiring or (ending and last and not self.engine):
                    if not self._read(feed, deadline, ending):
                        return False
                    if self.engine and self._must_rewind(feed, ending):
                        self._corrections = self.engine.corrections
                        self._rewound_at.add(self._state(feed, ending))
                        self._rewind()
                        continue
            if last:
                break
            self._at, self._wiring, self._finished = self._at + 1, None, False
        return True

    def results(self) -> Results | None:
        damage = tuple(text for feed in self.feeds for text in feed.damage)
        return replace(self.engine.results(), file_warnings=damage) if self.engine else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for feed in self.feeds:
            feed.close()

    def _choose(self, feed: Feed) -> None:
        try:
            feed.choose(self._settings)
            self.ambiguity = ""
        except InputError as error:
            if feed.wiring is None:
                raise
            self.ambiguity = str(error)

    def _read(self, feed: Feed, deadline: float, ending: bool) -> bool:
        if self._wiring is None:
            self._wiring = feed.require_wiring(self._settings)
            if self.engine:
                self.engine.next_run(self._wiring)
        engine = self.engine = self.engine or Engine(
            self._settings,
            self._wiring,
            self._corrections,
            keep_trials=self._keep_trials,
            helper=self._helper,
        )
        for record in feed.texts():
            engine.push(record)
        if ending:
            engine.end_texts()
        for record in feed.samples():
            engine.push(record)
            if self._must_rewind(feed, ending):
                return True
            if time.monotonic() > deadline:
                return False
        if ending:
            engine.finish()
            self._finished = True
        return True

    def _must_rewind(self, feed: Feed, ending: bool) -> bool:
        """Reading the same bytes in the same way again would change nothing, and never end."""
        return (
            bool(self.engine and self.engine.needs_rewind)
            and self._state(feed, ending) not in self._rewound_at
        )

    def _state(self, feed: Feed, ending: bool) -> tuple[object, ...]:
        return (
            feed.path,
            feed.scanned_bytes,
            ending,
            *(self.engine.corrections.items() if self.engine else ()),
        )

    def _rewind(self) -> None:
        for feed in self.feeds:
            feed.rewind()
        self.engine, self._at, self._wiring, self._finished = None, 0, None, False
