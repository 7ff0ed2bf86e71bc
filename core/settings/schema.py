"""Every setting, with its type, default and meaning."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .analysis import AnalysisSettings, BandSettings, SourceSettings, TaggingSettings
from .components import Components
from .section import Listed, Section
from .simulation import SimulationSettings
from .stimulus import DisplaySettings, StimulusSettings

SETTINGS_VERSION = 3
NONE = "none"
"""In place of a name, declines a stream or channel that would otherwise be chosen."""
DEFAULT_MASK = 0xFFFF
SHORTEST_EPOCH_MS = 20
LONGEST_EPOCH_MS = 5000
LONGEST_AUTO_MS = 800.0
_PARTICIPANT = (
    r"^(sub-)?(([A-Za-z]{0,4}|[A-Z]{5,6}|[A-Z]{2,4}[-_][A-Z]{1,4})[-_]?[0-9][A-Za-z0-9]{0,11}"
    r"([-_]([A-Za-z]{0,4}[0-9]+|[A-Z]{1,3}))*|[A-Z]{2,3}|[a-z]{2})$|^$"
)

Names = Annotated[tuple[str, ...], Listed]
Frequencies = Annotated[
    tuple[Annotated[float, Field(ge=15, le=1000)], ...],
    Listed,
    BeforeValidator(lambda value: () if value in (0, [0]) else value),
]
Reference = Literal["recorded", "average", "csd", "bipolar", "laplacian"]


def _column(value: object) -> int | str:
    if isinstance(value, str) and not value.strip().isdecimal():
        return value.strip() or 0
    if not isinstance(value, int | float | str) or not (float(value) >= 0 and float(value).is_integer()):
        raise ValueError("it should be a column's name, or its number from 1")
    return int(value)


def _epoch_end(value: object) -> str | float:
    if value == "auto":
        return "auto"
    try:
        end_ms = float(value) if isinstance(value, int | float | str) else math.nan
    except ValueError:
        end_ms = math.nan
    if not SHORTEST_EPOCH_MS <= end_ms <= LONGEST_EPOCH_MS:
        raise ValueError(
            f"it should be auto, or a finite number from {SHORTEST_EPOCH_MS} to {LONGEST_EPOCH_MS}"
        )
    return end_ms


class SessionSettings(Section):
    """The tasks of a session."""

    tasks: Names = Field(default=(), max_length=32)
    """Presets or settings files, in order. The other settings of this file apply to each, above its preset
    and beneath its own file. Empty: the one task of `stimulus.paradigm`.
    """


class StreamSettings(Section):
    """Which LSL streams are used, and where they are sought."""

    amplifier: str = ""
    """Name, type, source id or `#number` of the amplifier's stream. Empty: choose on evidence."""
    markers: str = ""
    """The same for the markers. Every stream that matches is used, and commas part several names. `none`:
    take the events from `trigger.channel`.
    """
    peers: Names = ()
    """Other computers to ask for streams, by name or IPv4 address."""
    wait_s: float = Field(default=30, gt=0)
    """How long to look for the amplifier before giving up."""
    publish: bool = False
    """Send each trial's verdicts on the LSL stream `vepscope-results`. LSL lets any program read it."""


class ChannelSettings(Section):
    """Which channels count, and what is known of them."""

    bad: Names = ()
    """Channels that are still analysed, but join no reference and reject no trial."""
    epileptic: Names = ()
    """Like bad channels, but they may serve as neighbours in a local reference."""
    good: Names = ()
    """Channels to use although a table or the file marks them bad."""
    ignore: Names = ()
    """Channels that are recorded but not analysed."""
    brain: Names = ()
    """Channels to analyse although their type, unit, name or behaviour suggests another input."""
    electrodes: str = ""
    """Table of names and coordinates, or a standard cap such as `standard_1020` or `biosemi64`."""
    coordinates: str = ""
    """The first of that table's three columns to use, such as `MNI_x`. Empty: `x`, or else the first set."""
    coordinate_unit: Literal["", "mm", "cm", "m"] = ""
    """Their unit. Empty: what the table states, or else what their size suggests."""
    table: str = ""
    """BIDS `channels.tsv`, or a like table, with each channel's type, unit, group and status."""
    groups: Names = ()
    """Overrides inferred grids and leads, as `G1..G64=8x8`, `LT1..LT6=strip`, `HA1..HA8=depth` or
    `X1..X4=loose`.
    """
    unit: Literal["", "V", "mV", "uV", "nV"] = ""
    """Unit of the samples. Empty: what the stream declares, else microvolts."""
    scale: float = Field(default=0, ge=0)
    """One step of the samples in that unit, such as 0.25 for Blackrock. 0: what the stream says."""


