"""Which trials of a presenter's log a recording contributes: those of one task, and each only once."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from ....core.errors import InputError
from ....core.markers.presented import read_presented
from ....core.markers.presented_tasks import LoggedTasks
from ....core.settings.schema import Settings
from ....core.text.counting import counted, some
from ..opening import NoShareError
from .aligned_log import AlignedLog


def own_share(
    log: AlignedLog, recording: Path, settings: Settings, taken: dict[int, Path], warnings: list[str]
) -> AlignedLog:
    """Return the log without the trials of other tasks, and without those that are `taken`.

    `taken` gives, by the log's row, the recording that has contributed it. This one's rows are added.
    """
    if not log.rows:  # it is another program's
        return log
    path = Path(settings.events.log)
    runs = [each.run for each in read_presented(path) or []]
    other_tasks = _runs_of_other_tasks(path.parent, runs, settings)
    foreign = Counter(other_tasks[runs[row]] for row in log.rows if runs[row] in other_tasks)
    repeated = Counter(taken[row] for row in log.rows if row in taken)
    said = [
        f"Left out as another task's: {counted(count, 'trial')} of {recording.name}. Analyse that task "
        f"with --config {config}."
        for config, count in foreign.items()
    ]
    said += [
        f"{recording.name} overlaps {earlier.name} by {counted(count, 'trial')}. Each is counted once."
        for earlier, count in repeated.items()
    ]

    own = {
        row: marker
        for row, marker in zip(log.rows, log.markers, strict=True)
        if runs[row] not in other_tasks and row not in taken
    }
    if not own:
        raise NoShareError(f"{recording.name} adds no trial. {' '.join(said)}")
    warnings += said
    taken |= dict.fromkeys(own, recording)
    return replace(log, markers=list(own.values()), rows=list(own))


def _runs_of_other_tasks(folder: Path, runs: list[int], settings: Settings) -> dict[int, Path]:
    """Return the runs that are not of the settings' task, each with the settings file of its own."""
    tasks = LoggedTasks(folder, runs)
    if len(tasks) < 2:
        return {}
    own = tasks.of_settings(settings)
    if own is None:
        raise InputError(
            f"The log in {folder} holds several tasks, and these settings are of none of them. Give one of "
            f"these as --config: {some(map(str, dict.fromkeys(tasks.of_run.values())))}."
        )
    return {run: task for run, task in tasks.of_run.items() if task != own}
