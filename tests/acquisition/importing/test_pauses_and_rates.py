"""One planted response, stored with pauses and at mixed rates in each format that can hold them."""

from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pynwb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from support.format_writers import write_brainvision, write_edf, write_micromed, write_neuralynx
from support.recordings import ERP_ONLY, add_at, configured, converted, noise, step

from vepscope.offline.analysis import analyse
from vepscope.online.results.warnings import find_warnings

RATE_HZ, SECONDS, NAMES = 500, 32, ["G1", "G2", "G3"]
STORED_S = 1.5 + 0.92 * np.arange(32)
MARKS = [(round(time * RATE_HZ), 1 + number % 2) for number, time in enumerate(STORED_S)]
VALUES = add_at(noise(SECONDS, RATE_HZ, 3), RATE_HZ, STORED_S, step(np.array([0.06, 0.1, 0.6])))
# The first pause lies within the tenth trial, and the second between two.
SEGMENTS = [(0, 0.0), (5000, 11.05), (9250, 79.55)]
TRUE_S = np.concatenate(
    [time + np.arange(n) / RATE_HZ for (_, time), n in zip(SEGMENTS, (5000, 4250, 6750), strict=True)]
)


def onsets_ms(results):
    return results.onsets["erp", "all"].onset_ms.tolist()


@settings(max_examples=20)
@given(
    pauses=st.dictionaries(
        st.integers(1, SECONDS - 1), st.sampled_from([0.004, 1, 3600]) | st.floats(0.01, 30), max_size=12
    ),
    rates=st.tuples(*[st.sampled_from([250, 500, 750, 1000, 2000])] * 2),
    input_hz=st.sampled_from([1, 25, 200, 4000]),
    late_s=st.floats(0, 0.99),
    bdf=st.booleans(),
)
def test_any_pauses_and_mix_of_rates_give_the_same_onsets(
    pauses, rates, input_hz, late_s, bdf, tmp_path_factory
):
    starts_s = late_s + np.arange(SECONDS) + np.cumsum([pauses.get(number, 0) for number in range(SECONDS)])
    signals = [("DC1", "mV", noise(SECONDS, input_hz, 1)[:, 0])]
    for number, (rate_hz, onset_s) in enumerate(
        zip((*rates, 500, 500, 500), (0.06, 0.1, 0.08, 0.6, 0.6), strict=True), 1
    ):
        values = add_at(noise(SECONDS, rate_hz, 1, number), rate_hz, STORED_S, step(onset_s, 60))
        signals.append((f"G{number}", "µV", values[:, 0]))
    notes = [(starts_s[int(time)] + time % 1, "flash") for time in STORED_S]
    path = write_edf(
        tmp_path_factory.mktemp("edf") / f"r.{'b' if bdf else 'e'}df", signals, starts_s, notes, bdf=bdf
    )

    results = analyse([path], configured(*ERP_ONLY, "epoch.end_ms=300"))
    assert results.layout.names == ["G1", "G2", "G3", "G4", "G5"] and results.layout.rate_hz == 500
    assert dict(results.runs[0].clock.gaps) == pytest.approx(
        {500 * at: s for at, s in pauses.items()}, abs=2e-6
    )
    touched = [any(-0.301 < time - at < 0.299 for at in pauses) for time in STORED_S]
    assert [event.status for event in results.events] == ["gap" if each else "kept" for each in touched]
    if results.n_kept >= 20:
        assert all(
            0 <= found - true <= 2 for found, true in zip(onsets_ms(results), (60, 100, 80), strict=False)
        )


def as_raw(values=VALUES, marks=MARKS):
    raw = mne.io.RawArray(values.T * 1e-6, mne.create_info(NAMES, RATE_HZ, "eeg"), verbose="error")
    return raw.set_annotations(
        mne.Annotations([at / RATE_HZ for at, _ in marks], 0, [str(c) for _, c in marks])
    )


def write_eeglab(folder):
    raw = as_raw()
    raw.annotations.append([4999.5 / RATE_HZ, 9249.5 / RATE_HZ], [1.05, 6], "boundary")
    raw.export(folder / "r.set", verbose="error")
    return folder / "r.set"


def write_fif(folder):
    """With zeros for its pauses, as MNE keeps the skips of Neuromag's and EGI's files."""
    filled = np.zeros((round(TRUE_S[-1] * RATE_HZ) + 1, 3))
    filled[places := np.round(TRUE_S * RATE_HZ).astype(int)] = VALUES
    raw = as_raw(filled, [(places[at], code) for at, code in MARKS])
    raw.annotations.append([10, 19.55], [1.05, 60], "BAD_ACQ_SKIP")
    raw.save(folder / "r_raw.fif", buffer_size_sec=0.05, verbose="error")
    return folder / "r_raw.fif"