class LineSettings(Section):
    """The removal of the mains."""

    hz: Frequencies = (50, 60)
    """Mains frequency, or several. 0 turns the line filter off."""
    harmonics: int = Field(default=5, ge=1, le=40)
    """Multiples of each frequency to remove, counting the frequency itself."""
    method: Literal["causal", "published"] = "causal"
    """`causal` uses only the past. `published` is Regev's centred window, and looks 5 s ahead."""


class ResampleSettings(Section):
    """The rate of the analysis."""

    rate_hz: float = Field(default=1000, ge=0)
    """Faster recordings are brought down to this rate. 0 keeps the recorded rate."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if 0 < self.rate_hz < 100:
            raise ValueError("rate_hz must be 0, or 100 or more")
        return self


class PhotodiodeSettings(Section):
    """The patch on the screen, and the channel that sees it."""

    channel: str = ""
    """The photodiode's channel. Empty: the one of type or name `photodiode`, if any. `none`: no
    photodiode.
    """
    stream: str = ""
    """The stream that holds that channel, if it is not the amplifier's."""
    marker: str = ""
    """A light sensor's marker or code, where no channel holds the light. Empty: BrainVision's `Optic`."""
    polarity: Literal["auto", "rising", "falling", "both"] = "auto"
    """Which way the signal moves when the patch lights. `both`: the patch toggles with each stimulus."""
    min_lag_ms: float = Field(default=-50, ge=-2000)
    """The light is sought from this long after its marker."""
    max_lag_ms: float = Field(default=500, le=5000)
    """The light is sought up to this long after its marker."""
    patch_delay_ms: float = Field(default=0, ge=-100, le=100)
    """How long after the patch the screen draws the stimulus. Time zero moves by this much."""
    corner: Literal["top-left", "top-right", "bottom-left", "bottom-right"] = "top-left"
    """Where the presenter draws the patch."""
    size_cm: float = Field(default=2, ge=0, le=20)
    """The patch's side. 0 draws none."""
    pulse_ms: float = Field(default=33, gt=0, le=1000)
    """How long the patch stays lit. At most half the time from one stimulus to the next."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min_lag_ms >= self.max_lag_ms:
            raise ValueError("min_lag_ms must be below max_lag_ms")
        return self


class TriggerSettings(Section):
    """The trigger box, and the channel that receives its codes."""

    channel: str = ""
    """The amplifier's trigger channel. It times trials if no photodiode does, and stands in for markers.
    Empty: one of that type or name, if it holds the stimuli and no markers do. `none`: no trigger channel.
    Several names with commas between them are the bits of one code, the lowest first.
    """
    mask: int = Field(default=DEFAULT_MASK, ge=1, le=0xFFFFFF)
    """The bits of that channel that hold the code. At the default, status and button bits are found too."""
    codes: Literal["auto", "recorded", "inverted"] = "auto"
    """Whether the line's scale, polarity and stray bits are found on evidence, or its whole numbers are the
    codes, or the bits in which they differ from its rest.
    """
    port: str = ""
    """Serial port of the presenter's trigger box, such as `COM3` or `/dev/ttyUSB0`. Empty: send no codes."""
    box: Literal["brainproducts", "biosemi", "mmbt-s", "cedrus", "cedrus-xid1", "bbtk"] = "brainproducts"
    """The make of that box."""
    pulse_ms: float = Field(default=10, ge=1, le=1000)
    """How long a code is held. With `present --out` it is held for as long as the patch is lit."""


