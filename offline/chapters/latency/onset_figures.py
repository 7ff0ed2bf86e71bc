"""The figures that show how the Regev onsets come about, after Regev's Figures 1 and 5."""

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from ....core.run.signals import signal_unit
from ....online.results.display.scales import shortened
from ....online.statistics.types.onsets import testable_t
from ...report.drawing import COLOURS, GREY, PALE, TIME, mean_with_error, panels
from .measures import Measure


def nulls(measure: Measure, index: int) -> Figure:
    """Draw one channel's two null distributions, beside its t on the same scale."""
    figure, (spread, course) = panels(1, 2, 2.8, 9, width_ratios=(1, 2))
    onsets = measure.onsets
    assert onsets.null
    levels = (onsets.thresholds.low[index], onsets.thresholds.high[index])
    for extremes, level, name, colour in zip(
        onsets.null, levels, ("smallest", "largest"), COLOURS, strict=False
    ):
        own = extremes[:, index]
        spread.stairs(
            *np.histogram(own[np.isfinite(own)], 30), fill=True, color=colour, alpha=0.6, label=name
        )
        spread.axvline(level, color=colour, linestyle="--", linewidth=1)
        course.axhline(level, color=colour, linestyle="--", linewidth=1)
    spread.set(xlabel="t", ylabel="Resamples", title="Resampled baselines", ymargin=0.25)
    spread.legend(ncols=2, loc="upper center", fontsize=8, columnspacing=1, handlelength=1)

    course.axvline(0, color=PALE, linewidth=0.8)
    course.plot(measure.results.times_ms, testable_t(measure.average)[index], color="black")
    title = shortened(measure.results.layout.names[index], 24)
    if np.isfinite(onset_ms := onsets.onset_ms[index]):
        course.axvline(onset_ms, color=GREY)
        title += f": {onset_ms:.0f} ± {onsets.error_ms[index]:.1f} ms"
    course.set(xlabel=TIME, ylabel="t", title=title, xmargin=0)
    return figure


def waveforms(measures: list[Measure], names: list[str]) -> Figure:
    """Draw a row for each named channel, and a column for each measure."""
    figure, grid = panels(
        len(names), len(measures), 0.7 + 1.05 * len(names), 1 + 3 * min(3, len(measures)), sharex=True
    )
    for name, row in zip(names, grid.reshape(len(names), -1), strict=True):
        for axes, measure in zip(row, measures, strict=True):
            layout = measure.results.layout
            axes.set(
                title=measure.title if name == names[0] else "", xlabel=TIME if name == names[-1] else ""
            )
            if name not in layout.names:  # as at the ends of a strip, which have no CSD
                axes.set_yticks([])
                axes.text(0.5, 0.5, "too few neighbours", color=GREY, ha="center", transform=axes.transAxes)
                continue
            index = layout.names.index(name)
            unit, gain = signal_unit(layout.channels[index], measure.signal)
            shown = measure.results.times_ms >= -100
            times_ms = measure.results.times_ms[shown]
            error = measure.average.error_of(index)[shown] * gain
            band = special.stdtrit(max(1, measure.average.counts[index] - 1), 0.995) * error
            mean_with_error(axes, times_ms, measure.average.mean[index, shown] * gain, band, COLOURS[0])
            for level in (measure.onsets.thresholds.low[index], measure.onsets.thresholds.high[index]):
                axes.plot(times_ms, level * error, color=COLOURS[1], linestyle="--", linewidth=0.6)
            if np.isfinite(onset_ms := measure.onsets.onset_ms[index]):
                axes.axvline(onset_ms, color="black", linewidth=0.8)
            axes.set(ylabel=f"{shortened(name, 10)} ({unit})" if axes is row[0] else unit, xmargin=0)
            axes.locator_params(axis="y", nbins=3)
    return figure
