"""Files as the makers' programs save them, against their listed values and against MNE's samples."""

import sys

import edfio
import mne
import numpy as np
import pytest
from support.recordings import ERP_ONLY, as_options, configured, converted

from vepscope.acquisition.importing.opening import open_recording
from vepscope.core.errors import InputError
from vepscope.online.reading.inspection import inspect_recording

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the peer's

# For each: the channels, the rate, the samples, and the peer's reader.
FILES = {
    "discontinuous.edf": (11, 200, 2200, mne.io.read_raw_edf),
    "nihon-kohden/MB0400FU.EDF": (25, 200, 5800, mne.io.read_raw_edf),
    "nihon-kohden/MB0400FU.EEG": (25, 200, 5800, mne.io.read_raw_nihon),
    "neuralynx": (5, 2000, 11691, lambda p: mne.io.read_raw_neuralynx(p, exclude_fname_patterns=["*u1.ncs"])),
    "blackrock/plain.ns3": (128, 2000, 100, mne.io.read_raw_nsx),
    "blackrock/paused.ns3": (128, 2000, 250, mne.io.read_raw_nsx),
    "somMDYO-18av.ds": (181, 1250, 626, mne.io.read_raw_ctf),
    "paused.mff": (263, 250, 3498, mne.io.read_raw_egi),
    "neuroscan.cnt": (128, 400, 3070, lambda path: mne.io.read_raw_cnt(path, data_format="int16")),
    "ant/rec.cnt": (64, 500, 8216, mne.io.read_raw_ant),
}
VOLTS = {"uV": 1e-6, "mV": 1e-3}


def gaps_s(path):
    """When each gap begins on the true time line, and how long it is."""
    with open_recording(path, configured()) as opened:
        amplifier = inspect_recording(opened.xdf)[0][0]
    missing_s = np.cumsum([0, *(length for _, length in amplifier.clock.gaps)])
    return [
        (round(sample / amplifier.header.rate_hz + before, 4), round(length, 4))
        for (sample, length), before in zip(amplifier.clock.gaps, missing_s, strict=False)
    ]


@pytest.mark.parametrize("name", FILES)
def test_samples_equal_mnes(name, data):
    n_channels, rate_hz, n_samples, read = FILES[name]
    ours, peer = converted(data / "formats" / name), read(data / "formats" / name)
    assert ours.values.shape == (n_samples, n_channels) and ours.rate_hz == rate_hz
    assert ours.names == peer.ch_names
    filled = peer.n_times > n_samples  # with zeros, in its pauses
    expected = peer.get_data().T[np.round(ours.times * rate_hz).astype(int) if filled else slice(None)]
    scaled = ours.values * [VOLTS.get(unit, 1) for unit in ours.units]
    np.testing.assert_allclose(scaled, expected, rtol=1e-6, atol=1e-7 * np.median(np.abs(expected)))


@pytest.mark.parametrize("name", [*FILES, "bci2000.dat", "eeglab-epochs.set", "ant", "neuralynx/LAHC1.ncs"])
def test_each_is_inspected(name, data, command):
    said = command("inspect", data / "formats" / name)
    assert "Analysed: " in said or "too slow" in said


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("discontinuous.edf", [(1, 1), (3, 1), (10, 2), (13, 2), (16, 3)]),
        ("blackrock/paused.ns3", [(0.05, 0.025)]),
        ("paused.mff", [(1.304, 0.468), (8.66, 3.636)]),
        ("nihon-kohden/MB0400FU.EDF", []),
        ("neuralynx", []),
    ],
)
def test_pauses_lie_where_the_files_say(name, expected, data):
    assert gaps_s(data / "formats" / name) == expected


def test_blackrock_needs_no_neo(data, monkeypatch):
    monkeypatch.setitem(sys.modules, "neo", None)
    (start_s, length_s), *others = gaps_s(data / "formats" / "blackrock" / "paused.ns3")
    assert (start_s, length_s) == pytest.approx((0.05, 0.025), abs=0.001) and not others