def write_nwb(folder):
    file = pynwb.NWBFile("planted", "1", datetime(2020, 1, 1, tzinfo=UTC))
    group = file.create_electrode_group("grid", "a grid", "cortex", file.create_device(name="amplifier"))
    file.add_electrode_column("label", "its name")
    for name in NAMES[::-1]:
        file.add_electrode(group=group, location="cortex", label=name)
    electrodes = file.create_electrode_table_region([2, 1, 0], "all")
    stored = {
        "data": np.rint(VALUES * [10, 20, 10]).astype("i2"),
        "conversion": 1e-7,
        "channel_conversion": [1.0, 0.5, 1.0],
    }
    file.add_acquisition(
        pynwb.ecephys.ElectricalSeries(name="ecog", electrodes=electrodes, timestamps=TRUE_S, **stored)
    )
    file.add_acquisition(
        pynwb.TimeSeries(name="microphone", data=noise(5, 8000, 1)[:, 0], unit="V", rate=8000.0)
    )
    file.add_trial_column("condition", "what was shown")
    for at, code in MARKS:
        file.add_trial(TRUE_S[at], TRUE_S[at] + 0.1, condition=code)
    with pynwb.NWBHDF5IO(folder / "r.nwb", "w") as io:
        io.write(file)
    return folder / "r.nwb"


def write_persyst(folder):
    lines = ["[FileInfo]", "File=r.dat", "FileType=Interleaved", f"SamplingRate={RATE_HZ}", "HeaderLength=0"]
    lines += [
        "Calibration=0.1",
        "WaveformCount=3",
        "DataType=0",
        "[Patient]",
        "First=",
        "Last=",
        "Sex=",
        "Hand=",
        "ID=",
    ]
    lines += ["BirthDate=01/01/90", "TestDate=01/01/2020", "TestTime=00:00:00", "[SampleTimes]"]
    lines += [f"{at}={100 + time}" for at, time in SEGMENTS]
    lines += ["[ChannelMap]", *(f"{name}={number}" for number, name in enumerate(NAMES, 1)), "[Comments]"]
    lines += [f"{at / RATE_HZ},0,0,65536,{code}" for at, code in MARKS]
    (folder / "r.lay").write_text("\n".join(lines) + "\n")
    np.rint(VALUES * 10).astype("<i2").tofile(folder / "r.dat")
    return folder / "r.dat"


PAUSED = {
    "BrainVision": lambda folder: write_brainvision(folder, NAMES, RATE_HZ, VALUES, SEGMENTS, MARKS),
    "Micromed": lambda folder: write_micromed(folder / "r.TRC", NAMES, RATE_HZ, VALUES, SEGMENTS, MARKS),
    "Neuralynx": lambda folder: write_neuralynx(folder / "r", NAMES, RATE_HZ, VALUES, SEGMENTS, MARKS),
    "EEGLAB": write_eeglab,
    "FIF": write_fif,
    "NWB": write_nwb,
    "Persyst": write_persyst,
}


@pytest.mark.parametrize("kind", PAUSED)
def test_pauses_are_gaps_on_the_true_time_line(kind, tmp_path, command):
    given_path = PAUSED[kind](tmp_path)
    assert "2 gaps" in command("inspect", given_path)
    path = given_path.with_suffix({".eeg": ".vhdr", ".dat": ".lay"}.get(given_path.suffix, given_path.suffix))
    np.testing.assert_allclose(
        converted(path).values * (1 if kind in ("Micromed", "Neuralynx") else 1e6), VALUES, atol=0.051
    )

    results = analyse([path], configured(*ERP_ONLY, "epoch.end_ms=300"))
    assert results.layout.names == NAMES
    assert dict(results.runs[0].clock.gaps) == pytest.approx(
        {5000: 1.05, 9250: 6 if kind == "EEGLAB" else 60}, abs=1e-4
    )
    assert [(round(event.position), int(event.condition[-1])) for event in results.events] == MARKS
    assert [number for number, event in enumerate(results.events) if event.status != "kept"] == [9]
    np.testing.assert_array_equal(onsets_ms(results), [60, 100, np.nan])


