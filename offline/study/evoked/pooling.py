"""Takes the participants' results to the chapters on their evoked responses."""

from dataclasses import dataclass

import numpy as np

from ....core.events import POOLED
from ....core.markers.design import Design
from ....core.settings.schema import Settings
from ....core.text.counting import some
from ....online.statistics.types.comparisons import has_both_sides, own_pairs
from ...report.chapter import Chapter
from ...report.page import Answer
from . import measures
from .averages import grand_averages
from .comparisons import study_pairs
from .components import components
from .contrasts import contrasts
from .participant import Participant, spelled_alike
from .tagging import tagging
from .waves import Waves, pooled_waves, share_a_band

KEY = (
    "Lines and blue dots are means over participants, and bands, bars and brackets their 95% intervals. A "
    "grey dot is one participant. Dotted: the time that the sentence names."
)
_SAME_END_MS = 10.0


@dataclass(frozen=True)
class Pooled:
    """What the evoked responses add to a study's report."""

    chapters: list[Chapter]
    answers: list[Answer]
    warnings: list[str]
    window_ms: tuple[float, float]


def pool_responses(participants: list[Participant], settings: Settings, simulated: bool) -> Pooled:
    """Pool the waveforms, the components and the tagged rates. `settings` govern the tests."""
    participants = spelled_alike(participants)
    pairs = study_pairs(participants, settings)
    signals = pooled_waves(participants, pairs)
    of_components = [row for each in participants for row in measures.components(each, settings)]
    of_tagging = [row for each in participants for row in measures.tagged_amplitudes(each)]
    sections = [
        tagging(of_tagging),
        grand_averages(signals, settings, simulated),
        contrasts(signals, pairs, settings),
        components(of_components, signals, pairs, settings),
    ]
    everything = of_components + of_tagging
    everything += [row for each in participants for row in measures.verdicts(each)]
    everything += [row for waves in signals for row in measures.window_means(participants, waves, settings)]
    order = {each.name: at for at, each in enumerate(participants)}
    everything.sort(key=lambda row: order[row.participant])
    table = Chapter("", parts=[measures.long_table(everything)])
    warnings = _unlike_settings(participants, settings) + _unlike_contents(participants, signals, settings)
    if of_tagging and (names := sorted(set(order) - {row.participant for row in of_tagging})):
        warnings.append(f"No tagged rate was measured in {some(names)}. Give their recordings.")
    return Pooled(
        [*(chapter for chapter, _ in sections), table],
        [answer for _, answers in sections for answer in answers],
        warnings,
        (float(signals[0].times_ms[0]), float(signals[0].times_ms[-1])),
    )


def _unlike_settings(participants: list[Participant], settings: Settings) -> list[str]:
    warnings = []
    if not share_a_band(participants) and any(each.settings.band.enabled for each in participants):
        warnings.append(
            "The participants were analysed with different [band] filters, so their unfiltered averages are "
            "pooled. Give the recordings, to filter all alike."
        )
    if names := [each.name for each in participants if measures.unlike_components(each, settings)]:
        warnings.append(
            f"Some components of {some(names)} are not pooled, since they were measured with other "
            "[components] or another [band], or not at all. Give the recordings in their place."
        )
    conditions = {name for each in participants for name in each.n_trials}
    unfitting = [pair for pair in own_pairs(settings) if not has_both_sides(pair, conditions)]
    if unfitting and not settings.stimulus.paradigm:
        named = some(f"{pair.condition} against {pair.against}" for pair in unfitting)
        warnings.append(
            f"No markers fit {named} in contrasts.pairs. They are {some(sorted(conditions - {POOLED}))}."
        )
    return warnings


def _unlike_contents(participants: list[Participant], signals: list[Waves], settings: Settings) -> list[str]:
    warnings = []
    ends_ms = {each.name: each.settings.epoch.latest_ms for each in participants}
    shortest = min(ends_ms, key=ends_ms.__getitem__)
    if max(ends_ms.values()) - ends_ms[shortest] > _SAME_END_MS:
        warnings.append(
            f"Waveforms are pooled up to {ends_ms[shortest]:.0f} ms, where the epochs of {shortest} end. "
            f"Others reach {max(ends_ms.values()):.0f} ms."
        )
    conditions = dict.fromkeys(name for each in participants for name in each.n_trials)
    partial = [name for name in conditions if not all(name in each.n_trials for each in participants)]
    if partial and not Design.declared(settings).by_place:
        warnings.append(
            f"Some participants have no trials of {some(partial)}. Each condition is pooled over those who "
            "have it. If two markers mean the same, join them with events.names."
        )
    for waves in signals:
        sensors = [at for at, site in enumerate(waves.sites) if not site.is_area]
        present = np.isfinite(waves.conditions[POOLED][:, sensors, 0])
        alone = present.any(axis=1) & ~present[:, present.sum(axis=0) > 1].any(axis=1)
        if alone.any() and present.any(axis=1).sum() > 1:
            names = some(participants[at].name for at in np.flatnonzero(alone))
            warnings.append(
                f"No channel of {names} has the name of another participant's, so none is averaged."
            )
    implanted = [each for each in participants if any(site.is_area for site in each.sites)]
    if names := [
        each.name for each in implanted if all(site.is_whole for site in each.sites if site.is_area)
    ]:
        warnings.append(
            f"The contacts of {some(names)} have no areas, so they count only towards the mean of all "
            "contacts. Give channels.electrodes a column `area`, or set brain.space."
        )
    return list(dict.fromkeys(warnings))
