"""The figures of one participant's phase, after Woolnough's Figures 2 and 3."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import signal

from ....core.run.signals import ERP
from ....methods.discovery_rate import mean_test
from ....methods.phase import coherence
from ....methods.phase.histograms import phase_histograms
from ....online.results.display.colours import condition_colours
from ....online.results.display.scales import shortened
from ....online.results.snapshot import Results
from ...report.drawing import (
    COLOURS,
    GREY,
    PALE,
    TIME,
    electrode_map,
    legend_above,
    mark_times,
    mean_with_error,
    panels,
)
from .trial_sets import Coherence

_TRIALS = 60


def courses(
    results: Results,
    pooled: Coherence,
    sets: list[Coherence],
    top: np.ndarray,
    channels: Sequence[int] = (),
    shown: np.ndarray | slice = slice(None),
) -> Figure:
    """Draw the ITC of the `channels` or else of all, and each set's mean over the `top` ones."""
    figure, (every, mean) = panels(1, 2, 3.8)
    times_ms = results.itc_times_ms[shown]
    rows = list(channels or range(len(pooled.itc)))
    names = [results.layout.names[at] for at in rows]
    itc = pooled.itc[rows][:, shown]
    extent = (times_ms[0], times_ms[-1], len(names) - 0.5, -0.5)
    image = every.imshow(itc, aspect="auto", extent=extent, vmin=0, vmax=max(itc.max(), 0.2))
    ticks = range(0, len(names), -(-len(names) // 20))
    every.set_yticks(ticks, [shortened(names[at], 12) for at in ticks], size=7)
    every.set_xlabel(TIME)
    figure.colorbar(image, ax=every, pad=0.02)
    mean.axvline(0, color=PALE, linewidth=0.8)
    lines = []
    colours = condition_colours(results).apart(each.name for each in sets[: len(COLOURS)])
    for row, (each, colour) in enumerate(zip(sets, colours, strict=False)):
        lines.append(mean_with_error(mean, times_ms, *mean_test(each.itc[top][:, shown])[:2], colour))
        mark_times(mean, times_ms, each.significant[top][:, shown].mean(axis=0) > 0.5, colour, row)
        if each.offset_ms:
            mean.axvline(each.offset_ms, color=GREY, linestyle="--", linewidth=0.8)
    mean.set(xlabel=TIME, ylabel="ITC less baseline", xlim=times_ms[[0, -1]], ymargin=0.1)
    legend_above(figure, lines, [f"{shortened(each.name, 20)} ({len(each.phases)})" for each in sets])
    return figure


def maps(results: Results, peaks: np.ndarray, onset_ms: np.ndarray) -> Figure:
    """Draw the peaks and the onsets on flat maps."""
    figure, grid = panels(1, 2, 3.3)
    latest = np.nan_to_num(onset_ms).max() // 20 * 20 + 20
    measures = ((peaks, 1, "Peak ITC less baseline"), (onset_ms, latest, "ITC onset (ms)"))
    for axes, (values, top, label) in zip(grid, measures, strict=True):
        figure.colorbar(electrode_map(axes, results.layout, values, 0.8, (0, top)), ax=axes, label=label)
    return figure


def histograms(results: Results, pooled: Coherence, channels: np.ndarray) -> Figure:
    """Draw how the phase is spread over the trials at each time."""
    figure, grid = panels(1, len(channels), 2.4, 1 + 3 * len(channels), sharey=True)
    shown = (results.itc_times_ms >= -200) & (results.itc_times_ms <= coherence.ONSET_LIMIT_MS)
    shares = [100 * phase_histograms(pooled.of_channel(at)[:, shown]).T for at in channels]
    extent = (*results.itc_times_ms[shown][[0, -1]], -180, 180)
    images = []
    for axes, index, own in zip(grid, channels, shares, strict=True):
        images.append(
            axes.imshow(own, "magma", aspect="auto", origin="lower", extent=extent, vmax=np.max(shares))
        )
        axes.set(title=shortened(results.layout.names[index], 24), xlabel=TIME, yticks=(-180, 0, 180))
    grid[0].set_ylabel("Phase (°)")
    figure.colorbar(images[0], ax=grid.tolist(), label="Trials (%)", pad=0.02)
    return figure


def coloured_trials(results: Results, sets: list[Coherence], index: int) -> Figure:
    """Draw one channel's single trials in the phase's band, coloured by their phase."""
    figure, grid = panels(1, len(sets), 3, 4 + 3 * len(sets), sharey=True)
    channel = results.layout.channels[index]
    unit, gain = channel.display_unit
    times_ms = results.itc_times_ms
    shown = (times_ms >= max(-200, results.times_ms[0])) & (
        times_ms <= min(coherence.ONSET_LIMIT_MS, results.times_ms[-1])
    )
    band = results.settings.phase
    sections = signal.butter(4, (band.low_hz, band.high_hz), "bandpass", fs=results.rate_hz, output="sos")
    drawn = []
    for axes, found in zip(grid, sets, strict=True):
        own = np.array(found.numbers)[found.used[:, index]][:_TRIALS]
        # The phase's own filter had margins, which are not kept. For a picture, the epoch's mirror serves.
        epochs = results.trials(ERP).part(own)[:, index] * gain
        filtered = (
            signal.sosfiltfilt(sections, each, padtype="even", padlen=len(each) - 1) for each in epochs
        )
        waves = np.array([np.interp(times_ms[shown], results.times_ms, each) for each in filtered])
        waves = waves.reshape(len(own), shown.sum())
        phases = found.of_channel(index)[:_TRIALS, shown]
        points = np.stack(np.broadcast_arrays(times_ms[shown], waves), axis=-1)
        pieces = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 2)
        lines = LineCollection(
            list(pieces), array=np.degrees(phases[:, :-1]).ravel(), cmap="twilight", linewidths=0.7
        )
        lines.set(clim=(-180, 180), rasterized=True)
        drawn.append(axes.add_collection(lines))
        axes.autoscale_view()
        axes.set(title=f"{shortened(channel.name, 20)}, {shortened(found.name, 20)}", xlabel=TIME, xmargin=0)
    grid[0].set_ylabel(unit)
    figure.colorbar(drawn[0], ax=grid.tolist(), label="Phase (°)", ticks=(-180, 0, 180), pad=0.02)
    return figure
