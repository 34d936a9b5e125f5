"""The pyplot figure of a still plot, and the picture that a notebook stores for it."""

import base64
import copy
import io
from collections.abc import Sequence
from typing import Any, cast

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from pdclib._drawing import output, render_fast
from pdclib._drawing.limits import fit
from pdclib._drawing.panels import Panel
from pdclib._drawing.render_matplotlib import figure_size, fill_figure

# What pyplot and IPython read of a figure just to show it and close it. None depends on its axes.
_READ_TO_SHOW = {"canvas", "dpi", "get_facecolor", "number", "patch", "set_canvas", "stale"}
# How far a stored pixel's red, green or blue may be from Matplotlib's, on a scale of 0 to 255.
# A palette grows until the error is small, and is not used if it fills up with a large error.
_SMALL_ERROR, _LARGEST_ERROR = 12, 32


class PlotFigure(Figure):
    """An ordinary figure that a notebook stores compactly, with a description."""

    _alt = ""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(output.PLAIN_TEXT)


class _UnbuiltFigure(PlotFigure):
    """A figure, in a notebook being graded, that gets its axes only if some code asks about it.

    Building and drawing axes is slow, and most plots are only looked at. The fast renderer draws
    those. A call such as `plt.gca()` or `plt.savefig(...)` reads an attribute of the figure, which
    first turns it into the complete `PlotFigure` that the student had in Jupyter.
    """

    _content: tuple[Sequence[Panel], str]

    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("_") and name not in _READ_TO_SHOW:
            self.__class__ = PlotFigure  # type: ignore[assignment]
            fill_figure(self, *self.__dict__.pop("_content"))
        return object.__getattribute__(self, name)


def _with_palette(png: bytes) -> bytes:
    """Store a PNG with a palette, at a third of the size, unless it has too many colours.

    The commonest colours are kept exactly. Then the colour that is furthest from all in the
    palette is added, again and again, until each is near enough (Gonzalez's k-centre method).
    """
    image = Image.open(io.BytesIO(png)).convert("RGBA")
    pixels = np.asarray(image).view(np.uint32)
    packed, counts = np.unique(pixels, return_counts=True)
    colours = packed.view(np.uint8).reshape(-1, 4).astype(np.int16)
    commonest = np.argsort(-counts, kind="stable")[:12]
    error, nearest = np.full(len(colours), 256), np.zeros(len(colours), np.uint8)
    chosen: list[int] = []
    while len(chosen) < len(commonest) or error.max() > _SMALL_ERROR:
        if len(chosen) == 256:
            break
        new = commonest[len(chosen)] if len(chosen) < len(commonest) else error.argmax()
        distance = np.abs(colours - colours[new]).max(axis=1)
        nearest[distance < error] = len(chosen)
        error = np.minimum(error, distance)
        chosen.append(int(new))
    if error.max() > _LARGEST_ERROR:
        return png
    small = Image.fromarray(nearest[np.searchsorted(packed, pixels[..., 0])])
    palette = colours[chosen].astype(np.uint8)
    if palette[:, 3].min() == 255:
        small.putpalette(palette[:, :3].tobytes())
    else:
        small.putpalette(palette.tobytes(), "RGBA")
    return render_fast.encode(small, level=6)


def _as_png(figure: PlotFigure) -> tuple[str, dict[str, Any]] | None:
    """Give IPython the picture that the user's inline settings make, and its description."""
    size: dict[str, Any] = {}
    if isinstance(figure, _UnbuiltFigure):
        panels, title = figure._content
        png = render_fast.encode(render_fast.draw(panels, fit(panels), title), level=1)
    else:
        formatter = output.notebook().display_formatter.formatters["image/png"]
        made = formatter.lookup_by_type(Figure)(figure) if Figure in formatter else None
        if made is None:  # The user has asked for another format, or has cleared the figure.
            return None
        data, size = made if isinstance(made, tuple) else (made, {})
        png = _with_palette(base64.b64decode(data) if isinstance(data, str) else data)
    return base64.b64encode(png).decode(), {**size, "alt": figure._alt}


def _empty_figure(size: tuple[float, float] | None) -> PlotFigure:
    """Take the current figure if the user has just made it with `plt.figure()`, or make one."""
    figure = plt.gcf() if plt.get_fignums() else None
    if type(figure) is not Figure or figure.axes:
        most = matplotlib.rcParams["figure.max_open_warning"]
        if output.notebook():  # A loop may make many plots: all are closed when the cell ends.
            matplotlib.rcParams["figure.max_open_warning"] = 0
        try:
            figure = plt.figure(figsize=size)
        finally:
            matplotlib.rcParams["figure.max_open_warning"] = most
    figure.__class__ = PlotFigure
    return cast(PlotFigure, figure)


def new_figure(panels: Sequence[Panel], title: str, alt: str) -> None:
    """Make the plot pyplot's current figure. A notebook shows it when the cell ends."""
    shell, count = output.notebook(), len(plt.get_fignums())
    figure = _empty_figure(figure_size(panels, title))
    is_new = len(plt.get_fignums()) > count
    figure._alt = alt
    if figure.get_layout_engine() is None:
        # With this engine, unlike "constrained", a user's plt.tight_layout() gives no warning.
        figure.set_layout_engine("tight", pad=0.6)
    if shell and is_new and output.being_graded():
        figure.stale = False  # Or pyplot would draw it when the cell ends.
        figure.__dict__["_content"] = (copy.deepcopy(panels), title)
        figure.__class__ = _UnbuiltFigure
    else:
        fill_figure(figure, panels, title)
    if shell:
        formatter = shell.display_formatter.formatters["image/png"]
        formatter.for_type(PlotFigure, _as_png)
        if matplotlib.get_backend().lower() == "agg":
            # This backend only writes files, so nothing else would ever show the plot.
            from IPython.core.pylabtools import print_figure
            from IPython.display import display

            if Figure not in formatter:
                formatter.for_type(Figure, print_figure)
            display(figure)
