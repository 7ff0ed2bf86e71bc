"""Each trial's verdicts, as JSON on an LSL stream."""

import json
import math

import numpy as np

from ...core.events import POOLED
from ...core.lsl import load_lsl, open_outlet
from ...core.presenter_streams import RESULTS_TYPE
from ...core.settings.schema import Settings
from ...core.streams import ChannelHeader, make_header
from ..results.responders import latencies_ms, responders
from ..results.snapshot import Results
from ..statistics.types.readiness import ready_channels

NAME = "vepscope-results"


class ResultsOutlet:
    """Sends one sample for each judged trial. A reader that is slow or gone holds nothing up."""

    def __init__(self, settings: Settings, *, lan: bool) -> None:
        self.n_sent = 0
        load_lsl(settings.streams.peers, lan)
        channels = [ChannelHeader("verdicts")]
        self._outlet = open_outlet(make_header(0, NAME, RESULTS_TYPE, 0, "string", channels))

    def send(self, results: Results) -> None:
        """Send the trials that are new, each with these results' verdicts on the pooled trials."""
        tested = [signal for signal in results.signals if (signal, POOLED) in results.responses]
        verdicts = {signal: _verdicts(results, signal) for signal in tested}
        for event in results.events[self.n_sent :]:
            self.n_sent += 1
            onset_s = results.onset_s(event)
            trial = {"number": self.n_sent, "run": event.run, "onset_s": onset_s and round(onset_s, 6)}
            trial |= {"condition": event.condition, "status": event.status}
            self._outlet.push_sample([json.dumps({"trial": trial, "verdicts": verdicts})])


def _verdicts(results: Results, signal: str) -> dict[str, object]:
    key = (signal, POOLED)
    names = np.array(results.layout.names)
    found = responders(results, key)
    ready = found & ready_channels(results.responses[key], results.settings.onset.target_error_ms)
    rises_ms = zip(results.layout.names, latencies_ms(results, key).tolist(), strict=True)
    return {
        "n_trials": results.responses[key].n_trials,
        "responding": names[found].tolist(),
        "ready": names[ready].tolist(),
        "rise_ms": {name: round(rise_ms, 1) for name, rise_ms in rises_ms if math.isfinite(rise_ms)},
    }
