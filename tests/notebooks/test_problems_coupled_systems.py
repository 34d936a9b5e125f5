"""The coupled-systems problems against independently computed values."""

import pytest

NAME = "problems-coupled-systems"

NUMBERS = {
    "tau_tanks": 2,
    "zeta_tanks": 2,
    "T_exit": 80.839,
    "t_front": 5,
    "rise_jump": 0.2865,
    "rise_final": 0.3916,
    "rise_later": 0.3580,
}
LISTS = {
    "lags_tanks": [7.4641, 0.5359],
    "lags_free": [2, 2],
    "x_steady": [0.11187, 0.08026, 0.04327],
    "lags_absorber": [2.9283, 0.8641, 0.5068],
    "T_cells": [77.652, 79.996, 80.668],
    "gain_matrix": [3 / 5, 1 / 5, 1 / 5, 2 / 5],
}
STAGE = "lambda s, tau, sigma, K: K * np.linalg.inv({})[{}, 0]"
BALANCES = "(tau * s + 1 + sigma) * np.eye(3) - np.eye(3, k=1) - sigma * np.eye(3, k=-1)"
OTHERS = {
    "tanks_tf": "lambda s, A1, A2, R1, R2: 1 / ((A1*R1*s + 1) * (A2*s + 1/R2) + A1*s)",
    "stage_groups": "lambda H, L, G, a: [H / L, a * G / L, G / L]",
    "stage1": STAGE.format(BALANCES, 0),
    "stage2": STAGE.format(BALANCES, 1),
    "stage3": STAGE.format(BALANCES, 2),
    "boundary": "'c'",
    "cells_needed": 100 * (80.839 - 80.668) / 0.01,
    "front_shape": "'a'",
    "gain_matrix": "[[0.6, 0.2], [0.2, 0.4]]",
    "oven_poles": "np.roots([1, 5, 5])",
    "u_needed": "[2, -1]",
}
MISTAKES = {
    "tanks_tf": "lambda s, A1, A2, R1, R2: R2 / ((A1 * R1 * s + 1) * (A2 * R2 * s + 1))",
    "zeta_tanks": 1,
    "lags_tanks": "[2, 2]",
    "lags_absorber": "[1.875] * 3",
    "stage1": "lambda s, tau, sigma, K: K / (tau * s + 1 + sigma)",
    "exchanger_lags": "lambda CL, CW, UL, US: (CL / UL, CL / US, CL / UL)",
    "boundary": "'a'",
    "T_exit": 91.35,
    "cells_needed": 414,
    "rise_jump": 0.3916,
    "rise_final": 1,
    "oven_poles": "[-2, -3]",
    "shape_B": "(3, 7)",
}
TANKS = "[[-1 / (A1 * R1), 1 / (A1 * R1)], [1 / (A2 * R1), -(1 / R1 + 1 / R2) / A2]]"
STAGES = "(sigma * np.eye(3, k=-1) - (1 + sigma) * np.eye(3) + np.eye(3, k=1)) / tau"
COLUMN = f"lambda s, tau, sigma, K: pdc.ss({STAGES}, [[K / tau], [0], [0]]).to_tf()"
PIPE = "length=z, v=v, tau_HL=tau_HL, tau_SW=tau_SW, tau_WL=tau_WL, cells=400"
# Each of these gives the right values, but has the library work them out.
BORROWED = {
    "tanks_tf": f"lambda s, A1, A2, R1, R2: pdc.ss({TANKS}, [[1 / A1], [0]]).to_tf()[1, 0](s)",
    **{f"stage{n + 1}": f"{COLUMN}[{n}, 0](s)" for n in range(3)},
    "steady_liquid": "lambda z, v, tau_HL, tau_SW, tau_WL, Tf, Ts: "
    f"pdc.plants.exchanger({PIPE}).steady_state(Tf=Tf, Ts=Ts)['TL'][-1]",
    "transfer_matrix": "lambda s, a11, a12, a21, a22: "
    "pdc.ss([[a11, a12], [a21, a22]], np.eye(2)).to_tf()(s)",
}


def test_keys_are_the_verified_values(hand_in):
    answers = NUMBERS | LISTS | OTHERS
    parts = hand_in(NAME, answers)
    assert {name: parts[name].key for name in NUMBERS} == pytest.approx(NUMBERS, abs=5e-4)
    for name, values in LISTS.items():
        key = [float(x) for x in parts[name].expected.strip("[").split("]")[0].split(",")]
        assert key == pytest.approx(values, rel=1e-4), name
    assert [name for name in answers if parts[name].status != "right"] == []


def test_known_mistakes_are_refused_and_recognised(hand_in):
    parts = hand_in(NAME, MISTAKES)
    verdicts = {name: (parts[name].status, parts[name].earned) for name in MISTAKES}
    assert verdicts == dict.fromkeys(verdicts, ("mistake", 0))
    assert "takes away what this question is about" in parts["lags_tanks"].message


def test_the_exact_outlet_and_the_finest_grid_are_told_apart(hand_in):
    parts = hand_in(NAME, {"T_exit": 80.67, "T_cells": "[77.65, 80.00, 80.84]"})
    assert parts["T_exit"].earned == parts["T_cells"].earned == 0


def test_an_early_slip_is_charged_once(hand_in):
    answers = {"tanks_tf": OTHERS["tanks_tf"], "tau_tanks": 4, "zeta_tanks": 1}
    answers["feed_tf"] = (  # a wall that responds at once
        "lambda s, length, v, tau_HL, tau_SW, tau_WL: "
        "np.exp(-length / v * (s + tau_WL / (tau_WL + tau_SW) / tau_HL))"
    )
    parts = hand_in(NAME, answers | {"rise_jump": 0.392})
    assert parts["zeta_tanks"].status == parts["rise_jump"].status == "follow-through"


