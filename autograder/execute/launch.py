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
Role = Literal["marker", "kernel", "import"]
ROLES: tuple[Role, ...] = ("marker", "kernel", "import")
_COMMAND = (sys.executable, "-P", "-m", "autograder.execute.server")

# What Python needs to start and to find its libraries and Matplotlib's font cache.
_INHERITED = (
    "PYTHONPATH", "PYTHONHOME", "PYTHONUSERBASE", "LD_LIBRARY_PATH", "OPENBLAS_CORETYPE",
    "HOME", "XDG_CACHE_HOME", "MPLCONFIGDIR", "SYSTEMROOT", "USERPROFILE", "APPDATA",
    "LOCALAPPDATA", "COMSPEC", *(["PATH"] if os.name == "nt" else []),
)  # fmt: skip
_HUGE_PAGES = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}  # fewer page faults after a fork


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
        with ours, theirs:  # the two files keep our end open
            socket.send_fds(self._control, [bytes([ROLES.index(role)])], [theirs.fileno()])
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
        process = _run_server([role], self._temporary, stdin=pipe, stdout=pipe)
        assert process.stdin and process.stdout

        def hang_up() -> None:
            if process.returncode is None:
                with suppress(OSError):
                    if sys.platform != "win32":
                        os.killpg(process.pid, signal.SIGKILL)
                    process.kill()
                process.wait()

        return Channel(process.stdout, process.stdin, hang_up)


@contextmanager
def launcher() -> Iterator[Launcher]:
    """A launcher whose server warms up in the background and never holds any course's content."""
    with tempfile.TemporaryDirectory(prefix="pdc-", ignore_cleanup_errors=True) as temporary:
        if not CAN_FORK:
            yield Launcher(None, temporary)
            return
        ours, theirs = socket.socketpair()
        with ours:
            with theirs:
                server = _run_server(
                    [], temporary, stdin=theirs.fileno(), stdout=subprocess.DEVNULL
                )
            try:
                yield Launcher(ours, temporary)
            finally:
                server.kill()
                server.wait()


def _run_server(
    arguments: list[str], temporary: str, *, stdin: int, stdout: int
) -> "subprocess.Popen[bytes]":
    inherited = {name: os.environ[name] for name in _INHERITED if name in os.environ}
    if "PYTHONPATH" in inherited:  # the server starts in another folder
        entries = inherited["PYTHONPATH"].split(os.pathsep)
        inherited["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, entries))
    folders = dict.fromkeys(("TMPDIR", "TEMP", "IPYTHONDIR"), temporary)
    return subprocess.Popen(
        [*_COMMAND, *arguments],
        stdin=stdin,
        stdout=stdout,
        cwd=temporary,
        env=base_environment() | inherited | folders | _HUGE_PAGES,
        start_new_session=True,  # Ctrl-C is for the coordinator, which then ends the rest
    )
