"""Every fate that the engine can give a stimulus has its words."""

import re
from pathlib import Path

from vepscope.core.events import KEPT, LEFT_OUT
from vepscope.core.text.counting import said_of_runs
from vepscope.core.text.statuses import STATUS_WORDS

ROOT = Path(__file__).parents[3]
GIVES_A_STATUS = re.compile(r"\bstatus ?= ?|\bfaults\b|_MISSED = |\bPlace\(")


def test_every_status_of_the_engine_has_words_and_is_documented():
    lines = [
        line
        for path in (ROOT / "online" / "engine").rglob("*.py")
        for line in path.read_text(encoding="utf-8").splitlines()
        if GIVES_A_STATUS.search(line)
    ]
    quoted = {word for line in lines for word in re.findall(r'"([a-z_]+)"', line)}
    assert (quoted - {"photodiode", "trigger"}) | {KEPT, *LEFT_OUT} == set(STATUS_WORDS)
    assert [words for words in STATUS_WORDS.values() if "_" in words] == []
    manual = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    assert [status for status in STATUS_WORDS if f"`{status}`" not in manual] == []


def test_a_remark_that_several_runs_share_is_made_once():
    assert said_of_runs([["Late.", "Late."]]) == ["Late."]
    assert said_of_runs([["Late."], ["Short."], ["Late."]]) == ["Runs 1, 3: Late.", "Run 2: Short."]
