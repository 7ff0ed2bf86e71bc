"""The commands of docs/tutorial.md, as they are printed there."""

import json
import re
import shlex
import sys
from pathlib import Path

from support.recordings import amplifier, as_options, noise, records, written

from vepscope.core.text.result_tables import read_table

ROOT = Path(__file__).parents[2]


def test_the_tutorials_commands_run_and_leave_what_it_describes(processes, tmp_path):
    text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    install, *commands = map(shlex.split, re.findall(r"^    (\S.*)$", text, re.M))
    assert install == ["python", "dev.py", "install"] and len(commands) == 5
    if Path(sys.prefix) == ROOT / ".venv":  # anywhere else it would install afresh
        processes.python(ROOT / install[1], install[2]).finished()
    for program, *arguments in commands:
        assert program == "vepscope"
        processes.vepscope(*arguments).finished()

    report = (tmp_path / "first" / "results" / "report.html").read_text(encoding="utf-8")
    headings = re.findall("<h3>(.+?)</h3>", report)
    # The stimuli meet other noise each time, which now and then brings a caution.
    if headings[3] == "Set aside":
        tables = (
            read_table(tmp_path / "first" / "results" / name) for name in ("onsets.tsv", "contrasts.tsv")
        )
        assert {row["caution"] for rows in tables for row in rows} & {"too-early", "previous"}
        del headings[3]
    assert headings[:5] == ["Who responds", "To what", "How early", "Where", "How far to trust it"]
    # Without a display its time runs fast, and yet every stimulus reaches the patient in time.
    events = read_table(tmp_path / "first" / "results" / "events.tsv")
    assert len(events) == 72 and not any(row["status"] == "no_light" for row in events)
    truth = json.loads((tmp_path / "first" / "truth.json").read_text(encoding="utf-8"))
    assert [each["marker"] for each in truth["stimuli"]][-72:] == [row["trial_type"] for row in events]
    assert 'alt="itc"' in report and 'alt="brain"' in report
    assert all(
        read_table(tmp_path / "first" / "results" / name) for name in re.findall(r"`(\w+\.tsv)`", text)
    )
    assert read_table(tmp_path / "first-bipolar" / "onsets.tsv")[0]["channel"] == "G1-G2"
    assert len(list((tmp_path / "pictures").glob("*.png"))) > 60


def test_every_picture_and_page_that_the_manual_links_is_there():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            linked = page.parent / target if target else page
            assert linked.is_file(), (page.name, target)
            if anchor:
                headings = re.findall("^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_one_of_a_thing_is_never_a_plural(command, tmp_path):
    path = written(tmp_path, records(amplifier(1, 250), noise(3, 250, 1), [1.5]))
    said = command("inspect", path) + command(
        "analyze", path, "--out", "r", *as_options("onset.resamples=200")
    )
    page = re.sub(
        "<style.*?</style>|<[^>]*>",
        "|",
        (tmp_path / "r" / "report.html").read_text(encoding="utf-8"),
        flags=re.S,
    )
    assert "1 event, 1 kept" in said
    assert (
        re.findall(
            r"(?<![\d.,#])\b1 (?:good |kept )?(?!ms|is|was|has|stimulus)[a-z]+(?:s|uli)\b|\w+\(s\)",
            said + page,
        )
        == []
    )
