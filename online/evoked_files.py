"""Waveforms as MNE Evoked files."""

from pathlib import Path

import mne
import numpy as np

from ..core.files import replacing
from .results import Results


def write_evoked_files(results: Results, folder: Path) -> None:
    info, start_s = _info(results), results.times_ms[0] / 1e3
    itc_hz = 1e3 / float(np.diff(results.itc_times_ms).mean())
    itc_info, itc_start_s = mne.create_info(results.layout.names, itc_hz, "misc"), results.itc_times_ms[0] / 1e3
    with mne.use_log_level("error"):
        contents = {
            "evoked-ave.fif": [
                mne.EvokedArray(erp.mean, info, start_s, _comment(name), erp.n_trials)
                for name, erp in results.erps.items()
            ],
            "standard-error-ave.fif": [
                mne.EvokedArray(erp.standard_error, info, start_s, _comment(name), erp.n_trials)
                for name, erp in results.erps.items()
            ],
            "itc-ave.fif": [
                mne.EvokedArray(itc.coherence, itc_info, itc_start_s, _comment(name), itc.n_trials)
                for name, itc in results.itcs.items()
            ],
        }
        for name, evokeds in contents.items():
            if not evokeds:
                (folder / name).unlink(missing_ok=True)  # MNE cannot write none, and an old file would mislead
                continue
            with replacing(folder / name) as scratch:
                mne.write_evokeds(scratch, evokeds, overwrite=True)


def _comment(name: str) -> str:
    return name


def _info(results: Results) -> mne.Info:
    channels = results.layout.channels
    info = mne.create_info(results.layout.names, results.rate_hz, [channel.kind for channel in channels])
    info["bads"] = [channel.name for channel in channels if channel.bad]
    info["description"] = "vepscope" + (", simulated data" if results.simulated else "")
    for described, channel in zip(info["chs"], channels, strict=True):
        if channel.position_mm:
            described["loc"][:3] = np.array(channel.position_mm) / 1e3
    return info
