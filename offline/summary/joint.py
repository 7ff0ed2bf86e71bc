"""The folder and the report that join a session's tasks, from what each has saved."""

import base64
import json
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from ...core.errors import InputError
from ...core.files import make_folder, remove_outdated, write_text
from ...core.run.signals import SIGNAL_NAMES
from ...core.session_folder import SessionFolder
from ...core.text.notes import Note, read_notes
from ...core.text.result_tables import write_table
from ...online.results.files.claim import own_summary
from ...online.results.files.folder import result_files
from ...online.results.files.summary import provenance
from ...online.results.sentences.phrases import CAUTION_WORDS
from ..report import page
from ..report.chapter import Plot
from .contacts import COLUMNS, Contact, contact_row, field_text
from .digest import Digest, read_digest
from .maps import maps_caption, maps_figure
from .one_page import ONE_PAGE, write_one_page
from .overview import Overview, kept_text, reference_text

_RECEIPT = "session.json"
_TABLE = "contacts.tsv"


def claim_joint_folder(root: SessionFolder, out: Path) -> None:
    """Make the folder of a session's results, and withdraw its joint pages, which are to be renewed."""
    tasks = root.tasks()
    single = own_summary(out / "summary.json")
    others = [path for path in out.glob("[!.]*") if not (path.name in tasks and path.is_dir())]
    if others and not single and not own_summary(out / _RECEIPT):
        raise InputError(f"{out} holds files that are not vepscope results. Choose a new or empty --out.")
    make_folder(out)
    _write_receipt(out, {"complete": False})
    if single:
        first = next((name for name, own in tasks.items() if own == root), None)
        _clear_single(out, out / first if first and out == root.joint_results else None)
    page.withdraw_report(out)
    for name in (ONE_PAGE, _TABLE):
        remove_outdated(out / name)


def write_joint_pages(root: SessionFolder, out: Path, failures: Mapping[str, str]) -> Overview:
    """Write contacts.tsv, the one page and the report. `failures` says why some tasks have no results."""
    overview = Overview(
        {name: failures.get(name) or _saved(own, out / name) for name, own in root.tasks().items()}
    )
    write_table(out / _TABLE, COLUMNS, map(contact_row, overview.contacts))
    write_text(out / "report.html", _report(overview, root))
    write_one_page(overview, out / ONE_PAGE)
    outcomes = {
        name: each if isinstance(each, str) else each.outcome for name, each in overview.tasks.items()
    }
    _write_receipt(out, {"complete": True, "simulated": overview.simulated, "tasks": outcomes})
    return overview


def _write_receipt(out: Path, content: dict[str, object]) -> None:
    about = {key: value for key, value in provenance(0).items() if key != "seed"}
    write_text(out / _RECEIPT, json.dumps(about | content, indent=2, ensure_ascii=False) + "\n")


def _clear_single(folder: Path, own_folder: Path | None) -> None:
    """Move a single task's results into the folder that it now has, or else remove them as outdated."""
    moving = own_folder is not None and not own_folder.exists()
    for path in (*page.report_files(folder), *result_files(folder)):
        if own_folder and moving:
            moved = own_folder / path.relative_to(folder)
            make_folder(moved.parent)
            shutil.copyfile(path, moved)
        remove_outdated(path)
    figures = folder / "figures"
    if figures.is_dir() and not any(figures.iterdir()):
        figures.rmdir()


def _saved(task: SessionFolder, results: Path) -> Digest | str:
    if not (recordings := [path.name for path in task.recordings()]):
        return "It was never run."
    try:
        digest = read_digest(results)
    except InputError as error:
        return str(error)
    if digest.recordings != recordings:
        return "Its results are not of all its runs. Run `vepscope analyze` on the session."
    return digest


def _report(overview: Overview, root: SessionFolder) -> str:
    picture = caption = ""
    if overview.digests:
        plot = Plot("maps", "", lambda: maps_figure(overview))
        ((_, content),) = page.rendered({"maps": plot}, overview.simulated, None)
        picture = f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}"
        caption = maps_caption(overview)
    found = [each for each in overview.contacts if each.is_found]
    others = [each for each in overview.contacts if not each.is_found]
    return page.template("joint.html").render(
        overview=overview,
        found=_table(found, overview),
        others=_table(others, overview),
        picture=picture,
        caption=caption,
        notes=_notes(root),
        kept_text=kept_text,
        reference_text=reference_text,
        link=lambda task: f"{quote(task)}/report.html",
    )


def _notes(root: SessionFolder) -> list[Note]:
    first = root.task  # whose notes were made before there were several
    try:
        return [replace(note, task=note.task or first) for note in read_notes(root.notes)]
    except InputError as error:
        return [Note(0, 1, "n/a", f"The notes cannot be read. {error}")]


def _table(contacts: list[Contact], overview: Overview) -> list[list[str]]:
    """Return the titles and then the rows, without any column that is empty."""
    rows = [_cells(contact, overview) for contact in contacts]
    titles = [title for title in (rows[0] if rows else ()) if any(row[title] for row in rows)]
    return [titles, *([row[title] for title in titles] for row in rows)]


def _conditions(contact: Contact, overview: Overview) -> Iterator[str]:
    for task, own in contact.verdicts.items():
        if own.conditions:
            is_each = len(own.conditions) > 1 and {*own.conditions} == {*overview.digests[task].conditions}
            yield f"{task}: {'each' if is_each else ', '.join(own.conditions)}"


def _cells(contact: Contact, overview: Overview) -> dict[str, str]:
    n_tasks = len(contact.responds_in)
    rise = contact.rise
    field = contact.receptive_field
    untested = [
        task for task, each in overview.digests.items() if each.verdicts and task not in contact.verdicts
    ]
    return {
        overview.noun.capitalize(): contact.channel.name + " (pair)" * contact.is_pair,
        "Area": contact.area,
        "Responds in": f"all {n_tasks} tasks"
        if n_tasks == len(overview.tasks) > 2
        else ", ".join(contact.responds_in),
        "Conditions confirmed alone": "; ".join(_conditions(contact, overview)),
        "Prefers": contact.by_task(lambda own: own.preferences),
        "Differs": contact.by_task(lambda own: own.differences),
        "Tagged (Hz)": ", ".join(f"{rate_hz:g}" for rate_hz in contact.rates_hz),
        "Field": field_text(field[1]) if field else "",
        "Rise": f"{rise[1]}; {rise[0]}, {SIGNAL_NAMES[rise[1].signal]}" if rise else "",
        "Cautions": contact.by_task(lambda own: [CAUTION_WORDS.get(each, each) for each in own.cautions]),
        "Not tested in": ", ".join(
            task + (f" ({contact.bad_in[task]})" if task in contact.bad_in else "") for task in untested
        ),
    }
