"""Text exports with any time column, and with markers that fill only their own rows."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from support.recordings import ERP_ONLY, configured, converted, noise

from vepscope.core.errors import InputError
from vepscope.offline.analysis import analyse

RATE_HZ = 250
VALUES = noise(8, RATE_HZ, 2).astype(float).round(2)
MARKS = {300: "1", 610: "2", 1111: "1", 1500: "2", 1777: "2"}
WORDS = {"1": "face", "2": "house"}


def at(number):
    """The recording runs through midnight, and into a new month."""
    return datetime(2020, 1, 31, 23, 59, 57) + timedelta(seconds=number / RATE_HZ)


def saved(folder, header, row):
    """`row` makes a line of a sample's number, its values, and its marker or nothing."""
    lines = [row(n, f"{a},{b}", MARKS.get(n, "")) for n, (a, b) in enumerate(VALUES)]
    (path := folder / "r.csv").write_text("\n".join([header, *lines]) + "\n")
    return path


def assert_read(path, labels=None):
    ours = converted(path)
    assert ours.rate_hz == RATE_HZ and ours.names[-2:] == ["O1", "O2"]
    np.testing.assert_allclose(ours.values[:, -2:], VALUES, atol=1e-4)
    np.testing.assert_allclose(ours.times - ours.times[0], np.arange(len(VALUES)) / RATE_HZ, atol=1e-5)
    found = {round((time - ours.times[0]) * RATE_HZ): label for time, label in ours.markers}
    assert found == {n: (labels or {}).get(code, code) for n, code in MARKS.items()}
    return ours


def into_summer_time(number):
    moment = datetime(2020, 3, 29, 0, 59, 56, tzinfo=UTC) + timedelta(seconds=number / RATE_HZ)
    return f"{moment.astimezone(timezone(timedelta(hours=1 + moment.hour))):%Y-%m-%d %H:%M:%S.%f%z}"


TIMES = {
    "ISO with a zone": ("Timestamp", lambda n: f"{at(n).isoformat('T', 'milliseconds')}+01:00"),
    "summer time begins": ("Timestamp", into_summer_time),
    "day first": ("When", lambda n: f"{at(n):%d.%m.%Y %H:%M:%S.%f}"),
    "month first, and 12 hours": ("Date/Time", lambda n: f"{at(n):%m/%d/%Y %I:%M:%S.%f %p}"),
    "a column of dates beside it": ("Date,Time", lambda n: f"{at(n):%d.%m.%Y,%H:%M:%S.%f}"),
    "OpenViBE's name": ("Time:250Hz", lambda n: n / RATE_HZ),
    "a unit in its name": ("elapsed_ms", lambda n: 4 * n),
    "a name that says nothing": ("n,Zeit", lambda n: f"{n},{7 + n / RATE_HZ}"),
    "none, but a stated rate": ("# Sampling rate: 250 Hz\nn", lambda n: n),
}


@pytest.mark.parametrize("kind", TIMES)
def test_any_time_column_is_read(kind, tmp_path):
    name, cell = TIMES[kind]
    assert_read(
        saved(tmp_path, f"{name},O1,O2,Marker", lambda n, values, mark: f"{cell(n)},{values},{mark or 0}")
    )


# For each: the header after the channels, a row's cells there, and the labels.
EVENTS = {
    "an unknown name": (",shown", lambda n, mark: f",{WORDS.get(mark, '')}", WORDS),
    "OpenViBE's": (
        ",Event Id,Event Date,Event Duration",
        lambda n, mark: f",{mark},{n / 250},0" if mark else ",,,",
        None,
    ),
    "beside a slow sensor": (",Battery,code", lambda n, mark: f",{'' if n % 125 else 3.7},{mark}", None),
    "without a title, on every row": ("", lambda n, mark: f",{mark or 0}", None),
    "under an empty title": (",", lambda n, mark: f",{mark}", None),
    "a true 0": (",stim", lambda n, mark: f",{mark and int(mark) - 1}", {"1": "0", "2": "1"}),
}


@pytest.mark.parametrize("kind", EVENTS)
def test_sparse_columns_are_the_markers(kind, tmp_path):
    names, cells, labels = EVENTS[kind]
    path = saved(
        tmp_path, f"time,O1,O2{names}", lambda n, values, mark: f"{n / 250},{values}{cells(n, mark)}"
    )
    assert_read(path, labels)


def test_a_marker_on_a_row_of_its_own_goes_with_the_next_sample(tmp_path):
    def row(n, values, mark):
        return f"{n / 250},,,{mark}\n" * bool(mark) + f"{n / 250},{values}"

    assert_read(saved(tmp_path, "time,O1,O2,Elements", row))


def test_columns_that_each_flag_one_condition_give_it_their_name(tmp_path):
    def row(n, values, mark):
        return f"{n / 250},{values},{'1' * (mark == '1')},{'1' * (mark == '2')}"

    results = analyse([saved(tmp_path, "time,O1,O2,face,house", row)], configured(*ERP_ONLY))
    assert {round(event.position): event.condition for event in results.events} == {
        n: WORDS[code] for n, code in MARKS.items()
    }


def test_rows_that_r_has_numbered_are_not_taken_for_an_untitled_marker(tmp_path):
    assert_read(
        saved(tmp_path, "time,O1,O2,marker", lambda n, values, mark: f"{n + 1},{n / 250},{values},{mark}")
    )


def test_an_untitled_signal_is_no_marker(tmp_path):
    ours = converted(saved(tmp_path, "time,O1,O2", lambda n, values, _: f"{n / 250},{values},{n % 7}"))
    assert not ours.markers and "has no title and holds no markers" in ours.warnings[0]


def test_a_log_of_events_is_not_taken_for_samples(tmp_path):
    path = saved(tmp_path, "onset,duration,value", lambda n, *_: f"{1.5 * n},0.5,{n % 2}")
    with pytest.raises(InputError, match=r"Sample rate: 250.*events\.log"):
        converted(path)
