"""Runs the engine over finished recordings."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ..core.channels import make_layout
from ..core.errors import InputError
from ..core.settings import Settings
from ..online.engine import Engine
from ..online.feed import Feed
from ..online.onsets import OnsetTracker
from ..online.results import Results

Progress = Callable[[str, float], None]


def analyse(recordings: Sequence[Path], settings: Settings, on_progress: Progress = lambda *_: None) -> Results:
    """Analyse the runs of one participant together. `on_progress` gets a stage and the share done."""
    if len({path.resolve() for path in recordings}) < len(recordings):
        raise InputError("A recording is named twice, which would count its trials twice. Name each once.")
    with ExitStack() as stack:
        feeds = [stack.enter_context(Feed(path, settings.streams)) for path in recordings]
        for feed in feeds:  # refuse a bad last run before the first has taken its time
            feed.scan(growing=False)
            feed.choose()
            make_layout(feed.require_amplifier(), settings)
            feed.require_markers()

        engine = Engine(settings, feeds[0].require_amplifier())
        total = sum(feed.samples_recorded for feed in feeds)
        for feed in feeds:
            if feed is not feeds[0]:
                engine.next_run(feed.require_amplifier())
            for record in feed.records():
                engine.push(record)
                on_progress("Reading trials", sum(each.samples_read for each in feeds) / total)
            engine.finish()
        results = replace(engine.results(), damage=tuple(text for feed in feeds for text in feed.damage))

    tracker = OnsetTracker()
    conditions = tracker.outdated(results)
    for done, condition in enumerate(conditions):
        on_progress("Finding onsets", done / len(conditions))
        tracker.update(results, condition)
    return replace(results, onsets=tracker.onsets)
