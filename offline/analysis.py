"""Runs the engine over finished recordings."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from ..acquisition.importing.opening import NoShareError, Opened, open_recording
from ..core.errors import InputError
from ..core.markers.presented import read_presented
from ..core.settings.schema import Settings
from ..online.reading.analyser import Handling, needed_by_report
from ..online.reading.driver import EngineDriver
from ..online.reading.finishing import final_answers
from ..online.reading.processor_sharing import block_map, worker_threads
from ..online.reading.runs import Runs
from ..online.reading.settings_fit import check_settings_fit
from ..online.results.snapshot import Results
from .overlap import overlaps

Progress = Callable[[str, float], None]
FINDING = "Finding responses and onsets"


def analyse(
    recordings: Sequence[Path],
    settings: Settings,
    on_progress: Progress = lambda *_: None,
) -> Results:
    """Analyse the runs of one participant together. `on_progress` gets a stage and the share done."""
    if len({path.resolve() for path in recordings}) < len(recordings):
        raise InputError("A recording is named twice, which would count its trials twice. Name each once.")
    if settings.events.log and len(recordings) > 1 and not read_presented(Path(settings.events.log)):
        raise InputError("events.log belongs to one recording. Analyse each with its own log.")
    with ExitStack() as stack:
        on_progress("Opening", 0)
        opened, said = _open_all(recordings, settings, stack)
        settings = opened[0].settings
        wirings = []
        threads = stack.enter_context(worker_threads())
        handling = Handling(needed_by_report(settings), True, threads, block_map(threads))
        driver = stack.enter_context(EngineDriver(settings, handling))
        runs = stack.enter_context(Runs())
        for each in opened:
            runs.add(each.xdf)
        driver.take(runs.choose(settings, ended=True))
        for reader in driver.readers:  # refuse a bad last run before the first has taken its time
            reader.scan(growing=False)
            reader.choose(settings)
            wirings.append(reader.require_wiring(settings))
            check_settings_fit(settings, wirings[-1])
        if not any(wiring.markers or wiring.trigger for wiring in wirings):
            raise driver.readers[0].no_markers(settings)
        if not settings.events.log:  # by which each trial is taken only once
            exports = [reader for reader in driver.readers if reader.path not in recordings]
            said += overlaps(exports)

        total_s = driver.backlog_s
        while not driver.advance(0.2, ended=True):
            on_progress("Reading trials", 1 - driver.backlog_s / total_s)
        analyser = driver.analyser
        assert analyser
        log = driver.log(*said, *runs.remarks())
        answers = final_answers(
            analyser.statistics, partial(on_progress, FINDING), side_by_side=bool(threads)
        )
        return analyser.results(log, answers)


def _open_all(
    recordings: Sequence[Path], settings: Settings, stack: ExitStack
) -> tuple[list[Opened], list[str]]:
    """Return the recordings that add trials, and what is to be said of opening them."""
    opened = []
    said = []
    taken: dict[int, Path] = {}
    for path in recordings:
        try:
            opened.append(stack.enter_context(open_recording(path, settings, taken)))
            said += opened[-1].warnings
        except NoShareError as error:
            said.append(str(error))
    if not opened:
        raise InputError(" ".join(said))
    return opened, said
