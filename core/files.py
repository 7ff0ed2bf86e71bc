"""Reading text however it was saved, and replacing files without a half-written moment."""

import codecs
import logging
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TextIO

from .errors import InputError

log = logging.getLogger(__name__)

MAX_TEXT_LETTERS = 50_000_000
_PATIENCE_S = 0.3

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, newline: str | None = None) -> str:
    """Return a text file's content, in whichever Unicode encoding it was saved."""
    with open_text(path, newline) as file:
        text = file.read(MAX_TEXT_LETTERS + 1)
    if len(text) > MAX_TEXT_LETTERS:
        raise InputError(
            f"{path} holds over {MAX_TEXT_LETTERS:,} characters, too many for a table. Check the path."
        )
    return text


@contextmanager
def open_text(path: Path, newline: str | None = None) -> Iterator[TextIO]:
    """Open UTF-8, or the Unicode encoding that the file marks. By default lines end in a line feed."""
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in start[:2]:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    try:
        with path.open(encoding=encoding, newline=newline) as file:
            yield file
    except UnicodeDecodeError as error:
        with path.open(encoding=encoding, errors="replace") as file:
            line = next((number for number, text in enumerate(file, 1) if "\ufffd" in text), 1)
        raise InputError(
            f"{path}, line {line}: byte 0x{error.object[error.start]:02X} is not Unicode text, and its code "
            "page cannot be told. Save the file as UTF-8."
        ) from None


@contextmanager
def replacing(path: Path, patience_s: float = _PATIENCE_S) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` when the block succeeds.

    Windows cannot replace a file that another program has open. It is then overwritten where it lies, and if
    that is refused too, as by Excel, the new one is saved beside it.
    """
    scratch = path.with_name(f".{os.getpid()}.{path.name}")
    beside = _stand_in(path)
    try:
        yield scratch
        if _once_free(lambda: os.replace(scratch, path), patience_s) or _once_free(
            lambda: shutil.copyfile(scratch, path), 0
        ):
            remove(beside, 0)
        else:
            if not beside.exists():
                log.warning("%s is open in another program, so the new one is %s.", path, beside.name)
            shutil.copyfile(scratch, beside)
    finally:
        remove(scratch)


def newest(path: Path) -> Path:
    """Return the file that was saved beside one that was held open, or else that one itself."""
    beside = _stand_in(path)
    return beside if beside.is_file() else path


def remove(path: Path, patience_s: float = _PATIENCE_S) -> bool:
    """Delete a file if it is there. Return False if another program holds it open."""
    return _once_free(lambda: path.unlink(missing_ok=True), patience_s)


def remove_outdated(path: Path) -> None:
    """Delete a result that would pass for current, or say that it cannot be."""
    remove(_stand_in(path), 0)
    if not remove(path):
        log.warning("%s is out of date, but another program has it open. Delete it yourself.", path)


def _stand_in(path: Path) -> Path:
    return path.with_name(f"vepscope-newer-{path.name}")


def _once_free(action: Callable[[], object], patience_s: float) -> bool:
    """Try something until the file is let go, as a virus scanner soon does. Say whether it was done."""
    deadline = time.monotonic() + patience_s
    while True:
        try:
            action()
            return True
        except PermissionError:
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.03)


def write_text(path: Path, text: str) -> None:
    """Replace a file with UTF-8 text, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def set_aside(path: Path) -> None:
    """Give a file that is in the way another name, and say so. It may be the user's own."""
    if not path.exists():
        return
    names = (path.with_name(f"{path.stem}.before-{number}{path.suffix}") for number in count(1))
    kept = next(name for name in names if not name.exists())
    if not _once_free(lambda: path.rename(kept), _PATIENCE_S):
        raise InputError(f"{path} is in the way, and cannot be renamed. Close any program that has it open.")
    log.warning("%s was there already, and is kept as %s.", path, kept.name)


def begins_with(path: Path, start: bytes) -> bool:
    """Say whether there is a file that begins so."""
    try:
        with path.open("rb") as file:
            return file.read(len(start)) == start
    except OSError:
        return False


def make_folder(path: Path) -> None:
    """Make a folder that can be written to, and its parents, or say why that is not possible."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {path}: {error.strerror}. Choose another --out.") from None
    probe = path / f".{os.getpid()}.probe"  # permissions alone miss a read-only disk, and Windows' own rules
    try:
        probe.touch()
        remove(probe)
    except OSError as error:
        raise InputError(f"Cannot write to {path}: {error.strerror}. Choose another --out.") from None
