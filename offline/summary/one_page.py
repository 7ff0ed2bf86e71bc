"""summary.pdf: one page to hand over, whatever the number of tasks and contacts."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from matplotlib.backends.backend_pdf import FigureCanvasPdf

from ...core.files import replacing
from ...core.text.counting import counted, some
from ...online.results.display.svg import styled
from ...online.results.sentences.components import COMPONENTS
from ...online.results.sentences.findings import HOW_EARLY, TO_WHAT, WHO
from ...online.results.sentences.tagged import TAGGED
from ..report.drawing import STYLE
from . import waveforms
from .contact_table import contact_cells
from .contacts import most_telling
from .digest import Digest
from .maps import draw_maps, maps_caption
from .overview import (
    NO_DEVICE,
    SIMULATED,
    TASK_LETTERS,
    Overview,
    few_names,
    few_tasks,
    kept_text,
    reference_text,
)
from .sheet import Sheet, abridged, wrapped
from .tables import LINE, SIZE, SetTable

ONE_PAGE = "summary.pdf"

_A4 = (595.28, 841.89)
_LEFT = 36.0
_WIDTH = _A4[0] - 2 * _LEFT
_TOP = 42.0
_BOTTOM = 772.0  # Letter is 792 high, so nothing is lost whether the page is centred on it or not
_HEADING = 17.0
_MAPS = (135.0, 200.0)  # the least and the most height
_TRACES = (89.0, 125.0)
_FEWEST_ROWS = 14  # of contacts, before the waveforms get any room
_MOST_ROWS = 64
_MOST_TASKS = 12
_LEAST_WARNINGS = ("Regev", "holds no stimulus", "lack the response")  # not on this page, or said above
_BLUE = "#0b5d8f"
_MUTED = "#55626e"


@dataclass(frozen=True)
class _Contacts:
    """The table of contacts, cut to a height."""

    table: SetTable | None
    n_left_off: int
    remark: list[str]

    @property
    def height(self) -> float:
        return (self.table.height + 2 if self.table else 0) + LINE * len(self.remark)


def write_one_page(overview: Overview, path: Path) -> None:
    """Save the page."""
    with replacing(path) as scratch:
        scratch.write_bytes(_as_pdf(overview))


def _as_pdf(overview: Overview) -> bytes:
    content = io.BytesIO()
    with styled(STYLE | {"pdf.fonttype": 3, "pdf.use14corefonts": False, "text.usetex": False}):
        about = {"Title": "Visual evoked responses", "Creator": "vepscope", "CreationDate": None}
        FigureCanvasPdf(compose(overview).figure).print_pdf(content, metadata=about)
    return content.getvalue()


def compose(overview: Overview) -> Sheet:
    """Set the page. It says more in words only if that costs no contact its row."""
    sheet = Sheet(*_A4)
    top = _title(sheet, overview)
    top = _tasks(overview).draw(sheet, _LEFT, top + 6)
    caption = wrapped(maps_caption(overview), _WIDTH, SIZE, 3) if overview.digests else []
    for ample in (True, False):
        findings = _findings(overview, ample)
        trust = _trust(overview, ample)
        words = LINE * (len(findings) + len(caption) + len(trust) + 1.5) + _HEADING * (2 + bool(findings))
        contacts, maps, traces = _share(overview, _BOTTOM - top - words - 6)
        if maps >= _MAPS[0] and not contacts.n_left_off and (traces or not waveforms.chosen_traces(overview)):
            break

    if findings:
        top = sheet.write(_LEFT, _heading(sheet, top, "Findings"), findings, SIZE)
    if overview.digests:
        top = _heading(sheet, top, f"{overview.noun.capitalize()}s that respond, and to what")
        if contacts.table:
            top = contacts.table.draw(sheet, _LEFT, top) + 2
        top = sheet.write(_LEFT, top, contacts.remark, SIZE) + 6
        draw_maps(sheet, overview, (_LEFT, top, _WIDTH, maps))
        top = sheet.write(_LEFT, top + maps, caption, SIZE, color=_MUTED)
    if traces:
        waveforms.draw_traces(sheet, overview, (_LEFT, top + 4, _WIDTH, traces - LINE - 4))
        top = sheet.write(_LEFT, top + traces - LINE, [waveforms.KEY], SIZE, color=_MUTED)
    sheet.write(_LEFT, _heading(sheet, top, "How far to trust it"), trust, SIZE)
    footer = f"{NO_DEVICE} vepscope {version('vepscope')}. The full results are in report.html."
    sheet.write(_LEFT, _BOTTOM - LINE, [footer], SIZE, weight="bold")
    return sheet


def _title(sheet: Sheet, overview: Overview) -> float:
    if overview.simulated:
        sheet.fill(_LEFT + 225, _TOP + 3, _WIDTH - 225, 15, "#ffe9b3")
        sheet.write(_LEFT + (_WIDTH + 225) / 2, _TOP + 5, [SIMULATED], 8, weight="bold", ha="center")
    top = sheet.write(_LEFT, _TOP, ["Visual evoked responses"], 15, weight="bold")
    (participant,) = wrapped(overview.participant, _WIDTH - 220, 9.5, 1)
    return sheet.write(_LEFT, top + 2, [f"{participant}  ·  {overview.recorded}"], 9.5)


def _heading(sheet: Sheet, top: float, text: str) -> float:
    sheet.write(_LEFT, top + 5, [text], 8.5, weight="bold", color=_BLUE)
    return top + _HEADING


def _tasks(overview: Overview) -> SetTable:
    tasks = [
        (f"[{number}] " * overview.several + abridged(task, TASK_LETTERS), each)
        for number, (task, each) in enumerate(overview.tasks.items(), 1)
    ]
    if len(tasks) > _MOST_TASKS:
        further = [task for task, _ in tasks[_MOST_TASKS - 1 :]]
        tasks[_MOST_TASKS - 1 :] = [(f"{len(further)} more", f"Left off this list: {some(further)}.")]
    rows = [
        {
            "Task": task,
            "Kept trials": kept_text(each) if isinstance(each, Digest) else "",
            "Min": f"{each.minutes:.1f}" if isinstance(each, Digest) else "",
            "Ref.": reference_text(each) if isinstance(each, Digest) else "",
            f"{overview.noun.capitalize()}s with a confirmed response": each.outcome
            if isinstance(each, Digest)
            else each,
        }
        for task, each in tasks
    ]
    return SetTable.of(rows, _WIDTH, 2 if len(rows) > 4 else 4)


def _findings(overview: Overview, ample: bool) -> list[str]:
    """Return the report's own sentences: those on components, and for a single task as many others as fit."""
    is_silent = not any(each.is_found for each in overview.contacts)
    questions = (COMPONENTS, TAGGED, WHO if is_silent else TO_WHAT)
    questions = (COMPONENTS,) if overview.several else (*questions, WHO, HOW_EARLY) if ample else questions
    found = [
        (question, f"{task}: " * overview.several + text)
        for task, each in overview.digests.items()
        for question, text in each.findings
        if question in questions and text != each.outcome
    ]
    has_components = any(question == COMPONENTS for question, _ in found)
    most_lines = 6 if len(overview.tasks) > 4 else 22 if ample else 14 if has_components else 6
    return _whole_paragraphs([text for _, text in found], most_lines, "finding")


