"""Trigger codes on a serial port, written from a thread so that no flip waits for them."""

import struct
import time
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
    opening: bytes = b""
    between_bytes_s: float = 0.0


def _byte(code: int) -> bytes:
    return bytes([code])


def _xid1_lines(code: int) -> bytes:
    """These devices take the low byte inverted."""
    return b"ah" + struct.pack("<H", code ^ 0xFF)


_PROTOCOLS = {
    "brainproducts": _Protocol(2_000_000, _byte, b"\0"),
    "biosemi": _Protocol(115_200, _byte, b"\0"),
    "mmbt-s": _Protocol(9600, _byte, b"\0"),  # never 1200 baud, which starts its bootloader
    "cedrus": _Protocol(
        115_200, lambda code: b"mh" + struct.pack("<H", code), b"", lambda ms: b"mp" + struct.pack("<I", ms)
    ),
    "cedrus-xid1": _Protocol(115_200, _xid1_lines, _xid1_lines(0), opening=b"a10", between_bytes_s=0.001),
    "bbtk": _Protocol(115_200, lambda code: b"%02X" % code, b"00", opening=b"RR"),
}


class TriggerBox:
    """A port that is missing raises InputError at once. One that fails later only sets `problem`."""

    def __init__(self, settings: TriggerSettings) -> None:
        self.problem = ""
        self._settings = settings
        self._protocol = _PROTOCOLS[settings.box]
        try:
            self._port = serial.Serial(settings.port, self._protocol.baud, write_timeout=0.5)
            self._put(self._protocol.opening)
            self._put(self._protocol.set_pulse(round(settings.pulse_ms)) + self._protocol.reset)
        except (OSError, ValueError) as error:
            ports = ", ".join(sorted(port.device for port in list_ports.comports())) or "none"
            raise InputError(
                f"The trigger port {settings.port} cannot be opened ({error}). Plug the box in, or correct "
                f"or clear trigger.port. Ports found: {ports}."
            ) from None
        self._codes: SimpleQueue[tuple[int, float | None] | None] = SimpleQueue()
        self._thread = Thread(target=self._write, daemon=True)
        self._thread.start()

    def send(self, code: int, hold_ms: float | None = None) -> None:
        """Queue a code, to be held for `hold_ms` or else for as long as the settings say."""
        self._codes.put((code, hold_ms))

    def close(self) -> None:
        self._codes.put(None)
        self._thread.join(2)
        self._port.close()

    def _put(self, command: bytes) -> None:
        if not self._protocol.between_bytes_s:
            self._port.write(command)
            return
        for byte in command:
            self._port.write(_byte(byte))
            time.sleep(self._protocol.between_bytes_s)

    def _write(self) -> None:
        held_s = None
        try:
            while True:
                try:
                    wanted = self._codes.get(timeout=held_s)
                except Empty:
                    wanted = (0, None)
                if held_s:
                    self._put(self._protocol.reset)
                if wanted is None:
                    return
                code, hold_ms = wanted
                held_s = (hold_ms or self._settings.pulse_ms) / 1e3 if code else None
                if code:
                    own_pulse = self._protocol.set_pulse(round(hold_ms)) if hold_ms else b""
                    self._put(own_pulse + self._protocol.code(code))
        except OSError as error:
            self.problem = (
                f"The trigger port {self._settings.port} was lost ({error}). The run goes on without codes."
            )
