"""Any supported recording as an XDF file."""

import gzip
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core.errors import InputError
from ...core.settings.file import changed
from ...core.settings.schema import Settings
from ..xdf.format import MAGIC
from ..xdf.reader import Record
from ..xdf.writer import XdfWriter

_COPY_BYTES = 2**24
_RESERVE_BYTES = 2**29
_OPTICAL_MARKS = (b"BOXY.EXE", b"File Version,")  # of the two text formats that MNE reads


class NoShareError(InputError):
    """All of a recording's trials are of another task, or lie in an earlier recording too."""


@dataclass(frozen=True)
class Opened:
    """A recording as an XDF file, and what is to be said of its conversion."""

    xdf: Path
    settings: Settings
    """The given ones, with what the recording's companion files add."""
    warnings: tuple[str, ...] = ()


@contextmanager
def open_recording(path: Path, settings: Settings, taken: dict[int, Path] | None = None) -> Iterator[Opened]:
    """Yield a recording as XDF. An XDF file is used where it lies, and any other is converted for a while.

    Recordings that are opened with the same `taken` share the trials of a presenter's log among them.
    """
    start = _start(path)
    is_xdf = path.name.lower().endswith(".xdf") or start.startswith(MAGIC)
    if is_xdf and not settings.events.log:
        yield Opened(path, settings)
        return
    with TemporaryDirectory(prefix="vepscope-", ignore_cleanup_errors=True) as folder:
        xdf = path if is_xdf else Path(folder) / path.resolve().name
        warnings: list[str] = []
        try:
            if not is_xdf:
                settings = _convert(path, start, xdf, settings, warnings)
            if settings.events.log:
                from .logs.event_log import LOG_STREAM, align_log, with_log
                from .logs.log_share import own_share

                source = xdf
                xdf = Path(folder) / "aligned" / source.name
                xdf.parent.mkdir()
                log = align_log(source, settings, warnings)
                log = own_share(log, path, settings, {} if taken is None else taken, warnings)
                write_records(with_log(source, log, warnings), xdf)
                settings = changed(settings, {"streams.markers": LOG_STREAM, **log.changes})
        except OSError as error:
            raise InputError(
                f"{path} cannot be converted in {folder}: {error.strerror or error}. Free some space, or "
                "point the environment variable TMPDIR at a larger disk."
            ) from None
        yield Opened(xdf, settings, tuple(warnings))


def _convert(path: Path, start: bytes, xdf: Path, settings: Settings, warnings: list[str]) -> Settings:
    """Write a recording as XDF, and return the settings with what its format and its companions add."""
    name = path.name.lower()
    if name.endswith((".xdfz", ".xdf.gz")):
        warnings += _unpack(path, xdf)
        return settings
    if name.endswith((".csv", ".tsv", ".txt")) and not any(mark in start for mark in _OPTICAL_MARKS):
        from .formats.text.samples import text_records

        write_records(text_records(path, warnings), xdf)
        return settings

    from .bids import with_bids_files
    from .formats.choice import read_format
    from .imported import imported_records, with_stimuli
    from .joins import with_joins

    with ExitStack() as stack:
        imported = read_format(path, start, stack, warnings)
        imported, settings = with_bids_files(path, imported, settings, warnings)
        imported = with_joins(with_stimuli(imported, settings.events), path.name, warnings)
        write_records(imported_records(imported, xdf.name, warnings), xdf)
    if imported.epoch_ms:
        from .formats.mne_epochs import settings_for_epochs

        warnings.append(f"{path.name} holds epochs, so the line filter is off and no window exceeds them.")
        settings = settings_for_epochs(*imported.epoch_ms, settings)
    return settings


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(256)
    except OSError:
        return b""  # a folder, as some formats are


def write_records(records: Iterable[Record], path: Path) -> None:
    with XdfWriter(path) as writer:
        for record in records:
            writer.write(record)


def _unpack(path: Path, xdf: Path) -> list[str]:
    with gzip.open(path) as packed, xdf.open("wb") as plain:
        try:
            while block := packed.read1(_COPY_BYTES):
                if not plain.tell() and not MAGIC.startswith(block[: len(MAGIC)]):
                    raise InputError(f"{path} does not hold an XDF file. Check what was packed.")
                if plain.tell() % _COPY_BYTES < len(block) and shutil.disk_usage(xdf).free < _RESERVE_BYTES:
                    raise OSError("the disk is nearly full")
                plain.write(block)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            if not plain.tell():
                raise InputError(
                    f"{path} cannot be unpacked: {error}. Copy it again from its source."
                ) from None
            return [
                f"{path.name} is damaged ({error}). Only its first {plain.tell():,} bytes could be unpacked."
            ]
    return []
