"""Gives a stream the rate of its timestamps, where it declares another or none."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.settings.schema import Settings
from ..core.streams import Chunk, StreamHeader
from .stream_choice import lacks_its_rate, may_be_brain
from .xdf.reader import XdfReader

_MEASURED_S = 6.0
_MOST_SAMPLES = 1_000_000
_WINDOWS = 6
_TOLERANCE = 0.01  # of the declared rate
_ROUND_WITHIN = 0.002


class MeasuredRates:
    """Measures the rates from the first seconds of a recording, which may still be growing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._rates_hz: dict[int, float | None] = {}  # None for a stream whose own rate is right
        self._times: defaultdict[int, list[float]] = defaultdict(list)
        self._readers: dict[int, XdfReader] = {}

    def corrected(
        self, headers: Iterable[StreamHeader], settings: Settings, until: int, *, ended: bool
    ) -> list[StreamHeader]:
        """Read up to the byte `until`, and return the headers with their true rates."""
        found = []
        for header in headers:
            is_sampled = may_be_brain(header) or lacks_its_rate(header, settings.streams.amplifier)
            if is_sampled and not header.exact_times and header.id not in self._rates_hz:
                self._measure(header, until, ended)
            rate_hz = self._rates_hz.get(header.id)
            found.append(replace(header, rate_hz=rate_hz) if rate_hz else header)
        return found

    def reports(self, headers: Iterable[StreamHeader]) -> Iterator[str]:
        """Yield a sentence for each of these streams whose rate was corrected."""
        for header in headers:
            if rate_hz := self._rates_hz.get(header.id):
                declared = f"{header.rate_hz:g} Hz" if header.rate_hz else "no rate"
                yield (
                    f"The stream {header.name!r} declares {declared}, but its timestamps show "
                    f"{rate_hz:g} Hz, which is used."
                )

    def close(self) -> None:
        """Close the file."""
        while self._readers:
            self._readers.popitem()[1].close()

    def _measure(self, header: StreamHeader, until: int, ended: bool) -> None:
        if header.id not in self._readers:
            self._readers[header.id] = XdfReader(self._path, lambda other: other.id == header.id)
        times_s = self._times[header.id]
        enough = False
        for record in self._readers[header.id].read(until=until):
            if isinstance(record, Chunk):
                times_s += record.times.tolist()
                if enough := times_s[-1] - times_s[0] > _MEASURED_S or len(times_s) > _MOST_SAMPLES:
                    break
        if enough or ended:
            self._readers.pop(header.id).close()
            self._rates_hz[header.id] = _true_rate_hz(np.array(self._times.pop(header.id)), header.rate_hz)


def _true_rate_hz(times_s: np.ndarray, declared_hz: float) -> float | None:
    """Lost samples lower the rate too, but not by the same share in every second."""
    beyond = np.append(times_s - times_s[:1] > _MEASURED_S, True)
    windows = np.array_split(times_s[: beyond.argmax()], _WINDOWS)
    if len(windows[-1]) < _WINDOWS:
        return None
    periods_s = np.sort([np.polyfit(np.arange(len(own)), own - own[0], 1)[0] for own in windows])[1:-1]
    period_s = float(periods_s.mean())
    error = abs(declared_hz * period_s - 1)
    if period_s <= 0 or error < _TOLERANCE or np.ptp(periods_s) > period_s * error / 4:
        return None
    whole_hz = round(1 / period_s)
    return float(whole_hz) if abs(whole_hz * period_s - 1) < _ROUND_WITHIN else float(f"{1 / period_s:.4g}")
