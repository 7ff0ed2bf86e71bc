"""Blackrock, Neuralynx, BCI2000, NWB and BrainVision, in files written to their makers' descriptions."""

import gc
import struct
from datetime import UTC, datetime

import mne
import neo
import numpy as np
import pynwb
import pytest
from support.format_writers import (
    write_bci2000,
    write_brainvision,
    write_edf,
    write_neuralynx,
    write_nev,
    write_nsx,
)
from support.recordings import converted, noise

from vepscope.core.errors import InputError

NAMES = ["G1", "G2"]
VALUES = np.rint(noise(12, 1000, 2) * 2) / 2  # which every format here holds exactly


def samples_of(read):
    """Each marker with the number of the stored sample that is nearest to it, but for the returns to rest."""
    return [(int(np.abs(read.times - time).argmin()), label) for time, label in read.markers if label != "0"]


def gaps_at(read):
    return (np.flatnonzero(np.abs(np.diff(read.times) * read.rate_hz - 1) > 0.5) + 1).tolist()


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # Neo cannot close its files
def test_blackrocks_samples_and_events_equal_neos(tmp_path):
    path = write_nsx(tmp_path / "r.ns2", NAMES, 1000, [(2, VALUES[:5000]), (9, VALUES[5000:])])
    write_nev(tmp_path / "r.nev", [(3, 65281), (3.01, 65280), (4, 0), (2.5, "Bild groß"), (10.5, 7)])
    ours = converted(path)
    assert ours.markers == [
        (0.5, "Bild groß"),
        (1, "65281"),
        (pytest.approx(1.01), "65280"),
        (2, "0"),
        (8.5, "7"),
    ]
    peer = neo.rawio.BlackrockRawIO(str(path), load_nev=False, gap_tolerance_ms=1)
    peer.parse_header()
    stored = np.vstack([peer.get_analogsignal_chunk(0, segment) for segment in (0, 1)])
    np.testing.assert_array_equal(ours.values, peer.rescale_signal_raw_to_float(stored))
    assert ours.times[5000] == peer.get_signal_t_start(0, 1) - peer.get_signal_t_start(0, 0)
    del peer
    gc.collect()


def test_ptp_stamps_place_the_events_although_a_sample_drops_beside_a_slower_file(tmp_path):
    times_s = np.arange(len(VALUES)) / 1000 * 1.002
    kept = np.delete(np.arange(len(VALUES)), 4000)
    path = write_nsx(tmp_path / "r.ns2", NAMES, 1000, [(times_s[n], VALUES[[n]]) for n in kept], ptp=True)
    slow = [(times_s[n], VALUES[[n], :1]) for n in range(0, len(VALUES), 2)]
    write_nsx(tmp_path / "r.ns1", ["ainp1"], 500, slow, ptp=True)
    write_nev(tmp_path / "r.nev", [(times_s[1000], 1), (times_s[11_000], 2)], ptp=True)
    ours = converted(path)
    np.testing.assert_array_equal(ours.values, VALUES[kept])
    assert samples_of(ours) == [(1000, "1"), (10_999, "2")] and gaps_at(ours) == [4000]
    np.testing.assert_allclose(converted(path, stream=1).times, times_s[::2], atol=1e-6)


@pytest.mark.parametrize(
    ("events", "expected", "words"),
    [
        ([(1, 1), (3, 2), (0.5, 3), (7, 4)], [(1000, "1"), (3000, "2"), (4500, "3"), (11_000, "4")], ""),
        # The events show no step back. The first could lie on either side of it, and the others cannot.
        ([(2, 1), (5, 2), (7, 3)], [(9000, "2"), (11_000, "3")], "Left out of r.nev: 1 event"),
    ],
)
def test_after_a_reset_of_the_clock_no_event_lands_in_the_wrong_part(events, expected, words, tmp_path):
    path = write_nsx(tmp_path / "r.ns2", NAMES, 1000, [(0, VALUES[:4000]), (0, VALUES[4000:])])
    write_nsx(tmp_path / "r.ns1", ["ainp1"], 500, [(0, VALUES[:2000, :1]), (0, VALUES[:4000, :1])])
    write_nev(tmp_path / "r.nev", events)
    ours = converted(path)
    assert samples_of(ours) == expected and gaps_at(ours) == [4000] and (np.diff(ours.times) > 0).all()
    assert converted(path, stream=1).times[2000] == ours.times[4000]
    assert "starts again in 1 place" in ours.warnings[0] and words in " ".join(ours.warnings)


