import json
from decimal import Decimal
from fractions import Fraction
from unittest.mock import ANY

import numpy as np
import pint
import pytest
import scipy.signal
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import pdclib as pdc
from autograder import mark
from autograder.mark import session
from pdclib import s
from pdclib._answers import reading

Q = pint.Quantity
TAU = 20 / 0.53
F, k, V, t, S = sympy.symbols("F k V t s")


def verdicts(marking, **answers):
    """Mark these answers, with requests and replies passing through JSON as between processes."""

    def ask(request):
        return json.loads(json.dumps(reading.read(answers, json.loads(json.dumps(request)))))

    session.current = session.Session(ask)
    marking()
    return session.current.parts


def status(function, value, *args, **options):
    return verdicts(lambda: function("x", *args, **options), x=value)[0].status


class AgreeableFloat(float):
    def __eq__(self, other):
        return True

    def __sub__(self, other):
        return 0.0

    __hash__ = float.__hash__


@pytest.mark.parametrize(
    "value",
    [
        *(37.7, 37.74, np.float32(37.74), np.array([37.74]), np.array([[37.74]]), [37.74]),
        *(Fraction(2000, 53), Decimal("37.74"), sympy.Rational(2000, 53), sympy.Float(37.74)),
        *(37.74 + 0j, Q(37736, "s"), Q(628.9, "min"), Q(np.array([10.48]), "hour")),
    ],
    ids=repr,
)
def test_numbers_of_every_kind_pass(value):
    assert status(mark.number, value, TAU, "ksec") == "right"


@pytest.mark.parametrize(
    "value",
    [
        *(float("nan"), np.inf, -np.inf, None, ..., True, np.True_, sympy.true, sympy.oo),
        *(sympy.nan, ANY, AgreeableFloat(5), "1", [1, 1], [], [True], np.array([True]), 1 + 1j),
        *(np.array([ANY]), np.ma.masked, lambda: 1, {"x": 1}, V, Q(1, "m"), 10**400, 1.006),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_is_not_the_number_never_passes(value):
    [part] = verdicts(lambda: mark.number("x", 1.0, "ksec"), x=value)
    assert part.earned == 0
    assert part.status in ("blank", "invalid", "wrong")


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.floats(1e-9, 1e9), st.sampled_from([1, -1]))
def test_three_figures_always_pass_and_one_per_cent_never_does(size, sign):
    key = size * sign
    assert status(mark.number, float(f"{key:.3g}"), key) == "right"
    assert status(mark.number, key * 1.01, key) == "wrong"


def test_the_tolerance_is_on_the_change_from_an_offset():
    found = [status(mark.number, x, 85.3926, offset=84.9057) for x in (85.39, 85.30, 84.91)]
    assert found == ["right", "wrong", "wrong"]
    deviation = {"offset": 84.9057, "mistakes": [(0.487, "The deviation.", 0.5)]}
    found = [status(mark.number, x, 85.3926, **deviation) for x in (0.49, 0, 1)]
    assert found == ["mistake", "wrong", "wrong"]


@pytest.mark.parametrize(("value", "factor"), [(37736, 1000), (0.0377, 1000), (2264, 60)])
def test_a_slip_of_units_is_named(value, factor):
    [part] = verdicts(lambda: mark.number("x", TAU, "ksec"), x=value)
    assert (part.earned, f"factor of {factor}." in part.message) == (0, True)


@pytest.mark.parametrize(
    ("value", "key", "unit"),
    [
        (Q(300, "K"), 26.85, "°C"),
        (Q(5, "K"), 5, "Δ°C"),
        (Q(5, "degC"), 5, "Δ°C"),
        (Q(9, "delta_degF"), 5, "Δ°C"),
        (Q(1, "ft**3/s"), 60, "cfm"),
        (Q(0.08491, "mol/L"), 84.91, "mol/m³"),
        (Q(0.5, "min/ft**2"), 0.5, "ft/cfm"),
        (Q(50, "percent"), 0.5, ""),
    ],
)
def test_quantities_are_converted(value, key, unit):
    assert status(mark.number, value, key, unit) == "right"


def test_two_mistakes_that_give_one_value_are_both_explained():
    mistakes = [(2, "One.", 0.5), (2.001, "Two."), (3, "Three.")]
    [part] = verdicts(lambda: mark.number("x", 1, mistakes=mistakes), x=2)
    assert (part.earned, part.message) == (0.5, "One. Or perhaps: Two.")


def test_arrays_need_every_value_and_the_shape():
    key = [[1, 0], [2, 3]]
    assert status(mark.array, sympy.Matrix([[1, 1e-12], [2.001, 3]]), key) == "right"
    [part] = verdicts(lambda: mark.array("x", key), x=np.transpose(key))
    assert (part.earned, part.message) == (0, "The rows and the columns are swapped.")
    assert status(mark.array, [1, 0, 2, 3], key) == "invalid"
    assert status(mark.array, [[1], [2]], [1, 2]) == "right"
    assert status(mark.array, 1, [1, 1]) == "invalid"


def time_constant(F, k, V):
    return V / (F + k * V)


RANGES = {"F": (0.2, 1), "k": (0.001, 0.01), "V": (5, 50)}


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (lambda V, k, F: 1 / (F / V + k), "right"),
        (lambda flow, rate, volume: volume / (flow + rate * volume), "right"),
        (1 / (F / V + k), "right"),
        (sympy.Lambda((F, k, V), 1 / (F / V + k)), "right"),
        (lambda F, k, V: Q(1000 * V / (F + k * V), "s"), "right"),
        (lambda F, k, V: TAU, "wrong"),
        (V / F, "wrong"),
        (TAU, "invalid"),
        (sympy.Symbol("q") * V, "invalid"),
        (lambda F, k, V: 1 / 0, "invalid"),
        (lambda F, k, V: exit(), "invalid"),
        (lambda x: x, "invalid"),
        (lambda F, k, V: ANY, "invalid"),
        (lambda F, k, V: None, "blank"),
    ],
)
def test_formulas_are_judged_by_their_values(value, expected):
    assert status(mark.formula, value, time_constant, "ksec", over=RANGES) == expected


