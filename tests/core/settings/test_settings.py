import configparser
import re
import tomllib
from pathlib import Path

import pytest

from vepscope.core.errors import InputError
from vepscope.core.lsl import config_text, own_config
from vepscope.core.settings.file import PRESETS, fields, load_settings, save_settings
from vepscope.core.settings.template import settings_reference, settings_template


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("line.hertz=50", "Did you mean 'line.hz'"),
        ("reference.kind=mastoid", "'recorded', 'average', 'csd', 'bipolar' or 'laplacian'"),
        ("onset.resamples=12", "onset.resamples cannot be 12"),
        ("epoch.end_ms=nan", "finite"),
        ("line.hz", "key=value"),
        ("participant=Jane Smith", "never a name"),
        ("version=4", "Upgrade"),
        ("phase.low_hz=40", "low_hz must be below high_hz"),
    ],
)
def test_a_bad_setting_names_its_cause(override, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_settings(None, [override])


def test_values_are_toml_or_bare_text():
    settings = load_settings(
        None, ["channels.bad=G1, G2", "photodiode.channel=1e3", "line.hz=[50]", "events.include=1"]
    )
    assert (settings.channels.bad, settings.photodiode.channel) == (("G1", "G2"), "1e3")
    assert (settings.line.hz, settings.events.include) == ((50,), ("1",))


@pytest.mark.parametrize("paradigm", PRESETS)
def test_init_and_saving_keep_a_presets_meaning(paradigm, tmp_path):
    preset, path = load_settings(paradigm), tmp_path / "own.toml"
    for text in (template := settings_template(paradigm), re.sub(r"(?m)^# (\w+ = )", r"\1", template)):
        path.write_text(text, encoding="utf-8")
        assert load_settings(path) == preset
    save_settings(preset, path)
    assert load_settings(path) == preset


def test_a_moved_session_finds_its_own_files(tmp_path):
    (tmp_path / "a").mkdir()
    save_settings(
        load_settings(None, [f"channels.electrodes={tmp_path / 'a' / 'e.tsv'}"]), tmp_path / "a" / "s.toml"
    )
    (tmp_path / "a").rename(tmp_path / "b")
    assert load_settings(tmp_path / "b" / "s.toml").channels.electrodes == str(tmp_path / "b" / "e.tsv")


def test_settings_stored_in_format_1_keep_every_value():
    stored = Path(__file__).with_name("stored-settings-1.toml")
    loaded = load_settings(stored).model_dump(mode="json") | {"version": 1}
    for section, values in tomllib.loads(stored.read_text(encoding="utf-8")).items():
        assert (
            values.items() <= loaded[section].items()
            if isinstance(values, dict)
            else values == loaded[section]
        )


def test_version_1_means_regevs_rejection_and_the_stepping_patient_also_once_saved_again(tmp_path):
    stored = Path(__file__).with_name("stored-settings-1.toml")
    save_settings(load_settings(stored), tmp_path / "again.toml")
    for settings in (
        load_settings(stored),
        load_settings(tmp_path / "again.toml"),
        load_settings(None, ["version=1"]),
    ):
        assert (settings.version, settings.artifacts.scope, settings.simulation.kind) == (3, "trial", "step")
    assert load_settings(stored, ["artifacts.scope=channel"]).artifacts.scope == "channel"
    assert (load_settings().artifacts.scope, load_settings().simulation.kind) == ("channel", "realistic")


def test_the_manual_lists_todays_settings():
    manual = (Path(__file__).parents[3] / "docs" / "settings.md").read_text(encoding="utf-8")
    assert manual.endswith(settings_reference()), "run: python docs/remake.py settings"
    assert all(field.description for _, field in fields())


def parsed(text):
    parser = configparser.ConfigParser()
    parser.read_string(text)
    return {section: dict(parser[section]) for section in parser.sections()}


def test_by_default_lsl_stays_on_this_computer(data):
    loopback = parsed((data.parent / "lsl-loopback.cfg").read_text())
    assert parsed(config_text()) == loopback | {"tuning": {"unicastmaxrtt": "1", "multicastmaxrtt": "1"}}


def test_lan_and_peers_widen_only_what_was_asked():
    assert parsed(config_text(lan=True))["multicast"] == {"resolvescope": "link"}
    with_peer = parsed(config_text(["stimulus-pc"]))
    assert with_peer["lab"]["knownpeers"] == "{127.0.0.1, stimulus-pc}"
    assert with_peer["multicast"]["resolvescope"] == "machine"


def test_what_would_make_liblsl_broadcast_is_refused(monkeypatch, tmp_path):
    with pytest.raises(InputError, match="host name"):
        config_text(["a}\n[multicast]"])
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "missing.cfg"))
    with pytest.raises(InputError, match="broadcast"):
        own_config()


@pytest.mark.parametrize(
    "code", ["P07", "sub-01", "EC_183", "YAB", "sub-som682", "NS_127_02", "R1001P", "bp"]
)
def test_participant_codes_are_taken(code):
    assert load_settings(None, [f"participant={code}"]).participant == code


@pytest.mark.parametrize(
    "name", ["Anna", "ANNA", "anna_smith", "Smith_1970", "Jo Li", "../1", "P07/x", "sub-"]
)
def test_names_are_no_codes(name):
    with pytest.raises(InputError, match="never a name"):
        load_settings(None, [f"participant={name}"])


@pytest.mark.parametrize("typed", [r'"tables\new\ü.tsv"', r'"tables\\new\\ü.tsv"', r"'tables\new\ü.tsv'"])
def test_backslashes_in_a_path_mean_folders(typed, tmp_path):
    text = '[stimulus]\ninstructions = "two\\nlines"\npictures = "faces\\" # mine\n'
    text += f"[channels]\nelectrodes = {typed}\n"
    (path := tmp_path / "s.toml").write_text(text, encoding="utf-8")
    settings = load_settings(path)
    assert settings.channels.electrodes == str(tmp_path / "tables" / "new" / "ü.tsv")
    assert (
        settings.stimulus.pictures == str(tmp_path / "faces")
        and settings.stimulus.instructions == "two\nlines"
    )
