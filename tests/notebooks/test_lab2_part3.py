"""Lab 2 Part III against independently computed values."""

import pytest

PATHS = {"t_95": 6.347, "y_peak": 26.952, "t_peak": 2.379, "y_dip": -2.894, "t_dip": 0.6758}
AMOUNTS = {
    "worst_trace": -25129,
    "peak_trace": 32822,
    "antibody_trace": 16410,
    "worst_full": -52128,
    "peak_full": 59820,
    "antibody_full": 19283,
    "worst_vacc": -10590,
    "peak_vacc": 27000,
    "antibody_vacc": 19283,
}
DAYS = {
    "t_worst_trace": 2.883,
    "t_well_trace": 4.65,
    "t_worst_full": 0.318,
    "t_well_full": 1.69,
    "t_worst_vacc": 0,
    "t_well_vacc": 0.98,
}
RUN = "body.simulate(t_days, d=pdc.inputs.{}, initial=dict(antigen=0, antibody={}))['eta']"
POINT = "xi1s, xi2s, k1, k2, k3"
OTHERS = {
    "shape1": "'d'",
    "shape2": "'a'",
    "shape3": "'c'",
    "zero_of": "lambda K1, tau1, K2, tau2: -(1 + K2 / K1) / (tau2 + tau1 * K2 / K1)",
    "G1": "pdc.tf([125, 80], [2.5, 3.5, 1])",
    "G2": "pdc.tf([95, 20], [2.5, 3.5, 1])",
    "G3": "pdc.tf([-25, 20], [2.5, 3.5, 1])",
    "gains": "[80, 20, 20]",
    "zeros": "[-0.64, -1 / 4.75, 0.8]",
    "tau_edge": 3.6,
    "eta_trace": RUN.format("impulse(1)", 0),
    "eta_full": RUN.format("impulse(27000)", 0),
    "eta_vacc": RUN.format("impulse(27000)", 16400),
    "antibody_safe": 8210,
    "dose_model": f"lambda s, {POINT}: (s - k3) / (s * (k1 - k2 * xi2s - s) - k2 * k3 * xi1s)",
    "dose_gain": f"lambda {POINT}: k3 / (k2 * k3 * xi1s)",
    "dose_zero": 0.5,
    "dose_poles": f"lambda {POINT}: sorted(np.roots([1, k2 * xi2s - k1, k2 * k3 * xi1s]))[::-1]",
    "antigen_curve": "32822 / np.cosh(2 * (t_days - 2.9461)) ** 2",
    "antibody_curve": "8205 * (1 + np.tanh(2 * (t_days - 2.9461)))",
    "t_overtake": 3.43,  # where tanh(2 (t - 2.9461)) = 3/4
    "antigen_rest": 0,
    "G_rest": "(0.5 - s) / (s * (s + 4))",
}


def test_keys_are_the_verified_values(hand_in):
    answers = PATHS | AMOUNTS | DAYS | OTHERS
    parts = hand_in("lab2-part3", answers)
    assert {name: parts[name].key for name in PATHS} == pytest.approx(PATHS, abs=5e-4)
    assert {name: parts[name].key for name in AMOUNTS} == pytest.approx(AMOUNTS, abs=1)
    assert {name: parts[name].key for name in DAYS} == pytest.approx(DAYS, abs=0.006)
    assert [name for name in answers if parts[name].status != "right"] == []


def test_honest_rounding_passes(hand_in):
    answers = {name: f"{value:.3g}" for name, value in (PATHS | AMOUNTS | DAYS).items()}
    parts = hand_in("lab2-part3", answers)
    assert {parts[name].status for name in answers} == {"right"}


def test_known_mistakes_are_recognised(hand_in):
    explanations = {
        "antibody_full": (33036, "keeps coming"),
        "eta_vacc": (RUN.format("step(27000)", 16410), "keeps coming"),
        "t_worst_full": (2.88, "trace dose"),
        "antibody_vacc": (3.282e4, "twice"),
        "dose_model": (
            f"lambda s, {POINT}: (k3 - s) / (s**2 - (k1 + k2 * xi2s) * s + k2 * k3 * xi1s)",
            "coefficient of s",
        ),
        "dose_gain": (f"lambda {POINT}: k2 * k3**2 * xi1s", "multiplies"),
    }
    answers = {name: value for name, (value, _) in explanations.items()}
    # This has the same slip as antibody_full, so it goes in a copy of its own.
    alone = hand_in("lab2-part3", {"eta_vacc": answers.pop("eta_vacc")})["eta_vacc"]
    parts = hand_in("lab2-part3", answers) | {"eta_vacc": alone}
    for name, (_, words) in explanations.items():
        assert parts[name].status == "mistake"
        assert parts[name].earned < parts[name].points
        assert words in parts[name].message


