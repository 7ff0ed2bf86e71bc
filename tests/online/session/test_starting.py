"""What the start window writes, remembers and concludes, without the window."""

import configparser
import importlib.util
import os
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from vepscope.core.errors import InputError
from vepscope.core.files import make_folder
from vepscope.core.settings.file import PRESETS, load_settings, said_settings
from vepscope.core.settings.stimulus import DisplaySettings
from vepscope.core.settings.tasks import Programme
from vepscope.online.session.starting.flashes import Envelope, follower_of
from vepscope.online.session.starting.rehearsal import rehearsed
from vepscope.online.session.starting.setup import Setup
from vepscope.online.session.starting.ward import Ward
from vepscope.online.session.starting.wording import in_window_words, page_of
from vepscope.stimulus.desktop import participants_screen
from vepscope.stimulus.plan import flash_test

ROOT = Path(__file__).parents[3]
MEASURED = {"display.width_cm": 53.0, "display.distance_cm": 70.0}
WARD = MEASURED | {"streams.amplifier": "Natus", "photodiode.channel": "DC3", "trigger.port": "COM3"}
PATIENT = {
    "participant": "P07",
    "channels.bad": ["G7"],
    "channels.electrodes": "biosemi64",
    "brain.space": "mni",
}


def toml(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def test_the_file_holds_only_what_differs_and_one_task_is_no_list(tmp_path):
    said = MEASURED | {"participant": "P07", "photodiode.corner": "top-left", "stimulus.background": 0.5}
    common = {"version": 3, "participant": "P07", "display": {"distance_cm": 70}}
    # The background is the default of all settings, but not that of these presets.
    one = toml(Setup(tmp_path, said, ("objects",)).write(tmp_path))
    assert one == common | {"stimulus": {"paradigm": "objects", "background": 0.5}}
    two = toml(Setup(tmp_path, said, ("objects", "octants")).write(tmp_path))
    assert two == common | {"session": {"tasks": ["objects", "octants"]}, "stimulus": {"background": 0.5}}


@pytest.mark.parametrize("others", [(), ("words",)])
def test_a_tasks_file_brings_nothing_of_another_participant_or_screen(others, tmp_path):
    file = tmp_path / "old.toml"
    file.write_text(
        'participant = "P01"\nchannels.bad = ["G1"]\nchannels.electrodes = "p01.tsv"\ndisplay.width_cm = 30\n'
        'stimulus.paradigm = "faces"\nstimulus.on_ms = 250\n'
    )
    setup = Setup(tmp_path, MEASURED | {"participant": "P07"}, (str(file), *others))
    task = Programme.of(said_settings(setup.write(tmp_path / "session"))).first
    assert (task.participant, task.channels.bad, task.channels.electrodes) == ("P07", (), "")
    assert (task.display.width_cm, task.stimulus.on_ms) == (53, (250,))
    assert "channels.bad" in setup.planned()[0].overruled

    resumed = Setup(tmp_path).with_config(file)
    assert (resumed.tasks, resumed.said["channels.bad"]) == ((str(file),), ["G1"])


def test_the_ward_keeps_its_equipment_and_nothing_of_a_participant_or_a_simulation(tmp_path):
    ward = Ward(tmp_path / "config")
    setup = Setup(tmp_path / "sessions", WARD | PATIENT, ("faces", "survey/tagging"), lan=True)
    ward.remember(setup, simulated=False)
    assert ward.recall() == replace(setup, said=WARD)
    assert not any(
        word in path.read_text() for path in ward.settings.parent.iterdir() for word in ("P07", "G7")
    )

    ward.remember(rehearsed(replace(setup, tasks=("words",))), simulated=True)
    assert ward.recall() == replace(setup, said=WARD)
    external = {"streams.amplifier": "vepscope-simulated", "photodiode.channel": "PD", "display.width_cm": 40}
    ward.remember(replace(setup, said=WARD | external), simulated=True)
    assert ward.recall().said == WARD | {"display.width_cm": 40}


@pytest.mark.parametrize("kind", ["pulse", "inverted and slow", "unplugged"])
def test_the_channel_that_follows_the_flashes_is_no_brain_and_no_trigger(kind):
    rng = np.random.default_rng(1)
    plan = flash_test()
    flashes_s = 102 + plan.onsets_s()[:-1]
    times = 100 + np.arange(11_000) / 1000
    values = rng.normal(0, 10, (len(times), 64)) + 30 * np.sin(2 * np.pi * 50 * times)[:, None]
    values[:, 0] = values[:, 1] = 0  # a flat channel, and the trigger codes
    for flash_s, trial in zip(flashes_s, plan.trials, strict=True):
        since = times - flash_s - 0.07
        values[:, 1] += plan.codes[trial.label] * ((since > -0.07) & (since < -0.06))
        values[:, 2] += 250 * np.exp(-(((since - 0.1) / 0.02) ** 2))  # a large evoked potential
        if kind == "pulse":
            values[:, 40] += 2000 * ((since > 0) & (since < 0.033))
        elif kind == "inverted and slow":
            values[:, 40] -= 2000 * (since > 0) * np.exp(-np.abs(since) / 0.06)
    envelope = Envelope(1000, 64, 30)
    for part in np.array_split(np.arange(len(times)), 37):
        envelope.add(times[part], values[part])
    assert follower_of(envelope, flashes_s) == (None if kind == "unplugged" else 40)


def test_errors_point_to_fields_and_not_to_options(tmp_path):
    (tmp_path / "file").touch()
    faults = (
        (lambda: make_folder(tmp_path / "file" / "p07"), "“Sessions”", 2),
        (lambda: participants_screen([(0, 0, 9, 9)], DisplaySettings(), beside_monitor=True), "“Screen”", 2),
        (lambda: load_settings(None, ["display.width_cm=0"]), "“Width”", 2),
        (Setup(tmp_path, MEASURED, ("faces",)).require_complete, "“Code”", 1),
        (Setup(tmp_path, {"participant": "P07"}, ("faces",)).require_complete, "“Width”", 2),
    )
    for fault, field, page in faults:
        with pytest.raises(InputError) as raised:
            fault()
        text = in_window_words(str(raised.value))
        assert field in text and page_of(text) == page and " --" not in text and "display." not in text, text


@pytest.mark.parametrize("preset", ["survey", *PRESETS])
def test_init_is_short_and_means_its_preset(preset, command, tmp_path):
    command("init", preset, "short.toml")
    command("init", preset, "all.toml", "--all")
    short, whole = (len((tmp_path / name).read_text().splitlines()) for name in ("short.toml", "all.toml"))
    assert short < 20 and whole > 300
    wanted = Programme.of(said_settings(preset)).tasks
    for name in ("short.toml", "all.toml"):
        assert Programme.of(said_settings(tmp_path / name)).tasks == wanted


@pytest.mark.skipif(sys.platform == "win32", reason="runs a shell script")
def test_each_systems_launcher_starts_the_program_at_a_path_with_spaces(tmp_path):
    spec = importlib.util.spec_from_file_location("dev", ROOT / "dev.py")
    spec.loader.exec_module(dev := importlib.util.module_from_spec(spec))
    program = tmp_path / "my $5 folder" / "vepscope-start"
    program.parent.mkdir()
    for path in (program, program.with_suffix(".exe")):
        path.write_text("#!/bin/sh\necho opened\n")
        path.chmod(0o755)
    bundle = dev.leave_launcher(tmp_path, program, "darwin")
    assert subprocess.check_output([bundle / "Contents" / "MacOS" / "start"], text=True) == "opened\n"
    assert "opened" in dev.leave_launcher(tmp_path, program, "win32").read_text()
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(launcher := dev.leave_launcher(tmp_path, program, "linux"))
    assert entry["Desktop Entry"]["Exec"] == rf'"{tmp_path}/my \\$5 folder/vepscope-start" %f'
    assert os.access(launcher, os.X_OK)
