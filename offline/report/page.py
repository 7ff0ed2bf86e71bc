"""Saves chapters as tables, figures and one self-contained page."""

import base64
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2

from ...core.errors import InputError
from ...core.files import make_folder, remove, remove_outdated, replacing, write_text
from ...core.settings.file import save_settings
from ...core.settings.schema import Settings
from ...core.system.helper_processes import Helpers
from ...core.text.result_tables import Cell, write_table
from ...online.results.files.claim import own_summary
from ...online.results.files.summary import provenance
from .chapter import Chapter, Movie, Plot, Table
from .papers import cited_in
from .rendering import rendered

_SHOWN_ROWS = 40
_MANIFEST = ".written"
_WITHDRAWN = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>No report yet</title>
<p>The results in this folder are being written anew. If no command is at work on them, it was interrupted,
and some files may still be of the analysis before. Run it again.</p>
</html>
"""


@dataclass(frozen=True)
class Answer:
    """A row of the first screen."""

    question: str
    text: str
    plot: Plot | None


@dataclass(frozen=True)
class Heading:
    """What stands at the top of a report."""

    title: str
    facts: Sequence[str]
    simulated: bool
    warnings: Sequence[str]
    answers: Sequence[Answer] = ()
    key: str = (
        "Waveforms are averages ± standard error. A difference is the set that is named first, less the "
        "other. Dotted: the time that the sentence names. Orange: the rise, with its 95% interval."
    )
    """How to read the answers' pictures."""


def write_report(
    heading: Heading,
    chapters: Sequence[Chapter],
    folder: Path,
    on_progress: Callable[[str, float], None],
    helpers: Helpers | None = None,
) -> None:
    """Write the chapters' tables, files and figures, and the page that shows them."""
    parts = [part for chapter in chapters for part in chapter.parts]
    first = [answer.plot for answer in heading.answers]
    plots = {_file_of(part): part for part in (*first, *parts) if isinstance(part, Plot | Movie)}
    pictures = {}
    tables = {f"{part.name}.tsv": part for part in parts if isinstance(part, Table) and part.name}
    others = {name: write for chapter in chapters for name, write in chapter.files.items()}
    _clear_earlier(folder, [*tables, *others, *plots])
    for name, table in tables.items():
        write_table(folder / name, table.columns, table.rows)
    for name, write in others.items():
        write(folder / name)
    for done, (name, content) in enumerate(rendered(plots, heading.simulated, helpers), 1):
        on_progress("Drawing figures", done / len(plots))
        make_folder(folder / "figures")
        with replacing(folder / name) as scratch:
            scratch.write_bytes(content)
        kind = "gif" if isinstance(plots[name], Movie) else "svg+xml"
        pictures[plots[name].name] = (name, f"data:image/{kind};base64,{base64.b64encode(content).decode()}")
    text = template("page.html").render(
        heading=heading,
        chapters=chapters,
        pictures=pictures,
        citations=cited_in(each.method + each.paper for each in chapters),
        most_rows=_SHOWN_ROWS,
    )
    write_text(folder / "report.html", text)


def template(name: str) -> jinja2.Template:
    """Return one of the pages of this folder, which escapes all that is filled in."""
    folder = files("vepscope.offline.report")
    loader = jinja2.FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8"))
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["cell"] = _shown
    return environment.get_template(name, globals={"today": date.today(), "version": version("vepscope")})


def report_files(folder: Path) -> list[Path]:
    """Return the files that `write_report` has left in a folder."""
    own = [folder / name for name in ("report.html", _MANIFEST)]
    return [*_written_earlier(folder).values(), *filter(Path.is_file, own)]


def withdraw_report(folder: Path) -> None:
    """Take away an earlier report with its chapters' files, before new results are written beside it."""
    if (folder / "report.html").exists():
        write_text(folder / "report.html", _WITHDRAWN)
    for path in _written_earlier(folder).values():
        remove(path, 0)  # one that another program holds is overwritten or named later


def claim_study_folder(folder: Path) -> None:
    """Make a study's folder. It may replace a study, or go on with one that was interrupted."""
    others = [path for path in folder.glob("[!.]*") if path.name != "participants"]
    if others and not own_summary(folder / "study.json"):
        raise InputError(f"{folder} holds files that are no vepscope study. Choose a new or empty --out.")
    make_folder(folder)


def write_study(
    heading: Heading,
    chapters: Sequence[Chapter],
    folder: Path,
    settings: Settings,
    participants: list[str],
    on_progress: Callable[[str, float], None],
) -> None:
    """Write the summary, the settings and the report of a study."""
    withdraw_report(folder)
    about = provenance(settings.seed) | {"simulated": heading.simulated, "participants": participants}
    about |= {"warnings": heading.warnings, "findings": [answer.text for answer in heading.answers]}
    write_text(folder / "study.json", json.dumps(about, indent=2) + "\n")
    save_settings(settings, folder / "settings.toml", with_results=True)
    write_report(heading, chapters, folder, on_progress)


def _file_of(plot: Plot | Movie) -> str:
    return f"figures/{plot.name}.{'gif' if isinstance(plot, Movie) else 'svg'}"


def _clear_earlier(folder: Path, names: list[str]) -> None:
    """What an earlier analysis wrote here, and this one does not, would pass for current."""
    for name, path in _written_earlier(folder).items():
        if name not in names:
            remove_outdated(path)
    write_text(folder / _MANIFEST, "\n".join(names))


def _written_earlier(folder: Path) -> dict[str, Path]:
    manifest = folder / _MANIFEST
    listed = manifest.read_text(encoding="utf-8").split() if manifest.is_file() else []
    present = {
        path.relative_to(folder).as_posix(): path for path in (*folder.glob("*"), *folder.glob("figures/*"))
    }
    return {name: path for name, path in present.items() if name in listed}


def _shown(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if cell is None or not math.isfinite(cell):
        return "–"
    if abs(cell) < 1e-4:
        return "< 0.0001" if cell else "0"
    return f"{cell:.0f}" if abs(cell) >= 1000 else f"{cell:.4g}" if abs(cell) >= 10 else f"{cell:.3g}"
