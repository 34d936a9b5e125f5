"""The base of every explorer: values in, picture and text out, with or without widgets."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from pdclib._drawing import output
from pdclib._drawing.frame import Frame
from pdclib._drawing.limits import View, fit
from pdclib._drawing.panels import Panel, is_blank
from pdclib._drawing.prompts import prompt_for
from pdclib._drawing.sliders import Slider, as_code, as_text, read_control
from pdclib._drawing.still import blank_prompt, describe, show, worth_drawing


class Explorer:
    """Controls, and the picture that `panels` makes of what `function` returns for them."""

    def __init__(
        self,
        function: Callable[..., Any],
        panels: Callable[[Any], list[Panel]],
        controls: dict[str, Any],
        title: str,
        answer: bool | Sequence[str],
        note: Callable[..., object] | None,
    ) -> None:
        if not controls:
            raise TypeError("An explorer needs a control, such as tau=Slider(1, 10).")
        self.controls = {name: read_control(name, given) for name, given in controls.items()}
        self.values = {name: control.start for name, control in self.controls.items()}
        if isinstance(answer, bool):
            self.answer = list(controls) if answer else []
        else:
            self.answer = [answer] if isinstance(answer, str) else list(answer)
        if unknown := [name for name in self.answer if name not in controls]:
            raise ValueError(f"answer names {unknown[0]!r}, which is not one of the sliders.")
        if note is not None and not callable(note):
            raise TypeError("note must be a function of the sliders' values that returns text.")
        self._function, self._panels, self._note, self._title = function, panels, note, title or ""
        self._home: list[View] = []
        self._views: list[View] = []

    def answer_line(self) -> str:
        """Give the assignment that records the present position."""
        values = ", ".join(as_code(self.values[name]) for name in self.answer)
        return f"{', '.join(self.answer)} = {values}" if self.answer else ""

    def off_scale(self) -> str:
        """Point out a starting value that its slider cannot reach."""
        return " ".join(
            f"{as_text(name, c, self.values[name])} is outside the slider's range."
            for name, c in self.controls.items()
            if isinstance(c, Slider) and not c.low <= self.values[name] <= c.high
            if self.values[name] == c.start
        )

    def _call(self, function: Callable[..., Any]) -> Any:
        """Call with the controls' values. A note gets only those that it has arguments for."""
        if function is self._note:
            taken = inspect.signature(function).parameters
            if not any(p.kind is p.VAR_KEYWORD for p in taken.values()):
                return function(**{k: v for k, v in self.values.items() if k in taken})
        return function(**self.values)

    def _fit(self, panels: list[Panel]) -> list[View]:
        """Give the limits, held as near as they can be to those of the pictures before."""
        if len(self._home) == len(panels):
            self._views = fit(panels, self._home, self._views)
        else:
            self._home = self._views = fit(panels)
        return self._views

    def frame(self, show_picture: Callable[[Frame], None] = lambda frame: None) -> Frame:
        """Work out the present position. An error in the user's code becomes the frame's prompt.

        `show_picture` is called before the note is worked out, so that it need not wait for that.
        """
        frame, note = Frame(title=self._title), None
        with _errors_as_prompt(frame):
            if is_blank(self._function):
                raise NotImplementedError
            panels = self._panels(self._call(self._function))
            if worth_drawing(panels):
                frame.panels, frame.views = panels, self._fit(panels)
                frame.alt = describe(panels, self._title)
            frame.prompt = blank_prompt(panels)
            note = self._note  # there is none if the function has failed
        show_picture(frame)
        if note is not None:
            with _errors_as_prompt(frame):
                text = self._call(note)
                frame.note = "" if text is None else str(text)
        return frame

    def show(self) -> None:
        """Show the live explorer where widgets can run, and a still picture everywhere else."""
        frame = self.frame()
        if output.notebook() is None:
            if frame.panels:
                show(frame.panels, self._title)
            elif frame.prompt:
                print(frame.prompt)
        elif output.being_graded():
            output.publish(*self.still(frame))
        else:
            from pdclib._drawing.widgets import publish_live

            publish_live(self, frame)

    def still(self, frame: Frame) -> tuple[dict[str, Any], dict[str, Any]]:
        """Give an output's data and metadata: the picture, with the controls' values under it."""
        if not frame.panels:
            return {"text/plain": frame.prompt}, {}
        position = ",  ".join(as_text(k, c, self.values[k]) for k, c in self.controls.items())
        lines = [line for line in (position, frame.note, frame.prompt) if line]
        return output.picture(frame.png(caption=lines), " ".join([frame.alt, *lines]))


@contextmanager
def _errors_as_prompt(frame: Frame) -> Iterator[None]:
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            yield
        except Exception as error:
            frame.prompt = frame.prompt or prompt_for(error)
