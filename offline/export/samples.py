"""Writes a run's samples into a BIDS dataset piece by piece, where MNE-BIDS would hold them all at once."""

import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from ...acquisition.lsl.replay import synchronised_chunks
from ...core.files import read_text, write_text
from ...online.results.snapshot import Results


def samples_in_si(xdf: Path, results: Results, scales: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the amplifier's (samples, channels), with each channel multiplied by its scale."""
    run = results.runs[0]
    left = run.n_samples
    for chunk in synchronised_chunks(xdf, run.wiring.amplifier.id):
        if left > 0:
            yield chunk.values[:left] * scales
        left -= len(chunk.values)


def write_brainvision(bids: Any, place: Any, info: mne.Info, samples: Iterator[np.ndarray]) -> Path:
    """Have MNE-BIDS write the first piece with all its companion files, and add the other pieces to it."""
    first = next(samples)
    raw = mne.io.RawArray(first.T, info)
    path = bids.write_raw_bids(raw, place, allow_preload=True, format="BrainVision").fpath
    steps = np.array([each["cal"] * each["range"] for each in mne.io.read_raw_brainvision(path).info["chs"]])
    count = 0
    with path.with_suffix(".eeg").open("wb") as file:
        for values in chain([first], samples):
            file.write((values / steps).astype("<f4", order="C").data)
            count += len(values)
    sidecar = path.with_suffix(".json")
    facts = json.loads(read_text(sidecar)) | {"RecordingDuration": (count - 1) / info["sfreq"]}
    write_text(sidecar, json.dumps(facts, indent=4) + "\n")
    return path


def write_fif(bids: Any, place: Any, info: mne.Info, samples: Iterator[np.ndarray]) -> Path:
    """Go by way of temporary files, from which MNE and MNE-BIDS copy a second at a time."""
    with TemporaryDirectory(prefix="vepscope-", ignore_cleanup_errors=True) as name:
        plain = Path(name, "samples")
        with plain.open("wb") as file:
            for values in samples:
                file.write(np.ascontiguousarray(values, np.float64).data)
        mapped = np.memmap(plain, np.float64, "r").reshape(-1, info["nchan"])
        mne.io.RawArray(mapped.T, info, copy="info").save(fif := Path(name, "samples_raw.fif"))
        return bids.write_raw_bids(mne.io.read_raw_fif(fif), place).fpath
