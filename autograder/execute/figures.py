"""A Matplotlib figure as the picture that Jupyter shows, in less time.

Jupyter trims a figure to what is drawn on it. To find that, Matplotlib lays the figure out once
more, which takes nearly as long as drawing it.
"""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.spines import Spine
from numpy.typing import NDArray

_MARGIN = 0.1  # inches, as in Jupyter
# The methods with which an axis chooses its ticks and measures their labels.
_TICK_WORK = ("_update_ticks", "_get_ticklabel_bboxes")


def as_png(figure: Any) -> bytes | None:
    if not figure.axes and not figure.lines:
        return None
    if (rgba := _drawn_and_trimmed(figure)) is not None:
        return _encoded(rgba)
    picture, box = io.BytesIO(), figure.get_tightbbox().padded(_MARGIN)
    figure.savefig(picture, format="png", bbox_inches=box, pil_kwargs={"compress_level": 3})
    return picture.getvalue()


def _drawn_and_trimmed(figure: Any) -> NDArray[np.uint8] | None:
    """Draw once and cut off the blank border. None if something lies beyond the figure's edge."""
    if not hasattr(figure.canvas, "buffer_rgba"):  # it is not a canvas of pixels
        return None
    with _ticks_worked_out_once(figure):
        figure.canvas.draw()
    rgba = np.asarray(figure.canvas.buffer_rgba())
    pixels = rgba.view(np.uint32)[..., 0]
    ink = pixels != pixels[0, 0]
    rows, columns = np.flatnonzero(ink.any(axis=1)), np.flatnonzero(ink.any(axis=0))
    if not rows.size or ink[[0, -1]].any() or ink[:, [0, -1]].any() or _overflows(figure):
        return None
    margin = round(_MARGIN * figure.dpi)
    top, left = max(rows[0] - margin, 0), max(columns[0] - margin, 0)
    return rgba[top : rows[-1] + margin + 1, left : columns[-1] + margin + 1]


@contextmanager
def _ticks_worked_out_once(figure: Any) -> Iterator[None]:
    """In one drawing, Matplotlib works out the same ticks up to four times. Have it remember them.

    The methods are private. In a version of Matplotlib without them, drawing is only slower.
    """
    flat = [axes for axes in figure.axes if type(axes) is Axes]  # not polar, 3D or a map
    methods = [
        (axis, name)
        for axes in flat
        for axis in (axes.xaxis, axes.yaxis)
        for name in _TICK_WORK
        if type(axis) in (XAxis, YAxis) and hasattr(axis, name) and name not in vars(axis)
    ]
    for axis, name in methods:
        setattr(axis, name, _remembering(getattr(axis, name), axis.axes))
    try:
        yield
    finally:
        for axis, name in methods:
            delattr(axis, name)  # which uncovers the method of its class again


def _remembering(method: Callable[..., Any], axes: Axes) -> Callable[..., Any]:
    """The method, giving its last result again unless the axes have moved or changed limits."""
    last_state, result = None, None

    def remembered(*args: Any, **kwargs: Any) -> Any:
        nonlocal last_state, result
        state = (axes.bbox.get_points().tolist(), axes.viewLim.get_points().tolist(), args, kwargs)
        if state != last_state:
            last_state, result = state, method(*args, **kwargs)
        return result

    return remembered


def _encoded(rgba: NDArray[np.uint8]) -> bytes:
    """These pixels as a PNG file.

    Pillow tries several of PNG's filters on every row, which takes three times as long as this and
    makes a plot's file no smaller. Here every row has filter 2: its difference from the row above.
    """
    height, width, _ = rgba.shape
    pixels = rgba.reshape(height, -1)
    rows = np.empty((height, 1 + 4 * width), np.uint8)
    rows[:, 0] = 2
    rows[0, 1:] = pixels[0]
    np.subtract(pixels[1:], pixels[:-1], out=rows[1:, 1:])
    header = struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)  # 8 bits for each of R, G, B, A
    chunks = [b"IHDR" + header, b"IDAT" + zlib.compress(rows.data, level=1), b"IEND"]
    framed = ((len(x) - 4).to_bytes(4) + x + zlib.crc32(x).to_bytes(4) for x in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def _overflows(figure: Any) -> bool:
    """Whether any axes, label or legend lies outside the figure. Ticks are too slow to ask."""
    labels = [axis.label for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    others = figure.get_default_bbox_extra_artists()
    boxes = [axes.bbox for axes in [*figure.axes, *others] if isinstance(axes, Axes)]
    boxes += [
        artist.get_tightbbox()
        for artist in [*labels, *others]
        if not isinstance(artist, Axes | Axis | Spine) and artist is not figure.patch
    ]
    return any(
        box is not None
        and box.width > 0
        and figure.bbox.padded(1).count_contains(box.corners()) < 4
        for box in boxes
    )
