"""The report that joins a session's tasks, and the one page, against planted responses."""

import re
import shutil
from dataclasses import replace
from datetime import UTC, date, datetime
from itertools import combinations

import edfio
import mne
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from support.recordings import (
    ERP_ONLY,
    add_at,
    amplifier,
    configured,
    noise,
    records,
    simulated,
    step,
    written,
)

from vepscope.cli.analyze import analyse_tasks
from vepscope.core.channels.groups import Group
from vepscope.core.session_folder import SessionFolder
from vepscope.core.settings.file import save_settings
from vepscope.core.text.notes import Note, add_note
from vepscope.core.text.result_tables import read_table
from vepscope.core.visual_field import Sector
from vepscope.offline import InputError, analyze
from vepscope.offline.summary.contacts import most_telling
from vepscope.offline.summary.digest import Field, Rise, read_digest
from vepscope.offline.summary.one_page import compose, write_one_page
from vepscope.offline.summary.overview import Overview
from vepscope.online.results.receptive_field import FieldResponse

NAMES = ["G1", "G2", "G3", "G4", "G5", "G6"]
QUICK = (*ERP_ONLY, "participant=P07", "analysis.methods=[]", "line.hz=0", "epoch.end_ms=300")
NEVER = 9.0


def record(folder, onsets_s, *overrides, day="2019-03-04"):
    """Faces and houses. Each has a step at its own times, one for each contact."""
    folder.path.mkdir(parents=True, exist_ok=True)
    times_s = 1 + 0.8 * np.arange(80)
    labels = np.random.default_rng(0).permutation(["face", "house"] * 40)
    values = noise(66, 250, len(NAMES))
    for label, own_s in onsets_s.items():
        add_at(values, 250, times_s[labels == label], step(np.array(own_s)))
    made = records(amplifier(NAMES, 250, "ECoG"), values, list(zip(times_s, labels.tolist(), strict=True)))
    path = written(folder.path, made)
    content = re.sub(rb"(?<=<datetime>).{10}", day.encode(), path.read_bytes(), count=1)
    folder.next_recording().write_bytes(content)
    path.unlink()
    save_settings(configured(*QUICK, *overrides), folder.settings)


def pictures(folder, *overrides):
    """G1 responds to both at 80 ms, and G2 only to faces at 140 ms."""
    record(folder, {"face": [0.08, 0.14, *[NEVER] * 4], "house": [0.08, *[NEVER] * 5]}, *overrides)


def words(folder, *overrides):
    """G5 responds to both at 200 ms."""
    record(folder, dict.fromkeys(("face", "house"), (*[NEVER] * 4, 0.2, NEVER)), *overrides)


def contacts_of(folder):
    return {row["channel"]: row for row in read_table(folder / "contacts.tsv")}


def texts_of(overview):
    return " ".join(text.get_text() for text in compose(overview).figure.texts)


def overview_of(folder, *tasks):
    return Overview({task: read_digest(folder / task) for task in tasks})


