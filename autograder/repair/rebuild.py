"""The notebook to run: the student's answers and own cells, among the source's read-only cells."""

import hashlib
import pickle
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from autograder.common import notebook_cells, python_code, regions
from autograder.common.job import Script, Test
from autograder.common.results import Cell
from autograder.common.sanitise import inert_markdown
from autograder.course.assignment import Source
from autograder.repair.match import Matches, in_order, is_worked, same_text
from autograder.repair.parse import Handed

# These have no bearing on a test's result, and would send all of it through IPython's hooks.
_IDLE_MAGIC = re.compile(r"\A\s*%%(time|capture)[ \t]*$", re.MULTILINE)


@dataclass
class Rebuilt:
    script: Script
    answers: dict[str, str]  # answer cell -> digest of its content; "" if untouched
    notes: list[str] = field(default_factory=list)
    review: list[str] = field(default_factory=list)
    readable: bool = True
    answered_nearby: set[str] = field(default_factory=set)  # blank, but perhaps answered elsewhere
    renamed_from: str = ""  # the student's name for the file, if it is not the source's


def rebuild(source: Source, handed: Sequence[Handed], matches: Matches) -> Rebuilt:
    released = source.released["cells"]
    tracked = {
        i: name for i, cell in enumerate(released) if (name := notebook_cells.grade_id(cell))
    }
    repairs: dict[str, list[str]] = defaultdict(list)
    staying = _staying(released, matches)
    # Each cell gets a place in the student's order; the source's order breaks ties. A cell that the
    # student may have written in is listed with its text as it was handed out.
    placed: list[tuple[tuple[float, int], Cell, str | None]] = []
    answers = {}
    for index, name in tracked.items():
        original = released[index]
        theirs = handed[matches[index]] if index in matches else None
        cell = _copy_of(original)
        if notebook_cells.is_answer(cell):
            worked = theirs is not None and (is_worked(theirs, cell) or bool(theirs.attachments))
            answers[name] = ""
            if theirs and worked:
                cell = {**_own_cell(theirs, cell["cell_type"]), "metadata": cell["metadata"]}
                content = repr((theirs.source, theirs.attachments))
                answers[name] = hashlib.sha256(content.encode()).hexdigest()[:16]
            elif handed and cell["cell_type"] == "code" and not (theirs and theirs.source.strip()):
                cell["source"] = ""  # its placeholders would wipe answers given in other cells
        for repair in _repairs(original, theirs, moved=index not in staying):
            repairs[repair].append(name)
        handed_out = original["source"] if notebook_cells.is_answer(cell) else None
        placed.append(((_place(index, released, staying, len(handed)), index), cell, handed_out))

    by_name = {name: index for index, name in tracked.items()}
    owner = {position: index for index, position in matches.items()}
    for position, theirs in enumerate(handed):
        index = owner.get(position, -1)
        if index in tracked:
            continue
        if theirs.grade_id in by_name:
            repairs["Copied, so that two cells had one id"].append(theirs.grade_id)
            if not is_worked(theirs, released[by_name[theirs.grade_id]]):
                continue  # an untouched copy, run below the real answer, would wipe that answer
        elif theirs.was_test and theirs.grade_id and index < 0:
            continue  # a test that the instructor has since removed
        unchanged = index >= 0 and theirs.source == released[index]["source"]
        cell = _copy_of(released[index]) if unchanged else _own_cell(theirs, theirs.kind)
        if index >= 0 and notebook_cells.is_skipped(released[index]):
            cell["metadata"]["tags"] = list(released[index]["metadata"]["tags"])
        handed_out = released[index]["source"] if index >= 0 else ""
        placed.append(((position, 0), cell, None if unchanged else handed_out))

    placed.sort(key=lambda entry: entry[0])
    written = {
        index: text
        for index, (_, cell, text) in enumerate(placed)
        if text is not None and cell["cell_type"] == "code"
    }
    script = Script([cell for _, cell, _ in placed], _tests(source), written)
    notes = [f"{repair}: {_some(names)}." for repair, names in repairs.items()]
    untouched = [i for i, name in tracked.items() if answers.get(name) == ""]
    nearby = {tracked[i] for i in untouched if _written_nearby(i, released, handed, matches)}
    review = [
        f"{tracked[i]} is blank, and the read-only cell below it was edited. Is the answer there?"
        for i in untouched
        if _typed_into(i + 1, released, handed, matches)
    ]
    return Rebuilt(script, answers, notes, review, answered_nearby=nearby)


