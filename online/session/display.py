"""Whether this computer can open a window."""

import subprocess
import sys

from ...core.system.awake import has_display


def qt_problem() -> str:
    """Return why no window can be opened, or nothing. Qt would abort, so another process tries."""
    if not has_display():
        return "there is no display"
    probe = subprocess.run(
        [sys.executable, "-c", "from PyQt6.QtWidgets import QApplication; QApplication([])"],
        capture_output=True,
        text=True,
    )
    if not probe.returncode:
        return ""
    lines = probe.stderr.strip().splitlines() or ["Qt does not start"]
    # Qt names the cause first, and Python last.
    return lines[-1] if lines[0].startswith("Traceback") else lines[0]
