"""A figure drawn once shows all that Jupyter's own way of drawing it shows."""

import io

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from autograder.execute import figures
from autograder.execute.figures import as_png

EXTRAS = {
    "plain": lambda ax: None,
    "legend inside": lambda ax: ax.legend(),
    "legend far outside": lambda ax: ax.legend(bbox_to_anchor=(1.8, 1)),
    "note far below": lambda ax: ax.figure.text(0.5, -0.4, "note"),
    "label far out": lambda ax: ax.set_ylabel("y", labelpad=90),
    "long ticks": lambda ax: ax.set_yticks([1, 2], ["a very long tick label"] * 2),
    "inset outside": lambda ax: ax.inset_axes((1.3, 0, 0.3, 0.3)),
    "layout": lambda ax: ax.figure.set_layout_engine("constrained"),
    "tight layout": lambda ax: ax.figure.set_layout_engine("tight"),
    "equal scales": lambda ax: ax.set_aspect(0.2, adjustable="datalim"),
    "twin with an offset": lambda ax: ax.twinx().plot([1e9, 1e9 + 1]),
    "logarithmic": lambda ax: ax.set_yscale("log"),
    "colour bar": lambda ax: ax.figure.colorbar(ax.imshow([[1, 2], [3, 4]])),
    "moved spine": lambda ax: ax.spines["bottom"].set_position(("data", 1.5)),
}


def figure_with(extra):
    figure = Figure()
    FigureCanvasAgg(figure)
    ax = figure.add_subplot(xlabel="x", title="title")
    ax.plot([1, 2], label="line")
    EXTRAS[extra](ax)
    return figure


@pytest.mark.parametrize("extra", EXTRAS)
def test_the_picture_has_jupyters_size_and_ink(extra):
    figure = figure_with(extra)
    ours, jupyters = io.BytesIO(as_png(figure)), io.BytesIO()
    figure.savefig(jupyters, format="png", bbox_inches="tight")
    ours, jupyters = (255.0 - np.asarray(Image.open(x).convert("L")) for x in (ours, jupyters))
    assert ours.shape == pytest.approx(jupyters.shape, abs=15)
    assert ours.sum() == pytest.approx(jupyters.sum(), rel=0.03)


@pytest.mark.parametrize("extra", EXTRAS)
def test_remembering_the_ticks_changes_no_pixel_of_this_drawing_or_the_next(extra):
    plain, ours = figure_with(extra), figure_with(extra)
    for _ in range(2):
        plain.canvas.draw()
        with figures._ticks_worked_out_once(ours):
            ours.canvas.draw()
        assert np.array_equal(ours.canvas.buffer_rgba(), plain.canvas.buffer_rgba())
        for figure in (plain, ours):
            figure.axes[0].set_xticks([0.25], ["new"])


def test_the_file_holds_exactly_the_pixels():
    rgba = np.random.default_rng(0).integers(256, size=(9, 12, 4), dtype=np.uint8)[1:, 2:7]
    Image.open(io.BytesIO(figures._encoded(rgba))).verify()
    assert np.array_equal(Image.open(io.BytesIO(figures._encoded(rgba))), rgba)
