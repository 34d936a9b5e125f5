"""Writing a set of files as a folder or a zip archive."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

from autograder.files import require_new, write_atomically


def write_bundle(target: Path, files: Mapping[str, bytes]) -> None:
    """Write a new folder, or an archive if the name ends in `.zip`."""
    require_new(target)
    if target.suffix.lower() != ".zip":
        for name, content in files.items():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).write_bytes(content)
        return
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Unix, so that the mode counts
            entry.external_attr = (0o100755 if content.startswith(b"#!") else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    write_atomically(target, buffer.getvalue())


def folder_files(root: Path, folder: str) -> dict[str, bytes]:
    """The files under `root / folder`, by their paths from `root`, less hidden ones and caches."""
    found = {path.relative_to(root): path for path in sorted((root / folder).rglob("*"))}
    return {
        name.as_posix(): path.read_bytes()
        for name, path in found.items()
        if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in name.parts)
    }
