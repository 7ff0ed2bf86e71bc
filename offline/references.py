"""The kept trials under another reference than the session's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.events import POOLED
from ..core.settings.file import changed
from ..core.settings.schema import Reference
from ..online.engine.montage import Montage, make_montage
from ..online.engine.statistics.averaging import in_order, less_baseline
from ..online.reading.trial_store import TrialStore
from ..online.results.averages import RunningErp
from ..online.results.snapshot import Results


def referenced_trials(results: Results, montage: Montage) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each kept trial's condition and epoch."""
    for trial in results.trials:
        epoch = less_baseline(montage.apply(trial.recorded, trial.alive), results.times_ms)
        yield results.events[trial.event].condition, epoch


def under_reference(results: Results, kind: Reference) -> Results:
    """The ERPs alone, and no onsets yet. Raises InputError if the channels cannot have this reference."""
    montage = make_montage(results.recorded, kind)
    store = TrialStore()
    erps = dict[str, RunningErp]()
    for condition, referenced in referenced_trials(results, montage):
        epoch = store.keep(referenced)
        for name in (POOLED, condition):
            erps[name] = (erps.get(name) or RunningErp.empty(epoch.shape)).add(epoch)
    return replace(
        results,
        settings=changed(results.settings, {"reference.kind": kind}),
        layout=montage.derived,
        averages={"erp": in_order(erps)},
        itcs={},
        filtered={},
        onsets={},
    )
