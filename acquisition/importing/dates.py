"""The day on which a recording was made, as far as its file says. The file's own times are never used."""

import gzip
import re
import zlib
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from ...core.streams import StreamHeader
from ..xdf.format import MAGIC

_IN_FILE_HEADER = re.compile(rb"<datetime>\s*(\d{4}-\d\d-\d\d)")
_HEADER_BYTES = 512
_EARLIEST = date(
    1985, 1, 2
)  # EDF's anonymous date is the day before, and those of BIDS and of Unix are earlier
_ANONYMISED_BY_MNE = date(2000, 1, 1)


def recording_dates(recordings: Sequence[Path], amplifiers: Sequence[StreamHeader]) -> list[date]:
    """Return the known days of one participant's runs, in order."""
    texts = [amplifier.recorded_on for amplifier in amplifiers]
    # An XDF file that holds a conversion or a replay was written later than its samples were recorded.
    if not any(each.exact_times or each.total_samples is not None for each in amplifiers):
        texts += map(_written_on, recordings)
    return sorted({day for text in texts if (day := _real_date(text))})


def edf_date(path: Path) -> str:
    """Return the date in the fixed header of an EDF or BDF file, in ISO's form, or nothing."""
    with path.open("rb") as file:
        header = file.read(256)
    parts = re.fullmatch(rb"(\d\d)\D(\d\d)\D(\d\d)", header[168:176])
    if not parts or header[88:168].startswith(b"Startdate X"):
        return ""
    day, month, year = map(int, parts.groups())
    return f"{year + (1900 if year >= 85 else 2000)}-{month:02}-{day:02}"


def _written_on(path: Path) -> str:
    packed = path.name.lower().endswith((".xdfz", ".xdf.gz"))
    try:
        with gzip.open(path) if packed else path.open("rb") as file:
            start = file.read(_HEADER_BYTES)
    except (OSError, EOFError, zlib.error):
        return ""
    found = _IN_FILE_HEADER.search(start.partition(b"</info>")[0])
    return found[1].decode() if found and start.startswith(MAGIC) else ""


def _real_date(text: str) -> date | None:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return None
    return day if day >= _EARLIEST and day != _ANONYMISED_BY_MNE else None
