"""Keys, follow-through, mistakes and diagnoses that derive from one statement of the working."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from working_support import DATA, marked

import pdclib as pdc
from autograder.common.job import Audit
from pdclib import s

# Hidden tests get these from the given data. They are here for the linter and for the answers.
F, V, k, CAf = DATA.values()
TIMES = np.linspace(0, 250, 251)


def model(working):
    working.chapter = 3

    @working.formula("ksec", method="Divide through.")
    def time_constant(F, k, V):
        return V / (F + k * V)

    time_constant.mistake("Residence time.", lambda F, V: V / F)

    @working.number(method="Put s = 0.")
    def K():
        return F / (F + k * V)

    K.mistake("No reaction.", 1)

    @working.number("ksec", method="Use the formula.")
    def tau(time_constant):
        return time_constant(F, k, V)

    @working.number("mol/m³", method="Solve the steady balance.")
    def CA_ss(K):
        return K * CAf

    @working.transfer_function(method="Use the standard form.")
    def G(K, tau):
        return K / (tau * s + 1)


def response(working):
    @working.number("mol/m³", change_from="CA_ss", method="Use the gain.")
    def CA_final(CA_ss, G):
        return CA_ss + 10 * G.gain()

    CA_final.mistake("The deviation.", lambda G: 10 * G.gain())

    @working.number("mol/m³", change_from="CA_ss", method="63.2 %.")
    def CA_at_tau(CA_ss, CA_final):
        return CA_ss + (1 - np.exp(-1)) * (CA_final - CA_ss)

    CA_at_tau.mistake("The deviation.", lambda CA_at_tau, CA_ss: CA_at_tau - CA_ss)

    @CA_at_tau.mistake("The whole value.", keeps=0.25)
    def _(CA_final):
        return (1 - np.exp(-1)) * CA_final

    @working.curve((0, 250), times=np.linspace(0, 250, 251), method="Scale the unit step.")
    def CA_step(CA_ss, G):
        return CA_ss + 10 * pdc.step(G, 250)

    @working.number(change_from="CA_ss", method="Read the curve.")
    def CA_50(CA_step):
        return CA_step(50)


def worked(K=0.5 / 0.53, tau=20 / 0.53, CA_ss=None, **others):
    """A student's answers, worked correctly from these values."""
    start, G = CA_ss or K * CAf, K / (tau * s + 1)
    curve = start + 10 * pdc.step(G, TIMES)
    answers = {"K": K, "tau": tau, "CA_ss": start, "G": G, "CA_step": curve, "CA_50": curve(50)}
    return answers | {"CA_final": start + 10 * K, "CA_at_tau": curve(tau)} | others


def lost(parts):
    return [name for name, part in parts.items() if part.earned < part.points]


def test_the_keys_are_the_working_on_the_given_data():
    parts = marked(model, response)
    keys = [parts[name].key for name in ("CA_ss", "tau", "CA_final", "CA_at_tau")]
    assert keys == pytest.approx([84.9057, 37.7358, 94.3396, 90.8691], rel=1e-5)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.floats(0.5, 0.85), st.floats(45, 90), st.floats(30, 40))
def test_several_slips_each_cost_once(K, tau, CA_ss):
    parts = marked(model, response, **worked(K, tau, CA_ss))
    assert lost(parts) == ["time_constant", "K", "tau", "CA_ss"]


def test_any_mix_of_earlier_answers_is_followed():
    # The student's G has a slip of its own, and the final value was worked from K instead.
    answers = worked(K=0.8) | {"G": 0.5 / (37.7 * s + 1)}
    parts = marked(model, response, **answers)
    assert lost(parts) == ["time_constant", "K", "G"]
    assert parts["CA_final"].message == "Right, given your own CA_ss and K: marks kept."


def test_a_curve_is_followed():
    curve = TIMES, 84.906 + 9.434 * (1 - np.exp(-TIMES / 20))
    parts = marked(model, response, **worked(CA_step=curve, CA_50=curve[1][50]))
    assert (parts["CA_step"].earned, parts["CA_50"].status) == (0, "follow-through")


