"""Turns a figure into SVG. It loads little, since a helper process may do this."""

import io
import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure


@contextmanager
def styled(style: Any) -> Iterator[None]:
    """Apply matplotlib's settings, which count both when a figure is made and when it is saved."""
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer draws the text, with its own fonts
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


def as_svg(figure: Figure, style: Any) -> bytes:
    """Lay a figure out, and return it as SVG."""
    text = io.StringIO()
    with styled(style):
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
        # Not by `savefig`, which would draw everything twice.
        FigureCanvasSVG(figure).print_svg(text, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return text.getvalue().encode()


def pickled_as_svg(pickled: bytes, style: Any) -> bytes:
    """Do the same for a figure that another process has made."""
    with styled(style):
        return as_svg(pickle.loads(pickled), style)
