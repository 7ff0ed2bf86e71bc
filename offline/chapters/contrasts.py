"""What responds to what: the selective channels, with their difference waves."""

import numpy as np
from matplotlib.figure import Figure

from ...core.run.signals import SIGNAL_NAMES, signal_unit
from ...core.text.result_tables import Cell
from ...methods.onset.divergence import CONFIRMING_Z
from ...online.results.display.scales import shortened
from ...online.results.selectivity import Difference, differences, second_set, selective, stimulus_contrasts
from ...online.results.sentences.phrases import comparison_name, rise_text, set_text, window_text
from ...online.results.snapshot import Results
from ...online.statistics.types.comparisons import both_sides, one_channel
from ...online.statistics.types.waves import difference_wave
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import COLOURS, GREY, PALE, TIME, mean_with_error, panels

_COLUMNS = ("channel", "signal", "finding", "set", "against", "from_ms", "peak_ms", "effect_size")
_SHOWN = 4
_MOST_ROWS = 16


def contrasts(results: Results) -> Chapter:
    """Return the chapter on the comparisons between conditions, which is empty if there are none."""
    chapter = Chapter("Contrasts")
    signals = [signal for signal in results.averages if stimulus_contrasts(results, signal)]
    if not signals:
        return chapter
    chapter.method = _method(results)
    found = {signal: differences(results, signal, stimulus_contrasts(results, signal)) for signal in signals}
    if len(results.layout.channels) > 6:
        caption = (
            "The effect size wherever a difference is confirmed, in standard deviations of single trials. "
            "Red: the first set is the more positive where they differ most."
        )
        chapter.parts.append(Plot("selectivity", caption, lambda: _matrix(results, signals)))
    for signal in (each for each in signals if found[each] and each != "gamma"):
        caption = (
            f"{SIGNAL_NAMES[signal]} of the most selective channels. Above: both sets ± standard error. "
            "Below: their difference with its 95% band, and the time of divergence."
        )
        chapter.parts.append(
            Plot(f"differences-{signal}", caption, lambda s=signal: _waves(results, found[s]))
        )
    rows = [_row(results, *pair) for signal in signals for pair in _largest_first(results, found[signal])]
    caption = "Each channel's most telling difference. contrasts.tsv has every comparison."
    none = f"No difference is confirmed {window_text(results)}."
    chapter.parts.append(Table(_COLUMNS, rows, caption=caption) if rows else none)
    return chapter


def _largest_first(results: Results, found: list[Difference]) -> list[tuple[int, Difference]]:
    pairs = [(channel, each) for each in found for channel in each.channels]
    return sorted(pairs, key=lambda pair: -abs(results.contrasts[pair[1].key].effect_size[pair[0]]))


def _row(results: Results, channel: int, difference: Difference) -> tuple[Cell, ...]:
    found = results.contrasts[difference.key]
    return (
        results.layout.names[channel],
        SIGNAL_NAMES[difference.key[0]],
        difference.kind,
        ", ".join(map(set_text, difference.subjects)),
        set_text(difference.other),
        rise_text(found.differing.rises, channel).replace(" ms", "") or "–",
        round(found.peak_ms[channel]),
        round(abs(float(found.effect_size[channel])), 2),
    )


def _matrix(results: Results, signals: list[str]) -> Figure:
    tested = {signal: list(stimulus_contrasts(results, signal).items()) for signal in signals}
    for own in (own for own in tested.values() if len(own) > _MOST_ROWS):
        own[:] = sorted(own, key=lambda pair: -selective(results, pair[1]).sum())[:_MOST_ROWS]
    heights = [0.45 + 0.2 * len(own) for own in tested.values()]
    figure, grid = panels(len(signals), 1, sum(heights) + 0.7, sharex=True, height_ratios=heights)
    effects = [
        np.array([np.where(selective(results, each), each.effect_size, np.nan) for _, each in own])
        for own in tested.values()
    ]
    limit = max(1.0, *(np.abs(np.nan_to_num(each)).max() for each in effects))
    images = []
    for axes, (signal, own), values in zip(grid, tested.items(), effects, strict=True):
        images.append(axes.imshow(values, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto"))
        axes.set_yticks(range(len(own)), [shortened(comparison_name(each), 40) for each, _ in own], size=8)
        axes.set_title(SIGNAL_NAMES[signal], loc="left")
        axes.set_facecolor("#f3f5f7")
    names = results.layout.names
    ticks = range(0, len(names), -(-len(names) // 56))
    grid[-1].set_xticks(ticks, [shortened(names[at], 10) for at in ticks], rotation=90, size=7)
    figure.colorbar(images[0], ax=grid.tolist(), label="Effect size", pad=0.01)
    return figure


def _waves(results: Results, found: list[Difference]) -> Figure:
    shown = _largest_first(results, found)[:_SHOWN]
    figure, grid = panels(2, len(shown), 4, 1 + 2.25 * max(2, len(shown)), sharex=True)
    times_ms = results.times_ms
    for (above, below), (index, each) in zip(grid.reshape(2, -1).T, shown, strict=True):
        signal, comparison = each.key
        unit, gain = signal_unit(results.layout.channels[index], signal)
        sides = both_sides(one_channel(results.averages[signal], index), comparison)
        lines = [
            mean_with_error(above, times_ms, side.mean[0] * gain, side.error_of(0) * gain, colour)
            for side, colour in zip(sides, (COLOURS[0], GREY), strict=True)
        ]
        names = [
            shortened(set_text(name), 14) for name in (comparison.condition, second_set(results, comparison))
        ]
        above.legend(lines, names, fontsize=7.5, handlelength=1, loc="upper left")
        above.set(title=shortened(results.layout.names[index], 20), ylabel=unit)

        difference = difference_wave(*sides)
        below.axhline(0, color=PALE, linewidth=0.8)
        mean_with_error(
            below, times_ms, difference.mean[0] * gain, 1.96 * difference.error_of(0) * gain, "black"
        )
        rises = results.contrasts[each.key].differing.rises
        if np.isfinite(rises.latency_ms[index]):
            below.axvspan(rises.low_ms[index], rises.high_ms[index], color=COLOURS[1], alpha=0.2, linewidth=0)
            below.axvline(rises.rise_ms[index], color=COLOURS[1])
            below.set_title(f"from {rise_text(rises, index)}")
        below.set(xlabel=TIME, ylabel=f"Difference ({unit})", xlim=(max(-150, times_ms[0]), times_ms[-1]))
    return figure


def _method(results: Results) -> str:
    return (
        "Two sets of trials were compared by betting on each trial's label from its template scores. If the "
        f"conditions came in a random order, that holds an error of {results.settings.onset.alpha:g} at any "
        "number of trials, whatever the noise. False discoveries were controlled across channels within each "
        "comparison. The time of divergence is the rise of the difference, and the effect size is its "
        "largest value over the SD of single trials at that time. A preference, a suppression, a delay or a "
        f"change of sign was named only if it reached {CONFIRMING_Z:g} standard errors itself."
    )
