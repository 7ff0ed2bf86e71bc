"""Waveforms as MNE Evoked files."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import mne
import mne.dipole  # MNE would load all this at the first save, and hold up the analysis
import numpy as np

from ....core.channels.layout import Channel
from ....core.files import remove_outdated, replacing
from ..snapshot import Results


def writing_evoked_files(results: Results, folder: Path) -> Iterator[None]:
    """Write the averages, their errors and the ITC, yielding after each. Remove the files of absent ones."""
    erps = results.estimates["erp"]
    gammas = results.estimates.get("gamma", {})
    filtered = results.filtered if results.settings.band.enabled else {}
    band = (results.filtered_times_ms, 1e3 / float(np.diff(results.filtered_times_ms).mean()))
    phase = (results.itc_times_ms, 1e3 / float(np.diff(results.itc_times_ms).mean()))
    epoch = (results.times_ms, results.rate_hz)
    for name, averages, part, (times_ms, rate_hz), physical in (
        ("evoked", erps, "mean", epoch, True),
        ("standard-error", erps, "standard_error", epoch, True),
        ("filtered", filtered, "mean", band, True),
        ("gamma", gammas, "mean", epoch, False),
        ("broadband", results.estimates.get("broadband", {}), "mean", epoch, False),
        ("itc", results.itcs, "coherence", phase, False),
    ):
        path = folder / f"{name}-ave.fif"
        if not averages:
            remove_outdated(path)
            continue
        waves = ((condition, getattr(each, part), each.n_trials) for condition, each in averages.items())
        with mne.use_log_level("error"):
            info = _info(results.layout.channels, rate_hz, results.simulated, physical)
            write_evokeds(path, info, times_ms[0] / 1e3, waves)
        yield


def fif_name(name: str) -> str:
    """Return a channel's name in ASCII, which is all that FIF can hold."""
    return name.encode("ascii", "backslashreplace").decode()


def measurement_info(results: Results, rate_hz: float | None = None, *, physical: bool = True) -> mne.Info:
    """Return MNE's description of the analysed channels. Unless `physical`, they have no unit."""
    return _info(results.layout.channels, rate_hz or results.rate_hz, results.simulated, physical).copy()


@lru_cache(maxsize=4)
def _info(channels: tuple[Channel, ...], rate_hz: float, simulated: bool, physical: bool) -> mne.Info:
    """MNE is slow to make one, and the monitor saves often."""
    kinds: Any = [channel.kind for channel in channels] if physical else "misc"
    names = [fif_name(channel.name) for channel in channels]
    info = mne.create_info(names, rate_hz, kinds)
    info["bads"] = [name for name, channel in zip(names, channels, strict=True) if channel.bad]
    info["description"] = "vepscope" + (", simulated data" if simulated else "")
    for described, channel in zip(info["chs"], channels, strict=True):
        if channel.position_mm:
            described["loc"][:3] = np.array(channel.position_mm) / 1e3
    return info


def read_evokeds(path: Path) -> list[mne.Evoked]:
    """Return every Evoked in a file."""
    read = mne.read_evokeds(path, verbose="error")
    return read if isinstance(read, list) else [read]


def write_evokeds(
    path: Path, info: mne.Info, start_s: float, waves: Iterable[tuple[str, np.ndarray, int]]
) -> None:
    """Write waveforms, each given with its name and its number of trials."""
    evokeds: list[mne.Evoked] = [
        mne.EvokedArray(data, info, start_s, _comment(name), count) for name, data, count in waves
    ]
    if not evokeds:
        remove_outdated(path)  # MNE cannot write none
        return
    with replacing(path) as scratch:
        mne.write_evokeds(scratch, evokeds, overwrite=True)


def _comment(name: str) -> str:
    """MNE reads a character beyond Latin-1 back only from a reference of exactly six digits."""
    return "".join(letter if ord(letter) < 256 else f"&#{ord(letter):06d};" for letter in name)
