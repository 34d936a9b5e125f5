"""System calls that student code may not make, filtered through libseccomp."""

import ctypes
import errno
import struct
from functools import cache

_ALLOW, _ERRNO = 0x7FFF0000, 0x00050000
_NOT_EQUAL, _MASKED_EQUAL = 1, 7

_REFUSED = (
    "socket", "io_uring_setup", "ptrace", "process_vm_readv", "process_vm_writev",
    "open_by_handle_at", "keyctl", "add_key", "request_key", "bpf", "userfaultfd", "unshare",
    "memfd_create", "shmget", "msgget", "semget", "mq_open",
)  # fmt: skip

# These report success and do nothing. Landlock does not cover a file's mode, owner or times, yet
# `shutil.copy` sets them; and a process that left its group could outlive the notebook.
_IGNORED = (
    "chmod", "fchmod", "fchmodat", "chown", "fchown", "lchown", "fchownat", "utime", "utimes",
    "futimesat", "utimensat", "setxattr", "lsetxattr", "fsetxattr", "removexattr",
    "lremovexattr", "fremovexattr", "setsid", "setpgid",
)  # fmt: skip
# fchmodat2, setxattrat, removexattrat and file_setattr, which libseccomp 2.5 has no names for.
_IGNORED_NUMBERS = (452, 463, 466, 469)


def restrict() -> bool:
    """Install the filter, if this system can."""
    if (prepared := prepare()) is None:
        return False
    library, context, is_complete = prepared
    return library.seccomp_load(context) == 0 and is_complete


@cache
def prepare() -> tuple[ctypes.CDLL, ctypes.c_void_p, bool] | None:
    """The library, the filter ready to install, and whether that holds every rule."""
    try:
        library = ctypes.CDLL("libseccomp.so.2")
    except OSError:
        return None
    library.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.seccomp_init(_ALLOW))

    def add(call: str | int, error: int, *test: int) -> bool:
        number = (
            call if isinstance(call, int) else library.seccomp_syscall_resolve_name(call.encode())
        )
        condition = struct.pack("=IIQQ", *test) if test else None
        status = library.seccomp_rule_add_array(
            context, _ERRNO | error, number, bool(test), condition
        )
        return bool(status == 0)

    added = [
        *(add(call, errno.EACCES) for call in _REFUSED),
        *(add(call, 0) for call in (*_IGNORED, *_IGNORED_NUMBERS)),
        # asyncio needs a pair of stream sockets; a datagram pair could write to any named socket.
        *(add("socketpair", errno.EACCES, 1, _MASKED_EQUAL, 0xF, kind) for kind in (2, 3)),
        add("prlimit64", errno.EACCES, 0, _NOT_EQUAL, 0, 0),
    ]
    return library, context, all(added)