def _copy_of(cell: Cell) -> Cell:
    """A deep copy, in a third of the time that `copy.deepcopy` takes."""
    copy: Cell = pickle.loads(pickle.dumps(cell))
    return copy


def _written_nearby(
    index: int, released: Sequence[Cell], handed: Sequence[Handed], matches: Matches
) -> bool:
    """Whether a cell is missing, or anything was added or edited between it and its neighbours."""
    if index not in matches:
        return True
    owner = {position: i for i, position in matches.items()}
    for step in (-1, 1):
        for position in range(matches[index] + step, len(handed) if step > 0 else -1, step):
            original = released[owner[position]] if position in owner else None
            if original and notebook_cells.is_answer(original):
                break
            if is_worked(handed[position], original or {"source": ""}):
                return True
            if original and notebook_cells.grade_id(original):
                break
    return False


def _typed_into(
    index: int, released: Sequence[Cell], handed: Sequence[Handed], matches: Matches
) -> bool:
    """Whether a test holds all of its own lines and more, as when an answer is merged into it."""
    if index not in matches or not notebook_cells.is_test(released[index]):
        return False
    theirs, ours = handed[matches[index]].source, released[index]["source"]
    return set(ours.split()) < set(theirs.split())


def _tests(source: Source) -> dict[str, Test]:
    found = {}
    for cell in filter(notebook_cells.is_test, source.master["cells"]):
        name = str(notebook_cells.grade_id(cell))
        if trusted := source.mark_tests.get(name):
            found[name] = Test(trusted.code, trusted=True, secret=True)
            continue
        code = python_code.as_python(_IDLE_MAGIC.sub("", cell["source"]))
        lines = regions.labelled_lines(code, source.delimiters["hidden tests"])
        hidden = {number for number, (_, inside) in enumerate(lines, 1) if inside is not False}
        if name in source.hidden and not any(inside for _, inside in lines):
            hidden = set(range(1, len(lines) + 1))  # IPython's syntax has moved the delimiters
        found[name] = Test(code, False, name in source.hidden, frozenset(hidden))
    return found


def _staying(released: Sequence[Cell], matches: Matches) -> Matches:
    """The cells that keep the place that the student gave them.

    That is those in the source's order, and answers that were moved but stay above their test.
    """
    staying = in_order(matches)
    tests_in_place = [i for i in staying if notebook_cells.is_test(released[i])]
    for index, position in matches.items():
        if notebook_cells.is_answer(released[index]) and index not in staying:
            next_test = min((i for i in tests_in_place if i > index), default=None)
            if next_test is None or position < matches[next_test]:
                staying[index] = position
    return staying


def _place(index: int, released: Sequence[Cell], staying: Matches, end: int) -> float:
    """Where a cell goes, as a position among the submitted cells.

    A cell that has to be put back gets a fraction, which sorts it between two others. It comes
    after everything that precedes it in the source.
    """
    if index in staying:
        return staying[index]
    above = max((j for i, j in staying.items() if i < index), default=-1)
    below = min((j for i, j in staying.items() if i > index and j > above), default=end)
    # Cells that the student added here may hold an answer: data goes above them, tests below.
    first_of_run = max((i for i in staying if i < index), default=-1) + 1
    after_test = any(notebook_cells.is_test(cell) for cell in released[first_of_run : index + 1])
    return below - 0.25 if after_test else above + 0.25


def _repairs(original: Cell, theirs: Handed | None, *, moved: bool) -> list[str]:
    if theirs is None:
        return ["Missing, and restored from the source"]
    found = {
        "Metadata lost, and recognised by id, text or position": not theirs.grade_id,
        "Cell type changed, and changed back": theirs.kind != original["cell_type"] != "raw",
        "Out of order, and moved back": moved,
        "Read-only but not as in the source, whose text was used": not notebook_cells.is_answer(
            original
        )
        and not same_text(theirs.source, original["source"]),
    }
    return [repair for repair, applies in found.items() if applies]


def _own_cell(theirs: Handed, kind: str) -> Cell:
    if kind == "code":
        blank: Cell = {"outputs": [], "execution_count": None}
        return {"cell_type": kind, "metadata": {}, "source": theirs.source, **blank}
    attachments = {"attachments": theirs.attachments} if theirs.attachments else {}
    source = inert_markdown(theirs.source, theirs.attachments)
    return {"cell_type": "markdown", "metadata": {}, "source": source, **attachments}


def _some(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
