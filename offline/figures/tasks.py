"""The figures of components, of tagged rates and of receptive fields."""

import numpy as np
from matplotlib.figure import Figure

from ...core.errors import InputError, suggest
from ...core.events import POOLED
from ...core.run.signals import ERP
from ...online.results.display.colours import condition_colours
from ...online.results.display.scales import shortened
from ...online.results.receptive_field import field_response
from ...online.results.responders import clearest_first, responders
from ...online.results.sentences.components import reported_channels, told_conditions
from ...online.results.sentences.tagged import most_evident
from ...online.results.snapshot import Results
from ..chapters.components import MOST_CONDITIONS, replicates_figure
from ..chapters.fields import MOST_FIELDS, fields_figure
from ..chapters.tagging import draw_spectrum
from ..report.drawing import WIDTH, legend_above, panels
from .choice import Choice

_MOST_COLUMNS = 3


def components_figure(results: Results, choice: Choice) -> Figure:
    """Draw each condition's replicate averages, with their components."""
    measured = results.components
    if not measured or choice.signal != ERP:
        raise InputError("Components need the setting `components`, 10 trials of a condition, and the ERP.")
    for name in choice.conditions:
        if name not in measured:
            raise InputError(f"No components were measured in {name!r}. {suggest(name, measured)}")
    shown = {name: measured[name] for name in choice.conditions} or told_conditions(results, MOST_CONDITIONS)
    if not shown:
        raise InputError(f"Choose some of the {len(measured)} conditions, such as {next(iter(measured))!r}.")
    channels = choice.channels or list(dict.fromkeys(reported_channels(results).values()))
    figure = replicates_figure(results, shown, channels)
    replicate, _, mean = [line for line in figure.axes[0].lines if np.size(line.get_xdata()) > 2]
    legend_above(figure, [mean, replicate], ["average", "each half of the trials"])
    if choice.times_ms:
        choice.window(results.filtered_times_ms)
        for axes in figure.axes:
            axes.set_xlim(choice.span_ms())
    return figure


def spectrum_figure(results: Results, choice: Choice) -> Figure:
    """Draw some channels' amplitude spectra, with a dot at each tagged harmonic."""
    offered = [condition for signal, condition in results.spectra if signal == choice.signal]
    if not offered or choice.times_ms:
        raise InputError(
            "A spectrum needs tagging.rates_hz, is of the ERP or broadband, and has no times_ms."
        )
    for name in choice.conditions:
        if name not in offered:
            raise InputError(f"There is no spectrum of {name!r}. {suggest(name, offered)}")
    rates = list(results.spectra[choice.signal, POOLED].rates)
    best, _, clearest = (
        most_evident(results, choice.signal, rates) if rates else ((choice.signal, POOLED), 0, 0)
    )
    keys = [(choice.signal, name) for name in choice.conditions] or [best]
    colours = condition_colours(results).apart(name for _, name in keys)
    channels = choice.channels or [clearest]
    n_columns = min(len(channels), _MOST_COLUMNS)
    n_rows = -(-len(channels) // n_columns)
    figure, grid = panels(n_rows, n_columns, 0.4 + 2.4 * n_rows, min(WIDTH, 5 * n_columns))
    lines = []
    for axes, channel in zip(grid, channels, strict=False):
        lines = [
            draw_spectrum(axes, results, key, channel, rates, colour if len(keys) > 1 else None)
            for key, colour in zip(keys, colours, strict=True)
        ]
        axes.set(title=shortened(results.layout.names[channel], 30), xlabel="Frequency (Hz)")
    for axes in grid[len(channels) :]:
        axes.remove()
    legend_above(figure, lines, [name for _, name in keys])
    return figure


def receptive_fields_figure(results: Results, choice: Choice) -> Figure:
    """Draw some channels' responses across the visual field."""
    key = (ERP, POOLED)
    field = field_response(results, ERP)
    if field is None or choice.signal != ERP or choice.conditions:
        raise InputError(
            "Fields need octants, dartboard patches or multifocal frames. They are of the ERP at all "
            "places, so leave `signal` and `conditions` out."
        )
    found = clearest_first(results, key, responders(results, key)) if key in results.responses else []
    if not (channels := list(choice.channels) or found[:MOST_FIELDS]):
        raise InputError("No channel responds to any place. Name those to draw with `channels`.")
    figure = fields_figure(results, field, channels)
    if choice.times_ms:
        choice.window(field.times_ms)
        for axes in figure.axes[len(channels) :]:
            axes.set_xlim(choice.span_ms())
    return figure
