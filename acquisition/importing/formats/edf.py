"""EDF, EDF+ and BDF, with each record at its own time and each channel at its own rate.

MNE joins the records of a paused file, and resamples mixed rates in a way that rings before a response.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....core.channels.layout import RATES_HZ
from ....core.streams import ChannelHeader
from ....core.text.counting import counted, some
from ..dates import edf_date
from ..imported import Annotation, Imported, Signals, brain_columns
from ..joins import JOIN
from ..timeline import Samples

_FIELDS = {
    "label": 16,
    "sensor": 80,
    "unit": 8,
    "low": 8,
    "high": 8,
    "min": 8,
    "max": 8,
    "filter": 80,
    "count": 8,
}
_CHUNK_BYTES = 2**22
_ROUNDING_S = 0.0011  # of the records' time stamps
_RESUMED_BIT = 1  # of the top byte of BioSemi's Status, and so its bit 16
_STAMP = re.compile(r"([+-]\d+(?:[.,]\d*)?)(?:\x15(\d*\.?\d*))?")
_FULL_STAMP = re.compile(r"[+-]\d+\.\d{3,}(\x15[\d.]*)?")


@dataclass(frozen=True)
class _Signal:
    channel: ChannelHeader
    first: int
    """The place of its samples within a record."""
    count: int
    gain: float
    offset: float

    @property
    def holds_notes(self) -> bool:
        return self.channel.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _File:
    path: Path
    header_bytes: int
    sample_bytes: int
    record_s: float
    signals: list[_Signal]
    n_records: int = 0

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.count for signal in self.signals)

    def records(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield some records at a time, as the first one's number and (records, samples, bytes)."""
        step = max(1, _CHUNK_BYTES // self.record_bytes)
        with self.path.open("rb") as file:
            file.seek(self.header_bytes)
            for first in range(0, self.n_records, step):
                count = min(step, self.n_records - first)
                raw = np.frombuffer(file.read(count * self.record_bytes), np.uint8)
                yield first, raw.reshape(count, -1, self.sample_bytes)


def read_edf(path: Path, warnings: list[str]) -> Imported:
    """Open an EDF or BDF file."""
    file = _open(path, warnings)
    sampled = [signal for signal in file.signals if signal.count and not signal.holds_notes]
    if not sampled or not file.record_s > 0:
        raise ValueError("it holds no samples")
    electrodes = [sampled[at] for at in brain_columns([signal.channel for signal in sampled])]
    electrodes = [each for each in electrodes if each.count / file.record_s >= RATES_HZ[0]]
    counts = Counter(signal.count for signal in electrodes or sampled)
    main_count = max(counts, key=lambda count: (counts[count], count))
    starts_s, annotations = _times(file, main_count, warnings)

    main = [signal for signal in sampled if signal.count == main_count or signal in electrodes]
    if joined := [signal.channel.label for signal in main if signal.count != main_count]:
        warnings.append(
            f"{some(joined)} have another rate than most electrodes, and are analysed at "
            f"{main_count / file.record_s:g} Hz by holding or averaging past samples, which cannot ring."
        )
    signals = [_signals(file, main, main_count, starts_s)]
    for count in sorted({signal.count for signal in sampled} - {main_count}):
        signals.append(_signals(file, [each for each in sampled if each.count == count], count, starts_s))
    return Imported(signals, annotations + _biosemi_joins(file, starts_s), recorded_on=edf_date(path))


def _open(path: Path, warnings: list[str]) -> _File:
    with path.open("rb") as stored:
        start = stored.read(256)
        if not start[252:256].strip().isdigit():
            raise ValueError("its header is not that of EDF or BDF")
        n_signals = int(start[252:256])
        cells = {name: [_text(stored.read(size)) for _ in range(n_signals)] for name, size in _FIELDS.items()}
    signals = []
    first = 0
    for at, label in enumerate(_distinct(cells["label"])):
        low, high, least, most = (_number(cells[name][at]) for name in ("low", "high", "min", "max"))
        gain = (high - low) / (most - least) if high != low and most != least else 1.0
        count = int(cells["count"][at])
        if count < 0:
            raise ValueError(f"{label} has {count} samples in a record")
        signals.append(
            _Signal(ChannelHeader(label, cells["unit"][at]), first, count, gain, low - least * gain)
        )
        first += count
    file = _File(
        path, 256 * (n_signals + 1), 3 if start[0] == 0xFF else 2, _number(_text(start[244:252])), signals
    )
    stated = int(_text(start[236:244]) or -1)
    held = (path.stat().st_size - file.header_bytes) // max(1, file.record_bytes)
    if stated not in (held, -1):
        warnings.append(f"{path.name} states {stated:,} records, but holds {held:,}. Those are read.")
    return replace(file, n_records=held)


def _text(stored: bytes) -> str:
    """The standard asks for ASCII, and for UTF-8 in notes. Makers write Latin-1 too, as for the µ."""
    try:
        return stored.decode().strip("\0 ")
    except UnicodeDecodeError:
        return stored.decode("latin-1").strip("\0 ")


def _number(text: str) -> float:
    return float(text.replace(",", ".") or 0)


def _distinct(labels: list[str]) -> list[str]:
    """Number the channels that share a label, from 0 as MNE does."""
    return [
        f"{label}-{labels[:at].count(label)}"
        if labels.count(label) > 1 and "Annotations" not in label
        else label
        for at, label in enumerate(labels)
    ]


def _times(file: _File, main_count: int, warnings: list[str]) -> tuple[np.ndarray, list[Annotation]]:
    """Return when each record starts, and the notes, both from the first sample."""
    regular_s = np.arange(file.n_records) * file.record_s
    stamps_s, notes = _read_notes(file)
    stamped = np.flatnonzero(np.isfinite(stamps_s))
    if not len(stamped):
        return regular_s, notes
    if n_blank := file.n_records - len(stamped):
        warnings.append(
            f"{file.path.name} states no time for {counted(n_blank, 'record')}, which are taken to follow "
            "without a pause."
        )
        known = stamped[(np.searchsorted(stamped, np.arange(file.n_records), "right") - 1).clip(0)]
        stamps_s = stamps_s[known] + regular_s - regular_s[known]
    steps_s = np.diff(stamps_s) - file.record_s
    if (steps_s < -file.record_s / 2).any():
        warnings.append(f"The records of {file.path.name} lack usable times, and are taken to be unbroken.")
        return regular_s, [replace(note, onset_s=note.onset_s - stamps_s[0]) for note in notes]

    paused = np.abs(steps_s) > max(file.record_s / main_count / 2, _ROUNDING_S)
    starts_s = regular_s + np.r_[0, np.where(paused, steps_s, 0).cumsum()]
    records = (np.searchsorted(stamps_s, [note.onset_s for note in notes], "right") - 1).clip(0)
    shifts_s = (starts_s - stamps_s)[records].tolist()
    return starts_s, [replace(n, onset_s=n.onset_s + shift) for n, shift in zip(notes, shifts_s, strict=True)]


def _read_notes(file: _File) -> tuple[np.ndarray, list[Annotation]]:
    holders = [signal for signal in file.signals if signal.holds_notes]
    stamps_s = []
    notes = []
    for _, records in file.records() if holders else ():
        for record in records:
            texts = [_text(record[each.first : each.first + each.count].tobytes()) for each in holders]
            stamp = _STAMP.match(texts[0])
            stamps_s.append(_number(stamp[1]) if stamp else math.nan)
            notes += [note for text in texts for listed in text.split("\0") for note in _notes_in(listed)]
    return np.array(stamps_s), notes


def _notes_in(listed: str) -> Iterator[Annotation]:
    """Yield the notes that follow one time. Nihon Kohden leaves out the zero byte before the next time."""
    stamp = None
    parts = listed.split("\x14")
    for at, part in enumerate(parts):
        may_be_time = (
            stamp is None or not parts[at - 1] or (_FULL_STAMP.fullmatch(part) and any(parts[at + 1 :]))
        )
        if may_be_time and (new := _STAMP.fullmatch(part)):
            stamp = new
        elif stamp and part:
            yield Annotation(_number(stamp[1]), _number(stamp[2] or ""), part.partition("@@")[0])


def _biosemi_joins(file: _File, starts_s: np.ndarray) -> list[Annotation]:
    """BioSemi's program raises a bit of the Status channel where a paused recording goes on."""
    status = next((each for each in file.signals if each.channel.label == "Status" and each.count), None)
    if status is None or file.sample_bytes != 3:
        return []
    joins = []
    was_high = True
    for first, records in file.records():
        top = records[:, status.first : status.first + status.count, 2].ravel()
        high = (top & _RESUMED_BIT > 0) & (top != 0xFF)  # the latter is a negative code of another maker's
        for at in np.flatnonzero(high & ~np.r_[was_high, high[:-1]]).tolist():
            record, sample = divmod(at, status.count)
            joins.append(
                Annotation(starts_s[first + record] + sample * file.record_s / status.count, 0, JOIN)
            )
        was_high = high[-1]
    return joins


def _signals(file: _File, signals: list[_Signal], count: int, starts_s: np.ndarray) -> Signals:
    channels = [signal.channel for signal in signals]
    return Signals(count / file.record_s, channels, _chunks(file, signals, count, starts_s))


def _chunks(file: _File, signals: Sequence[_Signal], count: int, starts_s: np.ndarray) -> Iterator[Samples]:
    within_s = np.arange(count) * file.record_s / count
    for first, records in file.records():
        values = np.empty((len(signals), len(records) * count), np.float32)
        for row, signal in zip(values, signals, strict=True):
            own = _whole_numbers(records[:, signal.first : signal.first + signal.count])
            physical = own * signal.gain + signal.offset
            row[:] = (physical if signal.count == count else _at_count(physical, count)).ravel()
        yield (starts_s[first : first + len(records), None] + within_s).ravel(), values.T


def _whole_numbers(stored: np.ndarray) -> np.ndarray:
    if stored.shape[-1] == 2:
        return np.ascontiguousarray(stored).view("<i2")[..., 0]
    low, middle, high = np.moveaxis(stored, -1, 0)
    return high.view(np.int8).astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low


def _at_count(records: np.ndarray, count: int) -> np.ndarray:
    """Give each record `count` samples: the mean of its own since the one before, or else its latest."""
    own = records.shape[1]
    stops = np.arange(count) * own // count + 1
    starts = (stops - math.ceil(own / count)).clip(0)
    sums = np.pad(records.cumsum(axis=1), ((0, 0), (1, 0)))
    return (sums[:, stops] - sums[:, starts]) / (stops - starts)
