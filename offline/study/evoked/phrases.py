"""Sites, sizes and p values as they stand in a study's sentences."""

from collections.abc import Sequence

from ....core.text.counting import counted
from ....methods.sign_flips import FEWEST_TO_FLIP
from ....online.results.display.scales import shortened
from ....online.results.sentences.phrases import listed
from .participant import Site

_MOST_NAMED = 4


def site_name(site: Site) -> str:
    """Return a site's name, cut to a length that suits a sentence."""
    return "the mean of all contacts" if site.is_whole else shortened(site.name, 30)


def at_sites(sites: Sequence[Site]) -> str:
    """Return words such as `at O1, O2 and Oz`, or `in fusiform`."""
    names = [site_name(site) for site in sites]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return f"{'in' if sites[0].is_area else 'at'} {listed(names)}"


def p_text(p: float) -> str:
    """Return a p value."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def too_few(count: int) -> str:
    """Return why a test of waveforms cannot succeed."""
    return (
        f"it takes {FEWEST_TO_FLIP} participants with one channel or area in common, and there {_are(count)}"
    )


def of_participants(count: int) -> str:
    """Return words such as `6 participants`."""
    return counted(count, "participant")


def capitalised(text: str) -> str:
    """Return text with a capital first, and the rest as it is."""
    return text[:1].upper() + text[1:]


def _are(count: int) -> str:
    return "is 1" if count == 1 else f"are {count}"