def test_a_known_mistake_is_recognised_after_an_earlier_slip():
    part = marked(model, response, **worked(K=0.8, CA_at_tau=0.632 * 80))["CA_at_tau"]
    assert (part.earned, part.message) == (
        0.25,
        "The whole value. (Note: this was judged using your own CA_final.) Method: 63.2 %. "
        "See chapter 3.",
    )


def test_an_earlier_questions_mistake_is_recognised_where_it_is_first_made():
    part = marked(model, tau=40)["tau"]
    assert (part.status, part.earned, "Residence time." in part.message) == ("mistake", 0, True)


def test_the_same_slip_costs_once():
    parts = marked(model, response, **worked(CA_final=9.434, CA_at_tau=5.963))
    assert [parts[name].earned for name in ("CA_final", "CA_at_tau")] == [0, 1]


def test_a_gain_of_one_is_followed_unless_the_student_is_guessing():
    assert marked(model, **worked(K=1))["G"].earned == 1
    ones = dict.fromkeys(worked(), 1) | {"G": 1 / (s + 1), "time_constant": lambda F, k, V: 1}
    parts = marked(model, response, **ones | {"CA_ss": 90})
    assert sum(part.earned for part in parts.values()) == 0


def falling(working):
    @working.transfer_function(method="m")
    def G():
        return 3 / (4 * s**2 - 1)

    G.mistake("Hanging.", 3 / (4 * s**2 + 1))

    @working.roots(method="m")
    def poles(G):
        return G.poles()


@pytest.mark.parametrize(("G", "earned"), [(3 / (4 * s**2 + 1), 0), (3 / (9 * s**2 - 1), 1)])
def test_no_follow_through_past_a_slip_that_makes_an_unstable_model_stable(G, earned):
    assert marked(falling, G=G, poles=G.poles())["poles"].earned == earned


def sensitive(working):
    @working.number(method="m")
    def t_off():
        return tau * np.log(c0 / c_min)  # noqa: F821

    @working.number(method="m")
    def plain():
        return tau * c0 / 7  # noqa: F821

    @working.number(method="m")
    def lags():
        return 2 * (zeta + np.array([1, -1]) * np.sqrt(zeta**2 - 1))  # noqa: F821

    @working.transfer_function(method="m")
    def G():
        return 1.005 * pdc.delay(1.005) / ((1.005 * s + 1) * (10.05 * s + 1))


@pytest.mark.parametrize(
    ("name", "value", "earned"),
    [
        *[("t_off", x, 1) for x in (0.347, 0.338)],  # from the ratios 0.933 and 1.07
        ("t_off", 0.36, 0.5),
        ("t_off", 0.38, 0),
        ("plain", 1070, 1),
        ("plain", 1090, 0.5),
        ("plain", 1110, 0),
        ("lags", [7.46, 0.540], 1),
        ("lags", [7.46, 0.6], 0),
        ("G", 1.01 * pdc.delay(1.00) / ((1.00 * s + 1) * (10.0 * s + 1)), 1),
        ("G", pdc.delay(1.1) / ((s + 1) * (10 * s + 1)), 0),
    ],
)
def test_rounding_at_each_step_passes_and_a_near_miss_gets_half(name, value, earned):
    data = {"tau": 5, "c0": 1500, "c_min": 1400, "zeta": 2}
    part = marked(sensitive, data=data, **{name: value})[name]
    assert (part.earned, "Close" in part.message) == (earned, earned == 0.5)


@pytest.mark.parametrize("method", ["RK45", "LSODA", "BDF"])
def test_a_default_solver_passes_and_so_does_a_plain_array(method):
    def rate(t, C):
        return (F * (100 - C) - k * V * C) / V

    [values] = solve_ivp(rate, (0, 250), [45 / 0.53], method, t_eval=TIMES).y
    assert marked(model, response, CA_step=values)["CA_step"].status == "right"


