"""summary.json: the counts, the timing quality, the warnings, the findings and the versions."""

import json
import platform
from collections import Counter
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.events import POOLED
from ....core.files import read_text
from ..responders import responders
from ..sentences.findings import findings
from ..snapshot import Results
from ..warnings import find_warnings

RESULTS_VERSION = 3

_version = cache(version)


def provenance(seed: int) -> dict[str, Any]:
    """Return the format version, the packages' versions and the seed."""
    versions = {name: _version(name) for name in ("vepscope", "numpy", "scipy", "mne")}
    return {
        "format_version": RESULTS_VERSION,
        "versions": versions | {"python": platform.python_version()},
        "seed": seed,
    }


def read_summary(folder: Path) -> dict[str, Any]:
    """Return a results folder's summary, or raise InputError if this version cannot read it."""
    try:
        summary = json.loads(read_text(folder / "summary.json"))
        later = summary["format_version"] > RESULTS_VERSION
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder / 'summary.json'} is damaged. Analyse the recording again.") from None
    if later:
        raise InputError(f"The results in {folder} come from a later version. Upgrade vepscope to read them.")
    if summary.get("complete") is False and folder.name != "live":
        raise InputError(f"The analysis in {folder} was interrupted. Analyse the recording again.")
    return summary


def summarise(results: Results) -> dict[str, Any]:
    """Return the content of summary.json."""
    lags = results.lags_ms
    return provenance(results.settings.seed) | {
        "participant": results.settings.participant or None,
        "simulated": results.simulated,
        "counts": {
            "channels": len(results.layout.channels),
            "events": len(results.events),
            "kept": results.n_kept,
            "responding": int(responders(results, ("erp", POOLED)).sum())
            if ("erp", POOLED) in results.responses
            else None,
            "status": Counter(event.status for event in results.events),
            "conditions": {condition: erp.n_trials for condition, erp in results.erps.items()},
            "ignored_markers": sum(run.timing.ignored_markers.total() for run in results.runs),
        },
        "timing": {
            "sources": Counter(event.timing for event in results.events),
            "median_lag_ms": round(float(np.median(lags)), 3) if len(lags) else None,
            "jitter_ms": round(float(lags.std()), 3) if len(lags) else None,
            "missed": results.rejections["no_light"] + results.rejections["no_trigger"],
            "stray_pulses": sum(run.timing.stray_pulses for run in results.runs),
            "dropped_frames": sum(run.presentation.dropped_frames for run in results.runs),
        },
        "runs": [
            {
                "amplifier": run.wiring.amplifier.name,
                "samples": run.n_samples,
                "nominal_rate_hz": run.wiring.amplifier.rate_hz,
                "true_rate_hz": round(run.clock.true_rate_hz, 4),
                "timestamp_jitter_ms": round(run.clock.jitter_ms, 3),
                "gaps": [{"sample": sample, "missing_s": round(jump, 6)} for sample, jump in run.clock.gaps],
            }
            for run in results.runs
        ],
        "warnings": find_warnings(results),
        "findings": [each.text for each in findings(results)],
    }