def _trust(overview: Overview, ample: bool) -> list[str]:
    lines = [line for text in overview.trust() for line in wrapped(text, _WIDTH, SIZE)]
    lines += _whole_paragraphs(list(overview.cautions(8)), 14 if ample else 7, "caution")
    warnings: dict[str, list[str]] = {}
    for task, each in overview.digests.items():
        for text in each.warnings:
            if not text.startswith("Trials are timed by"):  # which has been said
                warnings.setdefault(text, []).append(task)
    texts = [
        f"Warning{f' ({few_tasks(tasks)})' * overview.several}: {text}" for text, tasks in warnings.items()
    ]
    texts.sort(key=lambda text: ("unanswered" not in text, any(words in text for words in _LEAST_WARNINGS)))
    return lines + _whole_paragraphs(texts, 10 if ample else 4, "warning")


def _whole_paragraphs(texts: list[str], most_lines: int, noun: str) -> list[str]:
    """Return the lines of as many texts as fit. None is cut, since its end may qualify its start."""
    paragraphs = [wrapped(text, _WIDTH, SIZE) for text in texts]
    if sum(map(len, paragraphs)) <= most_lines:
        return [line for lines in paragraphs for line in lines]
    kept: list[str] = []
    while len(kept) + len(paragraphs[0]) < most_lines:
        kept += paragraphs.pop(0)
    return [*kept, f"Left off this page: {counted(len(paragraphs), noun)}. See report.html."]


def _share(overview: Overview, room: float) -> tuple[_Contacts, float, float]:
    """Share a height: return the contacts that fit, and the heights of the maps and of any waveforms."""
    maps = min(_MAPS[0], 0.6 * room)
    traces = _TRACES[0] if waveforms.chosen_traces(overview) else 0
    contacts = _contacts(overview, room - maps - traces)
    if traces and contacts.n_left_off and (not contacts.table or len(contacts.table.rows) < _FEWEST_ROWS):
        traces = 0
        contacts = _contacts(overview, room - maps)
    if len(overview.contacts) > 8:
        maps = min(room - contacts.height - traces, _MAPS[1])
    return contacts, maps, traces and min(room - contacts.height - maps, _TRACES[1])


def _contacts(overview: Overview, height: float) -> _Contacts:
    """Return the most telling contacts that fit, in the order of the amplifier."""
    ranked = most_telling(overview.contacts)
    if not ranked:
        is_tested = any(each.verdicts for each in overview.contacts)
        return _Contacts(None, 0, ["No response is confirmed." if is_tested else "None was tested."])
    cells = {at: contact_cells(overview.contacts[at], overview) for at in ranked[:_MOST_ROWS]}
    whole = SetTable.of(list(cells.values()), _WIDTH, 2, most_blocks=min(1 + len(cells) // 6, 5))
    rows = dict(zip(cells, whole.rows, strict=True))
    for count in range(len(rows), 0, -1):
        table = replace(whole, rows=[rows[at] for at in sorted(ranked[:count])])
        if table.height <= height:
            remark = wrapped(" ".join(_remarks(overview, ranked[count:])), _WIDTH, SIZE, 4)
            if (contacts := _Contacts(table, len(ranked) - count, remark)).height <= height:
                return contacts
    return _Contacts(None, len(ranked), wrapped(" ".join(_remarks(overview, ranked)), _WIDTH, SIZE, 2))


def _remarks(overview: Overview, left_off: list[int]) -> Iterator[str]:
    if left_off:
        names = [overview.contacts[at].channel.name for at in sorted(left_off)]
        yield f"Left off for room, {len(names)} more: {few_names(names, 20)}."
    if any(each.rise for each in overview.contacts):
        yield "Rise: when the first wave reaches a third of its peak (95% interval)."