def test_a_wrong_vaccination_is_followed_through(hand_in):
    answers = {
        "antibody_trace": 19283,
        "worst_vacc": 19283 - 27000,
        "G_rest": "(0.5 - s) / (s * (s + 5.4))",
    }
    parts = hand_in("lab2-part3", answers)
    assert [parts[name].status for name in answers] == ["mistake"] + ["follow-through"] * 2


def test_the_zero_follows_from_a_wrong_model(hand_in):
    model = f"lambda s, {POINT}: (k3 + s) / (s**2 + (k2 * xi2s - k1) * s + k2 * k3 * xi1s)"
    for dose_model, status in [(model, "follow-through"), (OTHERS["dose_model"], "mistake")]:
        parts = hand_in("lab2-part3", {"dose_model": dose_model, "dose_zero": -0.5})
        assert parts["dose_zero"].status == status


def test_a_constant_feed_in_the_later_runs_costs_half_of_one_answer(hand_in):
    answers = {"worst_full": -43900, "peak_full": 52600, "peak_vacc": 5740, "t_well_vacc": 9.74}
    parts = hand_in("lab2-part3", answers)
    assert [parts[name].earned for name in answers] == [0.25, 0.5, 0.5, 0.5]
    assert "same slip as in worst_full" in parts["t_well_vacc"].message


def test_measurements_follow_the_students_own_models(hand_in):
    slips = {
        "G1": "50 / (s + 1) + 30 / (2.5 * s + 1)",
        "G2": "50 / (s + 1) - 30 / (3.5 * s + 1)",
        "G3": "50 / (3.5 * s + 1) - 30 / (s + 1)",
        "first_slope": "lambda K1, tau1, K2, tau2: K1 * tau1 + K2 * tau2",
        "dose_model": f"lambda s, {POINT}: s / (s**2 + (k2 * xi2s - k1) * s + k2 * k3 * xi1s)",
    }
    later = {
        "zeros": "[G.zeros()[0].real for G in (G1, G2, G3)]",
        "t_95": "pdc.step(G1, 20).crossing(76)",
        "y_peak": "pdc.step(G2, 20).peak().y",
        "t_peak": "pdc.step(G2, 20).peak().t",
        "y_dip": "pdc.step(G3, 20).trough().y",
        "t_dip": "pdc.step(G3, 20).trough().t",
        "tau_edge": 10,
        "G_rest": "1 / (s + 4)",
    }
    parts = hand_in("lab2-part3", slips | later)
    assert [name for name in slips if parts[name].status == "right"] == []
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_no_peak_or_dip_follows_from_a_monotone_model(hand_in):
    models = dict.fromkeys(["G1", "G2", "G3"], "50 / (2.5 * s + 1) + 30 / (s + 1)")
    lazy = {"gains": "[80, 80, 80]", "y_peak": 80, "y_dip": 0, "t_dip": 0}
    parts = hand_in("lab2-part3", models | lazy)
    assert [name for name in lazy if parts[name].earned] == []


def test_readings_follow_the_students_own_curve_unless_it_is_a_copy(hand_in):
    readings = {
        "worst_full": "eta_full.trough().y",
        "t_worst_full": "eta_full.trough().t",
        "antibody_full": 33036,
    }
    copied = {"eta_vacc": RUN.format("impulse(27000)", 0), "worst_vacc": -52128}
    parts = hand_in("lab2-part3", {"eta_full": RUN.format("step(27000)", 0)} | readings | copied)
    assert (parts["eta_full"].status, parts["eta_full"].earned) == ("mistake", 0.5)
    assert "keeps coming" in parts["eta_full"].message
    assert {parts[name].status for name in readings} == {"follow-through"}
    assert {(parts[name].status, parts[name].earned) for name in copied} == {("mistake", 0)}


