"""Turns figures into SVG, and movies into GIF."""

import io
import pickle
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ...core.system.helper_processes import Helpers
from ...online.results.display.svg import as_svg, pickled_as_svg, styled
from .chapter import Movie, Plot
from .drawing import STYLE

_QUEUED = 2  # figures for each helper, so that none waits while this process saves one itself
_MOST_POINTS = 40_000
_NEARLY_WHITE = 246  # or the page behind the brain comes out grey
_FRAME_MS = 160
_LAST_FRAME_MS = 1500


def rendered(
    plots: Mapping[str, Plot | Movie], simulated: bool, helpers: Helpers | None
) -> Iterator[tuple[str, bytes]]:
    """Yield each picture's name and content as it is ready. Helpers share the layout and the saving."""
    sent: dict[str, Future[bytes]] = {}
    for name, plot in plots.items():
        if isinstance(plot, Movie):
            yield name, filmed(plot, simulated)
            continue
        figure = _made(plot, simulated)
        waiting = sum(not job.done() for job in sent.values())
        if helpers and waiting < _QUEUED * helpers.count and (job := _send(figure, helpers)):
            sent[name] = job
        else:
            yield name, as_svg(figure, STYLE)
    for name, job in sent.items():
        plot = plots[name]
        assert isinstance(plot, Plot)
        yield name, drawn(plot, simulated) if job.exception() else job.result()


def drawn(plot: Plot, simulated: bool) -> bytes:
    """Return the figure as SVG."""
    return as_svg(_made(plot, simulated), STYLE)


def _made(plot: Plot, simulated: bool) -> Figure:
    with styled(STYLE):
        figure = labelled(plot.draw(), simulated)
    for axes in figure.axes:
        _rasterise_if_dense(axes)
    return figure


def _rasterise_if_dense(axes: Axes) -> None:
    """Save very many lines or dots as one picture, which is smaller, and quicker to write and to show."""
    collections = [each for each in axes.collections if not each.get_rasterized()]
    points = sum(len(path) for each in collections for path in each.get_paths())
    points += sum(len(np.asarray(line.get_xdata())) for line in axes.lines)
    if points > _MOST_POINTS:
        for artist in (*collections, *axes.lines):
            artist.set_rasterized(True)


def _send(figure: Figure, helpers: Helpers) -> Future[bytes] | None:
    try:
        return helpers.submit(pickled_as_svg, pickle.dumps(figure), STYLE)
    except (AttributeError, TypeError, pickle.PicklingError):
        return None  # the figure holds a local function


def filmed(movie: Movie, simulated: bool) -> bytes:
    """Return the movie as a GIF that repeats. What does not move is drawn only once."""
    pictures = []
    with styled(STYLE):
        figure, frames = movie.draw()
        canvas: Any = FigureCanvasAgg(labelled(figure, simulated))
        still = None
        for artists in frames:
            if still is None:
                for artist in artists:
                    artist.set_animated(True)
                canvas.draw()
                still = canvas.copy_from_bbox(figure.bbox)
            canvas.restore_region(still)
            for artist in artists:
                figure.draw_artist(artist)
            pictures.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    # One palette for all, or the backdrop would flicker. The colour bar puts every colour in each frame.
    palette = pictures[len(pictures) // 2].quantize(255, Image.Quantize.MAXCOVERAGE)
    palette.putpalette([255 if level >= _NEARLY_WHITE else level for level in palette.getpalette() or ()])
    first, *others = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    saved = io.BytesIO()
    durations_ms = [_FRAME_MS] * len(others) + [_LAST_FRAME_MS]
    first.save(
        saved, "GIF", save_all=True, append_images=others, duration=durations_ms, loop=0, optimize=False
    )
    return saved.getvalue()


def labelled(figure: Figure, simulated: bool) -> Figure:
    """Return the figure, marked as simulated if it is."""
    if simulated:
        figure.suptitle("simulated", x=0.998, ha="right", size=7, color="#666666")
    return figure
