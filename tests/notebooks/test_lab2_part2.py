"""Lab 2 Part II against independently computed values."""

import pytest

NUMBERS = {
    "K1": 0.943396,
    "tau1": 37.7358,
    "K2": 0.970874,
    "tau2": 19.4175,
    "K_total": 0.915919,
    "CA2_ss": 82.4327,
    "CA2_final": 91.5919,
    "CA2_max": 82.6727,
    "K_chain": 0.747258,
    "CA5_final": 74.726,
    "tau_dominant": 37.7358,
    "theta_dominant": 150.943,
    "tau_half": 56.6038,
    "theta_half": 132.075,
    "Kp_min": 0.31746,
}
FOUR_FIGURES = {"t_peak": 27.59, "sway_5": 0.5490, "t_fall": 7.280}
OTHERS = {
    "pair_model": "lambda s, F, k, V1, V2: 1 / (1 + V1 / F * (s + k)) / (1 + V2 / F * (s + k))",
    "two_lags": "lambda t, K, a, b: K + K * (a / np.exp(t / a) - b / np.exp(t / b)) / (b - a)",
    "CA2_step": "82.43 + 10 * pdc.step(0.025 * 0.05 / ((s + 0.0265) * (s + 0.0515)), t_pair)",
    "chain_model": "lambda s, F, k, V1, n: (1 + V1 / F * (s + k)) ** -n",
    "CA_before": "[84.906, 80.100, 75.566, 71.288, 67.253]",
    "CA5_step": "67.25 + 7.473 * pdc.step(1 / (37.74 * s + 1) ** 5, t_chain)",
    "dominant_rule_for": "lambda tau1, n: (tau1, n * tau1 - tau1)",
    "half_rule_for": "lambda tau1, n: [3 * tau1 / 2, (2 * n - 3) * tau1 / 2]",
    "G_body": "pdc.tf([3.15], [4.84, 0, -1])",
    "body_poles": "[-0.454545, 0.454545]",
    "body_stability": "'Unstable'",
    "step_sway": "lambda t, K, gamma: 2 * K * np.sinh(t / (4 * gamma) ** 0.5) ** 2",
    "sway": "person.simulate(t_sway, torque=pdc.inputs.pulse(0.1, 1))['angle']",
    "reflex_model": "lambda s, K, gamma, Kp, Kd: 1 / ((gamma * s**2 - 1) / K + Kp + Kd * s)",
}
FIT = "tau_fit, theta_fit"


def test_keys_are_the_verified_values(hand_in):
    answers = NUMBERS | FOUR_FIGURES | OTHERS
    parts = hand_in("lab2-part2", answers)
    assert {name: parts[name].key for name in NUMBERS} == pytest.approx(NUMBERS, rel=5e-6)
    assert {n: parts[n].key for n in FOUR_FIGURES} == pytest.approx(FOUR_FIGURES, rel=2e-4)
    assert [name for name in answers if parts[name].status != "right"] == []


@pytest.mark.parametrize(
    "answers",
    [
        {"CA2_ss": 82.4, "CA2_final": 91.59, "CA2_max": 82.67, "t_peak": 28, "sway_5": 0.549},
        {"K2": 0.971, "tau2": 19.4, "CA2_max": 82.6717, "CA5_final": 74.7, "t_fall": 7.3},
    ],
)
def test_honest_rounding_passes(hand_in, answers):
    parts = hand_in("lab2-part2", answers)
    assert {parts[name].status for name in answers} == {"right"}


def test_known_mistakes_are_refused_and_recognised(hand_in):
    answers = {
        "tau2": 20,
        "CA2_final": 9.159,
        "CA2_max": 82.457,
        "t_peak": 2,
        "K_chain": 0.9434,
        "G_body": "3.15 / (4.84 * s**2 + 1)",
    }
    parts = hand_in("lab2-part2", answers | {"CA5_final": 76.69})
    assert {(parts[name].status, parts[name].earned) for name in answers} == {("mistake", 0)}
    assert parts["CA5_final"].status == "follow-through"  # from that K_chain
    alone = hand_in("lab2-part2", {"CA5_final": 76.69})["CA5_final"]
    assert (alone.status, alone.earned) == ("mistake", 0)


def test_leaving_out_the_reaction_costs_its_marks_once(hand_in):
    later = {"K1": 1, "tau1": 40, "K2": 1, "tau2": 20}
    later["chain_model"] = "lambda s, F, k, V1, n: (F / (V1 * s + F)) ** n"
    model = "lambda s, F, k, V1, V2: F**2 / ((V1 * s + F) * (V2 * s + F))"
    parts = hand_in("lab2-part2", later | {"pair_model": model})
    assert parts["pair_model"].earned == 0
    assert {parts[name].status for name in later} == {"follow-through"}
    parts = hand_in("lab2-part2", later | {"pair_model": OTHERS["pair_model"]})
    # Beside a right model these are new slips: one in the gains, and one in the time constants.
    assert [name for name in later if not parts[name].earned] == ["K1", "tau1"]
    assert "same slip as in tau1" in parts["tau2"].message


