"""The process that runs a student's code. Nothing that it says after starting is trusted.

This is what both kinds of kernel do: move into the student's folder, give up their rights, and
then answer the marker's requests.
"""

import importlib.util
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.machinery import ModuleSpec
from typing import Any

from autograder.common.settings import MB, Settings
from autograder.execute.channel import Channel
from autograder.execute.launch import base_environment
from autograder.execute.sandbox.confine import address_space, confine
from autograder.execute.shell import GradingShell

DESCRIPTORS = {"stdout": 1, "stderr": 2}


class Kernel:
    def __init__(
        self, channel: Channel, *, isolated: bool | None, own_threads: int = 0, own_mb: float = 0
    ) -> None:
        """Take the marker's terms and confine this process.

        The limits are raised by what the kernel itself has yet to take: `own_threads`, `own_mb`.
        """
        terms = channel.receive()
        self._channel, self._settings = channel, Settings(**terms["settings"])
        _move_in(terms["folder"], terms["home"])
        self._folder, self._pid = os.getcwd(), os.getpid()
        limits = replace(
            self._settings,
            processes=self._settings.processes + own_threads,
            memory_mb=self._settings.memory_mb + own_mb,
        )
        writable = [terms["folder"], terms["home"]]
        self._unenforced = confine(writable, terms["private"], limits, isolated=isolated)
        self._memory_at_start, self._memory_held = address_space() + own_mb * MB, 0.0

    def serve(self, shell: GradingShell, run_cell: Callable[[str], None]) -> None:
        """Do as the marker asks, until it hangs up. `run_cell` returns when its output is sent."""
        shell.send, shell.folder = self._forward, self._folder
        _import_as_jupyter_does()
        programs = _ProgramOutput()
        send, receive = self._channel.send, self._channel.receive
        send({"unenforced": self._unenforced})
        while True:
            request = receive()
            shell.begin(request)
            if request["do"] == "ask":
                from pdclib._for_grader import reading

                reply = reading.read(shell.user_ns, request["request"])
            else:
                self._memory_held = address_space() - self._memory_at_start
                test = shell.test
                run_cell(request["code"])
                reply = test.reply if test else {}
            if os.getpid() != self._pid:  # the cell forked, and this is the copy
                os._exit(0)
            for name, text in programs.take(request["text_limit"]).items():
                if text := shell.within_text_limit(text):
                    output = {"output_type": "stream", "name": name, "text": text}
                    shell.emit({"output": output, "from_program": name})
            send({"done": request["id"], "reply": reply})

    def _forward(self, message: dict[str, Any]) -> None:
        if os.getpid() != self._pid:
            return
        data = message.get("output", {}).get("data", {})
        too_large = sum(map(len, data.values())) > self._settings.output_mb * MB / 3
        self._channel.send({"cut": True} if too_large else message)
        crowded = self._memory_held > self._settings.memory_mb * MB / 2
        if message.get("limit") == "memory_mb" and crowded:
            self._channel.send({"doubt": "crowded"})


class _ProgramOutput:
    """Collects what goes past `sys.stdout` and `sys.stderr`: from programs, forks and C code."""

    def __init__(self) -> None:
        self._files = {}
        for name, descriptor in DESCRIPTORS.items():
            self._files[name] = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
            os.dup2(self._files[name].fileno(), descriptor)
        if hasattr(os, "register_at_fork"):  # a fork cannot use the kernel's own streams
            os.register_at_fork(after_in_child=self._print_directly)

    def take(self, limit: int) -> dict[str, str]:
        """Up to `limit` bytes of each stream's output since the last call."""
        found = {}
        for name, file in self._files.items():
            if file.seek(0, os.SEEK_END):
                file.seek(0)
                found[name] = file.read(limit).decode(errors="replace")
                file.truncate(0)
                file.seek(0)
        return found

    @staticmethod
    def _print_directly() -> None:
        for name, descriptor in DESCRIPTORS.items():
            setattr(sys, name, os.fdopen(descriptor, "w", buffering=1, closefd=False))


class _LibraryFinder:
    """Finds `pdclib` in a checkout of this project, whose folder a confined process cannot list."""

    spec = importlib.util.find_spec("pdclib")

    @classmethod
    def find_spec(cls, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return cls.spec if name == "pdclib" else None


def _move_in(folder: str, home: str) -> None:
    os.chdir(folder)
    if os.name != "nt":  # Windows cannot load libraries without its few variables
        os.environ.clear()
    os.environ.update(base_environment(), HOME=home, TMPDIR=home, MPLCONFIGDIR=home)
    tempfile.tempdir = home
    sys.dont_write_bytecode = True


def _import_as_jupyter_does() -> None:
    """Look for modules in the standard library, then the notebook's folder, then other libraries.

    A module that is loaded already would hide the folder's module of the same name, so it is
    forgotten. So is the grader, whose name a course may well use for a helper of its own.
    """
    installed = ("site-packages", "dist-packages")
    places = [i for i, path in enumerate(sys.path) if os.path.basename(path) in installed]
    sys.path.insert(min(places, default=0), "")
    sys.meta_path.append(_LibraryFinder)
    own = {name.removesuffix(".py") for name in os.listdir() if _is_module(name)}
    hidden = own - sys.stdlib_module_names - {"__main__", "pdclib"}
    for name in [*grader_modules(), *_loaded_from(hidden)]:
        sys.modules.pop(name, None)


@cache
def grader_modules() -> list[str]:
    """A server asks before it forks, as it is slow in a fork to look through all the modules."""
    return _loaded_from({"autograder"})


def _loaded_from(packages: set[str]) -> list[str]:
    return [name for name in sys.modules if name.partition(".")[0] in packages] if packages else []


def _is_module(path: str) -> bool:
    return path.endswith(".py") or os.path.isfile(os.path.join(path, "__init__.py"))
