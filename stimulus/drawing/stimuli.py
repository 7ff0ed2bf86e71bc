"""Draws the stimuli of a plan: its sectors, or its words, pictures and checkerboards."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.settings.stimulus import StimulusSettings
from ...core.visual_field import contrast_of, sector_label, sectors
from ..plan import Figure
from ..plan.faults import refuse_faults
from .canvas import Canvas, Sprite
from .checks import board_pixels, board_side_px, sector_extent, sector_sprite
from .lettering import Lettering
from .pictures import matched_pictures, picture_size, plain_picture
from .room import Room


class StimulusPainter:
    """Makes sprites, and raises InputError for a stimulus that cannot be shown."""

    def __init__(self, stimulus: StimulusSettings, canvas: Canvas, room: Room, lettering: Lettering) -> None:
        self._stimulus = stimulus
        self._canvas = canvas
        self._room = room
        self._lettering = lettering

    def inked(self, ink: np.ndarray) -> np.ndarray:
        """Return the pixel values of ink from 0 to 1, which is black unless the background is dark."""
        background = self._stimulus.background
        full = 0.0 if background > 0.1 else 0.6
        return self._canvas.encode(background + ink * (full - background))

    def sectors(self, items: Sequence[str]) -> dict[str, Sprite]:
        """Draw octants or patches, each at the contrast that it names or else at the only one."""
        stimulus = self._stimulus
        by_label = {sector.label: sector for sector in sectors(stimulus)}
        across, up = np.hstack([sector_extent(sector, self._canvas) for sector in by_label.values()])
        self._room.require_points(across.ravel(), up.ravel())
        sprites = {}
        for item in items:
            sector = by_label[sector_label(item) or ""]
            contrast = contrast_of(item) or stimulus.contrasts[0]
            sprites[item] = sector_sprite(sector, contrast, stimulus, self._canvas)
        return sprites

    def figures(self, figures: Sequence[Figure]) -> dict[Figure, Sprite]:
        """Draw figures. Unless they come from a table, pictures are matched to each other."""
        if self._stimulus.table:
            return self._of_table(figures)
        figures = list(dict.fromkeys(figures))
        extents_px = [self._extent_px(figure) for figure in figures]
        self._room.require_box(*np.max(extents_px, axis=0))
        if figures[0].kind != "picture":
            return {figure: self._sprite(figure) for figure in figures}
        names = [figure.name for figure in figures]
        sides_px = [self._side_px(figure) for figure in figures]
        pictures = matched_pictures(names, self._stimulus.pictures, sides_px, self._stimulus.background)
        return dict(zip(figures, map(self._canvas.centred, pictures), strict=True))

    def _of_table(self, figures: Sequence[Figure]) -> dict[Figure, Sprite]:
        sprites = {}
        problems = {}
        for figure in dict.fromkeys(figures):
            try:
                self._require_fit(figure)
                sprites[figure] = self._sprite(figure)
            except InputError as error:
                problems[figure] = str(error)
        faults = [(figure.origin, problems[figure]) for figure in figures if figure in problems]
        refuse_faults(self._stimulus.table, faults)
        return sprites

    def _require_fit(self, figure: Figure) -> None:
        width_px, height_px = self._extent_px(figure)
        if figure.kind == "picture":
            shape = np.array(picture_size(Path(figure.name)))
            width_px, height_px = width_px * shape / shape.max()
        self._room.require_box(width_px, height_px, figure.x_deg, figure.y_deg)

    def _extent_px(self, figure: Figure) -> tuple[float, float]:
        """Return a figure's width and height. A picture is taken to be square."""
        size_px = self._canvas.length_px(figure.size_deg)
        if figure.kind == "word":
            width_px = self._lettering.word_width_px(figure.name, 100) * size_px / 100
            return 1.01 * width_px + size_px / 2, 1.6 * size_px
        if figure.kind == "checkerboard":
            size_px = board_side_px(figure, self._canvas)
        return size_px, size_px

    def _sprite(self, figure: Figure) -> Sprite:
        canvas = self._canvas
        if figure.kind == "word":
            pixels = self.inked(self._lettering.word(figure.name, canvas.length_px(figure.size_deg)))
        elif figure.kind == "checkerboard":
            pixels = board_pixels(figure, self._stimulus, canvas)
        else:
            background = int(canvas.encode(self._stimulus.background))
            pixels = plain_picture(Path(figure.name), self._side_px(figure), background)
        return canvas.placed(pixels, figure.x_deg, figure.y_deg)

    def _side_px(self, figure: Figure) -> int:
        return max(1, round(self._canvas.length_px(figure.size_deg)))
