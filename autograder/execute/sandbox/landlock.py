"""Which files student code may touch, enforced by Linux's Landlock (5.13 and later)."""

import ctypes
import os
import site
import struct
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from autograder.common.installed import PACKAGE
from autograder.execute.sandbox.linux import call, function, last_error

Place = tuple[bytes, bool]  # a path, and whether it is a folder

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
    _allow(ruleset, _readable(readable, private), _READ & handled)
    _allow(ruleset, map(_place, installation()[1]), _READ_DIR)
    _allow(ruleset, [_place(os.devnull)], _ON_FILES & handled)
    _allow(ruleset, map(_place, writable), _WRITE & handled)
    call("syscall", _RESTRICT, ruleset, 0)
    os.close(ruleset)
    return version


def prepare() -> None:
    """Find the software's paths. That is slow, so a server does it once, before it forks."""
    software, _, copies = installation()
    for root in software:
        _covering(root, _at_or_below(root, copies))


def _allow(ruleset: int, places: Iterable[Place], rights: int) -> None:
    """Add a rule for each place. There are hundreds, so the loop does as little as it can."""
    add_rule = partial(function("syscall"), ctypes.c_long(_ADD_RULE), ctypes.c_long(ruleset))
    on_a_path, no_flags = ctypes.c_long(1), ctypes.c_long(0)
    for path, is_folder in places:
        try:
            descriptor = os.open(path, os.O_PATH)
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            continue
        rule = struct.pack("=Qi", rights if is_folder else rights & _ON_FILES, descriptor)
        if add_rule(on_a_path, rule, no_flags) < 0:
            raise last_error()
        os.close(descriptor)


@cache
def installation() -> tuple[set[str], set[str], set[str]]:
    """This machine's software, its folders of libraries, and the grader's copies among them."""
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


def _readable(readable: Sequence[str], private: Sequence[str]) -> set[Place]:
    software, _, copies = installation()
    hidden = copies | _resolved(path for path in private if os.path.exists(path))
    roots = software | _resolved(["/proc/self", *readable])  # they may overlap
    return set().union(*(_covering(root, _at_or_below(root, hidden)) for root in roots))


@cache
def _covering(path: str, hidden: frozenset[str]) -> frozenset[Place]:
    """Places that cover `path` without what is hidden at or below it. Landlock can only allow."""
    if not hidden:
        return frozenset([_place(path)])
    found: set[Place] = set()
    if path not in hidden:
        with suppress(PermissionError), os.scandir(path) as entries:
            for entry in entries:
                if not entry.is_symlink():
                    found |= _covering(entry.path, _at_or_below(entry.path, hidden))
    return frozenset(found)


def _at_or_below(folder: str, paths: Iterable[str]) -> frozenset[str]:
    inside = folder.rstrip("/") + "/"
    return frozenset(path for path in paths if path == folder or path.startswith(inside))


def _place(path: str) -> Place:
    return os.fsencode(path), os.path.isdir(path)


def _resolved(paths: Iterable[str | Path]) -> set[str]:
    return {os.path.realpath(path) for path in paths}
