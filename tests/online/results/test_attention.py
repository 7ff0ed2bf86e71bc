"""Key presses against targets, and discarded stretches, held to planted times."""

import pickle

import numpy as np
import pytest
from support.recordings import (
    DETAILS,
    ERP_ONLY,
    MARKERS,
    START_S,
    add_at,
    amplifier,
    analysed,
    configured,
    details,
    noise,
    records,
    step,
    texts,
    written,
)

from vepscope.core.channels.layout import make_layout
from vepscope.core.errors import InputError
from vepscope.core.presenter_streams import KEYS_TYPE
from vepscope.core.streams import ChannelHeader, Chunk, ClockOffset, StreamHeader, make_header
from vepscope.core.wiring import wire
from vepscope.offline.analysis import analyse
from vepscope.online.engine.engine import Engine
from vepscope.online.reading.analyser import Analyser, Handling
from vepscope.online.results.attention import attention
from vepscope.online.results.files.tables import EVENT_COLUMNS, event_rows
from vepscope.online.results.warnings import find_warnings

QUICK = (*ERP_ONLY, "onset.enabled=false", "line.hz=0", "epoch.end_ms=300", "events.exclude=target")
KEYBOARD = (0.0, {"event": "keyboard"})


def state(time_s, name):
    return time_s, {"event": "state", "state": name, "order": 1, "planned": 99, "done": 0, "remaining_s": 0}


def keys(*times_s):
    return [(time_s, {"event": "key"}) for time_s in times_s]


def run_with(targets, said, seconds=42, stimuli=range(1, 40)):
    """A stimulus each second."""
    markers = [(float(at), targets.get(at, "object/face")) for at in stimuli]
    made = records(amplifier(2, 250), noise(seconds, 250, 2), markers)
    return made + (details(*sorted(said, key=lambda each: each[0])) if said else [])


def targets_at(*times_s):
    return dict.fromkeys(times_s, "object/clothes/target")


def responses(results):
    rows = [dict(zip(EVENT_COLUMNS, row, strict=True)) for row in event_rows(results)]
    return {round(row["onset"]): (row["response"], row["response_ms"]) for row in rows if row["response"]}


def test_presses_are_scored_against_targets_and_dimmings(tmp_path):
    targets = targets_at(5, 9, 13, 14, 20, 36) | {2: "practice/object/clothes/target"}
    said = [state(0.5, "running"), (30.0, {"event": "dim"}), (33.0, {"event": "dim"})]
    said += [state(23.5, "rest"), state(26.5, "running")]
    said += keys(0.2, 2.4)  # to start the run, and in practice
    said += keys(5.42, 5.6)  # twice
    said += keys(14.5)  # the second of two targets in a row
    said += keys(17.3, 20.05)  # for nothing, and too early
    said += keys(23.8, 25.0, 30.61, 37.9)  # in a rest, for a dimming, and late
    stimuli = [at for at in range(1, 40) if at not in (24, 25, 26)]
    results = analysed(tmp_path, run_with(targets, said, stimuli=stimuli), *QUICK)
    assert responses(results) == {
        5: ("hit", 420),
        9: ("miss", None),
        13: ("miss", None),
        14: ("hit", 500),
        17: ("false-alarm", 300),
        19: ("false-alarm", 1050),
        20: ("miss", None),
        30: ("hit", 610),
        33: ("miss", None),
        36: ("hit", 1900),
    }
    found = pickle.loads(pickle.dumps(attention(results)))
    assert (found.hits, found.misses, found.false_alarms, found.misses_in_a_row) == (4, 4, 2, 0)
    assert found.reaction_ms == (420, 500, 610, 1900) and found.lapse is None and not found.warnings
    assert "4 of 8 targets went unanswered. events.tsv says which." in find_warnings(results)


OWN_WINDOW = {"event": "trial", "trial": 1, "item": "", "since_onset_s": 0, "dropped_frames": 0}
OWN_WINDOW |= {"duration_s": 0, "remaining_s": 0}


