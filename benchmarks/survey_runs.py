"""One task on one simulated patient, with the results that the live analysis would have at hand."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from vepscope.acquisition.simulation.patient import SimulatedPatient
from vepscope.core.channels.layout import make_layout
from vepscope.core.events import POOLED
from vepscope.core.presenter_streams import presenter_headers
from vepscope.core.run.presentation import Presentation
from vepscope.core.run.signals import ERP
from vepscope.core.settings.schema import Settings
from vepscope.core.streams import Chunk, ClockOffset
from vepscope.core.wiring import wire
from vepscope.online.engine.engine import Engine
from vepscope.online.reading.analyser import Analyser, Handling
from vepscope.online.results.receptive_field import field_response
from vepscope.online.results.responders import responders
from vepscope.online.results.selectivity import selective, stimulus_contrasts
from vepscope.online.results.snapshot import Results
from vepscope.online.statistics.shape import Precision
from vepscope.online.statistics.types.comparisons import REST
from vepscope.stimulus.plan import BREAK_S, Plan

_MARKERS = presenter_headers(simulated=True)[0]


class SimulatedRun:
    """Shows a plan without its practice, and takes the samples through the engine a second at a time."""

    def __init__(self, settings: Settings, plan: Plan) -> None:
        self.patient = SimulatedPatient(settings)
        self.done = 0
        """The trials that have been shown."""
        self._plan = plan
        self._onsets_s = BREAK_S + plan.onsets_s()
        self._codes = plan.codes
        wiring = wire(settings, self.patient.header, _MARKERS)
        self._analyser = Analyser(Engine(settings, wiring, make_layout(wiring, settings)), Handling())

    @property
    def remaining_s(self) -> float:
        """What the trials that have not been shown would take."""
        return float(self._onsets_s[-1] - self._onsets_s[self.done])

    def seconds(self) -> Iterator[int]:
        """Go on by a second at each step, until the last trial has been shown."""
        second = 0
        while self.done < len(self._plan.trials):
            second += 1
            while self.done < len(self._plan.trials) and self._onsets_s[self.done] < second + 0.01:
                self._show_next()
            self._record_a_second()
            yield second

    def results(self) -> Results:
        """Return the running results."""
        return self._results(Precision.PROMPT)

    def final_results(self) -> Results:
        """End the recording, and return its results."""
        for _ in range(3):
            self._record_a_second()
        self._analyser.finish()
        return self._results(Precision.FINAL)

    def _show_next(self) -> None:
        label, time_s = self._plan.trials[self.done].label, float(self._onsets_s[self.done])
        self.patient.show(label, time_s, self._codes[label])
        self._analyser.push(Chunk(_MARKERS.id, np.array([time_s]), np.array([[label]], object)))
        self.done += 1

    def _record_a_second(self) -> None:
        chunk = self.patient.generate(round(self.patient.rate_hz))
        for stream in (chunk.stream, _MARKERS.id):
            self._analyser.push(ClockOffset(stream, float(chunk.times[0]), 0))
        self._analyser.push(chunk)

    def _results(self, precision: Precision) -> Results:
        statistics = self._analyser.statistics
        overall = [
            question
            for question in statistics.questions()
            if question.statistic in ("responses", "contrasts")
            and statistics.kind_of(question).is_overall(question.subject)
        ]
        log = self._analyser.engine.log()
        shown = Presentation(
            "running", planned=len(self._plan.trials), done=self.done, remaining_s=self.remaining_s
        )
        log = replace(log, runs=(replace(log.runs[0], presentation=shown),))
        return self._analyser.results(log, statistics.answers(overall, precision))


def found_in(results: Results) -> dict[str, Any]:
    """Return the responders, the preferences as [contact, preferred set, other set], and the centres."""
    names = np.array(results.layout.names)
    responding = responders(results, (ERP, POOLED))
    if spectrum := results.spectra.get((ERP, POOLED)):
        responding = np.any([rate.responding for rate in spectrum.rates.values()], axis=0)
    preferences = []
    for pair, contrast in stimulus_contrasts(results, ERP).items():
        sides = contrast.larger * selective(results, contrast)
        preferences += [[name, pair.condition, pair.against] for name in names[sides > 0].tolist()]
        if pair.against != REST:  # being below the rest is no preference
            preferences += [[name, pair.against, pair.condition] for name in names[sides < 0].tolist()]
    field = field_response(results, ERP)
    centres = dict(zip(names.tolist(), field.centres_deg.tolist(), strict=True)) if field else {}
    return {"responders": names[responding].tolist(), "preferences": preferences, "centres": centres}
