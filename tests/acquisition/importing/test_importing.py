import gzip

import mne
import mne_bids
import numpy as np
import pytest
from support.recordings import ERP_ONLY, add_at, amplifier, configured, noise, records, step, written

from vepscope.core.errors import InputError
from vepscope.offline.analysis import analyse

RATE_HZ, NAMES = 500, ["O1", "O2", "Pz"]
TIMES_S = np.arange(40) * 0.9 + 2
VALUES = add_at(noise(40, RATE_HZ, 3), RATE_HZ, TIMES_S, step(np.array([0.06, 0.1, 0.6])))


def raw(annotated=True):
    kinds = ["eeg"] * 3 + ["stim"] * (not annotated)
    codes = add_at(np.zeros((len(VALUES), 1)), RATE_HZ, TIMES_S, lambda t: 7.0 * (t < 0.02))
    info = mne.create_info([*NAMES, "STI 014"][: len(kinds)], RATE_HZ, kinds)
    made = mne.io.RawArray(
        np.c_[VALUES * 1e-6, codes][:, : len(kinds)].T, info, first_samp=250 * (not annotated)
    )
    return made.set_annotations(mne.Annotations(TIMES_S, 0, "flash")) if annotated else made


def saved(kind, folder):
    path = folder / f"same_raw.{kind}"
    if kind == "xdf":
        return written(folder, records(amplifier(NAMES, RATE_HZ), VALUES, TIMES_S.tolist()))
    if kind == "xdf.gz":
        path.write_bytes(gzip.compress(saved("xdf", folder).read_bytes()))
    elif kind in ("fif", "trigger.fif"):
        raw(kind == "fif").save(path, verbose="error")
    elif kind == "csv":
        marks = np.isin(np.arange(len(VALUES)), np.round(TIMES_S * RATE_HZ))
        table = np.c_[1.5e9 + np.arange(len(VALUES)) / RATE_HZ, VALUES, marks]
        np.savetxt(path, table, "%.3f", ",", header="timestamps,O1,O2,Pz,Marker0", comments="")
    elif kind == "bids":
        place = mne_bids.BIDSPath(subject="1", task="v", datatype="eeg", root=folder)
        return mne_bids.write_raw_bids(raw(), place, allow_preload=True, format="EDF", verbose="error").fpath
    else:
        raw().export(path, verbose="error")
    return path


@pytest.mark.parametrize("kind", ["xdf", "xdf.gz", "fif", "trigger.fif", "edf", "bdf", "vhdr", "csv", "bids"])
def test_every_format_gives_the_same_onsets(kind, tmp_path):
    results = analyse([saved(kind, tmp_path)], configured(*ERP_ONLY))
    assert [round(event.position) for event in results.events] == np.round(TIMES_S * RATE_HZ).tolist()
    np.testing.assert_array_equal(results.onsets["erp", "all"].onset_ms, [60, 100, np.nan])
    assert results.erps["all"].mean[0].max() == pytest.approx(30e-6, rel=0.1)


def test_stretches_marked_bad_reject_their_trials(tmp_path):
    marked = raw()
    marked.annotations.append(TIMES_S[3] + 0.1, 0.1, "BAD_spike")
    marked.save(path := tmp_path / "marked_raw.fif")
    statuses = [event.status for event in analyse([path], configured(*ERP_ONLY)).events]
    assert statuses == ["marked_bad" if number == 3 else "kept" for number in range(40)]


def test_a_cut_archive_gives_what_it_holds(tmp_path):
    made = records(amplifier(NAMES, RATE_HZ), VALUES, TIMES_S.tolist())
    packed = gzip.compress(written(tmp_path, made[-3:] + made[:-3]).read_bytes())
    (path := tmp_path / "cut.xdfz").write_bytes(packed[: len(packed) // 2])
    results = analyse([path], configured(*ERP_ONLY))
    assert 10 < results.n_kept < 22 and "is damaged" in results.file_warnings[0]


def test_a_log_on_another_clock_finds_its_sagging_pulses(data):
    listed = [47900, 55953, 73458, 81293, 99415, 107467, 125972, 134108, 152030, 160482]
    log = data / "photodiode" / "sagging-events.tsv"
    results = analyse(
        [data / "photodiode" / "sagging-raw.fif"],
        configured("photodiode.channel=pd", f"events.log={log}", *ERP_ONLY),
    )
    # The listed samples are the feet of the edges, and ours their middles.
    np.testing.assert_allclose([event.position for event in results.events], listed, atol=4, rtol=0)
    assert all(event.timing == "photodiode" and event.lag_ms is not None for event in results.events)


@pytest.mark.parametrize(
    "name", ["rubbish.xdf", "rubbish.edf", "rubbish.csv", "rubbish.xdf.gz", "rubbish.docx"]
)
def test_rubbish_is_refused_by_name(name, tmp_path):
    (path := tmp_path / name).write_text("This is no recording.\n" * 50)
    with pytest.raises(InputError, match=name):
        analyse([path], configured())
