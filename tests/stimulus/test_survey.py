"""The survey's presets, and a short version of its benchmark."""

import pytest
import survey

from vepscope.core.settings.file import load_settings, said_settings
from vepscope.core.settings.tasks import Programme
from vepscope.stimulus.plan import make_plan

SMALL = (
    "simulation.rate_hz=250",
    "simulation.grid_rows=2",
    "simulation.grid_columns=4",
    "simulation.strips=0",
)


def test_the_survey_fits_into_ten_minutes_and_has_trials_to_spare():
    plans = {name: make_plan(each) for name, each in Programme.of(said_settings("survey")).tasks.items()}
    assert sum(plan.duration_s + survey.BETWEEN_TASKS_S for plan in plans.values()) <= 600
    assert all(len(plan.spare) > len(plan.trials) / 2 for plan in plans.values())
    assert [name for name, plan in plans.items() if plan.flash_hz <= 3] == ["objects", "words"]
    assert len(plans["tagging"].trials) == 8 * 30  # whole segments of 5 s


def test_the_surveys_objects_name_what_was_planted_with_the_right_latencies():
    settings = load_settings("survey/objects", [*survey.PATIENT, *SMALL, "seed=1", "stimulus.stop=plan"])
    found, truth = survey.surveyed(settings), survey.Truth(1, *SMALL)
    assert set(found["responders"]) <= set(truth.responding) and len(found["responders"]) >= 5
    assert found["preferences"] and all(truth.has_preference(*each) for each in found["preferences"])
    assert found["rise_errors_ms"] and all(abs(error) < 15 for error, _, _ in found["rise_errors_ms"])


@pytest.mark.exhaustive
def test_a_task_with_clear_responses_stops_itself_and_has_found_them():
    clear = (*SMALL, "simulation.response_uv=400", "simulation.last_onset_ms=80", "reference.kind=recorded")
    clear += ("simulation.grid_columns=2",)  # whose preferences are either none or large
    found = survey.surveyed(load_settings("survey/objects", [*survey.PATIENT, *clear, "seed=1"]))
    assert found["stopped"] and 80 < found["seconds"] < 200
    assert set(found["responders"]) == set(survey.Truth(1, *clear).responding)
