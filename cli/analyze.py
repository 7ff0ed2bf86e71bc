"""The commands that read finished recordings: inspect and analyze."""

import gc
import logging
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ..core.errors import InputError
from ..core.text.counting import counted
from .options import Config, Overrides, Seed, settings_from, with_seed

if TYPE_CHECKING:
    from ..core.session_folder import SessionFolder
    from ..core.settings.schema import Settings
    from ..online.reading.inspection import StreamFacts
    from ..online.results.snapshot import Results


def inspect(
    file: Annotated[Path, Argument(help="A recording, or a session folder.", show_default=False)],
    config: Config = None,
    overrides: Overrides = None,
) -> None:
    """List a recording's streams, markers, gaps and damage, and which channels are analysed."""
    from ..acquisition.importing.opening import open_recording
    from ..core.session_folder import find_recordings
    from ..online.reading.inspection import inspect_recording, inspect_use
    from .terminal import say

    for path in find_recordings(file)[0]:
        with open_recording(path, settings_from(config, overrides)) as opened:
            streams, problems = inspect_recording(opened.xdf)
            uses, repairs = inspect_use(opened.xdf, opened.settings)
        say(f"{path}: {counted(len(streams), 'stream')}", "bold")
        origin = min((facts.first for facts in streams), default=0)
        for facts in streams:
            _print_stream(facts, origin)
        say("")
        for text in uses:
            say(text)
        for text in (*opened.warnings, *problems, *repairs):
            say(text, "yellow")
        if not problems and not opened.warnings:
            say("No damage.")


def _print_stream(facts: "StreamFacts", origin: float) -> None:
    from ..core.presenter_streams import DETAILS_TYPE
    from ..core.text.ordering import natural_key
    from .terminal import say

    header = facts.header
    say(f"\n#{header.id} {header}{', simulated' if header.simulated else ''}", "bold")
    span = f", from {facts.first - origin:,.3f} to {facts.last - origin:,.3f} s" if facts.count else ""
    say(
        f"  {facts.count:,} sample{'s' * (facts.count != 1)} of {header.format}{span}; "
        f"{counted(facts.offsets, 'clock offset')}"
    )
    if clock := facts.clock:
        units = sorted({channel.unit or "no unit" for channel in header.channels})
        say(f"  channels ({', '.join(units)}): {', '.join(channel.label for channel in header.channels)}")
        say(
            f"  true rate {clock.true_rate_hz:.3f} Hz, timestamp jitter {clock.jitter_ms:.2f} ms, "
            f"{counted(len(clock.gaps), 'gap')}"
        )
        for sample, jump_s in clock.gaps[:20]:
            what = "are missing" if jump_s > 0 else "is how far the clock steps back"
            say(f"    before sample {sample:,}: {abs(jump_s):,.4f} s {what}")
    if header.type == DETAILS_TYPE:
        return
    common = sorted(facts.labels.most_common(40), key=lambda item: natural_key(item[0]))
    for label, count in common:
        say(f"  {count:>7,}  {label[:100]!r}")
    if len(facts.labels) > len(common):
        say(f"  and {len(facts.labels) - len(common):,} more")


def analyze(
    recordings: Annotated[
        list[Path],
        Argument(help="Session folders or recordings: the runs of one participant.", show_default=False),
    ],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Results folder. Default: results/ in the session, or NAME-results."),
    ] = None,
    config: Config = None,
    overrides: Overrides = None,
    seed: Seed = None,
) -> None:
    """Analyse recordings in full: tables, waveforms, a report and one page to hand over.

    Each task of a session is analysed under its own settings, and one report joins them.
    """
    from ..core.session_folder import SessionFolder, gather_recordings
    from ..online.results.files.claim import claim_default_folder
    from .terminal import start_log

    start_log(None, "analysis")
    root = SessionFolder(recordings[0])
    if len(recordings) == 1 and root.root is root and any(own.recordings() for own in root.tasks().values()):
        if config:
            raise InputError(
                f"Each task of {root.path} has its own settings, so --config cannot replace them. Change all "
                "with --set, or name one task's folder."
            )
        if analyse_tasks(root, out=out, overrides=with_seed(overrides, seed)):
            raise Exit(2)
        return
    paths, session, whole = gather_recordings(recordings)
    settings = settings_from(config, overrides, seed, session)
    if whole and whole.task and not out:
        _renew_task(whole, settings)
    else:
        analyse_into(paths, settings, out or (whole.results if whole else claim_default_folder(paths)), whole)


