"""The warm process that markers and fast kernels are forked from.

It imports the libraries once and reads nothing but requests to fork and names of modules, so a
fork inherits no solution, test or submission. Requests for a real kernel are passed on to a
second server, which has none of the libraries loaded.
"""

import importlib
import json
import os
import pkgutil
import shutil
import socket
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import NoReturn

from autograder.execute import fast_shell, keeper, marker
from autograder.execute.channel import Channel
from autograder.execute.launch import Launcher, pass_on, start_server
from autograder.execute.warm_up import warm_up

_WIDGETS = (
    "pdclib._drawing.card",
    "pdclib._drawing.widgets",
)  # slow to import, and not for grading


def serve(control: socket.socket) -> NoReturn:
    import pdclib

    shell = fast_shell.make_shell()
    _import(["scipy.linalg", "scipy.integrate", "scipy.optimize"])
    library = [module.name for module in pkgutil.walk_packages(pdclib.__path__, "pdclib.")]
    _import(name for name in library if name not in _WIDGETS)
    warm_up(shell)
    real_server = None
    for role, connection in keeper.requests(control):
        if role == "import":
            with suppress(EOFError):
                _import(json.loads(keeper.channel_on(connection).receive_bytes()))
        elif role == "real kernel":
            if real_server is None:
                real_server = start_server(role, tempfile.gettempdir())[0]
                os.register_at_fork(after_in_child=real_server.close)
            pass_on(real_server, role, connection)
        elif role == "kernel":
            keeper.fork(control, connection, partial(fast_shell.serve, shell=shell), confined=True)
        else:
            keeper.fork(control, connection, partial(_be_marker, connection), confined=False)
    shutil.rmtree(tempfile.gettempdir(), ignore_errors=True)  # the coordinator was killed
    os._exit(0)


def _be_marker(connection: socket.socket, channel: Channel, *, isolated: bool) -> None:
    """The first thing that a marker is sent is the way to this server, to ask for kernels."""
    _, descriptors, _, _ = socket.recv_fds(connection, 1, 1)
    marker.serve(channel, Launcher(socket.socket(fileno=descriptors[0]), tempfile.gettempdir()))


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        with suppress(Exception):  # the notebook's own import will report it
            importlib.import_module(module)


def main() -> None:
    """Serve forks on standard input, or with a role as argument, be that one process."""
    control = keeper.take_standard_streams()
    if not isinstance(control, Channel):
        serve(control)
    with suppress(EOFError, ConnectionError):
        if sys.argv[1] == "kernel":
            fast_shell.serve(control, fast_shell.make_shell(), isolated=None)
        else:
            marker.serve(control, Launcher(None, tempfile.gettempdir()))