def test_runs_that_were_joined_have_a_gap_of_unknown_length(tmp_path):
    mne.concatenate_raws([as_raw(), as_raw()], verbose="error").save(
        path := tmp_path / "r_raw.fif", verbose="error"
    )
    results = analyse([path], configured(*ERP_ONLY))
    assert [sample for sample, _ in results.runs[0].clock.gaps] == [len(VALUES)] and results.n_kept == 64
    assert any("does not say how long it was paused" in text for text in find_warnings(results))


@pytest.mark.parametrize(
    "overrides", [(), ("photodiode.channel=DC1",), ("trigger.channel=TRIG", "streams.markers=events")]
)
def test_light_and_codes_at_other_rates_time_the_trials(overrides, tmp_path):
    signals = [(name, "uV", VALUES[:, at]) for at, name in enumerate(NAMES)]
    codes = add_at(np.zeros((SECONDS * 2000, 1)), 2000, STORED_S, lambda t: 3.0 * (t < 0.0004))
    light = add_at(noise(SECONDS, 1000, 1), 1000, STORED_S, lambda t: 900.0 * (t < 0.03))
    signals += [("TRIG", "", codes[:, 0]), ("DC1", "mV", light[:, 0])]
    notes = [(time - 0.02, "3") for time in STORED_S] if len(overrides) == 2 else []
    results = analyse(
        [write_edf(tmp_path / "r.edf", signals, np.arange(SECONDS), notes)], configured(*ERP_ONLY, *overrides)
    )
    assert {(event.timing, event.condition) for event in results.events} == {
        ("photodiode" if len(overrides) == 1 else "trigger", "3")
    }
    np.testing.assert_allclose([event.position / RATE_HZ for event in results.events], STORED_S, atol=0.00051)


def test_our_edf_reader_equals_edfio_on_a_file_that_was_cut_short(tmp_path):
    signals = [
        edfio.EdfSignal(VALUES[:, at].astype(float) + 50 * at, RATE_HZ, label=name)
        for at, name in enumerate(NAMES)
    ]
    edfio.Edf(
        signals, annotations=[edfio.EdfAnnotation(1.25, None, "é +1.000"), edfio.EdfAnnotation(2, 1, "+5")]
    ).write(path := tmp_path / "r.edf")
    expected = np.array([signal.data for signal in edfio.read_edf(path).signals]).T
    path.write_bytes(path.read_bytes()[:-100])
    ours = converted(path)
    np.testing.assert_allclose(ours.values, expected[:-RATE_HZ], atol=1e-5)
    assert (
        ours.markers == [(1.25, "é +1.000"), (2, "+5")]
        and "states 32 records, but holds 31" in ours.warnings[0]
    )


@pytest.mark.parametrize("kind", ["fif", "set", "mat"])
def test_epoched_files_give_their_onsets(kind, tmp_path):
    events = np.array([(at, 0, code) for at, code in MARKS])
    epochs = mne.Epochs(
        as_raw(marks=[]), events, tmin=-0.25, tmax=0.3, baseline=None, preload=True, verbose="error"
    )
    path = tmp_path / f"r-epo.{kind}"
    if kind == "mat":
        trials, times = (np.empty(32, object) for _ in range(2))
        trials[:], times[:] = list(epochs.get_data()), [epochs.times] * 32
        fields = {"label": np.array(NAMES, object), "trial": trials, "time": times, "fsample": RATE_HZ}
        savemat(
            path, {"data": fields | {"trialinfo": events[:, 2:], "sampleinfo": events[:, :1] + [-124, 151]}}
        )
    else:
        (epochs.save if kind == "fif" else epochs.export)(path, verbose="error")
    results = analyse([path], configured(*ERP_ONLY))
    assert {name: erp.n_trials for name, erp in results.erps.items()} == {"all": 32, "1": 16, "2": 16}
    np.testing.assert_array_equal(onsets_ms(results), [60, 100, np.nan])


def test_nicolet_is_read_although_its_reader_needs_an_option(tmp_path):
    head = {"elec_names": "[G1,G2,G3]", "num_channels": 3, "sample_freq": RATE_HZ, "conversion_factor": 0.1}
    head |= {
        "num_samples": len(VALUES),
        "sample_bytes": 2,
        "start_ts": "2020-01-01 00:00:00.000",
        "duration_in_sec": SECONDS,
    }
    (tmp_path / "r.head").write_text("".join(f"{key}={value}\n" for key, value in head.items()))
    np.rint(VALUES * 10).astype("<i2").tofile(tmp_path / "r.data")
    np.testing.assert_allclose(converted(tmp_path / "r.data").values * 1e6, VALUES, atol=0.051)
