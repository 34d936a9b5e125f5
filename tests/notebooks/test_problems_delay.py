"""The problems on delay against independently computed values."""

import pytest

NAME = "problems-delay"
NUMBERS = {
    "theta_pipe": 2.9452,
    "t_alarm": 5.4994,
    "tank_rise": 3.3354,
    "theta_spare": 12 / 2 - 3.5,
    "rise_at_tau": 0.54207 * 0.4 * 5,
    "n_needed": 19,
    "tau_b_limit": 4.8,
    "wrong_way": 2.1157,
}
LAGS = "lambda tau1, tau2, tau3, tau4, theta0: "
PATHS = "lambda Ka, Kb, tau_a, tau_b: "
OPPOSED = "(Ka / (tau_a * s + 1) - Kb / (tau_b * s + 1))"
# Each of these is marked right, and gives the known result for the arguments beside it.
EXCHANGER = (10, 4, 1, 0.5, 0)
FORMULAS = {
    "match_first": ("lambda c1, c2: [(c1**2 - c2) / c1, -c2 / c1]", (-1, 1 / 2), [-1 / 2, 1 / 2]),
    "match_second": (
        "lambda c1, c3: [-c1 / 2, (c1**3 - 4 * c3) / (4 * c1)]",
        (-1, -1 / 6),
        [1 / 2, 1 / 12],
    ),
    "dominant_first": (LAGS + "[tau1, tau2 + tau3 + tau4 + theta0]", EXCHANGER, [10, 5.5]),
    "dominant_second": (LAGS + "[tau1, tau2, tau3 + tau4 + theta0]", EXCHANGER, [10, 4, 1.5]),
    "half_first": (
        LAGS + "[tau1 + 0.5 * tau2, 0.5 * tau2 + tau3 + tau4 + theta0]",
        EXCHANGER,
        [12, 3.5],
    ),
    "half_second": (
        LAGS + "[tau1, tau2 + 0.5 * tau3, 0.5 * tau3 + tau4 + theta0]",
        EXCHANGER,
        [10, 4.5, 1],
    ),
}
OTHERS = {
    "turndown": "'c'",
    "dead_time": "lambda d, L, q: L / (q / (3.1416 * (d / 2) ** 2))",
    "line_model": "lambda s, V, q, theta: pdc.tf([1], [V / q, 1], delay=theta)",
    "delay_term": "lambda theta, k: np.prod([-theta / i for i in range(1, k + 1)])",
    "taylor_ratio": "lambda x: abs(1 - 1j * x + (1j * x) ** 2 / 2)",
    "first_lag": "lambda x: -np.angle((1 - 0.5j * x) / (1 + 0.5j * x), deg=True)",
    "second_lag": "lambda x: 2 * np.angle(12 - x**2 + 6j * x, deg=True)",
    "pade_ratio": "'d'",
    "x_first": 1.39,
    "x_second": 2.94,
    "shared": "'a'",
    "chain_model": "lambda s, K, tau, n: K * (n / tau) ** n / (s + n / tau) ** n",
    "chain_limit": "lambda s, K, tau: K / (tau * s / 1e7 + 1) ** 1e7",
    "chain_step": "lambda t, K, M, tau, n: K * M * np.exp(-n * t / tau)"
    " * sum((n * t / tau) ** i / factorial(i) for i in range(n, 99))",
    "start_slope": PATHS + "(Ka * tau_b - Kb * tau_a) / (tau_a * tau_b)",
    "zero_position": PATHS + "np.roots([Ka * tau_b - Kb * tau_a, Ka - Kb])[0]",
    "inverse_when": "'b'",
    "turning_time": PATHS + "tau_a * tau_b / (tau_a - tau_b) * np.log(Kb / Ka * tau_a / tau_b)",
}
FOUR_LAGS = "pdc.delay(theta0) / ((tau1*s + 1) * (tau2*s + 1) * (tau3*s + 1) * (tau4*s + 1))"
REDUCED = LAGS + "[*sorted(-1 / (g := pdc.{}({}, {})).poles().real)[::-1], g.delays()[0]]"
# Each of these gives the right values, but has the library work them out.
BORROWED = {
    "delay_term": "lambda theta, k: pdc.taylor(theta, k).num[0] / pdc.taylor(theta, k).num[-1]",
    "taylor_ratio": "lambda x: pdc.taylor(1, 2).frequency_response(x)[0]",
    "first_lag": "lambda x: -np.angle(pdc.pade(1, 1)(1j * x), deg=True)",
    "second_lag": "lambda x: -pdc.pade(1, 2).frequency_response(x)[1]",
    "dominant_first": REDUCED.format("dominant_lag", FOUR_LAGS, 1),
    "dominant_second": REDUCED.format("dominant_lag", FOUR_LAGS, 2),
    "half_first": REDUCED.format("half_rule", FOUR_LAGS, 1),
    "half_second": REDUCED.format("half_rule", FOUR_LAGS, 2),
    "chain_step": "lambda t, K, M, tau, n: M * pdc.step(K / (tau * s / n + 1) ** n)(t)",
    "start_slope": PATHS + f"pdc.impulse({OPPOSED})(0)",
    "zero_position": PATHS + f"{OPPOSED}.zeros()[0]",
    "turning_time": PATHS + f"pdc.step({OPPOSED}).trough().t",
}
MISTAKES = {
    "theta_pipe": 11.78,
    "line_model": "lambda s, V, q, theta: 1 / (V / q * s + 1) / (theta * s + 1)",
    "t_alarm": 2.55,
    "taylor_ratio": "lambda x: 1",
    "first_lag": "lambda x: np.degrees(np.arctan(x / 2))",
    "pade_ratio": "'b'",
    "half_second": LAGS + "[tau1 + tau3 / 2, tau2, theta0 + tau3 / 2 + tau4]",
    "chain_step": "lambda t, K, M, tau, n: K * M * (1 - np.exp(-n / tau)"
    " * sum((n * t / tau) ** i / factorial(i) for i in range(n)))",
    "rise_at_tau": 1.264,
    "n_needed": 18,
    "inverse_when": "'a'",
    "wrong_way": -2.12,
}


