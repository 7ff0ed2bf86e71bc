"""Samples and logs in text, as other programs save them."""

import numpy as np
import pytest
from support.recordings import ERP_ONLY, add_at, amplifier, configured, noise, records, step, written

from vepscope.core.errors import InputError
from vepscope.offline.analysis import analyse
from vepscope.online.results.warnings import find_warnings

RATE_HZ = 250
SAMPLES = 500 + np.cumsum(np.random.default_rng(0).integers(190, 260, 24))
VALUES = add_at(noise(26, RATE_HZ, 8), RATE_HZ, SAMPLES / RATE_HZ, step(np.r_[0.08, [0.6] * 7]))
NUMBERS = np.arange(len(VALUES))
CODES = np.zeros(len(VALUES))
CODES[SAMPLES] = np.resize([1, 2], 24)
UNIX_S = 1.7e9 + NUMBERS / RATE_HZ
ARRIVAL_S = UNIX_S[np.minimum(NUMBERS // 20 * 20 + 19, NUMBERS[-1])]
NAMES = "Fp1,Fp2,C3,C4,P7,P8,O1,O2"
EXG = ", ".join(f"EXG Channel {number}" for number in range(8))
OPENBCI = """%OpenBCI Raw EXG Data
%Number of channels = 8
%Sample Rate = 250 Hz
%Board = OpenBCI_GUI$BoardCytonSerial
"""
CYTON = np.c_[
    NUMBERS % 256, VALUES, noise(26, RATE_HZ, 3, 1, 0.01), np.zeros((len(VALUES), 10)), ARRIVAL_S, CODES
]

# For each: the header, the table, and the format of a row.
SAVED = {
    "EEG-ExPy": (f"timestamps,{NAMES},stim", np.c_[UNIX_S, VALUES, CODES], ",".join(["%.4f"] * 10)),
    "BrainFlow": ("", CYTON, "\t".join(["%.6f"] * 24)),
    "OpenBCI": (
        f"{OPENBCI}Sample Index, {EXG}, Accel Channel 0, Accel Channel 1, Accel Channel 2, {'Other, ' * 7}"
        "Analog Channel 0, Analog Channel 1, Analog Channel 2, Timestamp, Marker Channel, Timestamp "
        "(Formatted)",
        CYTON,
        ", ".join(["%.12E"] * 24) + ", 2023-11-14 22:13:20.000",
    ),
    "a data frame": (
        f",timestamps,{NAMES},Marker0",
        np.c_[NUMBERS, UNIX_S, VALUES, CODES],
        ",".join(["%.4f"] * 11),
    ),
    "one read and saved again": (
        f"Unnamed: 0,index,time,{NAMES},marker",
        np.c_[NUMBERS, NUMBERS, UNIX_S, VALUES, CODES],
        ",".join(["%.4f"] * 12),
    ),
    "milliseconds by name": (
        f"Time (ms),{NAMES},Event".replace(",", ";"),
        np.c_[NUMBERS * 4, VALUES, CODES],
        ";".join(["%.2f"] * 10),
    ),
    "a column of remarks": (
        f"time,{NAMES},marker,note",
        np.c_[UNIX_S, VALUES, CODES],
        ",".join(["%.4f"] * 10) + ",checked",
    ),
    "microseconds": (
        f"timestamp,{NAMES},Marker0",
        np.c_[UNIX_S * 1e6, VALUES, CODES],
        ",".join(["%.1f"] * 10),
    ),
    "markers that are held and rest at -1": (
        f"time,{NAMES},marker",
        np.c_[UNIX_S, VALUES, np.where((held := np.convolve(CODES, np.ones(15))[: len(CODES)]), held, -1)],
        ",".join(["%.4f"] * 10),
    ),
}


@pytest.mark.parametrize("kind", SAVED)
def test_each_programs_text_gives_the_planted_response(kind, tmp_path):
    header, table, row = SAVED[kind]
    np.savetxt(path := tmp_path / "saved.txt", table, row, header=header, comments="")
    results = analyse([path], configured(*ERP_ONLY))
    assert len(results.layout.names) == 8 and results.layout.rate_hz == RATE_HZ
    assert [(round(event.position), int(event.condition)) for event in results.events] == [
        (sample, CODES[sample]) for sample in SAMPLES
    ]
    assert results.onsets["erp", "all"].onset_ms[0] == 80 and not results.runs[0].clock.gaps


def test_openbcis_older_text_has_no_header_row(tmp_path, command):
    header = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex"
    np.savetxt(
        tmp_path / "old.txt",
        CYTON[:, :12],
        ", ".join(["%d"] + ["%.2f"] * 11) + ", 18:51:16.059",
        header=header,
        comments="",
    )
    said = command("inspect", "old.txt")
    assert "6,500 samples" in said and "250 Hz" in said and "Analysed: 8 of the 12" in said


def test_times_that_may_be_a_count_are_refused_with_the_remedy(tmp_path):
    np.savetxt(
        path := tmp_path / "n.csv", np.c_[NUMBERS, VALUES], "%.2f", ",", header=f"time,{NAMES}", comments=""
    )
    with pytest.raises(InputError, match=r"samples or milliseconds.*time_ms"):
        analyse([path], configured())


def lit(folder):
    light = add_at(noise(26, RATE_HZ, 1, 1), RATE_HZ, SAMPLES / RATE_HZ, lambda t: 900.0 * (t < 0.05))
    return written(folder, records(amplifier(["Oz", "photodiode"], RATE_HZ), np.c_[VALUES[:, 0], light], []))


@pytest.mark.parametrize("column", ["condition", "Category", "picture_kind"])
def test_psychopys_log_is_aligned_by_the_component_that_lit_the_patch(column, tmp_path):
    rng = np.random.default_rng(1)
    lines = [
        f"{column},trials.thisN,welcome.started,text,cue.started,key_resp.started,image.started,key_resp.rt,"
    ]
    lines.append(',,0.5,"Press space,\nthen look",,,,,')
    for number, start_s in enumerate(77 + SAMPLES / RATE_HZ):
        cue_s, key_s = start_s - rng.uniform(0.1, 0.5), start_s + rng.uniform(0.1, 0.4)
        lines.append(f"{('face', 'house')[number % 2]},{number},,,{cue_s},{key_s},{start_s},0.4,")
    (log := tmp_path / "p01_task.csv").write_text("\n".join(lines), encoding="utf-8-sig")
    overrides = [f"events.log={log}", *ERP_ONLY]
    results = analyse([recording := lit(tmp_path)], configured(*overrides))
    assert "its column image.started" in " ".join(find_warnings(results))
    if column == "picture_kind":
        assert "set events.column=picture_kind" in " ".join(find_warnings(results))
        results = analyse([recording], configured(*overrides, "events.column=picture_kind"))
    assert [event.condition for event in results.events] == ["face", "house"] * 12
    np.testing.assert_allclose([event.position for event in results.events], SAMPLES - 0.5, atol=0.1)
