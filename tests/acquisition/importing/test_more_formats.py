"""Recordings made after other tools' bug reports and the makers' documents.

Each holds 40 stimuli in two conditions, and G1 and G2 step up by 40 µV at 80 ms.
"""

from collections import Counter

import pytest
from support.recordings import ERP_ONLY, configured

from vepscope.core.recording_paths import recording_at
from vepscope.offline.analysis import analyse
from vepscope.online.results.warnings import find_warnings

NUMBERS, WORDS, TYPED = {"1", "2"}, {"face", "house"}, {"Stimulus/S  1", "Stimulus/S  2"}
# For each: its settings, its conditions, and words of the report of its repair.
CASES = {
    "boundary-as-minus-99": ((), NUMBERS, "breaks 7 times"),
    "brainvision-segments": ((), TYPED, "holds epochs"),
    "brainvision-text-by-channel": ((), TYPED, ""),
    "clock-reset-at-a-pause": ((), NUMBERS, "starts again in 1 place"),
    "samples-drift-against-ptp": ((), NUMBERS, ""),
    "condition-in-an-event-field": (("events.column=cell",), WORDS, ""),
    "epochs-hold-the-next-stimulus": ((), WORDS, "holds epochs"),
    "stimulus-called-badger-or-edge": (("events.include=edge_45,grating",), {"edge_45", "grating"}, ""),
    "inherited-channels-table": ((), None, ""),
    "electrodes-without-coordinates": ((), TYPED, "no position for G1, G2"),
    "renamed-brainvision": ((), TYPED, "p07.eeg is read instead"),
    "active-shielding": ((), None, "active shielding"),
    "emotiv-csv": ((), NUMBERS, "from these columns: MarkerValueInt."),
    "dates-as-timestamps": ((), NUMBERS, ""),
    "marker-column-without-a-title": ((), NUMBERS, "has no title"),
}


@pytest.mark.parametrize("name", CASES)
def test_each_gives_its_trials_and_their_onset(name, data):
    overrides, conditions, words = CASES[name]
    folder = data / "more-cases" / name
    results = analyse(
        [next(folder.glob("*.csv"), None) or recording_at(folder)], configured(*ERP_ONLY, *overrides)
    )

    statuses = Counter(event.status for event in results.events)
    assert statuses == ({"kept": 33, "gap": 7} if name == "boundary-as-minus-99" else {"kept": 40})
    found = {event.condition for event in results.events}
    assert len(found) == 2 and conditions in (None, found)
    channels = {channel.name: channel.status for channel in results.layout.channels}
    if name == "inherited-channels-table":
        assert channels == {"G1": "good", "G2": "good", "G3": "bad"}
    else:
        assert channels == dict.fromkeys(("G1", "G2", "G3", "G4"), "good")
    assert results.onsets["erp", "all"].onset_ms[:2] == pytest.approx([80, 80], abs=4)
    assert results.erps["all"].mean[:2].max(axis=1) == pytest.approx([40e-6, 40e-6], rel=0.2)
    assert words in " ".join(find_warnings(results))


def test_an_event_field_that_tells_the_conditions_apart_is_suggested(data):
    path = data / "more-cases" / "condition-in-an-event-field" / "rec.set"
    assert "set events.column=cell" in " ".join(find_warnings(analyse([path], configured(*ERP_ONLY))))
