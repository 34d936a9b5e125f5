"""The fast path: IPython without Jupyter, in a fork of a process that has the libraries loaded."""

import ast
import base64
import builtins
import getpass
import io
import re
import sys
import warnings
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from traitlets.config import Config

from autograder.execute import kernel
from autograder.execute.channel import Channel
from autograder.execute.shell import GradingShell

_ASSIGNMENT = re.compile(r"\w+ = ")
# What all of IPython's own syntax has: a space or prompt at the start, or one of its escapes.
_MAYBE_NOT_PYTHON = re.compile(
    r"\A\s|^\s*([!%,;/>.]|In |\[\w+\] In )|=[\s\\]*[%!]|\?", re.MULTILINE
)


class _Stream(io.TextIOBase):
    """Standard output or error."""

    encoding = "utf-8"

    def __init__(self, name: str, shell: "FastShell") -> None:
        self.name, self._shell = name, shell

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return kernel.DESCRIPTORS[self.name]  # for programs that are handed this stream

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        if self.name == "stderr":
            self._shell.note_stderr(text)
        self._shell.print_text(self.name, text)
        return len(text)


class _Publisher(DisplayPublisher):
    def publish(self, data: Any, metadata: Any = None, *args: Any, **kwargs: Any) -> None:
        self.shell.emit_data("display_data", data, metadata)

    def clear_output(self, wait: bool = False) -> None:
        """Keep what was shown: a widget clears its own area, which is not the whole cell's."""


class _Hook(DisplayHook):
    def write_output_prompt(self) -> None:
        """The notebook has its own prompts."""

    def write_format_data(self, format_dict: Any, md_dict: Any = None) -> None:
        self.shell.emit_data("execute_result", format_dict, md_dict)


class FastShell(GradingShell):
    _writes = 0  # by the running cell
    _unsent = ("stdout", "")  # a stream's name, and text for it that is being held back

    def begin(self, request: dict[str, Any]) -> None:
        super().begin(request)
        self._writes = 0

    def print_text(self, stream: str, text: str) -> None:
        """Send each line at once, so that a crash loses none. After 200 writes, send batches."""
        if text := self.within_text_limit(text):
            if stream != self._unsent[0]:
                self.flush_text()
            self._unsent = stream, self._unsent[1] + text
            self._writes += 1
            is_due = self._writes < 200 and "\n" in text
            if is_due or len(self._unsent[1]) > 4000 or not self._text_left:
                self.flush_text()

    def flush_text(self) -> None:
        (name, text), self._unsent = self._unsent, (self._unsent[0], "")
        if text:
            self.send({"output": {"output_type": "stream", "name": name, "text": text}})

    def emit(self, message: dict[str, Any]) -> None:
        self.flush_text()
        self.send(message)

    def emit_data(self, kind: str, data: dict[str, Any], metadata: Any) -> None:
        plain = {
            mime: base64.b64encode(value).decode() if isinstance(value, bytes) else value
            for mime, value in data.items()
            if isinstance(value, str | bytes)
        }
        sizes = {
            mime: {key: x for key, x in entry.items() if isinstance(x, str | int)}
            for mime, entry in (metadata or {}).items()
            if isinstance(entry, dict)
        }
        self.emit_output({"output_type": kind, "data": plain, "metadata": sizes})

    def transform_cell(self, raw_cell: str) -> Any:
        """Skip IPython's slow tokenizing for what is plain Python already.

        A cell of one line takes it if it may be a magic without its `%`, as in `ls`.
        """
        is_no_bare_magic = "\n" in raw_cell.strip() or _ASSIGNMENT.match(raw_cell)
        if is_no_bare_magic and not self.input_transformers_post:
            with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
                if _MAYBE_NOT_PYTHON.search(raw_cell):
                    ast.parse(raw_cell)
                return raw_cell + "\n"
        return super().transform_cell(raw_cell)


def make_shell() -> FastShell:
    from matplotlib.figure import Figure

    from autograder.execute.figures import as_png

    config = Config()
    config.HistoryManager.hist_file = ":memory:"
    hooks = {"displayhook_class": _Hook, "display_pub_class": _Publisher}
    shell: FastShell = FastShell.instance(config=config, **hooks)
    shell.display_formatter.active_types = shell.display_formatter.format_types
    shell.enable_matplotlib("inline")
    shell.display_formatter.formatters["image/png"].for_type(Figure, as_png)
    shell.prepare()
    return shell


def serve(channel: Channel, shell: FastShell, *, isolated: bool | None) -> None:
    """Be a kernel."""
    started = kernel.Kernel(channel, isolated=isolated)
    np.random.seed()  # Python reseeds its own generator in a fork, and NumPy does not
    builtins.input = getpass.getpass = _refuse_input
    sys.stdout, sys.stderr = _Stream("stdout", shell), _Stream("stderr", shell)

    def run_cell(code: str) -> None:
        try:
            shell.run_cell(code, store_history=True)
        finally:
            shell.flush_text()

    started.serve(shell, run_cell)


def _refuse_input(*args: Any, **kwargs: Any) -> NoReturn:
    raise EOFError("nobody can type input during grading")
