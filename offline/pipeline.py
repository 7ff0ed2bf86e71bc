"""One participant's whole analysis, from recordings to a results folder."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from ..acquisition.importing.dates import recording_dates
from ..core.errors import InputError
from ..core.session_folder import SessionFolder
from ..core.settings.file import changed
from ..core.settings.schema import Settings
from ..core.system.helper_processes import Helpers
from ..core.text.counting import counted
from ..online.reading.references import under_reference
from ..online.results.brain.areas import contact_areas
from ..online.results.files.claim import claim_folder, own_summary
from ..online.results.files.epochs import write_epochs
from ..online.results.files.folder import mark_complete, write_results, write_summary
from ..online.results.files.tables import Tables, result_tables
from ..online.results.receptive_field import field_sectors
from ..online.results.snapshot import Results
from ..online.results.warnings import find_warnings
from .analysis import FINDING, Progress, analyse
from .chapters import overview, quality, session
from .chapters.anatomy import anatomy
from .chapters.components import components
from .chapters.contrasts import contrasts
from .chapters.dartboard import dartboard
from .chapters.fields import receptive_fields
from .chapters.inputs import inputs, pictures_shown
from .chapters.latency.measures import pooled_measures
from .chapters.latency.published_onsets import published_onsets
from .chapters.latency.rises import latencies
from .chapters.phase.coherence import WIDEBAND_HZ, phase
from .chapters.phase.propagation import propagation
from .chapters.responses import responses
from .chapters.scalp.laplacian import laplacian
from .chapters.tagging import tagging
from .report import papers
from .report.chapter import Chapter, Table
from .report.page import Heading, withdraw_report, write_report
from .summary.digest import DIGEST, write_digest
from .summary.digesting import make_digest
from .summary.one_page import ONE_PAGE, write_one_page
from .summary.overview import Overview


@dataclass(frozen=True)
class Outcome:
    recordings: Sequence[Path]
    results: Results
    others: Sequence[Results]
    """The same trials under other references."""
    chapters: Sequence[Chapter]
    from_live: bool = False

    def tables(self) -> Tables:
        """Each table's columns and rows, by name."""
        parts = [part for chapter in self.chapters for part in chapter.parts if isinstance(part, Table)]
        own: Tables = {part.name: (part.columns, part.rows) for part in parts if part.name}
        return result_tables(self.results, self.others, unsaved=True) | own

    def save(
        self, out: Path, on_progress: Progress = lambda *_: None, helpers: Helpers | None = None
    ) -> None:
        """Write the results. If that is interrupted, nothing in the folder passes for a whole analysis."""
        claim_folder(out)
        earlier = own_summary(out / "summary.json")
        has_first_screen = self.from_live and earlier and not earlier.get("complete")
        if earlier and not has_first_screen:
            write_summary(self.results, out, self.recordings)
            withdraw_report(out)
        write_results(self.results, out, self.recordings, others=self.others)
        write_report(_heading(self.recordings, self.results), self.chapters, out, on_progress, helpers)
        mark_complete(out)


def write_first_screen(recordings: Sequence[Path], results: Results, out: Path) -> None:
    """Write a report of the findings alone, to read while its chapters are worked out."""
    claim_folder(out)
    write_summary(results, out, recordings)
    withdraw_report(out)
    heading = _heading(recordings, results)
    note = "The chapters are still being worked out. Load this page again once the terminal says so."
    write_report(replace(heading, warnings=[*heading.warnings, note]), [], out, lambda *_: None)


def _heading(recordings: Sequence[Path], results: Results) -> Heading:
    settings = results.settings
    names = [path.name for path in recordings]
    facts = (
        settings.stimulus.paradigm,
        names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else ""),
        f"{results.duration_s / 60:.1f} min",
        counted(len(results.layout.channels), "channel"),
        pictures_shown(results),
    )
    return Heading(
        "Visual evoked responses" + (f": {settings.participant}" if settings.participant else ""),
        [*filter(None, facts)],
        results.simulated,
        find_warnings(results),
        overview.answers(results),
    )


def run_analysis(
    recordings: Sequence[Path], settings: Settings, folder: SessionFolder | None, on_progress: Progress
) -> Outcome:
    """`folder` is the session that these recordings make up, if they do."""
    results = analyse(recordings, settings, on_progress)
    return add_chapters(recordings, results, folder, on_progress, from_live=False)


