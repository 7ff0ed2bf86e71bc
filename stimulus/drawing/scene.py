"""Everything that a run draws, as named sprites."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...core.run.thumbnails import Thumbnails
from ...core.settings.schema import Settings
from ...core.visual_field import patches_of, sectors
from ..plan import Figure, Plan, Trial
from .canvas import Canvas, Sprite
from .lettering import Lettering
from .room import Room
from .stimuli import StimulusPainter

_CROSS_DEG = 0.4
_DISC = 1.5  # times as wide as the cross
_RED = (255, 40, 40)  # since a grey mark is lost among fine checks
_MESSAGES = {
    "ready": "That was the practice.\nThe real run comes next.\n\nPress the space bar to begin.",
    "rest": "Rest your eyes.\nThe run goes on shortly.",
    "blink": "Blink now.",
    "done": "That was all. Thank you.",
}


class Scene:
    """Everything that a run shows, as sprites. A trial's prompt is the message of that name.

    Raises InputError if a stimulus does not fit the screen, naming the distance at which it would.
    """

    def __init__(self, settings: Settings, plan: Plan, size_px: tuple[int, int]) -> None:
        plan = plan.whole()
        self._stimulus = settings.stimulus
        self.canvas = Canvas(settings.display, *size_px)
        self.background = int(self.canvas.encode(self._stimulus.background))
        self.toggles = settings.photodiode.polarity == "both"
        """Whether the settings ask for a patch that changes with each stimulus, and gives no pulses."""
        self.warnings = list(plan.warnings)
        self._lettering = Lettering(self._stimulus.font)
        self._room = Room(self.canvas, settings.photodiode)
        self._painter = StimulusPainter(self._stimulus, self.canvas, self._room, self._lettering)
        self._of_sectors = bool(sectors(self._stimulus))
        self._names: dict[Figure, str] = {}
        self.sprites = dict(self._sectors(plan) if self._of_sectors else self._figures(plan))
        self.sprites |= dict(self._furniture())
        self.sprites |= dict(self._messages(plan))

    def layers(self, trial: Trial, *, shown: bool = False, lit: bool = False) -> list[str]:
        """Return the sprites of one of a trial's frames, from the back."""
        cross = _cross(trial.dim)
        if not shown:
            stimulus = cross
        elif self._of_sectors:
            stimulus = [*(f"item {item}" for item in _sector_items(trial)), *cross]
        else:
            stimulus = self._with_cross(self._figure(trial))
        return [*stimulus, *self.blank(lit=lit)]

    def lead_in(self, trial: Trial, *, lit: bool = False) -> list[str]:
        """Return the layers that come before a trial after a break: the cross, and any pattern under it."""
        return [*self._with_cross(trial.replaces), *self.blank(lit=lit)]

    def blank(self, message: str = "", *, lit: bool = False) -> list[str]:
        """Return the layers of a frame without a stimulus."""
        patch = ["lit patch" if lit else "dark patch"] if self._room.patch_px else []
        return [message, *patch] if message else patch

    def frame(self, layers: Iterable[str]) -> np.ndarray:
        """Return the pixels that the screen shows for these layers. They are in colour if a sprite is."""
        sprites = [self.sprites[name] for name in layers]
        in_colour = any(sprite.pixels.ndim == 3 for sprite in sprites)
        shape = (self.canvas.height, self.canvas.width, 3 if in_colour else 1)
        pixels = np.full(shape, self.background, np.uint8)
        for sprite in sprites:
            area = pixels[sprite.top : sprite.bottom, sprite.left : sprite.right]
            drawn = True if sprite.mask is None else sprite.mask[..., None]
            np.copyto(area, np.atleast_3d(sprite.pixels), where=drawn)
        return pixels if in_colour else pixels[..., 0]

    def thumbnails(self) -> Thumbnails:
        """Return the sprites in small."""
        small = Thumbnails((self.canvas.width, self.canvas.height), self.background, {})
        for name, sprite in self.sprites.items():
            small.add(name, sprite.left, sprite.top, sprite.image())
        return small

    def _figure(self, trial: Trial) -> Figure | None:
        if trial.figure or not trial.item:
            return trial.figure
        kind = "word" if self._stimulus.paradigm == "words" else "picture"
        return Figure(kind, trial.item, self._stimulus.size_deg)

    def _with_cross(self, figure: Figure | None) -> list[str]:
        """The cross stays, unless a word or a picture that is to be looked at lies in its place."""
        if figure is None:
            return _cross()
        name = self._names[figure]
        if figure.kind == "checkerboard":
            return [name, "disc", *_cross()]
        covered = self.sprites[name].overlaps(self.sprites["disc"])
        return [name] if covered and self._stimulus.paradigm != "tagging" else [name, *_cross()]

    def _sectors(self, plan: Plan) -> Iterator[tuple[str, Sprite]]:
        items = sorted({item for trial in (*plan.practice, *plan.trials) for item in _sector_items(trial)})
        for item, sprite in self._painter.sectors(items).items():
            yield f"item {item}", sprite

    def _figures(self, plan: Plan) -> Iterator[tuple[str, Sprite]]:
        main = self._figures_of(plan.trials)
        practice = self._figures_of(plan.practice)
        if any(figure.kind == "word" for figure in main):
            self.warnings += filter(None, [self._lettering.warning])
        # Pictures that only the practice shows must not sway the levels that the others are matched to.
        only_practice = sorted(set(practice) - set(main), key=repr)
        groups = [practice + main] if self._stimulus.table else [main, only_practice]
        for group in filter(None, groups):
            for figure, sprite in self._painter.figures(group).items():
                self._names[figure] = f"item {len(self._names)}"
                yield self._names[figure], sprite

    def _figures_of(self, trials: Iterable[Trial]) -> list[Figure]:
        return [figure for trial in trials for figure in (self._figure(trial), trial.replaces) if figure]

    def _furniture(self) -> Iterator[tuple[str, Sprite]]:
        # The cross is two bars, as a square around it would hide the tips of the inner octants.
        length = 2 * max(3, round(self.canvas.length_px(_CROSS_DEG) / 2))
        width = 2 * max(1, round(length / 12))
        for dim, ink in ((False, 1.0), (True, 0.45)):
            across, down = _cross(dim)
            yield across, self._inked(np.full((width, length), ink))
            yield down, self._inked(np.full((length, width), ink))
        # Among dark checks the cross can only be seen on a ground of its own.
        radius = round(_DISC * length / 2)
        offsets = np.arange(2 * radius) + 0.5 - radius
        inside = np.hypot(offsets, offsets[:, None]) <= radius
        ground = _RED if self._stimulus.paradigm == "reversal" else self.background
        pixels = np.full((*inside.shape, *np.shape(ground)), ground, np.uint8)
        yield "disc", replace(self.canvas.placed(pixels, 0, 0), mask=inside)
        if self._room.patch_px:
            yield "lit patch", self._room.patch(255)
            yield "dark patch", self._room.patch(0)

    def _messages(self, plan: Plan) -> Iterator[tuple[str, Sprite]]:
        texts = _MESSAGES | {
            "instructions": f"{self._stimulus.instructions}\n\nPress the space bar to begin."
        }
        texts |= {prompt: f"{prompt}\n\nPress the space bar when you are ready." for prompt in plan.prompts}
        for name, text in texts.items():
            yield (
                name,
                self._inked(self._lettering.message(text.strip(), self.canvas.width, self.canvas.height)),
            )

    def _inked(self, ink: np.ndarray) -> Sprite:
        return self.canvas.placed(self._painter.inked(ink), 0, 0)


def _cross(dim: bool = False) -> list[str]:
    name = "dim cross" if dim else "cross"
    return [f"{name} across", f"{name} down"]


def _sector_items(trial: Trial) -> tuple[str, ...]:
    return (trial.item,) if trial.item else patches_of(trial.label)
