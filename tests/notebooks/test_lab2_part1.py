"""Lab 2 Part I against independently computed values."""

import json
from pathlib import Path

import pytest

import pdclib as pdc

NUMBERS = {
    "K1": 10,
    "tau1": 5,
    "K2": 5,
    "tau2": 10,
    "CA_ss": 84.9057,
    "K": 0.943396,
    "tau": 37.7358,
    "CA_final": 94.3396,
    "CA_at_tau": 90.8691,
    "CA_max": 85.3926,
    "t_overflow": 0.5,
    "tau_drum": 0.1,
    "h_final": 0.6,
    "FR_final": 0.4,
}
OTHERS = {
    "K3": "'none'",
    "tau3": "'None'",
    "y1": "lambda t: 10 - 10 * np.e ** (-0.2 * t)",
    "y3": "lambda time: time + time",
    "gain": "lambda F, k, V: 1 / (1 + k * V / F)",
    "time_constant": "lambda V, F, k: 1 / (F / V + k)",
    "G": "0.025 / (s + 0.0265)",
    "CA_step": "(t_step, 94.34 - 9.434 * np.exp(-0.0265 * t_step))",
    "width_limit": 14.4,
    "G_Fi": "10 / s",
    "G_FR": "pdc.tf([-1], [0.1, 0])",
    "G_FD": "-10 / s",
    "drum_kind": "'c'",
    "controlled_drum": "lambda s, Ac, Kc: (1 / Kc) / (Ac / Kc * s + 1)",
    "Kc_tuned": 0.33,
}


def test_keys_are_the_verified_values(hand_in):
    parts = hand_in("lab2-part1", NUMBERS | OTHERS)
    assert {name: parts[name].key for name in NUMBERS} == pytest.approx(NUMBERS, rel=2e-6)
    assert [name for name in NUMBERS | OTHERS if parts[name].status != "right"] == []


@pytest.mark.parametrize(
    "answers",
    [
        {"CA_ss": 84.91, "K": 0.9434, "tau": 37.74, "CA_final": 94.34, "CA_at_tau": 90.87},
        {"CA_ss": 84.9, "K": 0.943, "tau": 37.7, "CA_max": 85.39},
        {"tau": "__import__('pint').Quantity(37736, 's')", "CA_max": 85.39},
    ],
)
def test_honest_rounding_passes(hand_in, answers):
    parts = hand_in("lab2-part1", answers)
    assert {parts[name].status for name in answers} == {"right"}


@pytest.mark.parametrize(
    "answers",
    [
        {"K3": 2, "tau3": 0.5, "CA_ss": 90, "tau": 40, "CA_final": 9.434, "CA_max": 85.30},
        {"K": 1, "tau": 37736, "CA_at_tau": 59.62, "CA_max": 84.91},
    ],
)
def test_known_mistakes_are_refused_and_recognised(hand_in, answers):
    parts = hand_in("lab2-part1", answers)
    assert {(parts[name].status, parts[name].earned) for name in answers} == {("mistake", 0)}


def test_near_misses_are_refused_beside_right_answers(hand_in):
    assert hand_in("lab2-part1", {"CA_ss": 85.39})["CA_ss"].earned == 0
    assert hand_in("lab2-part1", NUMBERS | {"CA_max": 85.30})["CA_max"].earned == 0


@pytest.mark.parametrize(
    ("models", "earned"),
    [
        (["Ac / s", "-Ac / s", "Ac / s"], [0, 1, 0]),
        (["Ac / s", "Ac / s", "Ac / s"], [0, 0, 1]),
        (["1 / (Ac * s)"] * 3, [1, 0, 1]),
    ],
)
def test_a_slip_in_the_form_and_one_in_the_sign_are_each_charged_once(hand_in, models, earned):
    answers = dict(zip(["G_Fi", "G_FR", "G_FD"], models, strict=True))
    parts = hand_in("lab2-part1", answers)
    assert [parts[name].earned for name in answers] == earned


