"""Small things done to files in several places."""

import os
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path
from uuid import uuid4

from autograder.errors import CourseError


def is_ignored(relative: Path, patterns: Sequence[str]) -> bool:
    """Whether a pattern matches the file's name, or that of a folder above it."""
    return any(fnmatch(part, pattern) for part in relative.parts for pattern in patterns)


def require_new(path: Path) -> None:
    """Refuse a place for output that already holds something."""
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise CourseError(f"{path} already exists and is not empty. Choose another name.")


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` so that an interruption leaves the old content or the new. Text is UTF-8."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