def test_a_blackrock_file_that_was_cut_short_gives_what_it_holds(tmp_path):
    path = write_nsx(tmp_path / "r.ns2", NAMES, 1000, [(0, VALUES)])
    path.write_bytes(path.read_bytes()[:-401])
    ours = converted(path)
    np.testing.assert_array_equal(ours.values, VALUES[:-101])
    assert "states 12,000 samples, but holds 11,899" in ours.warnings[0]


def test_blackrocks_oldest_files_take_their_gain_from_the_events(tmp_path):
    head = struct.pack("<8s16s3I", b"NEURALSG", b"1 kS/s", 30, 1, 1)
    (path := tmp_path / "r.ns2").write_bytes(head + (2 * VALUES[:, 0]).astype("<i2").tobytes())
    write_nev(tmp_path / "r.nev", [(1, 7)], step_nv=500)
    ours = converted(path)
    np.testing.assert_array_equal(ours.values, VALUES[:, :1])
    assert (ours.names, ours.units, samples_of(ours)) == (["chan1"], ["uV"], [(1000, "7")])


def test_neuralynxs_filter_delay_is_taken_out_where_the_recorder_left_it_in(tmp_path):
    delays = {"G1": ("Disabled", 4), "G2": ("Disabled", 4), "G3": ("Disabled", 2), "G4": ("Enabled", 4)}
    lines = {
        name: [f"-DspDelayCompensation {state}", f"-DspFilterDelay_µs {1000 * ms}"]
        for name, (state, ms) in delays.items()
    }
    values = np.zeros((3000, 4))
    values[[1504, 1504, 1502, 1500], range(4)] = 100
    ours = converted(
        write_neuralynx(tmp_path / "r", list(delays), 1000, values, [(0, 0)], [(1500, 1)], lines=lines)
    )
    assert ours.times[ours.values.argmax(axis=0)] == pytest.approx([ours.markers[0][0]] * 4, abs=1e-6)
    assert "G1, G2, G3 were recorded with DspDelayCompensation disabled" in ours.warnings[0]


def test_neuralynxs_further_recordings_follow_with_all_their_events(tmp_path):
    note = [(700, "Patient müde".encode("cp1252"))]
    write_neuralynx(tmp_path / "r", NAMES, 1000, VALUES[:5000], [(0, 0)], [(100, 1), (4000, 2)], notes=note)
    write_neuralynx(tmp_path / "r", NAMES, 1000, VALUES[5000:], [(0, 65)], [(300, 3)], ending="_0001")
    ours = converted(tmp_path / "r")
    np.testing.assert_allclose(ours.values, VALUES, atol=1e-4)
    assert samples_of(ours) == [(100, "1"), (700, "Patient müde"), (4000, "2"), (5300, "3")]
    assert [label for _, label in ours.markers].count("0") == 3
    assert (
        gaps_at(ours) == [5000]
        and ours.times[5000] == pytest.approx(65)
        and "2 recordings" in ours.warnings[0]
    )

    write_neuralynx(tmp_path / "r", NAMES, 1000, VALUES, [(0, 1)], [], ending="_0002")
    with pytest.raises(InputError, match=r"at the same times.*its own folder"):
        converted(tmp_path / "r")


