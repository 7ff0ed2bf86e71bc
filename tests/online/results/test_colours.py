"""A condition keeps its colour, whatever comes later."""

from dataclasses import replace

import pytest
from support.recordings import ERP_ONLY, amplifier, analysed, configured, noise, records

from vepscope.core.events import Event
from vepscope.online.results.display.colours import OTHER, PALETTE, condition_colours


@pytest.fixture(scope="module")
def colours_after(tmp_path_factory):
    made = records(amplifier(2, 250), noise(4, 250, 2), [2.0])
    results = analysed(tmp_path_factory.mktemp("colours"), made, "onset.enabled=false", *ERP_ONLY)

    def after(markers, *overrides, excluded=()):
        events = [Event(1, each, 0, 0, status="excluded" if each in excluded else "kept") for each in markers]
        return condition_colours(replace(results, events=tuple(events), settings=configured(*overrides)))

    return after


def test_later_conditions_and_leaving_one_out_change_no_colour(colours_after):
    markers = ["watch", "fixation", "face", "watch", "animal"]
    final = colours_after(markers)
    assert len({final.of(each) for each in markers}) == 4
    for count, marker in enumerate(markers, 1):
        assert colours_after(markers[:count]).of(marker) == final.of(marker)
    assert colours_after(markers, excluded=["fixation"]) == final


def test_a_compared_set_has_its_only_conditions_colour_or_one_of_its_own(colours_after):
    markers = ["word/real", "picture/face", "word/pseudo"]
    colours = colours_after(markers, 'contrasts.pairs=[["face", "word"]]')
    assert colours.of("face") == colours.of("picture/face")
    assert colours.of("word") not in {OTHER, *map(colours.of, markers)}
    assert colours.of_sides("face", "rest") == (colours.of("face"), OTHER)


def test_the_lines_of_one_plot_stay_apart_among_many_conditions(colours_after):
    markers = [f"c{number}" for number in range(9)]
    first, second = colours_after(markers).apart(["c0", "c7"])
    assert first == colours_after(markers).of("c0") != second
    crowded = colours_after(markers, excluded=["c1", "c2"])
    assert {crowded.of(each) for each in markers if each not in ("c1", "c2")} == set(PALETTE)


def test_the_practice_does_not_give_a_compared_set_another_colour(colours_after):
    markers = ["practice/object/face", "object/face", "object/watch"]
    colours = colours_after(markers, 'contrasts.pairs=[["face", "rest"]]', excluded=markers[:1])
    assert colours.of("face") == colours.of("object/face")
