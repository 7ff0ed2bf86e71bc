"""The real window on a virtual screen."""

import os
from threading import Event

import pytest
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication
from support.processes import start_xvfb
from support.windows import settle

from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import save_settings
from vepscope.online.live.analysis import LiveAnalysis
from vepscope.online.window import theme
from vepscope.online.window.main_window import MainWindow

_KEPT_ALIVE = []


@pytest.fixture(scope="module")
def application():
    if not _KEPT_ALIVE:  # Qt cannot change screens, and this one ends with its last client
        server, name = start_xvfb("1366x768x24", "-terminate")
        server.returncode = 0  # it outlives this process by a moment, so it cannot be waited for
        _KEPT_ALIVE.append(QApplication(["test", "-platform", "xcb", "-display", name]))
        _KEPT_ALIVE[0].setProperty("screen", name)
        theme.apply_theme(_KEPT_ALIVE[0])
    return _KEPT_ALIVE[0]


@pytest.fixture
def opened(application, tmp_path):
    windows = []

    def open_window(path, settings):
        os.replace(path, tmp_path / "recording.xdf")
        save_settings(settings, (session := SessionFolder(tmp_path)).settings)
        live = LiveAnalysis(session, settings, None)
        windows.append(window := MainWindow(live, session, list, Event()))
        window.show()
        window.activateWindow()
        assert QTest.qWaitForWindowActive(window)
        settle(window, live)
        return window, live

    yield open_window
    for window in windows:
        window.close()
        window._live.close()
