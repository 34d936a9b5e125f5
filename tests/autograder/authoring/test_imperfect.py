"""`pdc check` tries rounded, guessed and slipped copies of an assignment stated as working."""

import re
from pathlib import Path

import pytest
from course_support import answer, code

from autograder.authoring.check import check
from autograder.authoring.release import release

MANUAL = (Path(__file__).parents[3] / "docs" / "authors.md").read_text(encoding="utf-8")
START = "import numpy as np, pdclib as pdc\nfrom pdclib import check"
DATA = 'data = pdc.Given("lab", personal=False)\n' + "\n".join(
    f'{name} = data.number("{name}", {value})'
    for name, value in {"F": 0.5, "V": 21, "k": 0.013, "C0": 90}.items()
)


def faults(room, *cells):
    start = [code(START, "imports", locked=True), code(DATA, "data", locked=True, tags=["given"])]
    room.set_source([*start, *cells])
    release(room.course, room.assignment)
    return check(room.course, room.assignment, room.pool, draws=0).faults


def test_the_manuals_example_is_sound(room):
    solution, test = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)[:2]
    cells = (
        code(solution, "work", solution=True),
        code(test, "t", grade=True, locked=True, points=3),
    )
    assert faults(room, *cells) == []


@pytest.mark.parametrize(
    ("solution", "a", "b", "fault"),
    [
        ("a = F * V; b = 3 * a", "lambda: F * V", "lambda: 3 * F * V", "gets no follow-through"),
        ("a = 2; b = (V + k) - 20.9", "lambda: 2", "lambda: 0.113", "each step: b (0.1) loses"),
        ("a = 2; b = 3", "lambda: 2", "lambda: 3", None),
    ],
)
def test_working_that_is_unfair_to_the_solutions_own_method_is_a_fault(room, solution, a, b, fault):
    test = f"""# A test follows.
### BEGIN HIDDEN TESTS
from autograder import mark
def hidden(working):
    working.number(name="a", method="m")({a})
    working.number(name="b", method="m")({b})
mark.run(hidden)
### END HIDDEN TESTS"""
    found = faults(
        room, answer("work", solution), code(test, "t", grade=True, locked=True, points=2)
    )
    assert [fault in text for text in found] == [True] * bool(fault)


def test_a_guess_that_earns_follow_through_is_a_fault(room):
    test = """# A test follows.
### BEGIN HIDDEN TESTS
from autograder import mark
def hidden(working):
    working.number(name="a", method="m")(lambda: 2).mistake("One.", 1)
    working.number(name="b", method="m")(lambda a: a**2)
mark.run(hidden)
### END HIDDEN TESTS"""
    cells = answer("work", "a = 2\nb = a**2"), code(test, "t", grade=True, locked=True, points=2)
    [fault] = faults(room, *cells)
    assert "typed everywhere: b (1) earns marks" in fault


@pytest.mark.parametrize(("label", "count"), [("clock", 0), ("clok", 2)])
def test_a_slips_label_that_stands_alone_is_a_fault(room, label, count):
    test = f"""# A test follows.
### BEGIN HIDDEN TESTS
from autograder import mark
def hidden(working):
    working.number(name="a", method="m")(lambda: 2).mistake("Late.", 22, slip="clock")
    working.number(name="b", method="m")(lambda: 3).mistake("Later.", 23, slip="{label}")
mark.run(hidden)
### END HIDDEN TESTS"""
    found = faults(
        room, answer("work", "a = 2; b = 3"), code(test, "t", grade=True, locked=True, points=2)
    )
    assert ["misspelt" in text for text in found] == [True] * count
