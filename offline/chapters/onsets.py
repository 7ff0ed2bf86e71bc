"""Onset latencies side by side, their dependence on alpha, and their differences (Regev et al. 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from ...core.errors import InputError, suggest
from ...core.events import POOLED
from ...core.text.result_tables import Cell
from ...methods.onset.published import find_onsets, gather, resampled_onsets, t_values, thresholds_at
from ...methods.onset.sequential import FIRST_LOOK
from ...online.engine.statistics.onsets import MIN_TRIALS, confirmation_paths, onset_counts
from ...online.results.display.scales import round_up, shortened, signal_unit
from ...online.results.snapshot import Onsets, Results
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, GREY, TIME, electrode_map, legend_above, panels
from .responses import clearest_channels

ALPHAS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
_REFERENCES = {"recorded": "As recorded", "average": "Average reference", "csd": "CSD"}
_DIFFERENCES = ("first", "second", "first_onset_ms", "second_onset_ms", "difference_ms", "low_ms", "high_ms")


@dataclass(frozen=True)
class _Measure:
    title: str
    results: Results
    signal: str
    onsets: Onsets

    @property
    def trusted_ms(self) -> np.ndarray:
        return np.where(self.results.layout.good, self.onsets.trusted_ms, np.nan)


def onsets(results: Results, others: Sequence[Results]) -> Chapter:
    chapter = Chapter("Onsets", method=_method(results))
    if not results.settings.onset.enabled:
        return Chapter("Onsets", not_run=["Onsets: onset.enabled is false."])
    if ("erp", POOLED) not in results.onsets:
        chapter.not_run.append(f"Onsets: they need {MIN_TRIALS} kept trials, and there are {results.n_kept}.")
        return chapter
    measures = [
        _Measure(_REFERENCES.get(kind := each.settings.reference.kind, kind.capitalize()), each, "erp", found)
        for each in (results, *others)
        if (found := each.onsets.get(("erp", POOLED)))
    ]
    if found := results.onsets.get(("gamma", POOLED)):
        measures.append(_Measure("Gamma power", results, "gamma", found))
    elif results.settings.gamma.enabled:
        chapter.not_run.append(f"Gamma power: a rate of {results.rate_hz:g} Hz is too low for it.")
    chapter.findings += map(_finding, measures)
    main = measures[0]
    earliest = np.argsort(main.trusted_ms, kind="stable")[: np.isfinite(main.trusted_ms).sum()].tolist()
    if (table := _side_by_side(measures)).rows:
        caption = (
            "Confirmed onsets, all conditions pooled. A larger dot is more precise; a hollow one has none."
        )
        chapter.parts += [Plot("onset-map", caption, lambda: _maps(measures)), table]
    shown = earliest[:4] or clearest_channels(results, 4)
    signals = [measure for measure in measures if measure.results is results]
    caption = "Single trials of the earliest channels, or of the clearest if none has an onset (the line)."
    chapter.parts.append(Plot("single-trials", caption, lambda: _images(signals, shown)))

    by_alpha = _by_alpha(main)
    rows = [
        (name, alpha, onset)
        for name, own in zip(results.layout.names, by_alpha.T.tolist(), strict=True)
        for alpha, onset in zip(ALPHAS, own, strict=True)
    ]
    chapter.parts.append(Table(("channel", "alpha", "onset_ms"), rows, "onsets-by-alpha"))
    if earliest:
        spread = [earliest[at] for at in np.unique(np.linspace(0, len(earliest) - 1, 7).round().astype(int))]
        caption = "How onsets move with the significance level, from the earliest channel to the latest."
        chapter.parts.append(Plot("onsets-by-alpha", caption, lambda: _alphas(results, by_alpha, spread)))
    if len(compared := _named(results) or earliest[:5]) > 1:
        caption = "The second onset less the first, with its 95% bootstrap interval."
        chapter.parts.append(Table(_DIFFERENCES, _differences(main, compared), "onset-differences", caption))
    else:
        chapter.not_run.append("Differences between onsets: they need two channels with a confirmed onset.")
    return chapter


def _finding(measure: _Measure) -> str:
    if (kept := measure.results.n_kept) < FIRST_LOOK:
        return f"{measure.title}: {kept} trials are too few to confirm a response, which takes {FIRST_LOOK}."
    layout = measure.results.layout
    onset_ms = measure.trusted_ms
    found = measure.onsets
    confirmed = (found.confirmed_at > 0) & layout.good
    text = f"{measure.title}: {confirmed.sum()} of {layout.good.sum()} good channels respond."
    if np.isfinite(onset_ms).any():
        first = int(np.nanargmin(onset_ms))
        text += (
            f" The earliest is {layout.names[first]}, at {onset_ms[first]:.0f} ± "
            f"{found.error_ms[first]:.1f} ms."
        )
    if uneven := int((confirmed & found.uneven_baseline).sum()):
        text += f" In {uneven} the baseline is not flat, so there is no onset to trust."
    return text


def _side_by_side(measures: list[_Measure]) -> Table:
    cells: dict[str, list[str]] = {}
    earliest: dict[str, float] = {}
    for column, measure in enumerate(measures):
        for index in np.flatnonzero(np.isfinite(measure.trusted_ms)).tolist():
            name = measure.results.layout.names[index]
            onset_ms = measure.onsets.onset_ms[index]
            row = cells.setdefault(name, ["–"] * len(measures))
            row[column] = f"{onset_ms:.0f} ± {measure.onsets.error_ms[index]:.1f}"
            earliest.setdefault(name, float(onset_ms))
    rows = [(name, *cells[name]) for name in sorted(cells, key=earliest.__getitem__)]
    caption = "Confirmed onsets ± their temporal error, in ms. onsets.tsv has every channel and condition."
    return Table(("Channel", *(measure.title for measure in measures)), rows, caption=caption)


def _by_alpha(measure: _Measure) -> np.ndarray:
    erp = measure.results.erps[POOLED]
    null = measure.onsets.null
    assert null
    t = t_values(erp.mean, erp.standard_error)
    times_ms = measure.results.times_ms
    return np.array(
        [find_onsets(t, times_ms, thresholds_at(*null, alpha), erp.n_trials)[0] for alpha in ALPHAS]
    )


def _named(results: Results) -> list[int]:
    names = results.layout.names
    for name in results.settings.analysis.compare:
        if name not in names:
            raise InputError(
                f"analysis.compare names {name!r}, which is not analysed. {suggest(name, names)}"
            )
    return [names.index(name) for name in results.settings.analysis.compare]


def _differences(measure: _Measure, channels: list[int]) -> list[tuple[Cell, ...]]:
    """Both channels see the same resamples, since they share their trials."""
    results = measure.results
    found = measure.onsets
    epochs = results.erps[POOLED].epochs
    settings = results.settings
    levels = found.thresholds
    counts = onset_counts(settings.seed, len(epochs), settings.onset.resamples)
    resampled = {
        at: resampled_onsets(
            gather(epochs, np.array([at]), slice(None))[:, 0],
            results.times_ms,
            found.onset_ms[at],
            (levels.low[at], levels.high[at]),
            counts,
        )
        for at in channels
    }
    rows = []
    for pair in combinations(channels, 2):
        spread = resampled[pair[1]] - resampled[pair[0]]
        # An interval from the resamples that happen to have both onsets would look more certain than it is.
        interval = (
            np.nanquantile(spread, (0.025, 0.975)) if np.isfinite(spread).mean() >= 0.95 else (None, None)
        )
        first, second = found.onset_ms[list(pair)].tolist()
        rows.append((*(results.layout.names[at] for at in pair), first, second, second - first, *interval))
    return rows


def _maps(measures: list[_Measure]) -> Figure:
    columns = min(len(measures), 2 if len(measures) == 4 else 3)
    figure, grid = panels(-(-len(measures) // columns), columns, 3.3 * -(-len(measures) // columns))
    every = np.concatenate([measure.trusted_ms for measure in measures])
    limits = (np.nanmin(every) // 10 * 10, np.nanmax(every) // 10 * 10 + 10)
    dots = None
    for axes, measure in zip(grid, measures, strict=False):
        precision = np.sqrt(2 / np.nan_to_num(measure.onsets.error_ms, nan=1)).clip(0.25, 1)
        dots = electrode_map(axes, measure.results.layout, measure.trusted_ms, precision, limits)
        axes.set_title(measure.title)
    assert dots
    figure.colorbar(dots, ax=grid.tolist(), label="Onset (ms)", aspect=25)
    return figure


def _images(measures: list[_Measure], channels: list[int]) -> Figure:
    figure, grid = panels(len(measures), len(channels), 2.4 * len(measures), 2.5 * len(channels), sharey=True)
    for axes, (measure, index) in zip(grid, ((m, at) for m in measures for at in channels), strict=True):
        results = measure.results
        channel = measure.results.layout.channels[index]
        unit, gain = signal_unit(channel, measure.signal)
        trials = (
            gain
            * gather(results.averages[measure.signal][POOLED].epochs, np.array([index]), slice(None))[:, 0]
        )
        limit = round_up(float(np.quantile(np.abs(trials[:, ::3]), 0.98)))
        extent = (results.times_ms[0], results.times_ms[-1], 0.5, len(trials) + 0.5)
        image = axes.imshow(
            trials, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", origin="lower", extent=extent
        )
        image.set_interpolation("antialiased")
        if np.isfinite(onset_ms := measure.trusted_ms[index]):
            axes.axvline(onset_ms, color="black", linewidth=0.8)
        axes.set(title=f"{shortened(channel.name, 14)}{', gamma' * (measure.signal == 'gamma')}", xlabel=TIME)
        axes.set_ylabel("Trial" if index == channels[0] else "")
        figure.colorbar(image, ax=axes, ticks=(-limit, 0, limit), pad=0.02).ax.set_title(unit, size=8)
    return figure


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
    gamma = results.settings.gamma
    return (
        "An onset is the first sample after zero at which the one-sample t across trials passed a threshold "
        f"(Regev et al. 2018). The thresholds were the {100 * onset.alpha / 2:g}% extremes of the smallest "
        f"and the largest t in {onset.resamples} resamples of the trials' baselines"
        f"{', less their mean waveform' * (onset.null == 'centred')} (seed {results.settings.seed}). The "
        "temporal "
        "error is half the stretch in which t stayed within its 99% interval of that threshold. A response "
        "was "
        f"confirmed by a sequential bootstrap test over {confirmation_paths(onset.resamples)} paths, which "
        f"holds an error of {onset.alpha:g} "
        f"{'over all good channels' if onset.familywise else 'for each channel'}."
        + f" Gamma power was the squared Hilbert envelope after a causal high-pass at {gamma.low_hz:g} Hz."
        * ("gamma" in results.averages)
    )