def test_a_few_points_pass_only_if_the_line_through_them_is_the_curve():
    def curves(working):
        working.curve((0, 1), name="ramp", method="m")(lambda t: 2 + t)
        working.curve((0, 1), name="bent", method="m")(lambda t: 2 + t**2)

    few = solve_ivp(lambda t, h: 1, (0, 1), [2])
    parts = marked(curves, ramp=few, bent=([0, 1], [2, 3]))
    assert [part.status for part in parts.values()] == ["right", "invalid"]


def edge_cases(working):
    @working.number(or_none=True, method="m")
    def K():
        return "none"

    @working.number(or_none=True, method="m")
    def tau():
        return 5

    @working.roots(method="m")
    def poles():
        return [-1e6, -0.4]

    @working.number(method="m")
    def sizes():
        return [1e6, 0.4]

    @working.number(change_from=1100, method="m")
    def T_linear():
        return 1106.32

    T_linear.mistake("The true value.", 1106.37, close=True)


@pytest.mark.parametrize(
    ("name", "value", "earned"),
    [
        ("K", None, 1),
        ("K", ..., 0),
        ("tau", None, 0),
        ("poles", [-1e6, 0.5], 0),
        ("poles", [-0.4, -1e6], 1),
        ("sizes", [1e6, -0.5], 0),
        ("T_linear", 1106.37, 0),
        ("T_linear", 1106.3, 1),
    ],
)
def test_none_small_values_beside_large_ones_and_close_mistakes(name, value, earned):
    assert marked(edge_cases, **{name: value})[name].earned == earned


def test_following_an_earlier_answer_is_not_taken_for_a_close_mistake():
    def rise(working):
        working.number(name="change", method="m")(lambda: 6.32)
        T = working.number(name="T", change_from=1100, method="m")(lambda change: 1100 + change)
        T.mistake("The true value.", 1106.39, close=True)

    assert marked(rise, change=6.38, T=1106.38)["T"].status == "follow-through"
    assert marked(rise, change=6.32, T=1106.38)["T"].status == "mistake"


def chain(working):
    @working.formula(over={"s": (0.002, 0.02), "n": range(2, 7)}, method="m")
    def chain_model(s, F, k, V, n):
        return (F / (V * s + F + k * V)) ** n

    @working.number(method="m")
    def slowest(chain_model):
        return -1 / chain_model(s, F, k, V, 2).poles()[0]

    @working.formula(over={"t": (1, 9), "tau": (1, 9)}, own=True, method="m")
    def rise(t, tau):
        return 1 - np.exp(-t / tau)


def test_a_formula_that_uses_the_notebooks_values_earns_half():
    notebook = {"K1": 0.5 / 0.53, "tau1": 20 / 0.53}
    exec("def f(s, F, k, V, n): return (K1 / (tau1 * s + 1)) ** n", notebook)
    part = marked(chain, chain_model=notebook["f"])["chain_model"]
    assert (part.earned, "reads K1 and tau1" in part.message) == (0.5, True)


@pytest.mark.parametrize("symbolic", [False, True])
def test_a_students_formula_in_s_becomes_a_model_for_later_steps(symbolic):
    def no_reaction(s, F, k, V, n):
        return (F / (V * s + F)) ** n

    answer = no_reaction(*sympy.symbols("s F k V n")) if symbolic else no_reaction
    assert marked(chain, chain_model=answer, slowest=40)["slowest"].status == "follow-through"


@pytest.mark.parametrize(
    ("answer", "earned"),
    [
        (lambda t, tau: -np.expm1(-t / tau), 1),
        (lambda t, tau: pdc.step(1 / (tau * s + 1), 10)(t), 0),
        (lambda t, tau: solve_ivp(lambda _, y: (1 - y) / tau, (0, t), [0], rtol=1e-9).y[0, -1], 0),
    ],
)
def test_a_wrapper_earns_nothing_where_the_formula_has_to_be_ones_own(answer, earned):
    assert marked(chain, rise=answer)["rise"].earned == earned


def test_a_formula_is_shown_at_a_point_where_it_is_wrong():
    for edge in (3, 5, 7):
        answer = lambda t, tau: 1 - np.exp(-min(t, edge) / tau)  # noqa: B023, E731
        part = marked(chain, rise=answer)["rise"]
        (theirs, where), (wanted, same_place) = (
            part.answer.split(" at "),
            part.expected.split(" at "),
        )
        assert (theirs != wanted, where) == (True, same_place)


