"""Draw panels with Matplotlib, and redraw them quickly when only the curves change."""

import io
import math
import textwrap
from collections.abc import Sequence
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image, ImageDraw, ImageFont

from pdclib._limits import View, fit
from pdclib._panels import Curve, Panel

# Okabe and Ito's colours, without the yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5, 1, 1.5)))
LEVEL_DASHES = ((0, (2, 2)), (0, (8, 4)), (0, (8, 3, 2, 3)), "-")
MARKERS = "os^Dv"

# Lengths in pixels. The margins are fixed because measuring text costs as much as drawing it.
DPI, WIDTH, LEFT, RIGHT, BOTTOM, ROW = 100, 680, 80, 20, 50, 21
FONT = 10


def _beside(panels: Sequence[Panel]) -> bool:
    return len(panels) == 2 and panels[0].complex_plane


def _entries(curves: Sequence[Curve]) -> dict[str, Curve]:
    return {curve.label: curve for curve in curves if curve.label}


def _legends(panels: Sequence[Panel]) -> list[dict[str, Curve]]:
    """Choose the legend above each panel, leaving out what an earlier one has explained."""
    if _beside(panels):
        return [_entries(panels[0].curves + panels[1].curves), {}]
    legends = [_entries(panel.curves) for panel in panels]
    return [
        {} if any(x.keys() == y.keys() for y in legends[:i]) else x for i, x in enumerate(legends)
    ]


def _columns(labels: Sequence[str]) -> int:
    """Find how many legend columns fit across the picture."""
    for count in range(len(labels), 1, -1):
        columns = np.array_split([len(label) for label in labels], count)
        if sum(58 + 7.4 * column.max() for column in columns) <= WIDTH - LEFT:
            return count
    return 1


def _layout(panels: Sequence[Panel], title: str) -> tuple[int, list[tuple[int, int, int, int]]]:
    """Give the picture's height and each panel's left, top, width and height."""
    above = [12 + ROW * math.ceil(len(x) / _columns(list(x))) for x in _legends(panels)]
    top = 26 if title else 2
    if _beside(panels):
        top += above[0]
        return top + 250 + BOTTOM, [(LEFT, top, 200, 250), (365, top, WIDTH - RIGHT - 365, 250)]
    height = {1: 260, 2: 160}.get(len(panels), 125)
    boxes = []
    for gap in above:
        boxes.append((LEFT, top + gap, WIDTH - LEFT - RIGHT, height))
        top += gap + height + 4
    return top - 4 + BOTTOM, boxes


def _line(curve: Curve) -> Line2D:
    n = curve.style
    colour = COLOURS[n % len(COLOURS)]
    if curve.kind == "level":
        dashes = LEVEL_DASHES[n % len(LEVEL_DASHES)]
        return Line2D([0, 1], [curve.y[0]] * 2, color="#555555", lw=1.1, ls=dashes, zorder=2.1)
    if curve.kind == "line":
        return Line2D(curve.x, curve.y, color=colour, lw=1.9, ls=DASHES[n % 5], zorder=2.3)
    if curve.kind == "impulse":
        up = curve.y[0] >= 0
        ends, head = ([0.05, 0.95], "^") if up else ([0.95, 0.05], "v")
        return Line2D([curve.x[0]] * 2, ends, color=colour, lw=1.2, marker=head, markevery=[-1])
    if curve.kind == "points":
        size, order = (6, 2.4) if curve.x.size <= 30 else (3, 2.2)
        marker = MARKERS[n % len(MARKERS)] if curve.x.size <= 30 else "o"
        return Line2D(
            curve.x, curve.y, color=colour, ls="", marker=marker, ms=size, mew=0, zorder=order
        )
    marker = "x+1234"[n % 6] if curve.kind == "poles" else MARKERS[n % len(MARKERS)]
    return Line2D(
        curve.x, curve.y, color=colour, ls="", marker=marker, ms=9, mew=2, mfc="none", zorder=2.4
    )


def _plain(text: str) -> str:
    """Keep dollar signs as they are unless they enclose mathematics that can be typeset."""
    if "$" in text:
        from matplotlib.mathtext import MathTextParser

        try:
            MathTextParser("path").parse(text)
        except ValueError:
            return text.replace("$", r"\$")
    return text


def _tick(value: float, _: object = None) -> str:
    text = f"{value:.8g}" if 1e-4 <= abs(value) < 1e6 or value == 0 else f"{value:.4g}"
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").replace("-", "−")


