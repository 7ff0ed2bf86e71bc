"""Any supported recording as an XDF file."""

import gzip
import shutil
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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


@dataclass(frozen=True)
class Opened:
    xdf: Path
    settings: Settings
    """The given ones, with what the recording's companion files add."""
    warnings: tuple[str, ...] = ()


@contextmanager
def open_recording(path: Path, settings: Settings) -> Iterator[Opened]:
    """XDF is used where it lies. Anything else is converted into a temporary file."""
    name = path.name.lower()
    is_xdf = name.endswith(".xdf") or _start(path) == MAGIC
    if is_xdf and not settings.events.log:
        yield Opened(path, settings)
        return
    with TemporaryDirectory(prefix="vepscope-") as folder:
        xdf = Path(folder) / path.name
        warnings = []
        try:
            if is_xdf:
                xdf = path
            elif name.endswith((".xdfz", ".xdf.gz")):
                warnings += _unpack(path, xdf)
            elif name.endswith((".csv", ".tsv", ".txt")):
                from .text_samples import csv_records

                write_records(csv_records(path, warnings), xdf)
            else:
                from .bids import bids_events, bids_settings, bids_simulated
                from .mne_raw import raw_records, read_raw

                settings = bids_settings(path, settings)
                raw = read_raw(path, warnings)
                if bids_simulated(path):
                    raw.info["description"] = "simulated"
                write_records(raw_records(raw, path.name, bids_events(path)), xdf)
            if settings.events.log:
                from .event_log import LOG_STREAM, with_log

                source = xdf
                xdf = Path(folder) / "aligned" / path.name
                xdf.parent.mkdir()
                write_records(with_log(source, settings, warnings), xdf)
                settings = changed(settings, {"streams.markers": LOG_STREAM})
        except OSError as error:
            raise InputError(
                f"{path} cannot be converted in {folder}: {error.strerror or error}. Free some space, or "
                "point the environment variable TMPDIR at a larger disk."
            ) from None
        yield Opened(xdf, settings, tuple(warnings))


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(len(MAGIC))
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
