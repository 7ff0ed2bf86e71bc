"""Tells a recording whose recorder has died without closing it from one that is still under way."""

import math
import time
from contextlib import suppress

from ...core.control import Control
from ...core.session_folder import SessionFolder
from ..reading.follower import Source, recordings_of

_ABANDONED_S = 10.0


class Abandonment:
    """A recorder writes twice a second, even if no sample comes, and a supervisor would start it again."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._control = Control(source) if isinstance(source, SessionFolder) else None
        self._size = -1
        self._grew = time.monotonic()

    def is_abandoned(self) -> bool:
        """Say whether the last run has stopped growing, and no supervisor is there."""
        with suppress(OSError, IndexError):
            facts = recordings_of(self._source)[-1].stat()
            if facts.st_size != self._size:
                # Windows is slow to update the time of a file that is open, so only an old one is believed.
                old = self._size < 0 and time.time() - facts.st_mtime > 3600
                self._size = facts.st_size
                self._grew = -math.inf if old else time.monotonic()
        idle = time.monotonic() - self._grew > _ABANDONED_S
        return idle and not (self._control and self._control.status())
