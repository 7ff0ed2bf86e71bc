"""Everything that a run draws, as named sprites."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...core.errors import InputError
from ...core.settings.schema import Settings
from ...core.visual_field import contrast_of, sector_label, sectors
from ..plan import Plan, Trial
from .canvas import Canvas, Sprite
from .checks import sector_extent, sector_sprite
from .lettering import Lettering
from .pictures import matched_pictures

_CROSS_DEG = 0.4
_MESSAGES = {
    "ready": "That was the practice.\nThe real run comes next.",
    "rest": "Rest your eyes.\nThe run goes on shortly.",
    "done": "That was all. Thank you.",
}


class Scene:
    """Everything that a run shows, as sprites.

    Raises InputError if a stimulus does not fit the screen, naming the distance at which it would.
    """

    def __init__(self, settings: Settings, plan: Plan, size_px: tuple[int, int]) -> None:
        self._settings = settings
        self._stimulus = settings.stimulus
        self.canvas = Canvas(settings.display, *size_px)
        self.background = int(self.canvas.encode(self._stimulus.background))
        self.warnings = list(plan.warnings)
        self._ink = 0.0 if self._stimulus.background > 0.1 else 0.6
        self._lettering = Lettering(self._stimulus.font)
        self._keeps_cross = bool(sectors(self._stimulus))
        self._patch_px = round(settings.photodiode.size_cm * self.canvas.px_per_cm)

        items = sorted({trial.item for trial in (*plan.practice, *plan.trials) if trial.item})
        self.sprites = {
            f"item {item}": sprite for item, sprite in zip(items, self._draw(items, plan), strict=True)
        }
        self.sprites |= dict(self._furniture())

    def layers(self, trial: Trial | None = None, *, shown: bool = False, lit: bool = False) -> list[str]:
        """Return the sprites of one frame, from the back. Without a trial, the cross alone."""
        item = [f"item {trial.item}"] if trial and shown and trial.item else []
        cross = "dim cross" if trial and trial.dim else "cross"
        bars = [f"{cross} across", f"{cross} down"] if self._keeps_cross or not item else []
        return [*item, *bars, *self.blank(lit=lit)]

    def blank(self, message: str = "", *, lit: bool = False) -> list[str]:
        """Return the layers of a frame without a stimulus."""
        return ([message] if message else []) + (
            ["lit patch" if lit else "dark patch"] if self._patch_px else []
        )

    def frame(self, layers: Iterable[str]) -> np.ndarray:
        """Return the pixels that the screen shows for these layers."""
        pixels = np.full((self.canvas.height, self.canvas.width), self.background, np.uint8)
        for sprite in map(self.sprites.__getitem__, layers):
            pixels[sprite.top : sprite.bottom, sprite.left : sprite.right] = sprite.pixels
        return pixels

    def _draw(self, items: list[str], plan: Plan) -> Iterator[Sprite]:
        stimulus = self._stimulus
        canvas = self.canvas
        if by_label := {sector.label: sector for sector in sectors(stimulus)}:
            across, up = np.abs([sector_extent(sector, canvas) for sector in by_label.values()]).swapaxes(
                0, 1
            )
            self._require_fit(across.ravel(), up.ravel())
            for item in items:
                yield sector_sprite(
                    by_label[sector_label(item) or ""], contrast_of(item) or 0, stimulus, canvas
                )
            return
        size_px = canvas.length_px(stimulus.size_deg)
        if stimulus.paradigm == "words":
            self.warnings += filter(None, [self._lettering.warning])
            widest = max(self._lettering.word_width_px(word, 100) for word in items) * size_px / 100
            self._require_fit(np.array([1.01 * widest / 2 + size_px / 4]), np.array([0.8 * size_px]))
            yield from (self._inked(self._lettering.word(word, size_px)) for word in items)
            return
        self._require_fit(np.array([size_px / 2]), np.array([size_px / 2]))
        # Pictures that only the practice shows must not sway the levels that the others are matched to.
        main = {trial.item for trial in plan.trials}
        sprites = {}
        for names in filter(
            None, ([item for item in items if (item in main) == wanted] for wanted in (True, False))
        ):
            pictures = matched_pictures(names, stimulus.pictures, max(1, round(size_px)), stimulus.background)
            sprites |= {name: canvas.centred(picture) for name, picture in zip(names, pictures, strict=True)}
        yield from map(sprites.__getitem__, items)

    def _require_fit(self, across: np.ndarray, up: np.ndarray) -> None:
        """The points, in pixels from the centre, must lie on the screen and outside the patch's corner."""
        canvas = self.canvas
        with np.errstate(divide="ignore"):
            room = [
                [
                    max(0, half - margin) / reach
                    for half, reach in ((canvas.width / 2, across), (canvas.height / 2, up))
                ]
                for margin in (1, self._patch_px + 1)
            ]
        on_screen = float(np.min(room[0]))
        off_patch = float(np.max(room[1], axis=0).min())
        if (share := min(on_screen, off_patch)) < 1:
            display = canvas.display
            fault = "does not fit on the screen" if on_screen < 1 else "would touch the photodiode's patch"
            raise InputError(
                f"At {display.distance_cm:g} cm the stimulus {fault} ({display.width_cm:g} by "
                f"{canvas.height / canvas.px_per_cm:.1f} cm). It would fit at "
                f"{math.floor(display.distance_cm * share)} cm or nearer: move the screen and set "
                "display.distance_cm, or show a smaller stimulus."
            )

    def _furniture(self) -> Iterator[tuple[str, Sprite]]:
        canvas = self.canvas
        side = self._patch_px
        # A sprite is opaque, so the cross is two bars: a square would hide the tips of the inner octants.
        length = 2 * max(3, round(canvas.length_px(_CROSS_DEG) / 2))
        width = 2 * max(1, round(length / 12))
        for name, ink in (("cross", 1.0), ("dim cross", 0.45)):
            yield f"{name} across", self._inked(np.full((width, length), ink))
            yield f"{name} down", self._inked(np.full((length, width), ink))
        if side:
            down, across = self._settings.photodiode.corner.split("-")
            left = (canvas.width - side) * (across == "right")
            top = (canvas.height - side) * (down == "bottom")
            yield "lit patch", Sprite(np.full((side, side), 255, np.uint8), left, top)
            yield "dark patch", Sprite(np.zeros((side, side), np.uint8), left, top)
        for name, text in (_MESSAGES | {"instructions": self._stimulus.instructions}).items():
            ending = "\n\nPress the space bar to begin." if name in ("instructions", "ready") else ""
            yield (
                name,
                self._inked(self._lettering.message((text + ending).strip(), canvas.width, canvas.height)),
            )

    def _inked(self, ink: np.ndarray) -> Sprite:
        return self.canvas.centred(self._stimulus.background + ink * (self._ink - self._stimulus.background))
