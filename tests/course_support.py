"""A tiny course, and ways to hand work in to it and read the marks back."""

import copy
import json
import os
import subprocess
import sys
import sysconfig
from textwrap import dedent, indent

from autograder.common import notebook_cells, results
from autograder.course.assignment import load_assignment
from autograder.course.folder import load_course
from autograder.gradebook.connect import open_gradebook
from autograder.grading.batch import grade

# `python -m nbgrader`, less the time that jsonschema takes to build a parser that is never used.
_NBGRADER = (
    "import gc, runpy, sys; gc.set_threshold(100_000); sys.modules['rfc3987_syntax'] = None; "
    "runpy.run_module('nbgrader', run_name='__main__', alter_sys=True)"
)
ENVIRONMENT = os.environ | {
    "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],
    "COLUMNS": "200",
}


def code(source, name=None, *, tags=(), **flags):
    cell = {"cell_type": "code", "source": dedent(source).strip(), "metadata": {}}
    cell |= {"outputs": [], "execution_count": None}
    if name:
        plain = {"grade": False, "solution": False, "locked": False, "task": False}
        cell["metadata"] = {"nbgrader": plain | flags | {"grade_id": name, "schema_version": 3}}
    if tags:
        cell["metadata"]["tags"] = list(tags)
    return cell


def markdown(source, name=None, **flags):
    return {
        "cell_type": "markdown",
        "source": source,
        "metadata": code("", name, **flags)["metadata"],
    }


def answer(name, solution):
    return code(f"### BEGIN SOLUTION\n{solution}\n### END SOLUTION", name, solution=True)


def hidden_test(name, points, body, visible="# A hidden test follows."):
    hidden = f"from autograder import mark\ndef hidden():\n{indent(body, '    ')}\nmark.run(hidden)"
    source = f"{visible}\n### BEGIN HIDDEN TESTS\n{hidden}\n### END HIDDEN TESTS"
    return code(source, name, grade=True, locked=True, points=points)


def ordinary_test(name, points, source):
    return code(source, name, grade=True, locked=True, points=points)


def lab_cells():
    """Seven automatic points: 1, 2 and 4, so that a total tells which tests passed."""
    return [
        markdown("# A small tank\n\nIt is filled at a steady rate and drains through a valve."),
        code("import pdclib as pdc\nfrom pdclib import check", "imports", locked=True),
        answer("id", 'student_id = "solution"'),
        code(
            'data = pdc.Given("lab", personal=False)\nV = data.number("V", 6, vary=(10, 99, 0.01))',
            "data",
            locked=True,
            tags=["given"],
        ),
        markdown("First double the volume, and call that `a`."),
        answer("first", "a = 2 * V"),
        hidden_test(
            "first-test",
            1,
            'mark.number("a", 2 * V, mistakes=[(V, "Twice, not once.")])',
            'check.number("a")',
        ),
        markdown("Now write a function `f` that cubes its argument."),
        answer("second", "def f(x):\n    return x**3"),
        hidden_test(
            "second-test", 2, 'mark.formula("f", lambda x: x**3, over={"x": (1, 2)}, points=2)'
        ),
        markdown("Lastly, what is six times seven? Call it `c`."),
        answer("third", "c = 42"),
        ordinary_test(
            "third-test",
            4,
            "assert c > 0\n### BEGIN HIDDEN TESTS\nassert c == 42, 'SECRET'\n### END HIDDEN TESTS",
        ),
        markdown("Explain all that you have done."),
        markdown("The model answer.", "essay", grade=True, solution=True, points=3),
    ]


RIGHT = {"first": "a = 2 * V", "second": "def f(x):\n    return x**3", "third": "c = 42"}


def notebook(listed):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    listed = [{"id": notebook_cells.grade_id(c) or f"text-{i}"} | c for i, c in enumerate(listed)]
    return {"cells": listed, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


def position(nb, name):
    return [cell["metadata"].get("nbgrader", {}).get("grade_id") for cell in nb["cells"]].index(
        name
    )


class Classroom:
    """A course with the one assignment `lab`."""

    def __init__(self, root, pool, *settings):
        self.root, self.pool = root, pool
        self.set_source(lab_cells())
        self.configure(*settings)

    def configure(self, *settings):
        (self.root / "nbgrader_config.py").write_text("\n".join(["c = get_config()", *settings]))
        self.course = load_course(self.root)

    def set_source(self, listed):
        path = self.root / "source" / "lab" / "lab.ipynb"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(notebook(listed)))
        self._assignment = None

    @property
    def assignment(self):
        self._assignment = self._assignment or load_assignment(self.course, "lab")
        return self._assignment

    def worked(self, **answers):
        """The released notebook with the right answers, or with these; None leaves one blank."""
        nb = copy.deepcopy(self.assignment.notebooks[0].released)
        for cell in nb["cells"]:
            if (text := (RIGHT | answers).get(notebook_cells.grade_id(cell))) is not None:
                cell["source"] = dedent(text).strip()
        return nb

    def hand_in(self, content, student="s01", name="lab.ipynb"):
        path = self.root / "submitted" / student / "lab" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(
            content if isinstance(content, bytes) else json.dumps(content, indent=1).encode()
        )
        return path

    def grade(self, **options):
        return grade(self.course, "lab", self.pool, **options)

    def row(self, content=None):
        """Hand in as s01, grade, and give that student's line."""
        if content is not None:
            self.hand_in(content)
        return self.grade().rows[0]

    def graded(self, student="s01"):
        return results.load(self.root / "autograded" / student / "lab" / "lab.ipynb")

    def printed(self, name, student="s01"):
        nb = self.graded(student)[0]
        outputs = nb["cells"][position(nb, name)]["outputs"]
        return "".join(out.get("text") or out.get("evalue", "") for out in outputs)


def scores(course, assignment):
    """Student -> cell -> automatic mark, as the gradebook has them."""
    with open_gradebook(course) as book:
        return {
            handed.student_id: {g.name: g.auto_score for nb in handed.notebooks for g in nb.grades}
            for handed in book.find_assignment(assignment).submissions
        }


def run(folder, *command, check=True, **options):
    """Run `pdc ...` or `nbgrader ...` as a user would."""
    start = {"pdc": ["-m", "autograder.cli"], "nbgrader": ["-c", _NBGRADER]}
    options = {"env": ENVIRONMENT} | options
    line = [sys.executable, *start.get(command[0], ["-m", command[0]]), *map(str, command[1:])]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True, **options)
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done
