"""One channel in detail: its averages, its trials, its power, its coherence, and how its rise has settled."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....core.events import POOLED
from ....core.run.signals import ERP
from ....methods.signal.broadband import TimeFrequency
from ...results.display.scales import overlaid
from ...results.responders import timed_condition
from ...results.single_trials import measure_rise
from ...results.snapshot import Results
from ...statistics.regev import RegevOnsets
from ...statistics.responses import Responders
from ...statistics.shape import Question
from ...statistics.types.onsets import Onsets
from ...statistics.types.responses import Responses
from ...statistics.types.waves import AverageKey, Itc, Wave
from .frame import Detail, Subject, slim_onsets, slim_responses

_IMAGE_TRIALS = 400
_TRANSFORMED_AT_ONCE = 400  # trials, in one frame
_FIRST_COUNT = 16
_GROWTH = 1.25


@dataclass(frozen=True)
class OneAverage:
    """The selected condition in one signal."""

    wave: Wave
    """Of the selected channel alone."""
    responses: Responses | None
    onsets: Onsets | None


@dataclass(frozen=True)
class Spectrogram:
    """Power from the baseline."""

    times_ms: np.ndarray
    frequencies_hz: np.ndarray
    decibels: np.ndarray
    """(frequencies, times)."""


@dataclass(frozen=True)
class Close:
    """All that is shown of one channel."""

    averages: dict[str, OneAverage]
    """By signal, of those that have a trial."""
    conditions: dict[str, np.ndarray]
    """The means to overlay."""
    n_trials: int
    latest_trials: np.ndarray
    """(trials, times), in the selected signal."""
    spectrogram: Spectrogram | None
    itc: Itc | None
    history: np.ndarray
    """(counts, 4): a number of trials, with their rise and its interval."""


class ChannelDetail(Detail[Close]):
    """The selected channel."""

    def questions(self, results: Results, key: AverageKey) -> list[Question]:
        """Ask for the condition's responses and onsets in every signal."""
        # A place's thresholds are those of its plain average, and not of the difference wave that is drawn.
        names = [Responders.name] + [RegevOnsets.name] * (not results.design.by_contrast)
        return [Question(name, (signal, key[1])) for name in names for signal in results.signals]

    def work_out(self, subject: Subject) -> Close:
        """Return its plots' contents."""
        results = subject.results
        signal, condition = subject.key
        channel = subject.channel
        averages = {
            each: OneAverage(
                waves[condition].only(channel),
                slim_responses(results.responses.get((each, condition))),
                None if results.design.by_contrast else slim_onsets(results.onsets.get((each, condition))),
            )
            for each, waves in results.waves.items()
            if condition in waves
        }
        names = []
        trials = np.empty((0, 0))
        if signal in averages:
            names = overlaid(results, signal, POOLED)
            names = list(dict.fromkeys([POOLED, condition])) if names == [POOLED] else names
            trials = results.trials(signal, condition)[-_IMAGE_TRIALS:, channel]
        itc = results.itcs.get(condition)
        return Close(
            averages=averages,
            conditions={name: results.waves[signal][name].mean[channel] for name in names},
            n_trials=averages[signal].wave.n_trials if signal in averages else 0,
            latest_trials=trials,
            spectrogram=_spectrogram(subject) if ERP in averages else None,
            itc=itc and Itc(itc.n_trials, itc.counts[[channel]], itc.phasors[[channel]]),
            history=_history(subject),
        )


@lru_cache(maxsize=1)
def _transform(times_ms: tuple[float, ...]) -> TimeFrequency:
    return TimeFrequency(np.array(times_ms))


def _spectrogram(subject: Subject) -> Spectrogram | None:
    """Each trial is transformed once."""
    transform = _transform(tuple(subject.results.times_ms.tolist()))
    trials = subject.results.trials(ERP, subject.key[1])
    n_read, n_used, decibels = subject.memory.get(Spectrogram, (0, 0, 0.0))
    new = trials.part(slice(n_read, n_read + _TRANSFORMED_AT_ONCE))
    if len(own := new.of_channel(subject.channel)):
        decibels = decibels + transform.decibels(own)
    n_read += len(new)
    n_used += len(own)
    subject.memory[Spectrogram] = (n_read, n_used, decibels)
    subject.unfinished |= n_read < len(trials)
    if not n_used:
        return None
    return Spectrogram(
        transform.times_ms, transform.frequencies_hz, transform.from_baseline(decibels / n_used)
    )


def _history(subject: Subject) -> np.ndarray:
    """It is measured from the trials, and so is the same for a window that was opened late."""
    results = subject.results
    channel = subject.channel
    responses = results.responses.get(subject.key)
    if not responses or not responses.trusted[channel]:
        return np.empty((0, 4))
    condition = timed_condition(results, subject.key, channel)
    n_timed = results.averages[subject.key[0]][condition].n_trials
    first = responses.confirmed_at[channel] * n_timed / responses.n_trials
    earlier = subject.memory.setdefault(("history", condition), {})
    count = _FIRST_COUNT
    while count < n_timed and not results.design.by_contrast:  # whose rise is that of a difference wave
        if count >= first and count not in earlier:
            rises, _ = measure_rise(results, subject.key, channel, count)
            earlier[count] = (count, rises.rise_ms[0], rises.low_ms[0], rises.high_ms[0])
        count = round(count * _GROWTH)
    rises = responses.rises
    latest = (n_timed, rises.rise_ms[channel], rises.low_ms[channel], rises.high_ms[channel])
    return np.array([*earlier.values(), latest])
