import subprocess
import sys

import nbclient
import nbformat
import numpy as np
import pytest

import pdclib as pdc


@pytest.mark.parametrize(
    ("cell", "said"),
    [
        ('check.number("x")', "○ x is not defined"),
        ('x = ...; check.number("x")', "○ x is not answered yet."),
        ('x = "3"; check.number("x")', "✗ x is text"),
        ('x = [1, 2]; check.number("x")', "✗ x has 2 values"),
        ('x = np.nan; check.number("x")', "✗ x holds NaN"),
        ('x = -2; check.number("x", "m", positive=True)', "✗ x is -2 m, but it has to be positive"),
        ('x = 2; check.number("x", between=(0, 1))', "✗ x is 2, but physically"),
        ('x = 2; check.number("x", "m")', "✓ x is 2 m."),
        ('x = None; check.number("x", or_word="none")', '✓ x is "none"'),
        ('x = 37,74; check.number("x")', "✗ x is 2 separate numbers, because Python splits at"),
        ('x = 27,000; check.number("x")', "✗ x is 2 separate numbers"),
        ('x = pdc.step(1 / (s + 1)).peak(); check.number("x")', "✗ x is a point, with a time"),
        ('x = 1 / 4 * s; check.transfer_function("x")', "✓ x is a transfer function: 0.25 s."),
        ('x = lambda s: np.nan * s; check.transfer_function("x")', "✗ x holds NaN"),
        ('x = lambda a: [a, np.nan]; check.formula("x", a=1.0)', "✗ x holds NaN"),
        ('x = lambda a: "text"; check.formula("x", a=1.0)', "✗ x is text"),
        ('x = 1; check.array("x", None)', "✗ x could not be checked"),
        ('t = np.arange(11); x = t**2; check.curve("x", (0, 10), times=t)', "✓ x is a curve"),
        ('x = np.arange(11); check.curve("x", (0, 10))', "✗ x should be a response, or a pair"),
        ('x = np.ones(9); check.curve("x", (0, 10), times=range(11))', "✗ x has 9 values for"),
        (
            "K1, tau1 = 0.9, 37\ndef x(s, F, n): return (K1 / (tau1 * s + 1)) ** n\n"
            'check.formula("x", s=0.1, F=0.5, n=2)',
            "✗ x reads K1 and tau1 from the notebook",
        ),
        ('K = 2\nx = lambda t: K * t; check.formula("x", t=1.0)', "✓ x is a formula in t"),
        ('g = 9.8\nx = lambda a, b: g * a / b; check.formula("x", a=1.0, b=2.0)', "✓ x is a"),
        (
            'x = lambda t: pdc.step(1 / (s + 1))(t); check.own_formula("x", t=1.0)',
            "✗ x has a library's `step` do the work",
        ),
        (
            'x = lambda K: pdc.feedback(K / (s + 1))(1.0); check.own_formula("x", K=2.0)',
            "✗ x has a library's `feedback` do the work",
        ),
        ('x = lambda t: 1 - np.exp(-t); check.own_formula("x", t=1.0)', "✓ x is your own formula"),
        ('x = "None"; check.number("x", or_word="none")', '✓ x is "none"'),
        ('x = [1, ...]; check.array("x", 2)', "○ x is not answered yet."),
        ('x = [1, 2]; check.array("x", (2, 2))', "✗ x has shape (2,)"),
        ('x = [1j, 2]; check.roots("x")', "✗ x has a complex root without its conjugate"),
        ('x = "e"; check.choice("x", "abc")', '✗ x should be one of "a", "b", "c"'),
        ('x = lambda a: 3; check.formula("x", a=1.0)', "✗ x gives the same result"),
        (
            'x = lambda a: a(1 - a); check.formula("x", a=1.0)',
            "✗ x raised TypeError: 'float' object is not callable. Is a * missing?",
        ),
        (
            'def x(a): raise ValueError("Why. " * 50 + "Do this.")\ncheck.formula("x", a=1.0)',
            "✗ x raised ValueError: " + "Why. " * 50 + "Do this.",
        ),
        ('x = lambda a: b; check.formula("x", a=1.0)', "✗ x raised NameError"),
        ('def x(a): 2 * a\ncheck.formula("x", a=1.0)', "✗ x gives nothing back"),
        ('def x(a): "Doc."\ncheck.formula("x", a=1.0)', "○ x is not answered yet."),
        ('x = lambda a: a; check.formula("x", a=1.0)', "✓ x is a formula in a"),
        ('x = lambda a, b: np.log(a - b); check.formula("x", a=1.0, b=0.99)', "✓ x is a formula"),
        ('x = "1/s"; check.transfer_function("x")', "✗ x should be a transfer function"),
        ('x = [0, 1], [0, 1]; check.curve("x", (0, 1))', "✗ x needs at least ten times"),
        (
            'x = [np.linspace(0, 0.3, 99)] * 2; check.curve("x", (0, 1))',
            "✗ x stops at t = 0.3, but has to go on to t = 1.",
        ),
        (
            'import sympy; x = sympy.S("Heaviside(t) + t"); check.curve("x", (0, 1))',
            "✓ x is a curve that covers t = 0 to 1, and goes from 1 to 2",
        ),
        ('from sympy import abc; x = 1 / abc.s; check.curve("x", (0, 2))', "✗ x is a SymPy expr"),
        (
            'import sympy; x = sympy.S(3) + pdc.step(1 / s, 2); check.curve("x", (0, 2))',
            "✓ x is a curve that covers t = 0 to 2, and goes from 3 to 5",
        ),
        ('def x(a): "Doc."\ny = 1; assert not check.ready("x", "y", "z")', "○ Answer x, z above"),
        ('import sympy; x = sympy.Symbol("t"); assert not check.ready("x")', "SymPy and Pint"),
        (
            'from sympy import abc\nX = abc.a\nx = lambda a: X.subs(X, a)\ncheck.ready("x")',
            "SymPy and Pint",
        ),
        ('import sympy\ndef x(s): return sympy.exp(s)\ncheck.ready("x")', "SymPy and Pint"),
        (
            'import sympy\ndef y(s): return sympy.exp(s)\ndef x(s): return y(s)\ncheck.ready("x")',
            "SymPy and Pint",
        ),
        (
            "import sympy\nfrom sympy.abc import t\ndef x(a): return sympy.lambdify(t, t)(a)\n"
            'print(check.ready("x"))',
            "True",
        ),
        ('import sympy\ndef x(t): return sympy.exp(t)\nprint(check.ready("x"))', "True"),
        ('import numpy\nx = lambda s: numpy.linalg.det([[s]])\ncheck.ready("x")', "An answer that"),
        ('def x(a): return 2\nprint(check.ready("x"))', "True"),
    ],
)
def test_self_checks_say_what_is_wrong(cell, said, capsys):
    exec(cell, {"check": pdc.check, "np": np, "pdc": pdc, "s": pdc.s})
    printed = capsys.readouterr()
    assert (printed.out.splitlines()[-1][: len(said)], printed.err) == (said, "")


