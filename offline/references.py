"""The kept trials under another reference than the session's."""

from dataclasses import replace

from ..core.settings.file import changed
from ..core.settings.schema import Reference
from ..online.engine.montage import make_montage
from ..online.engine.statistics.by_condition import in_order
from ..online.engine.statistics.erps import RunningErps
from ..online.reading.trial_store import TrialStore
from ..online.results.snapshot import Results


def under_reference(results: Results, kind: Reference) -> Results:
    """Return the ERPs alone, untested. Raises InputError if the channels cannot have this reference."""
    montage = make_montage(results.recorded, kind)
    erps = RunningErps(results.settings, montage, results.times_ms, TrialStore().keep)
    for trial in results.trials:
        erps.add(results.events[trial.event].condition, trial.recorded, trial.alive)
    return replace(
        results,
        settings=changed(results.settings, {"reference.kind": kind}),
        layout=montage.derived,
        averages={"erp": in_order(erps.by_condition)},
        subtracted=erps.subtracted,
        itcs={},
        filtered={},
        onsets={},
        responses={},
        contrasts={},
    )
