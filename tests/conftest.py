import gc
import os
import sys
import tempfile
import traceback
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from vepscope.core.lsl import config_text

# Before anything loads liblsl, here or in a child: this computer only, and apart from other test runs.
_LSL = Path(tempfile.gettempdir()) / f"vepscope-tests-{uuid.uuid4().hex}.cfg"
# liblsl recovers a lost stream from any session, so each worker has its own ports too.
_PORT = 17_000 + 40 * (8 * (os.getppid() % 40) + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 8)
_PORTS = f"[ports]\nMulticastPort = {_PORT}\nBasePort = {_PORT + 1}\n"
_LSL.write_text(config_text().replace("[ports]\n", _PORTS) + f"SessionID = {_LSL.stem}\n")
os.environ["LSLAPICFG"] = str(_LSL)
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1, "blas")  # NumPy is loaded already
for _name in ("DISPLAY", "WAYLAND_DISPLAY", "PYTHONDONTWRITEBYTECODE"):  # the last slows every child
    os.environ.pop(_name, None)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

from support.processes import Processes, virtual_screen  # noqa: E402


def pytest_collection_modifyitems(items):
    """Whole sessions go first, or the other workers would end up waiting for the last of them."""
    long = ("test_tutorial.py", "test_main_job.py", "test_start_to_page.py")
    items.sort(key=lambda item: item.path.name not in long)


def pytest_collection_finish():
    """Or a twentieth of the time would go to searching the libraries' objects for garbage."""
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(call):
    """A failed test's variables would keep its LSL streams open, and so fail the later tests too."""
    report = yield
    if call.excinfo:
        traceback.clear_frames(call.excinfo.tb)
        gc.collect()
    return report


def pytest_unconfigure():
    _LSL.unlink()


@pytest.fixture(scope="session")
def data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings are not at ../shared/data")
    return folder


@pytest.fixture(params=["pink", "real ECoG"])
def noise_kind(request):
    """Simulated noise, and noise cut from a real recording, as benchmarks/planted.py names them."""
    if request.param.startswith("real"):
        request.getfixturevalue("data")
    return request.param


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
def display():
    """Wide enough for the monitor at the left, and the presenter in the middle."""
    with virtual_screen("3800x800x24") as name:
        yield name


@pytest.fixture
def undrawn(monkeypatch):
    """Leaves the figures empty, for a test of numbers whose kind of report other tests draw."""
    monkeypatch.setattr(
        "vepscope.offline.report.page.rendered", lambda plots, *_: ((name, b"") for name in plots)
    )
    monkeypatch.setattr("vepscope.offline.summary.one_page._as_pdf", lambda _: b"")


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs a command that uses no LSL in this process, and returns all that it printed."""
    from vepscope.cli.main import main

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["vepscope", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        said = "".join(capsys.readouterr())
        assert status is None or ended.value.code == status, said
        return said

    monkeypatch.chdir(tmp_path)
    return run
