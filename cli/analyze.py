"""The commands that read finished recordings: inspect and analyze."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..core.text.counting import counted
from .options import Config, Overrides, Seed, settings_from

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
    """Analyse recordings in full: tables, waveforms and a report."""
    from ..core.session_folder import gather_recordings
    from ..online.results.files.claim import claim_default_folder
    from .terminal import start_log

    start_log(None, "analysis")
    paths, session, whole = gather_recordings(recordings)
    settings = settings_from(config, overrides, seed, session)
    out = out or (whole.results if whole else claim_default_folder(paths))
    analyse_into(paths, settings, out, whole)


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
    say(f"Report: {out / 'report.html'}", "bold")


def show_first_findings(results: "Results", session: "SessionFolder") -> None:
    """Print a session's findings, and write the report's first screen, before the slow parts are done."""
    from .outcome import outcome_of, print_findings_of
    from .terminal import say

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
    say(f"{REPORT_IS_AT}{session.results / 'report.html'}", "bold")