def test_every_neuralynx_file_of_events_is_read(tmp_path):
    marks = [(300 * number, 1 + number % 2) for number in range(1, 32)]
    write_neuralynx(tmp_path / "r", NAMES, 1000, VALUES, [(0, 0)], marks[:20])
    write_neuralynx(tmp_path / "r", [], 1000, VALUES, [(0, 0)], marks[20:], ending="_0001")
    assert samples_of(converted(tmp_path / "r")) == [(at, str(code)) for at, code in marks]


def test_neuralynxs_samples_follow_their_stamps_and_not_the_stated_rate(tmp_path):
    ours = converted(
        write_neuralynx(tmp_path / "r", NAMES, 1000, VALUES, [(0, 0)], [(11_000, 1)], true_hz=1000.5)
    )
    assert samples_of(ours) == [(11_000, "1")] and not gaps_at(ours)


CODES = np.arange(len(VALUES)) // 100 % 3


@pytest.mark.parametrize(
    ("changes", "names", "words"),
    [
        ({"states": ["Lost 16 0 0 4"]}, NAMES, "outside its state vector, and are left out: Lost"),
        ({"ChannelNames": "2 G1"}, ["EEG1", "EEG2"], "names only 1 of its 2 channels"),
    ],
)
def test_bci2000_is_read_around_damage_that_spares_its_samples(changes, names, words, tmp_path):
    ours = converted(write_bci2000(tmp_path / "r.dat", VALUES, CODES, **changes))
    np.testing.assert_allclose(ours.values, np.c_[VALUES, CODES], atol=1e-4)
    assert ours.names == [*names, "StimulusCode"] and words in ours.warnings[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("SourceChGain", "2 0.1"),
        ("SourceChGain", "x 1 1"),
        ("SourceChOffset", "2 0 // a"),
        ("SamplingRate", "0"),
    ],
)
def test_a_damaged_parameter_that_the_samples_need_is_named(name, text, tmp_path):
    with pytest.raises(InputError, match=f"parameter {name} .* is damaged"):
        converted(write_bci2000(tmp_path / "r.dat", VALUES, CODES, **{name: text}))


@pytest.mark.parametrize("with_licks", [False, True])
def test_nwbs_tables_of_events_give_the_markers(with_licks, tmp_path):
    file = pynwb.NWBFile("planted", "1", datetime(2020, 1, 1, tzinfo=UTC))
    group = file.create_electrode_group("grid", "a grid", "cortex", file.create_device(name="amplifier"))
    for _ in NAMES:
        file.add_electrode(group=group, location="cortex")
    region = file.create_electrode_table_region([0, 1], "all")
    file.add_acquisition(
        pynwb.ecephys.ElectricalSeries(name="ecog", electrodes=region, data=VALUES, rate=1e3)
    )
    shown = file.create_events_table(name="shown", description="stimuli")
    shown.add_row(timestamp=1.5, annotation="face")
    shown.add_row(timestamp=2.5, annotation="house")
    if with_licks:
        file.create_events_table(name="licks", description="responses").add_row(timestamp=2.0)
    with pynwb.NWBHDF5IO(tmp_path / "r.nwb", "w") as io:
        io.write(file)
    expected = [(1.5, "shown/face"), (2, "licks"), (2.5, "shown/house")]
    assert converted(tmp_path / "r.nwb").markers == (
        expected if with_licks else [(1.5, "face"), (2.5, "house")]
    )


@pytest.mark.parametrize("blank", [3, 11])
def test_an_edf_record_without_a_time_keeps_the_start_and_the_pauses_of_the_others(blank, tmp_path):
    starts_s = 0.4 + np.arange(12) + 5 * (np.arange(12) >= 6)
    path = write_edf(tmp_path / "r.edf", [("G1", "uV", VALUES[:, 0])], starts_s, [(1.9, "a"), (12.9, "b")])
    stamp = f"+{starts_s[blank]:.6f}\x14\x14".encode()
    path.write_bytes(path.read_bytes().replace(stamp, bytes(len(stamp))))
    ours = converted(path)
    assert samples_of(ours) == [(1500, "a"), (7500, "b")] and gaps_at(ours) == [6000]
    assert "no time for 1 record" in ours.warnings[0]


