"""Child processes that a test starts, and ends by their ids."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest


def wait_for(condition, limit_s=90):
    """Return the condition's first true value."""
    deadline = time.monotonic() + limit_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {limit_s} s: {condition}"
        time.sleep(0.03)
    return value


class Started(psutil.Popen):
    @property
    def said(self):
        return self.log.read_text(errors="replace")

    def finished(self, status=0):
        assert self.wait(200) == status, self.said
        assert "Traceback" not in self.said, self.said
        return self.said

    def interrupt(self):
        if sys.platform == "win32":
            pytest.skip("Ctrl-C needs a console on Windows, which the tests' children lack")
        self.send_signal(signal.SIGINT)

    def wait_until(self, condition):
        def met():
            alive, value = self.poll() is None, condition()
            assert value or alive, self.said
            return value

        return wait_for(met)


class Processes:
    def __init__(self, folder):
        self._folder, self._started, self._children = folder, [], []

    def vepscope(self, *arguments, **options):
        return self.python("-m", "vepscope.cli", *arguments, **options)

    def python(self, *arguments, display=None, environment=()):
        log = self._folder / f"process-{len(self._started)}.log"
        variables = os.environ | {"PYTHONUNBUFFERED": "1", "HOME": str(self._folder)} | dict(environment)
        variables |= {"DISPLAY": display} if display else {}
        variables["MPLCONFIGDIR"] = _matplotlib_cache()
        with log.open("wb") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            started = Started(
                [sys.executable, *map(str, arguments)], cwd=self._folder, env=variables, **streams
            )
        started.log = log
        self._started.append(started)
        return started

    def children_of(self, started):
        """Remembered, so that they are ended even if their parent is killed."""
        self._children += (found := started.children(recursive=True))
        return found

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for started in self._started:
            if started.poll() is None:
                self.children_of(started)
        for process in (*self._started, *self._children):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        for started in self._started:
            started.communicate()
            print(started.args[1:], started.said[-3000:], sep="\n")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def start_xvfb(size, *options):
    if not shutil.which("Xvfb"):
        pytest.skip("windows are tested under Xvfb")
    arguments = ["Xvfb", "-displayfd", "1", "-screen", "0", size, "-nolisten", "tcp", *options]
    server = subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    with server.stdout:
        return server, f":{int(server.stdout.readline())}"


@contextmanager
def virtual_screen(size):
    server, name = start_xvfb(size, "-noreset")
    try:
        yield name
    finally:
        server.terminate()
        server.wait()


def xdotool(display, *arguments):
    if not shutil.which("xdotool"):
        pytest.skip("windows are driven by xdotool")
    variables = os.environ | {"DISPLAY": display}
    return subprocess.run(
        ["xdotool", *map(str, arguments)], env=variables, capture_output=True, text=True
    ).stdout


def _matplotlib_cache():
    """Shared, so that no child lists the fonts afresh."""
    import matplotlib

    return matplotlib.get_cachedir()


def needs(package):
    """Skip without a package that only a child process is to load."""
    if not importlib.util.find_spec(package):
        pytest.skip(f"needs {package}")


def under_wine():
    return sys.platform == "win32" and "WINEPREFIX" in os.environ