@pytest.mark.parametrize(
    ("slips", "later"),
    [
        (
            {
                "y1": "lambda t: 10 * (1 - np.exp(-5 * t))",
                "steady_state": "lambda CAf, F, k, V: F * CAf / (F + 2 * k * V)",
                "G_Fi": "Ac / s",
            },
            {
                "y2": "lambda t: 5 * (1 - np.exp(-10 * t))",
                "same_start": "'a'",
                "gain": "lambda F, k, V: F / (F + 2 * k * V)",
                "time_constant": "lambda F, k, V: V / (F + 2 * k * V)",
                "CA_final": "steady_state(CAf + dCAf, F, k, V)",
                "fill_time": "lambda Ac, h0, h_max, dFi: (h_max - h0) / Ac / dFi",
                "controlled_drum": "lambda s, Ac, Kc: 1 / (s / Ac + Kc)",
            },
        ),
        (
            {"CA_ss": 78.3, "G_Fi": "1 / s"},
            {
                "K": 0.87,
                "CA_final": 87.0,
                "fill_time": "lambda Ac, h0, h_max, dFi: (h_max - h0) / dFi",
                "controlled_drum": "lambda s, Ac, Kc: 1 / (s + Kc)",
            },
        ),
        (
            {"K": 0.85, "G_FR": "1 / (Ac * s)"},
            {"CA_final": 85.0, "controlled_drum": "lambda s, Ac, Kc: 1 / (Ac * s - Kc)"},
        ),
        (
            {"CA_final": 85.85, "G_Fi": "1 / (Ac * s + 1)", "FR_final": 0.9},
            {
                "CA_step": "84.906 + pdc.step(0.9434 / (37.74 * s + 1), t_step)",
                "controlled_drum": "lambda s, Ac, Kc: 1 / (Ac * s + 1 + Kc)",
            },
        ),
        (
            {"K3": 2, "gain": "lambda F, k, V: F / V", "t_overflow": 0.0833},
            {
                "y3": "lambda t: 2 * (1 - np.exp(-t))",
                "time_constant": "lambda F, k, V: F / V + k",
                "h_final": 1.1,
            },
        ),
    ],
)
def test_later_work_follows_from_earlier_formulas_and_models(hand_in, slips, later):
    parts = hand_in("lab2-part1", slips | later)
    assert [name for name in slips if parts[name].earned] == []
    assert [name for name in later if parts[name].status != "follow-through"] == []


@pytest.mark.parametrize(
    ("slip", "later"),
    [
        (
            {"G": "K / (s + tau)"},
            {"CA_final": 85.16, "CA_max": 85.16, "CA_step": "CA_ss + 10 * pdc.step(G, t_step)"},
        ),
        (
            {"CA_final": 100},
            {
                "CA_at_tau": 94.45,
                "CA_max": 85.685,
                "CA_step": "(t_step, 100 - 15.094 * np.exp(-t_step / tau))",
            },
        ),
        ({"CA_final": 9.434}, {"CA_at_tau": 5.963, "CA_max": 0.487}),
        ({"CA_at_tau": 59.63}, {"CA_step": "94.34 * (1 - np.exp(-t_step / tau))"}),
        ({"CA_at_tau": 88.38}, {"CA_step": "CA_ss + 9.434 * np.exp(-t_step / tau)"}),
    ],
)
def test_the_response_follows_the_model_or_the_final_value(hand_in, slip, later):
    parts = hand_in("lab2-part1", {"CA_ss": 84.906, "K": 0.9434, "tau": 37.74} | slip | later)
    assert [parts[name].earned for name in slip] == [0]
    assert [name for name in later if parts[name].status != "follow-through"] == []


def test_adding_the_change_to_the_feed_costs_marks_once(hand_in):
    slipped = {"CA_final": 99.434, "CA_at_tau": 95.96, "CA_step": "CAf + 10 * pdc.step(G, t_step)"}
    slipped["CA_max"] = 90.487
    model = {"CA_ss": 84.906, "K": 0.9434, "tau": 37.74, "G": "K / (tau * s + 1)"}
    parts = hand_in("lab2-part1", model | slipped)
    assert [parts[name].earned for name in slipped] == [0, 1, 2, 2]
    assert "not to the feed's" in parts["CA_final"].message


def test_a_drum_that_drains_by_itself_is_named(hand_in):
    answer = {"controlled_drum": "lambda s, Ac, Kc: 1 / (Ac * s + 1 + Kc)"}
    part = hand_in("lab2-part1", answer)["controlled_drum"]
    assert part.earned == 1 and "Where did the 1 come from?" in part.message


