"""One participant's whole analysis, from recordings to a results folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import InputError
from ..core.session_folder import SessionFolder
from ..core.settings.schema import Settings
from ..core.text.result_tables import Cell
from ..online.results.files.claim import claim_folder
from ..online.results.files.folder import write_results
from ..online.results.files.tables import result_tables
from ..online.results.receptive_field import field_sectors
from ..online.results.snapshot import Results
from ..online.results.warnings import find_warnings
from .analysis import Progress, analyse, with_onsets
from .chapters import quality, session
from .chapters.dartboard import dartboard
from .chapters.laplacian import laplacian
from .chapters.latency.measures import pooled_measures
from .chapters.latency.published_onsets import published_onsets
from .chapters.latency.rises import latencies
from .chapters.phase.coherence import phase
from .chapters.phase.propagation import intracranial, propagation
from .chapters.responses import responses
from .epochs import write_epochs
from .references import under_reference
from .report.chapter import Chapter, Table
from .report.page import Heading, write_report


@dataclass(frozen=True)
class Outcome:
    recordings: Sequence[Path]
    results: Results
    others: Sequence[Results]
    """The same trials under other references."""
    chapters: Sequence[Chapter]

    def tables(self) -> dict[str, tuple[Sequence[str], Sequence[Sequence[Cell]]]]:
        """Each saved table's columns and rows, by name."""
        parts = [part for chapter in self.chapters for part in chapter.parts if isinstance(part, Table)]
        shared = {
            name: (columns, [*rows])
            for name, (columns, rows) in result_tables(self.results, self.others).items()
        }
        return {**shared, **{part.name: (part.columns, part.rows) for part in parts if part.name}}

    def save(self, out: Path, on_progress: Progress = lambda *_: None) -> None:
        results = self.results
        settings = self.results.settings
        claim_folder(out)
        write_results(results, out, self.recordings, complete=True, others=self.others)
        names = [path.name for path in self.recordings]
        facts = (
            settings.stimulus.paradigm,
            names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else ""),
            f"{results.duration_s / 60:.1f} min",
            f"{len(results.layout.channels)} channels",
        )
        title = "Visual evoked responses" + (f": {settings.participant}" if settings.participant else "")
        heading = Heading(title, [*filter(None, facts)], results.simulated, find_warnings(results))
        write_report(heading, self.chapters, out, on_progress)


def run_analysis(
    recordings: Sequence[Path], settings: Settings, folder: SessionFolder | None, on_progress: Progress
) -> Outcome:
    """`folder` is the session that these recordings make up, if they do."""
    methods = settings.analysis.methods
    results = analyse(
        recordings, settings, on_progress, keep_trials=bool({"references", "phase"} & set(methods))
    )
    chapters = [quality.timing(results), quality.rejections(results), _channels(results)]
    others = []
    if results.n_kept:
        refused = []
        for kind in ("average", "csd") if "references" in methods else ():
            try:
                if kind != settings.reference.kind:
                    others.append(with_onsets(under_reference(results, kind), on_progress))
            except InputError as error:
                refused.append(f"Onsets under the {kind} reference. {error}")
        measures = pooled_measures(results, others)
        chapters += [responses(results), latencies(results, measures)]
        chapters[-1].not_run += refused
        chapters.append(published_onsets(results, measures))
        chapters += _of_paradigm(results, on_progress)
        if settings.analysis.epochs:
            chapters[2].files["epochs-epo.fif"] = lambda path: write_epochs(results, path)
    else:
        chapters[1].not_run.append("Every analysis of the responses: no trial was kept.")
    return Outcome(
        recordings, results, others, [*chapters, session.against_live(results, folder), session.notes(folder)]
    )


def _of_paradigm(results: Results, on_progress: Progress) -> list[Chapter]:
    chapters = []
    methods = results.settings.analysis.methods
    if "phase" in methods:
        on_progress("Phase", 0)
        chapter, pooled = phase(results)
        chapters += [chapter, propagation(results, pooled, on_progress)] if pooled else [chapter]
    shown = next((sector.label for sector in field_sectors(results)), "")
    if "laplacian" in methods or shown.startswith("octant"):
        chapters.append(laplacian(results))
    if shown.startswith("dartboard"):
        chapters.append(dartboard(results))
    return chapters


def _channels(results: Results) -> Chapter:
    """Only a file, by which `group` knows where the electrodes were."""
    rows = [
        (channel.name, channel.kind, channel.status, *(channel.position_mm or (None,) * 3), int(inside))
        for channel, inside in zip(results.layout.channels, intracranial(results.layout), strict=True)
    ]
    return Chapter(
        "", parts=[Table(("name", "type", "status", "x", "y", "z", "intracranial"), rows, "channels")]
    )
