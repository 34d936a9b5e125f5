"""Lab 3 against independently computed values."""

import json
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, signal

SOURCE = Path(__file__).parents[2] / "labs" / "lab3" / "lab3.ipynb"
CODE = "\n".join("".join(cell["source"]) for cell in json.loads(SOURCE.read_bytes())["cells"])
GAIN, LAG = (0.5 / 0.536) ** 5, 12 / 0.536  # of the five reactors together, and of each

NUMBERS = {
    "h_slope": -0.25,
    "Kc_drum": -1.2,
    "tau_I_drum": 0.8,
    "theta_max": 0.8467,
    "lean_max": 0.252,
    # SIMC with τc = θ leaves the loop 0.5 exp(-s)/s, whatever the model's constants are.
    "GM_model": np.pi,
    "PM_model": 61.35,
    # Lab 2's reactors (gain 0.747258, lags of 37.7358) cycle at 3.8614, with a period of 326.3.
    "Ku": 3.8614 * 0.747258 / GAIN,
    "Pu": 326.3 / 37.7358 * LAG,
}
OTHERS = {
    "G_drum": "pdc.tf([-4.17], [1, 0], delay=0.05)",
    "L_body": "0.651 * (s + 1) * pdc.delay(0.2) / (s**2 - 0.2066)",
    "simc_pi": "lambda K, tau, theta, tau_c: [tau / K / (tau_c + theta), "
    "np.minimum(tau, 4 * tau_c + 4 * theta)]",
    "rise_max": 20 * GAIN,
}


def tuning(*settings):
    return dict(zip(["Kc_tuned", "tau_I_tuned", "tau_D_tuned"], settings, strict=True))


def peak_sensitivity(Kc, tau_I, tau_D):
    """Of a filtered PID controller on 1/(s + 1)⁵."""
    s = 1j * np.geomspace(0.02, 5, 1000)
    loop = Kc * (1 + 1 / (tau_I * s) + tau_D * s / (0.1 * tau_D * s + 1)) / (s + 1) ** 5
    return 1 / abs(1 + loop).min()


def iae(Kc, tau_I, tau_D, until=60):
    """Of the same loop, after a unit step at the input of the process."""
    below = np.trim_zeros(tau_I * np.array([0.1 * tau_D, 1, 0]), "f")
    above = Kc * np.array([1.1 * tau_I * tau_D, tau_I + 0.1 * tau_D, 1])
    characteristic = np.polyadd(np.polymul(below, np.poly([-1] * 5)), above)
    residues, poles, _ = signal.residue(below[:-1], characteristic)
    t = np.linspace(0, until, 1201)
    return abs((np.exp(np.outer(t, poles)) @ residues).real).sum() * t[1]


def lowest_iae():
    return {
        float(limit): float(value)
        for limit, value in re.findall(r"([\d.]+): ([\d.]+)", re.search(r"_IAE = \{.*", CODE)[0])
    }


def test_keys_are_the_verified_values(hand_in):
    parts = hand_in("lab3", NUMBERS | OTHERS | tuning(1.4, 66, 27))
    assert {name: parts[name].key for name in NUMBERS} == pytest.approx(NUMBERS, rel=2e-4)
    assert [name for name in NUMBERS | OTHERS if parts[name].status != "right"] == []
    assert parts[", ".join(tuning(0, 0, 0))].earned == 4

    Kc, tau_I = parts["Kc_simc"].key, parts["tau_I_simc"].key
    assert parts["Ms_true"].key == pytest.approx(peak_sensitivity(Kc * GAIN, tau_I / LAG, 0), 1e-3)

    # The drum again, by Euler's method. The level peaks as the surge ends.
    levels, integral, dt = [0.6] * 501, 0, 1e-4
    for _ in range(9000):
        error = 0.6 - levels[-501]
        wanted = 0.4 - 1.2 * error + integral
        integral += dt * (-1.2 * error + min(wanted, 0.5) - wanted) / 0.8
        levels.append(levels[-1] + dt * (0.9 - 0.3 - min(wanted, 0.5)) / 0.24)
    assert parts["h_peak"].key == pytest.approx(levels[-1], abs=2e-4)


def test_known_mistakes_are_explained(hand_in):
    mistakes = {
        "Kc_drum": (1.2, "sign of the process gain"),
        "theta_max": (0.647, "asks for the total"),
        "GM_model": (9.94, "in dB"),
        "Ku": (3.37, "fitted model"),
        "Pu": (0.03245, "not the period"),
    }
    answers = {name: value for name, (value, _) in mistakes.items()}
    parts = hand_in("lab3", answers | tuning(0.764, 62.6, 0))
    for name, (_, words) in mistakes.items():
        assert parts[name].earned < parts[name].points and words in parts[name].message, name
    assert parts[", ".join(tuning(0, 0, 0))].earned == 0


