"""The spectrum of each signal and condition, and who responds at the tagged rates."""

from functools import cached_property

import numpy as np

from ...core.events import POOLED
from ...core.run.setup import Setup
from ...core.run.signals import BROADBAND, ERP, signal_unit
from ...core.run.trial import Trial
from ...core.text.ordering import natural_key
from ...methods.onset.confirmations import LastingDiscoveries
from ...methods.signal.broadband import WINDOW_MS
from ...methods.tagging import HIGHEST_SHARE, Harmonics, RateEProcess, transformed
from .evidence import in_log10
from .running.segments import EpochSegments, RunSegments, Segment
from .shape import Cells, Inputs, Precision, Statistic, Table
from .types.tagging import Spectrum, TaggedRate
from .types.waves import AverageKey

_COLUMNS = (
    *("condition", "channel", "signal", "rate_hz", "amplitude", "snr", "responds", "confirmed_at_s"),
    *("summed_amplitude", "harmonics_hz", "z", "unit", "duration_s", "log10_evidence"),
)
_LEAST_KNOWN = 0.5  # of a segment, without which a channel does not count it
_FADE_IN_RUNS_S = 0.3
_SHOWN_BEYOND = 1.15  # times the highest harmonic


class Tagging(Statistic[AverageKey, Spectrum]):
    """Cuts the ERP's and the broadband's trials into segments, and bets on each at the settings' rates."""

    name = "tagging"
    table = Table("tagging", _COLUMNS, optional=True)
    at_hand = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        if self.setup.settings.tagging.rates_hz:
            self.needs = tuple(signal for signal in (ERP, BROADBAND) if signal in self.setup.signals)
        self._of = {signal: _SignalSpectra(self.setup, signal) for signal in self.needs}

    def add(self, trial: Trial, signal: str) -> None:
        """Take a trial, and test any segment that it completes."""
        spectra = self._of[signal]
        for segment in spectra.segments.add(trial, signal):
            spectra.add(segment)

    def subjects(self) -> list[AverageKey]:
        """Return the signals and conditions that have a segment."""
        return [
            (signal, name)
            for signal, spectra in self._of.items()
            for name in sorted(spectra.by_condition, key=lambda name: (name != POOLED, natural_key(name)))
        ]

    def result(self, subject: AverageKey, precision: Precision) -> Spectrum:
        """Return one spectrum with its verdicts."""
        return self._of[subject[0]].by_condition[subject[1]].spectrum

    @staticmethod
    def cells(setup: Setup, subject: AverageKey, result: Spectrum) -> Cells:
        """Return a row of tagging.tsv for each rate and channel."""
        signal, condition = subject
        units, gains = zip(*(signal_unit(channel, signal) for channel in setup.layout.channels), strict=True)
        cells: dict[str, list] = {column: [] for column in _COLUMNS[3:]}
        for rate_hz in setup.settings.tagging.rates_hz:
            own = {"rate_hz": [rate_hz] * len(units), "unit": units}
            own["duration_s"] = result.duration_s.round(1).tolist()
            if found := result.rates.get(rate_hz):
                own |= _measured_cells(found, np.array(gains))
            for column, so_far in cells.items():
                so_far += own.get(column, [None] * len(units))
        n_rates = len(setup.settings.tagging.rates_hz)
        return {"condition": condition, "channel": setup.layout.names * n_rates, "signal": signal, **cells}


def _measured_cells(found: TaggedRate, gains: np.ndarray) -> dict[str, list]:
    return {
        "amplitude": [float(f"{size:.4g}") for size in found.amplitude * gains],
        "snr": found.snr.round(2).tolist(),
        "responds": np.where(found.responding, "yes", "no").tolist(),
        "confirmed_at_s": [seconds or None for seconds in found.confirmed_at_s.round(1).tolist()],
        "summed_amplitude": [float(f"{size:.4g}") for size in found.summed_amplitude * gains],
        "harmonics_hz": [" ".join(f"{hz:g}" for hz in found.harmonics_hz)] * len(gains),
        "z": found.z.round(2).tolist(),
        "log10_evidence": in_log10(found.log_evidence),
    }


