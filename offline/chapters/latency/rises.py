"""Which channels respond, when they rise, and how their rises differ."""

import math
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from ....core.errors import InputError, suggest
from ....core.events import POOLED
from ....core.run.signals import signal_unit, wants_broadband
from ....methods.onset.rise import WIDEST_INTERVAL_MS
from ....methods.signal.broadband import LOWEST_RATE_HZ, TimeFrequency
from ....online.results.display.scales import round_up, shortened
from ....online.results.responders import earliest_first, latencies_ms, timed_condition
from ....online.results.sentences.findings import told_signals
from ....online.results.sentences.phrases import RISE_AND_ONSET, rise_text, set_text
from ....online.results.sentences.responses import headline
from ....online.results.snapshot import Results
from ....online.statistics.types.readiness import READY_T, ready_channels
from ....online.statistics.types.responses import FEWEST_TRIALS
from ...figures.responses import clearest_channels
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import COLOURS, GREY, PALE, TIME, mean_with_error, panels
from ...report.papers import REGEV
from .differences import difference_tables, no_differences
from .measures import Measure, latency_maps, side_by_side
from .method import latency_method

_SHOWN = 6
_COMPARED = 5
_MOST_ROWS = 300


def latencies(results: Results, measures: list[Measure]) -> Chapter:
    """Return the chapter on the rises. Its findings are of the measures that the first screen leaves out."""
    if not results.settings.onset.enabled:
        return Chapter("Latencies", not_run=["Responses and their latencies: onset.enabled is false."])
    if not measures:
        reason = f"they need {FEWEST_TRIALS} kept trials, and there are {results.n_kept}"
        return Chapter("Latencies", not_run=[f"Responses and their latencies: {reason}."])
    chapter = Chapter("Latencies", method=latency_method(results))
    further = [
        each for each in measures if each.results is not results or each.signal not in told_signals(results)
    ]
    chapter.findings += [f"{each.title}: {headline(each.results, each.key)}" for each in further]
    if results.settings.gamma.enabled and "gamma" not in results.averages:
        chapter.not_run.append(f"Gamma power: a rate of {results.rate_hz:g} Hz is too low for it.")

    if wants_broadband(results.settings, results.recorded) and "broadband" not in results.averages:
        chapter.not_run.append(
            f"Broadband power: it needs {LOWEST_RATE_HZ:g} Hz, and the epochs have {results.rate_hz:g}."
        )

    main = measures[0]
    earliest = earliest_first(results, main.key)
    rises_ms = [latencies_ms(each.results, each.key) for each in measures]
    chapter.parts.append(RISE_AND_ONSET.replace("Regev onset", f"Regev onset ({REGEV})"))
    if earliest and not results.design.by_contrast:  # whose rises are those of each channel's best place
        spread = [
            earliest[at] for at in np.unique(np.linspace(0, len(earliest) - 1, _SHOWN).round().astype(int))
        ]
        caption = (
            "Responding channels from the earliest to the latest, ± standard error. All conditions are "
            "pooled, unless a title names one."
        )
        chapter.parts.append(Plot("rises", caption, lambda: _waves(main, spread)))
    if rows := side_by_side(measures, rises_ms, _rise_cell):
        margins_ms = [each.responses.rises.margin_ms for each in measures]
        caption = (
            "Each responder's rise. A larger dot is more precise. White: no latency. Black: no response."
        )
        chapter.parts.append(
            Plot("rise-map", caption, lambda: latency_maps(measures, rises_ms, margins_ms, "Rise (ms)"))
        )
        caption = (
            f"Rises whose 95% interval is at most {WIDEST_INTERVAL_MS:g} ms long. ✓: ready, which takes "
            f"an interval within ±{results.settings.onset.target_error_ms:g} ms, a first wave of {READY_T:g} "
            "standard errors, and no room in the noise for a large earlier one. onsets.tsv has every channel "
            "and condition."
        )
        chapter.parts.append(Table(("Channel", *(each.title for each in measures)), rows, caption=caption))

    shown = earliest[:4] or clearest_channels(results, 4)
    signals = [measure for measure in measures if measure.results is results]
    caption = "Single trials of the earliest channels, with their rise as a line, or else of the clearest."
    if results.n_kept > _MOST_ROWS:
        caption += f" Neighbouring trials are averaged into {_MOST_ROWS} rows."
    chapter.parts.append(Plot("single-trials", caption, lambda: _images(signals, shown)))
    caption = (
        "Power by time and frequency in the same channels, as the mean over trials in dB from the baseline."
    )
    chapter.parts.append(Plot("time-frequency", caption, lambda: _spectrograms(main, shown)))
    compared = _named(results) or earliest[:_COMPARED]
    if len(compared) > 1:
        chapter.parts += difference_tables(main, compared)[: 1 if results.design.by_contrast else None]
    else:
        chapter.parts.append(no_differences())
        chapter.not_run.append("Differences in latency: they need two channels with a latency.")
    return chapter


def _rise_cell(measure: Measure, index: int) -> str:
    rises = measure.responses.rises
    text = rise_text(rises, index).replace(" ms", "")
    ready = ready_channels(measure.responses, measure.results.settings.onset.target_error_ms)
    return f"{text} ✓" if ready[index] else text


