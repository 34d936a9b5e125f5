"""The problems on linearization against independently computed values."""

import pytest

NAME = "problems-linearization"
NUMBERS = {
    "tau_low_2": 1.2990,
    "tau_high_2": 2.25,
    "tau_4": 5.3094,
    "K_6": 1,
    "tau_6": 12.21,
    "h_start_7": 3.26,
    "R_7": 0.0192,
    "h_linear_7": 5.18,
    "h_end_7": 5.82,
    "error_7": -11.0,
    "t_spill_7": 10.97,
    "c_ss_16": 1 / 3,
    "c_linear_16": 0.4956,
    "c_true_16": 0.4814,
    "end_linear_16": 0.5333,
    "end_true_16": 0.5,
    "p_17": 182.85,
    "m_17": 7.4963,
}
OTHERS = {
    "prediction_2": "'a'",
    "time_constant_2": "lambda A, C, h: A / (0.5 * C * h**-0.5)",
    "tau_fit_2": 1.95,
    "model_4": "lambda s, R, B, L, h, alpha: "
    "1 / (B * (L + h * np.tan(alpha * np.pi / 180)) * s + 1 / R)",
    "time_constant_6": "lambda m, c, e, A, sigma, T: m * c / (4 * sigma * e * A * (T + 273) ** 3)",
    "T_linear_6": "(t_6, 1110 - 10 * np.exp(-t_6 / 12.2))",
    "gap_6": 0.056,
    "time_constant_7": "lambda D, R: 7.48 * 0.7854 * D**2 * R",
    "G_7": "0.0192 / (2.820 * s + 1)",
    "G2_free_7": "0.0192 / (2.820 * s + 1) / (1.805 * s + 1)",
    "h1_free_7": "[3.26, 5.82]",
    "h1_joined_7": "[6.52, 11.64]",
    "spills_7": "'d'",
    "q_tuned_7": 354,
    "joined_model_7": "lambda s, R, tau1, tau2: "
    "np.linalg.solve([[tau1 * s + 1, -1], [-1, tau2 * s + 2]], [R, 0])[0]",
    "level_free_7": "5.18 - 1.92 * np.exp(-t_7 / 2.82)",
    "level_joined_7": "6.52 + pdc.step((3.466 * s + 3.84) / (5.09 * s**2 + 7.445 * s + 1), 40)",
    "G_16": "0.2 / (0.6 * s + 1)",
    "p_true_17": "[223.59, 391.59]",
    "p_linear_17": "[220.33, 332.78]",
    "errors_17": "[-1.46, -15.02]",
    "G_18": "0.5 / (2.2619 * s + 1)",
    "halved_18": "'b'",
}
MISTAKES = {
    "tau_low_2": 0.6495,
    "tau_fit_2": 2.25,
    "tau_4": 4.155,
    "time_constant_6": "lambda m, c, e, A, sigma, T: m * c / (4 * sigma * e * A * T**3)",
    "T_true_6": "(t_6, 1110 - 10 * np.exp(-t_6 / 12.21))",
    "R_7": 0.01087,
    "error_7": -25,
    "h1_joined_7": "[3.26, 5.82]",
    "G_16": "(1 / 3) / (s + 1)",
    "c_true_16": 0.4956,
    "end_true_16": 0.5333,
    "m_17": 0.0410,
    "G_18": "0.5 / (0.754 * s + 1)",
}


def test_keys_are_the_verified_values(hand_in):
    parts = hand_in(NAME, NUMBERS | OTHERS)
    assert {name: parts[name].key for name in NUMBERS} == pytest.approx(NUMBERS, rel=5e-4)
    assert parts["gap_6"].key == pytest.approx(0.056, abs=5e-4)
    assert [name for name in NUMBERS | OTHERS if parts[name].status != "right"] == []


def test_three_figures_are_enough(hand_in):
    lists = {"p_true_17": [224, 392], "p_linear_17": [220, 333], "h1_joined_7": [6.52, 11.6]}
    answers = {name: f"{value:.3g}" for name, value in NUMBERS.items()} | lists
    parts = hand_in(NAME, answers)
    assert [name for name in answers if parts[name].status != "right"] == []


