"""The settings and the folders of a session of several tasks."""

import pytest

from vepscope.core.errors import InputError
from vepscope.core.session_folder import SessionFolder, find_recordings
from vepscope.core.settings.file import load_settings, said_settings
from vepscope.core.settings.tasks import Programme, further_task
from vepscope.online.session.preparing import prepare_tasks


def programme(tmp_path, text, *overrides):
    (tmp_path / "ward.toml").write_text(text)
    return Programme.of(said_settings(tmp_path / "ward.toml", overrides))


def test_a_task_takes_its_preset_then_the_sessions_file_then_its_own(tmp_path):
    (tmp_path / "my faces.toml").write_text('[stimulus]\nparadigm = "faces"\n[display]\ndistance_cm = 80')
    text = """
        session.tasks = ["objects", "my faces.toml", "objects"]
        reference.kind = "recorded"
        display.distance_cm = 50
    """
    tasks = programme(tmp_path, text, "participant=P7").tasks
    assert list(tasks) == ["objects", "my-faces", "objects-2"]
    assert [each.display.distance_cm for each in tasks.values()] == [50, 80, 50]
    assert [each.epoch.end_ms for each in tasks.values()] == [300, 500, 300]
    assert {(each.participant, each.reference.kind) for each in tasks.values()} == {("P7", "recorded")}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('session.tasks = ["objets"]', "Did you mean 'objects'"),
        ('session.tasks = ["survey"]', "has tasks of its own"),
        ('session.tasks = ["ward.toml"]', "has tasks of its own"),
        ('session.tasks = ["words"]\nstimulus.paradigm = "faces"', "Remove stimulus.paradigm"),
        ('session.tasks = ["words", "reversal"]\nstimulus.off_ms = 100', "The task reversal: .*no blank"),
    ],
)
def test_a_faulty_list_of_tasks_is_refused(text, said, tmp_path):
    with pytest.raises(InputError, match=said):
        programme(tmp_path, text)


def test_a_further_task_keeps_the_bedside_and_not_the_paradigm():
    present = load_settings("reversal", ["channels.bad=Oz", "display.width_cm=30", "photodiode.channel=DC1"])
    further = further_task("words", present)
    assert (further.channels.bad, further.display.width_cm, further.photodiode.channel) == (
        ("Oz",),
        30,
        "DC1",
    )
    assert (further.photodiode.polarity, further.components, further.epoch.end_ms) == ("auto", {}, 500)


def test_one_task_keeps_its_folder_and_several_share_the_notes_and_the_results(tmp_path):
    single = SessionFolder(tmp_path / "one")
    assert prepare_tasks(single, programme(tmp_path, 'session.tasks = ["words"]')) == single
    assert {path.name for path in single.path.iterdir()} == {"settings.toml", "live"}
    assert single.results == single.path / "results"
    assert load_settings(single.settings) == load_settings("words")

    root = SessionFolder(tmp_path / "several")
    survey = Programme.of(said_settings("survey", ["line.hz=50"]))
    assert prepare_tasks(root, survey).path == root.path / "tasks" / "objects"
    assert Programme.of(said_settings(root.settings)).tasks == survey.tasks
    words = root.tasks()["words"]
    assert (words.notes, words.results) == (root.path / "notes.tsv", root.path / "results" / "words")
    words.next_recording().touch()
    assert next(iter(Programme.stored(root, ()).tasks)) == "words"
    with pytest.raises(InputError, match=r"several tasks\. Name one: .*words"):
        find_recordings(root.path)
