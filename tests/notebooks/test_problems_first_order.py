"""The problems on first-order processes against independently computed values."""

import pytest

NAME = "problems-first-order"
# The response to a unit ramp that starts at t = a. It is zero until then.
RAMP = "(lambda a: max(t - a, 0) + A * R * np.expm1(-max(t - a, 0) / (A * R)))"
RAMP_AND_HOLD = f"Qm * R * ({RAMP}(0) - {RAMP}(1))"
NUMBERS = {
    "q_steady_1": 12,
    "h_ss_3": 0.8,
    "h_later_3": 0.8865,
    "tau_8": 7,
    "H_early_9": 0.3679,
    "H_before_9": 0.1353,
    "H_after_9": 2.1353,
    "H_late_9": 0.7855,
    "H_two_10": 0.5227,
    "H_end_10": 0,
    "y_five_11": 0.248523,
    "K_12": 10 / 7,
    "tau_12": 20 / 7,
    "H_min_13": 0.5820,
    "H_max_13": 1.5820,
    "t_none_14": 2.0223,
    "t_equal_14": 1.8841,
    "t_infinite_14": 1.8326,
    "t_off_15": 0.345,
    "c_low_15": 203.0,
    "duration_15": 22.47,
    "wasted_15": 449.4,
}
OTHERS = {
    "G_low_1": "1 / s",
    "G_high_1": "0.5 / (0.5 * s + 1)",
    "G_3": "0.5 / (s + 1)",
    "model_5": "lambda s, F, V, k: (F / (F + k * V)) / (V / (F + k * V) * s + 1)",
    "inlet_8": "lambda c, slope, V, q: (V * slope + q * c) / q",
    "times_8": "[5, 20]",
    "sizes_8": "(1, -1.5)",
    "H_9": "(t := np.linspace(0, 3, 61), (t > 0) * np.exp(-2 * t) + 2 * (t > 1) * np.exp(2 - 2*t))",
    "inflow_10": "lambda s, Qm: Qm * ((1 - pdc.delay(1)) / s**2 - pdc.delay(3) / s)",
    "level_10": f"lambda t, Qm, A, R: ({RAMP_AND_HOLD} + Qm * R * np.expm1(min(3 - t, 0) / A / R))",
    "output_11": "lambda t, theta, tau: np.heaviside(t - theta, 1) * -np.expm1((theta - t) / tau)",
    "prediction_12": "'b'",
    "model_12": "lambda s, A, R1, R2: R1 * R2 / (A * R1 * R2 * s + R1 + R2)",
    "lowest_13": "lambda v, P, A, R: v / A * np.exp(-np.arange(1, 500) * P / A / R).sum()",
    "P_tuned_13": 0.695,
    "model_14": "lambda s, alpha, V, q0: "
    "(1 + alpha) / ((V * s / q0 + 1 + alpha) ** 2 - alpha * (1 + alpha))",
    "c_15": "pdc.plants.mixing_tanks(V=100, F=20).simulate("
    "40, Cf=1500 - pdc.inputs.pulse(1500, 10))['C']",
    "V_tuned_15": 2900,
}
MISTAKES = {
    "G_low_1": "0.5 / (0.5 * s + 1)",
    "q_steady_1": 16,
    "G_3": "0.4 / (0.8 * s + 1)",
    "h_ss_3": 1.0,
    "model_5": "lambda s, F, V, k: 1 / (V / F * s + 1)",
    "sizes_8": "[2, 0.5]",
    "H_late_9": 0.7358,
    "H_end_10": 1,
    "y_five_11": 0.5105,
    "K_12": 7,
    "H_min_13": 0.3679,
    "t_none_14": 1.833,
    "t_infinite_14": 0.916,
    "duration_15": 9.655,
    "wasted_15": 200,
}


def test_keys_are_the_verified_values(hand_in):
    parts = hand_in(NAME, NUMBERS | OTHERS)
    keys = {name: parts[name].key for name in NUMBERS}
    assert keys == pytest.approx(NUMBERS, rel=1e-4, abs=5e-5)
    assert [name for name in NUMBERS | OTHERS if parts[name].status != "right"] == []


def test_three_figures_are_enough(hand_in):
    parts = hand_in(NAME, {name: f"{value:.3g}" for name, value in NUMBERS.items()})
    assert [name for name in NUMBERS if parts[name].status != "right"] == []


def test_known_mistakes_are_refused_and_recognised(hand_in):
    parts = hand_in(NAME, MISTAKES)
    verdicts = {name: (parts[name].status, parts[name].earned) for name in MISTAKES}
    assert verdicts == dict.fromkeys(MISTAKES, ("mistake", 0))


