"""Supplied explorers and plots are skipped, unless they show the student's own answer."""

import pytest
from course_support import answer, code, lab_cells, ordinary_test, position

SUPPLIED = {
    "data-plot": "t = [0, V]\npdc.plot((t, [x for x in t]))",
    "explorer": "def lag(tau):\n    return pdc.step(1 / (tau * pdc.s + 1))\n"
    "if check.ready('a'):\n    pdc.explore(lag, tau=pdc.Slider(1, 2))",
    "own-plot": "pdc.plot((t, [0, a]))",
    "derived-plot": "def line():\n    return [0, a]\ny = line()\npdc.plot((t, y))",
    "guarded-plot": "if check.ready('a'):\n    pdc.plot((t, t))",
}


def pictured(room):
    nb = room.graded()[0]
    return [name for name in SUPPLIED if "image/png" in str(nb["cells"][position(nb, name)])]


@pytest.mark.parametrize(("everything", "first_drawn"), [(False, 2), (True, 0)])
def test_what_is_drawn(room, everything, first_drawn):
    room.configure(f"c.Grading.draw_everything = {everything}")
    cells = lab_cells()
    cells[7:7] = [code(text, name, locked=True) for name, text in SUPPLIED.items()]
    room.set_source(cells)
    assert room.row(room.worked(third="c = lag(1) and 7 * t[1]")).score == 7
    assert pictured(room) == list(SUPPLIED)[first_drawn:]
    assert ("not drawn" in str(room.graded()[0]["cells"][8]["outputs"])) != everything


@pytest.mark.parametrize(("third", "runs"), [("c = 42", False), ("c = 41 + slow", True)])
def test_the_work_behind_a_plot_is_done_only_if_a_later_cell_uses_it(room, third, runs):
    cells = lab_cells()
    cells.insert(7, code("slow = 1\nprint('ran')\npdc.plot(([0, slow], [0, 1]))", "p", locked=True))
    room.set_source(cells)
    assert room.row(room.worked(third=third)).score == 7
    assert ("ran" in room.printed("p"), "not drawn" in room.printed("p")) == (runs, True)


@pytest.mark.parametrize(
    ("other", "place", "runs"),
    [
        ("slow = 2\nx = slow", 8, False),
        ("if True:\n    slow = 2\n    x = slow", 8, False),
        ("slow = slow + 1", 8, True),
        ("if False:\n    slow = 2\nx = slow", 8, True),
        ("def uses(): return slow\nx = uses()\nslow = 2", 8, True),
        ("def called_later(): return slow", 7, True),
    ],
)
def test_a_supplied_cell_that_sets_a_name_first_does_not_need_it(room, other, place, runs):
    cells = lab_cells()
    cells.insert(7, code("slow = 1\nprint('ran')\npdc.plot(([0, slow], [0, 1]))", "p", locked=True))
    cells.insert(place, code(other, "other", locked=True))
    room.set_source(cells)
    assert room.row(room.worked()).score == 7
    assert ("ran" in room.printed("p"), room.printed("other")) == (runs, "")


def test_a_name_that_only_an_ordinary_hidden_test_uses_is_set(room):
    hidden = "### BEGIN HIDDEN TESTS\nassert slow == 1\n### END HIDDEN TESTS"
    plot = code("slow = 1\npdc.plot(([0, slow], [0, 1]))", "p", locked=True)
    room.set_source([*lab_cells(), plot, code(hidden, "last", grade=True, locked=True, points=1)])
    assert room.row(room.worked()).score == 8


def test_an_assignment_without_mark_runs_whole(room):
    imports = code("import pdclib as pdc\nfrom pdclib import check\nV = 1", "imports", locked=True)
    supplied = [code(text, name, locked=True) for name, text in SUPPLIED.items()]
    room.set_source([imports, answer("one", "a = 1"), *supplied, ordinary_test("t", 1, "assert a")])
    room.row(room.worked(one="a = 1"))
    assert pictured(room) == list(SUPPLIED)
