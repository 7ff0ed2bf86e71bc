"""The few waveforms that the one page shows of a task, as numbers."""

from collections.abc import Sequence

import numpy as np

from ...core.run.signals import ERP, signal_unit
from ...online.results.sentences.components import COMPONENTS
from ...online.results.sentences.finding import ComponentPicture, Finding, SpectrumPicture, Waveform
from ...online.results.sentences.findings import HOW_EARLY, TO_WHAT, WHO
from ...online.results.sentences.tagged import TAGGED
from ...online.results.snapshot import Results
from ..chapters.finding_pictures import legend_name, shown_averages, shown_colours
from .digest import Curve, Trace

MOST_TRACES = 4
_ORDER = (COMPONENTS, TAGGED, TO_WHAT, HOW_EARLY, WHO)
_BASELINE_MS = 100.0
_MOST_POINTS = 600


def traces(results: Results, findings: Sequence[Finding]) -> list[Trace]:
    """Return the pictures of the most telling findings. Those that deny a difference are passed over."""
    told = [
        each.waveform
        for question in _ORDER
        for each in findings
        if each.question == question and each.waveform and "No difference" not in each.text
    ]
    asked_for = [picture for picture in told if not isinstance(picture, Waveform)]
    found: list[Trace] = []
    for trace in (_trace(results, picture) for picture in asked_for or told):
        values = [curve.values for curve in trace.curves]
        if same := next((each for each in found if [curve.values for curve in each.curves] == values), None):
            same.marks.extend(trace.marks)
        elif len(found) < MOST_TRACES:
            found.append(trace)
    return found


def _trace(results: Results, picture: Waveform | SpectrumPicture | ComponentPicture) -> Trace:
    at = picture.channel
    if isinstance(picture, SpectrumPicture):
        signal, condition = picture.key
        spectrum = results.spectra[picture.key]
        x = spectrum.frequencies_hz
        shown = np.flatnonzero((x >= 0.6 * min(picture.rates_hz)) & (x <= 2.2 * max(spectrum.rates)))
        curves = {legend_name(condition): (spectrum.amplitudes[at], None)}
        marks = [hz for rate_hz in picture.rates_hz for hz in spectrum.rates[rate_hz].harmonics_hz]
    elif isinstance(picture, Waveform):
        signal = picture.signal
        x = results.times_ms
        shown = _after_baseline(x)
        averages = shown_averages(results, picture)
        curves = {name: (each.mean[0], each.error_of(0)) for name, each in averages.items()}
        marks = [picture.rise_ms[0]] if picture.rise_ms else []
    else:
        signal = ERP
        x = results.filtered_times_ms
        shown = _after_baseline(x)
        curves = {legend_name(name): (each.means[at], None) for name, each in picture.sets.items()}
        marks = [each.by_name[picture.component][at, 0, 0] for each in picture.sets.values()]
    channel = results.layout.channels[at]
    unit, gain = signal_unit(channel, signal)
    return Trace(
        channel.name,
        signal,
        _numbers(x[shown]),
        "Hz" if isinstance(picture, SpectrumPicture) else "ms",
        unit,
        [
            Curve(
                name,
                _numbers(mean[shown] * gain),
                [] if error is None else _numbers(error[shown] * gain),
                colour,
            )
            for (name, (mean, error)), colour in zip(
                curves.items(), shown_colours(results, picture), strict=False
            )
        ],
        [float(mark) for mark in marks if np.isfinite(mark)],
    )


def _after_baseline(times_ms: np.ndarray) -> np.ndarray:
    shown = np.flatnonzero(times_ms >= -_BASELINE_MS)
    return shown[:: 1 + len(shown) // _MOST_POINTS]


def _numbers(values: np.ndarray) -> list[float]:
    return [float(f"{value:.5g}") for value in np.nan_to_num(values).tolist()]