@pytest.mark.parametrize("by_channel", [True, False])
def test_brainvisions_text_with_names_and_decimal_commas(by_channel, tmp_path):
    samples = write_brainvision(tmp_path, NAMES, 1000, VALUES, [(0, 0)], [(500, 1)])
    rows = (
        [[name, *own] for name, own in zip(NAMES, VALUES.T, strict=True)] if by_channel else [NAMES, *VALUES]
    )
    samples.write_text("\n".join(" ".join(map(str, row)).replace(".", ",") for row in rows))
    header = (path := tmp_path / "r.vhdr").read_text("utf-8").replace("BINARY", "ASCII")
    header = header.replace("MULTIPLEXED", "VECTORIZED\nDataPoints=12000" if by_channel else "MULTIPLEXED")
    about = f"[ASCII Infos]\nDecimalSymbol=,\nSkipLines={int(not by_channel)}\nSkipColumns={int(by_channel)}"
    path.write_text(header.replace("[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32", about), "cp1252")
    ours = converted(path)
    np.testing.assert_allclose(ours.values * 1e6, VALUES, atol=1e-4)
    assert samples_of(ours) == [(500, "Stimulus/S  1")]


def test_brainvisions_markers_may_be_in_the_windows_code_page(tmp_path):
    write_brainvision(tmp_path, NAMES, 1000, VALUES, [(0, 0)], [(500, 1)])
    markers = tmp_path / "r.vmrk"
    markers.write_text(markers.read_text().replace("Stimulus,S  1", "Comment,müde"), "cp1252")
    assert samples_of(converted(tmp_path / "r.vhdr")) == [(500, "Comment/müde")]


def test_brainvisions_missing_samples_are_named(tmp_path):
    write_brainvision(tmp_path, NAMES, 1000, VALUES, [(0, 0)], []).unlink()
    with pytest.raises(InputError, match=r"DataFile .* is 'r.eeg', which is not beside it"):
        converted(tmp_path / "r.vhdr")


def test_a_refusal_keeps_a_librarys_cause_and_drops_its_advice(tmp_path):
    write_brainvision(tmp_path, NAMES, 1000, VALUES, [(0, 0)], [])
    (path := tmp_path / "r.vhdr").write_text(
        path.read_text("utf-8").replace("SamplingInterval", ";"), "utf-8"
    )
    with pytest.raises(RuntimeError, match="Pass overrides"):
        mne.io.read_raw_brainvision(path, verbose="error")
    with pytest.raises(InputError, match="SamplingInterval") as refusal:
        converted(path)
    assert "overrides=" not in str(refusal.value) and "from r.vhdr:" in str(refusal.value)


@pytest.mark.parametrize(
    ("said", "passed_on"),
    [
        ("The file holds epochs. Please use read_epochs instead.", "The file holds epochs"),
        ("No width is stated, please set data_format='int16'", "No width is stated"),
        ("It is shielded. To load it anyway, use allow_maxshield=True.", "It is shielded"),
        ("Gaps were found. Provide the `gap_tolerance_ms` parameter.", "Gaps were found"),
        ("Unknown format. Please contact the MNE-Python developers.", "Unknown format"),
        ("Consider calling raw.load_data() first", "it is damaged, or of a variant that is not supported"),
    ],
)
def test_no_reader_passes_on_advice_for_programmers(said, passed_on, tmp_path, monkeypatch):
    def refuse(*_):
        raise ValueError(said)

    monkeypatch.setattr(mne.io, "read_raw", refuse)
    (path := tmp_path / "r.gdf").write_bytes(b"GDF")
    with pytest.raises(InputError, match=f"as a recording: {passed_on}. Copy"):
        converted(path)
