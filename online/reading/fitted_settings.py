"""Settles the settings that are `auto` from the stimuli: the epoch's end, the design and the segments."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.events import selected
from ...core.markers.design import Design, Kind
from ...core.settings.file import changed
from ...core.settings.schema import LONGEST_AUTO_MS, LONGEST_EPOCH_MS, Settings
from ...core.text.counting import some
from ...core.visual_field import null_condition, patches_of, placeless, sector_label

_SHORTEST_MS = 300.0  # a shorter window would cut off most responses, so faster stimuli overlap instead
_STEP_MS = 50.0
_JITTER_MS = 10.0  # by which markers that are a round time apart may seem closer
_SHORT_SHARE = 0.1  # of the intervals, which may be shorter than the window
_SLOWEST_PERIODIC_MS = 1050.0
_ENOUGH_TO_TELL = 40  # stimuli, among which a blank would have come
_COUNTS = (1, 4, 16, 64, 256)  # a new window has every trial read again, so it is chosen only this often


@dataclass(frozen=True)
class Fitted:
    """The values that take the place of `auto`."""

    values: dict[str, object]
    """By the settings' dotted keys."""
    warning: str


def fitted(settings: Settings, conditions: Counter[str], intervals_s: Sequence[float]) -> Fitted:
    """Settle the settings from how often each condition has come, and from the first intervals."""
    design, warning = fitted_design(settings, conditions)
    tagging = settings.tagging
    count = max((each for each in _COUNTS if each <= len(intervals_s)), default=0)
    intervals_ms = 1e3 * np.array(intervals_s[:count])
    end_ms = settings.epoch.end_ms
    if end_ms == "auto":
        end_ms = _end_ms(intervals_ms, float(LONGEST_EPOCH_MS) if tagging.rates_hz else LONGEST_AUTO_MS)
    values: dict[str, object] = {"epoch.end_ms": end_ms, "onset.design": design}
    if tagging.rates_hz and tagging.within == "auto":
        periodic = count and np.median(intervals_ms) <= min(end_ms + _STEP_MS, _SLOWEST_PERIODIC_MS)
        values["tagging.within"] = "runs" if periodic else "epochs"
    return Fitted(values, warning)


def fitted_like(settings: Settings, used: Settings) -> Settings:
    """Return the settings with the values that an analysis has `used` in place of `auto`."""
    end = {"epoch.end_ms": used.epoch.end_ms} if settings.epoch.end_ms == "auto" else {}
    design = {"onset.design": used.onset.design} if settings.onset.design == "auto" else {}
    within = {"tagging.within": used.tagging.within} if settings.tagging.within == "auto" else {}
    return changed(settings, {**end, **design, **within})


def fitted_design(settings: Settings, conditions: Counter[str]) -> tuple[Kind, str]:
    """Return the design that the markers allow, and any warning about it."""
    declared = Design.declared(settings)
    is_auto = settings.onset.design == "auto"
    names = [name for name in conditions if not selected(name, settings.events.exclude)]
    shown = [name for name in names if not null_condition([name])]
    if declared.kind == "blanks" and shown == names:
        lacking = (
            "No marker is called null or blank, so responses are tested against the baseline. Name the blank "
            "trials with events.names.blank."
        )
        return "baseline", lacking * (conditions.total() >= _ENOUGH_TO_TELL)
    if not shown:
        return declared.kind, ""
    if is_auto and not declared.by_place:
        return _implied_design(shown)
    if declared.by_place and all(name.startswith("test/") for name in names):
        return "baseline", ""  # the flashes of the check
    if declared.simultaneous and not any(map(patches_of, shown)):
        return "baseline", (
            "No marker names a multifocal frame, as multifocal/patch3/patch17 does, so responses are tested "
            "against the baseline. Check onset.design and stimulus.paradigm."
        )
    if is_auto and not any(map(sector_label, shown)):
        return "baseline", (
            f"No marker names a place of the {settings.stimulus.paradigm} task, so responses are tested "
            "against the baseline. onset.design overrules that."
        )
    return declared.kind, ""


def _implied_design(shown: list[str]) -> tuple[Kind, str]:
    """Markers imply places only if all of them agree."""
    others = placeless(shown)
    if all(map(patches_of, shown)):
        return "multifocal", (
            "All markers name multifocal frames, so each patch is tested against the frames without it. "
            "onset.design overrules that."
        )
    if not others:
        return "places", (
            "All markers name places in the visual field, so each is tested against the blank trials or the "
            "other places. onset.design overrules that."
        )
    if places := [name for name in shown if name not in others]:
        return "baseline", (
            f"Some markers name places in the visual field ({some(places)}) and others do not "
            f"({some(others)}). So responses are tested against the baseline, and no receptive field is "
            "drawn. Leave out either kind with events.exclude."
        )
    return "baseline", ""


def _end_ms(intervals_ms: np.ndarray, longest_ms: float) -> float:
    """Return the end of an epoch that reaches to the next stimulus, from the intervals between stimuli."""
    if not len(intervals_ms):
        return LONGEST_AUTO_MS
    short_ms = float(np.quantile(intervals_ms, _SHORT_SHARE, method="lower"))
    end_ms = math.floor((min(short_ms, longest_ms) + _JITTER_MS) / _STEP_MS) * _STEP_MS
    return max(end_ms, _SHORTEST_MS)
