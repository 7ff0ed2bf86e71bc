"""The report's first screen: each finding beside the waveform or the map that it rests on."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ...core.events import POOLED
from ...core.run.signals import SIGNAL_NAMES
from ...online.results.brain.backdrop import Backdrop, backdrop
from ...online.results.brain.colouring import Colouring, colouring
from ...online.results.brain.scene import side_by_side
from ...online.results.responders import clearest_first, responders
from ...online.results.sentences.findings import TRUST, WHERE, findings, told_signals
from ...online.results.sentences.phrases import channel_name
from ...online.results.sentences.responses import lead_channel
from ...online.results.snapshot import Results
from ...online.results.warnings import find_warnings
from ...online.statistics.types.waves import AverageKey
from ..report.brain_drawing import brain_figure
from ..report.chapter import Plot
from ..report.page import Answer
from .finding_pictures import WIDTH, finding_picture
from .latency.measures import latency_maps, pooled_measures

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
            plot = Plot(f"finding-{number}", "", partial(finding_picture, results, finding.waveform))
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
    caption += " A larger dot is timed more precisely."
    if np.isnan(results.layout.positions_mm).all():
        caption += " No positions are known, so the channels stand in their order."
    measures = [each for each in pooled_measures(results, ()) if each.key == key]
    margins_ms = [measures[0].responses.rises.margin_ms]
    return Plot(
        "overview", caption, lambda: latency_maps(measures, [colours.values], margins_ms, "Rise (ms)", WIDTH)
    )


def _on_backdrop(results: Results, key: AverageKey, drawn_on: Backdrop, colours: Colouring) -> Figure:
    """Draw the map, and name the clearest responders and the earliest on it."""
    figure = brain_figure([("", drawn_on, colours)], WIDTH, _MAP_ASPECT)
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
