"""The details of the views that show all channels of one average, the visual field or the sources."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ....core.events import KEPT, LEFT_OUT, POOLED
from ....core.text.statuses import counted_statuses, status_words
from ...results.display.scales import common_scales, overlaid, shortened
from ...results.receptive_field import FieldResponse, field_response
from ...results.responders import correction, latencies_ms, responders
from ...results.sentences.tagged import nearest_spectrum
from ...results.snapshot import Results
from ...results.source_waves import SourceWaves, source_problem, source_waves
from ...results.warnings import find_warnings
from ...statistics.regev import RegevOnsets
from ...statistics.shape import Question
from ...statistics.types.tagging import Spectrum
from ...statistics.types.waves import AverageKey, Itc
from .frame import Detail, Subject

_LISTED_REJECTIONS = 200


@dataclass(frozen=True)
class Waves:
    """Some waveforms of every channel."""

    shares: np.ndarray
    """(waves, channels, times), in which 1 is the full scale."""
    conditions: list[str]
    legend: list[str]
    scale_text: str


class WavesDetail(Detail[Waves | None]):
    """The selected average, or under the pooled one each condition's."""

    def work_out(self, subject: Subject) -> Waves | None:
        """Return None while the average has no trial."""
        results = subject.results
        signal, condition = subject.key
        if condition not in results.averages[signal]:
            return None
        names = overlaid(results, signal, condition)
        waves = [results.waves[signal][name] for name in names]
        shares = np.array([wave.mean for wave in waves], np.float32)
        scales, scale_text = common_scales(results, signal, shares)
        shares /= scales[:, None].astype(np.float32)
        legend = [f"{shortened(name, 60)} ({wave.n_trials})" for name, wave in zip(names, waves, strict=True)]
        legend[-1] += correction(results, names[-1])
        return Waves(shares, names, legend, scale_text)


@dataclass(frozen=True)
class Timings:
    """What the table and the map of the onsets show, besides the frame's responses and onsets."""

    responding: np.ndarray
    latencies_ms: np.ndarray
    peak_itcs: np.ndarray


class OnsetsDetail(Detail[Timings]):
    """Every channel's timing in the selected average."""

    def questions(self, results: Results, key: AverageKey) -> list[Question]:
        """Ask for its Regev onsets."""
        return [Question(RegevOnsets.name, key)]

    def work_out(self, subject: Subject) -> Timings:
        """Return a value for each channel."""
        results = subject.results
        itc = results.itcs.get(subject.key[1])
        nothing = np.full(len(results.layout.channels), np.nan)
        peaks = itc.coherence[:, results.itc_times_ms > 0].max(axis=1) if itc else nothing
        return Timings(responders(results, subject.key), latencies_ms(results, subject.key), peaks)


class CoherenceDetail(Detail[Itc | None]):
    """The selected condition's coherence."""

    def work_out(self, subject: Subject) -> Itc | None:
        """Return None while it has no trial."""
        return subject.results.itcs.get(subject.key[1])


@dataclass(frozen=True)
class ShownSpectrum:
    """A spectrum, with the signal and the condition that it is of."""

    key: AverageKey
    spectrum: Spectrum


class SpectrumDetail(Detail[ShownSpectrum | None]):
    """The selected signal and condition, or the nearest that has a spectrum."""

    def work_out(self, subject: Subject) -> ShownSpectrum | None:
        """Return None before the first segment."""
        key = nearest_spectrum(subject.results, subject.key)
        return key and ShownSpectrum(key, subject.results.spectra[key])


@dataclass(frozen=True)
class Field:
    """One channel's response to each place."""

    response: FieldResponse
    confirmed: bool


class FieldDetail(Detail[Field | None]):
    """The selected channel across the visual field."""

    def work_out(self, subject: Subject) -> Field | None:
        """Return None if the stimuli have no places."""
        signal = subject.key[0]
        response = field_response(subject.results, signal, slice(subject.channel, subject.channel + 1))
        return response and Field(
            response, bool(responders(subject.results, (signal, POOLED))[subject.channel])
        )


class SourcesDetail(Detail[SourceWaves | str]):
    """The waveforms of V1, V2 and V3."""

    def work_out(self, subject: Subject) -> SourceWaves | str:
        """Return them, or why there are none."""
        results = subject.results
        return source_waves(results) or source_problem(results) or "No dartboard trial has been kept yet."


class NotesDetail(Detail[tuple[str, str]]):
    """The warnings, and the rejected trials."""

    def work_out(self, subject: Subject) -> tuple[str, str]:
        """Return the text of each."""
        results = subject.results
        numbered = enumerate(results.events, 1)
        rejected = [(number, event) for number, event in numbered if event.status not in (KEPT, *LEFT_OUT)]
        latest = [
            f"Stimulus {number}: {status_words(event.status)}" + f" ({event.detail})" * bool(event.detail)
            for number, event in reversed(rejected[-_LISTED_REJECTIONS:])
        ]
        counts = counted_statuses(Counter(event.status for _, event in rejected))
        return "\n\n".join(find_warnings(results)), "\n".join([counts, "", *latest]).strip()
