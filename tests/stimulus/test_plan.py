from collections import Counter

import numpy as np
import pytest
from PIL import Image
from support.recordings import configured

from vepscope.core.errors import InputError
from vepscope.core.settings.file import PRESETS
from vepscope.core.text.result_tables import read_table
from vepscope.stimulus.drawing.pictures import matched_pictures
from vepscope.stimulus.drawing.scene import Scene
from vepscope.stimulus.plan import make_plan


def plan_of(paradigm, *overrides, run=1):
    return make_plan(configured(*overrides, config=paradigm), run)


@pytest.mark.parametrize("paradigm", [name for name in PRESETS if name not in ("reversal", "table")])
def test_a_plan_follows_from_its_seed_and_run(paradigm):
    assert plan_of(paradigm) == plan_of(paradigm) != plan_of(paradigm, "seed=1")
    assert plan_of(paradigm) != plan_of(paradigm, run=2)
    assert (plan_of(paradigm).flash_hz > 3) == (paradigm in ("dartboard", "tagging", "multifocal"))


def test_octants_come_in_shuffled_blocks_of_all_sixteen():
    trials = plan_of("octants").trials
    assert len(trials) == 128 * 16 and {round(trial.on_ms + trial.off_ms) for trial in trials} == {437}
    assert all(len({trial.label for trial in trials[at : at + 16]}) == 16 for at in range(0, len(trials), 16))


def test_the_dartboard_has_its_nulls_blocks_rests_and_dimmings():
    plan = plan_of("dartboard")
    counts, first = Counter(trial.label for trial in plan.trials), [t for t in plan.trials if t.block == 1]
    assert counts.pop("dartboard/null") / len(plan.trials) == pytest.approx(0.1, abs=0.001)
    assert len(counts) == 108 and np.ptp(list(counts.values())) <= 1
    assert len(first) * 0.117 == pytest.approx(150, abs=0.1) and np.diff(plan.onsets_s()).max() > 30
    starts_s = 0.117 * np.flatnonzero(np.diff([int(trial.dim) for trial in first]) == 1)
    assert np.diff(starts_s).min() > 9.8 and np.diff(starts_s).max() < 20.2 and len(starts_s) > 7
    assert any(trial.dim for trial in plan.practice)


@pytest.mark.parametrize("paradigm", ["octants", "dartboard", "tagging", "multifocal"])
def test_the_fast_tasks_rest_for_blinks_and_say_so(paradigm):
    onsets_s = plan_of(paradigm).onsets_s()
    rests_s = onsets_s[1:][np.diff(onsets_s) > 3]
    assert np.diff([0, *rests_s, onsets_s[-1]]).max() < 34 + configured(config=paradigm).stimulus.rest_s
    assert "blinks" in configured(config=paradigm).stimulus.instructions


def test_words_and_faces_are_shown_once():
    words, faces = plan_of("words"), plan_of("faces").trials
    assert len({trial.item for trial in (*words.trials, *words.practice)}) == 324
    assert Counter((t.block, t.label) for t in words.trials) == {
        (b, f"word/{k}"): 80 for b in (1, 2) for k in ("real", "pseudo")
    }
    assert len({trial.item for trial in faces}) == len(faces) == 60 and (faces[0].on_ms, faces[0].off_ms) == (
        2000,
        6000,
    )


def test_objects_have_their_targets_and_steps():
    trials = plan_of("objects").trials
    assert len(trials) == 8 * 86 and np.mean(["target" in t.label for t in trials]) == pytest.approx(
        0.1, abs=0.01
    )
    assert {t.on_ms for t in trials} == {300, 600, 900, 1200, 1500} == {t.off_ms for t in trials} | {300}


def test_a_stimulus_that_does_not_fit_names_a_distance_at_which_it_does():
    def scene(distance_cm):
        settings = configured(
            "display.width_cm=30",
            f"display.distance_cm={distance_cm}",
            "stimulus.blocks=1",
            config="dartboard",
        )
        return Scene(settings, make_plan(settings), (1280, 720))

    with pytest.raises(InputError, match="would fit at 48 cm"):
        scene(80)
    assert scene(48).sprites
    with pytest.raises(InputError):
        scene(49)


def test_a_users_photographs_are_matched_and_named_by_folder(data):
    trials = plan_of("faces", f"stimulus.pictures={data / 'photos'}").trials
    assert Counter(trial.label for trial in trials) == {"face/faces": 48, "face/houses": 48}
    pictures = list(matched_pictures([trial.item for trial in trials[:20]], str(data / "photos"), 150, 0.2))
    assert (
        np.ptp([each.mean() for each in pictures]) < 0.003
        and np.ptp([each.std() for each in pictures]) < 0.003
    )


def test_a_huge_picture_is_refused_before_it_is_read(tmp_path):
    Image.new("1", (9000, 9000)).save(tmp_path / "huge.png")
    with pytest.raises(InputError, match="64,000,000 pixels"):
        list(matched_pictures(["huge.png"], str(tmp_path), 100, 0.5))


def test_a_preview_keeps_words_out_of_paths_and_at_their_size(command, tmp_path):
    (tmp_path / "words.txt").write_text("../dp\ndp\n")
    command("present", "--config", "words", "--set", "stimulus.words=words.txt", "--preview", "shown")
    files = {row["item"]: row["file"] for row in read_table(tmp_path / "shown" / "plan.tsv")}
    assert {path.name for path in (tmp_path / "shown").glob("0*.png")} == set(files.values())
    with Image.open(tmp_path / "shown" / files["dp"]) as picture:
        inked = np.flatnonzero((np.asarray(picture)[200:] < 100).any(axis=1))
    assert np.degrees(2 * np.arctan(len(inked) / 2 * 53 / 1920 / 60)) == pytest.approx(2.2, abs=0.06)