def add_chapters(
    recordings: Sequence[Path],
    results: Results,
    folder: SessionFolder | None,
    on_progress: Progress,
    *,
    from_live: bool,
) -> Outcome:
    """Go on from the engine's final results, whether `analyse` or a monitor made them."""
    settings = results.settings
    methods = settings.analysis.methods
    chapters = [quality.timing(results), quality.rejections(results), _channels(results)]
    others = []
    if results.n_kept:
        refused = []
        for kind in ("average", "csd") if "references" in methods else ():
            try:
                if kind != settings.reference.kind:
                    others.append(under_reference(results, kind, partial(on_progress, FINDING)))
            except InputError as error:
                refused.append(f"Onsets under the {kind} reference. {error}")
        measures = pooled_measures(results, others)
        on_progress("Writing chapters", 0)
        chapters += [responses(results), latencies(results, measures)]
        chapters[-1].not_run += refused
        chapters += [components(results), tagging(results)]
        chapters += [contrasts(results), receptive_fields(results), anatomy(results)]
        chapters.append(replace(published_onsets(results, measures), paper=papers.REGEV))
        chapters += _of_paradigm(recordings, results, on_progress)
        if settings.analysis.epochs:
            chapters[2].files["epochs-epo.fif"] = lambda path: write_epochs(results, path)
    else:
        chapters[1].not_run.append("Every analysis of the responses: no trial was kept.")
    chapters.append(session.from_live() if from_live else session.against_live(results, folder))
    chapters += [
        session.notes(folder),
        inputs(recordings, results),
        _handed_over(recordings, results, folder),
    ]
    return Outcome(recordings, results, others, chapters, from_live)


def _of_paradigm(recordings: Sequence[Path], results: Results, on_progress: Progress) -> list[Chapter]:
    chapters = []
    methods = results.settings.analysis.methods
    if results.settings.analysis.needs_phases:
        on_progress("Phase", 0)
        wideband = _in_wide_band(recordings, results, on_progress) if "wideband" in methods else None
        chapter, sets = phase(results, wideband)
        of_phase = [chapter, *propagation(results, sets, on_progress)] if sets else [chapter]
        chapters += [replace(each, paper=papers.WOOLNOUGH) for each in of_phase]
    shown = next((sector.label for sector in field_sectors(results)), "")
    if "laplacian" in methods or shown.startswith("octant"):
        chapters.append(replace(laplacian(results), paper=papers.SREBRO))
    if shown.startswith(("dartboard", "multifocal")):
        chapters.append(replace(dartboard(results), paper=papers.HAGLER))
    return chapters


def _in_wide_band(recordings: Sequence[Path], results: Results, on_progress: Progress) -> Results:
    """Read the recordings once more, for the phase of the nearly unfiltered signal alone."""
    high_hz = min(WIDEBAND_HZ[1], results.layout.rate_hz // 2.2)
    changes: dict[str, object] = {"phase.low_hz": WIDEBAND_HZ[0], "phase.high_hz": high_hz}
    changes |= dict.fromkeys(("onset.enabled", "gamma.enabled", "broadband.enabled"), False)
    return analyse(recordings, changed(results.settings, changes), on_progress)


def _handed_over(recordings: Sequence[Path], results: Results, folder: SessionFolder | None) -> Chapter:
    """Only files: the one page, and the digest from which a session's tasks are joined."""
    dates = recording_dates(recordings, [run.wiring.amplifier for run in results.runs])
    digest = cache(lambda: make_digest(results, recordings, dates))
    task = (folder and folder.task) or results.settings.stimulus.paradigm or recordings[0].name
    return Chapter(
        "",
        files={
            DIGEST: lambda path: write_digest(digest(), path),
            ONE_PAGE: lambda path: write_one_page(Overview({task: digest()}), path),
        },
    )


def _channels(results: Results) -> Chapter:
    """Only a file, by which `group` knows where the electrodes were."""
    layout = results.layout
    areas = contact_areas(layout, results.settings.brain)
    rows = [
        (
            each.name,
            each.kind,
            each.status,
            *(each.position_mm or (None,) * 3),
            int(inside),
            area or None,
            layout.space or None,
        )
        for each, inside, area in zip(layout.channels, layout.placed_contacts, areas, strict=True)
    ]
    columns = ("name", "type", "status", "x", "y", "z", "intracranial", "area", "space")
    return Chapter("", parts=[Table(columns, rows, "channels")])