def test_one_slip_is_charged_once(hand_in):
    slips = {
        "high_model_1": "lambda s, A, R: 1 / (A * R * s + 1)",
        "addition_9": "lambda t, v, A, R: v * R * np.exp(-t / (A * R))",
        "model_12": "lambda s, A, R1, R2: (R1 + R2) / (A * (R1 + R2) * s + 1)",
        "model_14": "lambda s, alpha, V, q0: 1 / (V * s / q0 / (1 + alpha) + 1) ** 2",
    }
    later = {
        "G_high_1": "1 / (0.5 * s + 1)",
        "H_early_9": 0.184,
        "H_9": "pdc.response(0.5 / (s + 2), pdc.inputs.impulse(1) + pdc.inputs.impulse(2, 1), 3)",
        "K_12": 7,
        "tau_12": 14,
        "t_equal_14": 1.011,
    }
    parts = hand_in(NAME, slips | later)
    assert {parts[name].status for name in slips} == {"mistake"}
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_curves_and_limits_follow_an_earlier_slip(hand_in):
    slips = {
        "resistance_3": "lambda ha, qa, hb, qb: hb / qb",
        "addition_9": "lambda t, v, A, R: v * R * (1 - np.exp(-t / (A * R)))",
        "inflow_10": "lambda s, Qm: Qm * (1 - np.exp(-s)) / s**2",
        "K_12": 0.7,
        "model_14": "lambda s, alpha, V, q0: "
        "1 / ((V * s / q0 + 1 + alpha) * (V * s / q0 + 1) - alpha)",
        "t_off_15": 0.0138,
    }
    later = {
        "h_ss_3": 0.833,
        "H_9": "pdc.response(1 / (s + 2), pdc.inputs.step(1) + pdc.inputs.step(2, 1), 3)",
        "level_10": f"lambda t, Qm, A, R: {RAMP_AND_HOLD}",
        "H_end_10": 1,
        "tau_12": 1.4,
        "t_equal_14": "pdc.step(1 / (s**2 + 3 * s + 1)).crossing(0.6)",
        "c_low_15": 0,
        "c_15": "1500 + pdc.response(1 / (0.2 * s + 1), pdc.inputs.pulse(-1500, 10), 40)",
    }
    parts = hand_in(NAME, {"model_12": OTHERS["model_12"]} | slips | later)
    assert {parts[name].status for name in slips} == {"mistake"}
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_nothing_follows_from_a_model_that_has_lost_the_point(hand_in):
    answers = {
        "model_5": "lambda s, F, V, k: 1 / (V / F * s + 1)",
        "step_5": "lambda t, F, V, k: 1 - np.exp(-t * F / V)",
        "output_11": "lambda t, theta, tau: 1 - np.exp(-t / tau)",
        "y_five_11": 0.5105,
        "model_14": "lambda s, alpha, V, q0: 1 / (V / q0 * s + 1)",
        **dict.fromkeys(["t_none_14", "t_equal_14", "t_infinite_14"], 0.916),
        "limit_step_14": "lambda t, V, q0: 1 - np.exp(-q0 * t / V)",
        "inflow_10": "lambda s, Qm: Qm / s",
        "level_10": "lambda t, Qm, A, R: Qm * R * (1 - np.exp(-t / (A * R)))",
        "H_end_10": 1,
    }
    parts = hand_in(NAME, answers)
    assert [name for name in answers if parts[name].earned] == []


@pytest.mark.parametrize("piece", ["t < 1", "1 < t < 3", "t > 3"])
def test_every_piece_of_the_ramp_response_is_marked(hand_in, piece):
    spoilt = f"{OTHERS['level_10']} * (1.1 if {piece} else 1)"
    assert hand_in(NAME, {"level_10": spoilt})["level_10"].status == "wrong"


@pytest.mark.parametrize(
    ("earlier", "tau", "earned"),
    [
        ({"K_12": 7}, 14, 1),
        ({"model_12": "lambda s, A, R1, R2: 1 / (A * s + 1 / (R1 + R2))"}, 14, 1),
        ({"model_12": "lambda s, A, R1, R2: 1 / (s + 1)", "K_12": 1}, 2, 0),
    ],
)
def test_the_lag_follows_the_gain_or_the_model_but_not_a_guess(hand_in, earlier, tau, earned):
    assert hand_in(NAME, earlier | {"tau_12": tau})["tau_12"].earned == earned