def _set_scale(axis: Any, limits: tuple[float, float], log: bool, locator: MaxNLocator) -> None:
    """Fix the ticks once; Matplotlib would otherwise work them out several times in one draw."""
    low, high = limits
    if log and high / low >= 10:
        subs = (1.0,) if high / low >= 200 else (1.0, 2.0, 5.0)
        ticks = np.asarray(LogLocator(subs=subs, numticks=8).tick_values(low, high))
    else:
        ticks = np.asarray(locator.tick_values(low, high))
        ticks[np.abs(ticks) < 1e-9 * (high - low)] = 0
    slack = 1e-9 * (low if log else high - low)
    axis.set_ticks(ticks[(ticks >= low - slack) & (ticks <= high + slack)])
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_locator(NullLocator())


def _draw_frame(ax: Axes, panel: Panel, view: View, narrow: bool = False) -> None:
    """Draw all that stays still while a slider moves."""
    ax.tick_params(labelsize=FONT, length=0, pad=5)
    ax.grid(True, color="#E2E2E2", linewidth=0.8)
    ax.set_axisbelow(True)
    if panel.logx:
        ax.set_xscale("log")
    if panel.logy:
        ax.set_yscale("log")
    steps = [1, 2, 5, 10]
    _set_scale(ax.xaxis, view[0], panel.logx, MaxNLocator(5 if narrow else 8, steps=steps))
    steps = [1, 1.5, 1.8, 3, 4.5, 9, 10] if panel.degrees else [1, 2, 2.5, 5, 10]
    _set_scale(ax.yaxis, view[1], panel.logy, MaxNLocator(6, steps=steps))
    ax.set_xlim(view[0])
    ax.set_ylim(view[1])
    ax.set_xlabel(_plain(panel.xlabel), fontsize=FONT)
    ax.set_ylabel(_plain(panel.ylabel), fontsize=FONT)
    if panel.complex_plane:
        ax.axvspan(0, max(view[0][1], 0), color="#F3E9E4", linewidth=0, zorder=0)
        ax.axhline(0, color="#555555", linewidth=0.8)
        ax.axvline(0, color="#555555", linewidth=0.8)


def draw_curves(ax: Axes, panel: Panel) -> list[Artist]:
    """Add a panel's curves to the axes."""
    artists: list[Artist] = []
    for curve in panel.curves:
        line = _line(curve)
        line.set_label(_plain(curve.label))
        if curve.kind == "level":
            line.set_transform(ax.get_yaxis_transform())
        elif curve.kind == "impulse":
            line.set_transform(ax.get_xaxis_transform())
        artists.append(ax.add_line(line))
        if curve.kind in ("poles", "zeros"):
            roots, counts = np.unique(curve.x + 1j * curve.y, return_counts=True)
            offset = (6, 6 if curve.kind == "poles" else -13)
            artists += [
                ax.annotate(f"({n})", (z.real, z.imag), offset, textcoords="offset points", size=9)
                for z, n in zip(roots[counts > 1], counts[counts > 1], strict=True)
            ]
    return sorted(artists, key=lambda artist: artist.get_zorder())


def draw_into(ax: Axes, panel: Panel, title: str) -> None:
    """Draw on the user's own axes, keeping in view and in the legend what they already hold."""
    draw_curves(ax, panel)
    ax.grid(True, color="#E2E2E2", linewidth=0.8)
    ax.set_xlabel(_plain(panel.xlabel) or ax.get_xlabel())
    ax.set_ylabel(_plain(panel.ylabel) or ax.get_ylabel())
    if panel.logx:
        ax.set_xscale("log")
    if panel.logy:
        ax.set_yscale("log")
    if panel.complex_plane:
        ax.axhline(0, color="#555555", linewidth=0.8)
        ax.axvline(0, color="#555555", linewidth=0.8)
    ax.autoscale_view()
    if panel.xlim:
        ax.set_xlim(panel.xlim)
    if panel.ylim:
        ax.set_ylim(panel.ylim)
    if title:
        ax.set_title(_plain(title))
    if _entries(panel.curves):
        ax.legend()


