"""Settings of the filtered averages, the offline analyses and the source estimation."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from .section import Listed, Section

Method = Literal["references", "phase", "wideband", "laplacian"]
PerArea = tuple[Annotated[float, Field(ge=0)], Annotated[float, Field(ge=0)], Annotated[float, Field(ge=0)]]


class BandSettings(Section):
    """The filter of the averages behind peaks, maps and sources."""

    low_hz: float = Field(default=0, ge=0)
    """High-pass of the averages behind peaks, maps and sources. Onsets never see this filter. 0: none."""
    high_hz: float = Field(default=0, ge=0)
    """Their low-pass. 0: none."""
    order: int = Field(default=4, ge=1, le=8)
    """Butterworth poles at each edge."""
    zero_phase: bool = True
    """Filter forwards and backwards. False filters forwards only, as an analogue amplifier does."""
    detrend: bool = False
    """Remove each epoch's straight line."""

    @property
    def enabled(self) -> bool:
        """Whether any filtering is asked for."""
        return bool(self.low_hz or self.high_hz or self.detrend)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if 0 < self.high_hz <= self.low_hz:
            raise ValueError("low_hz must be below high_hz")
        return self


class TaggingSettings(Section):
    """The responses at the rates of flickering or periodic stimuli."""

    rates_hz: Annotated[
        tuple[Annotated[float, Field(ge=0.2, le=1000)], ...],
        Listed,
        Field(max_length=64),
        AfterValidator(lambda rates: tuple(dict.fromkeys(rates))),
    ] = ()
    """The rates to test, such as `[1.2, 6]`. With any, an `auto` epoch may last up to 5 s."""
    within: Literal["auto", "epochs", "runs"] = "auto"
    """Whether they are sought within each epoch, or each run of periodic stimuli. `auto`: within runs if the
    stimuli come at least once a second, and each epoch reaches to the next.
    """


class AnalysisSettings(Section):
    """What the offline analysis adds to the live one."""

    methods: Annotated[tuple[Method, ...], Listed] = ("phase",)
    """What `analyze` adds to the live results: any of `references`, `phase`, `wideband` and `laplacian`."""
    compare: Annotated[tuple[str, ...], Listed] = ()
    """Channels whose onsets are compared, each with each. Empty: the five earliest."""
    tasks: Annotated[tuple[str, ...], Listed, Field(max_length=2)] = ()
    """Two sets of conditions, as in `events.include`, whose phases are compared. Empty: the first tags."""
    itc_draws: int = Field(default=50, ge=1, le=1000)
    """The offline ITC and PLV are the median over this many draws of trials."""
    itc_trials: int = Field(default=60, ge=10, le=10_000)
    """Trials in each draw."""
    fdr_q: float = Field(default=0.001, gt=0, le=0.2)
    """False discovery rate for ITC and PLV."""
    plv_min_itc: float = Field(default=0.5, ge=0, le=1)
    """Electrodes join the PLV if their ITC exceeds this."""
    plv_shuffles: int = Field(default=5000, ge=100, le=100_000)
    """Re-pairings of trials for the PLV's null."""
    epochs: bool = False
    """Also save the kept trials, as `epochs-epo.fif`."""

    @property
    def needs_phases(self) -> bool:
        """Whether a method reads the single trials' phase."""
        return bool({"phase", "wideband"} & set(self.methods))


class SourceSettings(Section):
    """The cortex, the retinotopy and the search of the source estimation."""

    operator: str = ""
    """File from `vepscope sources --prepare`. With it, the monitor and `analyze` show V1, V2 and V3."""
    subject: str = ""
    """A FreeSurfer subject's folder, for `surf/?h.white`, and the BEM if there is no forward solution."""
    surfaces: str = ""
    """Or the surface files (FreeSurfer or GIFTI). Here and below, `{hemi}` is lh or rh, `{side}` left
    or right.
    """
    area: str = ""
    """Each vertex's visual area (MGZ or GIFTI): 1, 2 and 3 are V1, V2 and V3."""
    angle: str = ""
    """Each vertex's polar angle, in degrees."""
    eccentricity: str = ""
    """Each vertex's eccentricity, in degrees."""
    angle_convention: Literal["", "from-upper-vertical", "from-right-horizontal"] = ""
    """Must be stated. The first runs from 0 to 180 in both hemispheres, the second anticlockwise to 360."""
    wedge_series: Annotated[tuple[str, ...], Listed, Field(max_length=2)] = ()
    """In place of the three maps: fMRI on the surface, of an anticlockwise and a clockwise wedge."""
    ring_series: Annotated[tuple[str, ...], Listed, Field(max_length=2)] = ()
    """The same of an expanding and a contracting ring."""
    patch: str = ""
    """With the series: a FreeSurfer label around V1 to V3, in which the template is fitted."""
    cycles: int = Field(default=10, ge=2)
    """Cycles in each series. The wedge starts on the right horizontal."""
    period_s: float = Field(default=32, gt=0)
    """Length of a cycle."""
    delay_s: float = Field(default=3, ge=0)
    """Haemodynamic delay."""
    ring_deg: tuple[Annotated[float, Field(gt=0)], Annotated[float, Field(gt=0)]] = (0.5, 12.5)
    """Eccentricities between which the ring moves, evenly in their logarithm."""
    forward: str = ""
    """An MNE forward solution of this subject, with sources every 7 mm or closer."""
    bem: str = ""
    """Or a BEM, as surfaces or as a solution, to compute one."""
    trans: str = ""
    """With the BEM: the transform between head and MRI, or `fsaverage`."""
    sensors: str = ""
    """FIF file with the sensors' geometry, which MEG needs. Empty: the EEG electrodes' positions."""
    channel_type: Literal["", "grad", "mag", "eeg"] = ""
    """Sensors to use. Empty: gradiometers, else magnetometers, else EEG."""
    subdivide: int = Field(default=0, ge=0, le=3)
    """Times that each triangle is split into four, for a coarse surface such as fsaverage5."""
    field_size_deg: PerArea = (0.66, 1.03, 1.88)
    """SD of the receptive fields of V1, V2 and V3 at 6 degrees."""
    field_slope: PerArea = (0.06, 0.10, 0.15)
    """Its growth with each degree of eccentricity."""
    regularisation: float = Field(default=0.1, ge=0)
    """As a share of the mean diagonal of the forward matrix's Gram matrix."""
    search: Literal["none", "prior", "free", "neighbourhood"] = "prior"
    """How patches are moved to fit the data. `prior` needs three participants or an earlier session."""
    prior: str = ""
    """The results of this participant's earlier session, whose sources.tsv then guides the search."""
    steps: int = Field(default=1000, ge=1, le=100_000)
    """Steps of the displacement search."""
    prior_weight: float = Field(default=0.8, ge=0, le=1)
    """Share of the search's cost that is the distance from the prior."""