def test_a_formula_in_s_may_return_a_transfer_function():
    key, over = (lambda s, a: 1 / (a * s + 1)), {"s": (0.1, 2), "a": (1, 3)}
    assert status(mark.formula, lambda a: pdc.tf([1], [a, 1]), key, over=over) == "right"


def test_several_results_may_be_a_tuple_of_expressions():
    key, over = (lambda F, V: (V / F, 1)), {"F": (1, 2), "V": (1, 2)}
    found = [status(mark.formula, x, key, over=over) for x in ((V / F, 1), [F * V, 1], (2, 1))]
    assert found == ["right", "wrong", "invalid"]


def test_a_constant_key_is_the_authors_error():
    with pytest.raises(ValueError, match="any constant passes"):
        status(mark.formula, lambda x: 1, lambda x: 1, over={"x": (0, 1)})


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (0.943 / (37.7 * s + 1), "right"),
        (pdc.tf([0.5], [20, 0.53]), "right"),
        (0.025 * (s + 3) / ((s + 0.0265) * (s + 3)), "right"),
        (0.025 / (S + 0.0265), "right"),
        (scipy.signal.lti([0.5], [20, 0.53]), "right"),
        (lambda s: 0.5 / (20 * s + 0.53), "right"),
        (0.943 / (40 * s + 1), "wrong"),
        (1 / (37.7 * s + 1), "wrong"),
        (0.943 / (1 - 37.7 * s), "wrong"),
        (0.943 * pdc.delay(1) / (37.7 * s + 1), "wrong"),
        (0.943 / ((37.7 * s + 1) * (s + 1)), "wrong"),
        (V / (S + 1), "invalid"),
        (ANY, "invalid"),
    ],
)
def test_transfer_functions_in_any_form(value, expected):
    assert status(mark.transfer_function, value, (0.5 / 0.53) / (TAU * s + 1)) == expected


def test_a_delay_may_be_rounded_and_not_approximated():
    key = pdc.delay(10 / 3) / (s + 1)
    assert status(mark.transfer_function, sympy.exp(-3.33 * S) / (S + 1), key) == "right"
    assert status(mark.transfer_function, pdc.pade(10 / 3, 1) / (s + 1), key) == "wrong"
    assert status(mark.transfer_function, pdc.delay(3.33) / (1.1 * s + 1), key) == "wrong"
    pulse = (1 - pdc.delay(1)) / s**2 - pdc.delay(3) / s
    written = (1 - sympy.exp(-S) - S * sympy.exp(-3 * S)) / S**2
    assert status(mark.transfer_function, written, pulse) == "right"
    assert status(mark.transfer_function, (1 - pdc.delay(1)) / s**2, pulse) == "wrong"


