"""The small picture beside a finding: its averages, its spectrum or its component."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.events import POOLED
from ...core.run.signals import signal_unit
from ...online.results.display.colours import condition_colours
from ...online.results.selectivity import second_set
from ...online.results.sentences.finding import ComponentPicture, SpectrumPicture, Waveform
from ...online.results.sentences.phrases import channel_name, set_text
from ...online.results.snapshot import Results
from ...online.statistics.types.comparisons import Comparison, both_sides, one_channel
from ...online.statistics.types.waves import Wave
from ..report.drawing import COLOURS, PALE, beside_sentence, mean_with_error, panels
from .components import mark_peak
from .tagging import draw_spectrum

WIDTH = 4.7
_BASELINE_MS = 150.0

_Lines = dict[str, Any]
"""By their names in the legend."""


def finding_picture(results: Results, picture: Waveform | SpectrumPicture | ComponentPicture) -> Figure:
    """Draw what a finding rests on."""
    figure, (axes,) = panels(1, 1, 1.3, WIDTH)
    if isinstance(picture, SpectrumPicture):
        line = draw_spectrum(axes, results, picture.key, picture.channel, picture.rates_hz)
        lines = {legend_name(picture.key[1]): line}
    else:
        axes.axhline(0, color=PALE, linewidth=0.8)
        axes.axvline(0, color=PALE, linewidth=0.8)
        is_average = isinstance(picture, Waveform)
        lines = _waveform(axes, results, picture) if is_average else _component(axes, results, picture)
    unit = "Hz" if isinstance(picture, SpectrumPicture) else "ms"
    beside_sentence(axes, lines.values(), list(lines), channel_name(results, picture.channel), unit)
    return figure


def legend_name(condition: str) -> str:
    """Return what a legend calls a condition."""
    return "all trials" if condition == POOLED else set_text(condition)


def _waveform(axes: Axes, results: Results, waveform: Waveform) -> _Lines:
    shown = results.times_ms >= -_BASELINE_MS
    times_ms = results.times_ms[shown]
    unit, gain = signal_unit(results.layout.channels[waveform.channel], waveform.signal)
    colours = shown_colours(results, waveform)
    lines = {
        name: mean_with_error(
            axes, times_ms, each.mean[0, shown] * gain, each.error_of(0)[shown] * gain, colour
        )
        for (name, each), colour in zip(shown_averages(results, waveform).items(), colours, strict=False)
    }
    if waveform.peak_ms is not None:
        axes.axvline(waveform.peak_ms, color="black", linestyle=":", linewidth=1)
    if waveform.rise_ms:
        axes.axvspan(*waveform.rise_ms[1:], color=COLOURS[1], alpha=0.2, linewidth=0)
        axes.axvline(waveform.rise_ms[0], color=COLOURS[1], linewidth=1)
    axes.set(ylabel=unit, xmargin=0)
    return lines


def shown_averages(results: Results, waveform: Waveform) -> dict[str, Wave]:
    """Return the one channel's averages, by their names in the legend."""
    subject = waveform.subject
    if isinstance(subject, Comparison):
        sides = both_sides(one_channel(results.averages[waveform.signal], waveform.channel), subject)
        return dict(zip(map(set_text, (subject.condition, second_set(results, subject))), sides, strict=True))
    averages = results.waves[waveform.signal]
    own_names = {POOLED: "largest patch"} if results.design.simultaneous else {}
    return {own_names.get(name, legend_name(name)): averages[name].only(waveform.channel) for name in subject}


def shown_colours(results: Results, picture: Waveform | SpectrumPicture | ComponentPicture) -> Sequence[str]:
    """Return the colours of a picture's lines."""
    colours = condition_colours(results)
    if isinstance(picture, SpectrumPicture):
        return [colours.of(picture.key[1])]
    if isinstance(picture, ComponentPicture):
        return colours.apart(picture.sets)
    if isinstance(picture.subject, Comparison):
        return colours.of_sides(picture.subject.condition, second_set(results, picture.subject))
    return colours.apart(picture.subject)


def _component(axes: Axes, results: Results, picture: ComponentPicture) -> _Lines:
    shown = results.filtered_times_ms >= -_BASELINE_MS
    unit, gain = results.layout.channels[picture.channel].display_unit
    lines = {}
    colours = shown_colours(results, picture)
    for (name, measures), colour in zip(picture.sets.items(), colours, strict=True):
        wave = measures.means[picture.channel, shown] * gain
        (lines[legend_name(name)],) = axes.plot(results.filtered_times_ms[shown], wave, color=colour)
        mark_peak(axes, results, measures, picture.component, picture.channel, colour)
    axes.set(ylabel=unit, xmargin=0, ymargin=0.1)
    return lines