def test_the_same_number_everywhere_earns_nothing(hand_in):
    lazy = dict.fromkeys(["CA_final", "CA_at_tau", "CA_max"], 84.906)
    lazy["CA_step"] = "(t_step, 84.906 + 0 * t_step)"
    parts = hand_in("lab2-part1", {"CA_ss": 84.906, "K": 0.9434, "tau": 37736} | lazy)
    assert [name for name in lazy if parts[name].earned] == []


def test_other_styles_and_borrowed_formulas(hand_in):
    fair = {
        "K3": None,
        "CA_step": "94.34 - 9.434 * np.exp(-0.0265 * t_step)",
        "G_Fi": "1 / (Ac * s + 1)",
        "drum_kind": "'a'",
    }
    borrowed = {"y1": "lambda t: pdc.step(10 / (5 * s + 1))(t)"}
    slipped = {"CA_ss": 84.906, "K": 0.9, "CA_final": 93.906, "CA_at_tau": "0.632 * CA_final"}
    parts = hand_in("lab2-part1", fair | borrowed | slipped)
    assert [parts[name].status for name in fair] == ["right", "right", "mistake", "follow-through"]
    assert parts["y1"].earned == 0
    assert "your own formula" in parts["y1"].message
    assert "not to its whole value" in parts["CA_at_tau"].message


def test_the_explorer_uses_the_given_inflow_after_a_student_replaces_it(monkeypatch, capsys):
    lab = Path(__file__).parents[2] / "labs" / "lab2-part1" / "lab2-part1.ipynb"
    code = {cell["id"]: "".join(cell["source"]) for cell in json.loads(lab.read_bytes())["cells"]}
    notes, notebook = [], {}
    monkeypatch.setattr(pdc.Given, "_latest", None)
    monkeypatch.setattr(pdc, "explore", lambda *_, note, **__: notes.append(note))
    for cell in ("imports", "data", "drum-data", "tuning"):
        exec(code[cell], notebook)
    exec("Fi = Fi + pdc.inputs.step(dFi)", notebook)
    for cell in ("tuning-explorer", "tuning-test"):
        exec(code[cell], notebook)
    assert notes[0](1.0) == "Final level: 0.600 m"
    assert "You have replaced Fi" in capsys.readouterr().out


def test_missing_brackets_are_named_and_charged_once(hand_in):
    answers = {"G_Fi": "1 / Ac * s", "G_FR": "-G_Fi", "G_FD": "-G_Fi", "drum_kind": "'b'"}
    parts = hand_in("lab2-part1", answers)
    assert [parts[name].earned for name in answers] == [0, 1, 1, 1]
    assert "brackets" in parts["G_Fi"].message


def test_the_starting_values_earn_nothing_as_final_values(hand_in):
    parts = hand_in("lab2-part1", {"h_final": "h0", "FR_final": "FR"})
    assert parts["h_final"].earned == parts["FR_final"].earned == 0


def test_sympy_answers_are_read_as_curves_and_as_infinity(hand_in):
    sympy = "__import__('sympy')"
    curve = f"{sympy}.S('94.34 - 9.434 * exp(-0.0265 * t)')"
    parts = hand_in("lab2-part1", {"CA_step": curve, "K3": f"{sympy}.oo"})
    assert parts["CA_step"].status == "right"
    assert "grow without limit" in parts["K3"].message


def test_a_diagnosis_praises_nothing_false_and_ends_its_sentences(hand_in):
    parts = hand_in("lab2-part1", {"G_Fi": "10 / (s + 1)", "CA_max": "float(pdc.step(1 / s))"})
    assert "Right" not in parts["G_Fi"].message
    assert "r.y). Method:" in parts["CA_max"].message


def test_a_level_given_as_a_deviation_is_charged_once(hand_in):
    answers = {"h_open": "dFi * pdc.step(1 / (Ac * s), 0.5)", "h_final": 0.1, "FR_final": 0.1}
    parts = hand_in("lab2-part1", {"CA_ss": 84.906} | answers)
    assert "deviation" in parts["h_open"].message
    assert parts["h_final"].earned == parts["FR_final"].earned == 1