def test_a_fall_after_the_end_of_the_curve_is_followed(hand_in):
    answers = {"step_sway": "lambda t, K, gamma: K * (np.cosh(t / gamma) - 1)", "t_fall": 19.26}
    assert hand_in("lab2-part2", answers)["t_fall"].status == "follow-through"


def test_nothing_follows_from_a_body_that_cannot_fall(hand_in):
    answers = {
        "G_body": "K / (gamma * s**2 + 1)",
        "body_poles": "[0.4545j, -0.4545j]",
        "body_stability": "'marginal'",
        "step_sway": "lambda t, K, gamma: K * (1 - np.cos(t / np.sqrt(gamma)))",
        "sway": "pdc.response(3.15 / (4.84 * s**2 + 1), pdc.inputs.pulse(0.1, 1), t_sway)",
        "sway_5": 0.1263,
    }
    parts = hand_in("lab2-part2", answers)
    assert {(parts[name].status, parts[name].earned) for name in answers} == {("mistake", 0)}
    assert "your body_poles" in parts["body_stability"].message


def test_the_feed_is_not_called_the_concentration_in_reactor_1(hand_in):
    parts = hand_in("lab2-part2", {"K1": 1, "CA2_ss": 90})
    assert parts["CA2_ss"].earned == 0
    assert "feed concentration" in parts["CA2_ss"].message
    assert "That is the concentration in reactor 1" not in parts["CA2_ss"].message


PAIR = "pdc.step(0.9159 / ((37.74 * s + 1) * (19.42 * s + 1)), t_pair)"
FIVE = "pdc.step(1 / (37.74 * s + 1) ** 5, t_chain)"


@pytest.mark.parametrize(
    ("slips", "later"),
    [
        (
            {"CA2_final": 99.16, "CA5_final": 77.25, "G_body": "K / (1 - gamma * s**2)"},
            {
                "CA2_step": f"CAf + 10 * {PAIR}",
                "CA2_max": 90.240,
                "CA5_step": f"67.253 + 10 * {FIVE}",
                "reflex_model": "lambda s, K, gamma, Kp, Kd:"
                " K / (1 - gamma * s**2 + K * (Kp + Kd * s))",
            },
        ),
        (
            {"K_total": 1.914, "t_peak": 57.15, "G_body": "K / (gamma * s - 1)"},
            {
                "CA2_max": f"82.433 + 10 * ({PAIR}(57.15) - {PAIR}(55.15))",
                "chain_model": "lambda s, F, k, V1, n: n * F / (V1 * s + F + k * V1)",
                "reflex_model": "lambda s, K, gamma, Kp, Kd:"
                " K / (gamma * s - 1 + K * (Kp + Kd * s))",
            },
        ),
        (
            {"tau1": 40, "CA2_final": 83.35, "body_poles": "[2.2, -2.2]"},
            {
                "chain_model": "lambda s, F, k, V1, n: (F / (F + k * V1) / (V1 / F * s + 1)) ** n",
                "CA5_final": 68.0005,
                "step_sway": "lambda t, K, gamma: K * (np.cosh(t * gamma**0.5) - 1)",
            },
        ),
        (
            {
                "pair_model": "lambda s, F, k, V1, V2:"
                " F**2 / (V1 * s + F + k * V1) / (V2 * s + F + k * V1)",
                "CA2_ss": 84.906,
                "G_body": "K / (gamma**2 * s**2 - 1)",
            },
            {
                "K2": 0.9434,
                "tau2": 18.87,
                "CA2_max": 85.393,
                "CA5_final": 94.34,
                "reflex_model": "lambda s, K, gamma, Kp, Kd:"
                " K / (gamma**2 * s**2 - 1 + K * (Kp + Kd * s))",
            },
        ),
        (
            {"K2": 0.9434, "CA2_final": 99.16},
            {"tau2": 18.87, "CA5_final": 97.47, "CA5_step": f"CAf + 7.473 * {FIVE}"},
        ),
    ],
)
def test_a_slip_that_is_carried_on_or_made_again_costs_marks_once(hand_in, slips, later):
    parts = hand_in("lab2-part2", slips | later)
    assert {(parts[name].status, parts[name].earned) for name in slips} == {("mistake", 0)}
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_default_solvers_plain_arrays_and_readings_from_an_accepted_curve(hand_in):
    solve = "__import__('scipy.integrate').integrate.solve_ivp"
    rates = "[F / V1 * (100 - C[0]) - k * C[0], F / V2 * (C[0] - C[1]) - k * C[1]]"
    answers = {
        "CA2_step": f"{solve}(lambda t, C: {rates}, (0, 300), [84.9, 82.43], t_eval=t_pair).y[1]",
        "CA5_step": "(67.25 + 7.473 * pdc.step(1 / (37.74 * s + 1) ** 5, t_chain)).y",
        # Within 1 % of the curve's range, but 4 % high at 5 s.
        "sway": f"{OTHERS['sway']}.y + 0.004 * t_sway",
        "sway_5": "sway[250]",
        "t_fall": "np.interp(np.pi / 2, sway, t_sway)",
    }
    parts = hand_in("lab2-part2", answers)
    assert {name: parts[name].status for name in answers} == dict.fromkeys(answers, "right")


