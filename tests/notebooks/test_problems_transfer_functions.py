"""The problems on transfer functions against independently computed values."""

import math

import pytest

NAME = "problems-transfer-functions"
NUMBERS = {
    "tau_bulb": 0.1,
    "true_amplitude": 2 / 0.4472,
    "t_behind": 63.43 / 360 * (2 * math.pi / 20) * 60,
    "gain_feed": 2 / 3,
    "gain_steam": 1 / 3,
    "tau_tank": 3.3333,
    "T_noticed": 57.2048,
    "steam_needed": 12,
    "outlet_rise": 3.4134,
    "sheathed_ratio": 0.13775,
    "tau_bare": 3.1579,
    "steam_extra": 9.1667,
    "bypass_rise": 4.4090,
    "ring_period": 2 * math.pi / 0.8660,
    "t_hundredfold": math.log(100) / 0.5,
}
OTHERS = {
    "bulb_rate": "lambda T, Ta, m, Cb, h, A: -(T - Ta) / (m * Cb / h / A)",
    "bulb_lag": "lambda m, Cb, h, A: m * Cb / h / A",
    "bulb_model": "lambda s, tau: pdc.tf([1], [tau, 1])",
    "start_path": "lambda s, tau: 1 / (s + 1 / tau)",
    "reading": "lambda t, tau, T0, Ta: T0 - (Ta - T0) * np.expm1(-t / tau)",
    "amplitude_ratio": "lambda omega, tau: abs(1 / (1 + 1j * omega * tau))",
    "phase_lag": "lambda omega, tau: np.angle(1 + 1j * omega * tau, deg=True)",
    "h_stirred": 580,
    "coil_prediction": "'d'",
    "feed_path": "lambda s, tau_F, K: (1 / tau_F) / (s + (1 / tau_F + K))",
    "steam_path": "lambda s, tau_F, K: K * tau_F / (tau_F * s + 1 + K * tau_F)",
    "tank_blocks": "lambda tau_F, K: (1 / tau_F, K, (1 + K * tau_F) / tau_F)",
    "steady_temperature": "lambda Tf, Ts, tau_F, K: Tf + (Ts - Tf) / (1 + 1 / (K * tau_F))",
    "tank_change": "lambda t, Kf, Ks, tau, dTf, dTs, t_steam:"
    " -Kf * dTf * np.expm1(-t / tau) - Ks * dTs * np.expm1((t_steam - t) / tau)",
    "sheathed_model": "lambda s, Cm, Cw, Uo, Ui:"
    " np.linalg.solve([[Cw * s + Uo + Ui, -Ui], [-Ui, Cm * s + Ui]], [Uo, 0])[1]",
    "air_path": "lambda s, tau_F, K, L: L * tau_F / (tau_F * (s + K + L) + 1)",
    "bypass_model": "lambda s, q, Vm, f: (f * Vm * s + (1 - f) * q) / (Vm * s + (1 - f) * q)",
    "heater_model": "lambda s, w, Cp, rho, Vh: 1 / (w * Cp) / (rho * Vh / w * s + 1)",
    "mixer_model": "lambda s, q, Vm: 1 / (Vm / q * s + 1)",
    "series_step": "lambda t, K, tau1, tau2:"
    " K * (tau2 * np.expm1(-t / tau2) - tau1 * np.expm1(-t / tau1)) / (tau1 - tau2)",
    "swap_effect": "'b'",
    "G_fourth": "(s + 6) / ((s + 0.5) ** 2 + 0.8660**2) / ((s + 1) ** 2 + 1)",
    "other_factor": "lambda a3, a2, p, r: np.polydiv([1, a3, a2, 0, 0], [1, p, r])[0][1:]",
    "root_pair": "lambda b, c: [np.roots([1, b, c]).real[0], np.roots([1, b, c]).imag.max()]",
    "roots_meaning": "'c'",
    "system_1": "['d', 'marginal']",
    "system_2": "['unstable', 'g']",
    "system_3": "'b, marginal'",
    "system_4": "('F', 'Unstable')",
    "system_5": "['c', 'unstable']",
    **{
        f"coefficient_{i + 1}": "lambda p, z: np.linalg.solve("
        f"[[1, 1, 0], [2 * p, p, 1], [p * p, 0, 0]], [0, 1, z])[{i}]"
        for i in range(3)
    },
    "repeated_response": "lambda t, p, c1, c2, c3:"
    " c1 + c2 / np.exp(p * t) + c3 * t / np.exp(p * t)",
}
MISTAKES = {
    "bulb_model": "lambda s, tau: 1 / (tau * s - 1)",
    "bulb_rate": "lambda T, Ta, m, Cb, h, A: h * A * (T - Ta) / (m * Cb)",
    "reading": "lambda t, tau, T0, Ta: Ta * (1 - np.exp(-t / tau))",
    "true_amplitude": 0.894,
    "gain_feed": 0.2,
    "tau_tank": 5,
    "T_noticed": -2.80,
    "ring_period": 6.28,
    "roots_meaning": "'a'",
    "system_2": "['d', 'marginal']",
    "system_4": "['b', 'marginal']",
    "system_5": "['a', 'unstable']",
}


