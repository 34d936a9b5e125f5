"""The `pdc` command. It imports little at first, so that grading can get a head start."""

import gc
import sys
from contextlib import nullcontext
from typing import Any

from autograder.common.errors import CourseError
from autograder.execute.launch import head_start

# jsonschema would spend over a second on these optional parsers, which notebooks never need.
_NOT_NEEDED = ("rfc3987_syntax", "rfc3986_validator", "isoduration")


def main() -> None:
    for name in _NOT_NEEDED:
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    gc.set_threshold(100_000)  # or importing nbgrader sets off hundreds of collections
    grades_here = sys.argv[1:2] == ["grade"] and "--scheduler" not in " ".join(sys.argv)
    try:
        with head_start() if grades_here else nullcontext():
            from autograder.commands.app import app

            app(prog_name="pdc")
    except (CourseError, OSError) as error:
        from autograder.commands.terminal import say

        say(f"Error: {error}", "red", error=True)
        sys.exit(1)
    finally:
        gc.freeze()  # or Python, as it exits, spends a quarter of a second searching for garbage


def __getattr__(name: str) -> Any:
    """Give `from autograder.cli import app` the Typer application."""
    if name != "app":
        raise AttributeError(name)
    from autograder.commands.app import app

    return app


if __name__ == "__main__":
    main()