class _SignalSpectra:
    """One signal's segments, each of which is transformed once."""

    def __init__(self, setup: Setup, signal: str) -> None:
        self.setup = setup
        self.in_runs = setup.settings.tagging.within == "runs"
        self.segments = RunSegments(setup) if self.in_runs else EpochSegments(setup)
        self.segment_s = self.segments.n_samples / setup.rate_hz
        self.by_condition: dict[str, _RunningSpectrum] = {}
        # A Hann window passes no faster change of power than two cycles in its length.
        self._highest_hz = 2e3 / WINDOW_MS if signal == BROADBAND else HIGHEST_SHARE * setup.rate_hz

    @cached_property
    def harmonics(self) -> dict[float, Harmonics]:
        """By rate, for those that can be tested. The stimuli's own rate is known by the first segment."""
        settings = self.setup.settings
        shown_hz = [*settings.tagging.rates_hz, *filter(None, [self.segments.stimulus_hz])]
        mains_hz = settings.line.hz or (50, 60)
        each = {
            rate_hz: Harmonics.of(rate_hz, shown_hz, mains_hz, self.segment_s, self._highest_hz)
            for rate_hz in settings.tagging.rates_hz
        }
        return {rate_hz: own for rate_hz, own in each.items() if len(own)}

    @cached_property
    def _lines(self) -> np.ndarray:
        """In cycles per sample, all the frequencies that a run of stimuli may drive at a steady phase."""
        if not self.in_runs:
            return np.empty(0)
        top_hz = self.frequencies_hz[-1]
        rates_hz = [*self.setup.settings.tagging.rates_hz, *filter(None, [self.segments.stimulus_hz])]
        lines_hz = np.concatenate([np.arange(rate_hz, top_hz, rate_hz) for rate_hz in rates_hz])
        return np.unique(lines_hz.round(4)) / self.setup.rate_hz

    @cached_property
    def frequencies_hz(self) -> np.ndarray:
        """Those of the spectrum, without 0."""
        top_hz = max((own.frequencies_hz.max() for own in self.harmonics.values()), default=self._highest_hz)
        every_hz = np.fft.rfftfreq(self.segments.n_samples, 1 / self.setup.rate_hz)[1:]
        return every_hz[every_hz <= min(self._highest_hz, _SHOWN_BEYOND * top_hz)]

    def add(self, segment: Segment) -> None:
        """Add a segment to the pooled spectrum, and to those of its conditions."""
        used = segment.known.mean(axis=1) >= _LEAST_KNOWN
        if not used.any():
            return
        n_faded = round(_FADE_IN_RUNS_S * self.setup.rate_hz) if self.in_runs else 0
        each_hz = [own.frequencies_hz for own in self.harmonics.values()]
        tested_hz = np.vstack(each_hz) if each_hz else np.empty((0, 1))
        known = segment.known & used[:, None]
        amplitudes, stacked = transformed(
            segment.values, known, n_faded, self._lines, tested_hz / self.setup.rate_hz
        )
        powers = amplitudes[:, 1 : 1 + len(self.frequencies_hz)] ** 2
        stacked *= np.exp(-2j * np.pi * tested_hz * segment.start_s)  # on the clock of its run
        by_rate = np.split(stacked, np.cumsum([len(own) for own in each_hz]), axis=1)
        coefficients = dict(zip(self.harmonics, by_rate, strict=False))
        for name in (POOLED, *segment.conditions):
            if name not in self.by_condition:
                self.by_condition[name] = _RunningSpectrum(self)
            self.by_condition[name].add(powers, coefficients, used, segment.run)


class _RunningSpectrum:
    """The segments of one signal and condition."""

    def __init__(self, spectra: _SignalSpectra) -> None:
        good = spectra.setup.layout.good
        onset = spectra.setup.settings.onset
        needed = (good.sum() if onset.familywise else 1) / onset.alpha
        self._spectra = spectra
        self._counts = np.zeros(len(good), int)
        self._powers = np.zeros((len(good), len(spectra.frequencies_hz)))
        self._run = -1
        self._processes = {
            rate_hz: RateEProcess((len(good), *own.frequencies_hz.shape), in_runs=spectra.in_runs)
            for rate_hz, own in spectra.harmonics.items()
        }
        self._discoveries = {rate_hz: LastingDiscoveries(good, needed) for rate_hz in self._processes}

    def add(
        self, powers: np.ndarray, coefficients: dict[float, np.ndarray], used: np.ndarray, run: int
    ) -> None:
        self._counts = self._counts + used
        self._powers += powers
        for rate_hz, process in self._processes.items():
            if run != self._run:
                process.begin_run()
            process.add(coefficients[rate_hz], used)
            self._discoveries[rate_hz].n_trials = self._counts
            self._discoveries[rate_hz].judge(process.log_evidence)
        self._run = run
        amplitudes = np.sqrt(self._powers / self._counts.clip(1)[:, None])
        rates = {rate_hz: self._at(rate_hz) for rate_hz in self._processes}
        spectra = self._spectra
        self.spectrum = Spectrum(spectra.segment_s, self._counts, spectra.frequencies_hz, amplitudes, rates)

    def _at(self, rate_hz: float) -> TaggedRate:
        process, discoveries = self._processes[rate_hz], self._discoveries[rate_hz]
        amplitude, summed_amplitude, snr, z = process.measures()
        return TaggedRate(
            harmonics_hz=tuple(self._spectra.harmonics[rate_hz].frequencies_hz[:, 0].round(4).tolist()),
            amplitude=amplitude,
            summed_amplitude=summed_amplitude,
            snr=snr,
            z=z,
            log_evidence=process.log_evidence,
            confirmed_at_s=discoveries.confirmed_at * self._spectra.segment_s,
            responding=discoveries.named,
        )