def test_keys_are_the_verified_values(hand_in):
    parts = hand_in(NAME, NUMBERS | OTHERS)
    assert {name: parts[name].key for name in NUMBERS} == pytest.approx(NUMBERS, rel=1e-4)
    assert [name for name, part in parts.items() if part.status != "right"] == []


def test_honest_rounding_passes(hand_in):
    answers = {name: float(f"{value:.3g}") for name, value in NUMBERS.items()}
    parts = hand_in(NAME, answers)
    assert {parts[name].status for name in answers} == {"right"}


def test_known_mistakes_are_refused_and_recognised(hand_in):
    parts = hand_in(NAME, MISTAKES)
    assert {(parts[name].status, parts[name].earned) for name in MISTAKES} == {("mistake", 0)}


def test_a_wrong_time_constant_costs_marks_once(hand_in):
    answers = {
        "tau_tank": 5,
        "gain_feed": 0.667,
        "gain_steam": 0.333,
        "tank_change": OTHERS["tank_change"],
        "steady_temperature": OTHERS["steady_temperature"],
        "T_noticed": 57.80,
    }
    parts = hand_in(NAME, answers)
    assert (parts["tau_tank"].earned, parts["T_noticed"].status) == (0, "follow-through")


def test_a_wrong_formula_or_pair_of_roots_costs_marks_once(hand_in):
    slips = {
        "start_path": "lambda s, tau: 1 / (tau * s + 1)",
        "tank_change": "lambda t, Kf, Ks, tau, dTf, dTs, t_steam:"
        " (Kf * dTf + Ks * dTs) * (1 - np.exp(-t / tau))",
        "heater_model": "lambda s, w, Cp, rho, Vh: 1 / (rho * Vh * s + w)",
        "ring_period": 6.28,
        "coefficient_1": "lambda p, z: z / p",
    }
    carried = {
        "reading": "lambda t, tau, T0, Ta: Ta + (T0 / tau - Ta) * np.exp(-t / tau)",
        "T_noticed": 59.30,
        "outlet_rise": 14.3,
        "t_hundredfold": 4.61,
        "coefficient_2": "lambda p, z: -z / p",
    }
    parts = hand_in(NAME, NUMBERS | OTHERS | slips | carried)
    lost = {name: part.status for name, part in parts.items() if part.status != "right"}
    assert lost == dict.fromkeys(slips, "mistake") | dict.fromkeys(carried, "follow-through")


def test_nothing_follows_from_a_constant_response(hand_in):
    lazy = {"series_step": "lambda t, K, tau1, tau2: K", "outlet_rise": 10}
    assert hand_in(NAME, OTHERS | lazy)["outlet_rise"].earned == 0


def test_numbers_follow_earlier_numbers_when_the_formulas_are_blank(hand_in):
    earlier = {"tau_tank": 5, "gain_feed": 0.6667, "gain_steam": 0.3333, "ring_period": 6.28}
    earlier["series_step"] = "lambda t, K, tau1, tau2: K * (1 - np.exp(-t / (tau1 + tau2)))"
    later = {"T_noticed": 57.80, "outlet_rise": 4.353, "t_hundredfold": 4.61}
    parts = hand_in(NAME, earlier | later)
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_a_formula_from_a_chapter_or_the_library_does_not_earn_full_marks(hand_in):
    copied = {
        "sheathed_model": "lambda s, Cm, Cw, Uo, Ui: 1 / (Cw / Uo * s + 1) / (Cm / Ui * s + 1)",
        "air_path": "lambda s, tau_F, K, L: L / (s + 1 / tau_F + K)",
        "bypass_model": "lambda s, q, Vm, f: f + (1 - f) / (Vm / q * s + 1)",
        "series_step": "lambda t, K, tau1, tau2: pdc.step(K / (tau1 * s + 1) / (tau2 * s + 1))(t)",
    }
    later = {"sheathed_ratio": 0.146, "tau_bare": 3.33, "bypass_rise": 4.98}
    parts = hand_in(NAME, copied | later)
    assert [parts[name].earned for name in copied] == [1, 0, 1, 0]
    assert [parts[name].earned for name in later] == [1, 0, 1]
    # With a right formula, the insulated tank's lag shows no work on the loss.
    assert hand_in(NAME, {"tau_bare": 3.33})["tau_bare"].earned == 0


def test_a_slip_in_the_tanks_pole_costs_nothing_more_in_the_bare_tank(hand_in):
    answers = {
        "feed_path": "lambda s, tau_F, K: 1 / tau_F / (s + 1 / tau_F - K)",
        "air_path": "lambda s, tau_F, K, L: L / (s + 1 / tau_F - K + L)",
    }
    assert hand_in(NAME, answers)["air_path"].status == "follow-through"


