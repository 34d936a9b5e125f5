"""What grading one notebook found, and how that is kept in the autograded notebook.

Marks live in the gradebook. This record explains them, for feedback and the class report. It is
stored under `metadata.pdc` and includes the expected answers, so an autograded notebook is not
for students' eyes.
"""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from autograder.common.errors import CourseError

FORMAT = 2  # format 1 lacks `Result.source_digest` and `Result.renamed_from`
Notebook = dict[str, Any]  # nbformat 4 as plain data, with each cell's source as one string
Cell = dict[str, Any]
Status = Literal["right", "follow-through", "mistake", "partial", "wrong", "invalid", "blank"]
# Put before a known mistake's explanation if the answer has too few figures to be sure of it.
ROUGH_MATCH = "Most likely: "
# Opens a remark after such an explanation, about this one student's other answers.
ASIDE = " (Note: "
# How the verdict begins on an answer that repeats a slip which no author has listed.
SAME_DISTORTION = "This is off in just the same way as"


@dataclass(frozen=True)
class Part:
    """The verdict on one named answer."""

    name: str
    status: Status
    earned: float
    points: float
    message: str  # for the student; for a known mistake, its explanation
    answer: str = ""  # the student's answer, shortened
    expected: str = ""  # secret
    value: float | None = None  # the student's answer, if it is one number
    key: float | None = None  # secret: the right answer, if it is one number

    @property
    def general_message(self) -> str:
        """The message without what sets it apart from others about the same mistake."""
        return re.sub(rf"{re.escape(ASIDE)}[^)]*\)", "", self.message.removeprefix(ROUGH_MATCH))

    def summary(self) -> str:
        return f"{self.name}: {self.earned:g} of {self.points:g}. {self.message}"


@dataclass(frozen=True)
class Question:
    """The outcome of one graded cell. `score` is None where a person has to give the mark."""

    id: str
    points: float
    score: float | None
    manual: bool = False  # a written answer or a task, as opposed to a test
    parts: list[Part] = field(default_factory=list)
    message: str = ""  # for the student
    detail: str = ""  # secret: for example the traceback of a hidden test


@dataclass
class Result:
    """The outcome of one notebook of one student."""

    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # repairs and limits hit; students see these
    review: list[str] = field(default_factory=list)  # why the instructor should look
    unenforced: list[str] = field(default_factory=list)  # guards that this system lacks
    readable: bool = True  # False: nothing could be marked, and `review` says why
    typed_id: str | None = None  # the id in the notebook, if personal numbers are on
    answers: dict[str, str] = field(default_factory=dict)  # answer cell -> digest; "" if untouched
    fingerprint: str = ""  # of the submission, the source and the settings
    source_digest: str = ""  # `Assignment.digest` at the time of grading
    renamed_from: str = ""  # the student's name for the file, if it is not the source's


def store(notebook: Notebook, result: Result) -> None:
    """Put the record into the notebook's metadata."""
    record = json.dumps(result, default=vars)  # as `dataclasses.asdict` would, but much sooner
    notebook["metadata"]["pdc"] = {"format": FORMAT, **json.loads(record)}


def load(path: Path) -> tuple[Notebook, Result] | None:
    """An autograded notebook and its record; None unless `pdc grade` wrote the file."""
    try:
        notebook = json.loads(path.read_bytes())
        data = dict(notebook["metadata"]["pdc"])
        version = data.pop("format")
        if version > FORMAT:
            raise CourseError(f"{path} was written by a newer pdc. Upgrade pdc to read it.")
        data["questions"] = [
            Question(**{**question, "parts": [Part(**part) for part in question["parts"]]})
            for question in data["questions"]
        ]
        if "renamed_from" not in data:
            data["renamed_from"] = _name_in_old_notes(data.get("notes", []), path.name)
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"])
        return notebook, Result(**data)
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def _name_in_old_notes(notes: list[str], expected: str) -> str:
    """Format 1 kept a renamed file's name only in its first note, always in these words."""
    first, ending = str(next(iter(notes), "")), f" was recognised as {expected}."
    return first.removesuffix(ending) if first.endswith(ending) else ""
