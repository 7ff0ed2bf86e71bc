"""Runs the engine over finished recordings."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ..acquisition.importing.opening import open_recording
from ..core.channels import make_layout
from ..core.errors import InputError
from ..core.settings import Settings
from ..online.cores import blas_threads_as_workers
from ..online.montage import make_montage
from ..online.onsets import OnsetTracker
from ..online.playhead import Playhead
from ..online.results import Results
from ..online.source_waves import prepared_forward

Progress = Callable[[str, float], None]


def analyse(
    recordings: Sequence[Path],
    settings: Settings,
    on_progress: Progress = lambda *_: None,
    *,
    keep_trials: bool = False,
) -> Results:
    """Analyse the runs of one participant together. `on_progress` gets a stage and the share done."""
    if len({path.resolve() for path in recordings}) < len(recordings):
        raise InputError("A recording is named twice, which would count its trials twice. Name each once.")
    if settings.events.log and len(recordings) > 1:
        raise InputError("events.log belongs to one recording. Analyse each with its own log.")
    with ExitStack() as stack:
        on_progress("Opening", 0)
        opened = [stack.enter_context(open_recording(path, settings)) for path in recordings]
        settings, wirings = opened[0].settings, []
        workers = stack.enter_context(blas_threads_as_workers())  # the products here are small
        helper = stack.enter_context(ThreadPoolExecutor(workers - 1)) if workers > 1 else None
        playhead = stack.enter_context(Playhead(settings, keep_trials=keep_trials, helper=helper))
        for each in opened:  # refuse a bad last run before the first has taken its time
            playhead.add(each.xdf)
            feed = playhead.feeds[-1]
            feed.scan(growing=False)
            feed.choose(settings)
            wirings.append(feed.require_wiring(settings))
            prepared_forward(
                settings, make_montage(make_layout(wirings[-1], settings), settings.reference.kind).derived
            )
        if not any(wiring.markers or wiring.trigger_column is not None for wiring in wirings):
            raise playhead.feeds[0].no_markers(settings)

        total_s = playhead.backlog_s
        while not playhead.advance(0.2, ended=True):
            on_progress("Reading trials", 1 - playhead.backlog_s / total_s)
        results = playhead.results()
    assert results
    results = replace(
        results, file_warnings=(*(text for each in opened for text in each.warnings), *results.file_warnings)
    )

    return with_onsets(results, on_progress)


def with_onsets(results: Results, on_progress: Progress) -> Results:
    tracker = OnsetTracker()
    outdated = tracker.outdated(results)
    with blas_threads_as_workers() as workers:
        for done, key in enumerate(outdated):
            on_progress("Finding onsets", done / len(outdated))
            tracker.update(results, key, workers)
    return replace(results, onsets=tracker.onsets)
