"""Our tests on trials that a user has cut."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import mne
import numpy as np
from numpy.typing import ArrayLike

from ...acquisition.importing.formats.mne_raw import channel_headers
from ...core.channels.layout import Channel, EyeChannel, make_layout
from ...core.errors import InputError
from ...core.events import POOLED, Event, selected
from ...core.markers.design import Design
from ...core.run.presentation import Presentation
from ...core.run.setup import Setup
from ...core.run.signals import ERP
from ...core.run.summary import ClockQuality, RunSummary, TimingSummary
from ...core.run.trial import Trial
from ...core.run.trial_log import TrialLog
from ...core.settings.file import changed, load_settings
from ...core.settings.schema import LONGEST_EPOCH_MS, SHORTEST_EPOCH_MS
from ...core.streams import make_header
from ...core.visual_field import null_condition, patches_of
from ...core.wiring import Wiring
from ..engine.cutting.cutter import Cut
from ..engine.judging.judge import TrialJudge
from ..engine.measuring import potentials
from ..engine.montage import make_montage
from ..results.readable import Readable
from ..results.snapshot import Results
from ..results.warnings import warnings_of_epochs
from ..statistics.collection import Statistics
from ..statistics.shape import Precision
from ..store.trial_store import TrialStore
from .fitted_settings import fitted_design

_AS_GIVEN = {"resample.rate_hz": 0, "phase.enabled": False}
_AS_GIVEN |= {"band.low_hz": 0, "band.high_hz": 0, "band.detrend": False}
_OF_RECORDINGS = ("epoch.", "band.", "resample.")
_SHORTEST_BASELINE_MS = 20


class RunningAnalysis(Readable):
    """Takes epochs one by one, and says at any time which channels respond, when, and to what.

    Each epoch is judged for artifacts, referenced and less its baseline, as in a session. It is not filtered
    or resampled, and only its ERP is tested. The first five are judged together, and count from the fifth.

    Parameters
    ----------
    info
        MNE's description of the epochs' channels and rate. Its bad channels count as bad.
    start_ms
        The time of an epoch's first sample, which lies before the stimulus.
    settings
        Changes to the defaults, by dotted key, as in ``{"reference.kind": "average"}``.
    """

    def __init__(
        self, info: mne.Info, start_ms: float = -300, settings: Mapping[str, object] | None = None
    ) -> None:
        if not isinstance(info, mne.Info):
            raise InputError("`info` must be an MNE Info, such as epochs.info or mne.create_info gives.")
        if not isinstance(start_ms, int | float | np.number) or not start_ms <= -_SHORTEST_BASELINE_MS:
            raise InputError(
                f"start_ms is {start_ms!r}, but the epochs must begin at least {_SHORTEST_BASELINE_MS} ms "
                "before the stimulus. It is in milliseconds, such as 1000 * epochs.tmin."
            )
        if not isinstance(settings or {}, Mapping):
            raise InputError(
                '`settings` must be a dict by dotted key, such as {"reference.kind": "average"}.'
            )
        if fixed := [key for key in settings or {} if str(key).startswith(_OF_RECORDINGS)]:
            raise InputError(
                f"{fixed[0]} does not apply, as epochs are taken as they are. Crop or filter them first."
            )
        self._settings = load_settings(
            None, values={**(settings or {}), **_AS_GIVEN, "epoch.start_ms": start_ms}
        )
        header = make_header(1, "Epochs", "EEG", float(info["sfreq"]), "float32", channel_headers(info))
        if set(info.get_channel_types()) == {"misc"} and not self._settings.channels.brain:
            raise InputError(
                'Every channel of `info` has the type "misc". Give their type, as in '
                'mne.create_info(names, rate_hz, "ecog").'
            )
        self._wiring = Wiring(header)
        self._layout = make_layout(self._wiring, self._settings)
        self._montage = make_montage(self._layout, self._settings.reference.kind)
        self._events: list[Event] = []
        self._store = TrialStore()
        self._n_samples = 0  # of every epoch, once the first has come
        self._begin(math.ceil((300 - start_ms) * self._layout.rate_hz / 1e3))

    def add(self, epoch: ArrayLike, condition: str) -> None:
        """Add one trial, as (channels, samples) in SI units. All must be as long as the first."""
        values = self._checked(epoch, condition)
        if not self._n_samples:
            self._begin(values.shape[1])
            self._n_samples = values.shape[1]
        if self._is_left_out(condition):
            cut = Cut(Event(1, condition, 0.0, None, status="excluded"))
        else:
            with np.errstate(invalid="ignore"):  # an infinite sample, which the judge finds
                levelled = (values - values[:, :1]).astype(np.float32)
            eyes = [self._layout.eyes[at] for at in self._layout.eog]
            eog = np.nan_to_num(_in_si(levelled, eyes), posinf=0, neginf=0) if eyes else None
            brain = _in_si(levelled, self._layout.channels)
            cut = Cut(Event(1, condition, 0.0, None), brain, eog=eog)
        for verdict in self._judge.judge(cut):
            trial = potentials(
                self._settings, self._montage, self._setup.times_ms, len(self._events), verdict
            )
            self._events.append(verdict.event)
            if trial:
                self._keep(trial)

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the numbers."""
        found = [*self._layout.warnings, *warnings_of_epochs(self._results("onsets"))]
        if self._awaits_blank:
            kept = Counter(trial.condition for trial in self._store.kept)
            found.append(fitted_design(self._settings, kept)[1])
        return list(filter(None, found))

    @property
    def _awaits_blank(self) -> bool:
        return self._settings.onset.design == "blanks" and not null_condition(self._store.conditions)

    def _is_left_out(self, condition: str) -> bool:
        events = self._settings.events
        is_included = not events.include or selected(condition, events.include)
        return selected(condition, events.exclude) or not is_included

    def _keep(self, trial: Trial) -> None:
        trials = [trial]
        if self._awaits_blank and null_condition([trial.condition]):
            trials = [*self._store.arrivals, trial]  # which are now tested anew, against the blanks
            self._store = TrialStore()
            against_blanks = changed(self._setup.settings, {"onset.design": "blanks"})
            self._setup = replace(self._setup, settings=against_blanks)
            self._statistics = Statistics(self._setup, self._store)
        for each in trials:
            self._store.append(each)
            self._statistics.add(each)

    def _begin(self, n_samples: int) -> None:
        rate_hz = self._layout.rate_hz
        start_ms = self._settings.epoch.start_ms
        times_ms = (round(start_ms * rate_hz / 1e3) + np.arange(n_samples)) * 1e3 / rate_hz
        if not SHORTEST_EPOCH_MS <= times_ms[-1] <= LONGEST_EPOCH_MS:
            raise InputError(
                f"{n_samples} samples at {rate_hz:g} Hz from {start_ms:g} ms end at {times_ms[-1]:.0f} ms, "
                f"not between {SHORTEST_EPOCH_MS} and {LONGEST_EPOCH_MS}. Check start_ms and the length."
            )
        settings = changed(self._settings, {"epoch.end_ms": float(times_ms[-1])})
        if self._awaits_blank:
            settings = changed(settings, {"onset.design": "baseline"})
        self._setup = Setup(
            settings, self._layout, self._montage.derived, (ERP,), times_ms, times_ms, times_ms
        )
        self._judge = TrialJudge(settings, self._layout, times_ms)
        self._statistics = Statistics(self._setup, self._store)

    def _checked(self, epoch: ArrayLike, condition: str) -> np.ndarray:
        if not isinstance(condition, str):
            raise InputError(
                f"A condition is named by text, but this is of the type {type(condition).__name__}. Call "
                "add(epoch, name), and give a number as str(code)."
            )
        if condition in ("", POOLED):
            raise InputError(
                f"No condition can be named {condition!r}. {POOLED!r} stands for the pooled trials."
            )
        is_frame = patches_of(condition) or null_condition([condition])
        if Design.declared(self._settings).simultaneous and not (is_frame or self._is_left_out(condition)):
            raise InputError(
                f"{condition!r} names no multifocal frame, as multifocal/patch3/patch17 does. Change "
                "onset.design, or leave such trials out with events.exclude."
            )
        try:
            values = np.asarray(epoch, np.float64)
        except (TypeError, ValueError):
            raise InputError("An epoch must be an array of numbers, as (channels, samples).") from None
        n_channels = len(self._wiring.amplifier.channels)
        if values.ndim != 2 or values.shape != (n_channels, self._n_samples or max(2, values.shape[1])):
            raise InputError(
                f"The epoch has the shape {values.shape}, but must be ({n_channels}, "
                f"{self._n_samples or 'samples'}): a row for each channel of `info`, as long as the first."
            )
        return values

    def _results(self, table: str = "") -> Results:
        clock = ClockQuality(self._layout.rate_hz, 0.0, ())
        timing = TimingSummary("marker", Counter(), 0, 0, None)
        log = TrialLog(
            **self._setup.as_fields(),
            runs=(RunSummary(self._wiring, 0, clock, False, False, False, timing, Presentation()),),
            events=tuple(self._events),
            statuses=Counter(event.status for event in self._events),
            usual_range=self._judge.usual_range,
            dead_trials=self._judge.dead_trials,
            file_warnings=(),
        )
        answers = self._statistics.answers(self._statistics.filling(table), Precision.CURRENT)
        return Results(**log.as_fields(), found=self._statistics.found(answers), store=self._store)


def _in_si(values: np.ndarray, channels: Sequence[Channel | EyeChannel]) -> np.ndarray:
    """Return some channels' rows, scaled as `channels.unit` and `channels.scale` say."""
    scales = np.array([[channel.scale] for channel in channels], np.float32)
    return values[[channel.column for channel in channels]] * scales