class EventSettings(Section):
    """Which markers are stimuli, and which stimuli are left out."""

    include: Names = ()
    """Markers that are stimuli, as tags (`fine` matches `fine/on`) or patterns (`S*`). Empty: all but
    responses and notes. `*`: all.
    """
    names: dict[Annotated[str, Field(min_length=1)], Names] = Field(default={})
    """Each condition's name with the markers that it takes, as in `{face = "face*", house = ["2", "S  2"]}`.
    These are always stimuli, and the other settings know them by their new names.
    """
    exclude: Names = ()
    """Stimuli that are listed, but left out of the analysis."""
    discard: tuple[tuple[Annotated[int, Field(ge=1)], float, float], ...] = ()
    """Stretches whose stimuli are left out, each as `[run, from_s, to_s]` from that run's first sample."""
    press_ms: float = Field(default=0, ge=0, le=5000)
    """Stimuli this near to one of the participant's key presses are left out too."""
    repeat_ms: float = Field(default=25, ge=0, le=5000)
    """A marker that comes again within this time counts once. 0: each counts, even at the same moment."""
    column: Annotated[int | str, BeforeValidator(_column)] = 0
    """The column of the markers, or of an events table, that holds the label: its name, or its number from
    1. 0: a table's usual column, or all the channels of a stream, joined by `/`.
    """
    log: str = ""
    """The `presented.tsv` of `present --out`, or any table of events, to use in place of markers. It is
    aligned with the recording's pulses, or without any, taken to be on the recording's clock. Offline only.
    """

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for run, from_s, to_s in self.discard:
            if to_s < from_s:
                raise ValueError(
                    f"discard has [{run}, {from_s:g}, {to_s:g}], which ends before it starts. Write each "
                    "stretch as [run, from_s, to_s]"
                )
        return self

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


class ReferenceSettings(Section):
    """The reference of the electrodes."""

    kind: Reference = "recorded"
    """What is subtracted from each electrode: nothing, the good ones' mean, or its neighbours."""


class EpochSettings(Section):
    """The stretch that is cut around each stimulus."""

    start_ms: float = Field(default=-300, ge=-5000, le=-20)
    """Start of the epoch. The baseline runs from here to 0."""
    end_ms: Annotated[Literal["auto"] | float, BeforeValidator(_epoch_end)] = "auto"
    """End of the epoch, and of the search for a response. `auto`: at the next stimulus, but from 300 to 800
    ms, and for a file of epochs at their own end.
    """

    @property
    def latest_ms(self) -> float:
        """The end, or while that is still `auto`, the latest that it can be."""
        return LONGEST_AUTO_MS if self.end_ms == "auto" else self.end_ms


class ArtifactSettings(Section):
    """The rejection of artifacts."""

    enabled: bool = True
    """Whether large or flat signals and blinks are rejected."""
    scope: Literal["channel", "trial"] = "channel"
    """`channel`: an artifact costs only its own channel the trial, unless it is widespread or a blink.
    `trial`: it costs every channel the trial, as in Regev's paper.
    """
    factor: float = Field(default=4, gt=1)
    """Reject when a channel's peak-to-peak range exceeds its usual one this many times."""
    limit_uv: float = Field(default=0, ge=0)
    """Also reject above this peak-to-peak range. 0: no fixed limit."""


