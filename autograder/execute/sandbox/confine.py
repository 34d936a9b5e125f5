"""Taking rights away from a kernel, for good, before any student code runs in it.

Namespaces hide other processes and the network; Landlock limits files; seccomp closes what those
leave open; resource limits do the rest. Each is tried alone, and what is missing is reported.
"""

import ctypes
import importlib
import mmap
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from autograder.common.settings import MB, Settings
from autograder.execute.sandbox import landlock, seccomp
from autograder.execute.sandbox.linux import call, prctl

_NEW_MOUNTS, _NEW_IPC, _NEW_USER = 0x20000, 0x8000000, 0x10000000
_NEW_PIDS, _NEW_NETWORK = 0x20000000, 0x40000000
_DAC_OVERRIDE = 1
_SHARED_MEMORY = "/dev/shm"
_OPEN_IN_PROC = ("cpuinfo", "meminfo", "stat")


def prepare() -> None:
    """Do what is the same for every kernel. A server calls this once, before it forks."""
    landlock.prepare()
    seccomp.prepare()
    importlib.import_module("resource")


def enter_namespaces() -> bool:
    """Give this process's future children their own process ids, network and mounts."""
    user, group = os.geteuid(), os.getegid()
    try:
        flags = _NEW_MOUNTS | _NEW_IPC | _NEW_PIDS | _NEW_NETWORK
        call("unshare", flags | (_NEW_USER if user else 0))
    except OSError:
        return False
    if user:
        with suppress(OSError):  # refused on some systems; ids then merely show as "nobody"
            Path("/proc/self/setgroups").write_text("deny")
            Path("/proc/self/uid_map").write_text(f"{user} {user} 1")
            Path("/proc/self/gid_map").write_text(f"{group} {group} 1")
    return True


def start_init() -> int:
    """Start process 1 of the new namespace, with which every other process in it ends.

    The program is `cat`, because a fork of this large process is slow. It reads a pipe, and so
    ends when the returned end of that pipe closes. It is started with SIGCHLD ignored, which makes
    the system clear up the ended processes that process 1 would otherwise have to wait for.
    """
    reading, writing = os.pipe()
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    os.posix_spawnp("cat", ["cat"], {}, file_actions=[(os.POSIX_SPAWN_DUP2, reading, 0)])
    signal.signal(signal.SIGCHLD, before)
    os.close(reading)
    return writing


def confine(
    folders: Sequence[str], private: Sequence[str], settings: Settings, *, isolated: bool | None
) -> list[str]:
    """Confine this process, which may then write only in `folders`. Returns the missing guards.

    `isolated` tells whether `enter_namespaces` worked, and is None if there is no keeper.
    """
    own_user = filtered = False
    version = 0
    if sys.platform == "linux" and isolated is not None:
        writable, readable = list(folders), list(settings.readable)
        outer_pid = os.readlink("/proc/self") if os.path.islink("/proc/self") else os.getpid()
        if isolated and _private_shared_memory(settings):
            writable.append(_SHARED_MEMORY)
            if _private_process_list():
                readable.append("/proc")
        is_root = os.geteuid() == 0
        own_user = _leave_root(int(outer_pid)) if is_root else isolated
        _keep_capabilities(1 << _DAC_OVERRIDE if is_root else 0)
        prctl("NO_NEW_PRIVS", 1)
        version = landlock.restrict(writable, readable, private)
        filtered = seccomp.restrict()
    enforced = {
        "reading files outside the scratch folder": version >= 1,
        "writing files outside the scratch folder": version >= 3 and filtered,
        "network access": filtered,
        "signals to other processes": bool(isolated) or own_user or version >= 6,
        "processes left behind": bool(isolated) or filtered,
        "the limit on processes": own_user and _limit("NPROC", settings.processes + 2),
        "the memory limit": _limit_memory(settings),
        "the file size limit": _limit("FSIZE", settings.file_mb * MB),
    }
    _limit("CORE", 0)
    return [guard for guard, holds in enforced.items() if not holds]


def _private_shared_memory(settings: Settings) -> bool:
    """Mount an empty /dev/shm, which `multiprocessing` needs for its locks."""
    try:
        call("mount", None, b"/", None, 0x44000, None)  # MS_REC | MS_PRIVATE
        options = f"size={int(settings.file_mb * MB)}".encode()
        call("mount", b"tmpfs", _SHARED_MEMORY.encode(), b"tmpfs", 0x6, options)  # nosuid, nodev
    except OSError:
        return False
    return True


def _private_process_list() -> bool:
    """Mount a /proc that lists only the notebook's processes. joblib's workers read theirs there.

    All that it would tell of the machine is covered up, apart from `_OPEN_IN_PROC`.
    """
    try:
        call("mount", b"proc", b"/proc", b"proc", 0xE, None)  # nosuid, nodev, noexec
        for entry in list(os.scandir("/proc")):
            if not (entry.name.isdigit() or entry.is_symlink() or entry.name in _OPEN_IN_PROC):
                cover = _SHARED_MEMORY if entry.is_dir() else os.devnull
                call("mount", cover.encode(), entry.path.encode(), None, 0x1000, None)  # MS_BIND
    except OSError:
        return False
    return True


def _leave_root(pid: int) -> bool:
    """Become a user that owns nothing, since no process limit binds root.

    The capability to ignore file permissions is kept, so that a Python installed under /root
    stays readable. Landlock's rules apply even with that capability.
    """
    with suppress(OSError):
        prctl("SECUREBITS", 0b1111)  # changing user neither drops nor regains capabilities
        # An id of its own, far above real ones, so that only its processes count to the limit.
        # Where such an id is not allowed, "nobody".
        for user in (2**30 + pid, 65534):
            with suppress(OSError):
                os.setgroups([])
                os.setresgid(user, user, user)
                os.setresuid(user, user, user)
                return True
    return False


def _keep_capabilities(mask: int) -> None:
    header = (ctypes.c_uint32 * 2)(0x20080522, 0)  # version 3 of the interface; this process
    try:
        call("capset", header, (ctypes.c_uint32 * 6)(mask, mask, mask))
    except PermissionError:  # root in a container that has been stripped of them
        call("capset", header, (ctypes.c_uint32 * 6)())
    else:
        if mask:
            with suppress(OSError):
                prctl("CAP_AMBIENT", 2, _DAC_OVERRIDE)  # programs that the notebook starts get it


def address_space() -> int:
    """The bytes that count against the memory limit, where there is one."""
    try:  # this is asked before every cell, and `open` would take several times as long
        descriptor = os.open("/proc/self/statm", os.O_RDONLY)
    except OSError:
        return 0
    try:
        return int(os.read(descriptor, 100).split()[0]) * mmap.PAGESIZE
    finally:
        os.close(descriptor)


def _limit_memory(settings: Settings) -> bool:
    """Allow `memory_mb` more than the libraries already take."""
    return sys.platform == "linux" and _limit("AS", address_space() + settings.memory_mb * MB)


def _limit(name: str, value: float) -> bool:
    if sys.platform == "win32":
        return False
    import resource

    which = getattr(resource, f"RLIMIT_{name}")
    hard = resource.getrlimit(which)[1]
    value = int(value) if hard == resource.RLIM_INFINITY else min(int(value), hard)
    resource.setrlimit(which, (value, value))
    return True
