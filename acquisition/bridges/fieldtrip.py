"""Republishes a FieldTrip buffer on LSL, through mne-realtime's client."""

import importlib
import logging
import socket
import struct
import warnings
from collections.abc import Callable
from threading import Event
from typing import Any

import mne
import numpy as np

from ...core.channels.electrodes import name_key
from ...core.errors import InputError, missing_extra
from ...core.lsl import load_lsl, open_outlet
from ...core.streams import ChannelHeader, StreamHeader, make_header

log = logging.getLogger(__name__)
_POLL_S = 0.005
_ANSWER_S = 3.0
_RETRY_S = 0.2
_UNITS = {"mag": "T", "grad": "T/m", "stim": "", "misc": ""}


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
            header, gains = _described(client.ft_header, sensors)
            if published is None:
                published = (header, open_outlet(header))
                on_start(header)
            elif header != published[0]:
                raise InputError("The buffer now has other channels or another rate. Start a new session.")
            if lost:
                lost = False
                log.warning("The FieldTrip buffer is back.")
            _follow(client.ft_client, client.ft_header.nSamples, published[1], gains, header.rate_hz, stop)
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


def _follow(buffer: Any, position: int, outlet: Any, gains: np.ndarray, rate_hz: float, stop: Event) -> None:
    clock = load_lsl().local_clock
    while not stop.wait(_POLL_S):
        available = buffer.poll()[0]
        now = clock()
        if available > position:
            if (samples := buffer.getData([position, available - 1])) is None:
                log.warning(
                    "The buffer had overwritten %d samples before they were read.", available - position
                )
            elif samples.shape[1] != len(gains):
                raise ConnectionError("its channels changed")
            else:
                times = now - np.arange(len(samples))[::-1] / rate_hz
                outlet.push_chunk((samples * gains).astype(np.float32), times.tolist())
        elif available < position:
            raise ConnectionError("its acquisition began afresh")
        position = available


def _described(header: Any, sensors: mne.Info | None) -> tuple[StreamHeader, np.ndarray]:
    labels = header.labels or [f"ch{number}" for number in range(1, header.nChannels + 1)]
    kinds = zip(sensors["chs"], sensors.get_channel_types(), strict=True) if sensors else ()
    known = {name_key(described["ch_name"]): (described, kind) for described, kind in kinds}
    if known and known.keys().isdisjoint(map(name_key, labels)):
        raise InputError(
            f"sources.sensors has none of the buffer's channels ({labels[0]}, ...). Give this system's file."
        )
    counts = header.dataType < 9
    channels = []
    gains = np.ones(len(labels))  # FieldTrip's 9 and 10 are floats
    for at, label in enumerate(labels):
        if found := known.get(name_key(label)):
            described, kind = found
            gains[at] = described["cal"] * described["range"] if counts and kind != "stim" else 1
            channels.append(ChannelHeader(label, _UNITS.get(kind, "V"), kind))
        elif (
            label.startswith("MEG") and label[-1] in "123" and not counts
        ):  # Neuromag's names tell their type
            channels.append(ChannelHeader(label, *(("T", "mag") if label[-1] == "1" else ("T/m", "grad"))))
        else:
            channels.append(ChannelHeader(label, type="misc" if known or label.startswith("MISC") else ""))
    meg = any(channel.type in ("mag", "grad") for channel in channels)
    try:
        return make_header(
            1, "fieldtrip", "MEG" if meg else "EEG", header.fSample, "float32", channels
        ), gains
    except ValueError as error:
        raise InputError(f"The buffer cannot be republished, as {error}. Check its acquisition.") from None
