"""The page that the fast renderer draws on: its palette, its lettering and its ink for curves.

Each pixel of the page is one byte, an index into a fixed palette. Only the few pixels that a curve
touches are ever mixed in full colour, so a picture with twice the resolution costs little more.
Lengths are in the pixels of an ordinary screen, measured from the top left corner.
"""

import math
from functools import cache, lru_cache
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw, ImageFont

from pdclib._drawing import styles
from pdclib._drawing.styles import DPI, WIDTH, is_mathematics

Indices = NDArray[np.uint8]  # A page: rows of indices into the palette.

_SMALLEST_LETTERS = 10

# The palette starts with these flat colours. After them come the greys that smooth the edges of
# letters, from black upwards, and then the tints that smooth the edges of each coloured curve.
_FLAT = ("white", styles.GRID, styles.MINOR_GRID, styles.RULE, styles.UNSTABLE)
WHITE, GRID, MINOR_GRID, RULE, UNSTABLE = range(len(_FLAT))
_GREYS, _TINTS = 20, 7
# The palette index for each amount of ink in a letter's pixel, from 0 (none) to 255 (black).
_GREY_FOR_INK = bytes(
    len(_FLAT) + grey if (grey := round((255 - ink) / 255 * _GREYS)) < _GREYS else WHITE
    for ink in range(256)
)


@cache
def _palette() -> Image.Image:
    """Give the palette. It is the same for every picture, so colours hold still as sliders move."""
    colours: list[Any] = [ImageColor.getrgb(name) for name in _FLAT]
    for name, count in [("black", _GREYS), *((name, _TINTS) for name in styles.COLOURS)]:
        colours += list(np.linspace(ImageColor.getrgb(name), 255, count, endpoint=False))
    image = Image.new("P", (1, 1))
    image.putpalette(np.array(colours, np.uint8).tobytes())
    return image


@cache
def _font(size: int, bold: bool) -> ImageFont.FreeTypeFont:
    name = "DejaVuSans-Bold" if bold else "DejaVuSans"
    return ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/{name}.ttf", size)


@lru_cache(maxsize=512)
def _ink(text: str, scale: int, size: int, bold: bool) -> Image.Image:
    text = " ".join(text[:300].split())
    if is_mathematics(text):
        from matplotlib.font_manager import FontProperties
        from matplotlib.mathtext import MathTextParser

        style = FontProperties(size=size * scale, weight="bold" if bold else "normal")
        # At 72 dots per inch, a point of font size is one pixel.
        ink = Image.fromarray(np.asarray(MathTextParser("agg").parse(text, 72, style).image))
    else:
        font = _font(size * scale, bold)
        ink = Image.new("L", (math.ceil(font.getlength(text)) + 1, (size + 4) * scale))
        ImageDraw.Draw(ink).text((0, 0), text, fill=255, font=font)
    return ink


def _lettering(text: str, scale: int, room: int, size: int, bold: bool) -> Image.Image:
    """Give the ink of one line of text, in smaller letters if it is longer than `room`."""
    ink = _ink(text, scale, size, bold)
    if ink.width > room * scale and size > _SMALLEST_LETTERS:
        return _lettering(text, scale, room, size - 1, bold)
    return ink


@lru_cache(maxsize=512)
def _stamp(
    text: str, scale: int, room: int, size: int, bold: bool, upright: bool
) -> tuple[Image.Image, Image.Image]:
    """Give a line of text as palette indices, and a mask of the pixels that it covers."""
    ink = _lettering(text, scale, room, size, bold)
    ink = ink.transpose(Image.Transpose.ROTATE_90) if upright else ink
    indices = ink.tobytes().translate(_GREY_FOR_INK)  # This is quicker than Pillow's `point`.
    mask = indices.translate(b"\x00" + b"\xff" * 255)
    return Image.frombytes("L", ink.size, indices), Image.frombytes("L", ink.size, mask)


class Box(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


def text_width(text: str, scale: int, room: int = WIDTH) -> int:
    return math.ceil(_lettering(text, scale, room, 14, False).width / scale)


class Page:
    """A picture being drawn. It has `scale` pixels each way for one of an ordinary screen."""

    def __init__(self, height: int, scale: int) -> None:
        self.scale = scale
        self.image = Image.new("L", (WIDTH * scale, height * scale), WHITE)

    def fill(self, left: float, top: float, right: float, bottom: float, colour: int) -> None:
        """Fill a rectangle, with its edges. One of no width or no height is a thin line."""
        x0, y0, x1, y1 = (round(edge * self.scale) for edge in (left, top, right + 1, bottom + 1))
        self.image.paste(colour, (x0, y0, x1, y1))

    def write(
        self,
        text: str,
        x: float,
        y: float,
        *,
        align: float = 0.5,
        room: int = WIDTH,
        size: int = 14,
        bold: bool = False,
        upright: bool = False,
    ) -> None:
        """Print text centred on y; `align` is the fraction of it that lies left of x."""
        indices, mask = _stamp(text, self.scale, room, size, bold, upright)
        corner = (x * self.scale - align * mask.width, y * self.scale - mask.height / 2)
        self.image.paste(indices, (round(corner[0]), round(corner[1])), mask)


class Ink:
    """A transparent sheet for the curves, which Matplotlib draws. Its rows count upwards."""

    def __init__(self, page: Indices, scale: int) -> None:
        self.scale = scale
        height, width = page.shape
        self.agg: Any = RendererAgg(width, height, DPI * scale)  # type: ignore[no-untyped-call]

    def stroke(self, line: Line2D, x: Any, y: Any, within: Box | None = None) -> None:
        """Draw a line or its markers through the given places on the page."""
        scale, height = self.scale, self.agg.height
        # Aim for the middle of a pixel. Matplotlib itself moves markers on by half of one.
        shift = scale / 2 - (0.5 if line.get_linestyle() == "None" else 0)
        line.set_data(np.asarray(x) * scale + shift, height - np.asarray(y) * scale - shift)
        line.set_snap(False)
        if within:
            left, top, right, bottom = (edge * scale for edge in within)
            edges = (left, height - bottom - scale, right + scale, height - top)
            line.set_clip_box(Bbox.from_extents(*edges))
        line.draw(self.agg)

    def laid_over(self, page: Indices) -> Image.Image:
        """Mix the curves with what lies under them, and give the finished picture."""
        indices = page.copy()
        rgba = np.asarray(self.agg.buffer_rgba()).reshape(-1, 4)
        # Read as one number, a pixel has its opacity in the highest byte. That is quick to test.
        inked = np.flatnonzero(rgba.view("<u4") >= 1 << 24)
        colours = np.array(_palette().getpalette(), np.uint8).reshape(-1, 3)
        if inked.size:
            mixed = Image.fromarray(colours.take(indices.take(inked), axis=0)[np.newaxis])
            curves = Image.fromarray(rgba.take(inked, axis=0)[np.newaxis])
            mixed.paste(curves, mask=curves)
            nearest = mixed.quantize(palette=_palette(), dither=Image.Dither.NONE)
            indices.put(inked, np.asarray(nearest))
        picture = Image.fromarray(indices)
        picture.putpalette(colours.tobytes())
        return picture