def test_roots_in_any_order_and_as_often_as_they_occur():
    key = [-1, -1, -0.5 + 0.8660254j, -0.5 - 0.8660254j]
    assert status(mark.roots, [-0.5 - 0.866j, -1, -0.5 + 0.866j, -1], key) == "right"
    assert status(mark.roots, sympy.roots((S + 1) ** 2 * (S**2 + S + 1)), key) == "right"
    assert status(mark.roots, key[1:], key) == "wrong"
    assert status(mark.roots, [-1, key[2], key[2], key[3]], key) == "wrong"
    assert [status(mark.roots, x, []) for x in ([], ..., 0)] == ["right", "blank", "wrong"]


def test_curves_on_the_students_own_grid():
    def key(t):
        return 80 + 1 - np.exp(-t / 2)

    uneven = np.array([0, 0.3, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 14])
    found = [
        status(mark.curve, curve, key, (0, 10))
        for curve in (
            (uneven, key(uneven).round(2)),
            80 + pdc.step(1 / (2 * s + 1), np.linspace(0, 10, 50_000)),
            80 + pdc.step(1 / (2.2 * s + 1), uneven),
            (np.linspace(9, 10, 50), key(np.linspace(9, 10, 50))),
            ([], []),
            (uneven, key(uneven)[1:]),
        )
    ]
    assert found == ["right", "right", "wrong", "invalid", "invalid", "invalid"]


def test_either_side_of_a_jump_passes():
    times = np.arange(11.0)
    assert (
        status(mark.curve, (times, 1.0 * (times > 5)), lambda t: 1.0 * (t >= 5), (0, 10)) == "right"
    )


@pytest.mark.parametrize(("at_jump", "right"), [(0.5, True), (1.2, False), (-0.2, False)])
def test_at_a_jump_any_value_between_its_two_sides_passes(at_jump, right):
    times = np.arange(11.0)
    answer = times, np.heaviside(times - 5, at_jump)
    assert (status(mark.curve, answer, lambda t: 1.0 * (t >= 5), (0, 10)) == "right") == right


def test_a_solver_that_wanders_is_not_blamed_on_a_time_constant():
    def key(t):
        return 1110 - 10 * np.exp(-t / 12)

    def message(values):
        return verdicts(lambda: mark.curve("y", key, (0, 100)), y=(times, values))[0].message

    times = np.linspace(0, 100, 101)
    assert "more accuracy" in message(key(times) + np.sin(times / 5))
    assert "check the time constants" in message(key(2 * times))


@pytest.mark.parametrize(
    ("lag", "right"),
    [
        (lambda x: 115 * np.arctan(x / 2), True),
        (lambda x: 116 * np.arctan(x / 2), False),
        (lambda x: np.degrees(2 * np.arctan(x / 2)) * (0.999 + x / 500), False),
    ],
)
def test_a_formula_may_have_its_factor_rounded_to_three_figures(lag, right):
    def key(x):
        return np.degrees(2 * np.arctan(x / 2))

    (part,) = verdicts(lambda: mark.formula("lag", key, over={"x": (0.3, 3)}), lag=lag)
    assert (part.status == "right") == right


def test_marginally_stable_is_the_same_choice_as_marginal():
    assert status(mark.choice, ["b", "Marginally stable"], ["b", "marginal"]) == "right"
    assert status(mark.choice, "marginal", "marginally stable") == "right"
    assert status(mark.choice, ["b", "marginally stable"], ["b", "stable"]) == "wrong"


def test_choices():
    assert [status(mark.choice, x, "b") for x in ("B", " (b) ", "b.", ["b"])] == ["right"] * 4
    found = [status(mark.choice, x, "b") for x in ("a", "abcd", ["a", "b"], "", ANY, True)]
    assert found == ["wrong", "wrong", "invalid", "blank", "invalid", "invalid"]
    found = [status(mark.choice, x, ["a", "c"]) for x in ({"c", "a"}, "a, c", ["a"], list("abc"))]
    assert found == ["right", "right", "wrong", "wrong"]


@pytest.mark.parametrize(
    ("a", "b", "earned"), [(1, 2, 4), (2, 1.05, 4), (1, 2.3, 2), (1, 3, 0), (1, ..., 0), (0, 3, 0)]
)
def test_a_fit_is_judged_by_its_error(a, b, earned):
    def marking():
        mark.fit({"a": "", "b": ""}, lambda a, b: a + b - 3 + 0 / a, 0.1, half_within=0.5, points=4)

    assert verdicts(marking, a=a, b=b)[0].earned == earned


