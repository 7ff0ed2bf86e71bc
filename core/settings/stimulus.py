"""Settings of what is shown, and of the screen that shows it. The presets give each paradigm's values."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .section import Listed, Section

Durations = Annotated[tuple[Annotated[float, Field(gt=0, le=600_000)], ...], Listed, Field(min_length=1)]
Contrasts = Annotated[tuple[Annotated[int, Field(ge=1, le=100)], ...], Listed, Field(min_length=1)]
Rings = Annotated[tuple[Annotated[float, Field(ge=0, le=60)], ...], Field(min_length=2, max_length=9)]
Pixels = Annotated[int, Field(ge=200, le=16_384)]


class StimulusSettings(Section):
    """What is shown, and for how long."""

    paradigm: Literal["", "octants", "dartboard", "words", "faces", "objects"] = ""
    """What the presenter shows. Naming one brings in its preset, beneath your own settings."""
    blocks: int = Field(default=1, ge=1, le=1000)
    """Blocks in a run."""
    trials_per_block: int = Field(default=0, ge=0, le=10_000)
    """0: every octant or patch once a block, and every word or picture once a run."""
    on_ms: Durations = (500,)
    """How long a stimulus is shown. From a list, each trial draws one."""
    off_ms: Durations = (500,)
    """The blank after it, likewise."""
    rest_s: float = Field(default=0, ge=0, le=3600)
    """Rest between blocks. 0: they follow without a break."""
    practice_trials: int = Field(default=0, ge=0, le=1000)
    """Trials before the first block. Their markers start with `practice/`."""
    instructions: str = ""
    """Shown before the run."""
    background: float = Field(default=0.5, ge=0, le=1)
    """Luminance of the screen, from 0 (black) to 1 (white)."""
    rings_deg: Rings = (0, 2, 6)
    """Octants and dartboard: eccentricities of the rings' edges."""
    contrasts: Contrasts = (95,)
    """Octants and dartboard: Michelson contrasts in percent."""
    null_share: float = Field(default=0, ge=0, le=0.9)
    """Octants and dartboard: share of trials that show nothing."""
    dim_every_s: Annotated[tuple[Annotated[float, Field(ge=1)], ...], Listed, Field(max_length=2)] = ()
    """Octants and dartboard: shortest and longest time between dimmings of the cross. Empty: it never
    dims.
    """
    check_arcmin: float = Field(default=14, gt=0)
    """Octants: side of a check."""
    patches: Literal[36, 4] = 36
    """Dartboard: all patches, or the four on the middle ring's diagonals."""
    wedge_deg: float = Field(default=22, gt=0, le=22)
    """Dartboard: polar angle that a patch spans."""
    cycles_per_deg: float = Field(default=2.5, gt=0)
    """Dartboard: spatial frequency in the middle of the inner ring. It falls as 1 / eccentricity."""
    size_deg: float = Field(default=5, gt=0, le=90)
    """Words: from the top of `d` to the foot of `p`. Pictures: the longer side."""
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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sorted(set(self.rings_deg)) != list(self.rings_deg):
            raise ValueError("rings_deg must rise from each edge to the next")
        if self.paradigm == "dartboard" and not self.rings_deg[0]:
            raise ValueError("a dartboard's rings_deg must start above 0")
        if self.paradigm in ("octants", "dartboard") and self.background * (100 + max(self.contrasts)) > 100:
            raise ValueError("the bright checks would be brighter than white; lower background or contrasts")
        if self.paradigm in ("octants", "dartboard") and not self.background:
            raise ValueError("checks need a background above 0, which is their mean luminance")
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