@pytest.mark.parametrize(("extra", "earned"), [(149 - 140, 1), (8, 0)])
def test_the_extra_steam_may_be_the_difference_of_two_rounded_temperatures(hand_in, extra, earned):
    assert hand_in(NAME, {"steam_extra": extra})["steam_extra"].earned == earned


def test_a_slip_that_is_made_again_or_built_on_costs_nothing_more(hand_in):
    slips = {
        "bulb_rate": "lambda T, Ta, m, Cb, h, A: h * A * (Ta + T) / (m * Cb)",
        "amplitude_ratio": "lambda omega, tau: 1 / (1 + (omega * tau) ** 2)",
        "feed_path": "lambda s, tau_F, K: 1 / (s + 1 / tau_F + K)",
        "steam_path": "lambda s, tau_F, K: K / (s / (1 / tau_F + K) + 1)",
        "heater_model": "lambda s, w, Cp, rho, Vh: 1 / (Cp * rho * Vh * s)",
        "series_step": "lambda t, K, tau1, tau2: K * (1 - np.exp(-t / (tau1 + tau2)))",
        "G_fourth": "(s**4 + 3 * s**3 + 5 * s**2 + 4 * s + 2) / (s + 6)",
        "root_pair": "lambda b, c: [b / 2, np.sqrt(c - b**2 / 4)]",
        "coefficient_1": "lambda p, z: z / p",
    }
    later = {
        "bulb_model": MISTAKES["bulb_model"],
        "start_path": "lambda s, tau: tau / (tau * s - 1)",
        "phase_lag": "lambda omega, tau: 180 - np.degrees(np.arctan(omega * tau))",
        "sheathed_ratio": 0.01898,
        "tank_blocks": "lambda tau_F, K: [1, K, 1 / tau_F + K]",
        "air_path": "lambda s, tau_F, K, L: L / (s / (1 / tau_F + K + L) + 1)",
        "mixer_model": "lambda s, q, Vm: q / (Vm * s)",
        "bypass_rise": 5.074,
        "ring_period": 6.283,
        "t_hundredfold": 4.605,
        "roots_meaning": "'a'",
        "coefficient_2": "lambda p, z: -z / p",
        "coefficient_3": "lambda p, z: 1 - z",
    }
    parts = hand_in(NAME, slips | later)
    assert {parts[name].status for name in slips} == {"mistake"}
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_the_tanks_numbers_follow_its_diagram_response_and_steady_state(hand_in):
    slips = {
        "bulb_rate": "lambda T, Ta, m, Cb, h, A: h * A * (Ta - T) / m * Cb",
        "tank_blocks": "lambda tau_F, K: [1 / tau_F, K, 1 / tau_F]",
        "steady_temperature": "lambda Tf, Ts, tau_F, K: (Tf + Ts) / 2",
        "tank_change": "lambda t, Kf, Ks, tau, dTf, dTs, t_steam:"
        " Kf * dTf * np.expm1(-t / tau) - Ks * dTs * np.expm1((t_steam - t) / tau)",
        "outlet_rise": 3.4134 / 2100,
    }
    later = {
        "bulb_lag": "lambda m, Cb, h, A: m * Cb / h * A",
        "tau_tank": 5,
        "steam_needed": -12,
        "steam_extra": 72.5,
        "bypass_rise": 4.409 / 2100,
    }
    parts = hand_in(NAME, slips | later)
    assert {parts[name].status for name in slips} == {"mistake"}
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_one_slip_in_other_words_is_charged_once(hand_in):
    slips = {
        "tau_bulb": 6,
        "feed_path": "lambda s, tau_F, K: 1 / (s + 1 / tau_F + K)",
        "T_noticed": 62.80,
        "heater_model": "lambda s, w, Cp, rho, Vh: 1 / (w * Cp) / (w / rho / Vh * s + 1)",
    }
    later = {
        "t_behind": 0.07812,
        "sheathed_ratio": 4.762e-5,
        "steam_path": slips["feed_path"],
        "steam_needed": -12,
        "air_path": "lambda s, tau_F, K, L: 1 / (s + 1 / tau_F + K + L)",
        "mixer_model": "lambda s, q, Vm: 1 / (q / Vm * s + 1)",
    }
    parts = hand_in(NAME, slips | later)
    assert {parts[name].status for name in slips} == {"mistake"}
    assert [name for name in later if parts[name].status != "follow-through"] == []


@pytest.mark.parametrize(
    "earlier", [{}, {"steam_path": "lambda s, tau_F, K: K / (tau_F * s + 1)", "tau_tank": 5}]
)
def test_nothing_follows_from_a_model_that_has_lost_the_point(hand_in, earlier):
    answers = {
        "t_behind": 63.4 / 20,
        "air_path": "lambda s, tau_F, K, L: L / (tau_F * s + 1)",
        "tau_bare": 5,
        "bypass_model": "lambda s, q, Vm, f: 1 / (Vm / q * s + 1)",
        "bypass_rise": 3.413,
    }
    parts = hand_in(NAME, earlier | answers)
    assert [name for name in answers if parts[name].earned] == []
    assert "converts nothing" in parts["t_behind"].message
