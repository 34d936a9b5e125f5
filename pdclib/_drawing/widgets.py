"""An explorer's sliders and live picture in the browser."""

import base64
import time
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import ipywidgets as widgets
from traitlets import Int

from pdclib._drawing.frame import Frame, FrameSource
from pdclib._drawing.output import publish_widget
from pdclib._drawing.sliders import Control, Slider
from pdclib._drawing.styles import WIDTH

# The kernel cannot know the screen, so live pictures always have the pixels for a dense one.
_SCALE = 2
# Another thread sends the picture. Without a pause, it would wait until the note is worked out.
_TIME_TO_SEND = 0.001  # seconds
_STYLE = """<style>
.pdc-explorer code {user-select: all; font-size: 110%; padding: 2px 6px}
.pdc-explorer .widget-html-content {line-height: 1.7}
.pdc-explorer .widget-inline-hbox .widget-readout {
  flex: 0 0 12em; max-width: none; text-align: left; white-space: nowrap}
.pdc-explorer select {padding-right: 2em}
.pdc-alt {position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%)}
.pdc-stale {opacity: 0.25}
</style>"""


class _Slider(widgets.SelectionSlider):  # type: ignore[misc]
    """A slider whose moves the kernel does not send back, which would delay the picture."""

    index = Int().tag(sync=True, echo_update=False)


def _control(name: str, control: Control, label_width: int, moved: Callable[[Any], None]) -> Any:
    """Make a widget that picks from a list: a numeric slider would round the start to its step."""
    labels, values = zip(*control._choices(), strict=True)
    is_slider = isinstance(control, Slider)
    widget = (_Slider if is_slider else widgets.Dropdown)(
        options=[(label, i) for i, label in enumerate(labels)],
        value=values.index(control.start) if is_slider else 0,
        description=control.label or name,
        style={"description_width": f"{label_width + 2}ch"},
        layout={"width": f"{WIDTH}px" if is_slider else "max-content", "max_width": "99%"},
    )
    widget.observe(lambda change: moved(values[change.new]), "value")
    return widget


def _text(explorer: FrameSource, frame: Frame) -> str:
    lines = [escape(line) for line in (frame.note, frame.prompt, explorer.off_scale()) if line]
    if frame.panels and (code := explorer.answer_line()):
        lines.append(f"Copy this line into your answer cell: <code>{escape(code)}</code>")
    # An image widget has no alt text, so screen readers get a description that is not displayed.
    alt = f'<div class="pdc-alt">{escape(frame.alt)}</div>'
    return alt + "".join(f"<div>{line}</div>" for line in lines)


def publish_live(explorer: FrameSource, first: Frame) -> None:
    """Show the controls above a picture that follows them.

    The browser keeps the old image until the new one is decoded, so nothing flickers. It also
    sends a slider's next position only when the kernel has finished with the last, so a fast drag
    skips positions and builds no backlog.
    """
    # A picture that is written out as a "data:" address loads sooner than one sent as a file,
    # which the page would have to hand to the browser's main process and then fetch back.
    image = widgets.Image(
        format="url", width=WIDTH, layout={"max_width": "100%", "align_self": "flex-start"}
    )
    text = widgets.HTML()

    def show_picture(frame: Frame) -> None:
        if frame.panels:
            png = frame.png(scale=_SCALE, level=1)
            image.value = b"data:image/png;base64," + base64.b64encode(png)
            image.remove_class("pdc-stale")
        else:
            image.add_class("pdc-stale")
        image.layout.display = None if image.value else "none"
        time.sleep(_TIME_TO_SEND)

    def moved(name: str, value: Any) -> None:
        explorer.values[name] = value
        text.value = _text(explorer, explorer.frame(show_picture))

    width = max(len(control.label or name) for name, control in explorer.controls.items())
    rows = [_control(k, c, width, partial(moved, k)) for k, c in explorer.controls.items()]
    show_picture(first)
    text.value = _text(explorer, first)
    style = widgets.HTML(_STYLE, layout={"display": "none"})
    box = widgets.VBox([*rows, image, text, style])
    box.add_class("pdc-explorer")
    publish_widget(box, *explorer.still(first), hint="Run this cell to use the sliders.")
