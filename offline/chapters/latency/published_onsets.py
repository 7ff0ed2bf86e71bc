"""The paper's onsets side by side, and their dependence on alpha (Regev et al. 2018)."""

import numpy as np
from matplotlib.figure import Figure

from ....methods.onset.published import find_onsets, thresholds_at
from ....online.engine.statistics.onsets import testable_t
from ....online.results.snapshot import Results
from ...report.chapter import Chapter, Plot, Table
from ...report.drawing import COLOURS, GREY, legend_above, panels
from .measures import Measure, latency_maps, side_by_side

ALPHAS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)


def published_onsets(results: Results, measures: list[Measure]) -> Chapter:
    """Return the chapter that repeats the paper's analysis, for the channels that respond."""
    if not measures:
        return Chapter("")
    chapter = Chapter("The paper's onsets", method=_method(results))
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
        caption = "Those onsets ± the paper's temporal error, in ms. That error is no confidence interval."
        chapter.parts.append(Table(("Channel", *(each.title for each in measures)), rows, caption=caption))
    else:
        chapter.parts.append("No responding channel has an onset by the paper's rule, from a flat baseline.")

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
        "An onset is the first sample after zero at which the one-sample t across trials passed a threshold "
        f"(Regev et al. 2018). The thresholds were the {100 * onset.alpha / 2:g}% extremes of the smallest "
        f"and the largest t in {onset.resamples} resamples of the trials' baselines{centred} (seed "
        f"{results.settings.seed}). The temporal error is half the stretch in which t stayed within its 99% "
        "interval of that threshold."
    )
