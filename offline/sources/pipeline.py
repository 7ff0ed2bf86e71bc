"""A source study from results folders, and the operator that a live session uses."""

from collections.abc import Mapping
from pathlib import Path

from ...core.errors import InputError
from ...core.files import make_folder, set_aside, write_text
from ...core.settings.file import changed
from ...core.settings.schema import Settings
from ...core.source_model import read_source_model
from ...core.text.counting import counted
from ...core.visual_field import known_sectors
from ...online.results.source_waves import checked_weights
from ..analysis import Progress
from ..report.chapter import Chapter, Plot
from ..report.page import Heading, write_study
from ..report.rendering import drawn
from . import figures
from .chapters import study_chapters
from .model import source_model
from .participant import read_participant
from .study import in_shared_window, run_study


def prepare_operator(settings: Settings, path: Path) -> Path:
    """Save the source model, and return where its picture is."""
    if path.suffix != ".npz":
        raise InputError(f"The operator is a NumPy archive, so end {path} in .npz.")
    model = source_model(changed(settings, {"sources.operator": ""}).sources)
    checked_weights(model, known_sectors(settings, ["dartboard/patch14"]), settings)
    make_folder(path.parent)
    picture = path.with_suffix(".svg")
    if not _is_operator(path):
        set_aside(path)
        set_aside(picture)
    model.save(path)
    write_text(picture, drawn(Plot("", "", lambda: figures.retinotopy(model)), False).decode())
    return picture


def _is_operator(path: Path) -> bool:
    try:
        read_source_model(path)
    except InputError:
        return False
    return True


def estimate_sources(
    results: Mapping[str, tuple[Path, Settings]],
    failures: Mapping[str, str],
    out: Path,
    on_progress: Progress,
) -> tuple[list[Chapter], list[str]]:
    """Write the study's report, and return its chapters and own warnings.

    `results` holds each participant's results folder and settings. The first's settings govern the study.
    """
    participants = []
    for name, (folder, settings) in results.items():
        on_progress("Building source models", len(participants) / len(results))
        try:
            participants.append(read_participant(name, folder, settings))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    settings = next(iter(results.values()))[1]
    warnings = [f"{one.name}: {text}" for one in participants for text in one.warnings]
    longest = max(len(one.times_ms) for one in participants)
    participants = in_shared_window(participants)
    times_ms = participants[0].times_ms
    window = f"{times_ms[0]:.0f} to {times_ms[-1]:.0f} ms"
    if len(times_ms) < longest:
        warnings.append(f"The epochs differ in length, so all are cropped to {window}.")
    solutions = run_study(participants, settings.sources, settings.seed, on_progress)
    fewer = [own for one in participants if (own := one.at_four_locations())]
    of_four = (
        run_study(fewer, settings.sources, settings.seed, on_progress)
        if len(fewer) == len(participants)
        else {}
    )
    chapters = study_chapters(participants, solutions, of_four, settings)
    left_out = [f"{name} is left out. {reason}" for name, reason in failures.items()]
    facts = (
        counted(len(participants), "participant"),
        counted(len(participants[0].sectors), "location"),
        f"epochs of {window}",
    )
    simulated = any(one.model.simulated for one in participants)
    heading = Heading("V1, V2 and V3", facts, simulated, left_out + warnings)
    write_study(heading, chapters, out, settings, list(results), on_progress)
    return chapters, warnings
