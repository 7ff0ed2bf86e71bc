"""Where the responses are: the rises on a flat map or on the brain, and the scalp's topographies."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ...core.errors import InputError
from ...core.events import POOLED
from ...online.results.brain.backdrop import backdrop
from ...online.results.brain.colouring import by_latency, colouring
from ...online.results.responders import latencies_ms
from ...online.results.snapshot import Results
from ...online.statistics.types.responses import FEWEST_TRIALS
from ..chapters.anatomy import clearest_condition, moments_ms
from ..chapters.latency.measures import Measure, latency_maps
from ..report.brain_drawing import brain_figure, topographies
from ..report.drawing import WIDTH
from .choice import Choice


def latencies_figure(results: Results, choice: Choice) -> Figure:
    """Draw each condition's rises on a flat map. The chosen times are the ends of the colour scale."""
    measures = [Measure(name, results, choice.signal, name) for name in _timed(results, choice)]
    rises_ms = [latencies_ms(results, each.key) for each in measures]
    margins_ms = [each.responses.rises.margin_ms for each in measures]
    width = min(WIDTH, 1.5 + 4 * len(measures))
    limits_ms = choice.span_ms() if choice.times_ms else None
    return latency_maps(measures, rises_ms, margins_ms, "Rise (ms)", width, limits_ms, choice.channels)


def brain_rises_figure(results: Results, choice: Choice) -> Figure:
    """Draw each condition's rises on the brain, or on the head."""
    choice.refuse_channels()
    drawn_on = backdrop(results.layout, results.settings.brain)
    if not drawn_on.panels:
        raise InputError(f"There is no brain or head to draw on. {drawn_on.caption}")
    rises = {
        name: colouring(results, (choice.signal, name), "rise", np.inf) for name in _timed(results, choice)
    }
    every_ms = np.concatenate([each.values for each in rises.values()])
    limits = choice.span_ms() if choice.times_ms else by_latency(every_ms, "").limits
    return brain_figure(
        [(name * (name != POOLED), drawn_on, replace(each, limits=limits)) for name, each in rises.items()]
    )


def topographies_figure(results: Results, choice: Choice) -> Figure:
    """Draw one condition's average on the head, at each of the chosen times."""
    choice.refuse_channels()
    choice.require_within(results.times_ms)
    drawn_on = backdrop(results.layout, results.settings.brain)
    if all(head.to_pixels is None for head in drawn_on.heads):
        raise InputError(
            "Topographies need 8 good sensors with positions on the head. See channels.electrodes."
        )
    if len(choice.conditions) > 1:
        raise InputError("Topographies show one condition. Make a figure for each.")
    name = choice.whole_conditions(results)[0] if choice.conditions else clearest_condition(results)
    times_ms = choice.times_ms or moments_ms(results)
    return topographies(
        drawn_on, [(t, colouring(results, (choice.signal, name), "size", t)) for t in times_ms]
    )


def _timed(results: Results, choice: Choice) -> tuple[str, ...]:
    """Return the conditions to show, which must have been tested."""
    choice.require_within(results.times_ms)
    names = choice.whole_conditions(results)
    for name in names:
        if (choice.signal, name) not in results.responses:
            raise InputError(
                f"No response to {name!r} was timed. It takes {FEWEST_TRIALS} trials and onset.enabled=true."
            )
    return names
