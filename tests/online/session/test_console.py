"""A console that is blocked, as by a click on Windows, or that is gone; and the computer's sleep."""

import os
import runpy
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Event
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from support.numbered import RATE_HZ, NumberedAmplifier, recorded_count
from support.processes import wait_for
from support.recordings import configured, peer_streams

from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import save_settings
from vepscope.online.session.display import qt_problem
from vepscope.online.session.recorder_process import record_apart

BLOCKED_S = float(os.environ.get("VEPSCOPE_BLOCKED_S", 7))
posix = pytest.mark.skipif(sys.platform == "win32", reason="pseudo-terminals are POSIX")


def whole(recording):
    return (np.diff(peer_streams(recording)["numbered"]["time_series"][:, 0]) == 1).all()


def fill(output):
    os.set_blocking(output, False)
    for size in (1024, 1):
        with suppress(BlockingIOError):
            while True:
                os.write(output, b"." * size)
    os.set_blocking(output, True)


@posix
@pytest.mark.parametrize(
    ("arguments", "console", "fault"),
    [
        (["record"], "pipe", "blocked"),
        (["record"], "terminal", "gone"),
        (["monitor", "--headless"], "terminal", "blocked"),
    ],
)
def test_the_recording_goes_on_and_keeps_up(arguments, console, fault, tmp_path):
    reading, output = os.pipe() if console == "pipe" else os.openpty()
    session = SessionFolder(tmp_path / "s")
    recording = session.path / "recording.xdf"
    with NumberedAmplifier() as amplifier:
        command = [sys.executable, "-m", "vepscope.cli", *arguments, "--out", session.path]
        process = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        try:
            wait_for(lambda: recorded_count(recording))
            if fault == "gone":
                os.close(reading)
                process.send_signal(signal.SIGHUP)
            else:
                fill(output)
            wanted = recorded_count(recording) + BLOCKED_S * RATE_HZ
            wait_for(lambda: recorded_count(recording) > wanted, BLOCKED_S + 60)
            sent = amplifier.sent
            session.request_stop()
            assert process.wait(60) == 0
        finally:
            with suppress(psutil.NoSuchProcess):
                for each in (*process.children(), process):
                    each.kill()
    for descriptor in (output, reading)[: 1 if fault == "gone" else 2]:
        os.close(descriptor)
    assert (
        whole(recording) and peer_streams(recording)["numbered"]["time_series"][-1, 0] >= sent - RATE_HZ / 10
    )


def test_a_recorder_that_stands_apart_keeps_the_computer_awake(tmp_path, monkeypatch):
    """As `record` runs it on Windows. Elsewhere there is no desktop here to ask, so wakepy pretends."""
    if sys.platform != "win32":
        monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "1")
    save_settings(configured(), (session := SessionFolder(tmp_path)).settings)
    with NumberedAmplifier():
        record_apart(session, False, 2, Event(), pytest.fail)
    assert whole(tmp_path / "recording.xdf") and "The computer is kept awake" in session.log.read_text()


def test_a_recorder_that_stands_apart_still_warns_of_a_silent_amplifier(tmp_path):
    save_settings(configured(), (session := SessionFolder(tmp_path)).settings)
    stop, warnings = Event(), []
    with ThreadPoolExecutor(1) as pool:
        try:
            with NumberedAmplifier():
                pool.submit(record_apart, session, False, None, stop, warnings.append)
                wait_for(lambda: recorded_count(tmp_path / "recording.xdf"))
            wait_for(lambda: warnings)
        finally:
            stop.set()
    assert "'numbered' has stopped sending" in warnings[0]


@pytest.mark.parametrize(
    ("platform", "version", "able"),
    [
        ("win32", (3, 11), True),
        ("win32", (3, 12), False),
        ("darwin", (3, 12), True),
        ("linux", (3, 13), False),
    ],
)
def test_the_installer_knows_which_python_can_show_stimuli(
    platform, version, able, monkeypatch, pytestconfig
):
    can_show = runpy.run_path(str(pytestconfig.rootpath / "dev.py"))["can_show_stimuli"]
    monkeypatch.setitem(can_show.__globals__, "sys", SimpleNamespace(platform=platform, version_info=version))
    assert can_show() == able


def test_a_missing_qt_is_named_and_not_its_traceback(tmp_path, monkeypatch):
    (tmp_path / "PyQt6.py").write_text("raise ImportError('libEGL is missing')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("DISPLAY", ":0")
    assert qt_problem() == "ImportError: libEGL is missing"