def test_tasks_are_joined_and_one_that_fails_costs_the_others_nothing(command, undrawn, tmp_path):
    root = SessionFolder(tmp_path / "s")
    pictures(root.folder_for("pictures"), 'channels.bad=["G6"]')
    words(root.folder_for("words"), 'channels.bad=["G2", "G6"]')
    words(root.folder_for("pairs"), "reference.kind=bipolar")
    words(root.folder_for("broken"))
    root.folder_for("broken").recordings()[0].write_bytes(bytes(500))
    root.list_tasks(["broken", "pictures", "words", "pairs", "unrun"])
    add_note(root.notes, Note(3, 1, "10:00:00", "<b>dozed</b>", "words"))

    said = command("analyze", root.path, status=2)
    assert "broken has no results" in said and "unrun has no results. It was never run" in said
    rows = contacts_of(root.joint_results)
    responding = {name: row["responds_in"] for name, row in rows.items() if row["responds"] == "yes"}
    assert responding == {
        "G1": "pictures",
        "G2": "pictures",
        "G5": "words",
        "G4-G5": "pairs",
        "G5-G6": "pairs",
    }
    assert {name for name, row in rows.items() if row["kind"] == "contact"} == set(NAMES)
    for name, planted_ms in (("G1", 80), ("G2", 140), ("G5", 200)):
        assert float(rows[name]["rise_ms"]) == pytest.approx(planted_ms, abs=6)
    assert {name: row["prefers"] for name, row in rows.items() if row["prefers"] != "n/a"} == {
        "G2": "pictures: face to house"
    }
    assert (rows["G2"]["bad_in"], rows["G2"]["tested_in"]) == ("words", "pictures")
    assert (rows["G6"]["responds"], rows["G4"]["responds"]) == ("n/a", "no")

    page = (root.joint_results / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<td><a href="(\w+)/report.html"', page) == ["pictures", "words", "pairs"]
    assert "<td>words</td><td>1</td><td>3.0</td><td>&lt;b&gt;dozed" in page and "P07" in page
    assert "It was never run" in page and "It could not be analysed" in page
    own = {
        task: (root.joint_results / task / "report.html").read_text("utf-8") for task in ("words", "pairs")
    }
    assert "dozed" in own["words"] and "dozed" not in own["pairs"]

    text = texts_of(overview_of(root.joint_results, "pictures", "words", "pairs"))
    for expected in (
        "P07 · Recorded on 2019-03-04",
        "2 of 5 within 300 ms",
        "prefers face to house",
        "bad in [2]",
    ):
        assert expected in text
    assert (
        "timed by the marker" in text and "Marked bad and not tested: G6" in text and "SIMULATED" not in text
    )


def test_a_first_task_in_the_root_keeps_its_results_and_each_task_can_be_renewed(command, undrawn, tmp_path):
    root = SessionFolder(tmp_path / "s")
    results = root.joint_results
    pictures(root)
    command("analyze", root.path)
    assert (results / "summary.pdf").exists() and not (results / "contacts.tsv").exists()
    (results / "mine.txt").write_text("kept")
    words(root.folder_for("words"))
    root.list_tasks(["pictures", "words"])

    command("analyze", root.path / "tasks" / "words")
    joint = {"contacts.tsv", "report.html", "session.json", "summary.pdf"}
    assert {path.name for path in results.iterdir()} == {*joint, "pictures", "words", "mine.txt"}
    assert [contacts_of(results)[name]["responds_in"] for name in ("G1", "G5")] == ["pictures", "words"]
    command("analyze", root.path / "tasks" / "words", "--set", 'channels.bad=["G5"]')
    assert contacts_of(results)["G5"]["bad_in"] == "words"

    shutil.copy(root.recordings()[0], root.next_recording())
    assert analyse_tasks(root, done=["pictures", "words"]) == {}
    assert contacts_of(results)["G5"]["bad_in"] == "words"  # so it was not analysed again
    assert "not of all its runs" in (results / "report.html").read_text(encoding="utf-8")
    root.recordings()[1].unlink()

    command("analyze", root.path, "--out", "other", "--set", 'channels.bad=["G1"]')
    assert contacts_of(tmp_path / "other")["G1"]["bad_in"] == "pictures, words"
    assert "no setting" in command("analyze", root.path, "--set", "lime.hz=50", status=2)
    assert "--set" in command("analyze", root.path, "--config", "words", status=2)
    assert "not vepscope results" in command("analyze", root.path, "--out", root.path / "tasks", status=2)
    assert (results / "contacts.tsv").exists()

    for name in ("inspect", "export", "group"):
        assert "holds several tasks" in command(name, root.path, status=2)
    assert "face" in command("inspect", root.path / "tasks" / "words")
    assert "task-visual" in command("export", root.path / "tasks" / "words")
    command("group", root.path / "tasks" / "words", "--out", "study")
    assert (tmp_path / "study" / "participants" / "s" / "summary.json").is_file()
    with pytest.raises(InputError, match="holds several tasks"):
        analyze(root.path)


@pytest.mark.parametrize(
    ("kind", "day", "expected"),
    [
        ("raw", date(2011, 5, 6), "Recorded on 2011-05-06"),
        ("raw", None, "date of the recording is not known"),
        ("edf", date(1999, 12, 30), "Recorded on 1999-12-30"),
        ("edf", None, "date of the recording is not known"),
    ],
)
def test_the_date_is_that_of_the_recording_and_never_of_its_conversion(
    kind, day, expected, undrawn, tmp_path
):
    values = noise(8, 250, 1)[:, 0].astype(float)
    if kind == "raw":
        source = mne.io.RawArray(values[None] * 1e-6, mne.create_info(["Oz"], 250, "eeg"), verbose="error")
        source.set_annotations(mne.Annotations([2, 4], 0, "flash"))
        source.set_meas_date(day and datetime(day.year, day.month, day.day, tzinfo=UTC))
    else:
        signals = [edfio.EdfSignal(values, 250, label="Oz", physical_dimension="uV")]
        notes = [edfio.EdfAnnotation(time_s, None, "flash") for time_s in (2, 4)]
        edf = edfio.Edf(signals, recording=edfio.Recording(startdate=day), annotations=notes)
        edf.write(source := tmp_path / "run.edf")
    analyze(source, settings={"gamma.enabled": False, "phase.enabled": False}).save(tmp_path / "out")
    assert expected in overview_of(tmp_path, "out").recorded


def test_a_field_is_as_wide_as_the_places_that_drive_it():
    places = tuple(Sector(f"q{at}", 0, 4, 90 * at, 90 * at + 90) for at in range(4))
    times_ms = np.arange(0.0, 400, 4)
    drive = np.array([[1, 1], [0, 1], [0, 0], [0, 0]])
    field = FieldResponse(places, times_ms, drive[..., None] * np.sin(times_ms / 30), drive, False)
    assert field.sizes_deg == pytest.approx([4, 4 * np.sqrt(2)])  # a quarter and a half of a disc 8° wide


def assert_late_rises_and_lapses_are_not_hidden(digest):
    """The task that is timed by its markers has the shorter interval, and G1 has no preference."""
    late = [replace(each, rises=[Rise("erp", 105, 104.9, 105.1)]) for each in digest.verdicts]
    lit = replace(digest, timing=["photodiode"], n_lapsed=31, warnings=["Dull. " * 40] * 30)
    overview = Overview({"marked": replace(digest, verdicts=late), "lit": lit})
    assert {each.rise[0] for each in overview.contacts if each.rise} == {"lit"}
    first = replace(digest.verdicts[0], log_evidence=0)
    preferring = [replace(digest.verdicts[1], rises=[])] * 5
    assert most_telling(Overview({"one": replace(digest, verdicts=[first, *preferring])}).contacts)[0] == 0
    said = texts_of(overview)
    assert "The rises of marked would come late" in said and "31 of 80 in lit" in said


def test_the_page_stays_one_and_says_what_it_left_off(monkeypatch, tmp_path):
    folder = SessionFolder(tmp_path / "s")
    pictures(folder)
    monkeypatch.setattr("vepscope.offline.report.page.rendered", lambda plots, *_: ((n, b"") for n in plots))
    analyze(folder.path).save(folder.results)
    assert (folder.results / "summary.pdf").read_bytes().startswith(b"%PDF")
    small = read_digest(folder.results)
    assert_late_rises_and_lapses_are_not_hidden(small)

    names = [f"$\\frac{{x}}$ 電極 of the longest lead {number}" for number in range(256)]
    channels = tuple(replace(small.layout.channels[0], name=name, contact=name) for name in names)
    verdicts = replace(
        small.verdicts[1],
        preferences=["a very long category " * 9],
        rates_hz=[1.2, 6],
        field=Field(2, -3, 4),
        rises=[Rise("broadband", 100, 90, 110)],
        cautions=["shared", "faded", "eyes"],
    )
    large = replace(
        small,
        participant="W" * 200,
        simulated=True,
        outcome="Many words. " * 40,
        timing=["marker", "photodiode", "trigger"],
        statuses={"kept": 60, "discarded": 7, "blink": 3},
        findings=[("Components", "A long finding. " * 20)] * 4,
        warnings=[f"Warning {number}. " * 20 for number in range(9)],
        layout=replace(small.layout, channels=channels, groups=(Group("G", "loose", (tuple(range(256)),)),)),
        areas=["transverse occipital sulcus " * 3] * 256,
        verdicts=[verdicts] * 256,
        field_radius_deg=8,
    )
    overview = Overview({f"{'W' * 38}{number}": large for number in range(12)})
    write_one_page(overview, tmp_path / "summary.pdf")
    content = (tmp_path / "summary.pdf").read_bytes()
    assert len(re.findall(rb"/Type /Page\b", content)) == 1 and b"/MediaBox [ 0 0 595.28 841.89 ]" in content

    figure = compose(overview).figure
    figure.set_dpi(72)
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [text.get_window_extent(renderer).padded(-1) for text in figure.texts]
    on_letter = 841.89 - 792 + 18
    assert all(box.x0 > 18 and box.x1 < 577 and box.y0 > on_letter for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    text = " ".join(each.get_text() for each in figure.texts)
    n_rows = text.count("prefers a")
    assert f"Left off for room, {256 - n_rows} more" in text and "Left off this page: " in text
    for expected in (
        "SIMULATED",
        "84 discarded",
        "36 rejected",
        "5%",
        "no proof",
        "not a medical device",
        "[12] W",
    ):
        assert expected in text


@pytest.mark.exhaustive
def test_power_that_the_average_reference_puts_on_a_silent_contact_has_a_caution(undrawn, tmp_path):
    settings = configured(config="survey/objects")
    path, patient = simulated(tmp_path, settings)
    save_settings(settings, tmp_path / "own.toml")
    analyze(path, config=tmp_path / "own.toml").save(tmp_path / "r")
    digest = read_digest(tmp_path / "r")
    named = [
        (contact["onset_ms"] is None, "spread" in own.cautions)
        for contact, own in zip(patient.truth()["contacts"], digest.verdicts, strict=True)
        if own.responds or "spread" in own.cautions
    ]
    assert set(named) == {(False, False), (True, True)}
    assert not any(own.signals == ["gamma"] and "spread" in own.cautions for own in digest.verdicts)
