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
    "tangent_model": "lambda t_steep, f_steep, slope: (1 / slope, t_steep - f_steep / slope)",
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
# Each of these has the library apply the method, to a record that it makes up from the arguments.
FITTED = "(e := pdc.{}((t := np.linspace(0, 400, 40001)), t**0, {}, u0=0))"
LINE = FITTED.format("log_linear", "1 - np.exp(np.minimum(intercept + slope * t, 0))")
TANGENT = FITTED.format("tangent", "np.clip(f_steep + slope * (t - t_steep), 0, 1)")
HARRIOTT = FITTED.format("harriott", "np.interp(t / t73, [0, 1 / 2.6, 1, 2], [0, f, 0.73, 1])")
SMITH = FITTED.format("smith", "np.interp(t, [0, t20, t60, 2 * t60], [0, 0.2, 0.6, 1])")
BORROWED = {
    "from_line": f"lambda slope, intercept: ({LINE}.tau, e.theta)",
    "tangent_model": f"lambda t_steep, f_steep, slope: ({TANGENT}.tau, e.theta)",
    "harriott_model": f"lambda t73, f: ({HARRIOTT}.tau1, e.tau2)",
    "smith_model": f"lambda t20, t60: ({SMITH}.tau, e.zeta)",
    "fopdt_step": "lambda t, K, tau, theta: pdc.step(pdc.tf([K], [tau, 1], delay=theta))(t)",
    "doublet": "lambda t, T0, K, tau, theta: T0 + pdc.response(pdc.tf([K], [tau, 1], delay=theta),"
    " pdc.inputs.step(6, at=5) - pdc.inputs.step(12, at=20) + pdc.inputs.step(6, at=35), 60)(t)",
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
    wrong_clock = dict.fromkeys(["theta_heater", "t35_column"], ("mistake", 0.5))
    wrong_clock["t63_heater"] = ("follow-through", 1)  # the same slip, on the same record
    assert verdicts == dict.fromkeys(MISTAKES, ("mistake", 0)) | wrong_clock


def test_a_slip_in_the_clock_costs_half_of_one_reading(hand_in):
    answers = {"t35_column": 19.3, "t85_column": 29.9, "tau_sk": 7.1, "theta_sk": 16.4}
    parts = hand_in(NAME, answers)
    assert [parts[name].earned for name in answers] == [0.5, 1, 1, 1]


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
    assert [parts[name].earned for name in ("log_slope", *fitted)] == [1, 1, 1, 1]


def test_smiths_values_follow_readings_that_are_on_the_chart(hand_in):
    # The times to 20 % and 60 % for two equal lags of 20 s.
    answers = {"t20_loop": 16.49, "t60_loop": 40.45, "tau_loop": 20, "zeta_loop": 1}
    parts = hand_in(NAME, answers)
    assert [name for name in answers if parts[name].earned] == ["tau_loop", "zeta_loop"]
    # These go in another copy, because a student who has been guessing gets nothing for a 1.
    guesses = {"t20_lags": 5, "t60_lags": 5, "tau_smith": 5, "zeta_smith": 0}
    parts = hand_in(NAME, guesses)
    assert [name for name in guesses if parts[name].earned] == []


def test_a_function_that_wraps_the_library_earns_nothing(hand_in):
    parts = hand_in(NAME, BORROWED)
    assert [name for name in BORROWED if parts[name].earned] == []
    assert [name for name in BORROWED if "your own formula" not in parts[name].message] == []


def test_careful_readings_by_eye_earn_full_marks(hand_in):
    answers = {"t_leave": 13.6, "t_reach": 29.3, "theta_tangent": 3.6, "tau_tangent": 15.7}
    answers |= {"t73_lags": 17.9, "fraction_lags": 0.282, "sum_harriott": 13.8}
    answers["lags_harriott"] = "[0.70 * 13.8, 0.30 * 13.8]"
    answers |= {"t20_lags": 5.37, "t60_lags": 13.7, "tau_smith": 13.7 / 2.1, "zeta_smith": 1.15}
    parts = hand_in(NAME, answers)
    assert [name for name in answers if parts[name].status != "right"] == []


def test_a_careless_tangent_does_not(hand_in):
    parts = hand_in(NAME, {"t_leave": 12, "t_reach": 31, "lags_harriott": "[10.6, 3.2]"})
    assert (parts["t_leave"].status, parts["t_leave"].earned) == ("mistake", 0)
    assert (parts["t_reach"].status, parts["t_reach"].earned) == ("partial", 0.5)
    assert parts["lags_harriott"].earned == 0


def test_copying_the_true_lags_earns_nothing_for_harriotts_method(hand_in):
    parts = hand_in(NAME, {"t73_lags": 18, "sum_harriott": 14, "lags_harriott": [10, 4]})
    assert [parts[name].earned for name in ("sum_harriott", "lags_harriott")] == [0, 0]


def test_the_wrong_logarithm_costs_once_and_a_swapped_chart_is_named(hand_in):
    answers = {
        "log_slope": -0.0569,
        "log_intercept": 0.176,
        "harriott_model": "lambda t73, fraction: t73 / 1.3 * "
        "(np.array([1, -1]) * np.interp(fraction, chart_share, chart_fraction) + [0, 1])",
    }
    parts = hand_in("problems-identification", answers)
    assert (parts["log_slope"].earned, parts["log_intercept"].earned) == (0, 1)
    assert "arrays are swapped" in parts["harriott_model"].message


@pytest.mark.parametrize(("divisor", "fraction", "verdict"), [(2.6, 0.27, "a"), (1.2, 0.38, "b")])
def test_later_answers_follow_the_students_own_readings(hand_in, divisor, fraction, verdict):
    slips = {
        "t_leave": 3.7,  # counted from the step
        "t35_column": 9.3,
        "tau_sk": 8.4,
        "t20_lags": 3.124,  # one lag of 14 min
        "harriott_model": f"lambda t73, fraction: t73 / {divisor} * "
        "(np.array([1, -1]) * np.interp(fraction, chart_fraction, chart_share) + [0, 1])",
        "fraction_loop": fraction,
    }
    later = {"theta_tangent": 3.7, "theta_sk": 9.3 - 0.435 * 8.4}
    later |= {"t60_lags": 12.83, "t73_lags": 18.33, "fraction_lags": 0.396}
    later |= {"sum_harriott": 18.33 / divisor, "harriott_verdict": repr(verdict)}
    parts = hand_in(NAME, slips | later)
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_the_loops_clock_costs_once(hand_in):
    t, f, _, _ = record("loop", 0)
    parts = hand_in(NAME, {"fraction_loop": 0, "t20_loop": first(t, f, 0.2)})
    assert (parts["fraction_loop"].earned, parts["t20_loop"].earned) == (0, 1)


def test_one_slip_in_other_words_costs_once(hand_in):
    slips = {
        "K_heater": 74.4 / 8,  # no baseline
        "from_line": "lambda slope, intercept: (1 / slope, intercept / slope)",
        "tau_tangent": 18.1,  # counted from the step
        "fraction_loop": 0.73 / 2.6,
    }
    later = {
        "f_heater": "T_heater / 74.4",
        "log_slope": 0.1316,
        "tangent_model": "lambda t_steep, f_steep, slope: "
        "(t_steep + (1 - f_steep) / slope, t_steep - f_steep / slope)",
    }
    parts = hand_in(NAME, slips | later | {"theta_cooler": 5.2, "K_cooler": -0.55})
    assert [name for name in slips if parts[name].status != "mistake"] == []
    assert [name for name in later if "same slip" not in parts[name].message] == []
    assert "not the fraction" in parts["fraction_loop"].message
    assert "theta_cooler" not in parts["K_cooler"].message


@pytest.mark.parametrize(("constant", "earned"), [(2.30, 2), (2.25, 0)])
def test_a_rounded_constant_passes_where_the_dead_time_nearly_cancels(hand_in, constant, earned):
    ln = f"{constant} * np.log10"
    tau = f"(t2 - t1) / ({ln}((1 - f1) / (1 - f2)))"
    formula = f"lambda t1, f1, t2, f2: ({tau}, t1 + {tau} * np.log(1 - f1))"
    assert hand_in(NAME, {"two_point": formula})["two_point"].earned == earned
