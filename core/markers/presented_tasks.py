"""Which runs of a presenter's log are of one task, by the settings that were saved beside it."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..settings.file import differing_keys, load_settings
from ..settings.schema import Settings

# What gives a marker its meaning. Runs may differ in their length, their pace and their words or pictures.
_TASK_KEYS = {
    *("participant", "stimulus.paradigm", "stimulus.background", "stimulus.size_deg", "stimulus.target"),
    *("stimulus.rings_deg", "stimulus.check_arcmin", "stimulus.wedge_deg", "stimulus.cycles_per_deg"),
    *("stimulus.patches", "stimulus.odd_category"),
}


def run_settings_path(folder: Path, run: int) -> Path:
    """Return where a run's settings are saved."""
    return folder / ("settings.toml" if run == 1 else f"settings-{run}.toml")


class LoggedTasks:
    """The tasks of a log's runs, each known by the settings file of its first run."""

    def __init__(self, folder: Path, runs: Iterable[int]) -> None:
        self.of_run: dict[int, Path] = {}
        """A run whose settings cannot be read is absent."""
        self._first: dict[Path, Settings] = {}
        for run in sorted(set(runs)):
            path = run_settings_path(folder, run)
            with suppress(InputError):
                settings = load_settings(path)
                self.of_run[run] = self._same_as(settings, _TASK_KEYS) or path
                self._first.setdefault(self.of_run[run], settings)

    def __len__(self) -> int:
        return len(self._first)

    def of_settings(self, settings: Settings) -> Path | None:
        """Return the task that these settings are of, judged by the keys in which the tasks differ."""
        tasks = list(self._first.values())
        telling = {key for other in tasks for key in differing_keys(tasks[0], other)}
        return self._same_as(settings, telling & _TASK_KEYS)

    def _same_as(self, settings: Settings, keys: set[str]) -> Path | None:
        alike = (path for path, own in self._first.items() if keys.isdisjoint(differing_keys(own, settings)))
        return next(alike, None)