def test_hand_work_passes_a_near_miss_gets_half_and_a_wrapper_nothing(hand_in):
    by_hand = {"t_off_15": 0.347, "H_two_10": 0.526, "times_8": "[5.2, 19.6]"}
    by_hand["H_9"] = "np.exp(-2 * (t := np.linspace(0, 3, 301))) * (1 + 2 * np.e**2 * (t >= 1))"
    others = {
        "tau_8": 7.1,
        "duration_15": 22.81,  # the clock time of the return
        "step_5": "lambda t, F, V, k: pdc.step(F / (V * s + F + k * V))(t)",
        "addition_9": "lambda t, v, A, R: v * pdc.impulse(R / (A * R * s + 1))(t)",
    }
    parts = hand_in(NAME, by_hand | others)
    assert {parts[name].status for name in by_hand} == {"right"}
    assert [parts[name].earned for name in others] == [0.5, 0.5, 0, 0]
    assert "your own formula" in parts["step_5"].message


def test_numbers_follow_the_students_own_curve_or_formula(hand_in):
    slips = {
        "c_15": "1500 + pdc.response(1 / (8 * s + 1), pdc.inputs.pulse(-1500, 10), 40)",
        "limit_step_14": "lambda t, V, q0: 1 - np.exp(-t * q0 / V)",
        "inlet_8": "lambda c, slope, V, q: c - V / q * slope",
    }
    later = {"c_low_15": 430, "duration_15": 28.4, "t_infinite_14": 0.916, "sizes_8": "[-1, 1.5]"}
    parts = hand_in(NAME, slips | later)
    assert [name for name in slips if parts[name].earned] == []
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_a_students_own_variable_called_data_does_not_stop_the_later_data_cells(hand_in):
    answers = {"tau_8": "7\ndata = [10 / 7]", "K_12": "data[0]", "tau_12": "A_12 * K_12"}
    parts = hand_in("problems-first-order", answers)
    assert {parts[name].status for name in answers} == {"right"}


def test_a_slip_that_is_made_again_or_built_on_costs_nothing_more(hand_in):
    slips = {
        "high_model_1": "lambda s, A, R: 1 / (A * s + R)",
        "tau_8": 0.143,
        "H_early_9": 0.45,
        "H_after_9": 0.406,
        "K_12": 10,
        "lowest_13": "lambda v, P, A, R: 1.5 * v / A / np.expm1(P / A / R)",
        "t_none_14": 1.376,
        "t_off_15": 0.15,
    }
    later = {
        "q_steady_1": 10.5,
        "inlet_8": "lambda c, slope, V, q: c + q / V * slope",
        "H_before_9": 0.1655,
        "H_9": "np.exp(-2 * (t := np.linspace(0, 3, 301))) * (1 + 2 * (t >= 1))",
        "tau_12": 20,
        "H_max_13": 2.373,
        "t_equal_14": 1.187,
        "t_infinite_14": 1.022,
        "off_time_15": "lambda tau, tb, c0, c_min:"
        " tb + tau * np.log10(c_min * -np.expm1(-tb / tau) / (c0 - c_min))",
    }
    parts = hand_in(NAME, slips | later | {"sizes_8": "[0, 0]"})
    assert [name for name in [*slips, "sizes_8"] if parts[name].earned] == []
    assert [name for name in later if parts[name].status != "follow-through"] == []


@pytest.mark.parametrize(
    ("earlier", "duration"), [({"c_low_15": 1297}, 13.2), ({"t_off_15": 0.0138}, 10.53)]
)
def test_the_time_off_specification_follows_the_fall(hand_in, earlier, duration):
    parts = hand_in(NAME, earlier | {"duration_15": duration})
    assert parts["duration_15"].status == "follow-through"


def test_one_slip_in_other_words_is_charged_once(hand_in):
    slips = {
        "low_model_1": "lambda s, A, R: 1 / (A * s + 1)",
        "H_early_9": 1.104,
        "K_12": 1,
        "t_off_15": 13.54,
    }
    later = {
        "high_model_1": "lambda s, A, R: 1 / (A * s + 1 + 1 / R)",
        "H_late_9": 0.1494,
        "H_9": "3 * np.exp(-2 * np.linspace(0, 3, 301))",
        "tau_12": 2,
        "c_low_15": 1297,
    }
    parts = hand_in(NAME, {"model_12": OTHERS["model_12"]} | slips | later)
    assert {parts[name].status for name in slips} == {"mistake"}
    assert [name for name in later if parts[name].status != "follow-through"] == []
    assert "standard form" in parts["K_12"].message