def test_formulas_that_lean_on_the_notebook_or_the_library(hand_in):
    answers = {
        "K1": 0.943,
        "tau1": 37.7,
        "chain_model": "lambda s, F, k, V1, n: (K1 / (tau1 * s + 1)) ** n",
        "two_lags": "lambda t, K, a, b: pdc.step(K / ((a * s + 1) * (b * s + 1)))(t)",
        "half_rule_for": "lambda T, n: (1.5 * T, *pdc.half_rule(1 / (T * s + 1) ** n).delays())",
    }
    parts = hand_in("lab2-part2", answers)
    assert parts["chain_model"].earned == 1
    assert "K1 and tau1" in parts["chain_model"].message
    for name in ("two_lags", "half_rule_for"):
        assert parts[name].earned == 0
        assert "your own formula" in parts[name].message


def test_the_responses_follow_a_wrong_formula_but_not_a_guessed_model(hand_in):
    answers = {"K_total": 0.9159, "tau1": 37.74, "tau2": 19.42, "CA2_ss": 82.433}
    answers["two_lags"] = (
        "lambda t, K_total, tau1, tau2: K_total * (1 - np.exp(-t / tau1)) * (1 - np.exp(-t / tau2))"
    )
    answers["CA2_step"] = "(t_pair, CA2_ss + 10 * two_lags(t_pair, K_total, tau1, tau2))"
    pulse = "np.diff(two_lags(np.arange(90.0) + [[0], [2]], K_total, tau1, tau2), axis=0)"
    answers |= {"CA2_max": f"CA2_ss + 10 * {pulse}.max()", "t_peak": f"2 + {pulse}.argmax()"}
    parts = hand_in("lab2-part2", answers | {"G_body": "1 / s", "body_poles": "[0]"})
    assert {parts[name].status for name in ("CA2_step", "CA2_max", "t_peak")} == {"follow-through"}
    assert parts["two_lags"].earned == parts["body_poles"].earned == 0


@pytest.mark.parametrize(
    ("tau", "theta", "earned"),
    [(37.74, 50, 0), (56.6, 132.1, 0), (85.89, 111.73, 1.5), (99.2, 97.4, 3), (115, 85, 3)],
)
def test_tuning_is_marked_by_the_quality_of_the_fit(hand_in, tau, theta, earned):
    assert hand_in("lab2-part2", {"tau_fit": tau, "theta_fit": theta})[FIT].earned == earned


def test_a_ramped_pulse_and_the_end_of_the_grid_are_named(hand_in):
    lsim = "__import__('scipy.signal').signal.lsim"
    model = "([0.9159], np.polymul([37.74, 1], [19.42, 1]))"
    answers = {
        "CA2_max": f"82.433 + {lsim}({model}, 10.0 * (t_pair < 2), t_pair)[1].max()",
        "sway": f"{lsim}(([K], [gamma, 0, -1]), push * (t_sway < 1), t_sway, interp=False)[1]",
        "t_fall": 10,
    }
    parts = hand_in("lab2-part2", answers)
    assert [parts[name].earned for name in answers] == [0, 2, 0]
    assert "signal.lsim" in parts["CA2_max"].message
    assert "never reaches" in parts["t_fall"].message


def test_no_peak_follows_from_one_tank_in_place_of_two(hand_in):
    answers = {
        "pair_model": "lambda s, F, k, V1, V2: F / ((V1 + V2) * (s + k) + F)",
        "CA2_max": "82.433 + 10 * pdc.step(pair_model(s, F, k, V1, V2), 10)(2)",
        "t_peak": 2,
    }
    parts = hand_in("lab2-part2", answers)
    assert [name for name in answers if parts[name].earned] == []
