"""Starting markers and kernels: forks of one warm process on Linux, new interpreters elsewhere."""

import json
import os
import signal
import socket
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Literal

from autograder.execute.channel import Channel

CAN_FORK = sys.platform == "linux"  # macOS has fork, but its system libraries do not survive it
Role = Literal["marker", "kernel", "real kernel", "import"]
ROLES: tuple[Role, ...] = ("marker", "kernel", "real kernel", "import")
# Collecting garbage as often as Python does by default takes 5 % of the time. Forks inherit this.
_PROGRAM = "import gc; gc.set_threshold(50_000); from autograder.execute.{} import main; main()"

# What Python needs to start and to find its libraries and Matplotlib's font cache.
_INHERITED = (
    "PYTHONPATH", "PYTHONHOME", "PYTHONUSERBASE", "LD_LIBRARY_PATH", "OPENBLAS_CORETYPE",
    "HOME", "XDG_CACHE_HOME", "MPLCONFIGDIR", "SYSTEMROOT", "USERPROFILE", "APPDATA",
    "LOCALAPPDATA", "COMSPEC", *(["PATH"] if os.name == "nt" else []),
)  # fmt: skip
# Large pages mean fewer page faults after a fork. With one pool of memory for all threads, a new
# thread does not take 64 MB of the memory limit. Up to 8 MB of freed memory is kept for the next
# picture, as asking the system for it again means more page faults.
_TUNING = {"hugetlb": 1, "arena_max": 1, "mmap_threshold": 4 << 20, "trim_threshold": 8 << 20}
_MALLOC = {"GLIBC_TUNABLES": ":".join(f"glibc.malloc.{name}={x}" for name, x in _TUNING.items())}


def base_environment() -> dict[str, str]:
    """The environment of student code, apart from its folder. None of it is the instructor's."""
    threads = ("OMP", "OPENBLAS", "MKL", "NUMEXPR")
    return {
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.defpath]),
        "LANG": "C.UTF-8",
        "USER": "student",
        "PYTHONUTF8": "1",
        "PYTHONHASHSEED": "0",
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "NBGRADER_EXECUTION": "autograde",
        "VECLIB_MAXIMUM_THREADS": "1",
        **{f"{library}_NUM_THREADS": "1" for library in threads},
    }


class Launcher:
    """Starts processes through the warm server on `control`, or without one if that is None."""

    def __init__(self, control: socket.socket | None, temporary: str) -> None:
        self._control, self._temporary = control, temporary

    def start(self, role: Role) -> Channel:
        if self._control is None:
            return self._spawn(role)
        ours, theirs = socket.socketpair()
        with ours, theirs:  # our end stays open for as long as the channel's two files do
            pass_on(self._control, role, theirs)
            if role == "marker":  # it starts kernels of its own
                socket.send_fds(ours, [b"\0"], [self._control.fileno()])

            def hang_up() -> None:
                with suppress(OSError):
                    ours.shutdown(socket.SHUT_RDWR)

            return Channel(ours.makefile("rb"), ours.makefile("wb"), hang_up)

    def preload(self, modules: Iterable[str]) -> None:
        """Have the server import libraries once, so that no kernel has to."""
        if self._control is not None:
            channel = self.start("import")
            channel.send_bytes(json.dumps(sorted(modules)).encode())
            channel.close()

    def _spawn(self, role: Role) -> Channel:
        pipe = subprocess.PIPE
        process = _run_python(role, [role], self._temporary, stdin=pipe, stdout=pipe)
        assert process.stdin and process.stdout

        def hang_up() -> None:
            if process.returncode is None:
                with suppress(OSError):
                    if sys.platform != "win32":
                        os.killpg(process.pid, signal.SIGKILL)
                    process.kill()
                process.wait()

        return Channel(process.stdout, process.stdin, hang_up)


# A launcher that `head_start` has made and nobody has taken, with the environment of that time.
_early: list[tuple[Launcher, dict[str, str]]] = []


@contextmanager
def head_start() -> Iterator[None]:
    """Start a server now, for the first `launcher()` inside this block.

    No notebook can run until the server has loaded its libraries, so a command that is going to
    need it does this before its own imports.
    """
    with launcher() as started:
        _early.append((started, dict(os.environ)))
        try:
            yield
        finally:
            _early.clear()


@contextmanager
def launcher() -> Iterator[Launcher]:
    """A launcher whose server warms up in the background and never holds any course's content."""
    # A course's settings are Python, and may have changed variables such as PYTHONPATH since.
    if _early and _early[0][1] == dict(os.environ):
        yield _early.pop()[0]
        return
    with tempfile.TemporaryDirectory(prefix="pdc-", ignore_cleanup_errors=True) as temporary:
        if not CAN_FORK:
            yield Launcher(None, temporary)
            return
        ours, server = start_server("marker", temporary)
        with ours:
            try:
                yield Launcher(ours, temporary)
            finally:
                server.kill()
                server.wait()


def start_server(role: Role, temporary: str) -> tuple[socket.socket, "subprocess.Popen[bytes]"]:
    """Start the server that forks this role. It ends when the returned socket closes."""
    ours, theirs = socket.socketpair()
    with theirs:
        return ours, _run_python(
            role, [], temporary, stdin=theirs.fileno(), stdout=subprocess.DEVNULL
        )


def pass_on(server: socket.socket, role: Role, connection: socket.socket) -> None:
    """Ask a server for a process in this role, at the other end of the connection."""
    socket.send_fds(server, [bytes([ROLES.index(role)])], [connection.fileno()])


def _run_python(
    role: Role, arguments: list[str], temporary: str, *, stdin: int, stdout: int
) -> "subprocess.Popen[bytes]":
    inherited = {name: os.environ[name] for name in _INHERITED if name in os.environ}
    if "PYTHONPATH" in inherited:  # the server starts in another folder
        entries = inherited["PYTHONPATH"].split(os.pathsep)
        inherited["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, entries))
    folders = dict.fromkeys(("TMPDIR", "TEMP", "IPYTHONDIR"), temporary)
    program = _PROGRAM.format("real_kernel" if role == "real kernel" else "server")
    if not arguments:  # a server, whose imports leave little garbage: see `keeper.requests`
        program = "import gc; gc.disable(); " + program
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program, *arguments],
        stdin=stdin,
        stdout=stdout,
        cwd=temporary,
        env=base_environment() | inherited | folders | _MALLOC,
        start_new_session=True,  # Ctrl-C is for the coordinator, which then ends the rest
    )