@pytest.mark.parametrize("ending", ["EDF", "EEG"])
def test_nihon_kohdens_notes_keep_their_times_and_its_inputs_are_no_brain(ending, data, command):
    path = data / "formats" / "nihon-kohden" / f"MB0400FU.{ending}"
    (first_s, first), second = converted(path).markers
    assert first_s == 0 and first.endswith("REC START ALLE EEG") and second == (1.14, "A1+A2 OFF")
    said = " ".join(command("inspect", path).split())
    assert "Analysed: 21 of the 25" in said and "No stimulus was found" in said


@pytest.mark.parametrize(("name", "words"), [("neuroscan.cnt", "as ECG"), ("ant", "as counter")])
def test_electrodes_that_pick_up_the_heart_or_drift_off_stay_electrodes(name, words, data, command):
    assert words not in command("inspect", data / "formats" / name)


def test_notes_and_events_are_the_listed_ones(data):
    assert len(converted(data / "formats" / "neuroscan.cnt").markers) == 6
    notes = converted(data / "formats" / "ant" / "rec.cnt").markers
    assert [time for time, label in notes if "annot" in label] == pytest.approx([1.782, 5.280])


def test_neuralynx_keeps_its_microwire_apart_and_its_ecg_out(data, command):
    folder = data / "formats" / "neuralynx"
    microwire = converted(folder, stream=1)
    peer = mne.io.read_raw_neuralynx(folder, exclude_fname_patterns=["LAHC?.ncs", "x*.ncs"])
    assert microwire.names == ["LAHCu1"] and microwire.rate_hz == 32_000
    np.testing.assert_allclose(microwire.values.T * 1e-6, peer.get_data(), rtol=1e-6)
    said = command("inspect", folder)
    assert "Analysed: 3 of the 5" in said and "as ECG: xEKG1" in said and "Starting Recording" in said


def test_bci2000_has_its_gains_and_its_states(data, command, tmp_path, undrawn):
    path = data / "formats" / "bci2000.dat"
    ours, peer = converted(path), mne.io.read_raw_bci2k(path, preload=True)
    assert ours.rate_hz == 160 and len(ours.times) / 160 == pytest.approx(123, abs=0.5)
    # MNE gives the stored numbers. The offsets and gains here are the first two in the file's header.
    np.testing.assert_allclose(
        ours.values[:, :2], (peer.get_data()[:2].T - [43, 55]) * [0.01617, 0.01591], 1e-6
    )
    assert np.corrcoef(ours.values[:, 63], peer.get_data()[63])[0, 1] == pytest.approx(1)
    np.testing.assert_array_equal(ours.values[:, ours.names.index("StimulusCode")], peer.get_data()[64])
    said = command("analyze", path, "--out", "r", *as_options(*ERP_ONLY))
    assert f"{len(mne.find_events(peer))} events" in said and "Analysed: 64 of" in command("inspect", path)


def test_epochs_are_analysed_from_the_command_line(data, command, tmp_path, undrawn):
    path = data / "formats" / "eeglab-epochs.set"
    assert "4 events, 4 kept" in command("analyze", path, "--out", "r")
    expected = mne.read_epochs_eeglab(path).average().apply_baseline((None, 0))
    np.testing.assert_allclose(
        mne.read_evokeds(tmp_path / "r/evoked-ave.fif", "all").data, expected.data, atol=1e-10
    )


def test_mixed_rates_keep_the_samples_that_edfio_reads(data):
    path = data / "cases" / "mixed-rates.edf"
    peer = edfio.read_edf(path).signals
    np.testing.assert_allclose(converted(path).values.T, [each.data for each in peer[:4]], atol=1e-4)
    np.testing.assert_allclose(converted(path, stream=1).values[:, 0], peer[4].data, atol=1e-4)


def test_a_folder_of_several_recordings_lists_them(data, command):
    assert "MB0400FU.EDF, MB0400FU.EEG" in command("inspect", data / "formats" / "nihon-kohden", status=2)


@pytest.mark.parametrize(
    ("name", "module"), [("neuralynx", "neo"), ("paused.mff", "mffpy"), ("ant/rec.cnt", "antio")]
)
def test_a_missing_reader_is_named_with_its_install_command(name, module, data, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r'pip install "\.\[formats\]"'):
        converted(data / "formats" / name)
