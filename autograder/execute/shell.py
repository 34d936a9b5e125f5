"""IPython without Jupyter: cells run as in a kernel, and their outputs go to a callback."""

import ast
import base64
import errno
import io
import mmap
import re
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

TEST_FILE = "<test>"
_INSTALL = re.compile(r"\b(pip3?|conda|mamba|apt(-get)?)\s.*\b(un)?install\b")
_NO_INSTALLS = "Nothing is installed during grading; this line was skipped."


class Stream(io.TextIOBase):
    """Standard output or error."""

    encoding = "utf-8"

    def __init__(self, name: str, shell: "Shell") -> None:
        self._name, self._shell = name, shell

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 1  # the null device, for programs that are handed this stream

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        if self._name == "stderr" and text.strip() and _is_the_tests_own():
            self._shell.emit({"complaint": True})
        self._shell.print_text(self._name, text)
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


class Shell(InteractiveShell):
    send: Callable[[dict[str, Any]], None] = staticmethod(lambda message: None)
    _text_left = 0  # characters that the running cell may still print
    _writes = 0
    _unsent = ("stdout", "")
    statements_left = -1  # top-level statements that it may still run; negative for all
    _depth = 0
    _reserve = mmap.mmap(-1, 1 << 24)  # given up to have room for reporting a MemoryError

    def begin(self, text_limit: int) -> None:
        """Get ready for a request from the marker."""
        self._text_left, self._writes = text_limit, 0

    def print_text(self, stream: str, text: str) -> None:
        """Send text at once, so that a crash loses none, until it comes in a flood."""
        if text := text[: self._text_left]:
            if stream != self._unsent[0]:
                self.flush_text()
            self._unsent = stream, self._unsent[1] + text
            self._text_left -= len(text)
            self._writes += 1
            if not self._text_left:
                self.emit({"cut": True})
            elif self._writes < 200 or len(self._unsent[1]) > 4000:
                self.flush_text()

    def flush_text(self) -> None:
        (name, text), self._unsent = self._unsent, (self._unsent[0], "")
        if text:
            self.send({"output": {"output_type": "stream", "name": name, "text": text}})

    def emit(self, message: dict[str, Any]) -> None:
        self.flush_text()
        self.send(message)

    def transform_cell(self, raw_cell: str) -> Any:
        """Skip IPython's slow tokenizing for what is plain Python already."""
        if "\n" in raw_cell.strip() and not self.input_transformers_post:
            with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
                ast.parse(raw_cell)
                return raw_cell + "\n"
        return super().transform_cell(raw_cell)

    async def run_code(self, code_obj: Any, result: Any = None, *, async_: bool = False) -> Any:
        """Run one top-level statement and report it, so that a restart can replay up to here."""
        if self._depth == 0 and self.statements_left == 0:
            return True
        self._depth += 1
        try:
            failed = await super().run_code(code_obj, result, async_=async_)
        finally:
            self._depth -= 1
        if self._depth == 0 and not failed:
            self.statements_left -= 1
            self.emit({"statement": True})
        return failed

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
        self.emit({"output": {"output_type": kind, "data": plain, "metadata": sizes}})

    def emit_error(self, error: BaseException) -> None:
        """Report an error with the notebook's own lines only, which is also far quicker."""
        if isinstance(error, MemoryError):
            self._reserve.close()
        if limit := _limit_behind(error):
            self.emit({"limit": limit})
        if doubt := _doubt_about(error):
            self.emit({"doubt": doubt, "name": str(getattr(error, "name", ""))})
        lines = [
            f"line {frame.lineno}: {frame.line}".rstrip(": ")
            for frame in traceback.extract_tb(error.__traceback__, limit=20)
            if frame.filename.startswith("<")
        ]
        if isinstance(error, SyntaxError):
            lines = [f"line {error.lineno}: {(error.text or '').strip()}"]
        name, value = type(error).__name__, str(getattr(error, "msg", error))[:2000]
        output = {"ename": name, "evalue": value, "traceback": [*lines, f"{name}: {value}"]}
        self.emit({"output": {"output_type": "error", **output}})

    def showtraceback(self, exc_tuple: Any = None, *args: Any, **kwargs: Any) -> None:
        self.emit_error(self._get_exc_info(exc_tuple)[1])

    def showsyntaxerror(self, *args: Any, **kwargs: Any) -> None:
        self.showtraceback()

    def enable_gui(self, gui: Any = None) -> None:
        """There is no window system."""

    def ask_exit(self) -> None:
        """`exit()` ends nothing: later answers are still graded."""

    def system(self, command: str) -> None:
        """`!command`, without the terminal that IPython's own would open."""
        if _INSTALL.search(command):
            print(_NO_INSTALLS)
            return
        done = subprocess.run(
            self.var_expand(command, depth=1),
            shell=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        print(done.stdout.decode(errors="replace"), end="")
        self.user_ns["_exit_code"] = done.returncode


def make_shell() -> Shell:
    from matplotlib.figure import Figure

    config = Config()
    config.HistoryManager.enabled = False
    hooks = {"displayhook_class": _Hook, "display_pub_class": _Publisher}
    shell: Shell = Shell.instance(config=config, **hooks)
    shell.display_formatter.active_types = shell.display_formatter.format_types
    shell.enable_matplotlib("inline")
    shell.display_formatter.formatters["image/png"].for_type(Figure, _as_png)
    magics: dict[str, Callable[[str], None]] = {
        "matplotlib": lambda line: None,  # whatever back end is asked for, plots stay inline
        **dict.fromkeys(("pip", "conda", "mamba", "uv"), lambda line: print(_NO_INSTALLS)),
    }
    for name, magic in magics.items():
        shell.register_magic_function(magic, "line", name)
    threading.excepthook = lambda failure: shell.emit_error(failure.exc_value or Exception())
    return shell


def _as_png(figure: Any) -> bytes | None:
    """A figure as Jupyter shows it, drawn once where `bbox_inches="tight"` would draw it twice."""
    if not figure.axes and not figure.lines:
        return None
    box = "tight" if figure.get_layout_engine() else figure.get_tightbbox().padded(0.1)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", bbox_inches=box, pil_kwargs={"compress_level": 3})
    return picture.getvalue()


def _is_the_tests_own() -> bool:
    """Whether a write to stderr is an ordinary test's complaint: no warning, nor the student's."""
    files = [frame.f_code.co_filename for frame, _ in traceback.walk_stack(sys._getframe())]
    if TEST_FILE not in files:
        return False
    inner = files[: files.index(TEST_FILE)]
    return not any(name.startswith("<ipython") or name.endswith("warnings.py") for name in inner)


def _doubt_about(error: BaseException) -> str | None:
    """A key of `student.DOUBTS`, for an error that may be this machine's fault."""
    if isinstance(error, ModuleNotFoundError):
        return "module"
    codes = {errno.EACCES: "access", errno.ENOSPC: "disk", errno.EDQUOT: "disk"}
    return codes.get(error.errno or 0) if isinstance(error, OSError) else None


def _limit_behind(error: BaseException) -> str | None:
    """The setting whose limit raises this error, if any does."""
    if isinstance(error, MemoryError):
        return "memory_mb"
    if isinstance(error, RuntimeError) and "can't start new thread" in str(error):
        return "processes"
    codes = {errno.ENOMEM: "memory_mb", errno.EAGAIN: "processes", errno.EFBIG: "file_mb"}
    return codes.get(error.errno or 0) if isinstance(error, OSError) else None