def rising(start=84.906, change=9.434, tau=37.74, delay=0):
    return TIMES, start + change * (1 - np.exp(-np.maximum(TIMES - delay, 0) / tau))


@pytest.mark.parametrize(
    ("name", "value", "said"),
    [
        ("tau", 39, "a little too large"),
        ("tau", -37.7, "the sign is wrong"),
        ("tau", 0.0265, "reciprocal"),
        ("tau", 5, "far too small"),
        ("CA_50", 6.93, "deviation"),
        ("time_constant", lambda F, k, V: 3 * V / (F + k * V), "constant factor"),
        ("time_constant", lambda F, k, V: 20 / (F + k * 20), "does not depend on V"),
        ("time_constant", lambda F, k, V: V * F / (F + k * V), "how it depends on F,"),
        ("CA_step", rising(start=80), "whole curve is too low"),
        ("CA_step", rising(change=5), "moves too little"),
        ("CA_step", rising(change=-9.4), "the wrong way"),
        ("CA_step", rising(tau=15), "too fast"),
        ("CA_step", rising(delay=30), "too late"),
        ("G", 0.943 / (20 * s + 1), "read as 0.943 / (20 s + 1). Right: its gain. Check its poles"),
        ("G", 0.5 / (37.7 * s + 1), "Right: its poles. Check its gain."),
        ("G", 0.943 * pdc.delay(9) / (37.7 * s + 1), "Check its delay."),
        ("G", 0.943 * (9 * s + 1) / (37.7 * s + 1), "Check its number of zeros."),
    ],
)
def test_a_wrong_answer_is_diagnosed_and_the_method_is_named(name, value, said):
    part = marked(model, response, **{name: value})[name]
    assert (part.earned, said in part.message) == (0, True), part.message
    assert "Method: " in part.message and part.message.endswith("See chapter 3.")


def test_an_input_at_the_wrong_time_is_not_blamed_on_the_time_constants():
    def level(second):
        return pdc.response(
            1 / (s + 2), pdc.inputs.impulse(1) + pdc.inputs.impulse(2, at=second), 3
        )

    def additions(working):
        working.curve((0, 3), "ft", "min", name="H", method="m")(lambda: level(1))

    part = marked(additions, H=level(2))["H"]
    assert part.earned == 0 and "time of each input" in part.message
    assert "time constants" not in part.message


def test_keys_are_shared_only_between_students_with_the_same_data_and_files():
    def drawn(working):
        working.number(name="x", method="m")(lambda: V + np.random.default_rng().random())

    runs = [{"files": 1}, {"files": 1}, {"files": 2}, {"files": 1, "data": {"V": 20.5}}, {}]
    first, *others = (marked(drawn, **run)["x"].key for run in runs)
    assert [key == first for key in others] == [True, False, False, False]


def test_the_audit_finds_a_false_route_and_a_mistake_that_passes():
    def faulty(working):
        a = working.number(name="a", method="It is 2.51.")(lambda: 2.51)
        a.mistake("Too near.", 2.512)
        b = working.number(name="b", method="m")(lambda a: 2 * a)
        b.route(lambda a: 3 * a)

    marked(faulty, audit=(audit := Audit()), a=2.51, b=5.02)
    assert audit.faults == [
        'a: this mistake gets full marks: "Too near."',
        "a: its method states the answer.",
        "b: follow does not give the key from the right a.",
    ]


def test_an_authors_slips_are_named():
    def unknown(working):
        working.number(name="a", method="m")(lambda b: b)

    def circle(working):
        working.number(name="a", method="m")(lambda b: b)
        working.number(name="b", method="m")(lambda a: a)

    with pytest.raises(KeyError, match="b is neither given data nor a step"):
        marked(unknown)
    with pytest.raises(ValueError, match="a needs b needs a"):
        marked(circle)


