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
    return (probe.stderr.strip().splitlines() or ["Qt does not start"])[0] if probe.returncode else ""
