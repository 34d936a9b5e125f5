"""The identification problems against independently computed values and plain readings."""

from pathlib import Path

import numpy as np
import pytest

NAME = "problems-identification"
LAB = Path(__file__).parents[2] / "labs" / NAME

NUMBERS = {
    "t20_lags": 5.3707,
    "t60_lags": 13.749,
    "t73_lags": 17.926,
    "fraction_lags": 0.2825,
    "sum_harriott": 13.79,
    "tau_smith": 6.3246,
    "zeta_smith": 1.1068,
}
OTHERS = {
    "from_line": "lambda slope, intercept: (1 / abs(slope), intercept / abs(slope))",
    "two_point": (
        "lambda ta, fa, tb, fb: np.linalg.solve("
        "[[-np.log(1 - fa), 1], [-np.log(1 - fb), 1]], [ta, tb])"
    ),
    "fopdt_step": "lambda t, K, tau, theta: np.where(t < theta, 0, K - K / np.e**((t-theta)/tau))",
    "lags_harriott": "[9.5, 4.3]",
    "K_cooler": -0.818,
    "tau_cooler": 12.9,
    "theta_cooler": 3.39,
    "tau_margin": 1.96 * 0.441,
}
MISTAKES = {
    "K_heater": 12.4,
    "theta_heater": 8.1,
    "t63_heater": 15.7,
    "log_slope": -0.0571,
    "K_column": 0.46,
    "tau_tangent": 18.1,
    "t35_column": 19.3,
    "sum_harriott": 14,
    "lags_harriott": "[10, 4]",
    "harriott_verdict": "'a'",
    "fopdt_step": "lambda t, K, tau, theta: K * (1 - np.exp(-t / tau)) * (t > theta)",
    "K_cooler": 0.818,
}


def record(name, step_time):
    """Record A, read crudely: time since the step, the fraction, and the two steady values."""
    table = np.genfromtxt(LAB / f"{name}.csv", delimiter=",", names=True)
    t, y = table["t"] - step_time, table["A"]
    start, end = y[:5].mean(), y[-5:].mean()
    return t, (y - start) / (end - start), start, end


def first(t, f, level):
    return t[np.argmax(f >= level)]


def test_keys_are_the_verified_values(hand_in):
    parts = hand_in(NAME, NUMBERS | OTHERS)
    assert {name: parts[name].key for name in NUMBERS} == pytest.approx(NUMBERS, rel=2e-4)
    assert [name for name in NUMBERS | OTHERS if parts[name].status != "right"] == []


def test_readings_from_the_nearest_samples_pass(hand_in):
    t, f, start, end = record("heater", 5)
    theta, t63 = first(t, f, 0.03), first(t, f, 0.632)
    answers = {"K_heater": (end - start) / 8, "f_heater": f.round(3).tolist()}
    answers |= {"theta_heater": theta, "t63_heater": t63, "tau_heater": t63 - theta}

    t, f, start, end = record("column", 10)
    t35, t85 = first(t, f, 0.353), first(t, f, 0.853)
    early, late = first(t, f, 0.15), first(t, f, 0.5)
    lag = (late - early) / (f[t == late] - f[t == early]).item()
    dead = early - f[t == early].item() * lag
    answers |= {"c_start": start, "c_end": end, "K_column": (end - start) / 5}
    answers |= {"t_leave": 10 + dead, "t_reach": 10 + dead + lag}
    answers |= {"theta_tangent": dead, "tau_tangent": lag, "t35_column": t35, "t85_column": t85}
    answers |= {"tau_sk": 0.67 * (t85 - t35), "theta_sk": 1.3 * t35 - 0.29 * t85}

    t, f, _, _ = record("loop", 20)
    answers |= {"t20_loop": first(t, f, 0.2), "t60_loop": first(t, f, 0.6)}
    answers["fraction_loop"] = np.interp(first(t, f, 0.73) / 2.6, t, f)

    parts = hand_in(NAME, answers)
    assert [name for name in answers if parts[name].status != "right"] == []


def test_known_mistakes_are_refused_and_recognised(hand_in):
    parts = hand_in(NAME, MISTAKES)
    verdicts = {name: (parts[name].status, parts[name].earned) for name in MISTAKES}
    assert verdicts == dict.fromkeys(MISTAKES, ("mistake", 0))


def test_a_slip_in_the_clock_costs_only_the_readings(hand_in):
    answers = {"t35_column": 19.3, "t85_column": 29.9, "tau_sk": 7.1, "theta_sk": 16.4}
    parts = hand_in(NAME, answers)
    assert [parts[name].earned for name in answers] == [0, 0, 1, 1]


def test_fits_follow_from_the_students_own_fraction_and_model(hand_in):
    answers = {
        "f_heater": "(T_heater - 62) / (T_heater.max() - 62)",
        "log_slope": -0.125,
        "fopdt_step": OTHERS["fopdt_step"],
        "doublet": (  # a pulse, which has two minima: this is the one further from the truth
            "lambda t, T0, K, tau, theta: "
            "T0 + 6 * fopdt_step(t - 5, K, tau, theta) - 6 * fopdt_step(t - 20, K, tau, theta)"
        ),
    }
    fitted = {"K_cooler": -0.658, "tau_cooler": 3.53, "theta_cooler": 4.23}
    parts = hand_in(NAME, answers | fitted)
    assert [parts[name].earned for name in ("log_slope", "K_cooler", "tau_cooler")] == [1, 1, 1]


def test_smiths_values_follow_readings_that_are_on_the_chart(hand_in):
    # The times to 20 % and 60 % for two equal lags of 20 s.
    answers = {"t20_loop": 16.49, "t60_loop": 40.45, "tau_loop": 20, "zeta_loop": 1}
    answers |= {"t20_lags": 5, "t60_lags": 5, "tau_smith": 5, "zeta_smith": 0}
    parts = hand_in(NAME, answers)
    assert [name for name in answers if parts[name].earned] == ["tau_loop", "zeta_loop"]
