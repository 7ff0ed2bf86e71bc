"""What differs between participants, and averages to nothing, is no finding about the population."""

from dataclasses import replace

import numpy as np
import pytest
import studies

from vepscope.core.events import POOLED
from vepscope.offline.chapters.phase.lines import rise_speeds
from vepscope.offline.study.group import by_position
from vepscope.offline.study.members import pooled_sites


@pytest.mark.parametrize("size", studies.SIZES)
def test_unlike_latencies_and_slopes_fool_only_the_pooled_electrodes(size):
    rng = np.random.default_rng(size)
    each = [pooled_sites(studies.members(size, rng, slope_sd=sd), POOLED) for sd in (0, 0.3) * 100]
    assert np.mean([rise_speeds(sites)["left"].p < 0.05 for sites in each]) <= 0.07
    assert np.mean([rise_speeds(replace(sites, owners=None))["left"].p < 0.001 for sites in each[:40]]) > 0.1


@pytest.mark.parametrize("size", studies.SIZES)
def test_no_table_claims_an_effect_that_averages_to_nothing(size):
    rng = np.random.default_rng(size)
    claims = [studies.group_claims(studies.members(size, rng), studies.DEFAULT_Q) for _ in range(30)]
    assert np.mean([any(each.values()) for each in claims]) <= 0.07


@pytest.mark.parametrize(("size", "q"), [(4, 0.05), (8, studies.DEFAULT_Q)])
def test_effects_that_all_share_are_found(size, q):
    rng = np.random.default_rng(size)
    claims = [studies.group_claims(studies.members(size, rng, 1, 0.2), q) for _ in range(8)]
    for name in claims[0]:
        assert np.mean([each[name] for each in claims]) >= 0.75, name


def test_a_wave_is_mostly_found_in_three_at_the_defaults():
    rng = np.random.default_rng(0)
    each = [pooled_sites(studies.members(3, rng, 1, 0.2), POOLED) for _ in range(40)]
    assert np.mean([studies.speed_verdict(sites) == "travels" for sites in each]) >= 0.5


def test_the_interval_of_a_speed_covers_the_populations_with_three():
    rng = np.random.default_rng(0)
    lines = [rise_speeds(pooled_sites(studies.members(3, rng, 1, 0.2), POOLED))["left"] for _ in range(200)]
    assert np.mean([line.slope_interval[0] < 1 < line.slope_interval[1] for line in lines]) >= 0.93
    assert np.mean([line.p < 0.05 for line in lines]) >= 0.85


@pytest.mark.parametrize("size", [1, 2])
def test_one_or_two_are_described_but_not_tested(size):
    chapters = by_position(studies.members(size, np.random.default_rng(0), 1, 0), 0.2)
    rows = [row for table in studies.tables(chapters).values() for row in table]
    assert not any(row.get("significant") or np.isfinite(row.get("p", np.nan)) for row in rows)
    speed, asymmetry = chapters[1].findings
    assert "fewer than 3" in speed and "fewer than 3" in asymmetry
    (rise,) = (row for row in rows if row.get("measure") == "rise")
    assert rise["slope_ms_per_mm"] == pytest.approx(1, abs=0.2) and f"{rise['slope_ms_per_mm']:+.2f}" in speed


def test_participants_with_the_same_coordinates_keep_their_own_task_effects():
    one = studies.member("P0", np.random.default_rng(0))
    word = one.sites["word"]
    study = [
        replace(one, name=f"P{ms}", sites=one.sites | {"face": replace(word, onset_ms=word.onset_ms + ms)})
        for ms in (10, 20, 60)
    ]
    onset = studies.tables(by_position(study, 0.05))["task-effect"][0]
    assert (onset["difference"], onset["n_participants"]) == (pytest.approx(30), 3)
