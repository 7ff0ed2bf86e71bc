"""Some channels' averages, with their conditions overlaid."""

import numpy as np
from matplotlib.figure import Figure

from ...core.events import POOLED
from ...core.run.signals import ERP, signal_unit
from ...online.results.display.colours import condition_colours
from ...online.results.display.scales import overlaid, shortened
from ...online.results.snapshot import Results
from ...online.statistics.types.waves import Wave, difference_wave, joined
from ..report.drawing import PALE, TIME, WIDTH, legend_above, mean_with_error, panels
from .choice import Choice, conditions_of

_CLEAREST = 6
_COLUMNS = 3


def clearest_channels(results: Results, count: int, signal: str = ERP) -> list[int]:
    """The good channels with the largest pooled t."""
    wave = results.waves[signal][POOLED]
    after = results.times_ms > 0
    clarity = (np.abs(wave.mean) / np.where(wave.standard_error > 0, wave.standard_error, np.inf))[:, after]
    order = np.argsort(-clarity.max(axis=1), kind="stable")
    return order[results.layout.good[order]][:count].tolist()


def responses_figure(results: Results, choice: Choice) -> Figure:
    """Draw a panel for each channel, with each condition's average ± its standard error."""
    channels = choice.channels or clearest_channels(results, _CLEAREST, choice.signal) or [0]
    names = list(choice.conditions) or overlaid(results, choice.signal, POOLED)
    waves = [_wave(results, choice.signal, name) for name in names]
    colours = condition_colours(results).apart(names)
    shown = choice.window(results.times_ms)
    times_ms = results.times_ms[shown]
    columns = 2 if len(channels) == 4 else min(len(channels), _COLUMNS)
    rows = -(-len(channels) // columns)
    figure, grid = panels(rows, columns, 0.6 + 2 * rows, min(WIDTH, 1 + 3.2 * columns))
    lines = []
    for axes, index in zip(grid, channels, strict=False):
        channel = results.layout.channels[index]
        unit, gain = signal_unit(channel, choice.signal)
        axes.axvline(0, color=PALE, linewidth=0.8)
        lines = [
            mean_with_error(
                axes, times_ms, wave.mean[index, shown] * gain, wave.error_of(index)[shown] * gain, colour
            )
            for wave, colour in zip(waves, colours, strict=True)
        ]
        title = shortened(channel.name, 30) + f" ({channel.status})" * channel.bad
        axes.set(title=title, xlabel=TIME, ylabel=unit, xlim=times_ms[[0, -1]])
    for axes in grid[len(channels) :]:
        axes.remove()
    legend_above(figure, lines, names)
    return figure


def _wave(results: Results, signal: str, name: str) -> Wave:
    if name in results.waves[signal]:
        return results.waves[signal][name]
    averages = results.averages[signal]
    wave = joined([averages[each] for each in conditions_of(results, name)])
    return difference_wave(wave, averages[results.blank]) if results.blank else wave
