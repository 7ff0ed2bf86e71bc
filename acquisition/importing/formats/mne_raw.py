"""MNE's continuous recordings, with their pauses taken from their annotations."""

import io
import math
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import replace

import mne
import numpy as np

from ....core.errors import InputError, library_reason, reading
from ....core.streams import ChannelHeader
from ..imported import Annotation, Imported, Signals, plain_text
from ..joins import is_join, missing_at, unknown_pauses
from ..timeline import Pause, Timeline

_UNITS = {"mag": "T", "grad": "T/m", "stim": ""}
_KEPT_TYPES = {"eeg", "ecog", "seeg", "dbs", "mag", "grad", "stim", "eog", "ecg", "emg"}
_SKIP = "bad_acq_skip"
_EXACT_CODES = 2**24  # as far as float32 holds whole numbers, and trigger.mask reaches


def read_sensors(path: str) -> mne.Info:
    """Return the sensors of the FIF file that `sources.sensors` names."""
    with reading("sources.sensors", path):
        return mne.io.read_info(path, verbose="error")


def channel_headers(info: mne.Info) -> list[ChannelHeader]:
    """Return what MNE knows of each channel."""
    return [
        ChannelHeader(
            described["ch_name"],
            _UNITS.get(kind, "V"),
            kind if kind in _KEPT_TYPES else "misc",
            position_mm=_position_mm(described["loc"]),
            bad=described["ch_name"] in info["bads"],
        )
        for described, kind in zip(info["chs"], info.get_channel_types(), strict=True)
    ]


def is_simulated(info: mne.Info) -> bool:
    """Say whether a recording describes itself as simulated."""
    return "simulated" in (info["description"] or "")


def annotations_in(raw: mne.io.BaseRaw) -> list[Annotation]:
    """Return a recording's annotations, counted along its stored samples."""
    own = raw.annotations
    return [
        Annotation(
            float(onset) - raw.first_time,
            float(duration),
            str(label),
            {name: plain_text(cell) for name, cell in extras.items()},
        )
        for onset, duration, label, extras in zip(
            own.onset, own.duration, own.description, own.extras, strict=True
        )
    ]


def import_raw(
    raw: mne.io.BaseRaw,
    name: str,
    warnings: list[str],
    missing_s: Mapping[int, float] | None = None,
    stored: Sequence[Annotation] | None = None,
) -> Imported:
    """Take up a recording.

    `missing_s` are pauses that MNE overlooks, by the sample that follows each. `stored` replace its
    annotations.
    """
    rate_hz = float(raw.info["sfreq"])
    stored = annotations_in(raw) if stored is None else stored
    if raw.info.get("maxshield"):
        warnings.append(
            f"{name} was recorded with active shielding (MaxShield), and has not been through MaxFilter. Its "
            "times hold, but its fields are distorted. Run MaxFilter before you use amplitudes or sources."
        )
    pauses = {pause.sample: pause for each in stored if (pause := _pause(each, rate_hz))}
    pauses |= {sample: Pause(sample, seconds) for sample, seconds in (missing_s or {}).items()}
    unknown = [p for p in pauses.values() if not (p.filler or p.missing_s) and 0 < p.sample < raw.n_times]
    if unknown:
        warnings.append(unknown_pauses(name, len(unknown)))
    timeline = Timeline.paused_at(rate_hz, raw.n_times, list(pauses.values()))
    annotations = [
        replace(each, onset_s=timeline.true_s(each.onset_s)) for each in stored if not _pause(each, rate_hz)
    ]
    channels = channel_headers(raw.info)
    coded = [column for column, channel in enumerate(channels) if channel.type == "stim"]

    def read(start: int, stop: int) -> np.ndarray:
        try:
            with redirect_stdout(io.StringIO()):  # EGI's reader prints what it does not need
                values = np.asarray(raw.get_data(start=start, stop=stop, verbose="error"))
        except Exception as error:
            raise InputError(
                f"{name} cannot be read beyond {start / rate_hz:.0f} s: {library_reason(error)}. "
                "Copy it again."
            ) from None
        values[coded] = np.where(
            np.abs(values[coded]) < _EXACT_CODES, values[coded], values[coded] % _EXACT_CODES
        )
        return values.T

    signals = Signals(rate_hz, channels, timeline.chunks(len(channels), read))
    day = f"{began:%Y-%m-%d}" if (began := raw.info["meas_date"]) else ""
    return Imported([signals], annotations, is_simulated(raw.info), timeline.true_s, recorded_on=day)


def _pause(annotation: Annotation, rate_hz: float) -> Pause | None:
    sample = math.floor(annotation.onset_s * rate_hz + 0.75)  # some readers put it between two samples
    if annotation.label.lower() == _SKIP:
        return Pause(sample, filler=round(annotation.duration_s * rate_hz))
    return Pause(sample, missing_at(annotation)) if is_join(annotation) else None


def _position_mm(loc: np.ndarray) -> tuple[float, float, float] | None:
    x, y, z = (loc[:3] * 1e3).tolist()
    return (x, y, z) if math.isfinite(x + y + z) else None