def draw_figure(
    figure: Figure, panels: Sequence[Panel], views: Sequence[View], title: str
) -> list[Axes]:
    """Lay out the axes, labels and legends, without the curves."""
    height, boxes = _layout(panels, title)
    figure.set_size_inches((WIDTH + 0.01) / DPI, (height + 0.01) / DPI)
    figure.set_facecolor("white")
    if title:
        figure.text(LEFT / WIDTH, 1 - 20 / height, _plain(title), size=FONT + 1, weight="bold")
    axes = []
    for panel, view, box, entries in zip(panels, views, boxes, _legends(panels), strict=True):
        left, top, w, h = box
        ax = figure.add_axes((left / WIDTH, 1 - (top + h) / height, w / WIDTH, h / height))
        lowest = panel is panels[-1] or _beside(panels)
        ax.tick_params(labelbottom=lowest)
        _draw_frame(ax, panel, view, narrow=_beside(panels))
        ax.xaxis.label.set_visible(lowest)
        # Placing the labels and the (empty) title by hand saves measuring every tick label.
        longest = max((len(_tick(value)) for value in ax.get_yticks()), default=0)
        ax.xaxis.set_label_coords(0.5, -27 / h)
        ax.yaxis.set_label_coords(-min(max(14 + 8.5 * longest, 46), LEFT - 17) / w, 0.5)
        ax.set_title("", y=1)
        if entries:
            ax.legend(
                [_line(curve) for curve in entries.values()],
                [_plain(label) for label in entries],
                loc="lower left",
                bbox_to_anchor=(0, 1),
                ncols=_columns(list(entries)),
                fontsize=FONT,
                frameon=False,
                borderaxespad=0,
                handlelength=2.4,
                handletextpad=0.5,
                columnspacing=1.2,
                labelspacing=0.35,
            )
        axes.append(ax)
    return axes


class Canvas:
    """A picture whose axes are drawn again only when their limits or labels change."""

    def __init__(self, title: str = "") -> None:
        self._title = title
        self._home: list[View] = []
        self._views: list[View] = []
        self._frame: object = None

    def draw(self, panels: Sequence[Panel]) -> Image.Image:
        """Draw the panels, on the same axes as last time if they still suit."""
        if len(self._home) != len(panels):
            self._home = self._views = fit(panels)
        else:
            self._views = fit(panels, self._home, self._views)
        labels = [[(k, c.kind, c.style) for k, c in x.items()] for x in _legends(panels)]
        frame = (self._views, labels, [(panel.xlabel, panel.ylabel) for panel in panels])
        if frame != self._frame:
            self._frame = None
            self._agg: Any = FigureCanvasAgg(Figure(dpi=DPI, layout="none"))
            with matplotlib.rc_context(_LIGHT):
                self._axes = draw_figure(self._agg.figure, panels, self._views, self._title)
                self._agg.draw()
            self._background = self._agg.copy_from_bbox(self._agg.figure.bbox)
            self._frame = frame
        else:
            self._agg.restore_region(self._background)
        for ax, panel in zip(self._axes, panels, strict=True):
            for artist in draw_curves(ax, panel):
                ax.draw_artist(artist)
                artist.remove()
        return Image.fromarray(np.asarray(self._agg.buffer_rgba())).convert("RGB")


# The picture is always white, so a dark Matplotlib style must not turn its text white too.
_LIGHT: dict[Any, Any] = {
    "axes.facecolor": "white",
    "axes.edgecolor": "#555555",
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], "black"),
}


@cache
def _font() -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(f"{matplotlib.get_data_path()}/fonts/ttf/DejaVuSans.ttf", 13)


def with_caption(picture: Image.Image, lines: Sequence[str]) -> Image.Image:
    """Write lines of text under a picture."""
    rows = [row for line in lines for row in textwrap.wrap(line, 80, max_lines=4)]
    page = Image.new("RGB", (picture.width, picture.height + 18 * len(rows) + 6), "white")
    page.paste(picture)
    pen = ImageDraw.Draw(page)
    for i, row in enumerate(rows):
        pen.text((LEFT, picture.height + 18 * i), row, fill="#333333", font=_font())
    return page


def encode(picture: Image.Image, level: int = 4) -> bytes:
    """Encode as an opaque palette PNG, a third of the size of a full-colour one."""
    indexed = picture.quantize(128, method=Image.Quantize.FASTOCTREE)
    palette = indexed.getpalette() or []
    corner: Any = indexed.getpixel((0, 0))
    palette[3 * corner : 3 * corner + 3] = [255] * 3  # Quantising leaves the paper off-white.
    indexed.putpalette(palette)
    file = io.BytesIO()
    indexed.save(file, "PNG", compress_level=level)
    return file.getvalue()
