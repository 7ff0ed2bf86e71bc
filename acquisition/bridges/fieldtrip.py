"""Republishes a FieldTrip buffer on LSL, through mne-realtime's client."""

import importlib
import logging
import socket
import struct
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from threading import Event
from typing import Any

import mne
import numpy as np

from ...core.errors import InputError, missing_extra
from ...core.lsl import load_lsl, open_outlet
from ...core.markers.labels import marker_text
from ...core.streams import ChannelHeader, StreamHeader, make_header
from ...core.text.counting import counted
from .fieldtrip_channels import described

log = logging.getLogger(__name__)
_POLL_S = 0.005
_ANSWER_S = 3.0
_RETRY_S = 0.2
_REMEMBERED = 10_000
_SHORTEST_FIT_S = 3.0
_EVENTS = make_header(
    2, "fieldtrip-events", "Markers", 0, "string", [ChannelHeader("type"), ChannelHeader("value")]
)


class _Connection:
    """The client would read a closed socket for ever."""

    def __init__(self, opened: socket.socket) -> None:
        self._opened = opened
        self.send = opened.send
        self.close = opened.close

    def recv(self, count: int) -> bytes:
        if not (received := self._opened.recv(min(count, 2**20))):
            raise ConnectionError("the buffer closed the connection")
        return received


def _client_class() -> Any:
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):  # that it is discontinued
            module: Any = importlib.import_module("mne_realtime.fieldtrip_client")
    except ImportError:
        raise missing_extra("A FieldTrip buffer", "realtime") from None

    class Wary(module.FtClient):
        def connect(self, hostname: str, port: int) -> None:
            self.sock = _Connection(socket.create_connection((hostname, port), _ANSWER_S))
            self.isConnected = True

    module.FtClient = Wary
    return module.FieldTripClient


def republish(
    host: str,
    port: int,
    sensors: mne.Info | None,
    wait_s: float,
    stop: Event,
    on_start: Callable[[StreamHeader], None],
) -> None:
    """Follow the buffer from its newest sample until stopped. A buffer that goes is taken up if it returns.

    It has no clock, so samples are stamped as they arrive. `sensors` gives their types and calibration.
    """
    client_class = _client_class()
    clock = load_lsl().local_clock
    published = None
    lost = False
    deadline = clock() + wait_s
    while not stop.is_set():
        # Any Info will do. Without one the client guesses, and fails on labels that hold no number.
        client = client_class(mne.create_info(1, 1.0), host, port, wait_max=0.5)
        try:
            with mne.use_log_level("error"):
                client.__enter__()
            header, gains = described(client.ft_header, sensors)
            if published is None:
                published = (header, [open_outlet(header), open_outlet(_EVENTS)])
                on_start(header)
            elif header != published[0]:
                raise InputError("The buffer now has other channels or another rate. Start a new session.")
            if lost:
                lost = False
                log.warning("The FieldTrip buffer is back.")
            _follow(client.ft_client, client.ft_header, published[1], gains, stop)
        except (OSError, RuntimeError, struct.error) as error:
            if published is None and clock() > deadline:
                raise InputError(
                    f"No FieldTrip buffer with a header answers at {host}:{port}. Start the acquisition, or "
                    "correct the address."
                ) from None
            if published and not lost:
                lost = True
                log.warning("The FieldTrip buffer was lost (%s), and is taken up if it returns.", error)
        finally:
            client.ft_client.disconnect()
        stop.wait(_RETRY_S)


def _follow(buffer: Any, start: Any, outlets: list[Any], gains: np.ndarray, stop: Event) -> None:
    """Publish the samples and the events that come after those of the header `start`."""
    clock = load_lsl().local_clock
    position = start.nSamples
    n_events = start.nEvents
    arrivals: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED)  # a block's middle sample, and its time
    while not stop.wait(_POLL_S):
        available, events_by_now = buffer.poll()
        now = clock()
        if available > position:
            if (samples := buffer.getData([position, available - 1])) is None:
                log.warning(
                    "The buffer had overwritten %s before they were read.",
                    counted(available - position, "sample"),
                )
            elif samples.shape[1] != len(gains):
                raise ConnectionError("its channels changed")
            else:
                times = now - np.arange(len(samples))[::-1] / start.fSample
                outlets[0].push_chunk((samples * gains).astype(np.float32), times.tolist())
                arrivals.append(((position + available - 1) / 2, float(times.mean())))
        elif available < position:
            raise ConnectionError("its acquisition began afresh")
        position = available
        if events_by_now > n_events and arrivals:
            for event in buffer.getEvents([n_events, events_by_now - 1]):
                texts = [_text(event.type), _text(event.value)]
                outlets[1].push_sample(texts, _time_of(event.sample, arrivals, start.fSample))
            n_events = events_by_now


def _time_of(sample: int, arrivals: Sequence[tuple[float, float]], rate_hz: float) -> float:
    """Return a sample's time on the line through the arrivals, which is free of their jitter."""
    samples, times = np.array(arrivals).T
    if np.ptp(samples) < _SHORTEST_FIT_S * rate_hz:
        return float(np.mean(times + (sample - samples) / rate_hz))
    return float(np.polynomial.Polynomial.fit(samples, times, 1)(sample))


def _text(part: bytes | np.ndarray) -> str:
    """Return an event's type or value, which is a string or some numbers."""
    return part.decode(errors="replace").strip("\0") if isinstance(part, bytes) else marker_text(part)
