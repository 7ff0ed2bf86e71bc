"""The same work by pyxdf, MNE and MNE-LSL, each as a process: `peers.py analyze FILE` or `peers.py live
DELAY`.
"""

import sys
import time

import mne
import numpy as np


def analyze(path: str) -> None:
    import pyxdf

    streams = {stream["info"]["type"][0]: stream for stream in pyxdf.load_xdf(path)[0]}
    samples, markers = streams["ECoG"], streams["Markers"]
    info = mne.create_info(
        samples["time_series"].shape[1], float(samples["info"]["nominal_srate"][0]), "ecog"
    )
    raw = mne.io.RawArray(samples.pop("time_series").T * 1e-6, info)
    raw.notch_filter(60 * np.arange(1, 6)).resample(1000, method="polyphase").set_eeg_reference(
        ch_type="ecog"
    )
    zeros = np.round((markers["time_stamps"] - samples["time_stamps"][0]) * 1000).astype(int)
    events = np.column_stack([zeros, 0 * zeros, 0 * zeros + 1])
    epochs = mne.Epochs(raw, events, tmin=-0.3, tmax=0.8, preload=True)
    epochs.average()
    mne.stats.permutation_t_test(epochs.get_data(tmax=0).reshape(len(epochs), -1), 4000)
    wide = mne.Epochs(raw, events, tmin=-1.5, tmax=1.6, baseline=None, preload=True).resample(200)
    analytic = wide.filter(2, 30, method="iir").apply_hilbert().get_data()
    np.abs((analytic / np.abs(analytic)).mean(axis=0))


def live(delay_s: str) -> None:
    from mne_lsl.stream import EpochsStream, StreamLSL

    stream = StreamLSL(4, name="load").connect(acquisition_delay=float(delay_s), timeout=30)
    stream.notch_filter(60)
    events = StreamLSL(10, name="load-markers").connect(acquisition_delay=float(delay_s), timeout=30)
    epochs = EpochsStream(stream, 20, 1, "code", events, -0.3, 0.3, (None, 0)).connect(float(delay_s))
    total = 0
    while True:
        if count := epochs.n_new_epochs:
            total += epochs.get_data(count).sum(axis=0)
            print("epoch", flush=True)
        time.sleep(0.1)


if __name__ == "__main__":
    mne.set_log_level("error")
    {"analyze": analyze, "live": live}[sys.argv[1]](sys.argv[2])
