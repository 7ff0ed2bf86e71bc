"""Settings of what is shown, and of the screen that shows it. The presets give each paradigm's values."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .section import Listed, Section

Durations = Annotated[tuple[Annotated[float, Field(gt=0, le=600_000)], ...], Listed, Field(min_length=1)]
Blanks = Annotated[tuple[Annotated[float, Field(ge=0, le=600_000)], ...], Listed, Field(min_length=1)]
Eyes = Annotated[tuple[Literal["left", "right", "both"], ...], Listed, Field(min_length=1)]
Checks = Annotated[tuple[Annotated[float, Field(gt=0, le=1200)], ...], Listed, Field(min_length=1)]
Contrasts = Annotated[tuple[Annotated[int, Field(ge=1, le=100)], ...], Listed, Field(min_length=1)]
Rings = Annotated[tuple[Annotated[float, Field(ge=0, le=60)], ...], Field(min_length=2, max_length=9)]
Pixels = Annotated[int, Field(ge=200, le=16_384)]
Paradigm = Literal[
    "", "octants", "dartboard", "words", "faces", "objects", "reversal", "tagging", "multifocal", "table"
]

_OF_CHECKS = ("octants", "dartboard", "reversal", "multifocal")


class StimulusSettings(Section):
    """What is shown, and for how long."""

    paradigm: Paradigm = ""
    """What the presenter shows. Naming one brings in its preset, beneath your own settings."""
    blocks: int = Field(default=1, ge=1, le=1000)
    """Blocks in a run. A reversal has this many of each eye and check size, and a table is shown in each."""
    trials_per_block: int = Field(default=0, ge=0, le=10_000)
    """0: every octant or patch once a block, and every word or picture once a run."""
    on_ms: Durations = (500,)
    """How long a stimulus is shown. From a list, each trial draws one."""
    off_ms: Blanks = (500,)
    """The blank after it, likewise. 0: the next stimulus replaces it."""
    rest_s: float = Field(default=0, ge=0, le=3600)
    """Rest between blocks. 0: they follow without a break."""
    blink_every_s: float = Field(default=0, ge=0, le=3600)
    """Within a block, the participant is asked to blink this often, in a rest of 3 s. 0: never."""
    minutes: float = Field(default=0, ge=0, le=600)
    """The run stops by itself after this long, with its practice and rests but without pauses. 0: no
    limit.
    """
    stop: Literal["plan", "enough"] = "plan"
    """`enough`: in a session, the run also stops by itself once the advice says that it may."""
    practice_trials: int = Field(default=0, ge=0, le=1000)
    """Trials before the first block. Their markers start with `practice/`."""
    instructions: str = ""
    """Shown before the run."""
    background: float = Field(default=0.5, ge=0, le=1)
    """Luminance of the screen, from 0 (black) to 1 (white)."""
    rings_deg: Rings = (0, 2, 6)
    """Octants, dartboard and multifocal: eccentricities of the rings' edges."""
    contrasts: Contrasts = (95,)
    """Michelson contrasts of checks, in percent. Only octants and the dartboard take more than one."""
    null_share: float = Field(default=0, ge=0, le=0.9)
    """Octants and dartboard: share of trials that show nothing."""
    dim_every_s: Annotated[tuple[Annotated[float, Field(ge=1)], ...], Listed, Field(max_length=2)] = ()
    """Octants, dartboard and multifocal: shortest and longest time between dimmings of the cross. Empty: it
    never dims.
    """
    check_arcmin: float = Field(default=14, gt=0)
    """Octants: side of a check."""
    patches: Literal[36, 4] = 36
    """Dartboard and multifocal: all patches, or the four on the middle ring's diagonals."""
    wedge_deg: float = Field(default=22, gt=0, le=22)
    """Dartboard and multifocal: polar angle that a patch spans."""
    cycles_per_deg: float = Field(default=2.5, gt=0)
    """Dartboard and multifocal: spatial frequency in the middle of the inner ring. It falls as
    1 / eccentricity.
    """
    size_deg: float = Field(default=5, gt=0, le=90)
    """Words: from the top of `d` to the foot of `p`. Pictures: the longer side. Checkerboards: the side."""
    words: str = ""
    """File of words, with their categories in an optional second column. Empty: the built-in list."""
    font: str = ""
    """Name or file of the font. Empty: Arial, or a font with its metrics."""
    pictures: str = ""
    """Folder of pictures, whose subfolders are categories. Empty: stand-ins drawn by code."""
    target: str = ""
    """Objects: the category that is answered with the space bar. Empty: none."""
    target_share: float = Field(default=0.1, ge=0, le=0.9)
    """Objects: share of trials that are targets."""
    eyes: Eyes = ("left", "right")
    """Reversal: the eyes that are tested, in order. Each is `left`, `right` or `both`."""
    check_sizes_arcmin: Checks = (60, 15)
    """Reversal: the sides of the checks, which take turns from block to block."""
    odd_category: str = "face"
    """Tagging: the category of every fifth picture. The others come from all other categories."""
    table: str = ""
    """Table: the file of trials, as CSV, TSV or a workbook. Naming one is enough to choose the paradigm."""
    shuffle: bool = False
    """Table: whether each block shows the rows in a new random order, and not in the table's."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sorted(set(self.rings_deg)) != list(self.rings_deg):
            raise ValueError("rings_deg must rise from each edge to the next")
        if self.paradigm in ("dartboard", "multifocal") and not self.rings_deg[0]:
            raise ValueError("a dartboard's rings_deg must start above 0")
        if self.paradigm in _OF_CHECKS and self.background * (100 + max(self.contrasts)) > 100:
            raise ValueError("the bright checks would be brighter than white; lower background or contrasts")
        if self.paradigm in _OF_CHECKS and not self.background:
            raise ValueError("checks need a background above 0, which is their mean luminance")
        return self

    @model_validator(mode="after")
    def _suits_the_paradigm(self) -> Self:
        paradigm = self.paradigm
        if self.table and paradigm != "table":
            raise ValueError(f'a table is named, but the paradigm is "{paradigm}"; set paradigm = "table"')
        if paradigm in ("reversal", "multifocal", "table") and len(self.contrasts) > 1:
            raise ValueError(f"{paradigm} shows one contrast; leave one in contrasts")
        if paradigm in ("reversal", "tagging", "multifocal") and not self.trials_per_block:
            raise ValueError(f"{paradigm} needs trials_per_block above 0")
        if paradigm == "reversal" and any(self.off_ms):
            raise ValueError("a reversal has no blank; leave off_ms at 0, and set its pace with on_ms")
        if paradigm == "tagging" and len({*self.on_ms}) + len({*self.off_ms}) > 2:
            raise ValueError("tagging needs an even pace; give one on_ms and one off_ms")
        return self


class DisplaySettings(Section):
    """The participant's screen."""

    width_cm: float = Field(default=53, gt=1)
    """Width of the picture on the participant's screen. Measure it."""
    distance_cm: float = Field(default=60, gt=1)
    """From the eyes to the screen. Measure it."""
    gamma: float = Field(default=2.2, ge=0.5, le=4)
    """The screen's exponent from pixel value to luminance. 1 for a linearised screen."""
    screen: int = Field(default=0, ge=0, le=16)
    """Which screen, counting from 1. 0: the last."""
    fullscreen: bool = True
    """False opens a window, for trying things out."""
    size_px: tuple[Pixels, Pixels] = (1920, 1080)
    """Width and height of that window, and of previews. A full screen has its own."""
    refresh_hz: float = Field(default=60, ge=20, le=1000)
    """The rate at which frames are paced on a screen without vertical sync. Otherwise it is measured."""
