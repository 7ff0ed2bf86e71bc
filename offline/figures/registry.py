"""The figures by name, and what makes one fit to be saved by a script."""

from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from ...core.errors import InputError, suggest
from ...online.results.display.svg import styled
from ...online.results.snapshot import Results
from ..report.drawing import STYLE
from ..report.rendering import labelled
from .choice import Choice
from .coherence import coherence_figure
from .contrast import contrast_figure
from .maps import brain_rises_figure, latencies_figure, topographies_figure
from .responses import responses_figure
from .tasks import components_figure, receptive_fields_figure, spectrum_figure

FIGURES: dict[str, Callable[[Results, Choice], Figure]] = {
    "responses": responses_figure,
    "contrast": contrast_figure,
    "latencies": latencies_figure,
    "brain": brain_rises_figure,
    "topographies": topographies_figure,
    "coherence": coherence_figure,
    "components": components_figure,
    "spectrum": spectrum_figure,
    "fields": receptive_fields_figure,
}
_PAPER: Any = STYLE | {"savefig.dpi": 300, "pdf.fonttype": 42, "ps.fonttype": 42}
"""Type 42 is TrueType, which an editor can change and journals accept."""


def make_figure(name: str, results: Results, choice: Choice) -> Figure:
    """Draw a figure by its name, so that it keeps its look under any matplotlib settings."""
    if name not in FIGURES:
        raise InputError(f"There is no figure {name!r}. {suggest(str(name), FIGURES)}")
    if not results.n_kept:
        raise InputError("No trial was kept, so there is nothing to draw. The table `events` says why.")
    with styled(_PAPER):
        figure: Any = labelled(FIGURES[name](results, choice), results.simulated)
        figure.draw_without_rendering()  # which makes the ticks, while the style holds
    figure.savefig = partial(_save, figure)
    return figure


def _save(figure: Figure, *arguments: Any, **options: Any) -> None:
    """Matplotlib reads how to write text only when it saves."""
    with styled(_PAPER):
        Figure.savefig(figure, *arguments, **options)
