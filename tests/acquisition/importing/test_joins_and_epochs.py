"""What each format's marks mean: joins, bad stretches, and the event that an epoch was cut around."""

import mne
import numpy as np
import pandas as pd
import pytest
from support.format_writers import write_edf, write_eeglab_set
from support.recordings import ERP_ONLY, configured, noise, trials_of

from vepscope import offline
from vepscope.acquisition.importing.opening import open_recording

RATE_HZ, NAMES = 250, ["G1", "G2"]
VALUES = noise(12, RATE_HZ, 2)
SIGNALS = [(name, "uV", VALUES[:, at]) for at, name in enumerate(NAMES)]
TIMES_S = 0.9 + np.arange(10)
NOTES = [(time, "1") for time in TIMES_S]
JOIN_S = 5.0  # within the fifth trial
QUICK = {"gamma.enabled": False, "phase.enabled": False, "onset.enabled": False, "epoch.end_ms": 300}


def read(path, *overrides):
    with open_recording(path, configured(*ERP_ONLY, "epoch.end_ms=300", *overrides)) as opened:
        return trials_of(opened.xdf, opened.settings), " ".join(opened.warnings)


def as_raw(notes):
    raw = mne.io.RawArray(VALUES.T * 1e-6, mne.create_info(NAMES, RATE_HZ, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations([time for time, _ in notes], 0, [text for _, text in notes]))


def edf(folder, notes, name="r.edf"):
    return write_edf(folder / name, SIGNALS, np.arange(12), sorted(notes))


def biosemi(folder):
    seconds = np.arange(len(VALUES)) / RATE_HZ
    status = 2**20 + 2**16 * ((seconds < 1) | ((seconds >= JOIN_S) & (seconds < JOIN_S + 1)))
    return write_edf(
        folder / "r.bdf", [*SIGNALS, ("Status", "", status / 10)], np.arange(12), NOTES, bdf=True
    )


def eeglab(folder, kind):
    events = [{"type": type(kind)(1), "latency": time * RATE_HZ + 1, "duration": 0.0} for time in TIMES_S]
    events.append({"type": kind, "latency": JOIN_S * RATE_HZ + 0.5, "duration": 500.0})
    return write_eeglab_set(folder / "r.set", NAMES, RATE_HZ, VALUES.T, events)


def bids(folder, label, duration, recording=None):
    rows = [f"{time}\t0\t1" for time in TIMES_S] + [f"{JOIN_S}\t{duration}\t{label}"]
    (folder / "sub-1_task-a_events.tsv").write_text("\n".join(["onset\tduration\ttrial_type", *rows]))
    return (
        recording.rename(folder / "sub-1_task-a_eeg.set")
        if recording
        else edf(folder, [], "sub-1_task-a_eeg.edf")
    )


def fif(folder):
    as_raw([*NOTES, (JOIN_S, "-99.0")]).save(folder / "r_raw.fif", verbose="error")
    return folder / "r_raw.fif"


# For each: its writer, and the seconds that it says are missing.
JOINED = {
    "BioSemi's bit 16": (biosemi, None),
    "EEGLAB's number": (lambda folder: eeglab(folder, -99.0), 2),
    "EEGLAB's number as text": (lambda folder: eeglab(folder, "-99"), 2),
    "EEGLAB's number, saved by MNE": (fif, None),
    "MNE's mark in EDF": (lambda folder: edf(folder, [*NOTES, (JOIN_S, "EDGE boundary")]), None),
    "BrainVision's mark in EDF": (lambda folder: edf(folder, [*NOTES, (JOIN_S, "New Segment/")]), None),
    "a row in BIDS": (lambda folder: bids(folder, "boundary", 3), 3),
    "a row that repeats the file's mark": (
        lambda folder: bids(folder, "boundary", 2, eeglab(folder, "boundary")),
        2,
    ),
}


@pytest.mark.parametrize("kind", JOINED)
def test_each_mark_of_a_join_becomes_one_gap(kind, tmp_path):
    write, missing_s = JOINED[kind]
    results, said = read(write(tmp_path))
    assert dict(results.runs[0].clock.gaps) == pytest.approx({1250: missing_s or 1 / RATE_HZ})
    assert [event.position for event in results.events] == pytest.approx(TIMES_S * RATE_HZ, abs=1e-3)
    assert [event.status for event in results.events] == ["kept"] * 4 + ["gap"] + ["kept"] * 5
    assert ("does not say how long" in said) == (missing_s is None)


@pytest.mark.parametrize("label", ["badger", "BADGER", "Badminton", "edge_45", "edges", "edge"])
def test_a_stimulus_that_only_starts_like_a_bad_stretch_is_a_stimulus(label, tmp_path):
    results, _ = read(edf(tmp_path, [(time, label) for time in TIMES_S]))
    assert [(event.condition, event.status) for event in results.events] == [(label, "kept")] * 10


@pytest.mark.parametrize("label", ["BAD_blink", "bad", "Bad Interval/Userdefined", "BadSegment", "BADmuscle"])
def test_a_bad_stretch_is_reported_and_yields_to_events_include(label, tmp_path):
    path = edf(tmp_path, [*NOTES, (JOIN_S, label)])
    results, said = read(path)
    assert [event.status for event in results.events] == ["kept"] * 4 + ["marked_bad"] + ["kept"] * 5
    assert f"{label!r} (1)" in said and "events.include" in said
    results, _ = read(path, f'events.include=["1","{label}"]')
    assert results.n_kept == 11


def test_a_raw_in_memory_is_told_and_warned_like_a_file():
    raw = as_raw([*((time, "bad word") for time in TIMES_S), (JOIN_S, "boundary")])
    analysis = offline.analyze(raw, settings=QUICK | {"events.include": "bad word"})
    assert list(analysis.table("events")["status"]).count("kept") == 9
    assert "does not say how long it was paused" in " ".join(analysis.warnings)


def test_an_epoch_is_named_by_its_event_at_time_zero_and_its_fields_are_columns(tmp_path):
    events = []
    for epoch, (kind, side) in enumerate([("face", "left"), ("house", "right"), ("face", "right")]):
        zero = 200 * epoch + 51.0
        events.append({"type": "cue", "latency": zero - 30, "epoch": epoch + 1, "side": "none"})
        events.append({"type": kind, "latency": zero + 10 * (epoch == 2), "epoch": epoch + 1, "side": side})
        events.append({"type": "rt", "latency": zero + 90, "epoch": epoch + 1, "side": "none"})
    data = VALUES[:600].reshape(3, 200, 2).T
    path = write_eeglab_set(tmp_path / "r.set", NAMES, RATE_HZ, data, events, start_s=-0.2)
    results, said = read(path)
    assert [event.condition for event in results.events] == ["face", "house", "face"]
    assert "no event at time zero in 1 epoch" in said
    results, _ = read(path, "events.column=side")
    assert [event.condition for event in results.events] == ["left", "right", "right"]


def test_the_metadata_of_mnes_epochs_are_columns_too():
    events = np.c_[(TIMES_S * RATE_HZ).round().astype(int), np.zeros(10, int), np.ones(10, int)]
    sides = pd.DataFrame({"side": ["left", "right"] * 5})
    epochs = mne.Epochs(as_raw([]), events, tmin=-0.3, tmax=0.3, metadata=sides, verbose="error")
    analysis = offline.analyze(epochs, settings=QUICK | {"events.column": "side"})
    assert list(analysis.table("events")["trial_type"]) == ["left", "right"] * 5
