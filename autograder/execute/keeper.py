"""Forking a marker or a kernel, with a *keeper* above it.

The keeper is a small process that only waits. When the other end of its child's channel closes,
for whatever reason, it ends the child and all that the child started.
"""

import gc
import os
import select
import signal
import socket
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NoReturn

from autograder.execute.channel import Channel
from autograder.execute.launch import ROLES, Role
from autograder.execute.sandbox import confine


def take_standard_streams() -> socket.socket | Channel:
    """What a new interpreter was started with: a server's control socket, or one process's channel.

    Standard input and output then lead nowhere, so that no other code can use them.
    """
    incoming, outgoing = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    if len(sys.argv) == 1:  # no role was named
        return socket.socket(fileno=incoming)
    return Channel(os.fdopen(incoming, "rb"), os.fdopen(outgoing, "wb"))


def requests(control: socket.socket) -> Iterator[tuple[Role, socket.socket]]:
    """Each request to a server, with the connection to whoever made it, until all have gone."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # the system then clears up ended keepers
    confine.prepare()
    gc.freeze()
    gc.enable()  # it was off while the server loaded its libraries
    while True:
        gc.freeze()  # a collection in a fork would copy every page that holds an old object
        role, descriptors, _, _ = socket.recv_fds(control, 1, 1)
        if not role:
            return
        with socket.socket(fileno=descriptors[0]) as connection:
            connection.set_inheritable(False)
            yield ROLES[role[0]], connection


def channel_on(connection: socket.socket) -> Channel:
    return Channel(connection.makefile("rb"), connection.makefile("wb"))


def fork(
    control: socket.socket, connection: socket.socket, work: Callable[..., None], *, confined: bool
) -> None:
    """Call `work(channel, isolated=...)` in a new process, under a new keeper."""
    if os.fork() == 0:
        control.close()
        _keep(connection, work, confined=confined)


def _keep(connection: socket.socket, work: Callable[..., None], *, confined: bool) -> NoReturn:
    try:
        os.setsid()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        isolated = confined and confine.enter_namespaces()
        lifeline = confine.start_init() if isolated else None
        child = os.fork()
        if child == 0:
            os.setpgid(0, 0)
            if lifeline is not None:
                os.close(lifeline)
            work(channel_on(connection), isolated=isolated)
            os._exit(0)
        with suppress(OSError):
            os.setpgid(child, child)
        watch = select.poll()
        watch.register(connection, select.POLLRDHUP)
        # WNOWAIT leaves an ended child listed, so that no other process can take its id before
        # the signals below are sent.
        exited = os.WEXITED | os.WNOHANG | os.WNOWAIT
        while not watch.poll(50) and os.waitid(os.P_PID, child, exited) is None:
            pass
        with suppress(OSError):
            os.killpg(child, signal.SIGKILL)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    except (EOFError, ConnectionError):
        pass
    except BaseException:
        traceback.print_exc()
    finally:
        os.killpg(0, signal.SIGKILL)
        os._exit(1)