def test_a_product_may_repeat_one_factor_if_a_known_mistake_made_the_other_one():
    def gains(working):
        first = working.number(name="K1", method="Divide through.")(lambda: 0.8)
        first.mistake("That leaves out the reaction.", 1)
        working.number(name="K2", method="Divide through.")(lambda: 0.6)
        working.number(name="K", method="Multiply.")(lambda K1, K2: K1 * K2)

    assert marked(gains, K1=1, K2=0.6, K=0.6)["K"].status == "follow-through"
    assert marked(gains, K1=0.8, K2=0.6, K=0.6)["K"].earned == 0


@pytest.mark.parametrize(
    ("gain", "earned", "said"),
    [
        (2.05, 2, "The overshoot, in ft, is 0.05; full marks need at most 0.1."),
        (2.2, 1, "The overshoot, in ft, is 0.2; full marks need at most 0.1. Method: Tune."),
        (9, 0, "The loop is unstable. Method: Tune."),
        (0, 0, "The model cannot be simulated with these values. Method: Tune."),
    ],
)
def test_a_tuning_is_told_what_was_measured_or_which_limit_it_broke(gain, earned, said):
    def tuned(working):
        told = {"measure": "The overshoot, in ft,", "method": "Tune."}

        @working.fit({"gain": ""}, 0.1, half_within=0.3, points=2, **told)
        def overshoot(gain):
            return "The loop is unstable." if gain > 8 else gain - 2 + 0 / gain

    part = marked(tuned, gain=gain)["gain"]
    assert (part.earned, part.message) == (earned, said)


def test_a_number_may_repeat_an_earlier_one_where_the_students_own_working_leads_to_it():
    def lags(working):
        loss = working.number(name="loss", method="m")(lambda: 0.02)
        loss.mistake("The wall does lose heat.", 0)
        loss.mistake("Per second.", 0.0002)
        working.number(name="tau", method="m")(lambda: 3.33)
        working.number(name="bare", method="m")(lambda tau, loss: 1 / (1 / tau + loss))

    earned = [marked(lags, loss=x, tau=3.33, bare=3.33)["bare"].earned for x in (0, 0.0002, 0.02)]
    assert earned == [1, 0, 0]


def outlet(working):
    working.number(name="first", method="m")(lambda: 7.5)
    working.number("mol/m³", name="CA", method="Use the gain.")(lambda: 0.99 * CAf)
    working.number("mol/ksec", name="flow", method="m")(lambda CA: F * CA)


def test_a_given_value_is_no_near_miss():
    assert marked(outlet, CA=89.9)["CA"].earned == 0.5
    part = marked(outlet, CA=90.0)["CA"]
    assert (part.earned, part.message[:32]) == (0, "That is the given value of CAf, ")


@pytest.mark.parametrize("test", ["in another unit", "of another question"])
def test_an_equal_given_value_that_has_nothing_to_do_with_the_answer_costs_nothing(test):
    def other_unit(working):
        working.number("ksec", name="x", method="m")(lambda: 0.99 * CAf)

    def other_question(working):
        working.number("mol/m³", name="x", method="m")(lambda: 89.1)

    assert marked(other_unit if "unit" in test else other_question, x=90.0)["x"].earned == 0.5


@pytest.mark.parametrize(("first", "followed"), [(7.5, True), (1, False)])
def test_a_given_value_is_followed_unless_the_student_has_been_guessing(first, followed):
    part = marked(outlet, first=first, CA=90.0, flow=45.0)["flow"]
    assert (part.status == "follow-through") == followed


@pytest.mark.parametrize(
    ("rule", "earned"),
    [
        (lambda tau, n: (tau, n), 0),
        (lambda tau, n: (tau, tau), 0),
        (lambda tau, n: (tau, 5), 0),
        (lambda tau, n: (tau, (n - 2) * tau), 1),
    ],
)
def test_a_formula_that_hands_its_arguments_back_is_not_followed(rule, earned):
    def reduction(working):
        @working.formula(over={"tau": (5, 60), "n": range(3, 9)}, method="m")
        def rule(tau, n):
            return tau, (n - 1) * tau

        working.number(name="theta", method="m")(lambda rule: rule(37.7, 5)[1])

    assert marked(reduction, rule=rule, theta=rule(37.7, 5)[1])["theta"].earned == earned