def _named(results: Results) -> list[int]:
    names = results.layout.names
    for name in results.settings.analysis.compare:
        if name not in names:
            raise InputError(
                f"analysis.compare names {name!r}, which is not analysed. {suggest(name, names)}"
            )
    return [names.index(name) for name in results.settings.analysis.compare]


def _waves(measure: Measure, channels: list[int]) -> Figure:
    rows = math.ceil(len(channels) / 3)
    figure, grid = panels(rows, 3, 0.5 + 2 * rows)
    times_ms = measure.results.times_ms
    shown = times_ms >= -100
    rises = measure.responses.rises
    common = measure.responses.common
    marks = {}
    for axes, index in zip(grid, channels, strict=False):
        channel = measure.results.layout.channels[index]
        unit, gain = channel.display_unit
        condition = timed_condition(measure.results, measure.key, index)
        average = measure.results.erps[condition]
        mean = average.mean[index] * gain
        axes.axvline(0, color=PALE, linewidth=0.8)
        error = average.error_of(index) * gain
        marks["average"] = mean_with_error(axes, times_ms[shown], mean[shown], error[shown], COLOURS[0])
        if common is not None and common[index].any():
            own = mean - common[index] * gain
            marks["less the reference's part"] = axes.plot(
                times_ms[shown], own[shown], color=GREY, linewidth=0.7
            )[0]
        axes.axvspan(rises.low_ms[index], rises.high_ms[index], color=COLOURS[1], alpha=0.2, linewidth=0)
        marks["rise and its interval"] = axes.axvline(rises.rise_ms[index], color=COLOURS[1])
        foot = axes.plot(
            rises.foot_ms[index], 0.03, "^", color=COLOURS[1], ms=5, transform=axes.get_xaxis_transform()
        )
        marks["foot"] = foot[0]
        if np.isfinite(onset_ms := measure.results.onsets["erp", condition].onset_ms[index]):
            marks["Regev onset"] = axes.axvline(onset_ms, color="black", linestyle=":", linewidth=1)
        which = "" if condition == POOLED else f", {shortened(set_text(condition), 14)}"
        title = f"{shortened(channel.name, 16)}{which}: {rise_text(rises, index)}"
        axes.set(title=title, xlabel=TIME, ylabel=unit, xmargin=0)
    for axes in grid[len(channels) :]:
        axes.remove()
    figure.legend(marks.values(), marks, loc="outside upper left", ncols=len(marks))
    return figure


def _images(measures: list[Measure], channels: list[int]) -> Figure:
    figure, grid = panels(len(measures), len(channels), 2.4 * len(measures), 2.5 * len(channels))
    for axes, (measure, index) in zip(grid, product(measures, channels), strict=True):
        times_ms = measure.results.times_ms
        channel = measure.results.layout.channels[index]
        unit, gain = signal_unit(channel, measure.signal)
        trials = gain * measure.trials.of_channel(index)
        if not len(trials):
            axes.set_axis_off()
            continue
        rows = _as_rows(trials)
        limit = round_up(float(np.quantile(np.abs(rows[:, ::3]), 0.98)))
        extent = (times_ms[0], times_ms[-1], 0.5, len(trials) + 0.5)
        image = axes.imshow(
            rows, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", origin="lower", extent=extent
        )
        image.set_interpolation("antialiased")
        if np.isfinite(rise_ms := latencies_ms(measure.results, measure.key)[index]):
            axes.axvline(rise_ms, color="black", linewidth=0.8)
        name = shortened(channel.name, 14)
        axes.set(title=name if measure.signal == "erp" else f"{name}, {measure.signal}", xlabel=TIME)
        axes.set_ylabel("Trial" if index == channels[0] else "")
        figure.colorbar(image, ax=axes, ticks=(-limit, 0, limit), pad=0.02).ax.set_title(unit, size=8)
    return figure


def _as_rows(trials: np.ndarray) -> np.ndarray:
    """Average neighbouring trials where they outnumber the picture's rows of pixels."""
    return np.array([some.mean(axis=0) for some in np.array_split(trials, min(len(trials), _MOST_ROWS))])


def _spectrograms(measure: Measure, channels: list[int]) -> Figure:
    figure, grid = panels(1, len(channels), 2.5, 2.5 * len(channels) + 0.5 * (len(channels) < 4), sharey=True)
    transform = TimeFrequency(measure.results.times_ms)
    extent = (*transform.times_ms[[0, -1]], *transform.frequencies_hz[[0, -1]])
    for axes, index in zip(grid, channels, strict=True):
        trials = measure.trials.of_channel(index)
        parts = np.array_split(trials, 1 + len(trials) // _MOST_ROWS)
        total = np.sum([transform.decibels(some) for some in parts], axis=0)
        picture = transform.from_baseline(total / max(1, len(trials)))
        limit = round_up(max(1.0, float(np.abs(np.nan_to_num(picture)).max())))
        image = axes.imshow(
            picture, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", origin="lower", extent=extent
        )
        image.set_interpolation("bilinear")
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set(title=shortened(measure.results.layout.names[index], 18), xlabel=TIME)
        figure.colorbar(image, ax=axes, ticks=(-limit, 0, limit), pad=0.02).ax.set_title("dB", size=8)
    grid[0].set_ylabel("Frequency (Hz)")
    return figure
