"""Appends LSL streams to an XDF file, untouched, as they arrive."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from ..core.errors import InputError
from ..core.settings import Settings
from ..core.streams import StreamHeader
from .choice import carries_markers, matches
from .discovery import Discovery
from .inlet import Inlet
from .xdf.writer import XdfWriter

log = logging.getLogger(__name__)

_POLL_S = 0.04
_DISCOVER_EVERY_S = 0.2
_CHECKPOINT_EVERY_S = 0.5
SILENCE_S = 2.0
"""A sampled stream that sends nothing for this long is reported."""


def record(
    discovery: Discovery,
    path: Path,
    settings: Settings,
    should_stop: Callable[[], bool],
    duration_s: float | None = None,
    on_progress: Callable[[Sequence[Inlet]], None] = lambda _: None,
) -> list[Inlet]:
    """Record until told to stop, for `duration_s`, or until a replay ends. Returns the closed inlets."""
    inlets: list[Inlet] = []
    silent: set[Inlet] = set()
    deadline, discover_due, checkpoint_due = math.inf, 0.0, 0.0

    def wanted(header: StreamHeader) -> bool:
        # With no amplifier named, a stream that turns out to matter is better recorded than regretted.
        named = settings.streams.amplifier
        return not named or carries_markers(header) or matches(header, named)

    def append(writer: XdfWriter, joining: list[Inlet]) -> None:
        for inlet in joining:
            log.info("Recording %s.", inlet.header)
            writer.write(inlet.header)
            inlets.append(inlet)
        for inlet in inlets:
            for each in inlet.pull():
                writer.write(each)

    try:
        with XdfWriter(path) as writer:
            while not should_stop() and (now := time.monotonic()) < deadline:
                joining = []
                if now >= discover_due:
                    joining, discover_due = discovery.connect(wanted), now + _DISCOVER_EVERY_S
                append(writer, joining)
                if inlets and duration_s is not None:
                    deadline = min(deadline, now + duration_s)
                if now >= checkpoint_due:
                    checkpoint_due = now + _CHECKPOINT_EVERY_S
                    writer.checkpoint()
                    silent = _report_silence(inlets, silent)
                    on_progress(inlets)
                    if _replay_ended(inlets, discovery):
                        log.info("The replay has ended.")
                        break
                time.sleep(_POLL_S)
            append(writer, [])
            append(writer, discovery.close())
    except OSError as error:
        raise InputError(
            f"Recording stopped, as {path} cannot be written: {error.strerror}. What it holds is readable. "
            "Free some space, or record to another disk with --out."
        ) from None
    finally:
        for inlet in inlets:
            inlet.close()
            log.info("%r: %d samples recorded.", inlet.header.name, inlet.count)
    return inlets


def _report_silence(inlets: list[Inlet], before: set[Inlet]) -> set[Inlet]:
    now = time.monotonic()
    sampled = [inlet for inlet in inlets if not carries_markers(inlet.header) and not _complete(inlet)]
    silent = {inlet for inlet in sampled if now - inlet.last_arrival > SILENCE_S}
    for inlet in silent - before:
        log.warning("%r has stopped sending. Recording goes on, and takes it up if it returns.", inlet.header.name)
    for inlet in before - silent:
        log.warning("%r is sending again.", inlet.header.name)
    return silent


def _complete(inlet: Inlet) -> bool:
    return inlet.header.total_samples is not None and inlet.count >= inlet.header.total_samples


def _replay_ended(inlets: list[Inlet], discovery: Discovery) -> bool:
    """A replay has ended when all it promised has come, or it has gone. A live amplifier never has."""
    replayed = [inlet for inlet in inlets if inlet.header.total_samples is not None]
    live = [inlet for inlet in inlets if inlet not in replayed and not carries_markers(inlet.header)]
    if live or discovery.connecting or all(carries_markers(inlet.header) for inlet in replayed):
        return False
    visible = {(header.name, header.type) for header, _ in discovery.visible()}
    return all(_complete(inlet) or (inlet.header.name, inlet.header.type) not in visible for inlet in replayed)
