"""One of our commands, run so that it outlives the start window."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from ....core.files import remove
from ....core.system.helper_processes import APART_FROM_CONSOLE

_RECORDING = "Recording into "
_CLOSED = "The recording is closed"
_ERROR = "Error: "


class Job:
    """It prints into a file and has no input, so nothing that happens to this process reaches it.

    If it crashes, its last words are added to `log`.
    """

    def __init__(self, *arguments: object, log: Path | None = None) -> None:
        self._log = log
        self.lines: list[str] = []
        """What it had printed at the last `poll`."""
        self.status: int | None = None
        """Its exit status, once `poll` has seen its end."""
        descriptor, name = tempfile.mkstemp(".txt", "vepscope-")
        self._output = Path(name)
        with open(descriptor, "wb") as output:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "vepscope.cli", *(str(each) for each in arguments if each)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"},
                **APART_FROM_CONSOLE,
            )

    def poll(self) -> None:
        """Take up what it has printed, and whether it has ended."""
        if self.status is not None:
            return
        status = self._process.poll()
        if self._output.is_file():
            self.lines = self._output.read_text(encoding="utf-8", errors="replace").splitlines()
        self.status = status
        if status is not None:
            remove(self._output, 0)
        if self._log and self._last_words and not self._last_words[0].startswith(_ERROR):
            with suppress(OSError), self._log.open("a", encoding="utf-8") as log:
                log.writelines(f"{line}\n" for line in self._last_words)

    def wait(self) -> None:
        """Wait for its end."""
        self._process.wait()
        self.poll()

    def end(self) -> None:
        """Tell it to end. This is not for a session."""
        self._process.terminate()
        self.let_go()

    def let_go(self) -> None:
        """Leave it to run by itself. What it prints may name a participant, so none of it is left behind."""
        remove(self._output, 0)

    @property
    def recording(self) -> bool:
        """Whether it is a session whose recording has begun, and is not closed yet."""
        return self.status is None and self._is_open

    @property
    def left_its_recorder(self) -> bool:
        """Whether it is a session that was killed, so that its recorder may go on alone."""
        return bool(self.status) and self._is_open and not self._last_words

    @property
    def progress(self) -> list[str]:
        """What it has printed before any failure."""
        ends = [at for at, line in enumerate(self.lines) if line.startswith((_ERROR, "Traceback"))]
        return self.lines[: min(ends)] if ends and self.status else self.lines

    @property
    def failure(self) -> str:
        """Why it has failed, or nothing."""
        if not self.status:
            return ""
        last_words = self._last_words
        if last_words and last_words[0].startswith(_ERROR):
            return "\n".join(last_words).removeprefix(_ERROR)
        cause = f" Its last words were: {last_words[-1]}" if last_words else ""
        return f"vepscope stopped unexpectedly.{cause}"

    @property
    def _is_open(self) -> bool:
        news = [line for line in self.lines if line.startswith((_RECORDING, _CLOSED))]
        return bool(news) and news[-1].startswith(_RECORDING)

    @property
    def _last_words(self) -> list[str]:
        return self.lines[len(self.progress) :]