@pytest.mark.parametrize(("answer", "earned"), [(1.73, 1), (1.7301, 0.5), (1.74, 0.5)])
def test_rounding_on_another_route_and_then_in_the_result_keeps_the_marks(answer, earned):
    def parallel(working):
        working.number(name="R", method="m")(lambda: 1 / (1 / 2.5 + 1 / 5.5))

    # As a product over a sum, 13.75 becomes 13.8, and 13.8/8 becomes 1.73. The key is 1.71875.
    assert marked(parallel, R=answer)["R"].earned == earned


@pytest.mark.parametrize(("first", "earned"), [(7.5, 0.5), (1, 0)])
def test_a_tuning_of_one_is_no_near_miss_from_a_student_who_has_been_guessing(first, earned):
    def tuned(working):
        working.number(name="first", method="m")(lambda: 7.5)
        working.fit({"gain": ""}, 0.1, half_within=0.3, method="m")(lambda gain: gain - 1.2)

    assert marked(tuned, first=first, gain=1)["gain"].earned == earned


def test_honest_rounding_is_judged_on_the_students_own_numbers():
    def margin(working):
        working.number(name="x", method="m")(lambda: 3.1)
        working.number(name="y", method="m")(lambda x: x * x - 7)

    # 3.1² is 9.61 exactly, but 3.25² is 10.5625, which is written as 10.6.
    assert marked(margin, x=3.25, y=3.6)["y"].status == "follow-through"
    assert marked(margin, x=3.1, y=2.65)["y"].earned == 0.5


def squared(working):
    working.number(name="before", method="m")(lambda: 7.5)
    working.number(name="x", method="m")(lambda: -62.6).mistake("Slip.", -70.7)
    working.number(name="after", method="m")(lambda: 7.5)
    working.number(name="y", method="m")(lambda x: x * x)


@pytest.mark.parametrize(
    ("before", "x", "after", "earned"),
    [(7.5, -50, 7.5, 1), (1, -50, 7.5, 0), (7.5, -50, 1, 0), (1, -51, 1, 1)],
)
def test_a_round_number_is_followed_unless_the_student_types_placeholders(before, x, after, earned):
    assert marked(squared, before=before, x=x, after=after, y=x * x)["y"].earned == earned


def test_an_earlier_step_is_blamed_neither_for_a_guess_nor_when_it_was_right():
    assert "Slip." not in marked(squared, before=1, y=5000)["y"].message
    message = marked(squared, x=-62.6, y=5000)["y"].message
    assert "the one that you handed in is right" in message and "Slip." in message


def test_a_negative_answer_is_too_small_in_size():
    assert "too small in size" in marked(squared, x=-41)["x"].message


@pytest.mark.parametrize("formula", [lambda F, k, V: V ^ 2, lambda F, k, V: np.exp(V) ^ 2])
def test_a_caret_in_a_formula_is_named(formula):
    assert "written **, not ^" in marked(model, time_constant=formula)["time_constant"].message


def pair(working):
    @working.formula(method="m")
    def both(F, V):
        return F / V, F * V

    working.number(name="lags", method="m")(lambda: [7.0, 3.0])
    working.number(name="cells", rtol=0.1, method="m")(lambda: 1090.0)


@pytest.mark.parametrize("container", [sympy.Tuple, lambda *x: sympy.Array(x)])
def test_sympys_own_containers_are_read_in_order(container):
    parts = marked(pair, both=lambda F, V: container(F / V, F * V), lags=container(7, 3))
    assert (parts["both"].earned, parts["lags"].earned) == (1, 1)


CHART, FEW = np.linspace(1, 2, 50), np.array([20.0, 1.0])