@pytest.mark.parametrize("answers", [MISTAKES, {"tau_6": 23.76}])
def test_known_mistakes_are_refused_and_recognised(hand_in, answers):
    parts = hand_in(NAME, answers)
    verdicts = {name: (parts[name].status, parts[name].earned) for name in answers}
    assert verdicts == dict.fromkeys(answers, ("mistake", 0))


def test_later_answers_follow_a_wrong_operating_point_or_level(hand_in):
    right = {
        "c_ss_16": 0.333,
        "model_16": "lambda s, c, k, theta: 1 / (theta * s + 1 + 2 * k * theta * c)",
    }
    slips = {"G_16": "1 / (3 * s + 13)", "h1_joined_7": "[3.26, 5.82]"}
    later = {"c_linear_16": 0.409, "end_linear_16": 0.410, "spills_7": "'e'"}
    parts = hand_in(NAME, right | slips | later)
    assert {parts[name].status for name in slips} == {"mistake"}
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_one_slip_is_charged_once(hand_in):
    slips = {
        "volume_4": "lambda h, B, L, alpha: B * h * (L + h * np.tan(np.radians(alpha)))",
        "tau_6": 23.76,
        "model_16": "lambda s, c, k, theta: 1 / (theta * s + 1 + k * theta * c)",
        "rate_18": "lambda h, q, R, r, Z: 3 * (q - h / R) / (np.pi * (r * h / Z) ** 2)",
    }
    later = {
        "model_4": "lambda s, R, B, L, h, alpha: "
        "R / (R * B * (L + 2 * h * np.tan(np.radians(alpha))) * s + 1)",
        "tau_4": 7.62,
        "T_linear_6": "(t_6, 1110 - 10 * np.exp(-t_6 / 23.76))",
        "G_16": "(1 / 3) / (s + 1)",
        "end_linear_16": 0.667,
        "model_18": "lambda s, h, R, r, Z: R / (R * np.pi * (r * h / Z) ** 2 / 3 * s + 1)",
        "G_18": "0.5 / (0.754 * s + 1)",
    }
    parts = hand_in(NAME, {"K_6": 1, "c_ss_16": 1 / 3} | slips | later)
    assert {parts[name].status for name in slips} == {"mistake"}
    assert [name for name in later if parts[name].status != "follow-through"] == []


@pytest.mark.parametrize(
    ("earlier", "later", "earned"),
    [
        ({"G_16": "0.2 / (1.2 * s + 1)"}, (0.446, 0.533), [1, 1]),
        ({"model_16": "lambda s, c, k, theta: 1 / (theta * s + 1)"}, (0.617, 1.333), [0, 0]),
        ({"G_16": "pdc.tf([0.1], [1])"}, (0.433, 0.433), [0, 0]),
    ],
)
def test_linear_values_follow_a_model_only_if_it_has_the_reaction(hand_in, earlier, later, earned):
    answers = dict(zip(["c_linear_16", "end_linear_16"], later, strict=True))
    parts = hand_in(NAME, {"c_ss_16": 1 / 3} | earlier | answers)
    assert [parts[name].earned for name in answers] == earned


TRUE_CURVE = "junction_6.simulate(t_6, Ta=1100 + pdc.inputs.step(10))['T']"


def test_the_true_curve_is_refused_as_the_linear_one(hand_in):
    answers = {"T_linear_6": TRUE_CURVE, "T_true_6": f"{TRUE_CURVE}.y", "gap_6": 0}
    parts = hand_in(NAME, {"K_6": 1, "tau_6": 12.21} | answers)
    assert [parts[name].earned for name in answers] == [0, 1, 0]
    assert "supplied junction's curve" in parts["T_linear_6"].message


def test_a_linear_curve_that_lies_near_the_true_one_by_chance_is_followed(hand_in):
    answers = {"K_6": 1, "tau_6": 12.03, "T_linear_6": "1110 - 10 * np.exp(-t_6 / 12.03)"}
    parts = hand_in(NAME, answers)
    assert [parts[name].earned for name in answers] == [1, 1, 1]


