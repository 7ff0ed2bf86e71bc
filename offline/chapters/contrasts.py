"""What responds to what: the selective channels, with their difference waves."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ...core.run.signals import SIGNAL_NAMES
from ...core.text.result_tables import Cell
from ...methods.onset.divergence import CONFIRMING_Z
from ...online.results.display.scales import shortened
from ...online.results.selectivity import Difference, differences, selective, stimulus_contrasts
from ...online.results.sentences.phrases import comparison_name, rise_text, set_text, window_text
from ...online.results.snapshot import Results
from ..figures.choice import Choice
from ..figures.contrast import contrast_figure, largest_first
from ..report.chapter import Chapter, Plot, Table
from ..report.drawing import panels

_COLUMNS = ("channel", "signal", "finding", "set", "against", "from_ms", "peak_ms", "effect_size")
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
        draw = partial(contrast_figure, results, Choice(signal=signal))
        chapter.parts.append(Plot(f"differences-{signal}", caption, draw))
    rows = [_row(results, *pair) for signal in signals for pair in largest_first(results, found[signal])]
    caption = "Each channel's most telling difference. contrasts.tsv has every comparison."
    none = f"No difference is confirmed {window_text(results)}."
    chapter.parts.append(Table(_COLUMNS, rows, caption=caption) if rows else none)
    return chapter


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


def _method(results: Results) -> str:
    return (
        "Two sets of trials were compared by betting on each trial's label from its template scores. If the "
        f"conditions came in a random order, that holds an error of {results.settings.onset.alpha:g} at any "
        "number of trials, whatever the noise. False discoveries were controlled across channels within each "
        "comparison. The time of divergence is the rise of the difference, and the effect size is its "
        "largest value over the SD of single trials at that time. A preference, a suppression, a delay or a "
        f"change of sign was named only if it reached {CONFIRMING_Z:g} standard errors itself."
    )
