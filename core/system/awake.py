"""Keeps the computer and its screens awake."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread

log = logging.getLogger(__name__)


def has_display() -> bool:
    """Say whether there is a screen to draw on."""
    return sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))


@contextmanager
def staying_awake() -> Iterator[None]:
    """Hold off sleep for as long as the block lasts. A thread asks, since a desktop may be slow to answer."""
    done = Event()
    thread = Thread(target=_hold, args=(done,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(2)


def _hold(done: Event) -> None:
    from wakepy import keep

    for mode in (keep.presenting, keep.running):
        with mode(on_fail="pass") as held:
            if held.active:
                log.info("The computer is kept awake.")
                done.wait()
                return
    level = logging.WARNING if has_display() else logging.INFO  # a server does not sleep
    log.log(level, "This desktop cannot be asked to stay awake. Turn its sleep off by hand.")
