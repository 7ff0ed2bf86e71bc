"""What is known of one recording: its clock, its timing and its latest samples."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..events import Timing
from ..sample_blocks import SampleBlocks
from ..wiring import Wiring
from .presentation import Presentation


@dataclass(frozen=True)
class ClockQuality:
    """How a stream's timestamps behave."""

    true_rate_hz: float
    jitter_ms: float
    gaps: tuple[tuple[int, float], ...]
    """The first sample after each, and the seconds missing."""


@dataclass(frozen=True)
class TimingSummary:
    """What timed a recording's stimuli, and how well."""

    source: Timing
    ignored_markers: Counter[str]
    repeated_markers: int
    joined_markers: int
    """The stimuli that several markers of one moment make up."""
    markers_synchronised: bool | None
    polarity: int = 0
    """1 or -1 once pulses have been found."""
    toggles: bool = False
    """Whether the patch turns white with one stimulus, and black with the next."""
    misses_in_a_row: int = 0
    stray_pulses: int = 0
    rival_shift_ms: float | None = None
    """The lag could be this much longer, as far as the recording tells."""


@dataclass(frozen=True)
class RunSummary:
    """What is known of one recording."""

    wiring: Wiring
    n_samples: int
    clock: ClockQuality
    amplifier_synchronised: bool
    in_bursts: bool
    """Whether the amplifier's samples carry the time at which their burst arrived."""
    ended: bool
    """Whether it has been read to its end."""
    timing: TimingSummary
    presentation: Presentation
    latest_time: float = -math.inf
    """Of the last sample that has been read, on the recorder's clock."""


@dataclass(frozen=True)
class RecentSamples:
    """The last seconds of the amplifier's samples, as (samples, channels) in SI units."""

    raw: SampleBlocks
    clean: SampleBlocks
    """After the line filter. It ends before `raw` if that filter looks ahead."""
    eyes: SampleBlocks
    """The layout's channels that show blinks, as recorded."""
    light: np.ndarray | None
    light_hz: float
    waiting: tuple[float, ...]
    """The places of markers that have no time zero yet."""
    since_marker_s: float
    """Since the last marker or change in the presenter's state, or else since the first sample."""
