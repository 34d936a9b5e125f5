"""An explorer's sliders and live picture in the browser."""

import math
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np

from pdclib._drawing.canvas import encode
from pdclib._drawing.explorer import Explorer, Frame
from pdclib._drawing.output import publish
from pdclib._drawing.sliders import Control, Options, Slider

_WIDGET = "application/vnd.jupyter.widget-view+json"
_ASLEEP = "Run this cell to use the sliders."

# JupyterLab prefers a widget to every other form of an output, even when the widget's kernel has
# gone, and then prints "model not found". So the still picture is an output of its own, between
# this style sheet and the widget. The sheet hides the picture while the widget is alive, and
# rewords the error when it is not. An untrusted notebook ignores both sheet and widget.
_SHEET = ".jp-OutputArea-child:has(.pdc-sheet)"
_DEAD = f'{_SHEET} + * + * [data-mime-type="{_WIDGET}"]:not(:has(*))'
_STYLE = f"""<style>
{_SHEET}, {_SHEET} + :has(+ * .pdc-explorer) {{display: none}}
{_DEAD} {{font-size: 0}}
{_DEAD}::before {{content: "{_ASLEEP}"; font-size: var(--jp-ui-font-size1)}}
.pdc-explorer code {{user-select: all; font-size: 110%; padding: 2px 6px}}
.pdc-explorer .widget-html-content {{line-height: 1.7}}
.pdc-explorer .widget-readout {{min-width: 6em}}
.pdc-stale {{opacity: 0.25}}
</style><span class="pdc-sheet"></span>"""


def _format(slider: Slider) -> str:
    """Give the read-out as many decimals as the positions have, or the start to four figures."""
    if slider.log:
        return ".3r"
    values = (slider.low, slider.step, slider.start)
    digits = (np.format_float_positional(x, 4, fractional=False, trim=".") for x in values)
    return f".{min(max(len(text.split('.')[1]) for text in digits), 12)}f"


def _control(name: str, control: Control, label_width: int) -> Any:
    common: dict[str, Any] = {
        "description": control.label or name,
        "style": {"description_width": f"{label_width + 1}ch"},
        "layout": {"width": "560px", "max_width": "100%"},
    }
    if isinstance(control, Options):
        common["layout"] = {"width": "auto"}
        return widgets.Dropdown(
            options=list(zip(control.labels, range(len(control.labels)), strict=True)), **common
        )
    start = min(max(control.start, control.low), control.high)
    common |= {"value": start, "step": control.step, "readout_format": _format(control)}
    if control.log:
        low, high = math.log10(control.low), math.log10(control.high)
        return widgets.FloatLogSlider(min=low, max=high, **common)
    return widgets.FloatSlider(min=control.low, max=control.high, **common)


def _text(explorer: Explorer, frame: Frame) -> str:
    lines = [escape(line) for line in (frame.note, frame.prompt, explorer.off_scale()) if line]
    if code := explorer.answer_line():
        lines.append(f"Copy this line into your answer cell: <code>{escape(code)}</code>")
    return "".join(f"<div>{line}</div>" for line in lines)


def publish_live(explorer: Explorer, first: Frame) -> None:
    """Show the controls above a picture that follows them.

    The browser keeps the old image until the new one is decoded, so nothing flickers. It also
    sends a slider's next position only when the kernel has finished with the last, so a fast drag
    skips positions and builds no backlog.
    """
    image = widgets.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
    text = widgets.HTML()

    def refresh(frame: Frame) -> None:
        if frame.picture is not None:
            image.value = encode(frame.picture, level=1)
            image.tooltip = frame.alt
            image.remove_class("pdc-stale")
        else:
            image.add_class("pdc-stale")
        image.layout.display = None if image.value else "none"
        text.value = _text(explorer, frame)

    def moved(name: str, change: Any) -> None:
        control = explorer.controls[name]
        explorer.values[name] = (
            control.values[change.new]
            if isinstance(control, Options)
            else control._tidy(change.new)
        )
        refresh(explorer.frame())

    rows = []
    label_width = max(len(control.label or name) for name, control in explorer.controls.items())
    for name, control in explorer.controls.items():
        widget = _control(name, control, label_width)
        widget.observe(partial(moved, name), "value")
        rows.append(widgets.HBox([widget, widgets.HTML(escape(control.unit))]))
    refresh(first)
    box = widgets.VBox([*rows, image, text])
    box.add_class("pdc-explorer")
    publish({"text/html": _STYLE, "text/plain": ""})
    explorer.publish_still(first)
    publish({_WIDGET: box._repr_mimebundle_()[_WIDGET], "text/plain": _ASLEEP})