def test_a_step_for_a_dose_is_charged_once_in_a_run(hand_in):
    run = "body.simulate(t_days, d=pdc.inputs.step(1), initial={'antigen': 0, 'antibody': 0})"
    states = {"eta_trace": "eta", "antigen_curve": "antigen", "antibody_curve": "antibody"}
    parts = hand_in("lab2-part3", {name: f"{run}['{state}']" for name, state in states.items()})
    assert [parts[name].earned for name in states] == [0, 1, 1]


def test_a_list_of_noughts_is_not_said_to_be_off_by_a_factor(hand_in):
    assert "None of the values" in hand_in("lab2-part3", {"zeros": [0, 0, 0]})["zeros"].message


def test_zeros_follow_from_a_wrong_formula_and_misread_diagrams_together(hand_in):
    answers = {
        "zero_of": "lambda K1, tau1, K2, tau2: -(K1 + K2) / (K1 * tau1 + K2 * tau2)",
        "G1": "50 / (2.5 * s + 1) + 30 / (s + 1)",
        "G2": "50 / (2.5 * s + 1) - 30 / (s + 1)",
        "G3": "50 / (s + 1) - 30 / (2.5 * s + 1)",
        "zeros": "[-80 / 155, -20 / 95, -20 / -25]",
    }
    assert hand_in("lab2-part3", answers)["zeros"].status == "follow-through"


def test_a_dose_given_twice_is_named_and_its_peak_is_followed(hand_in):
    # The antigen peaks at the dose plus k1² / (2 k2 k3), which is 32,821.
    answers = {"eta_full": RUN.format("impulse(54000)", 0), "peak_full": 86800}
    parts = hand_in("lab2-part3", answers)
    assert "dose twice" in parts["eta_full"].message
    assert [parts[name].earned for name in answers] == [0, 0.5]


def test_a_wide_band_a_change_and_a_depth_are_named_and_each_charged_once(hand_in):
    first = {"t_well_trace": (4.24, "5 %"), "peak_trace": (25129, "depth")}
    first["worst_vacc"] = (-27000, "the change since")
    again = {"t_well_full": 1.39, "t_well_vacc": 0.68, "peak_full": 52128, "antibody_vacc": 2873}
    parts = hand_in("lab2-part3", {name: value for name, (value, _) in first.items()} | again)
    for name, (_, words) in first.items():
        assert parts[name].earned == 0 and words in parts[name].message
    assert [name for name in again if "same slip" not in parts[name].message] == []


def test_the_states_the_edge_and_the_last_prediction_follow_earlier_answers(hand_in):
    run = "body.simulate(t_days, d=pdc.inputs.impulse(2), initial=dict(antigen=0, antibody=0))"
    slips = {
        "zero_of": "lambda K1, tau1, K2, tau2: -(K1 + K2) / (K1 * tau1 + K2 * tau2)",
        "eta_trace": f"{run}['eta']",
        "G_rest": "(0.5 + s) / (s * (s + 4))",
    }
    later = {
        "tau_edge": 10,
        "antigen_curve": f"{run}['antigen']",
        "antibody_curve": f"{run}['antibody']",
        "eta_full": RUN.format("impulse(54000)", 0),
        "rest_prediction": "'b'",
    }
    parts = hand_in("lab2-part3", slips | later)
    assert [name for name in slips if parts[name].earned] == []
    assert [name for name in later if parts[name].status != "follow-through"] == []


@pytest.mark.parametrize(("state", "words"), [("eta", "minus antigen"), ("antigen", "alone")])
def test_a_wrong_net_response_and_an_early_peak_are_each_charged_once(hand_in, state, words):
    curves = {
        name: "-" + OTHERS[name].replace("'eta'", repr(state))
        for name in ("eta_trace", "eta_full", "eta_vacc")
    }
    peaks = {"peak_trace": 32308, "peak_full": 59308}  # k3 / (2 k2) below the true peaks
    parts = hand_in("lab2-part3", curves | peaks)
    assert [parts[name].earned for name in curves | peaks] == [0, 1, 1, 0.25, 0.5]
    assert words in parts["eta_trace"].message
    assert "peaks a little later" in parts["peak_trace"].message
