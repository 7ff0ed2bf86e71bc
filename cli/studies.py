"""The commands across participants, and the export: group, sources and export."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ..core.errors import InputError
from .options import Config, Overrides, Seed, settings_from, with_seed

_INPUTS = "One for each participant: a results folder, a session folder or a recording."
_Jobs = Annotated[
    int, Option(metavar="N", min=0, help="Participants analysed at once. 0: one for each core, up to 4.")
]
_Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Analyse on this Dask scheduler, whose workers see the same files."),
]
_Out = Annotated[Path, Option(metavar="DIR", help="Results folder.")]


def group(
    inputs: Annotated[list[Path], Argument(help=_INPUTS, show_default=False)],
    out: _Out = Path("group-results"),
    config: Config = None,
    overrides: Overrides = None,
    jobs: _Jobs = 0,
    scheduler: _Scheduler = None,
    seed: Seed = None,
) -> None:
    """Analyse many participants, and pool their responses: grand averages, contrasts and more.

    Run it again to resume: finished participants are kept. In paths among the settings, {name} stands for
    each input's name. The exit status is 2 if any could not be analysed, or if none could be pooled.
    """
    from ..offline.study.group import pool_participants

    _study(pool_participants, inputs, out, config, overrides, seed, jobs, scheduler)


def sources(
    inputs: Annotated[list[Path] | None, Argument(help=_INPUTS, show_default=False)] = None,
    prepare: Annotated[
        Path | None,
        Option(metavar="FILE.npz", help="Only save the operator, for sources.operator in a session."),
    ] = None,
    out: _Out = Path("sources-results"),
    config: Config = None,
    overrides: Overrides = None,
    jobs: _Jobs = 0,
    scheduler: _Scheduler = None,
    seed: Seed = None,
) -> None:
    """Estimate V1, V2 and V3 time courses from dartboard recordings.

    The cortex, its retinotopy and the forward model are settings under [sources]. In their paths, {name}
    stands for each input's name, and {hemi} for lh and rh.
    """
    from ..offline.sources.pipeline import estimate_sources, prepare_operator
    from .terminal import say

    if bool(inputs) == bool(prepare):
        raise InputError(
            "Name the participants' recordings or results, or else pass --prepare FILE.npz alone."
        )
    if prepare:
        say("Building the source model. With a BEM this can take minutes.")
        picture = prepare_operator(settings_from(config, overrides, seed), prepare)
        say(f"Check the maps in {picture}. Then add to the session: --set sources.operator={prepare}")
    else:
        _study(estimate_sources, inputs or [], out, config, overrides, seed, jobs, scheduler)


def export(
    recordings: Annotated[
        list[Path],
        Argument(help="Session folders or recordings: the runs of one participant.", show_default=False),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The dataset's root, new or existing.")] = Path("bids"),
    task: Annotated[str | None, Option(metavar="LABEL", help="Default: the paradigm, or `visual`.")] = None,
    config: Config = None,
    overrides: Overrides = None,
) -> None:
    """Write recordings as BIDS, with photodiode-timed events."""
    from ..core.session_folder import gather_recordings
    from ..offline.export.dataset import export_bids
    from ..online.reading.runs import holds_samples
    from .terminal import progress_line, say, warn

    paths, session, whole = gather_recordings(recordings)
    empty = [path for path in paths if not holds_samples(path)] if whole else []
    for path in empty if empty != paths else ():
        warn(f"{path.name} is left out, as it holds no samples.")
        paths.remove(path)
    settings = settings_from(config, overrides, None, session)
    with progress_line() as show:
        written = export_bids(paths, settings, out, task or settings.stimulus.paradigm or "visual", show)
    for path in written:
        say(f"Wrote {path}")


def _study(
    conclude: Callable,
    inputs: list[Path],
    out: Path,
    config: str | None,
    overrides: list[str] | None,
    seed: int | None,
    workers: int,
    scheduler: str | None,
) -> None:
    import json

    from ..core.files import newest, read_text
    from ..offline.study.batch import analyse_participants
    from .terminal import progress_line, say, warn

    with progress_line() as show:
        said = with_seed(overrides, seed)
        results, failures = analyse_participants(inputs, config, said, out, workers, scheduler, show)
        for name, reason in failures.items():
            warn(f"{name} is left out. {reason}")
        if not results:
            raise InputError("No participant could be analysed. Mend the causes above, and run this again.")
        chapters, warnings = conclude(results, failures, out, show)
    for text in warnings:
        warn(text)
    if json.loads(read_text(newest(out / "study.json")))["simulated"]:
        say("Simulated data.", "bold")
    for chapter in chapters:
        for text in (*chapter.findings, *(f"Not run: {text}" for text in chapter.not_run)):
            say(text)
    say(f"Report: {out / 'report.html'}", "bold")
    if failures:
        raise Exit(2)
