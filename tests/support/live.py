"""Looking into a live analysis's process."""

from dataclasses import replace
from functools import partial


def results_of(live):
    """Its newest results without the store, or None."""
    return live.call(partial(replace, store=None)).result(60) if live.state().tally else None
