"""Makes the frames of the window's selection, no more often than is worth drawing."""

import logging
import math
import time
from dataclasses import fields
from typing import Any

import numpy as np

from ....core.run.setup import Setup
from ....core.run.signals import ERP
from ....core.run.summary import RecentSamples
from ...results.advice import Advice, advise
from ...results.display.colours import POOLED_ON_DARK, condition_colours
from ...results.receptive_field import field_sectors
from ...results.selectivity import stimulus_contrasts
from ...results.sentences.components import named_channel
from ...results.sentences.responses import headline
from ...results.sentences.tagged import tagged_headline
from ...results.snapshot import Results
from ...results.warnings import find_warnings
from ...statistics.responses import Responders
from ...statistics.shape import Question
from ...statistics.types.responses import FEWEST_TRIALS
from ...statistics.types.waves import AverageKey
from .frame import Frame, Selection, Subject, slim_onsets, slim_responses

log = logging.getLogger(__name__)

_EVERY_S = 0.5
_IDLE_EVERY_S = 2.0  # for the warnings, which need no trial to change


class Framing:
    """Follows the window's selection. A new one gets its frame at once."""

    def __init__(self) -> None:
        self.asked: list[Question] = []
        """The results that the selection needs."""
        self.problem = ""
        self._selection: Selection | None = None
        self._made_s = -math.inf
        self._made_for: tuple[object, ...] = ()
        self._memory: dict[Any, Any] = {}
        self._memory_for: tuple[object, ...] = ()

    def select(self, selection: Selection) -> None:
        """Take a new selection."""
        self._selection = selection
        self._made_s = -math.inf

    def frame(
        self, results: Results, recent: RecentSamples, version: object, *, pending: bool
    ) -> Frame | None:
        """Return a frame if one is due. `version` changes with the results; more are `pending`."""
        selection = self._selection
        if selection is None:
            return None
        news = (version, pending, recent.raw.stop if selection.detail.scrolls else 0)
        if time.monotonic() < self._made_s + (_IDLE_EVERY_S if news == self._made_for else _EVERY_S):
            return None
        self._made_s = time.monotonic()
        self._made_for = news
        try:
            frame = self._made(selection, results, recent, pending)
        except Exception as error:
            if (problem := f"A view failed ({error!r}). Recording and analysis go on.") != self.problem:
                log.exception("%s", problem)
            self.problem = problem
            return None
        self.problem = ""
        return frame

    def _made(self, selection: Selection, results: Results, recent: RecentSamples, pending: bool) -> Frame:
        signal = selection.signal if selection.signal in results.signals else ERP
        key = (signal, selection.condition)
        contacts = [channel.contact for channel in results.layout.channels]
        first = contacts[named_channel(results, list(results.settings.components)) or 0]
        contact = selection.contact if selection.contact in results.recorded.names else first
        channel = contacts.index(contact) if contact in contacts else 0
        if self._memory_for != (memory_for := (id(results.times_ms), key, channel)):
            self._memory_for = memory_for
            self._memory = {"times_ms": results.times_ms}  # which keeps its id from being used again

        asked = [Question(Responders.name, key), *selection.detail.questions(results, key)]
        subject = Subject(results, recent, key, channel, self._memory)
        content = selection.detail.work_out(subject)
        unfinished = subject.unfinished or asked != self.asked
        if unfinished:
            self._made_for = ()
        self.asked = asked
        average = results.averages[signal].get(key[1])
        advice = advise(results, key)
        return Frame(
            selection=selection,
            content=content,
            pending=pending or subject.unfinished or (unfinished and not results.runs[-1].ended),
            setup=Setup(*(getattr(results, field.name) for field in fields(Setup))),
            conditions=tuple(results.erps),
            colours=condition_colours(results, POOLED_ON_DARK),
            signal=signal,
            channel=channel,
            contact=contact,
            counts=average.counts if average else np.zeros(len(contacts), int),
            responses=slim_responses(results.responses.get(key)),
            onsets=slim_onsets(results.onsets.get(key)),
            advice=advice,
            summary=_summary(results, key, advice),
            ended=results.ended,
            has_fields=bool(field_sectors(results)),
            has_contrasts=results.settings.onset.enabled
            and (not results.design.by_contrast or bool(stimulus_contrasts(results, ERP))),
            n_warnings=len(find_warnings(results)),
        )


def _summary(results: Results, key: AverageKey, advice: Advice | None) -> str:
    if not results.settings.tagging.rates_hz:
        return _on_responses(results, key, advice)
    return tagged_headline(results, key) + (f" {advice.text}" if advice else "")


def _on_responses(results: Results, key: AverageKey, advice: Advice | None) -> str:
    if advice:
        return f"✓ {advice.text}" if advice.enough else advice.text
    if not results.settings.onset.enabled:
        return "Responses are not tested, as onset.enabled is false."
    average = results.averages[key[0]].get(key[1])
    if average and average.n_trials >= FEWEST_TRIALS:
        return "The responses are being tested."
    return headline(results, key) if results.ended else f"Responses are tested from {FEWEST_TRIALS} trials."
