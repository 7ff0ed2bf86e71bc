"""Turns figures into SVG, and movies into GIF."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .chapter import Movie, Plot
from .drawing import STYLE

_NEARLY_WHITE = 246  # or the page behind the brain comes out grey
_FRAME_MS = 160
_LAST_FRAME_MS = 1500


def drawn(plot: Plot, simulated: bool) -> str:
    """Return the figure as SVG."""
    text = io.StringIO()
    with _styled():
        figure = _labelled(plot.draw(), simulated)
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue()


def filmed(movie: Movie, simulated: bool) -> bytes:
    """Return the movie as a GIF that repeats. What does not move is drawn only once."""
    pictures = []
    with _styled():
        figure, frames = movie.draw()
        canvas: Any = FigureCanvasAgg(_labelled(figure, simulated))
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


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer draws the text, with its own fonts
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


def _labelled(figure: Figure, simulated: bool) -> Figure:
    if simulated:
        figure.suptitle("simulated", x=0.998, ha="right", size=7, color="#666666")
    return figure
