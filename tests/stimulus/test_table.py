"""A user's table of trials."""

import re
from pathlib import Path

import pytest
from PIL import Image
from support.recordings import ERP_ONLY, as_options, configured

from vepscope.core.errors import InputError
from vepscope.core.text.result_tables import read_table
from vepscope.stimulus.drawing.scene import Scene
from vepscope.stimulus.plan import Figure, make_plan

MANUAL = (Path(__file__).parents[2] / "docs/stimuli.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```csv\n(.*?)```", MANUAL, re.DOTALL)[1]
HEADER = EXAMPLE.partition("\n")[0]


@pytest.fixture
def settings_of(tmp_path):
    (tmp_path / "pictures").mkdir()
    Image.new("RGB", (40, 30), "red").save(tmp_path / "pictures/anna.jpg")

    def written(text, *overrides, encoding="utf-8"):
        (tmp_path / "trials.csv").write_text(text, encoding=encoding)
        return configured(f"stimulus.table={tmp_path / 'trials.csv'}", *overrides)

    return written


def test_the_manuals_table_is_planned_as_written_and_previewed(settings_of, command, tmp_path):
    plan = make_plan(settings_of(EXAMPLE))
    assert [(each.label, each.on_ms, each.off_ms, each.figure) for each in plan.trials] == [
        ("face/left", 200, 800, Figure("picture", str(tmp_path / "pictures/anna.jpg"), 7, -6, 0)),
        ("word/animal/target", 500, 0, Figure("word", "tiger", 1.5)),
        ("checks/right", 100, 400, Figure("checkerboard", "", 8, 4, 0, 30)),
    ]
    command("present", "--set", "stimulus.table=trials.csv", "--preview", "shown")
    rows = read_table(tmp_path / "shown/plan.tsv")
    assert [(row["onset"], row["code"]) for row in rows] == [("0", "2"), ("1", "3"), ("1.5", "1")]
    assert len({(tmp_path / "shown" / row["file"]).read_bytes() for row in rows}) == 3


def test_a_table_is_read_as_people_save_it(settings_of):
    typed = EXAMPLE.replace(",", ";").replace("1.5", "1,5°").replace("200", "200 ms").replace("yes", "TRUE")
    typed = typed.replace("pictures/", "pictures\\").replace("on_ms", "On ms").replace(";;;-6", ";NA;NA;-6")
    plain = make_plan(settings_of(EXAMPLE)).trials
    saved = make_plan(settings_of(f"My study\n\n{typed};;;\n", encoding="utf-16")).trials
    assert [(each.label, each.on_ms, each.figure) for each in saved] == [
        (each.label, each.on_ms, each.figure) for each in plain
    ]


def test_a_workbook_is_read_with_its_numbers_and_truth_values(tmp_path):
    workbook = pytest.importorskip("openpyxl").Workbook()
    for row in (["Marker", "on_ms", "off_ms", "Word", "Target"], [7, 1000 / 6, 0, 1984, True]):
        workbook.active.append(row)
    workbook.save(tmp_path / "trials.xlsx")
    (trial,) = make_plan(configured(f"stimulus.table={tmp_path / 'trials.xlsx'}")).trials
    assert (trial.label, trial.item, trial.frames(60)) == ("7/target", "1984", (10, 10))


def test_blocks_repeat_the_rows_after_the_practice_and_may_shuffle_them(settings_of):
    words = ["nan", *"abcdefgh"]
    text = "marker,on_ms,off_ms,word\n" + "".join(f"w,100,100,{word}\n" for word in words)
    text += "w/null,100,100,\npractice/w,100,100,z\n"
    fixed = make_plan(settings_of(text, "stimulus.blocks=2"))
    assert [each.item for each in (*fixed.practice, *fixed.trials)] == ["z", *words, "", *words, ""]
    assert [each.number for each in fixed.trials] == list(range(1, 21)) and fixed.flash_hz == 5
    items = [
        each.item
        for each in make_plan(settings_of(text, "stimulus.blocks=2", "stimulus.shuffle=true")).trials
    ]
    assert items[:10] != items[10:] and sorted(items[:10]) == sorted(items[10:]) == sorted([*words, ""])