class OnsetSettings(Section):
    """The tests of whether and when a channel responds."""

    enabled: bool = True
    """Whether responses are confirmed and timed. That takes most of the processor's time."""
    design: Literal["auto", "baseline", "blanks", "places", "multifocal"] = "auto"
    """What a response is tested against: its own baseline, the trials marked `null` or `blank`, or for places
    in the visual field, those or else the other places. `multifocal`: the frames without that patch.
    `auto`: as the paradigm has it.
    """
    null: Literal["published", "centred"] = "published"
    """Resample the baselines as they are, or less their mean waveform."""
    resamples: int = Field(default=4000, ge=200, le=100_000)
    """Bootstrap resamples for the Regev onset."""
    alpha: float = Field(default=0.02, gt=0, le=0.5)
    """The share of silent channels that may ever be confirmed, and the nominal rate of the Regev onset."""
    planned_trials: int = Field(default=0, ge=0, le=1_000_000)
    """Trials planned in all, for the progress and the advice. 0: as many as our presenter plans."""
    familywise: bool = False
    """Hold `alpha` for confirmations over all good channels together, instead of for each."""
    target_error_ms: float = Field(default=10, gt=0)
    """A channel is ready once the 95% interval of its rise lies within this much either way."""


class GammaSettings(Section):
    """Gamma power."""

    enabled: bool = True
    """Whether gamma power and its onsets are computed."""
    low_hz: float = Field(default=30, ge=20, le=200)
    """Edge of the high-pass before the envelope."""


class BroadbandSettings(Section):
    """Broadband power, from 70 to 150 Hz."""

    enabled: Literal["auto"] | bool = "auto"
    """`true`, `false`, or `auto`: whenever gamma power is, if there are intracranial channels.

    It needs 400 Hz.
    """


class ContrastSettings(Section):
    """The comparisons between conditions."""

    pairs: tuple[tuple[str, str], ...] = Field(default=(), max_length=64)
    """Comparisons such as `[["face", "house"]]`, each side as in `events.include`, and the second also
    `rest` or `null`. Empty, or if none of them fits the markers: each condition against the rest.
    """


class BrainSettings(Section):
    """The cortex on which contacts are drawn, and the names of its areas."""

    space: Literal["", "mni", "fsaverage", "acpc"] = ""
    """The space of the electrodes' coordinates. Empty: what their table says. Unknown: no brain is drawn."""
    surfaces: str = ""
    """The participant's own surfaces, in the electrodes' space: one file, or as in `surf/{hemi}.pial`.

    Empty: fsaverage.
    """
    atlas: str = ""
    """Labels the contacts: FreeSurfer's `{hemi}.NAME.annot` of those surfaces, or a volume in their space."""

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.values()))


class PhaseSettings(Section):
    """Phase and inter-trial coherence."""

    enabled: bool = True
    """Whether phase and inter-trial coherence are computed."""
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


class Settings(Section):
    """All settings, by section."""

    version: Literal[3] = SETTINGS_VERSION
    """Format version of the settings file. Versions 1 and 2 are still read, and mean what they meant."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    """Seeds every random choice."""
    participant: str = Field(default="", pattern=_PARTICIPANT, max_length=24)
    """A code such as `P07`, `sub-01`, `EC_183` or `YAB`, never a name."""
    components: Components = Field(default={})
    """Named components of the ERP to measure. Under `[components]`, write a line for each, as in
    `P100 = {sign = "positive", from_ms = 80, to_ms = 180, against = "N75"}`. With `against`, the amplitude is
    from that earlier peak to this one. `channel` names where it is reported. `latest_ms` and
    `widest_difference_ms` take a laboratory's own limits.
    """
    session: SessionSettings = SessionSettings()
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
    gamma: GammaSettings = GammaSettings()
    broadband: BroadbandSettings = BroadbandSettings()
    contrasts: ContrastSettings = ContrastSettings()
    brain: BrainSettings = BrainSettings()
    phase: PhaseSettings = PhaseSettings()
    band: BandSettings = BandSettings()
    tagging: TaggingSettings = TaggingSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    sources: SourceSettings = SourceSettings()
    stimulus: StimulusSettings = StimulusSettings()
    display: DisplaySettings = DisplaySettings()
    simulation: SimulationSettings = SimulationSettings()

    def __hash__(self) -> int:
        return hash(tuple(value for value in self.__dict__.values() if not isinstance(value, dict)))
