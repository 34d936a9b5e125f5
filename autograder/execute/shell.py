"""What grading changes in IPython. The fast shell and the real kernel's shell both build on it."""

import linecache
import mmap
import re
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Collection
from typing import Any

from IPython.core.interactiveshell import InteractiveShell

from autograder.execute import errors
from autograder.execute.ordinary_test import OrdinaryTest

_INSTALL = re.compile(r"\b(pip3?|conda|mamba|apt(-get)?)\s.*\b(un)?install\b")
_NO_INSTALLS = "Nothing is installed during grading; this line was skipped."


class GradingShell(InteractiveShell):
    """Reports each statement and error to the marker, runs tests, and installs nothing."""

    send: Callable[[dict[str, Any]], None] = staticmethod(lambda message: None)
    folder = ""  # the notebook's
    test: OrdinaryTest | None = None  # the test that the running cell stands for
    _text_left = 0  # characters that the running cell may still print
    _statements_left = -1  # top-level statements that it may still run; negative for all
    _carry_on = False  # whether it goes on after a statement that fails
    _after_error = False  # whether one has failed
    _held_back: Collection[int] = ()  # the statements, by index, that it then leaves out
    _index = 0  # of the next statement
    _error = ""  # of the running statement
    _depth = 0  # more than 0 in a cell that another one runs, as `%time` and `%run` do
    _reserve = mmap.mmap(-1, 1 << 24)  # given up to have room for reporting a MemoryError

    def prepare(self) -> None:
        """Finish setting up a new shell."""
        self._files: set[str] = set()  # the names under which cells and tests were compiled
        magics: dict[str, Callable[[str], None]] = {
            "matplotlib": lambda line: None,  # whatever back end is asked for, plots stay inline
            **dict.fromkeys(("pip", "conda", "mamba", "uv"), lambda line: print(_NO_INSTALLS)),
        }
        for name, magic in magics.items():
            self.register_magic_function(magic, "line", name)
        threading.excepthook = lambda failure: self.emit_error(failure.exc_value or Exception())

    def begin(self, request: dict[str, Any]) -> None:
        """Get ready for a request from the marker."""
        self._text_left = request["text_limit"]
        self._statements_left = request.get("statements", -1)
        rules = request.get("carry_on", {})
        self._carry_on, self._index = bool(rules), 0
        self._after_error, self._held_back = rules.get("after_error"), rules.get("held_back", ())
        self.test = OrdinaryTest(**request["test"]) if "test" in request else None

    # Telling the marker

    def emit(self, message: dict[str, Any]) -> None:
        self.send(message)

    def emit_output(self, output: dict[str, Any]) -> None:
        """Add an output to the running cell, after what it has printed so far."""
        self.emit({"output": output})

    def emit_error(self, error: BaseException) -> None:
        if isinstance(error, MemoryError):
            self._reserve.close()
        if limit := errors.limit_behind(error):
            self._carry_on = False
            self.emit({"limit": limit})
        if doubt := errors.doubt_about(error, self.folder):
            self.emit(doubt)
        output = errors.as_output(error, self._files)
        self._error = output["traceback"][-1]
        self.emit_output(output)

    def note_stderr(self, text: str) -> None:
        """Report a write to stderr if it is the running test's way of saying that it failed.

        A warning is not, and neither is what a student's function writes when the test calls it.
        """
        if self.test is None or not text.strip():
            return
        for frame, _ in traceback.walk_stack(sys._getframe()):
            name = frame.f_code.co_filename
            if OrdinaryTest.is_file(name):
                self.emit({"complaint": True})
            if name in self._files or name.endswith("warnings.py"):
                return

    def within_text_limit(self, text: str) -> str:
        """As much of this text as the running cell may still print."""
        text = text[: self._text_left]
        self._text_left -= len(text)
        if text and not self._text_left:
            self.send({"cut": True})
        return text

    # IPython's methods

    def should_run_async(self, raw_cell: str, **options: Any) -> bool:
        if self.test is not None and self._depth == 0:
            return self.test.awaits()
        # IPython compiles the whole cell to find out, which is needless without these words.
        code = options.get("transformed_cell") or raw_cell
        may_await = "await" in code or "async" in code
        return may_await and bool(super().should_run_async(raw_cell, **options))

    async def run_ast_nodes(self, nodelist: Any, cell_name: str, *args: Any, **kwargs: Any) -> Any:
        """Run a cell's statements, or in their place the test that the cell stands for."""
        self._files.add(cell_name)
        if (test := self.test) is None or self._depth:
            return await super().run_ast_nodes(nodelist, cell_name, *args, **kwargs)
        self._files.add(test.file)
        lines = test.code.splitlines(keepends=True)
        linecache.cache[test.file] = (len(test.code), None, lines, test.file)
        self._depth += 1
        try:
            value = await test.run(self.user_ns)
            if not test.secret:
                sys.displayhook(value)
        except BaseException as error:
            test.failed(error, errors.notebook_frames(error, self._files))
            self.emit_error(error)
        finally:
            self._depth -= 1
            if test.secret:  # or a later traceback could quote it
                linecache.cache.pop(test.file, None)
        return not test.reply["finished"]

    async def run_code(self, code_obj: Any, result: Any = None, *, async_: bool = False) -> Any:
        """Run one top-level statement and report it, so that a restart can replay up to here.

        Returns whether the rest of the cell is to be left out.
        """
        if self._depth:
            return await super().run_code(code_obj, result, async_=async_)
        if self._statements_left == 0:
            return True
        self._depth, self._error = 1, ""
        try:
            is_held_back = self._after_error and self._index in self._held_back
            failed = not is_held_back and await super().run_code(code_obj, result, async_=async_)
        finally:
            self._depth = 0
        self._index += 1
        self._after_error = self._after_error or failed
        if failed and not self._carry_on:
            return True
        self._statements_left -= 1
        self.emit({"statement": self._error if failed else ""})
        return False

    def showtraceback(self, exc_tuple: Any = None, *args: Any, **kwargs: Any) -> None:
        self.emit_error(self._get_exc_info(exc_tuple)[1])

    def showsyntaxerror(self, *args: Any, **kwargs: Any) -> None:
        self.showtraceback()

    def show_usage_error(self, exc: BaseException) -> None:
        self.emit_error(exc)

    def _format_exception_for_storage(self, exception: BaseException, *args: Any) -> Any:
        """The history's record of an error, without the time that a coloured traceback takes."""
        name, value = errors.summary(exception)
        return {"ename": name, "evalue": value, "traceback": []}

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