@pytest.fixture(scope="module")
def notebook():
    """What each of these cells shows in a real kernel, by its name."""
    cells = {
        "start": "import numpy as np, pdclib as pdc\nfrom pdclib import check, s",
        "data": 'data = pdc.Given("lab")\nFi = data.number("Fi", 0.5)',
        "answers": "a = 1\nb = 6*10^4\nc = 3\nc = 1 / 0\nd = 4",
        "checks": "for name in 'abcd':\n    check.number(name)",
        "typo": "a = 0.6 m",
        "after typo": 'check.number("a")',
        "mended": "a = 0.6\nFi = Fi + pdc.inputs.step(0.1)\nG = 1 / 4 * s",
        "after mending": 'check.number("a")\ncheck.transfer_function("G")',
        "function": "def f(s, Ac):\n    return 1 / Ac * s + np.exp(-2 * s)",
        "branch": "def g(t):\n    return t if t > 2 else 0.5 * t",
        "formulas": 'check.formula("f", s=1.0, Ac=2.0)\ncheck.formula("g", t=1.0)',
        "exact": "import sympy\nK = sympy.sqrt(2)",
        "supplied": 'if check.ready("K"):\n    np.exp(K)',
        "own error": "1 / 0",
        "import": 'def h(t):\n    import scipy.signal\n    return t\ncheck.own_formula("h", t=1.0)',
    }
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells.values())))
    nbclient.execute(book, kernel_name="python3", allow_errors=True)
    return {
        name: "".join(
            x.get("text") or x.get("data", {}).get("text/latex", "") for x in cell.outputs
        )
        for name, cell in zip(cells, book.cells, strict=True)
    }


