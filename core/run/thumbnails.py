"""The participant's screen in small. The presenter only names its layers, so that no flip waits for it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from PIL import Image

from ..files import replacing

_WIDTH_PX = 480


@dataclass(frozen=True)
class Thumbnails:
    """A run's sprites in small, each as its left, its top and its RGBA pixels."""

    screen_px: tuple[int, int]
    background: int
    sprites: dict[str, tuple[int, int, np.ndarray]]

    @property
    def _factor(self) -> int:
        return max(1, round(self.screen_px[0] / _WIDTH_PX))

    def add(self, name: str, left: int, top: int, image: Image.Image) -> None:
        """Take a sprite at the screen's own size."""
        factor = self._factor
        self.sprites[name] = (left // factor, top // factor, np.asarray(image.convert("RGBA").reduce(factor)))

    def picture(self, layers: Iterable[str]) -> Image.Image:
        """Return the screen with these sprites on it."""
        width, height = (side // self._factor for side in self.screen_px)
        screen = Image.new("RGB", (width, height), (self.background,) * 3)
        for name in layers:
            left, top, pixels = self.sprites[name]
            sprite = Image.fromarray(pixels)
            screen.paste(sprite, (left, top), sprite)
        return screen

    def save(self, path: Path) -> None:
        """Write them all into one file."""
        places = {name: sprite[:2] for name, sprite in self.sprites.items()}
        about = json.dumps([self.screen_px, self.background, places], default=int)
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, *(sprite[2] for sprite in self.sprites.values()), about=np.array(about))

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read what `save` has written."""
        with np.load(path) as saved:
            (width, height), background, places = json.loads(str(saved["about"]))
            sprites = {name: (*place, saved[f"arr_{at}"]) for at, (name, place) in enumerate(places.items())}
        return cls((width, height), background, sprites)