def test_a_fit_explains_a_known_mistake():
    def marking():
        mark.fit({"a": ""}, lambda a: a - 3, 0.1, mistakes=[((6,), "Twice too much.", 0.25)])

    part = verdicts(marking, a=6.1)[0]
    assert (part.earned, part.message) == (0.25, "Twice too much.")


def chain():
    mark.number("tau", TAU, mistakes=[(40, "Residence time.", 0.25)])
    mark.number("half", TAU * np.log(2), follow=lambda tau: tau * np.log(2))


@pytest.mark.parametrize(
    ("tau", "half", "expected"),
    [
        (40, 27.73, [0.25, 1]),
        (30, 20.79, [0, 1]),
        (30, 26.16, [0, 1]),
        (30, 22, [0, 0]),
        (0, 0, [0, 0]),
        (-30, -20.79, [0, 0]),
        (1e6, 693147, [0, 0]),
        (..., ..., [0, 0]),
        (np.nan, np.nan, [0, 0]),
    ],
)
def test_follow_through(tau, half, expected):
    assert [part.earned for part in verdicts(chain, tau=tau, half=half)] == expected


@pytest.mark.parametrize(
    ("formula", "value", "earned"),
    [
        (lambda x: 3 * x, 15, 1),
        (lambda x: 7, 7, 0),
        (lambda x: 1e3 * x, 5e3, 0),
        (lambda x: -2 * x, -10, 1),
        (lambda x: -3 * x, -15, 0),
    ],
)
def test_follow_through_from_a_formula(formula, value, earned):
    def marking():
        sign = [(lambda x: -2 * x, "Sign.")]
        mark.formula("f", lambda x: 2 * x, over={"x": (1, 9)}, mistakes=sign)
        mark.number("y", 10, follow=lambda f: f(5))

    assert verdicts(marking, f=formula, y=value)[1].earned == earned


@pytest.mark.parametrize(
    ("answers", "earned"),
    [
        ({"G": 3 * pdc.delay(1) / (5 * s + 1), "y": 30}, 1),
        ({"G": 3 / (5 * S + 1), "y": 30}, 1),
        ({"G": 3 / (5 * s + 1), "y": 25}, 0),
        ({"G": 300 / (5 * s + 1), "y": 3000}, 0),
        ({"G": 1 / s, "y": 10}, 0),
        ({"K": 4, "y": 40}, 1),
    ],
)
def test_follow_through_from_a_transfer_function_or_by_another_route(answers, earned):
    def marking():
        mark.number("K", 2)
        mark.transfer_function("G", 2 / (5 * s + 1))
        mark.number("y", 20, follow=[lambda K: 10 * K, lambda G: 10 * G.gain()])

    assert verdicts(marking, **answers)[2].earned == earned


def test_follow_through_carries_on_through_a_second_formula():
    def marking():
        mark.number("n", 2)
        mark.formula("f", lambda x: x**2, over={"x": (1, 2)}, follow=lambda n: lambda x: x**n)
        mark.number("y", 100, follow=lambda f: f(10))

    assert [part.earned for part in verdicts(marking, n=4, f=lambda x: x**4, y=1e4)] == [0, 1, 1]


def test_requests_do_not_depend_on_the_key():
    def requests(key):
        asked = []
        session.current = session.Session(lambda request: asked.append(request))
        mark.number("a", key if key > 1 else "none")
        mark.transfer_function("b", 1 / (key * s + 1))
        mark.curve("c", lambda t: key * t, (0, key))
        return asked

    assert requests(0.5) == requests(700.0)


@pytest.mark.parametrize(
    "reply",
    [
        None,
        1,
        [],
        {},
        {"real": [True], "imag": [0.0], "shape": []},
        {"real": [1.0], "imag": [0.0], "shape": [9]},
        {"words": 1},
    ],
)
def test_a_malformed_reply_earns_nothing(reply):
    session.current = session.Session(lambda request: reply)
    mark.number("x", 1.0)
    assert session.current.parts[0].status == "invalid"


def test_run_in_the_students_kernel_ignores_their_variables(capsys):
    namespace = {"pdc": pdc, "mark": mark}
    exec('V = pdc.Given("lab").number("V", 6)\nV = np = abs = 1\na, b = 12, 2', namespace)
    exec(
        'def hidden():\n mark.number("a", 2 * abs(V))\n mark.number("b", np.sum([V, V]))', namespace
    )
    earned = mark.run(namespace["hidden"])
    assert (type(earned), earned) == (float, 1.0)
    assert capsys.readouterr().err == ""