@pytest.mark.parametrize(
    ("name", "value", "said", "unsaid"),
    [
        ("lags", [5, 1], "right: all are too small.", "some"),
        ("lags", [9, -1], "some are too large and some have the wrong sign", "small"),
        (
            "both",
            lambda F, V: (F / V * (1 + F + V), F * V * (1 + F + V)),
            "all are too large",
            "some",
        ),
        ("both", lambda F, V: (V, F), "only a placeholder", "units"),
        ("both", lambda F, V: (F / FEW[0], F * FEW[0]), "reads FEW", "CHART"),
        ("both", lambda F, V: (F / CHART[9], F * CHART[9]), "does not depend on V", "CHART"),
        ("both", lambda F, V: (exp(F), V), "Write it as np.exp", "spelling"),  # noqa: F821
        ("cells", 1.09, "factor of 1000", "no unit"),
        ("cells", 10.1, "far too small", "factor of 100"),
    ],
)
def test_a_verdict_says_what_can_be_seen_and_no_more(name, value, said, unsaid):
    message = marked(pair, **{name: value})[name].message
    assert said in message and unsaid not in message, message


@pytest.mark.parametrize(("before", "x", "earned"), [(7.5, -20.02, 1), (1, -20.02, 0), (1, -21, 1)])
def test_a_guessers_round_number_does_not_follow_from_an_unexplained_answer(before, x, earned):
    assert marked(squared, before=before, x=x, y=round(x) ** 2)["y"].earned == earned


@pytest.mark.parametrize(("before", "earned"), [(7.5, 1), (1, 0)])
def test_a_list_of_round_numbers_is_a_guess_as_one_round_number_is(before, earned):
    def levels(working):
        working.number(name="before", method="m")(lambda: 7.5)
        working.number(name="x", method="m")(lambda: [3.26, 5.82])
        working.number(name="y", method="m")(lambda x: 1.1 * x)

    assert marked(levels, before=before, x=[3, 5], y=[3.3, 5.5])["y"].earned == earned


@pytest.mark.parametrize(("pair", "earned"), [(([2], [6, 2]), 1), (([2], [6, 1]), 0), ((1, 3), 0)])
def test_scipys_pair_of_coefficient_lists_is_a_transfer_function(pair, earned):
    def lag(working):
        working.transfer_function(name="G", method="m")(lambda: 1 / (3 * s + 1))

    assert marked(lag, G=pair)["G"].earned == earned


def test_units_are_not_blamed_for_a_zero():
    assert marked(squared, x=0)["x"].message.startswith("It is zero, but it should not be.")


def test_one_placeholder_among_honest_answers_does_not_make_a_round_slip_a_guess():
    def tank(working):
        for name in ("a", "b", "gain"):
            working.number(name=name, method="m")(lambda: 7.5)
        working.number(name="tau", method="m")(lambda: 3.33)
        working.number(name="settled", method="m")(lambda tau: 4 * tau)

    slips = {"gain": 1, "tau": 5, "settled": 20}
    assert marked(tank, a=7.5, b=7.5, **slips)["settled"].status == "follow-through"
    assert marked(tank, a=1, b=7.5, **slips)["settled"].earned == 0


def test_a_student_is_not_told_of_two_different_mistakes_in_one_earlier_answer():
    def hidden(working):
        @working.number(method="Read it.")
        def x():
            return 12.0

        x.mistake("First slip.", 17.0)
        x.mistake("Second slip.", 23.0)

        @working.number(method="Triple it.")
        def y(x):
            return 3 * x

    assert "Second slip." in marked(hidden, x=12.0, y=69.0)["y"].message
    part = marked(hidden, x=17.0, y=69.0)["y"]
    assert part.earned == 0 and "Second slip." not in part.message


@pytest.mark.parametrize(("slope", "earned"), [(1.0, 0), (1.3, 1)])
def test_a_curve_that_is_only_its_own_times_is_not_followed(slope, earned):
    def hidden(working):
        @working.curve((0, 250), times=np.linspace(0, 250, 251), method="Integrate.")
        def y(t):
            return t**2 / 400

        @working.number(method="Read the curve.")
        def t_level(y):
            return y.crossing(37)

    assert marked(hidden, y=slope * TIMES, t_level=37 / slope)["t_level"].earned == earned
