"""Running rises and thresholds, against those of all the trials."""

from dataclasses import asdict, replace

import mne
import numpy as np
import pytest
import thresholds

from vepscope.core.run.trial import Trial
from vepscope.core.settings.file import changed
from vepscope.online import RunningAnalysis
from vepscope.online.statistics.collection import STATISTICS, Statistics
from vepscope.online.statistics.running.turns import Extent, Turns
from vepscope.online.statistics.shape import Precision, Question, Statistic, Table
from vepscope.online.statistics.types.comparisons import Comparison
from vepscope.online.store.trial_store import TrialSet, TrialStore

POOLED = ("erp", "all")


def fed(labels, design="baseline"):
    """Yield the statistics after each trial. Channel 1 responds to all but blanks, and 2 to `a` alone."""
    info = mne.create_info(3, 250, "ecog")
    setup = RunningAnalysis(info, settings={"onset.resamples": 400})._setup
    setup = replace(setup, settings=changed(setup.settings, {"onset.design": design}))
    statistics = Statistics(setup, store := TrialStore())
    rng = np.random.default_rng(2)
    wave = np.exp(-0.5 * ((setup.times_ms - 120) / 20) ** 2)
    for number, label in enumerate(labels):
        used = np.array([True, rng.random() < 0.9, True])
        epoch = rng.standard_normal((3, len(wave))) + np.outer([0, label != "blank", label == "a"], wave)
        epoch = (epoch * used[:, None]).astype(np.float32)
        trial = Trial(number, str(label), (str(label),), 0.5 * number, used, {"erp": epoch}, {"erp": used})
        store.append(trial)
        statistics.add(trial)
        yield statistics


@pytest.mark.parametrize("design", ["baseline", "blanks"])
def test_running_rises_stay_near_the_final_ones_which_they_do_not_change(design):
    labels = np.random.default_rng(1).choice(["a", "b", "blank"], 900)
    for number, asked in enumerate(fed(labels, design)):
        if number % 100 == 99:
            running = asked.answers(asked.questions(), Precision.PROMPT)
    *_, unasked = fed(labels, design)
    final = unasked.answers(unasked.questions(), Precision.FINAL)
    for question, answer in asked.answers(asked.questions(), Precision.FINAL).items():
        np.testing.assert_equal(asdict(answer), asdict(final[question]))

    pooled = Question("responses", POOLED)
    contrast = Question("contrasts", ("erp", Comparison("a", "rest" if design == "baseline" else "null")))
    for own, exact in (
        (running[pooled], final[pooled]),
        (running[contrast].differing, final[contrast].differing),
    ):
        assert own.responding.tolist() == exact.responding.tolist() == [False, True, True]
        # Only a set of several conditions is dealt into its batches in another order at the end.
        same_batches = (own is running[pooled]) == (design == "baseline")
        assert own.rises.rise_ms[1:] == pytest.approx(
            exact.rises.rise_ms[1:], abs=1e-3 if same_batches else 3
        )
        assert own.rises.rise_ms[2] == pytest.approx(90, abs=6)


def test_a_long_session_reads_each_trial_once_for_a_rise_and_once_for_a_threshold(monkeypatch):
    read = []
    plain = TrialSet.__getitem__
    monkeypatch.setattr(
        TrialSet, "__getitem__", lambda self, place: read.append(len(self)) or plain(self, place)
    )
    for number, statistics in enumerate(fed("b" * 2000), 1):
        if number % 500 == 0:
            read.clear()
            statistics.answers([Question("responses", POOLED), Question("onsets", POOLED)], Precision.PROMPT)
    assert read == [500] * 4  # one responder, and three channels


@pytest.mark.parametrize("interval_s", [0.12, 0.5, 8])
def test_no_channel_lacks_both_a_tenth_of_the_trials_and_10_s_and_few_are_renewed_at_once(interval_s):
    turns, channels = Turns(200), np.arange(200)
    step = max(1, round(1 / interval_s))
    counts = []
    for n_trials in range(10, 3000, step):
        counts.append(len(turns.due(channels, Extent(n_trials, n_trials * interval_s))))
        lacking = n_trials + step - 1 - turns.n_trials.min()
        assert lacking <= n_trials / 10 or lacking * interval_s <= 10
    assert counts[0] == 200 and max(counts[100:]) < 40


def test_nine_in_ten_running_onsets_lie_within_2_ms_of_the_exact_ones(data):
    errors_ms = thresholds.onset_errors_ms("ecog", 200, 48, np.random.default_rng(0))
    assert len(errors_ms) > 40 and np.mean(errors_ms <= 2) >= 0.9


def test_a_statistic_is_a_class_and_a_line_in_the_list():
    class Largest(Statistic):
        name = "largest"
        table = Table("largest", ("channel", "size"))

        def __init__(self, inputs):
            super().__init__(inputs)
            self.needs, self._sizes = ("erp",), 0

        def add(self, trial, signal):
            self._sizes = np.maximum(self._sizes, trial.signals[signal].max(axis=1))

        def subjects(self):
            return ["all"]

        def result(self, subject, precision):
            return self._sizes

        @staticmethod
        def cells(setup, subject, result):
            return {"channel": setup.layout.names, "size": result.tolist()}

    STATISTICS.append(Largest)
    try:
        running = RunningAnalysis(mne.create_info(["a"], 100, "eeg"), settings={"artifacts.enabled": False})
        for size in (1, 2, 7, 3, 4):
            running.add(size * np.eye(1, 60, 40), "x")
        assert running.table("largest") == {"channel": "a", "size": 7}
    finally:
        STATISTICS.remove(Largest)
