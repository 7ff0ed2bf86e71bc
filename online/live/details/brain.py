"""The channels' colours on the brain or the head, and the picture that they are drawn on."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from uuid import uuid4

from ....core.channels.layout import Layout
from ....core.errors import InputError
from ....core.events import POOLED
from ....core.run.signals import ERP
from ....core.settings.schema import BrainSettings
from ....core.text.counting import counted
from ...results.brain.areas import contact_areas
from ...results.brain.backdrop import Backdrop, backdrop
from ...results.brain.colouring import Colour, Colouring, colouring
from ...results.responders import responders
from ...results.snapshot import Results
from ...statistics.contrasts import Contrasts
from ...statistics.responses import Responders
from ...statistics.shape import Question
from ...statistics.types.comparisons import comparisons
from ...statistics.types.responses import FEWEST_TRIALS
from ...statistics.types.waves import AverageKey
from .frame import Detail, Subject

_painter = ThreadPoolExecutor(1, "brain")  # a backdrop takes seconds, for which no verdict may wait


@dataclass(frozen=True)
class Painting:
    """A layout's backdrop, and its channels' areas."""

    token: str
    backdrop: Backdrop
    areas: tuple[str, ...]


@dataclass(frozen=True)
class Coloured:
    """The channels' colours."""

    colours: Colouring
    time_ms: int
    painting: Painting | None
    """None if the view has it already."""
    why_empty: str
    """Why no channel has a colour, if none has."""


@dataclass(frozen=True)
class BrainDetail(Detail[Coloured | None]):
    """The colours at one time."""

    colour: Colour
    time_ms: int
    known: str
    """The token of the painting that the view holds."""

    def questions(self, results: Results, key: AverageKey) -> list[Question]:
        """Ask for all that the colour rests on."""
        if self.colour == "selectivity":
            compared = comparisons(results.settings, results.averages[key[0]])
            return [Question(Contrasts.name, (key[0], each)) for each in compared]
        return [Question(Responders.name, ("erp", key[1]))] if self.colour == "ITC" else []

    def work_out(self, subject: Subject) -> Coloured | None:
        """Return None while the backdrop is being painted."""
        results = subject.results
        job = _painted(results.layout, results.settings.brain)
        if not job.done():
            subject.unfinished = True
            return None
        painting = job.result()
        end_ms = (results.itc_times_ms if self.colour == "ITC" else results.times_ms)[-1]
        time_ms = min(self.time_ms, round(end_ms))
        colours = colouring(results, subject.key, self.colour, time_ms)
        why_empty = "" if colours.marked.any() else _why_empty(results, subject.key, self.colour, time_ms)
        return Coloured(colours, time_ms, None if painting.token == self.known else painting, why_empty)


def _why_empty(results: Results, key: AverageKey, colour: Colour, time_ms: int) -> str:
    yet = "" if results.ended else " yet"
    key = (ERP, key[1]) if colour == "ITC" else key
    average = results.averages[key[0]].get(POOLED if colour == "selectivity" else key[1])
    if not results.settings.onset.enabled:
        return "Responses are not tested, as onset.enabled is false."
    if colour == "ITC" and not results.settings.phase.enabled:
        return "ITC is not computed, as phase.enabled is false."
    if average is None:
        return f"No trial has been kept{yet}."
    trials = counted(average.n_trials, "trial")
    if average.n_trials < FEWEST_TRIALS:
        return f"Responses are tested from {FEWEST_TRIALS} trials, and this has {trials}."
    if colour == "selectivity":
        if not comparisons(results.settings, results.averages[key[0]]):
            return "There are no two conditions to compare."
        return f"No preference is confirmed{yet}, after {trials}."
    if key not in results.responses:
        return "The responses are being tested."
    if not responders(results, key).any():
        return f"No response is confirmed{yet}, after {trials}."
    if colour == "rise":
        return f"No response has risen by {time_ms} ms. Move the time to the right."
    return f"No trial has its phase{yet}."


@lru_cache(maxsize=1)
def _painted(layout: Layout, brain: BrainSettings) -> Future[Painting]:
    return _painter.submit(_paint, layout, brain)


def _paint(layout: Layout, brain: BrainSettings) -> Painting:
    try:
        return Painting(uuid4().hex, backdrop(layout, brain), contact_areas(layout, brain))
    except InputError as error:
        return Painting(uuid4().hex, Backdrop((), (), str(error)), ())
