import numpy as np
import pytest
from support.recordings import amplifier, configured

from vepscope.core.channels.layout import make_layout
from vepscope.core.errors import InputError
from vepscope.core.streams import ChannelHeader, make_header
from vepscope.core.text.result_tables import read_table
from vepscope.core.wiring import Wiring
from vepscope.online.results.display.placement import arrange, flatten


def layout_of(names, *overrides, kind="ECoG", rate_hz=1000):
    return make_layout(Wiring(amplifier(names, rate_hz, kind)), configured(*overrides))


def shapes(layout):
    return [(group.kind, len(group.cells), len(group.cells[0])) for group in layout.groups]


@pytest.mark.parametrize(
    ("patient", "expected"),
    [
        ("sub-01", [("grid", 2, 8), ("grid", 8, 4)]),
        ("sub-02", [("grid", 4, 8)]),
        ("sub-som682", [("grid", 8, 8), ("depth", 1, 4), ("strip", 1, 6), ("strip", 1, 4)]),
    ],
)
def test_real_patients_load_with_their_groups_and_maps(data, patient, expected):
    table, electrodes = (
        min(data.glob(f"electrodes/*/{patient}/*/ieeg/*_{name}.tsv")) for name in ("channels", "electrodes")
    )
    layout = layout_of(
        [row["name"] for row in read_table(table)],
        f"channels.table={table}",
        f"channels.electrodes={electrodes}",
    )
    assert set(expected) <= set(shapes(layout))
    assert sorted(index for group in layout.groups for index in group.members) == list(
        range(len(layout.channels))
    )
    listed = {row["name"]: row for row in read_table(electrodes)}
    for channel in layout.channels:
        if (row := listed.get(channel.name)) and row["x"] != "n/a":
            assert channel.position_mm == pytest.approx([float(row[axis]) for axis in "xyz"])
    assert np.isfinite(flatten(layout).points).all()
    assert len(np.unique(arrange(layout, 2).corners, axis=0)) == len(layout.channels)


def test_a_contact_without_coordinates_keeps_its_place(tmp_path):
    rows = [
        f"G{n + 1}\t-40\t{10 * (n % 4)}\t{10 * (n // 4)}" if n != 5 else "G6\tn/a\tn/a\tn/a"
        for n in range(12)
    ]
    (table := tmp_path / "e.tsv").write_text("\n".join(["name\tx\ty\tz", *rows]))
    layout = layout_of([f"EEG G{n:02d}-Ref" for n in range(1, 13)], f"channels.electrodes={table}")
    assert shapes(layout) == [("grid", 3, 4)]
    assert flatten(layout).unplaced.tolist() == [n == 5 for n in range(12)]


def test_groups_follow_names_and_yield_to_the_user():
    names = [f"G{n}" for n in range(1, 21)] + [f"LT{n}" for n in range(1, 7)] + ["ECG"]
    assert shapes(layout_of(names)) == [("grid", 4, 5), ("strip", 1, 6)]
    assert shapes(layout_of(names, 'channels.groups=["G1..G20=2x10", "LT1..LT6=depth"]')) == [
        ("grid", 2, 10),
        ("depth", 1, 6),
    ]
    with pytest.raises(InputError, match="20 contacts"):
        layout_of(names, "channels.groups=G1..G20=8x8")


def test_cap_names_bring_their_places():
    layout = layout_of(["Fz", "Oz", "T7", "T8", "Nose"], kind="EEG")
    fz, oz, left, right = (channel.position_mm for channel in layout.channels[:4])
    assert fz[1] > 0 > oz[1] and left[0] < 0 < right[0] and layout.channels[4].position_mm is None


@pytest.mark.parametrize("rate_hz", [10, 200_000])
def test_rates_beyond_the_limits_are_refused(rate_hz):
    with pytest.raises(InputError, match="50 to 100,000 Hz"):
        layout_of(2, rate_hz=rate_hz)


@pytest.mark.parametrize(
    ("kind", "names"),
    {
        "ECG": ["ECG", "EKG1", "POL EKG2", "EEG EKG1-REF", "ECG+", "xEKG1", "ECG II", "ECGL"],
        "EOG": ["EOG1", "VEOG", "POL EOG L", "LOC", "ROC-A1", "HEOGR"],
        "EMG": ["EMG1", "POL EMG2", "Chin1", "EMG chin"],
        "vital sign": ["SaO2", "SpO2", "OSAT", "PR", "Pleth", "Pulse Rate", "POL SpO2", "xAIR1", "PULS+"],
        "counter": ["SampleCounter", "sample counter", "COUNTER", "Timestamp", "Sample Index", "Package num"],
        "device status": [
            "SyncPulse",
            "Battery Level",
            "CQ_AF3",
            "RAW_CQ",
            "Validation Indicator",
            "Signal Quality",
        ],
        "motion": ["Accelerometer X", "GYROX", "ACC_Y", "Accel Channel 0"],
        "trigger": ["TRIG", "Trig1", "MKR+", "HardwareMarker", "Event", "STI 014"],
        "other input": ["DC01", "POL DC03", "POL $A1", "Analog 1", "Right AUX", "ainp1", "EXG1", "BIP3"],
    }.items(),
)
def test_other_inputs_are_told_by_their_names_and_a_setting_overrules_each(kind, names):
    contacts = [f"G{number}" for number in range(1, 21)]
    layout = layout_of(contacts + names)
    assert layout.names == contacts and layout.others_by_kind == {kind: names}
    assert layout_of(contacts + names, f"channels.brain={names[1]}").names == [*contacts, names[1]]


def test_leads_whose_names_are_like_those_of_inputs_stay():
    leads = (
        "LOC",
        "PD",
        "ACC",
        "TEMP",
        "AIN",
        "AIR",
        "POL LA",
        "X",
        "E",
        "HR",
        "EXG Channel ",
        "O'",
        "STG",
        "MARK",
    )
    names = [f"{lead}{number}" for lead in leads for number in range(1, 7)]
    assert layout_of(names).names == names
    assert layout_of(["AUX1", "AUX2"]).names == ["AUX1", "AUX2"]


def test_units_and_types_tell_other_inputs_and_coordinates_overrule_a_name(tmp_path):
    channels = [ChannelHeader(f"G{number}", "uV") for number in range(1, 17)]
    channels += [ChannelHeader("a", "%"), ChannelHeader("b", "mV"), ChannelHeader("c", "uV", "Resp")]
    channels += [ChannelHeader("DC1", "uV"), ChannelHeader("DC2", "uV")]
    (table := tmp_path / "e.tsv").write_text(
        "name\tx\ty\tz\nDC1\t30\t20\t10\nG1\t40\t20\t10\nLost1\t50\t20\t10\n"
    )
    header = make_header(1, "amp", "EEG", 500, "float32", channels)
    layout = make_layout(Wiring(header), configured(f"channels.electrodes={table}"))
    assert [(name, role.guessed_by) for name, role in layout.others] == [
        ("a", "unit"),
        ("b", "unit"),
        ("c", ""),
        ("DC2", "name"),
    ]
    assert "e.tsv lists Lost1, but no channel" in layout.warnings[0]


def test_any_apostrophe_names_the_same_contact(tmp_path):
    (table := tmp_path / "e.csv").write_text(
        "Label,R,A,S\nO\u20191,-30,-80,5\nO1,30,-80,5\n", encoding="utf-8"
    )
    layout = layout_of(["O1", "O'1"], f"channels.electrodes={table}")
    assert [channel.position_mm for channel in layout.channels] == [(30, -80, 5), (-30, -80, 5)]
