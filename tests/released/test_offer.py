"""Whatever a release offered is still offered. offered.toml lists it, and only ever grows."""

import tomllib
from pathlib import Path

import pytest
from support import offer

from vepscope import offline

RELEASED = tomllib.loads(Path(__file__).with_name("offered.toml").read_text(encoding="utf-8"))


def taken_away(released, today):
    gone = [name for name in released if name not in today]
    for name, entries in released.items():
        gone += [f"{name}: {entry}" for entry in entries if entry not in today.get(name, entries)]
    return gone


def assert_still_written(released, today):
    assert taken_away(released, today) == []
    # A script may take a column by its place, so new ones go to the end.
    for name, columns in released.items():
        assert not name.endswith(".tsv") or today[name][: len(columns)] == columns


@pytest.mark.parametrize("kind", ["commands", "settings", "api"])
def test_nothing_released_is_taken_away(kind):
    assert RELEASED[kind]
    assert taken_away(RELEASED[kind], getattr(offer, kind)()) == []


@pytest.mark.parametrize("paradigm", ["words", "octants", "dartboard"])
def test_every_released_file_and_column_is_still_written(paradigm, command, tmp_path):
    assert_still_written(RELEASED["results"][paradigm], offer.results(command, tmp_path, paradigm))


def test_the_presenters_log_and_the_rarer_tables_keep_their_columns():
    assert_still_written(RELEASED["tables"], offer.tables())


def test_the_apis_error_is_still_an_exception():
    assert issubclass(offline.InputError, Exception)
