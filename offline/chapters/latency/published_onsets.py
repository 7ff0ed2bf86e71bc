"""The Regev onsets side by side, and their dependence on alpha (Regev et al. 2018)."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ....methods.onset.published import find_onsets, thresholds_at
from ....online.results.brain.areas import contact_areas
from ....online.results.brain.backdrop import backdrop
from ....online.results.brain.colouring import Colouring, by_latency
from ....online.results.snapshot import Results
from ....online.statistics.types.onsets import WIDEST_ALPHA, testable_t
from ...figures.responses import clearest_channels
from ...report.brain_drawing import brain_figure, brain_movie
from ...report.chapter import Chapter, Movie, Plot, Table
from ...report.drawing import COLOURS, GREY, legend_above, panels
from . import onset_figures
from .measures import Measure, latency_maps, precision, side_by_side

ALPHAS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, WIDEST_ALPHA)
_ROWS = 6


def published_onsets(results: Results, measures: list[Measure]) -> Chapter:
    """Return the chapter that repeats Regev's analysis, for the channels that respond."""
    measures = [each for each in measures if each.key in each.results.onsets]
    if not measures:
        return Chapter("")
    chapter = Chapter("Regev onsets", method=_method(results))
    onsets_ms = [
        each.of_responders(np.where(each.onsets.uneven_baseline, np.nan, each.onsets.onset_ms))
        for each in measures
    ]
    if rows := side_by_side(measures, onsets_ms, _onset_cell):
        errors_ms = [each.onsets.error_ms for each in measures]
        caption = "The onsets of the responding channels with a flat baseline, all conditions pooled."
        chapter.parts.append(
            Plot("onset-map", caption, lambda: latency_maps(measures, onsets_ms, errors_ms, "Onset (ms)"))
        )
        caption = "Those onsets ± Regev's temporal error, in ms. That error is no confidence interval."
        chapter.parts.append(
            _with_areas(
                results, Table(("Channel", *(each.title for each in measures)), rows, caption=caption)
            )
        )
        _add_brain(chapter, measures[0], onsets_ms[0])
        names = [row[0] for row in rows[:_ROWS]]
        caption = (
            "The earliest channels under each reference and in gamma, with the 99% band of the mean. Dashed: "
            "the thresholds. The line is the onset."
        )
        chapter.parts.append(
            Plot("onset-waveforms", caption, lambda: onset_figures.waveforms(measures, names))
        )
    else:
        chapter.parts.append("No responding channel has a Regev onset from a flat baseline.")

    shown = (
        int(np.nanargmin(onsets_ms[0]))
        if np.isfinite(onsets_ms[0]).any()
        else clearest_channels(results, 1)[0]
    )
    caption = (
        "How one onset is found: the smallest and the largest t of the resampled baselines, and the "
        "thresholds that they set on the response's t."
    )
    if np.isfinite(measures[0].onsets.thresholds.high[shown]):
        chapter.parts.append(
            Plot("null-distributions", caption, lambda: onset_figures.nulls(measures[0], shown))
        )
    by_alpha = _by_alpha(measures[0])
    listed = [
        (name, alpha, onset)
        for name, own in zip(results.layout.names, by_alpha.T.tolist(), strict=True)
        for alpha, onset in zip(ALPHAS, own, strict=True)
    ]
    chapter.parts.append(Table(("channel", "alpha", "onset_ms"), listed, "onsets-by-alpha"))
    if earliest := np.argsort(onsets_ms[0], kind="stable")[: np.isfinite(onsets_ms[0]).sum()].tolist():
        spread = [earliest[at] for at in np.unique(np.linspace(0, len(earliest) - 1, 7).round().astype(int))]
        caption = "How onsets move with the significance level, from the earliest channel to the latest."
        chapter.parts.append(Plot("onsets-by-alpha", caption, lambda: _alphas(results, by_alpha, spread)))
    return chapter


def _with_areas(results: Results, table: Table) -> Table:
    areas = dict(
        zip(results.layout.names, contact_areas(results.layout, results.settings.brain), strict=True)
    )
    if not any(areas.values()):
        return table
    rows = [(name, areas.get(str(name), ""), *cells) for name, *cells in table.rows]
    return replace(table, columns=("Channel", "Area", *table.columns[1:]), rows=rows)


def _add_brain(chapter: Chapter, measure: Measure, onsets_ms: np.ndarray) -> None:
    drawn_on = backdrop(measure.results.layout, measure.results.settings.brain)
    if drawn_on.heads or not drawn_on.panels or np.isnan(onsets_ms).all():
        return
    sizes = np.sqrt(precision(measure.onsets.error_ms))

    def colours_at(time_ms: float) -> Colouring:
        return replace(by_latency(onsets_ms, "Onset (ms)", time_ms), sizes=sizes)

    end_ms = float(np.nanmax(onsets_ms)) // 10 * 10 + 10
    caption = f"{measure.title}: the onsets on the cortex. A larger dot has a smaller temporal error."
    chapter.parts += [
        Plot("brain-onsets", caption, lambda: brain_figure([("", drawn_on, colours_at(end_ms))])),
        Movie(
            "onsets",
            "Each contact lights up at its onset.",
            lambda: brain_movie(drawn_on, colours_at, end_ms),
        ),
    ]


def _onset_cell(measure: Measure, index: int) -> str:
    return f"{measure.onsets.onset_ms[index]:.0f} ± {measure.onsets.error_ms[index]:.1f}"


def _by_alpha(measure: Measure) -> np.ndarray:
    null = measure.onsets.null
    assert null
    t = testable_t(measure.average)
    times_ms = measure.results.times_ms
    counts = measure.average.counts
    return np.array([find_onsets(t, times_ms, thresholds_at(*null, alpha), counts)[0] for alpha in ALPHAS])


def _alphas(results: Results, by_alpha: np.ndarray, channels: list[int]) -> Figure:
    figure, (axes,) = panels(1, 1, 3, 7)
    axes.axvline(results.settings.onset.alpha, color=GREY, linestyle=":", linewidth=1)
    lines = [
        axes.plot(ALPHAS, by_alpha[:, at], "o-", ms=3, color=c)[0]
        for at, c in zip(channels, COLOURS, strict=False)
    ]
    axes.set(
        xscale="log", xlabel="Significance level, both tails (dotted: the one used)", ylabel="Onset (ms)"
    )
    axes.set_xticks(ALPHAS, [f"{alpha:g}" for alpha in ALPHAS])
    axes.minorticks_off()
    legend_above(figure, lines, [results.layout.names[at] for at in channels])
    return figure


def _method(results: Results) -> str:
    onset = results.settings.onset
    centred = ", less their mean waveform" if onset.null == "centred" else ""
    return (
        "A Regev onset is the first sample after zero at which the t across trials passed a threshold "
        f"(Regev et al. 2018). The thresholds were the {100 * onset.alpha / 2:g}% extremes of the smallest "
        f"and the largest t in {onset.resamples} resamples of the trials' baselines{centred} (seed "
        f"{results.settings.seed}). The temporal error is half the stretch in which t stayed within its 99% "
        "interval of that threshold."
    )
