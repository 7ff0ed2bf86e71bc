"""Every setting, with its type, default and meaning."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

SETTINGS_VERSION = 1


def _listed(value: object) -> object:
    if isinstance(value, list | tuple):
        return value
    return () if value in ("", 0) else (value,)


Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Frequencies = Annotated[tuple[Annotated[float, Field(ge=15, le=1000)], ...], BeforeValidator(_listed)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        validate_default=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )


class StreamSettings(Section):
    amplifier: str = ""
    """Name, type, source id or `#number` of the amplifier's stream. Empty: choose on evidence."""
    markers: str = ""
    """The same for the marker stream."""
    peers: Names = ()
    """Other computers to ask for streams, by name or IPv4 address."""
    wait_s: float = Field(default=30, gt=0)
    """How long to look for the amplifier before giving up."""


class ChannelSettings(Section):
    bad: Names = ()
    """Channels that are still analysed, but join no reference and reject no trial."""
    ignore: Names = ()
    """Channels that are recorded but not analysed."""
    electrodes: str = ""
    """Table with the columns name, x, y, z (mm). In a file, the path is relative to that file."""
    unit: Literal["", "V", "mV", "uV", "nV"] = ""
    """Unit of the samples. Empty: what the stream declares, else microvolts."""


class LineSettings(Section):
    hz: Frequencies = (50, 60)
    """Mains frequency, or several. 0 turns the line filter off."""
    harmonics: int = Field(default=5, ge=1, le=40)
    """Multiples of each frequency to remove, counting the frequency itself."""
    method: Literal["causal", "published"] = "causal"
    """`causal` uses only the past. `published` is Regev's centred window, and looks 5 s ahead."""


class ResampleSettings(Section):
    rate_hz: float = Field(default=1000, ge=0)
    """Faster recordings are brought down to this rate. 0 keeps the recorded rate."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if 0 < self.rate_hz < 100:
            raise ValueError("rate_hz must be 0, or 100 or more")
        return self


class PhotodiodeSettings(Section):
    channel: str = ""
    """The photodiode's channel."""


class TriggerSettings(Section):
    channel: str = ""
    """The hardware trigger channel."""


class EventSettings(Section):
    include: Names = ()
    """Markers that are stimuli, as tags (`fine` matches `fine/on`) or patterns (`S*`). Empty: all."""
    exclude: Names = ()
    """Stimuli that are listed, but left out of the analysis."""


class ReferenceSettings(Section):
    kind: Literal["recorded", "average"] = "recorded"
    """`average` subtracts the mean of the good channels."""


class EpochSettings(Section):
    start_ms: float = Field(default=-300, ge=-5000, le=-20)
    """Start of the epoch. The baseline runs from here to 0."""
    end_ms: float = Field(default=300, ge=20, le=5000)
    """End of the epoch, and of the search for an onset."""


class ArtifactSettings(Section):
    enabled: bool = True
    """Whether large or flat signals reject a trial."""
    factor: float = Field(default=4, gt=1)
    """Reject when a channel's peak-to-peak range exceeds its usual one this many times."""
    limit_uv: float = Field(default=0, ge=0)
    """Also reject above this peak-to-peak range. 0: no fixed limit."""


class OnsetSettings(Section):
    null: Literal["published", "centred"] = "published"
    """Resample the baselines as they are, or less their mean waveform."""
    resamples: int = Field(default=4000, ge=200, le=100_000)
    """Bootstrap resamples for the onset, and paths for its confirmation."""
    alpha: float = Field(default=0.02, gt=0, le=0.5)
    """Nominal false-alarm rate, both tails together."""
    planned_trials: int = Field(default=0, ge=0, le=1_000_000)
    """Trials planned in all, over which confirmation spreads its error. 0: open-ended."""
    familywise: bool = False
    """Hold `alpha` for confirmations over all good channels together, instead of for each."""


class PhaseSettings(Section):
    low_hz: float = Field(default=2, ge=1)
    """Lower edge of the band for the generalized phase."""
    high_hz: float = Field(default=30, le=60)
    """Its upper edge."""
    cutoff_hz: float = Field(default=0, ge=0)
    """Phase is interpolated where the instantaneous frequency falls below this."""
    start_ms: float = Field(default=-500, ge=-5000, le=-200)
    """Start of the inter-trial coherence. Its baseline runs from here to -100 ms."""
    end_ms: float = Field(default=600, ge=100, le=5000)
    """End of the inter-trial coherence."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_hz >= self.high_hz:
            raise ValueError("low_hz must be below high_hz")
        return self


class SimulationSettings(Section):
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
    """Planted onset at the rearmost contact."""
    last_onset_ms: float = Field(default=200, ge=0)
    """Planted onset at the frontmost contact."""
    silent_share: float = Field(default=0.25, ge=0, le=1)
    """Share of contacts that do not respond."""
    response_uv: float = Field(default=60, ge=0)
    """Typical size of a response."""
    gamma_uv: float = Field(default=10, ge=0)
    """Size of the gamma burst (70-150 Hz) that comes with it."""
    noise_uv: float = Field(default=25, ge=0)
    """Standard deviation of the 1/f background."""
    mains_uv: float = Field(default=30, ge=0)
    """Typical amplitude of the mains."""
    mains_hz: float = Field(default=59.98, gt=0)
    """Its frequency."""
    spikes_per_min: float = Field(default=4, ge=0, le=600)
    """Rate of epileptic spikes."""
    lag_ms: float = Field(default=25, ge=0, le=2000)
    """Display lag: how long after its marker a stimulus appears."""
    lag_jitter_ms: float = Field(default=2, ge=0, le=1000)
    """The lag varies evenly by up to this much either way."""


class Settings(Section):
    version: Literal[1] = SETTINGS_VERSION
    """Format version of the settings file."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """Seeds every random choice."""
    streams: StreamSettings = StreamSettings()
    channels: ChannelSettings = ChannelSettings()
    line: LineSettings = LineSettings()
    resample: ResampleSettings = ResampleSettings()
    photodiode: PhotodiodeSettings = PhotodiodeSettings()
    trigger: TriggerSettings = TriggerSettings()
    events: EventSettings = EventSettings()
    reference: ReferenceSettings = ReferenceSettings()
    epoch: EpochSettings = EpochSettings()
    artifacts: ArtifactSettings = ArtifactSettings()
    onset: OnsetSettings = OnsetSettings()
    phase: PhaseSettings = PhaseSettings()
    simulation: SimulationSettings = SimulationSettings()
