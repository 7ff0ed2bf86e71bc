"""Words and messages as arrays of ink, from 0 to 1."""

import re
import textwrap
import unicodedata
from pathlib import Path

import numpy as np
from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont, features

from ...core.errors import InputError

_ARIAL_METRICS = ("Arial", "Liberation Sans", "Arimo", "Helvetica")
_FALLBACK = "DejaVu Sans"  # comes with Matplotlib
_SHAPED = re.compile(
    r"[\u0590-\u0dff\u1000-\u109f\u1780-\u17ff]"
)  # from Hebrew and Arabic to India's scripts


class Lettering:
    """Draws text in one font."""

    def __init__(self, font: str) -> None:
        self.warning = ""
        path = font if Path(font).is_file() else _installed([font] if font else list(_ARIAL_METRICS))
        if font and not path:
            raise InputError(
                f"stimulus.font is {font!r}, which is no installed font and no file. Correct it."
            )
        if not path:
            self.warning = f"Neither Arial nor Liberation Sans is installed, so words are set in {_FALLBACK}."
        self._path = path or _installed([_FALLBACK]) or ""
        try:
            _, top, _, bottom = ImageFont.truetype(self._path, 1000).getbbox("dp", anchor="ls")
        except OSError:
            raise InputError(
                f"stimulus.font names {font}, which is no font. Give a .ttf or .otf file."
            ) from None
        self._above = -top / 1000
        self._below = bottom / 1000

    def word_width_px(self, word: str, height_px: float) -> float:
        """Return how wide a word is at this height."""
        return self._sized(height_px).getlength(word)

    def word(self, word: str, height_px: float) -> np.ndarray:
        """Draw one word.

        `height_px` spans from the top of `d` to the foot of `p`. All words share one baseline.
        """
        self._require_glyphs(word, repr(word))
        font = self._sized(height_px)
        image = Image.new("L", (round(font.getlength(word) + height_px / 2), round(1.6 * height_px)))
        baseline = round(image.height / 2 + font.size * (self._above - self._below) / 2)
        ImageDraw.Draw(image).text((image.width / 2, baseline), word, 255, font, "ms")
        return np.asarray(image) / 255

    def message(self, text: str, width_px: int, height_px: int) -> np.ndarray:
        """Centred lines, as large as fits."""
        self._require_glyphs(text, "the instructions")
        lines = "\n".join(textwrap.fill(line, 56) for line in text.split("\n"))
        size = max(6, min(width_px // 40, height_px // (2 * (lines.count("\n") + 3))))
        font = ImageFont.truetype(self._path, size)
        image = Image.new("L", (width_px, height_px))
        centre = (width_px / 2, height_px / 2)
        ImageDraw.Draw(image).multiline_text(centre, lines, 255, font, "mm", size / 2, "center")
        return np.asarray(image.crop(image.getbbox() or (0, 0, 1, 1))) / 255

    def _require_glyphs(self, text: str, where: str) -> None:
        glyphs = font_manager.get_font(self._path)
        drawn = [letter for letter in text if unicodedata.category(letter) not in ("Cc", "Cf")]
        if lacking := [letter for letter in drawn if not glyphs.get_char_index(ord(letter))]:
            raise InputError(
                f"The font cannot draw {lacking[0]!r} in {where}. Name another with stimulus.font."
            )
        if _SHAPED.search(text) and not features.check("raqm"):
            raise InputError(
                f"The letters of {where} must be joined or reordered, which Pillow can do only with the "
                "FriBiDi library. Install it, or show the words as pictures."
            )

    def _sized(self, height_px: float) -> ImageFont.FreeTypeFont:
        return ImageFont.truetype(self._path, max(1, height_px / (self._above + self._below)))


def _installed(families: list[str]) -> str | None:
    try:
        return str(
            font_manager.findfont(font_manager.FontProperties(family=families), fallback_to_default=False)
        )
    except ValueError:
        return None
