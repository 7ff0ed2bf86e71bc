"""Pictures as grey luminance, matched to each other in their mean and their contrast, or as they are."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from ...core.errors import InputError
from .stand_ins import draw_stand_in

MAX_PIXELS = 64_000_000
_FILE_GAMMA = 2.2
_MATCH_ROUNDS = 30


def matched_pictures(
    names: Sequence[str], folder: str, side_px: int | Sequence[int], background: float
) -> Iterator[np.ndarray]:
    """Yield (rows, columns) of luminance whose longer side is `side_px`, which each may have its own of.

    Each gets the set's average mean and standard deviation, counted over what is not transparent.
    """
    sides_px = [side_px] * len(names) if isinstance(side_px, int) else side_px
    loaded = [_load(name, folder, side) for name, side in zip(names, sides_px, strict=True)]
    mean, spread = np.mean([_moments(grey / 65535, alpha / 255) for grey, alpha in loaded], axis=0).tolist()
    for grey, alpha in loaded:
        cover = alpha / 255
        yield background + cover * (_toned(grey / 65535, cover, mean, spread) - background)


def picture_size(path: Path) -> tuple[int, int]:
    """Return a picture's width and height, the right way up."""
    return _open(path).size


def plain_picture(path: Path, side_px: int, background_value: int) -> np.ndarray:
    """Return a picture's own pixel values as (rows, columns, 3), over the background where it is clear."""
    picture = _resized(_open(path), side_px)
    ground = Image.new("RGBA", picture.size, (background_value,) * 3)
    return np.asarray(Image.alpha_composite(ground, picture).convert("RGB"))


def _toned(luminance: np.ndarray, cover: np.ndarray, mean: float, spread: float) -> np.ndarray:
    """Reach the mean with a gain and the spread with a power, which unlike a subtraction leaves shadows
    visible.
    """
    weights, edges = np.histogram(luminance ** (1 / _FILE_GAMMA), 1024, (0, 1), weights=cover)
    levels = ((edges[1:] + edges[:-1]) / 2) ** _FILE_GAMMA
    power = 1.0
    gain = 1.0
    for _ in range(_MATCH_ROUNDS):
        own_mean, own_spread = _moments(np.minimum(gain * levels**power, 1), weights)
        step = (spread / mean * own_mean / own_spread) ** 0.5 if own_spread > 1e-4 and mean else 1
        power = float(np.clip(power * step, 0.05, 8))
        for _ in range(4):
            gain *= mean / max(_moments(np.minimum(gain * levels**power, 1), weights)[0], 1e-9)
    # What a tone curve cannot reach, as in a drawing of pure black and white, a shift and a stretch do.
    luminance = np.minimum(gain * luminance**power, 1)
    for _ in range(_MATCH_ROUNDS):
        own_mean, own_spread = _moments(luminance, cover)
        if abs(own_mean - mean) + abs(own_spread - spread) < 1e-3:
            break
        luminance = (mean + (luminance - own_mean) * (spread / own_spread if own_spread > 1e-6 else 0)).clip(
            0, 1
        )
    return luminance


def _moments(luminance: np.ndarray, cover: np.ndarray) -> tuple[float, float]:
    mean = np.average(luminance, weights=cover)
    return float(mean), float(np.sqrt(np.average((luminance - mean) ** 2, weights=cover)))


def _load(name: str, folder: str, side_px: int) -> tuple[np.ndarray, np.ndarray]:
    """Return luminance as 16 bits and opacity as 8, since thousands of pictures may be held."""
    path = Path(folder) / name
    image = _open(path) if folder and path.exists() else draw_stand_in(name)
    pixels = np.asarray(_resized(image, side_px))
    if not pixels[..., 3].any():
        raise InputError(f"{path} is wholly transparent. Remove it from the folder.")
    luminance = (pixels[..., :3] / 255) ** _FILE_GAMMA @ (0.2126, 0.7152, 0.0722)
    return np.rint(luminance * 65535).astype(np.uint16), pixels[..., 3].copy()


def _resized(image: Image.Image, side_px: int) -> Image.Image:
    if image.mode.startswith("I") or image.mode == "F":  # Pillow would clip 16 bits to 8, and not scale them
        values = np.asarray(image, float)
        image = Image.fromarray((255 * values / max(values.max(), 1e-9)).clip(0, 255).astype(np.uint8))
    scale = side_px / max(image.size)
    size = (max(1, round(image.width * scale)), max(1, round(image.height * scale)))
    return image.convert("RGBA").resize(size, Image.Resampling.HAMMING)


def _open(path: Path) -> Image.Image:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            if image.width * image.height > MAX_PIXELS:
                raise InputError(f"{path} has over {MAX_PIXELS:,} pixels. Save a smaller copy.")
            return ImageOps.exif_transpose(image) or image.copy()
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(
            f"{path} cannot be read as a picture ({error}). Save it again, or remove it."
        ) from None