@pytest.mark.parametrize(
    ("targets", "said", "expected"),
    [
        (targets_at(5, 9, 13), [], []),
        (targets_at(5, 9, 13), [(1.0, OWN_WINDOW)], []),
        ({}, keys(4.5, 8.5), []),  # nothing was to be answered, or a log lacks the dimmings
        (targets_at(5, 9), [state(0.5, "running"), (1.0, OWN_WINDOW | {"duration_s": 0.3})], [5, 9]),
        (targets_at(5, 9, 39), [KEYBOARD, state(9.4, "paused"), state(39.9, "done")], [5]),
    ],
    ids=["no details", "a window of one's own", "no targets", "no press", "broken off"],
)
def test_only_a_target_that_could_be_answered_is_missed(targets, said, expected, tmp_path):
    results = analysed(tmp_path, run_with(targets, said), *QUICK)
    assert responses(results) == dict.fromkeys(expected, ("miss", None))


def test_the_operator_is_warned_once_three_targets_have_had_their_time():
    header = amplifier(2, 250)
    settings = configured(*QUICK)
    wiring = wire(settings, header, MARKERS, DETAILS)
    analyser = Analyser(Engine(settings, wiring, make_layout(wiring, settings)), Handling())
    for record in run_with(targets_at(6, 9, 11, 13, 20), [KEYBOARD, *keys(6.5, 20.5)], seconds=0):
        if not isinstance(record, StreamHeader):
            analyser.push(record)
    values = noise(25, 250, 2)
    seen = {}
    for second in range(25):
        rows = np.arange(250 * second, 250 * (second + 1))
        analyser.push(Chunk(1, START_S + rows / 250, values[rows]))
        seen[second + 1] = attention(analyser.results(analyser.engine.log(), {}))
    assert [seen[second].hits for second in (6, 7, 20, 21)] == [0, 1, 1, 2]
    assert [seen[second].misses for second in (10, 11, 12, 15, 16)] == [0, 0, 1, 2, 3]
    assert [second for second, each in seen.items() if each.warnings] == list(range(16, 21))
    assert seen[16].warnings[0].startswith("NO ANSWER to the last 3 targets")
    assert not any(each.false_alarms for each in seen.values())


def test_a_simulation_never_answers_for_a_real_amplifier(tmp_path):
    stream = make_header(4, "keys", KEYS_TYPE, 0, "string", [ChannelHeader("json")], simulated=True)
    pressed = [stream, ClockOffset(4, START_S, 0), texts(stream, [(5.4, '{"event": "key"}')])]
    made = run_with(targets_at(5), [KEYBOARD]) + pressed
    assert responses(analysed(tmp_path, made, *QUICK)) == {5: ("miss", None)}
    made[0] = make_header(1, "amp", "EEG", 250, "float32", made[0].channels, simulated=True)
    assert responses(analysed(tmp_path, made, *QUICK)) == {5: ("hit", 400)}


def test_a_discarded_stretch_is_no_rejection_and_teaches_no_limit(tmp_path):
    """The second run is wild from 5 to 70 s, and has one artifact soon after."""
    runs = []
    for run in (1, 2):
        values = noise(80, 250, 2, seed=run)
        if run == 2:
            values[1150:17650] *= 30
            add_at(values, 250, [73], step(0.1, 400))
        markers = [(float(at), "target" if at in (10, 20, 30) else "face") for at in range(1, 78)]
        runs.append(written(tmp_path, records(amplifier(2, 250), values, markers) + details(KEYBOARD)))
    results = analyse(runs, configured(*QUICK, "events.discard=[[2, 5, 70], [3, 0, 9]]"))
    rows = [dict(zip(EVENT_COLUMNS, row, strict=True)) for row in event_rows(results)]
    discarded = [(row["run"], round(row["onset"])) for row in rows if row["status"] == "discarded"]
    assert discarded == [(2, second) for second in range(5, 71)]
    assert results.rejections == {"artifact": 1} and results.erps["all"].n_trials == 2 * 77 - 66 - 3 - 1
    assert attention(results).misses == 3
    (unused,) = (text for text in find_warnings(results) if "events.discard" in text)
    assert unused.startswith("No stimulus lies in [3, 0, 9]")


@pytest.mark.parametrize("override", ["events.discard=[[1, 9, 5]]", "simulation.looks_away_s=[[9, 5]]"])
def test_a_stretch_that_ends_before_it_starts_is_refused(override):
    with pytest.raises(InputError, match="ends before it starts"):
        configured(override)
