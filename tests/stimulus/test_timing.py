"""`Timing` in a user's own PsychoPy window."""

import re
import subprocess
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest
import pyxdf
from support.processes import needs, virtual_screen
from support.recordings import ERP_ONLY, configured, trials_of

from vepscope.core.markers.presented import read_presented
from vepscope.offline.analysis import analyse

TESTS = Path(__file__).parents[1]


def test_the_manuals_drifting_bar_is_timed_by_its_light_with_markers_or_with_its_log(processes, tmp_path):
    needs("psychopy")
    manual = (TESTS.parent / "docs/stimuli.md").read_text(encoding="utf-8")
    (tmp_path / "bar.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    (tmp_path / "p07.toml").write_text("[display]\nwidth_cm = 15\n")
    with virtual_screen("400x300x24") as display:
        recorder = processes.vepscope("record", "--out", "s")
        processes.python(TESTS / "support/screen_photodiode.py", "bar.py", display=display).finished()
        (tmp_path / "s" / "STOP").touch()
        recorder.finished()
    logged = read_presented(tmp_path / "p07/presented.tsv")
    labels = [each.label for each in logged]
    assert sorted(labels) == ["bar/left"] * 15 + ["bar/right"] * 15
    assert {(each.label == labels[0], each.code) for each in logged} == {(True, 1), (False, 2)}

    quick = "line.hz=0", "artifacts.enabled=false", "epoch.start_ms=-80", "epoch.end_ms=300", *ERP_ONLY
    live = trials_of(tmp_path / "s/recording.xdf", configured(*quick))
    assert [(each.condition, each.timing) for each in live.events] == [
        (each, "photodiode") for each in labels
    ]
    assert abs(np.median(live.lags_ms)) < 4  # a marker on the wrong frame would be a flip off

    (stream,) = pyxdf.load_xdf(tmp_path / "s/recording.xdf", [{"name": "screen"}])[0]
    samples = np.pad(stream["time_series"], ((0, -len(stream["time_series"]) % 500), (0, 0)), "edge")
    signals = [
        edfio.EdfSignal(each, 500, label=name) for name, each in zip(("DC1", "G1"), samples.T, strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "export.edf")
    log = f"events.log={tmp_path / 'p07/presented.tsv'}"
    exported = analyse([tmp_path / "export.edf"], configured(*quick, log, "onset.enabled=false"))
    positions = {round(each.position): each.condition for each in exported.events if each.status == "kept"}
    assert len(positions) >= 25
    for position, condition in positions.items():
        nearest = min(live.events, key=lambda each: abs(each.position - position))
        assert (nearest.condition, nearest.position) == (condition, pytest.approx(position, abs=2))


def test_the_patch_and_the_codes_in_other_windows(processes, tmp_path):
    """The script asserts on its own back buffer, and on what its trigger box receives."""
    needs("psychopy")
    needs("termios")
    with virtual_screen("400x300x24") as display:
        said = processes.python(TESTS / "support/own_windows.py", display=display).finished()
    assert said.count("The patch was not darkened in time") == 1


def test_importing_the_package_loads_nothing_heavy():
    script = "import sys, vepscope.stimulus; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "psychopy", "pylsl", "pydantic"} & set(loaded)
