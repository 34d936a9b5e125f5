"""Calls into the C library that Python's `os` lacks."""

import ctypes
import os
from functools import cache
from typing import Any

_PRCTL = {"SECUREBITS": 28, "NO_NEW_PRIVS": 38, "CAP_AMBIENT": 47}


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None, use_errno=True)


def function(name: str) -> Any:
    """A function of the C library. Whole numbers have to be given to it as `ctypes.c_long`."""
    return getattr(_libc(), name)


def last_error() -> OSError:
    return OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def call(name: str, *arguments: Any) -> int:
    """Call a function of the C library, raising OSError if it fails."""
    widened = [ctypes.c_long(x) if isinstance(x, int) else x for x in arguments]
    result: int = function(name)(*widened)
    if result < 0:
        raise last_error()
    return result


def prctl(option: str, first: int, second: int = 0) -> None:
    call("prctl", _PRCTL[option], first, second, 0, 0)
