"""The feedback problems against independently computed values."""

import pytest

NUMBERS = {
    "offset_sp": 6 / 4.6,
    "offset_load": -5.6 / 4.6,
    "Kc_needed": 16.25,
    # 1/(s + 1)³ cycles at a gain of 8, with a period of 3.6276. Here K = 1.25 and τ = 3.
    "Ku_lags": 8 / 1.25,
    "Pu_lags": 3.6276 * 3,
    "Kc_ZN": 2.88,
    "tau_I_ZN": 9.069,
    # exp(-s)/(5s + 1) cycles at 8.5024, with a period of 3.7208. Here K = 0.65 and θ = 3.2.
    "omega_u": 6.283185 / (3.7208 * 3.2),
    "Ku_exact": 8.5024 / 0.65,
    "Kc_safe": 8.5024 / 0.65 / 2.23872,
    "Ku_pade": 11 / 0.65,
    "y_2theta": 0.5,
    "y_3theta": 0.875,
    "PM_simc": 61.35,
}
OTHERS = {
    "servo": "lambda s, Kc, K, tau, tau_m: 1 / ((tau * s + 1) / (Kc * K) + 1 / (tau_m * s + 1))",
    "load": "lambda s, Kc, K, Kd, tau, tau_m: Kd / (tau * s + 1 + Kc * K / (tau_m * s + 1))",
    "gain_sign": "'b'",
    "vessel_poles": "[-0.312 - 0.463j, -0.312 + 0.463j]",
    "shortest_tau_I": "lambda Kg, Kc_size: 4 / Kg / Kc_size",
    "ultimate_gain": "lambda Kr, tau1, tau2, tau3: "
    "(tau1 + tau2) * (tau1 + tau3) * (tau2 + tau3) / (Kr * tau1 * tau2 * tau3)",
    "phase": "lambda omega, tau_w, theta: np.angle(1 / (1j * omega * tau_w + 1)) - omega * theta",
    "real_loop": "'c'",
    "simc_loop": "lambda s, theta, tau_c: 1 / (1 + (tau_c + theta) * s * np.exp(theta * s))",
    "tau_c_fast": 1.8,
    "G_f": "2.81 * (11 * s + 1) * pdc.delay(3.5) / (7 * s + 1)",
    "impossible": "'d'",
}


def test_keys_are_the_verified_values(hand_in):
    parts = hand_in("problems-feedback", NUMBERS | OTHERS)
    assert {name: parts[name].key for name in NUMBERS} == pytest.approx(NUMBERS, rel=5e-5)
    assert [name for name, part in parts.items() if part.status != "right"] == []


def test_known_mistakes_are_explained(hand_in):
    mistakes = {
        "offset_sp": (0, "only while there is an error"),
        "offset_load": (0, "only while there is an error"),
        "gain_sign": ("'a'", "negative error"),
        "vessel_poles": ("[0, 0]", "open loop"),
        "tau_I_ZN": (0.481, "not the ultimate frequency"),
        "Kc_safe": (1.87, "decibels"),
        "real_loop": ("'b'", "Padé model"),
        "PM_simc": (89.5, "in radians"),
        "tau_c_fast": (7, "Lower τc"),  # where the slider starts
    }
    parts = hand_in("problems-feedback", {name: value for name, (value, _) in mistakes.items()})
    for name, (_, words) in mistakes.items():
        assert parts[name].earned == 0 and words in parts[name].message, name


def test_a_slip_is_followed_through_and_a_library_delay_is_accepted(hand_in):
    answers = {
        "Ku_lags": 7.2,
        "Kc_ZN": 3.24,
        "omega_u": 0.982,
        "Ku_exact": 24.2,
        "Kc_safe": 10.8,
        "simc_loop": "lambda s, theta, tau_c: "
        "pdc.delay(theta) / ((tau_c + theta) * s + pdc.delay(theta))",
    }
    parts = hand_in("problems-feedback", answers)
    lost = [name for name in answers if parts[name].earned < parts[name].points]
    assert lost == ["Ku_lags", "omega_u"]


def test_a_wrong_sign_and_a_wrong_ultimate_gain_each_cost_once(hand_in):
    onward = {"vessel_poles": "[0.952, -0.328]", "Ku_pade": 16.9, "real_loop": "'b'"}
    after_slips = hand_in("problems-feedback", onward | {"gain_sign": "'a'", "Ku_exact": 23.8})
    after_none = hand_in("problems-feedback", onward | {"gain_sign": "'b'", "Ku_exact": 13.1})
    for name in ["vessel_poles", "real_loop"]:
        assert (after_slips[name].status, after_none[name].earned) == ("follow-through", 0)


def test_later_answers_follow_the_students_own_loops(hand_in):
    slips = {
        "servo": "lambda s, Kc, K, tau, tau_m: Kc * K / ((tau + tau_m) * s + 1 + Kc * K)",
        "offset_sp": 6 / 5.5,  # K is left out
        "gain_sign": "'a'",
        "Ku_lags": 2 / 1.25,  # from ω = 1/τ
        "simc_loop": "lambda s, theta, tau_c: np.exp(-theta * s) / ((tau_c + theta) * s + 1)",
    }
    later = {
        "load": "lambda s, Kc, K, Kd, tau, tau_m: Kd / ((tau + tau_m) * s + 1 + Kc * K)",
        "offset_load": -5.6 / 5.5,
        "Kc_needed": (5.6 / 5.5 * 4.6 / 0.4 - 1) / 0.8,
        "shortest_tau_I": "lambda Kg, Kc_size: -4 / Kg / Kc_size",
        "Pu_lags": 18.85,
        "y_2theta": 0.393,
        "y_3theta": 0.632,
    }
    parts = hand_in("problems-feedback", slips | later)
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_a_wrong_open_loop_and_a_final_value_for_an_offset_each_cost_once(hand_in):
    slips = {
        "offset_sp": 4.70,
        "simc_loop": "lambda s, theta, tau_c: "
        "np.exp(-theta * s) / ((tau_c + 2 * theta) * s + np.exp(-theta * s))",
    }
    later = {"offset_load": 1.22, "y_2theta": 0.333, "y_3theta": 0.611, "PM_simc": 70.9}
    parts = hand_in("problems-feedback", slips | later)
    assert [name for name in later if parts[name].status != "follow-through"] == []


@pytest.mark.parametrize(("denominator", "needed"), [(3.6, 17.5), (5.5, 13)])  # no 1; no K
def test_a_wrong_denominator_costs_once(hand_in, denominator, needed):
    offsets = {"offset_sp": 6 / denominator, "offset_load": -5.6 / denominator, "Kc_needed": needed}
    parts = hand_in("problems-feedback", offsets)
    assert [parts[name].earned for name in offsets] == [0, 1, 1]


def test_a_misplaced_integral_time_costs_once(hand_in):
    answers = {
        "vessel_poles": "[-0.156 + 0.5363j, -0.156 - 0.5363j]",
        "shortest_tau_I": "lambda Kg, Kc_size: Kg * Kc_size / 4",
    }
    parts = hand_in("problems-feedback", answers)
    assert [parts[name].status for name in answers] == ["mistake", "follow-through"]
