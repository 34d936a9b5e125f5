"""What is said about a wrong answer that fits no listed mistake."""

import numpy as np
import pytest
from working_support import marked

import pdclib as pdc
from pdclib import s

TWO_STEPS = 2 * pdc.delay(1) / s - 5 * pdc.delay(3) / s


@pytest.mark.parametrize(
    ("kind", "key", "answer", "said"),
    [
        ("number", 8205.0, 820.5, "factor of ten"),
        ("number", 37.7, -1 / 37.7, "minus the reciprocal"),
        ("number", [2.93, 0.864], [1 / 0.864, 1 / 2.93], "reciprocals, in the reverse order"),
        ("roots", [-0.3 + 0.5j, -0.3 - 0.5j], [-0.3 + 0.7j, -0.3 - 0.7j], "real parts are right"),
        ("transfer_function", TWO_STEPS, TWO_STEPS + 10 * pdc.delay(3) / s, "starts at t = 3."),
        (
            "transfer_function",
            (s + 6) / (s**4 + 3 * s**3 + 5 * s**2 + 4 * s + 2),
            (s + 6) / (s**4 + 3 * s**3 + 5 * s * 2 + 4 * s + 2),
            "read as (s + 6) / (s^4 + 3 s^3 + 14 s + 2).",
        ),
    ],
)
def test_the_fault_is_named(kind, key, answer, said):
    def hidden(working):
        getattr(working, kind)(name="x", method="m")(lambda: key)

    part = marked(hidden, x=answer)["x"]
    assert part.earned == 0 and said in part.message


def test_a_curve_is_compared_with_the_one_that_the_students_own_answers_give():
    def hidden(working):
        working.number(name="tau", method="m")(lambda: 2.3)
        working.curve((0, 9), name="y", method="m")(lambda t, tau: 5 - np.exp(-t / tau))

    t = np.linspace(0, 9, 91)
    part = marked(hidden, tau=3.4, y=(t, 8 - np.exp(-t / 3.4)))["y"]
    assert part.earned == 0 and "shape follows from your own answers" in part.message


def test_a_curve_that_should_run_away_is_not_told_about_time_constants():
    def hidden(working):
        working.curve((0, 9), name="y", method="m")(lambda t: np.cosh(t / 2) - 1)

    t = np.linspace(0, 9, 91)
    assert "too fast" not in marked(hidden, y=(t, 3 * (1 - np.exp(-t / 30)) ** 2))["y"].message


def test_of_two_mistakes_that_fit_the_much_nearer_one_is_named():
    def hidden(working):
        working.number(name="error", method="m")(lambda: 0.44)
        margin = working.number(name="margin", rtol=0.08, method="m")(lambda error: 2 * error)
        margin.mistake("One.", lambda error: 1.5 * error)
        margin.mistake("Whole width.", lambda error: 4 * error)

    assert marked(hidden, error=1.11, margin=1.665)["margin"].message.startswith("One.")


def test_the_student_is_sent_to_the_first_answer_that_could_not_be_followed():
    def hidden(working):
        working.number(name="a", method="m")(lambda: 12.3)
        working.number(name="b", method="m")(lambda a: 2 * a)
        working.number(name="c", method="m")(lambda b: b + 7)

    assert "If you used your a, start" in marked(hidden, a=987, b=4321, c=55.5)["c"].message


@pytest.mark.parametrize(("L", "points"), [(3 / (5 * s**2 + s + 1), 1), (3 / (5 * s + 1), 0)])
def test_a_stable_model_is_followed_on_request_only_if_it_is_as_much_work(L, points):
    def hidden(working):
        model = working.transfer_function(name="L", follow_stable=True, method="m")
        model(lambda: 3 / (5 * s**2 + s - 1))
        working.number(name="size", method="m")(lambda L: abs(L(0.4j)))

    assert marked(hidden, L=L, size=abs(L(0.4j)))["size"].earned == points


def test_a_flat_curve_earns_nothing_even_if_a_slip_leads_to_one():
    def hidden(working):
        working.number(name="K", method="m")(lambda: 2.3).mistake("Cancelled.", 1.5)
        working.curve((0, 9), name="y", method="m")(lambda t, K: 5 + (K - 1.5) * np.sin(t))

    t = np.linspace(0, 9, 91)
    assert marked(hidden, K=1.5, y=(t, 5 + 0 * t))["y"].earned == 0


def test_a_near_miss_in_one_entry_of_a_list_is_placed():
    def hidden(working):
        working.number(name="T", atol=0.05, rtol=0, method="m")(lambda: [77.652, 79.996, 80.668])

    part = marked(hidden, T=[77.65, 80, 80.76])["T"]
    assert part.earned == 0.5 and "except at position 3" in part.message


def test_a_wrapper_that_also_fails_is_told_that_it_is_a_wrapper():
    def hidden(working):
        working.formula(name="y", own=True, method="m")(lambda F, V: V / F)

    assert "your own formula" in marked(hidden, y=lambda F, V: pdc.step("G", V))["y"].message


@pytest.mark.parametrize(("twelfth", "points"), [(0.0833, 1), (0.085, 0.5)])
def test_a_formula_may_have_several_constants_rounded_to_three_figures(twelfth, points):
    def hidden(working):
        lag = working.formula(name="lag", over={"x": (0.5, 2.6)}, method="m")
        lag(lambda x: 2 * np.degrees(np.arctan(x / 2 / (1 - x**2 / 12))))

    parts = marked(hidden, lag=lambda x: 115 * np.arctan(x / 2 / (1 - twelfth * x**2)))
    assert parts["lag"].earned == points