def test_a_slip_that_is_made_again_or_built_on_costs_nothing_more(hand_in):
    slips = {
        "tau_low_2": 1.6,
        "T_linear_6": "1101 - np.exp(-t_6 / 12.21)",
        "h_start_7": 0.042,
        "steady_state_16": "lambda cf, k, theta: cf / (1 + k * theta)",
        "p_17": 5.2087,
        "rate_18": "lambda h, q, R, r, Z: (q - h / R) / (np.pi * r**2 * h / Z)",
    }
    later = {
        "tau_high_2": 2.77,
        "T_true_6": "junction_6.simulate(t_6, Ta=1100 + pdc.inputs.step(1))['T']",
        "R_7": 0.00014,
        "h_end_7": 0.056,
        "model_16": "lambda s, c, k, theta: 1 / (theta * s + 1 + k * theta)",
        "p_true_17": "[5.4098, 5.9702]",
        "model_18": "lambda s, h, R, r, Z: R / (R * np.pi * r**2 * h / Z * s + 1)",
        "halved_18": "'c'",
    }
    parts = hand_in(NAME, slips | later)
    assert [name for name in slips if parts[name].status == "right"] == []
    assert [name for name in later if parts[name].status != "follow-through"] == []


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ({"h_start_7": 5.82}, {"R_7": 0.0288}),
        (
            {"G_7": "0.0192 / (5 * s + 1)", "h_linear_7": 6.1, "h1_free_7": "[6.52, 11.64]"},
            {
                "G2_free_7": "0.0192 / (5 * s + 1) / (3.2 * s + 1)",
                "spills_7": "'a'",
                "level_free_7": "6.1 - 2.84 * np.exp(-t_7 / 5)",
            },
        ),
        (
            {"h_linear_7": 10.94, "c_linear_16": 0.658},
            {
                "level_joined_7": f"6.52 + 4 * ({OTHERS['level_joined_7']} - 6.52)",
                "c_true_16": "reactor_16.simulate(2, CAf=1 + pdc.inputs.step(2))['CA'](1)",
            },
        ),
    ],
)
def test_later_parts_follow_the_students_own_model_and_step(hand_in, earlier, later):
    parts = hand_in(NAME, earlier | later)
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_one_slip_in_other_words_is_charged_once(hand_in):
    slips = {
        "T_linear_6": "10 - 10 * np.exp(-t_6 / 12.21)",
        "R_7": 0.1436,
        "t_spill_7": "pair_7(True).simulate(60, q=(300 + pdc.inputs.step(400)) / 7.48).event_time",
        "c_linear_16": 0.3244,
        "slope_17": "lambda T, a, b, c: b / (T + c) ** 2",
    }
    later = {
        "T_true_6": "junction_6.simulate(t_6, Ta=pdc.inputs.step(10))['T']",
        "time_constant_7": "lambda D, R: np.pi * D**2 / 4 * R",
        "level_free_7": "3.26 + 400 * pdc.step(0.0192 / (2.82 * s + 1), t_7)",
        "c_true_16": "reactor_16.simulate(2, CAf=pdc.inputs.step(2))['CA'](1)",
        "end_true_16": 0.6287,
        "p_17": 5.2087,
    }
    parts = hand_in(NAME, slips | later)
    assert {parts[name].status for name in slips} == {"mistake"}
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_nothing_follows_from_a_model_that_has_lost_the_point(hand_in):
    answers = {
        "time_constant_2": "lambda A, C, h: A / C",
        "tau_low_2": 0.375,
        "model_4": "lambda s, R, B, L, h, alpha: R / (R * B * L * s + 1)",
        "tau_4": 3,
        "R_7": 0.0288,
        "joined_model_7": "lambda s, R, tau1, tau2: R / (tau1 * s + 1) / (tau2 * s + 1)",
        "level_joined_7": "6.52 + pdc.step(1.92 / (2.82 * s + 1) / (1.805 * s + 1), t_7)",
        "model_16": "lambda s, c, k, theta: 1 / (theta * s + 1)",
        "G_16": "1 / (3 * s + 1)",
    }
    parts = hand_in(NAME, answers)
    assert [name for name in answers if parts[name].earned] == []
    assert "wrong segment" in parts["R_7"].message