def test_times_and_poles_follow_the_students_own_models(hand_in):
    chain = "lambda s, tau, sigma, K: K * sigma**{0} / (tau * s + 1 + sigma) ** ({0} + 1)"
    slips = {f"stage{n + 1}": chain.format(n) for n in range(3)} | {"t_front": 4}
    slips["transfer_matrix"] = (  # the wrong sign in the determinant
        "lambda s, a11, a12, a21, a22: np.array([[s - a22, a12], [a21, s - a11]])"
        " / ((s - a11) * (s - a22) + a12 * a21)"
    )
    later = {
        "half_times": "np.array([0.6931, 1.678, 2.674]) * 1.875 / 2.17",
        "rise_later": "np.ptp(exchanger(100).simulate(6, Tf=Tf + pdc.inputs.step(1), Ts=Ts)"
        "['T_out'].y)",
        "oven_poles": "[-2.5 + 0.866j, -2.5 - 0.866j]",
    }
    groups = {"stage_groups": "lambda H, L, G, a: (H / L, a * G / L, G / L)"}
    parts = hand_in(NAME, groups | slips | later)
    assert [name for name in slips if parts[name].earned] == ["stage2", "stage3"]  # one slip
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_a_function_that_wraps_the_library_earns_nothing(hand_in):
    parts = hand_in(NAME, BORROWED)
    assert [name for name in BORROWED if parts[name].earned] == []
    assert [name for name in BORROWED if "your own formula" not in parts[name].message] == []


def test_hand_work_at_three_figures_passes_and_a_near_miss_gets_half(hand_in):
    by_hand = {"tau_tanks": 2, "zeta_tanks": 2, "lags_tanks": "[7.46, 0.540]", "T_exit": 80.8}
    by_hand |= {"x_steady": "[0.112, 0.0803, 0.0433]", "lags_absorber": "[2.93, 0.864, 0.507]"}
    by_hand |= {"rise_jump": 0.287, "rise_final": 0.391, "oven_poles": "[-1.38, -3.62]"}
    parts = hand_in(NAME, by_hand | {"lags_free": "[2.03, 2]"})
    assert [name for name in by_hand if parts[name].status != "right"] == []
    assert (parts["lags_free"].status, parts["lags_free"].earned) == ("partial", 0.5)


def test_the_absorber_solved_by_hand_at_three_figures_gets_full_marks(hand_in):
    answers = {"x_steady": "[0.113, 0.0809, 0.0436]", "lags_absorber": "[2.94, 0.866, 0.508]"}
    parts = hand_in("problems-coupled-systems", answers)
    assert [parts[name].status for name in answers] == ["right", "right"]


def test_later_answers_follow_the_students_own_balances(hand_in):
    row = "lambda v, dz, tau_HL: v / dz * np.array({}) + [0, 1 / tau_HL, 0]"
    slips = {
        "tank_rates": "lambda h1, h2, q, A1, A2, R1, R2: "
        "((q - (h1 - h2) * R1) / A1, ((h1 - h2) * R1 - h2 * R2) / A2)",
        "x_steady": "[0.125, 0.0912, 0.0521]",
        "T_exit": 72.4,
        "backward_row": row.format([1, -1, 0]),
        "shape_D": "(2, 2)",
    }
    later = {
        "lags_free": "[2, 0.5]",
        "x3_step": "absorber.simulate(30, yf=pdc.inputs.step(dyf), xf=0)['x3'] + 0.0521",
        "central_row": row.format([0.5, 0, -0.5]),
        "forward_row": row.format([0, 1, -1]),
        "rise_final": 0.476,
        "shape_G": "(2, 2)",
    }
    parts = hand_in(NAME, slips | later)
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_a_repeated_slip_costs_once(hand_in):
    slips = {
        "tanks_tf": OTHERS["tanks_tf"],  # round numbers count only from a student who shows work
        "lags_tanks": "[-0.134, -1.866]",
        "x_steady": "[0.0433, 0.0803, 0.112]",
        "steady_liquid": "lambda z, v, tau_HL, tau_SW, tau_WL, Tf, Ts: "
        "Ts - (Ts - Tf) * np.exp(-z / (v * tau_HL * (1 + tau_WL / tau_SW)))",
        "shape_D": "(3, 2)",
    }
    later = {
        "lags_free": "[-0.5, -0.5]",
        "x3_step": "absorber.simulate(30, yf=yf + pdc.inputs.step(dyf), xf=0)['x1']",
        "half_times": "[(x := absorber.simulate(30, yf=pdc.inputs.step(1), xf=0)[name])"
        ".crossing(x(30) / 2) for name in ['x3', 'x2', 'x1']]",
        "feed_tf": "lambda s, length, v, tau_HL, tau_SW, tau_WL: "
        "np.exp(-length / v * (s + (1 - 1 / (tau_SW * s + tau_SW / tau_WL + 1)) / tau_HL))",
        "shape_G": "(3, 2)",
    }
    parts = hand_in(NAME, slips | later)
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_a_wall_held_by_the_steam_costs_once_and_repeated_poles_are_named(hand_in):
    answers = {
        "steady_liquid": "lambda z, v, tau_HL, tau_SW, tau_WL, Tf, Ts: "
        "Ts - (Ts - Tf) * np.exp(-z / (v * tau_HL))",
        "feed_tf": "lambda s, length, v, tau_HL, tau_SW, tau_WL: "
        "np.exp(-length / v * (s + 1 / tau_HL))",
        "oven_poles": "[-1.38, -3.62] * 4",
    }
    parts = hand_in(NAME, answers)
    assert [parts[name].earned for name in answers] == [0, 2, 0.5]
