"""Settings of the simulated patient."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .section import Section


class SimulationSettings(Section):
    """The simulated patient."""

    sensors: Literal["ecog", "scalp", "meg"] = "ecog"
    """A grid and strips, an EEG cap that is dense over the occiput, or Neuromag's 306 sensors."""
    kind: Literal["realistic", "step"] = "realistic"
    """`realistic`: responses that rise slowly and vary, on drift, spiking contacts and blinks. `step`: steady
    responses on plain noise, which on ECoG start within half a millisecond, for tests of timing.
    """
    rate_hz: float = Field(default=2000, ge=200, le=30_000)
    """The simulated amplifier's nominal rate."""
    drift_ppm: float = Field(default=30, ge=-20_000, le=20_000)
    """How much faster it truly runs."""
    grid_rows: int = Field(default=4, ge=1, le=32)
    """Rows of the grid."""
    grid_columns: int = Field(default=6, ge=2, le=32)
    """Columns of the grid, from back to front."""
    strips: int = Field(default=2, ge=0, le=26)
    """Strips of four contacts."""
    first_onset_ms: float = Field(default=40, ge=0)
    """When the response starts at the rearmost contact."""
    last_onset_ms: float = Field(default=200, ge=0)
    """When it starts at the frontmost contact."""
    silent_share: float = Field(default=0.25, ge=0, le=1)
    """Share of contacts that do not respond."""
    response_uv: float = Field(default=60, ge=0)
    """Typical size of a response. On the scalp, this and the sizes below are a quarter."""
    gamma_uv: float = Field(default=10, ge=0)
    """Size of the gamma burst (70-150 Hz) that comes with it."""
    summation: float = Field(default=0.5, gt=0, le=1)
    """The exponent with which a contact sums the patches of a multifocal frame. 1 is linear."""
    suppression: float = Field(default=0.1, ge=0, lt=1)
    """The share of the response that each further patch of a frame takes away."""
    left_eye_delay_ms: float = Field(default=0, ge=0, le=200)
    """How much later the scalp responds to a reversal in the left eye."""
    noise_uv: float = Field(default=25, ge=0)
    """Standard deviation of the 1/f background."""
    mains_uv: float = Field(default=30, ge=0)
    """Typical amplitude of the mains."""
    mains_hz: float = Field(default=59.98, gt=0)
    """Its frequency."""
    spikes_per_min: float = Field(default=4, ge=0, le=600)
    """Rate of epileptic spikes. A realistic patient has them at this rate on each of a few contacts."""
    lag_ms: float = Field(default=25, ge=0, le=2000)
    """Display lag: how long after its marker a stimulus appears."""
    lag_jitter_ms: float = Field(default=2, ge=0, le=1000)
    """The lag varies evenly by up to this much either way."""
    missing_pulses: float = Field(default=0, ge=0, le=1)
    """Share of stimuli that the photodiode misses."""
    spurious_pulses: float = Field(default=0, ge=0, le=1)
    """Pulses that belong to no stimulus, as a share of the stimuli."""
    looks_away_s: tuple[tuple[float, float], ...] = ()
    """Stretches in which the patient neither responds nor answers, each as `[from, to]` in seconds from the
    first stimulus.
    """

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if any(end < start for start, end in self.looks_away_s):
            raise ValueError(
                "looks_away_s has a stretch that ends before it starts. Write each as [from, to]"
            )
        return self
