"""Files that another program has open, which Windows lets nobody replace or delete.

On Windows they are really held. Elsewhere the system's calls are made to refuse in the same way.
"""

import os
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from threading import Event, Thread

import pytest
from support.numbered import NumberedAmplifier, recorded_count
from support.processes import wait_for
from support.recordings import ERP_ONLY, amplifier, as_options, configured, noise, records, written

from vepscope.acquisition.lsl.discovery import Discovery
from vepscope.acquisition.lsl.recorder import Recorder
from vepscope.core.control import Control, Status
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import load_settings, save_settings
from vepscope.core.text.notes import Note, add_note, read_notes
from vepscope.core.text.result_tables import read_table


class Holder:
    def __init__(self, monkeypatch):
        self._files, self._held, self._locked = ExitStack(), set(), set()
        self._refuse(monkeypatch, shutil, "copyfile", self._locked)
        for name in ("replace", "unlink") if sys.platform != "win32" else ():
            self._refuse(monkeypatch, os, name, self._held)

    def hold(self, *paths, as_excel=False):
        """Excel also refuses to let the file be written."""
        for path in paths:
            self._files.enter_context(path.open("rb"))
        self._held.update(paths)
        self._locked.update(paths if as_excel else ())

    def let_go(self):
        self._files.close()
        self._held.clear()
        self._locked.clear()

    @staticmethod
    def _refuse(monkeypatch, module, name, held):
        original = getattr(module, name)

        def refusing(*paths, **options):
            if any(Path(path).absolute() in held for path in paths):
                raise PermissionError(13, "The file is being used by another process")
            return original(*paths, **options)

        monkeypatch.setattr(module, name, refusing)


@pytest.fixture
def holder(monkeypatch):
    yield (made := Holder(monkeypatch))
    made.let_go()


@pytest.mark.parametrize("as_excel", [False, True])
def test_a_held_request_is_obeyed_once_and_a_held_status_stays_fresh(holder, tmp_path, as_excel):
    supervisor, monitor = Control(SessionFolder(tmp_path)), Control(SessionFolder(tmp_path))
    supervisor.open()
    supervisor.publish(Status("idle"))
    monitor.request("pause")
    holder.hold(*(tmp_path / ".control").iterdir(), as_excel=as_excel)
    assert supervisor.take_requests() == ["pause"]
    monitor.request("resume")
    assert supervisor.take_requests() == ["resume"] and supervisor.take_requests() == []
    supervisor.publish(Status("running"))
    assert monitor.status().presenter == "running"
    supervisor.close()
    supervisor.open()
    assert supervisor.take_requests() == []


def test_notes_and_changes_outlast_a_file_that_is_open_in_excel(holder, tmp_path):
    session, notes = SessionFolder(tmp_path), [Note(n, 1, "12:00:00", f"note {n}") for n in range(4)]
    add_note(session.notes, notes[0])
    save_settings(configured(), session.settings)
    holder.hold(session.notes, session.settings, as_excel=True)
    for note in notes[1:3]:
        add_note(session.notes, note)
    save_settings(configured("channels.bad=G1"), session.settings)
    assert read_notes(session.notes) == notes[:3] and load_settings(session.settings).channels.bad == ("G1",)
    holder.let_go()
    add_note(session.notes, notes[3])
    assert len(read_table(session.notes)) == 4 and not list(tmp_path.glob("*-notes.tsv"))


def test_an_analysis_is_saved_although_its_earlier_results_are_open(holder, command, tmp_path):
    path = written(tmp_path, records(amplifier(2, 250), noise(9, 250, 2), [1, 2, 3, 4, 5]))
    command("analyze", path, "--out", "r")
    holder.hold(*(each for each in (tmp_path / "r").rglob("*") if each.is_file()))
    holder.hold(tmp_path / "r" / "events.tsv", as_excel=True)
    said = command("analyze", path, "--out", "r", *as_options("events.exclude=flash", *ERP_ONLY))
    assert "events.tsv is open in another program" in said and "itc-ave.fif is out of date" in said
    assert {row["status"] for row in read_table(tmp_path / "r" / "vepscope-newer-events.tsv")} == {"excluded"}
    assert "no trial was kept" in (tmp_path / "r" / "report.html").read_text(encoding="utf-8")


def test_a_held_request_for_the_next_run_begins_one_file(holder, tmp_path):
    session, stop = SessionFolder(tmp_path), Event()
    with NumberedAmplifier():
        (thread := Thread(target=Recorder(Discovery(), session, configured()).record, args=(stop,))).start()
        try:
            wait_for(lambda: recorded_count(tmp_path / "recording.xdf"))
            holder._held.add(session.next_run_request)
            with session.next_run_request.open("wb"):
                wait_for(
                    lambda: (
                        recorded_count(tmp_path / "recording-2.xdf") > 500 or len(session.recordings()) > 2
                    )
                )
        finally:
            stop.set()
            thread.join()
    assert len(session.recordings()) == 2