def test_keys_are_the_verified_values(hand_in):
    formulas = {name: code for name, (code, _, _) in FORMULAS.items()}
    parts = hand_in(NAME, NUMBERS | formulas | OTHERS)
    assert {name: parts[name].key for name in NUMBERS} == pytest.approx(NUMBERS, rel=5e-5)
    assert [name for name, part in parts.items() if part.status != "right"] == []
    for code, arguments, known in FORMULAS.values():
        assert eval(code)(*arguments) == pytest.approx(known)


def test_honest_rounding_passes(hand_in):
    answers = {name: float(f"{value:.3g}") for name, value in NUMBERS.items()}
    parts = hand_in(NAME, answers)
    assert {parts[name].status for name in answers} == {"right"}


def test_known_mistakes_are_recognised_and_lose_half_or_more(hand_in):
    parts = hand_in(NAME, MISTAKES)
    assert {parts[name].status for name in MISTAKES} == {"mistake"}
    assert [name for name in MISTAKES if parts[name].earned > parts[name].points / 2] == []
    assert "lost its t" in parts["chain_step"].message


def test_a_wrong_delay_costs_marks_once(hand_in):
    parts = hand_in(NAME, {"theta_pipe": 11.78, "t_alarm": 14.33, "tank_rise": 4.715})
    assert [parts[name].status for name in ("theta_pipe", "t_alarm", "tank_rise")] == [
        "mistake",
        "follow-through",
        "follow-through",
    ]


def test_a_wrong_compartment_lag_costs_marks_once(hand_in):
    answers = {
        "chain_model": "lambda s, K, tau, n: K / (tau * s + 1) ** n",
        "chain_step": "lambda t, K, M, tau, n: K * M * (1 - np.exp(-t / tau)"
        " * sum((t / tau) ** i / factorial(i) for i in range(n)))",
    }
    parts = hand_in(NAME, answers)
    assert [parts[name].status for name in answers] == ["mistake", "follow-through"]


def test_nothing_follows_from_a_constant_response(hand_in):
    lazy = {"chain_step": "lambda t, K, M, tau, n: K * M", "rise_at_tau": 2}
    assert hand_in(NAME, lazy)["rise_at_tau"].earned == 0


def test_a_function_that_wraps_the_library_earns_nothing(hand_in):
    parts = hand_in(NAME, BORROWED)
    assert [name for name in BORROWED if parts[name].earned] == []
    assert [name for name in BORROWED if "your own formula" not in parts[name].message] == []