@pytest.mark.parametrize(
    ("settings", "earned", "words"),
    [
        ((1.2, 64, 25), 2, "IAE exceeds the best"),
        ((1.6, 67, 30), 0, "over the limit of 1.6"),
        ((9, 67, 30), 0, "unstable"),
    ],
)
def test_a_slow_tuning_earns_half_and_a_fragile_one_nothing(hand_in, settings, earned, words):
    answers = tuning(*settings)
    part = hand_in("lab3", answers)[", ".join(answers)]
    assert part.earned == earned and words in part.message


@pytest.mark.parametrize("limit", [1.5, 1.6, 1.7, 1.8])
def test_the_stated_best_is_the_best(limit):
    best = optimize.minimize(
        lambda settings: iae(*settings),
        [1, 3, 1],
        method="SLSQP",
        bounds=[(0.1, 3), (1, 9), (0.1, 4)],
        constraints={"type": "ineq", "fun": lambda settings: limit - peak_sensitivity(*settings)},
        options={"ftol": 1e-4, "eps": 1e-5},
    )
    assert lowest_iae()[limit] == pytest.approx(best.fun, rel=3e-3)


def test_the_sliders_start_far_from_any_marks_for_all_personal_numbers():
    Kc, tau_I, tau_D = map(float, re.findall(r"start=([\d.]+) if \w+_tuned", CODE))
    ends = [
        map(float, re.search(rf'number\("{name}".*vary=\(([\d.]+), ([\d.]+)', CODE).groups())
        for name in "VFk"
    ]
    for V, F, k in product(*ends):
        gain, lag = (F / (F + k * V)) ** 5, V / (F + k * V)
        found = iae(Kc * gain, tau_I / lag, tau_D / lag, until=2000 / lag)
        assert found > 2 * max(lowest_iae().values())


def test_margins_of_a_body_with_the_wrong_sign_are_followed(hand_in):
    omega = optimize.brentq(lambda w: 3.15 * np.hypot(1, w) - (4.84 * w**2 - 1), 0.5, 5)
    answers = {
        "L_body": "3.15 * (s + 1) * pdc.delay(0.2) / (4.84 * s**2 + 1)",
        "omega_body": omega,
        "PM_body": float(np.degrees(np.arctan(omega) - 0.2 * omega)),
    }
    parts = hand_in("lab3", answers)
    assert [parts[name].earned for name in answers] == [0, 1, 1]


def test_a_sluggish_loop_that_recovers_after_the_stated_run_is_followed(hand_in):
    answers = {
        "theta_fit": 108,
        "simc_pi": "lambda K, tau, theta, tau_c:"
        " (tau / K / (tau_c + theta), max(tau, 4 * (tau_c + theta)))",
        "Kc_simc": 0.409,
        "tau_I_simc": 864,
        "t_protected": 5000,
    }
    parts = hand_in("lab3", answers)
    assert parts["t_protected"].status == "follow-through"
    assert "smaller of its two values" in parts["simc_pi"].message


def test_a_missing_dead_time_and_decibels_are_each_charged_once(hand_in):
    run = (
        "pdc.simulate_loop(drum, 1.5, (-1.2, 0.8), measure='h', move='FR', limits=(0, FR_max),"
        " inputs={'Fi': Fi + pdc.inputs.pulse(surge, t_surge), 'FR': FR, 'FD': FD})"
    )
    answers = {"G_drum": "-4.167 / s", "h_peak": f"{run}['h'].peak().y"}
    answers["GM_true"] = "20 * np.log10(pdc.margins(pdc.pid(0.764, 62.6) * G_true).gain)"
    answers |= {"GM_model": 9.94, "Ku": 20 * np.log10(NUMBERS["Ku"]).item()}
    parts = hand_in("lab3", answers)
    assert [parts[name].earned for name in answers] == [1, 2, 0.5, 0.25, 1]


def test_the_wrong_loop_and_the_wrong_crossing_are_each_named_and_charged_once(hand_in):
    first = {
        "GM_model": (2.14, "closed loop"),
        "PM_true": (61.35, "fitted model"),
        "Ku": (2.40, "your PI controller"),
        "rise_max": (17.7, "not the set point"),
        "t_windup": (48.96, "on its way up"),
    }
    closed = "pdc.feedback(pdc.pid(0.764, 62.6) * G_true)"
    again = {"Ms_true": f"pdc.margins({closed}).peak_sensitivity", "Pu": 248, "t_protected": 48.96}
    parts = hand_in("lab3", {name: value for name, (value, _) in first.items()} | again)
    for name, (_, words) in first.items():
        assert parts[name].earned == 0 and words in parts[name].message, name
    assert [name for name in again if "same slip" not in parts[name].message] == []
