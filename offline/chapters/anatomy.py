"""Where the responses are: on the brain or the head, and by area."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ...core.events import POOLED
from ...core.run.signals import SIGNAL_NAMES
from ...online.results.brain.areas import contact_areas
from ...online.results.brain.backdrop import Backdrop, backdrop
from ...online.results.brain.by_area import AreaRow, area_rows, tested_signals
from ...online.results.brain.colouring import by_latency, colouring
from ...online.results.display.scales import shortened
from ...online.results.responders import correction, latencies_ms, responders
from ...online.results.snapshot import Results
from ..report.brain_drawing import brain_figure, brain_movie, topographies
from ..report.chapter import Chapter, Movie, Plot, Table
from ..report.drawing import COLOURS, legend_above, panels

_MOMENTS = 6
_MOST_AREAS = 30


def anatomy(results: Results) -> Chapter:
    """Return the chapter on the pooled trials, of results that have been corrected for overlap."""
    drawn_on = backdrop(results.layout, results.settings.brain)
    chapter = Chapter("On the head" if drawn_on.heads else "On the brain")
    if drawn_on.heads:
        _add_topographies(chapter, results, drawn_on)
    elif drawn_on.panels:
        _add_brain(chapter, results, drawn_on)
    else:
        chapter.not_run.append(f"The picture of the brain or the head. {drawn_on.caption}")

    if rows := area_rows(results):
        caption = "The rises of the responding contacts in each area, the earliest area first."
        if any(row.earliest_ms is not None for row in rows):
            chapter.parts.append(Plot("areas", caption, lambda: _draw_areas(results, rows)))
        chapter.parts.append(Table(AreaRow._fields, rows, "areas", "Good contacts by area, and their rises."))
    return chapter


def main_signal(results: Results) -> str:
    """Return the signal by which to judge where and to what: broadband if any channel responds in it."""
    return "broadband" if responders(results, ("broadband", POOLED)).any() else "erp"


def _add_brain(chapter: Chapter, results: Results, drawn_on: Backdrop) -> None:
    end_ms = float(results.times_ms[-1])
    signals = [signal for signal in tested_signals(results) if signal != "gamma"]
    if not signals:
        return
    rises = {signal: colouring(results, (signal, POOLED), "rise", end_ms) for signal in signals}
    limits = by_latency(np.concatenate([each.values for each in rises.values()]), "").limits
    rows = [(SIGNAL_NAMES[signal], drawn_on, replace(each, limits=limits)) for signal, each in rises.items()]
    caption = f"Each responder's rise. White: no latency. Black: no response. {drawn_on.caption}"
    chapter.parts.append(Plot("brain-rises", caption, lambda: brain_figure(rows)))

    preferring = [
        (SIGNAL_NAMES[s], drawn_on, colouring(results, (s, POOLED), "selectivity", 0)) for s in signals
    ]
    if (preferring := [row for row in preferring if row[2].names]) and not results.design.by_contrast:
        caption = "What each selective contact prefers most. A larger dot has a larger effect."
        chapter.parts.append(Plot("brain-selectivity", caption, lambda: brain_figure(preferring)))

    key = (main_signal(results), POOLED)
    if responders(results, key).any():
        caption = f"The responding contacts' average as it unfolds{correction(results, POOLED)}."
        chapter.parts.append(
            Movie(
                "brain",
                caption,
                lambda: brain_movie(drawn_on, lambda t: colouring(results, key, "size", t), end_ms),
            )
        )


def _add_topographies(chapter: Chapter, results: Results, drawn_on: Backdrop) -> None:
    if all(head.to_pixels is None for head in drawn_on.heads):
        chapter.not_run.append("Topographies: they need 8 good sensors with positions.")
        return
    key = ("erp", clearest_condition(results))
    end_ms = float(results.times_ms[-1])
    times_ms = moments_ms(results)
    which = "all trials" if key[1] == POOLED else shortened(key[1], 40)
    caption = (
        f"The average of {which}{correction(results, key[1])}, with the nose up. White sensors respond. A "
        "pair of gradiometers gives the size of its gradient, which has no sign."
    )
    if not any(head.paired for head in drawn_on.heads):
        caption = caption.partition(" A pair")[0]
    chapter.parts += [
        Plot(
            "topographies",
            caption,
            lambda: topographies(drawn_on, [(t, colouring(results, key, "size", t)) for t in times_ms]),
        ),
        Movie(
            "topography",
            "The same as it unfolds.",
            lambda: brain_movie(drawn_on, lambda t: colouring(results, key, "size", t), end_ms),
        ),
    ]


def moments_ms(results: Results) -> list[float]:
    """Return the times at which topographies are shown."""
    return (np.linspace(0.2, 0.95, _MOMENTS) * results.times_ms[-1]).round(-1).tolist()


def clearest_condition(results: Results) -> str:
    """Places in the visual field cancel when they are pooled, so the one with most responders is shown."""
    if not results.design.by_place:
        return POOLED
    places = [name for name in results.erps if name != POOLED]
    return max(places, key=lambda name: responders(results, ("erp", name)).sum())


def _draw_areas(results: Results, rows: Sequence[AreaRow]) -> Figure:
    areas = np.array(contact_areas(results.layout, results.settings.brain))
    names = list(dict.fromkeys(row.area for row in rows if row.n_responding))[:_MOST_AREAS]
    signals = tested_signals(results)
    figure, (axes,) = panels(1, 1, 1.1 + 0.36 * len(names), 8)
    dots = []
    for at, (signal, colour) in enumerate(zip(signals, COLOURS, strict=False)):
        rise_ms = latencies_ms(results, (signal, POOLED))
        shown = np.flatnonzero(np.isfinite(rise_ms) & np.isin(areas, names))
        down = [names.index(area) + 0.22 * (at - (len(signals) - 1) / 2) for area in areas[shown].tolist()]
        dots.append(axes.scatter(rise_ms[shown], down, 16, colour, alpha=0.75, linewidths=0))
    axes.set_yticks(range(len(names)), [shortened(name, 32) for name in names])
    axes.set(xlabel="Rise (ms)", ylim=(len(names) - 0.5, -0.5), xlim=(0, None))
    legend_above(figure, dots, [SIGNAL_NAMES[signal] for signal in signals])
    return figure