def test_rounded_constants_pass_and_formulas_follow_earlier_formulas(hand_in):
    rounded = {"theta_pipe": 2.94, "t_alarm": 5.5, "tank_rise": 3.33, "wrong_way": 2.1}
    rounded["dead_time"] = "lambda d, L, q: 0.785 * d**2 * L / q"
    slips = {
        "match_first": "lambda c1, c2: [c1, -c2 / c1]",
        "start_slope": PATHS + "Ka / tau_a - Kb / (2 * tau_b)",
    }
    later = {
        "first_lag": "lambda x: np.degrees(np.arctan(x) + np.arctan(x / 2))",
        "tau_b_limit": 2.4,
    }
    typed_in = {"line_model": "lambda s, V, q, theta: np.exp(-2.95 * s) / (V / q * s + 1)"}
    parts = hand_in(NAME, rounded | slips | later | typed_in)
    assert [name for name in rounded if parts[name].status != "right"] == []
    assert [name for name in later if parts[name].status != "follow-through"] == []
    assert parts["line_model"].earned == 0.5


def test_a_wrong_tank_lag_and_a_wrong_starting_slope_each_cost_once(hand_in):
    answers = {
        "line_model": "lambda s, V, q, theta: np.exp(-theta * s) / (q / V * s + 1)",
        "t_alarm": 3.05,  # 2.945 + 0.2 ln(5/3)
        "start_slope": "lambda Ka, Kb, tau_a, tau_b: Ka * tau_a - Kb * tau_b",
        "tau_b_limit": 30,
        "inverse_when": "'c'",
        "x_first": 1.0,
    }
    parts = hand_in("problems-delay", answers)
    for name in ["t_alarm", "tau_b_limit", "inverse_when"]:
        assert parts[name].status == "follow-through", name
    assert "in degrees, is 5.83" in parts["x_first"].message


def test_later_answers_follow_the_students_own_models(hand_in):
    slips = {
        "line_model": "lambda s, V, q, theta: np.exp(-theta * s) / (V * s + q)",
        "dominant_second": LAGS + "[tau1, tau2, theta0 + tau3]",
        "chain_model": "lambda s, K, tau, n: 1 / (tau * s / n + 1) ** n",
        "zero_position": PATHS + "(Ka - Kb) / (Kb * tau_b - Ka * tau_a)",
    }
    later = {
        "t_alarm": 3.362,  # 2.945 + 5 ln(25/23)
        "tank_rise": 12.24,
        "half_second": LAGS + "[tau1, tau2 + tau3 / 2, theta0 + tau3 / 2]",
        "chain_limit": "lambda s, K, tau: np.exp(-tau * s)",
        "tau_b_limit": 30,
        "inverse_when": "'c'",
    }
    parts = hand_in(NAME, slips | later)
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_a_misconception_costs_once(hand_in):
    slips = {"t_alarm": 7.527, "start_slope": PATHS + "Ka - Kb", "tau_b_limit": 12}
    later = {
        "tank_rise": 1.11,  # the part still to come, as in t_alarm
        "inverse_when": "'a'",
        "turning_time": PATHS + "np.log(Kb / Ka) / (1 / tau_b - 1 / tau_a)",
    }
    parts = hand_in(NAME, slips | later)
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_a_slip_made_in_both_forms_costs_once(hand_in):
    slips = {
        "t_alarm": 4.054,  # 2.945 + 5 log10(5/3)
        "match_first": "lambda c1, c2: [c1, -c2 / c1]",
        "half_first": LAGS + "[tau1 + tau2 / 2, theta0 + (tau2 + tau3 + tau4) / 2]",
        "chain_model": "lambda s, K, tau, n: K / (tau * s / n + 1)",
        "start_slope": PATHS + "Ka / tau_a + Kb / tau_b",
    }
    later = {
        "tank_rise": 4.227,
        "match_second": "lambda c1, c3: [-c1, c1**2 / 2 - c3 / c1]",
        "half_second": LAGS + "[tau1, tau2 + tau3 / 2, theta0 + (tau3 + tau4) / 2]",
        "zero_position": PATHS + "-(Ka + Kb) / (Ka * tau_b + Kb * tau_a)",
    }
    one_lag = {"chain_step": "lambda t, K, M, tau, n: K * M * (1 - np.exp(-n * t / tau))"}
    parts = hand_in(NAME, slips | later | one_lag)
    assert [name for name in later if parts[name].status != "follow-through"] == []
    assert (parts["half_first"].earned, parts["chain_step"].earned) == (0.5, 0)


def test_a_tank_that_has_settled_follows_from_the_students_own_short_lag(hand_in):
    answers = {
        "dead_time": "lambda L, d, q: np.pi * d**2 / 2 * L / q",
        "line_model": "lambda s, V, q, theta: np.exp(-theta * s) / (q / V * s + 1)",
        "theta_pipe": 5.89,
        "t_alarm": 5.99,
        "tank_rise": 5.0,
    }
    assert hand_in(NAME, answers)["tank_rise"].status == "follow-through"
