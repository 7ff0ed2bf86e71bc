"""A real LSL amplifier in this process, whose samples count up, and checks on what was recorded of it."""

from threading import Event, Thread

import numpy as np

from vepscope.acquisition.xdf.reader import survey
from vepscope.core.lsl import load_lsl

RATE_HZ = 500


class NumberedAmplifier:
    """It keeps counting while it is off the network, as hardware does."""

    def __init__(self, source_id="numbered", channels=2):
        self._lsl, self._source_id, self._channels = load_lsl(), source_id, channels
        self.sent, self.clock_shift_s = 0, 0.0
        self._start, self._stop = self._lsl.local_clock(), Event()
        self.appear()
        self._thread = Thread(target=self._send)
        self._thread.start()

    def appear(self):
        info = self._lsl.StreamInfo("numbered", "EEG", self._channels, RATE_HZ, "float32", self._source_id)
        self._outlet = self._lsl.StreamOutlet(info)

    def vanish(self):
        self._outlet = None

    def values(self, numbers):
        return np.repeat(numbers[:, None], self._channels, 1).astype(np.float32)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.vanish()

    def _send(self):
        while not self._stop.wait(0.02):
            numbers = np.arange(self.sent, int((self._lsl.local_clock() - self._start) * RATE_HZ))
            if (outlet := self._outlet) and len(numbers):
                times = self._start + self.clock_shift_s + numbers / RATE_HZ
                outlet.push_chunk(self.values(numbers), times.tolist())
            self.sent, outlet = self.sent + len(numbers), None


def recorded_count(path):
    return max(survey(path).counts.values(), default=0) if path.exists() else 0