def analyse_tasks(
    root: "SessionFolder",
    done: Collection[str] = (),
    *,
    out: Path | None = None,
    overrides: list[str] | None = None,
) -> dict[str, str]:
    """Analyse the recorded tasks that are not `done`, and write the joint pages. Return why any failed."""
    from ..offline.summary.joint import claim_joint_folder
    from .terminal import say

    root = root.root
    out = out or root.joint_results
    due = {name: own for name, own in root.tasks().items() if name not in done and own.recordings()}
    if overrides:
        _check_overrides(list(due.values()), overrides)
    claim_joint_folder(root, out)
    failures = {}
    for name, task in due.items():
        say(f"Task {name}", "bold")
        try:
            analyse_into(task.recordings(), settings_from(None, overrides, None, task), out / name, task)
        except (InputError, OSError) as error:
            failures[name] = f"It could not be analysed. {error}"
        except Exception as error:  # whatever one recording provokes must not cost the others
            logging.getLogger(__name__).exception("The analysis of %s failed.", name)
            failures[name] = f"Its analysis failed ({error!r})."
    _join(root, out, failures)
    return failures


def _check_overrides(tasks: list["SessionFolder"], overrides: list[str]) -> None:
    """Refuse changes that no task can take, before they cost the session its joint pages."""
    errors = []
    for task in tasks:
        try:
            settings_from(None, overrides, None, task)
        except InputError as error:
            errors.append(error)
    if errors and len(errors) == len(tasks):
        raise errors[0]


def _renew_task(task: "SessionFolder", settings: "Settings") -> None:
    """Analyse one task, and join it with what the others have saved, whether or not that succeeds."""
    from ..offline.summary.joint import claim_joint_folder

    claim_joint_folder(task.root, task.joint_results)
    try:
        analyse_into(task.recordings(), settings, task.results, task)
    except InputError:
        _join(task.root, task.joint_results, {})
        raise
    _join(task.root, task.joint_results, {})


def _join(root: "SessionFolder", out: Path, failures: dict[str, str]) -> None:
    from ..offline.summary.joint import write_joint_pages
    from .terminal import say, warn

    for name, outcome in write_joint_pages(root, out, failures).tasks.items():
        if isinstance(outcome, str):
            warn(f"The task {name} has no results. {outcome}")
    say(f"Report on all tasks: {out / 'report.html'}", "bold")
    say(f"One page: {out / 'summary.pdf'}", "bold")


def analyse_into(
    recordings: list[Path], settings: "Settings", out: Path, session: "SessionFolder | None"
) -> None:
    """Analyse recordings into a results folder, and print the outcome."""
    gc.disable()  # a sixth of these imports' time would go to searching them for garbage
    from ..offline.pipeline import run_analysis
    from ..online.reading.processor_sharing import figure_helpers
    from ..online.results.files.claim import claim_folder
    from .outcome import outcome_of, print_outcome
    from .terminal import progress_line, say

    gc.freeze()
    gc.enable()
    claim_folder(out)
    with figure_helpers() as helpers, progress_line() as show:
        outcome = run_analysis(recordings, settings, session, show)
        outcome.save(out, show, helpers)
    print_outcome(outcome_of(outcome.results))
    if not (session and session.task):
        say(f"One page: {out / 'summary.pdf'}")
    say(f"Report: {out / 'report.html'}", "bold")


def show_first_findings(results: "Results", session: "SessionFolder") -> None:
    """Print a session's findings, and write the report's first screen, before the slow parts are done."""
    from .outcome import outcome_of, print_findings_of
    from .terminal import say

    if session.task:
        say(f"Task {session.task}", "bold")
    print_findings_of(outcome_of(results))
    from ..offline.pipeline import write_first_screen

    write_first_screen(session.recordings(), results, session.results)
    say(f"The findings are in {session.results / 'report.html'}. Its chapters follow.")


def report_from_live(results: "Results", session: "SessionFolder") -> None:
    """Write a session's report from the monitor's final results."""
    from ..offline.pipeline import add_chapters
    from ..online.reading.processor_sharing import all_cores, figure_helpers
    from ..online.session.handover import REPORT_IS_AT
    from .outcome import outcome_of, print_findings_of, print_warnings
    from .terminal import progress_line, say

    with all_cores(), figure_helpers() as helpers, progress_line() as show:
        outcome = add_chapters(session.recordings(), results, session, show, from_live=True)
        outcome.save(session.results, show, helpers)
    said = outcome_of(results)
    if not results.n_kept:
        print_findings_of(said)
    print_warnings(said)
    if not session.task:
        say(f"One page: {session.results / 'summary.pdf'}")
    say(f"{REPORT_IS_AT}{session.results / 'report.html'}", "bold")
