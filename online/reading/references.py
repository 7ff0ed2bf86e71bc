"""The kept trials under another reference than the session's."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.channels.layout import Layout
from ...core.run.signals import EOG, ERP, RECORDED
from ...core.settings.file import changed
from ...core.settings.schema import Reference
from ..engine.judging.judge import Verdict
from ..engine.measuring import potentials
from ..engine.montage import make_montage
from ..results.snapshot import Results
from ..statistics.collection import Statistics
from ..store.trial_store import TrialStore
from .finishing import final_answers
from .processor_sharing import block_map, worker_threads


def referencing(recorded: Layout, kind: Reference) -> tuple[Layout, np.ndarray]:
    """Return the channels of a local reference, and the matrix that derives them from the recorded ones."""
    montage = make_montage(recorded, kind)
    assert montage.matrix is not None
    return montage.derived, montage.matrix.toarray()


def under_reference(results: Results, kind: Reference, on_progress: Callable[[float], None]) -> Results:
    """Return the final results of the ERPs alone. Raises InputError if the reference does not fit."""
    montage = make_montage(results.recorded, kind)
    settings = changed(results.settings, {"reference.kind": kind, "components": {}, "tagging.rates_hz": ()})
    store = TrialStore()
    other = replace(results, settings=settings, layout=montage.derived, signals=(ERP,), store=store)
    with worker_threads() as threads:
        statistics = Statistics(other, store, block_map(threads))
        for kept in results.store.kept:
            recorded = np.asarray(kept.signals.get(RECORDED, kept.signals[ERP]))
            eog = np.asarray(kept.signals[EOG]) if EOG in kept.signals else None
            verdict = Verdict(results.events[kept.event], recorded, kept.alive, eog)
            trial = potentials(settings, montage, results.times_ms, kept.event, verdict)
            assert trial
            store.append(trial)
            statistics.add(trial)
        answers = final_answers(statistics, on_progress, side_by_side=bool(threads))
    return replace(other, found=statistics.found(answers))
