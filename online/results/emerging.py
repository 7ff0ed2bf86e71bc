"""What is still emerging in a run, which stopping it now would lose."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...core.events import POOLED
from ...core.run.signals import ERP
from ...core.text.counting import counted, some
from ..statistics.types.readiness import READY_T, readiness
from ..statistics.types.responses import Responses
from .receptive_field import WINDOW_MS
from .responders import responders
from .selectivity import stimulus_contrasts
from .sentences.phrases import set_text
from .snapshot import Results

_SHORTEST_S = 30.0  # of kept trials
_SHORTEST_TAGGED_S = 40.0  # a weak response at the odd rate takes about this long to give a hint
_SHORTEST_MAP_S = 90.0  # a contact with a small field responds in few of the trials
_FEWEST_IN_CONDITION = 40
_FEWEST_REVERSALS = 100  # two replicates of 50
_STRAY_SHARE = 0.25  # of the conditions' mean count; a rarer marker is not waited for
_LOG_CLEAR_FIELD = math.log(1e8)  # about the e-value of a wave of 7 standard errors
_LATEST_SHARE = 1 / 3  # of the run; what was confirmed in it is new
_OPEN_SHARE = 0.05  # of the findings; with many channels, a few are always about to be confirmed
_LOG_HINT = math.log(10)
_TOO_EARLY = "It is too early to tell what is still to come."


class _Tally(NamedTuple):
    """The channels that one test has confirmed, and those that it has confirmed lately or nearly."""

    found: int
    emerging: int


def still_emerging(results: Results) -> str:
    """Return a sentence on the first thing that is worth waiting for, or nothing. Rises are not weighed."""
    if results.settings.tagging.rates_hz:
        return _at_tagged_rates(results)
    if results.settings.stimulus.paradigm == "reversal":
        return _of_each_eye(results)
    if results.n_kept * results.interval_s < (_SHORTEST_MAP_S if results.design.by_place else _SHORTEST_S):
        return _TOO_EARLY
    return (
        _of_conditions(results) or _of_responders(results) or _of_differences(results) or _of_fields(results)
    )


def _at_tagged_rates(results: Results) -> str:
    spectra = [spectrum for (_, condition), spectrum in results.spectra.items() if condition == POOLED]
    if not spectra or np.median(spectra[0].duration_s) < _SHORTEST_TAGGED_S:
        return _TOO_EARLY
    good = results.layout.good
    tallies = []
    for spectrum in spectra:
        for rate in spectrum.rates.values():
            new = rate.confirmed_at_s > (1 - _LATEST_SHARE) * spectrum.duration_s
            emerging = np.where(rate.responding, new, rate.log_evidence >= _LOG_HINT)
            tallies.append(_Tally(int((good & rate.responding).sum()), int((good & emerging).sum())))
    return "Responses at the tagged rates are still emerging." * _is_growing(tallies)


def _of_each_eye(results: Results) -> str:
    stimulus = results.settings.stimulus
    planned = [
        f"reversal/{eye}/check{size:g}" for eye in stimulus.eyes for size in stimulus.check_sizes_arcmin
    ]
    counts = {name: average.n_trials for name, average in results.erps.items()}
    short = [set_text(name) for name in planned if counts.get(name, 0) < _FEWEST_REVERSALS]
    return f"Still short of {_FEWEST_REVERSALS} trials: {some(short)}." if short else ""


def _of_conditions(results: Results) -> str:
    stimulus = results.settings.stimulus
    shown = results.runs[-1].presentation
    if stimulus.paradigm == "table" and not stimulus.shuffle and shown.done * stimulus.blocks < shown.planned:
        return "The table has rows that have not been shown yet."
    counts = np.array([average.n_trials for name, average in results.erps.items() if name != POOLED])
    counts = counts[counts * len(counts) >= _STRAY_SHARE * counts.sum()]
    if (counts < _FEWEST_IN_CONDITION).any():
        return f"Each {results.design.noun} needs at least {_FEWEST_IN_CONDITION} trials."
    if len(counts) > 1 and not (results.design.by_contrast or results.contrasts):
        return "The conditions have not been compared yet."
    return ""


def _of_responders(results: Results) -> str:
    pooled = [found for (_, condition), found in results.responses.items() if condition == POOLED]
    return "Responders are still emerging." * _is_growing(_tally(results, found) for found in pooled)


def _of_differences(results: Results) -> str:
    contrasts = [each for signal in results.signals for each in stimulus_contrasts(results, signal).values()]
    growing = _is_growing(_tally(results, contrast.differing) for contrast in contrasts)
    return "Differences between the conditions are still emerging." * growing


def _of_fields(results: Results) -> str:
    """A centre rests on the places with over half of the largest response, so noise must not reach that."""
    found = responders(results, (ERP, POOLED))
    if not (results.design.by_place and found.any()):
        return ""
    waves = results.waves[ERP]
    # Under this name, a multifocal run has each channel's largest patch.
    places = [POOLED] if results.design.simultaneous else set(waves) - {POOLED, results.blank}
    window = (results.times_ms >= WINDOW_MS[0]) & (results.times_ms <= WINDOW_MS[1])
    clear = np.zeros(len(found), bool)
    for wave in map(waves.__getitem__, places):
        clear |= (np.abs(wave.mean) > READY_T * wave.standard_error)[:, window].any(axis=1)
    if results.design.simultaneous:  # where the other patches of a wide field are each one's noise
        clear |= results.responses[ERP, POOLED].log_evidence >= _LOG_CLEAR_FIELD
    unclear = int((found & ~clear).sum())
    if not _is_growing([_Tally(int(found.sum()), unclear)]):
        return ""
    return f"The centre is still uncertain in {counted(unclear, 'receptive field')}."


def _tally(results: Results, responses: Responses) -> _Tally:
    good = results.layout.good
    new = responses.trusted & (responses.confirmed_at > (1 - _LATEST_SHARE) * responses.n_trials)
    stages = readiness(responses, results.settings.onset.target_error_ms).stages
    emerging = new | (stages == "possible")
    return _Tally(int((good & responses.trusted).sum()), int((good & emerging).sum()))


def _is_growing(tallies: Iterable[_Tally]) -> bool:
    found, emerging = map(sum, zip(_Tally(0, 0), *tallies, strict=True))
    return emerging > _OPEN_SHARE * found
