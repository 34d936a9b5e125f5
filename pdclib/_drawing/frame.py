"""What an explorer shows at one position of its controls."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from pdclib._drawing.limits import View
from pdclib._drawing.panels import Panel
from pdclib._drawing.sliders import Control


@dataclass
class Frame:
    """What an explorer shows at one position. `prompt` says why anything is missing."""

    panels: list[Panel] = field(default_factory=list)
    views: list[View] = field(default_factory=list)
    title: str = ""
    alt: str = ""
    note: str = ""
    prompt: str = ""

    def png(self, *, caption: Sequence[str] = (), scale: int = 1, level: int = 4) -> bytes:
        """Draw the panels with the fast renderer."""
        from pdclib._drawing.render_fast import draw, encode

        with warnings.catch_warnings(action="ignore"):
            picture = draw(self.panels, self.views, self.title, caption=caption, scale=scale)
        return encode(picture, level)


class FrameSource(Protocol):
    """What the widgets need from an explorer."""

    controls: dict[str, Control]
    values: dict[str, Any]

    def frame(self, show_picture: Callable[[Frame], None]) -> Frame: ...
    def off_scale(self) -> str: ...
    def answer_line(self) -> str: ...
    def still(self, frame: Frame) -> tuple[dict[str, Any], dict[str, Any]]: ...
