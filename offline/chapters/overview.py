"""The report's first screen: each finding beside the waveform or the map that it rests on."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ...core.events import POOLED
from ...core.run.signals import SIGNAL_NAMES, signal_unit
from ...online.results.brain.backdrop import Backdrop, backdrop
from ...online.results.brain.colouring import Colouring, colouring
from ...online.results.brain.scene import side_by_side
from ...online.results.display.scales import shortened
from ...online.results.responders import clearest_first, responders
from ...online.results.selectivity import second_set
from ...online.results.sentences.findings import TRUST, WHERE, Waveform, findings, told_signals
from ...online.results.sentences.phrases import channel_name, set_text
from ...online.results.sentences.responses import lead_channel
from ...online.results.snapshot import Results
from ...online.results.warnings import find_warnings
from ...online.statistics.types.comparisons import Comparison, both_sides, one_channel
from ...online.statistics.types.waves import AverageKey, Wave
from ..report.brain_drawing import brain_figure
from ..report.chapter import Plot
from ..report.drawing import COLOURS, GREY, PALE, mean_with_error, panels
from ..report.page import Answer
from .latency.measures import latency_maps, pooled_measures

_WIDTH = 4.7
_BASELINE_MS = 150.0
_MAP_ASPECT = 1.8
_MAP_HEIGHT = 2.4
_NAMED = 4
_HALO = [withStroke(linewidth=2, foreground="white")]


def answers(results: Results) -> list[Answer]:
    """Return each finding with its picture."""
    found = []
    for number, finding in enumerate(findings(results), 1):
        plot = _map(results) if finding.question == WHERE else None
        if finding.waveform:
            plot = Plot(f"finding-{number}", "", partial(_waveform, results, finding.waveform))
        text = finding.text + (_on_warnings(results) if finding.question == TRUST else "")
        found.append(Answer(finding.question, text, plot))
    return found


def _on_warnings(results: Results) -> str:
    count = len(find_warnings(results))
    if not count:
        return " There is no warning."
    return f" Read the {'warning' if count == 1 else f'{count} warnings'} below."


def _map(results: Results) -> Plot:
    """Return the responders' rises: on the brain or the head if it can be drawn, and else on a flat map."""
    key = next(key for signal in told_signals(results) if responders(results, key := (signal, POOLED)).any())
    colours = colouring(results, key, "rise", np.inf)
    caption = f"{SIGNAL_NAMES[key[0]]}: each responder's rise. White: it responds, but has no latency."
    drawn_on = backdrop(results.layout, results.settings.brain)
    if drawn_on.panels:
        return Plot("overview", caption, lambda: _on_backdrop(results, key, drawn_on, colours))
    if np.isnan(results.layout.positions_mm).all():
        caption += " No positions are known, so the channels stand in their order."
    measures = [each for each in pooled_measures(results, ()) if each.key == key]
    margins_ms = [measures[0].responses.rises.margin_ms]
    return Plot(
        "overview", caption, lambda: latency_maps(measures, [colours.values], margins_ms, "Rise (ms)", _WIDTH)
    )


def _on_backdrop(results: Results, key: AverageKey, drawn_on: Backdrop, colours: Colouring) -> Figure:
    """Draw the map, and name the clearest responders and the earliest on it."""
    figure = brain_figure([("", drawn_on, colours)], _WIDTH, _MAP_ASPECT)
    figure.set_figheight(min(figure.get_figheight(), _MAP_HEIGHT))
    scene = side_by_side(drawn_on.panels, _MAP_ASPECT)
    clearest = clearest_first(results, key, responders(results, key))[: _NAMED if drawn_on.heads else 0]
    lead = lead_channel(results, key)
    for channel in dict.fromkeys(clearest if lead is None else [*clearest, lead]):
        for place in scene.places[scene.channels == channel][:1]:
            name = channel_name(results, channel)
            figure.axes[0].annotate(
                name, place, (0, 6), textcoords="offset points", ha="center", size=7.5, path_effects=_HALO
            )
    return figure


def _waveform(results: Results, waveform: Waveform) -> Figure:
    figure, (axes,) = panels(1, 1, 1.3, _WIDTH)
    shown = results.times_ms >= -_BASELINE_MS
    times_ms = results.times_ms[shown]
    unit, gain = signal_unit(results.layout.channels[waveform.channel], waveform.signal)
    axes.axhline(0, color=PALE, linewidth=0.8)
    axes.axvline(0, color=PALE, linewidth=0.8)
    averages = _averages(results, waveform)
    colours = (COLOURS[0], GREY) if isinstance(waveform.subject, Comparison) else COLOURS
    lines = [
        mean_with_error(axes, times_ms, each.mean[0, shown] * gain, each.error_of(0)[shown] * gain, colour)
        for each, colour in zip(averages.values(), colours, strict=False)
    ]
    if waveform.peak_ms is not None:
        axes.axvline(waveform.peak_ms, color="black", linestyle=":", linewidth=1)
    if waveform.rise_ms:
        axes.axvspan(*waveform.rise_ms[1:], color=COLOURS[1], alpha=0.2, linewidth=0)
        axes.axvline(waveform.rise_ms[0], color=COLOURS[1], linewidth=1)
    axes.set(ylabel=unit, xmargin=0)
    axes.locator_params(axis="y", nbins=4)
    axes.locator_params(axis="x", nbins=6)
    axes.tick_params(labelsize=8)
    axes.annotate("ms", (1, 0), (14, -13), "axes fraction", "offset points", size=8)
    axes.legend(
        lines,
        [shortened(name, 18) for name in averages],
        title=channel_name(results, waveform.channel),
        title_fontproperties={"weight": "bold", "size": 9},
        alignment="left",
        loc="upper left",
        bbox_to_anchor=(1, 1.08),
        fontsize=8,
        handlelength=1,
        labelspacing=0.15,
    )
    # The same margins in every row, so that the waveforms' times line up down the page.
    figure.set_layout_engine("none")
    axes.set_position((0.13, 0.17, 0.59, 0.78))
    return figure


def _averages(results: Results, waveform: Waveform) -> dict[str, Wave]:
    """Return the one channel's averages, by their names in the legend."""
    subject = waveform.subject
    if isinstance(subject, Comparison):
        sides = both_sides(one_channel(results.averages[waveform.signal], waveform.channel), subject)
        return dict(zip(map(set_text, (subject.condition, second_set(results, subject))), sides, strict=True))
    averages = results.waves[waveform.signal]
    return {
        "all trials" if name == POOLED else set_text(name): averages[name].only(waveform.channel)
        for name in subject
    }
