"""Which files student code may touch, enforced by Linux's Landlock (5.13 and later)."""

import os
import site
import stat
import struct
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from autograder.common.installed import PACKAGE
from autograder.execute.sandbox.linux import call

_CREATE, _ADD_RULE, _RESTRICT = 444, 445, 446  # the same on every architecture
_EXECUTE, _WRITE_FILE, _READ_FILE, _READ_DIR = 1, 2, 4, 8
_TRUNCATE = 1 << 14
_READ = _EXECUTE | _READ_FILE | _READ_DIR
_ON_FILES = _EXECUTE | _WRITE_FILE | _READ_FILE | _TRUNCATE
# The further bits allow removing, making and renaming files and folders. Making links and pipes
# stays forbidden, because the marker reads this folder afterwards and they could mislead it.
_WRITE = _READ | _WRITE_FILE | _TRUNCATE | 1 << 4 | 1 << 5 | 1 << 7 | 1 << 8 | 1 << 13

_SOFTWARE = ("bin", "sbin", "lib", "lib64", "libexec", "share", "pyvenv.cfg")
_SYSTEM = (
    "/etc/ld.so.cache", "/etc/localtime", "/etc/fonts", "/etc/mime.types",
    "/proc/cpuinfo", "/proc/meminfo", "/sys/devices/system/cpu", "/dev/urandom", "/dev/random",
    "/dev/zero",
    # The processor quota, which joblib reads to count the cores that it may use.
    "/sys/fs/cgroup/cpu.max", "/sys/fs/cgroup/cpu/cpu.cfs_quota_us",
    "/sys/fs/cgroup/cpu/cpu.cfs_period_us",
)  # fmt: skip


def restrict(writable: Sequence[str], readable: Sequence[str], private: Sequence[str]) -> int:
    """Allow these folders and the software, less `private`. Returns Landlock's version, or 0."""
    try:
        version = call("syscall", _CREATE, None, 0, 1)
    except OSError:
        return 0
    # Every right that this version knows is "handled", which means refused unless a rule allows it.
    handled = (1 << {1: 13, 2: 14, 3: 15, 4: 15}.get(version, 16)) - 1
    tcp, scopes = 0b11 * (version >= 4), 0b11 * (version >= 6)  # scopes: local sockets, signals
    attributes = struct.pack("=QQQ", handled, tcp, scopes)
    ruleset = call("syscall", _CREATE, attributes, len(attributes), 0)
    rules = [*_reading_rules(readable, private), (os.devnull, _ON_FILES)]
    for path, rights in [*rules, *((folder, _WRITE) for folder in writable)]:
        with suppress(FileNotFoundError, NotADirectoryError, PermissionError):
            descriptor = os.open(path, os.O_PATH)
            is_folder = stat.S_ISDIR(os.fstat(descriptor).st_mode)
            allowed = rights & handled if is_folder else rights & handled & _ON_FILES
            call("syscall", _ADD_RULE, ruleset, 1, struct.pack("=Qi", allowed, descriptor), 0)
            os.close(descriptor)
    call("syscall", _RESTRICT, ruleset, 0)
    os.close(ruleset)
    return version


@cache
def installation() -> tuple[set[str], set[str], set[str]]:
    """This machine's software, its folders of libraries, and the copies of the grader among them.

    Finding them takes longer than the rest of confinement, so a server does it before it forks.
    """
    prefixes = {"/", "/usr", "/usr/local", sys.prefix, sys.base_prefix}
    software = [os.path.join(prefix, name) for prefix in prefixes for name in _SOFTWARE]
    libraries = _resolved([*site.getsitepackages(), site.getusersitepackages()])
    # An installed `autograder` carries the course's solutions, for `pdc init`.
    copies: list[str | Path] = [
        *(os.path.join(folder, "autograder") for folder in libraries),
        *(c for prefix in prefixes for c in Path(prefix).glob("lib/python*/*-packages/autograder")),
        PACKAGE,
    ]
    readable = _resolved([*software, *libraries, PACKAGE.with_name("pdclib"), *_SYSTEM])
    return readable, libraries, _resolved(filter(os.path.exists, copies))


def _reading_rules(readable: Sequence[str], private: Sequence[str]) -> Iterator[tuple[str, int]]:
    software, libraries, copies = installation()
    hidden = copies | _resolved(path for path in private if os.path.exists(path))
    roots = software | _resolved(["/proc/self", *readable])
    allowed = {path for root in roots for path in _all_but(root, hidden)}  # roots may overlap
    yield from ((path, _READ) for path in allowed)
    yield from ((folder, _READ_DIR) for folder in libraries)


def _all_but(path: str, hidden: set[str]) -> Iterator[str]:
    """Paths that cover `path` without what is hidden below it. Landlock can only allow."""
    inside = path.rstrip("/") + "/"
    below = {other for other in hidden if other.startswith(inside)}
    if path in hidden:
        return
    if not below:
        yield path
        return
    with suppress(PermissionError), os.scandir(path) as entries:
        for entry in entries:
            if not entry.is_symlink():
                yield from _all_but(entry.path, below)


def _resolved(paths: Iterable[str | Path]) -> set[str]:
    return {os.path.realpath(path) for path in paths}
