"""Words and pictures as users give them."""

import numpy as np
import pytest
from PIL import Image

from vepscope.core.errors import InputError
from vepscope.core.settings.file import load_settings
from vepscope.stimulus.drawing.lettering import Lettering
from vepscope.stimulus.drawing.scene import Scene
from vepscope.stimulus.plan import make_plan
from vepscope.stimulus.word_file import read_words

WORDS = ["Haus", "haus", "item", "Straße", "дом", "blick"]
KINDS = ["real", "pseudo"] * 3


def lines(row, header=""):
    rows = (
        row.format(n=n, i=n - 1, word=word, kind=kind)
        for n, (word, kind) in enumerate(zip(WORDS, KINDS, strict=True), 1)
    )
    return header + "\n".join(rows) + "\n"


def listed(folder, text):
    (path := folder / "words.txt").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        lines("{word}\t{kind}"),
        lines("{word}\t{kind}", "Item\tCondition\n"),
        lines("{word};{kind}", "Reizwort;Bedingung\n"),
        lines("{kind},{word}", "Condition,Stimulus\n"),
        lines("{i},{word},{kind}", ",word,category\n"),
        lines("{n}\t{word}\t{n}.5\t{kind}", "No.\tLemma\tZipf\tStatus\n"),
        lines("{n}. {word}, {kind}"),
        lines("{n},{word},{kind}"),
        lines("{word},{kind}", "My list\nItem,Type\n"),
    ],
)
def test_lists_with_categories(text, tmp_path):
    assert [(each.word, each.category) for each in read_words(listed(tmp_path, text), [])] == list(
        zip(WORDS, KINDS, strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        lines("{word}"),
        lines("{word}\n"),
        lines("{word}", "Items\n"),
        lines("{word}", "Wörter\n"),
        lines("{word}", "Nouns:\n"),
        lines("{word}", "Words for Monday\n"),
        lines("{word}", "Nouns\n\n"),
        lines("{n}. {word}"),
        lines("{n}) {word}", "Nouns\n"),
        lines("{n} {word}"),
        lines("{n}.\t{word}"),
        lines("{i},{word}", ",0\n"),
        lines("{word},{n}00", "Lemma,Frequency\n"),
        ", ".join(WORDS),
        " ".join(WORDS),
        "words\n" + ";".join(WORDS),
        " ".join(f"{n}. {word}" for n, word in enumerate(WORDS, 1)),
    ],
)
def test_lists_without_categories(text, tmp_path):
    assert [(each.word, each.category) for each in read_words(listed(tmp_path, text), [])] == [
        (word, "") for word in WORDS
    ]


def test_a_guessed_header_is_reported_and_a_grid_of_words_is_refused(tmp_path):
    read_words(listed(tmp_path, lines("{word}", "Items\n")), said := [])
    assert "Line 1 of words.txt (Items) is taken for a header" in said[0]
    with pytest.raises(InputError, match="several words on each line"):
        read_words(listed(tmp_path, "cat,dog,cow\nhen,pig,ant\n"), [])


def planned(folder, text, *overrides):
    return make_plan(
        load_settings(
            "words", [f"stimulus.words={listed(folder, text)}", "stimulus.practice_trials=2", *overrides]
        )
    )


def test_practice_comes_from_the_users_own_list(tmp_path):
    whole = planned(tmp_path, lines("{word}"))
    assert sorted(trial.item for trial in whole.trials) == sorted(WORDS)
    assert {trial.item for trial in whole.practice} == {trial.item for trial in whole.trials[-2:]}
    assert "category `practice`" in whole.warnings[0]

    part = planned(tmp_path, lines("{word}"), "stimulus.trials_per_block=2")
    assert (
        sorted(trial.item for trial in (*part.practice, *part.trials)) == sorted(WORDS) and not part.warnings
    )

    named = planned(tmp_path, lines("{word},{kind}") + "Baum,practice\nTür,Practice\n")
    assert {trial.item for trial in named.practice} == {"Baum", "Tür"} and len(named.trials) == 6


def test_capitals_are_drawn_as_capitals():
    lettering = Lettering("")
    assert lettering.word("Haus", 40).sum() > 1.03 * lettering.word("haus", 40).sum()


@pytest.mark.parametrize(("text", "instructions"), [("cat\n家\n", "Read."), ("cat\ndog\n", "読む")])
def test_a_glyph_that_the_font_lacks_is_an_error_before_the_run(text, instructions, tmp_path):
    overrides = [f"stimulus.words={listed(tmp_path, text)}", f"stimulus.instructions={instructions}"]
    settings = load_settings("words", [*overrides, "stimulus.font=DejaVu Sans"])
    with pytest.raises(InputError, match=r"cannot draw '[家読]'.*stimulus\.font"):
        Scene(settings, make_plan(settings), (800, 600))


def test_a_picture_that_is_skipped_is_named(tmp_path, command):
    (folder := tmp_path / "faces").mkdir()
    for name in ("a.png", "b.JPG"):
        Image.fromarray(np.random.default_rng(0).integers(0, 255, (20, 20), np.uint8)).save(folder / name)
    for name in ("c.heic", "Thumbs.db", ".DS_Store"):
        (folder / name).touch()
    options = [
        "--set",
        "stimulus.pictures=faces",
        "--set",
        "stimulus.trials_per_block=0",
        "--set",
        "stimulus.blocks=1",
    ]
    said = " ".join(command("present", "--config", "faces", "--preview", "p", *options).split())
    assert "WebP files: c.heic. Save" in said
