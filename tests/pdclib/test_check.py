import subprocess
import sys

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
        ('x = 2; check.number("x", "m")', "✓ x is 2 m. The form is fine; hidden checks"),
        ('x = "None"; check.number("x", or_word="none")', '✓ x is "none"'),
        ('x = [1, ...]; check.array("x", 2)', "○ x is not answered yet."),
        ('x = [1, 2]; check.array("x", (2, 2))', "✗ x has shape (2,)"),
        ('x = [1j, 2]; check.roots("x")', "✗ x has a complex root without its conjugate"),
        ('x = "e"; check.choice("x", "abc")', '✗ x should be one of "a", "b", "c"'),
        ('x = lambda a: 3; check.formula("x", a=1.0)', "✗ x gives the same result"),
        ('x = lambda a: b; check.formula("x", a=1.0)', "✗ x raised NameError"),
        ('def x(a): 2 * a\ncheck.formula("x", a=1.0)', "✗ x gives nothing back"),
        ('def x(a): "Doc."\ncheck.formula("x", a=1.0)', "○ x is not answered yet."),
        ('x = lambda a: a; check.formula("x", a=1.0)', "✓ x is a formula in a"),
        ('x = "1/s"; check.transfer_function("x")', "✗ x should be a transfer function"),
        ('x = [0, 1], [0, 1]; check.curve("x", (0, 1))', "✗ x needs at least ten times"),
        ('def x(a): "Doc."\ny = 1; assert not check.ready("x", "y", "z")', "○ Answer x, z above"),
        ('import sympy; x = sympy.Symbol("t"); assert not check.ready("x")', "SymPy and Pint"),
        ('def x(a): return 2\nprint(check.ready("x"))', "True"),
    ],
)
def test_self_checks_say_what_is_wrong(cell, said, capsys):
    exec(cell, {"check": pdc.check, "np": np})
    printed = capsys.readouterr()
    assert (printed.out[: len(said)], printed.err) == (said, "")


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
