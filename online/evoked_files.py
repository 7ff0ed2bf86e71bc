"""Waveforms as MNE Evoked files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..core.files import replacing
from .results import Results


def write_evoked_files(results: Results, folder: Path) -> None:
    start_s, itc_start_s = results.times_ms[0] / 1e3, results.itc_times_ms[0] / 1e3
    itc_hz = 1e3 / float(np.diff(results.itc_times_ms).mean())
    erps, gammas = results.erps.items(), results.averages.get("gamma", {}).items()
    filtered = results.filtered.items() if results.settings.band.enabled else ()
    band_start_s, band_hz = (
        results.filtered_times_ms[0] / 1e3,
        1e3 / np.diff(results.filtered_times_ms).mean(),
    )
    with mne.use_log_level("error"):
        info, band_info = measurement_info(results), measurement_info(results, band_hz)
        gamma_info, itc_info = (
            mne.create_info(info.ch_names, hz, "misc") for hz in (results.rate_hz, itc_hz)
        )
        for name, described, first_s, waves in (
            ("evoked-ave.fif", info, start_s, ((c, erp.mean, erp.n_trials) for c, erp in erps)),
            (
                "standard-error-ave.fif",
                info,
                start_s,
                ((c, erp.standard_error, erp.n_trials) for c, erp in erps),
            ),
            (
                "filtered-ave.fif",
                band_info,
                band_start_s,
                ((c, each.mean, each.n_trials) for c, each in filtered),
            ),
            ("gamma-ave.fif", gamma_info, start_s, ((c, power.mean, power.n_trials) for c, power in gammas)),
            (
                "itc-ave.fif",
                itc_info,
                itc_start_s,
                ((c, itc.coherence, itc.n_trials) for c, itc in results.itcs.items()),
            ),
        ):
            write_evokeds(folder / name, described, first_s, waves)


def fif_name(name: str) -> str:
    """FIF holds channel names as ASCII."""
    return name.encode("ascii", "backslashreplace").decode()


def measurement_info(results: Results, rate_hz: float | None = None) -> mne.Info:
    channels = results.layout.channels
    kinds: Any = [channel.kind for channel in channels]
    names = [fif_name(channel.name) for channel in channels]
    info = mne.create_info(names, rate_hz or results.rate_hz, kinds)
    info["bads"] = [name for name, channel in zip(names, channels, strict=True) if channel.bad]
    info["description"] = "vepscope" + (", simulated data" if results.simulated else "")
    for described, channel in zip(info["chs"], channels, strict=True):
        if channel.position_mm:
            described["loc"][:3] = np.array(channel.position_mm) / 1e3
    return info


def read_evokeds(path: Path) -> list[mne.Evoked]:
    read = mne.read_evokeds(path, verbose="error")
    return read if isinstance(read, list) else [read]


def write_evokeds(
    path: Path, info: mne.Info, start_s: float, waves: Iterable[tuple[str, np.ndarray, int]]
) -> None:
    evokeds: list[mne.Evoked] = [
        mne.EvokedArray(data, info, start_s, _comment(name), count) for name, data, count in waves
    ]
    if not evokeds:
        path.unlink(missing_ok=True)  # MNE cannot write none, and an old file would mislead
        return
    with replacing(path) as scratch:
        mne.write_evokeds(scratch, evokeds, overwrite=True)


def _comment(name: str) -> str:
    """MNE reads a character beyond Latin-1 back only from a reference of exactly six digits."""
    return "".join(letter if ord(letter) < 256 else f"&#{ord(letter):06d};" for letter in name)
