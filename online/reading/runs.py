"""Chooses which of a participant's recordings are analysed together, so that no bad one costs the others."""

from collections import Counter
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self

from ...acquisition.stream_choice import carries_markers, choose_sampled
from ...acquisition.xdf.reader import XdfReader, survey
from ...core.channels.layout import make_layout
from ...core.errors import InputError
from ...core.presenter_streams import DETAILS_TYPE, KEYS_TYPE, OTHER_PRESENTER_TYPE
from ...core.session_folder import is_run_of_session
from ...core.settings.schema import Settings
from ...core.streams import StreamHeader
from ...core.text.counting import counted
from ...core.wiring import wire
from .recording_reader import RecordingReader
from .settings_fit import check_settings_fit

_Sampled = tuple[StreamHeader, StreamHeader | None]
"""A recording's amplifier, and the stream that `photodiode.stream` names."""


class _Shape(NamedTuple):
    """What runs must share to be pooled."""

    names: tuple[str, ...]
    rate_hz: float
    misfit: str = ""
    """Why the settings cannot work with these channels."""

    def __str__(self) -> str:
        return f"{counted(len(self.names), 'channel')} at {self.rate_hz:g} Hz"


class Runs:
    """A participant's recordings, of which the last may still be growing.

    One without samples is left out. If a session's amplifier changed its channels, only the runs of one kind
    are taken: while it lasts the newest kind, and afterwards the kind with the most markers. Recordings that
    are not of one session were put together by the user, and are left for the engine to refuse.
    """

    def __init__(self) -> None:
        self.paths: list[Path] = []
        self._readers: list[RecordingReader] = []
        self._unreadable: list[str] = []
        self._empty: list[str] = []
        self._unlike: list[str] = []
        self._shape = lru_cache(64)(_shape)  # it is asked many times a second

    @property
    def closed_by_recorder(self) -> bool:
        """Whether the last recording has been closed."""
        return bool(self._readers) and self._readers[-1].closed_by_recorder

    def add(self, path: Path) -> None:
        """Add the next recording. The earlier ones are taken to have ended."""
        self.paths.append(path)
        try:
            self._readers.append(RecordingReader(path))
        except InputError:
            if not is_run_of_session(path) or not any(path.parent.glob("recording-*.xdf")):
                raise
            self._unreadable.append(f"{path.name} is left out, as it cannot be read as an XDF file.")

    def is_last(self, reader: RecordingReader) -> bool:
        """Say whether no recording follows this one."""
        return reader is self._readers[-1]

    def choose(self, settings: Settings, *, ended: bool) -> list[RecordingReader]:
        """Return the recordings to analyse. If none has samples, return all, to say what they lack."""
        self._empty = []
        self._unlike = []
        if ended and not self._readers and self._unreadable:
            raise InputError(f"{self._unreadable[0]} So are the others. Copy them again from their source.")
        if len(self._readers) < 2:
            return list(self._readers)

        sampled: dict[RecordingReader, _Sampled] = {}
        empty = []
        for reader in self._readers:
            reader.scan(growing=self.is_last(reader) and not ended)
            try:
                amplifier, light = choose_sampled(_with_samples(reader.contents), settings)
            except InputError:  # several could be the amplifier, which the driver says
                continue
            if amplifier and (light or not settings.photodiode.stream):
                sampled[reader] = (amplifier, light)
            elif self._of_one_session() or all(map(carries_markers, _with_samples(reader.contents))):
                empty.append(reader)
        if len(empty) == len(self._readers):
            return list(self._readers)

        wanted = "the amplifier or the photodiode" if settings.photodiode.stream else "the amplifier"
        self._empty = [
            f"{reader.path.name} is left out, as it lacks the samples of {wanted}."
            for reader in empty
            if ended or not self.is_last(reader)
        ]
        unlike = self._of_other_channels(sampled, settings, ended) if self._of_one_session() else []
        return [reader for reader in self._readers if reader not in (*empty, *unlike)]

    def news(self) -> list[str]:
        """Return those of the remarks that the operator should hear at once."""
        return [*self._unlike, *_other_presenters(self._readers[-1:])]

    def remarks(self) -> list[str]:
        """Return a sentence on each recording that is left out or was cut off, and on other presenters."""
        cut_off = [
            f"The recorder stopped without closing {reader.path.name}, and was started again. The samples "
            "in between are lost."
            for reader in self._readers[:-1]
            if self._of_one_session() and not reader.closed_by_recorder and _with_samples(reader.contents)
        ]
        return [*cut_off, *self._unreadable, *self._empty, *self._unlike, *_other_presenters(self._readers)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for reader in self._readers:
            reader.close()

    def _of_one_session(self) -> bool:
        return len({path.parent for path in self.paths}) == 1 and all(map(is_run_of_session, self.paths))

    def _of_other_channels(
        self, sampled: dict[RecordingReader, _Sampled], settings: Settings, ended: bool
    ) -> list[RecordingReader]:
        if len({(amplifier.channels, amplifier.rate_hz) for amplifier, _ in sampled.values()}) < 2:
            return []
        shapes = {reader: self._shape(*streams, settings) for reader, streams in sampled.items()}
        markers: Counter[_Shape] = Counter()
        seconds: dict[_Shape, float] = dict.fromkeys(shapes.values(), 0.0)
        for reader, shape in shapes.items():
            markers[shape] += _n_markers(reader)
            seconds[shape] += reader.contents.counts[sampled[reader][0].id] / shape.rate_hz
        newest_first = list(shapes.values())[::-1]
        if ended:
            taken = max(newest_first, key=lambda shape: (not shape.misfit, markers[shape], seconds[shape]))
        else:
            taken = max(newest_first, key=lambda shape: not shape.misfit)

        unlike = [reader for reader, shape in shapes.items() if shape != taken]
        self._unlike = [
            f"The amplifier's channels changed, so {reader.path.name} is left out. It has "
            f"{shapes[reader]}, which are not the {taken} that are analysed. Give that file alone to "
            f"`vepscope analyze`. {shapes[reader].misfit}".strip()
            for reader in unlike
        ]
        return unlike


def holds_samples(path: Path) -> bool:
    """Say whether a session's recorder got any sample of a signal into this file."""
    try:
        contents = survey(path)
    except InputError:
        return False
    return not all(map(carries_markers, _with_samples(contents)))


def _other_presenters(readers: list[RecordingReader]) -> list[str]:
    said = (
        f"Another presenter was heard, and not taken up: {header.source_id}. If it was the participant's, "
        f"its markers are there for --set streams.markers={header.name}."
        for reader in readers
        for header in reader.contents.headers.values()
        if header.type == OTHER_PRESENTER_TYPE
    )
    return list(dict.fromkeys(said))


def _shape(amplifier: StreamHeader, light: StreamHeader | None, settings: Settings) -> _Shape:
    try:
        wiring = wire(settings, amplifier, light=light)
        check_settings_fit(settings, wiring)
    except InputError as error:
        return _Shape(tuple(each.label for each in amplifier.channels), amplifier.rate_hz, str(error))
    return _Shape(tuple(make_layout(wiring, settings).names), amplifier.rate_hz)


def _with_samples(contents: XdfReader) -> list[StreamHeader]:
    return [header for header in contents.headers.values() if contents.counts[header.id]]


def _n_markers(reader: RecordingReader) -> int:
    marking = (header for header in _with_samples(reader.contents) if carries_markers(header))
    others = (DETAILS_TYPE, KEYS_TYPE, OTHER_PRESENTER_TYPE)
    stimuli = (header for header in marking if header.type not in others)
    return sum(reader.contents.counts[header.id] for header in stimuli)