def test_all_faults_of_the_cells_are_named_at_once(settings_of):
    rows = [
        "a,0.2,800,pictures/Ana.JPG,,,,,,",
        ",200,,pictures/anna.jpg,cat,,,,,maybe",
        'a,"5,000",-3,,cat,,left,,,',
        "a,0.2,400,,,,,,,",
    ]
    with pytest.raises(InputError, match="has 11 faults") as refusal:
        make_plan(settings_of("\n".join([HEADER, *rows])))
    for fault in (
        "Lines 2, 5: on_ms is '0.2', which is less than a frame. Give it in milliseconds.",
        "Line 2: the picture 'pictures/Ana.JPG' is not there. Did you mean 'anna.jpg'?",
        "Line 3: marker is empty",
        "Line 3: off_ms is empty",
        "Line 3: picture and word are filled in",
        "Line 3: target is 'maybe'",
        "Line 4: on_ms is '5,000', which may have a separator of thousands",
        "Line 4: off_ms is '-3'",
        "Line 4: x_deg is 'left', which is no number",
        "Line 5: nothing is shown",
    ):
        assert fault in str(refusal.value)


def test_all_stimuli_that_cannot_be_drawn_are_named_at_once(settings_of, tmp_path):
    (tmp_path / "broken.png").write_text("no picture")
    rows = [
        "a,200,200,broken.png,,,,,,",
        "a,200,200,,,1,,,,",
        "a,200,200,,far,,30,,,",
        "a,200,200,,,60,-21.5,11.5,4,",
        "a,200,200,,,60,21.5,11.5,4,",
        "b,200,200,,far,,30,,,",
    ]
    settings = settings_of("\n".join([HEADER, *rows]))
    with pytest.raises(InputError, match="has 5 faults") as refusal:
        Scene(settings, make_plan(settings), (1920, 1080))
    faults = ("2: .*cannot be read", "3: .*too fine", "4, 7: .*does not fit", "5: .*photodiode's patch")
    for fault, line in zip(faults, str(refusal.value).split("\n")[1:], strict=True):
        assert re.match(f"Lines? {fault}", line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("marker,on,off_ms,word\na,1,1,b", "on_ms is missing.*'on' is not used. Did you mean 'on_ms'"),
        ("marker,on_ms,off_ms,word,word\na,50,50,b,c", "word is there twice"),
        ("marker,on_ms,off_ms\na,50,50", "no column says what is shown"),
        ("a,50,50,b", "no header row"),
        (HEADER, "no trials"),
        (
            "marker,on_ms,off_ms,word\na,50,50,b\na,70,50,c\nTotal,120,100,",
            "Line 4: this row holds the totals",
        ),
    ],
)
def test_a_table_of_the_wrong_shape_is_refused(settings_of, text, message):
    with pytest.raises(InputError, match=message):
        make_plan(settings_of(text))


def test_an_unknown_column_and_a_pace_too_fast_to_time_are_warned_of(settings_of):
    column, pace = make_plan(settings_of("marker,on_ms,off_ms,word,size\na,33,0,b,9")).warnings
    assert "Did you mean 'size_deg'?" in column and "33 ms" in pace


def test_a_recording_is_analysed_after_its_table_has_gone(settings_of, command, tmp_path, undrawn):
    settings_of("marker,on_ms,off_ms,word\n" + "a,300,300,cat\nb,300,300,dog\n" * 8)
    small = "simulation.rate_hz=250", "simulation.grid_rows=2", "simulation.strips=0"
    table = "stimulus.table=trials.csv"
    command("simulate", "made.xdf", *as_options(table, *small))
    (tmp_path / "trials.csv").unlink()
    command("analyze", "made.xdf", "--out", "results", *as_options(table, *ERP_ONLY, "onset.enabled=false"))
    assert [row["trial_type"] for row in read_table(tmp_path / "results/events.tsv")] == ["a", "b"] * 8