def test_the_cause_is_named_from_what_the_answer_cell_did(notebook):
    _, a, b, c, d = notebook["checks"].splitlines()
    assert a == "✓ a is 1."
    assert b.startswith("✗ b is worked out with ^")
    assert c.startswith("✗ c was not set, because its cell stopped with an error (ZeroDivision")
    assert d.startswith("✗ d was not set")
    assert (
        "✗ a was not set, because its cell stopped with an error (Syntax" in notebook["after typo"]
    )
    assert "✓ a is 0.6." in notebook["after mending"]


def test_a_supplied_cell_that_fails_on_an_answer_says_what_to_do(notebook):
    assert "could not run with your K" in notebook["supplied"]
    assert "could not run" not in notebook["own error"]


def test_importing_a_library_is_not_having_it_do_the_work(notebook):
    assert "✓ h is your own formula" in notebook["import"]


def test_hidden_checks_are_mentioned_once_in_each_cell(notebook):
    assert [notebook[name].count("Hidden checks") for name in ("checks", "formulas")] == [1, 1]


def test_replacing_given_data_is_warned_of(notebook):
    assert "⚠" not in notebook["checks"]
    assert "⚠ You have replaced Fi," in notebook["after mending"]


def test_formulas_and_models_are_typeset_as_they_were_understood(notebook):
    assert r"\mathtt{G} = 0.25\,s" in notebook["after mending"]
    assert r"\frac{s}{Ac}" in notebook["formulas"]
    assert "✓ g is a formula in t." in notebook["formulas"]
    assert r"\mathtt{g}" not in notebook["formulas"]


def draw(student, personal=True):
    namespace = {"pdc": pdc, "student_id": student}
    cell = f'data = pdc.Given("lab", personal={personal})\n'
    exec(cell + 'x = [data.number(n, 20, vary=(16, 24, 0.5)) for n in "ABCD"]', namespace)
    return namespace["x"]


def test_personal_numbers_are_off_by_default_and_for_a_blank_id():
    assert draw("s01", personal=False) == draw("") == draw(...) == [20] * 4


def test_personal_numbers_never_change_between_releases():
    assert draw("s01") == draw(" S01 ") == [20.0, 19.0, 21.0, 24.0]


def test_personal_numbers_differ_and_stay_on_their_grid():
    drawn = [tuple(draw(f"s{n:02}")) for n in range(60)]
    assert len(set(drawn)) == 60
    assert set(np.ravel(drawn)) == set(np.arange(16, 24.1, 0.5))


def test_the_library_does_not_import_the_grader():
    program = "import pdclib, sys; print('autograder' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_typesetting_a_formula_that_calls_a_solver_shows_no_error(monkeypatch):
    from scipy.optimize import fsolve

    from pdclib._answers.typeset import formula_latex

    shown = []
    monkeypatch.setattr("sys.excepthook", lambda *error: shown.append(error))
    assert formula_latex(lambda a: fsolve(lambda x: x**3 - a, 1.0)[0], ["a"]) == ""
    assert shown == []
