"""Trigger codes on a serial port, written from a thread so that no flip waits for them."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from threading import Thread

import serial
from serial.tools import list_ports

from ..core.errors import InputError
from ..core.settings.schema import TriggerSettings

MAX_CODE = 255


@dataclass(frozen=True)
class _Protocol:
    baud: int
    code: Callable[[int], bytes]
    reset: bytes = b""
    set_pulse: Callable[[int], bytes] = lambda _: b""


def _byte(code: int) -> bytes:
    return bytes([code])


_PROTOCOLS = {
    "brainproducts": _Protocol(2_000_000, _byte, b"\0"),
    "biosemi": _Protocol(115_200, _byte, b"\0"),
    "mmbt-s": _Protocol(9600, _byte, b"\0"),  # never 1200 baud, which starts its bootloader
    "cedrus": _Protocol(
        115_200, lambda code: b"mh" + struct.pack("<H", code), b"", lambda ms: b"mp" + struct.pack("<I", ms)
    ),
    "bbtk": _Protocol(115_200, lambda code: b"%02X" % code, b"00"),
}


class TriggerBox:
    """A port that is missing raises InputError at once. One that fails later only sets `problem`."""

    def __init__(self, settings: TriggerSettings) -> None:
        self.problem = ""
        self._settings = settings
        self._protocol = _PROTOCOLS[settings.box]
        try:
            self._port = serial.Serial(settings.port, self._protocol.baud, write_timeout=0.5)
            self._port.write(self._protocol.set_pulse(round(settings.pulse_ms)) + self._protocol.reset)
        except (OSError, ValueError) as error:
            ports = ", ".join(sorted(port.device for port in list_ports.comports())) or "none"
            raise InputError(
                f"The trigger port {settings.port} cannot be opened ({error}). Plug the box in, or correct "
                f"or clear trigger.port. Ports found: {ports}."
            ) from None
        self._codes: SimpleQueue[int | None] = SimpleQueue()
        self._thread = Thread(target=self._write, daemon=True)
        self._thread.start()

    def send(self, code: int) -> None:
        self._codes.put(code)

    def close(self) -> None:
        self._codes.put(None)
        self._thread.join(2)
        self._port.close()

    def _write(self) -> None:
        held = False
        try:
            while True:
                try:
                    code = self._codes.get(timeout=self._settings.pulse_ms / 1e3 if held else None)
                except Empty:
                    code = 0
                if held:
                    self._port.write(self._protocol.reset)
                if code is None:
                    return
                if held := bool(code):
                    self._port.write(self._protocol.code(code))
        except OSError as error:
            self.problem = (
                f"The trigger port {self._settings.port} was lost ({error}). The run goes on without codes."
            )
