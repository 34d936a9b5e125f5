"""The supplied processes against the course's worked values and closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import gammainc

from pdclib import plants
from pdclib.inputs import impulse, impulse_train, piecewise, pulse, ramp, sine, step

REACTOR = {"V": 20, "F": 0.5, "k": 1.5e-3}
DRUM = {"Ac": 0.1, "h0": 0.5, "h_max": 1}
IMMUNE = {"k1": 4, "k2": 4.875e-4, "k3": 0.5}
PIPE = {"length": 5, "v": 1, "tau_HL": 4, "tau_SW": 2, "tau_WL": 6}
JUNCTION = {"m": 0.1, "Cp": 0.12, "emissivity": 0.7, "A": 0.1, "sigma": 5.670374419e-12 / 4.184}
TABLE = ([0, 0.7, 1.1, 2.3, 3.9, 6.3, 8.8], np.arange(7) * 5000 / 60)
GALLONS = 1728 / 231  # in a cubic foot


def shown(text):
    """A value that is right to the digits written."""
    return approx(float(text), abs=0.5 * 10.0 ** -len(text.partition(".")[2]))


def test_reactor_step():
    CA = plants.reactor(**REACTOR).simulate(1000, CAf=90 + step(10))["CA"]
    assert (CA.y[0], CA(20 / 0.53), CA.y[-1]) == tuple(
        map(shown, ["84.9057", "90.8691", "94.3396"])
    )
    assert CA.y == approx((100 - 10 * np.exp(-0.0265 * CA.t)) * 0.5 / 0.53, abs=1e-8)
    assert (CA.name, CA.unit, CA.time_unit) == ("CA", "mol/m³", "ksec")


def test_reactor_pulse_peak_is_found_between_grid_points():
    run = plants.reactor(**REACTOR).simulate([0, 75, 150], CAf=90 + pulse(10, 2))
    assert run["CA"].peak() == (approx(2), shown("85.3926"))


def test_second_order_reaction():
    run = plants.reactor(V=3, F=1, k=2, order=2).simulate(30, CAf=1 + step(1))
    assert run["CA"]([0, 30]) == approx([1 / 3, 0.5], rel=1e-9)
    assert run["CA"](1) == shown("0.4814")


def test_two_reactors():
    train = plants.reactors(V=[20, 10], F=0.5, k=1.5e-3)
    assert train.steady_state(CAf=90) == {"CA1": shown("84.9057"), "CA2": shown("82.4327")}
    assert train.simulate(1000, CAf=90 + step(10)).final["CA2"] == shown("91.5919")
    peak = train.simulate(200, CAf=90 + pulse(10, 2))["CA2"].peak()
    assert peak == (shown("27.59"), shown("82.6727"))


def test_five_reactors():
    run = plants.reactors(V=[20] * 5, F=0.5, k=1.5e-3).simulate(1500, CAf=90 + step(10))
    for n in range(1, 6):
        exact = (0.5 / 0.53) ** n * (90 + 10 * gammainc(n, 0.0265 * run.t))
        assert run[f"CA{n}"].y == approx(exact, abs=1e-8)
    assert run["CA5"].y[[0, -1]].tolist() == [shown("67.253"), shown("74.726")]


@pytest.mark.parametrize(("change", "event", "level"), [(0.1, "overflow", 1), (-0.1, "dry", 0)])
def test_drum_without_control(change, event, level):
    run = plants.drum(**DRUM).simulate(2, Fi=0.5 + step(change), FR=0.3, FD=0.2)
    assert (run.event, run.event_time) == (event, approx(0.5, abs=1e-10))
    assert run["h"].y[[0, -1]] == approx([0.5, level], abs=1e-10)
    assert run["h"].crossing(level) == approx(0.5)


def test_drum_with_proportional_reflux():
    run = plants.drum(**DRUM, Kc=1).simulate(3, Fi=0.5 + step(0.1), FR=0.3, FD=0.2)
    assert run.event is None
    assert run["h"].y == approx(0.6 - 0.1 * np.exp(-10 * run.t), abs=1e-9)
    assert run["reflux"].y[-1] == approx(0.4)


def test_an_overflow_at_the_last_instant_counts():
    run = plants.drum(**DRUM).simulate(0.5, Fi=0.5 + step(0.1), FR=0.3, FD=0.2)
    assert (run.event, run.event_time) == ("overflow", approx(0.5))


def test_a_cone_runs_dry():
    run = plants.tank(A=lambda h: h**2 / 2, R=0.5).simulate(50, q=6 + step(-6))
    assert (run.event, run.event_time) == ("dry", approx(1.125))


def test_a_steady_feed_of_antigen_has_no_steady_state():
    with pytest.raises(ValueError, match="No steady state was found"):
        plants.immunization(**IMMUNE).steady_state(d=27000)


def test_reflux_cannot_run_backwards():
    run = plants.drum(**DRUM, Kc=1).simulate(3, Fi=0.5 + step(-0.4), FR=0.3, FD=0.2)
    assert run["reflux"].y.min() == 0
    assert (run.event, run.event_time) == ("dry", approx(0.1 * np.log(4) + 0.2))


def test_balance():
    angle = plants.balance(K=3.15, gamma=4.84).simulate(10, torque=pulse(0.1, 1))["angle"]
    assert (angle(5), angle.crossing(np.pi / 2)) == (shown("0.5490"), shown("7.280"))


def test_immunization():
    body = plants.immunization(**IMMUNE)
    trace, full = (body.simulate(10, d=impulse(dose)) for dose in (1, 27000))
    again = body.simulate(10, d=impulse(27000), initial=trace.final)
    assert trace["eta"].trough() == (shown("2.883"), shown("-25129"))
    assert (trace.final["antibody"], trace["antigen"].peak().y) == (shown("16410"), shown("32822"))
    assert full["eta"].trough() == (shown("0.318"), shown("-52128"))
    assert full.final["antibody"] == shown("19283")
    assert full["antigen"].peak().y == approx(27000 + 4**2 / (2 * 4.875e-4 * 0.5), rel=1e-9)
    assert again["eta"].trough() == (0, shown("-10590"))
    assert again.final["antibody"] == shown("19283")
    assert body.simulate(10, d=step(27000)).final["antibody"] == shown("33036")


def test_example_5_1_pulse():
    h = plants.tank(A=9, R=1 / 9).simulate(5, q=10 + pulse(90, 0.1))["h"]
    assert h.peak().y - h.y[0] == shown("0.9516")


def test_example_5_2_heater():
    heater = plants.heated_tank(V=1000, F=200, rho=1, Cp=4)
    run = heater.simulate(30, Tf=60 + step(10), Q=16000)
    assert run["T"].y == approx(90 - 10 * np.exp(-run.t / 5), abs=1e-8)


def test_steam_heated_tank():
    run = plants.heated_tank(V=5, F=1, rho=2, Cp=3, UA=3).simulate(9, Tf=step(3), Ts=step(6))
    assert run["T"].y == approx(4 * (1 - np.exp(-0.3 * run.t)), abs=1e-9)


def test_5_1_pump_and_side_outlet():
    tank = plants.tank(A=1, R=0.5, pump=10, outlet_height=2, h0=1)
    assert tank.simulate(0.9, q=10 + step(1)).final["h"] == approx(1.9)
    assert tank.simulate(1, q=12 + step(1)).final["h"] == approx(3.5 - 0.5 * np.exp(-2))
    assert tank.simulate(9, q=10 + step(-1)).event == "dry"


def test_5_2_square_root_outlet_settles_and_drains():
    tank = plants.tank(A=3, C=8)
    assert tank.steady_state(q=24)["h"] == approx(9, rel=1e-12)
    run = tank.simulate(5, q=24 + step(-24))
    assert run["h"].y == approx(np.maximum(3 - 4 / 3 * run.t, 0) ** 2, abs=1e-8)
    assert tank.simulate(60, q=step(24)).final["h"] == approx(9)


def test_5_3_flow_head_line():
    tank = plants.tank(A=2, table=([0.3, 1.0], [1.0, 2.4]))
    assert tank.simulate(2, q=2 + step(0.2)).final["h"] == shown("0.8865")


@pytest.mark.parametrize(
    ("area", "level", "tau"),
    [
        (lambda h: 2 * (3 + h * np.tan(np.pi / 6)), 4, 5.3094),
        (lambda h: np.pi * (0.4 * h) ** 2, 3, 2.2619),
    ],
)
def test_5_4_and_5_18_varying_area(area, level, tau):
    h = plants.tank(A=area, R=0.5).simulate(20, q=2 * level + step(2e-4))["h"]
    assert h.crossing(level + 1e-4 * (1 - np.exp(-1))) == approx(tau, rel=1e-4)


def test_5_6_radiation():
    run = plants.radiation_thermometer(**JUNCTION).simulate(100, Ta=1100 + step(10))
    tau = 0.012 / (4 * JUNCTION["sigma"] * 0.07 * 1373.15**3)
    assert tau == shown("12.21")
    assert abs(run["T"].y - 1110 + 10 * np.exp(-run.t / tau)).max() == shown("0.056")


def test_5_7_tabulated_outlets():
    areas, q = [GALLONS * np.pi * r**2 for r in (2.5, 2)], 300 + step(100)
    alone = plants.tank(A=areas[0], table=TABLE, h_max=10).simulate(100, q=q)
    assert alone["h"].y[[0, -1]] == approx([3.26, 5.82])
    free = plants.tanks(A=areas, table=TABLE, h_max=[10, 8], interacting=False).simulate(100, q=q)
    assert free["h1"].y == approx(alone["h"].y, abs=1e-7)
    joined = plants.tanks(A=areas, table=TABLE, h_max=[10, 8], interacting=True)
    run = joined.simulate(100, q=q)
    assert (run["h1"].y[0], run.event, run.event_time) == (
        approx(6.52),
        "overflow1",
        shown("10.97"),
    )
    with pytest.raises(ValueError, match=r"h1 = 11\.64.*overflow1"):
        joined.steady_state(q=400)


def test_5_8_inlet_steps():
    run = plants.mixing_tanks(V=700, F=100).simulate(30, Cf=1 + piecewise([5, 20], [1, -0.5]))
    assert run["C"].peak() == approx((20, 2 - np.exp(-15 / 7)))


def test_5_9_two_impulses():
    h = plants.tank(A=1, R=0.5).simulate(2, q=impulse(1) + impulse(2, at=1))["h"]
    assert list(h([0.5, 1 - 1e-9, 1, 1.5])) == [
        *map(shown, ["0.3679", "0.1353", "2.1353", "0.7855"])
    ]


def test_5_10_ramp_and_drop():
    h = plants.tank(A=2, R=1).simulate(60, q=ramp(1) - ramp(1, at=1) - step(1, at=3))["h"]
    assert (h(2), h(60)) == (shown("0.5227"), approx(0, abs=1e-9))


def test_5_12_two_outlets():
    run = plants.tank(A=2, R=[2, 5]).simulate(10, q=1 + step(1))
    assert run["h"].y == approx(10 / 7 * (2 - np.exp(-0.35 * run.t)), abs=1e-9)


def test_5_13_impulse_train():
    h = plants.tank(A=1, R=1).simulate(20, q=impulse_train(1, 1, 21))["h"]
    assert (h(20 - 1e-9), h(20)) == (shown("0.5820"), shown("1.5820"))


@pytest.mark.parametrize(("recycle", "time"), [(0, "2.0223"), (1, "1.8841"), (1e6, "1.8326")])
def test_5_14_recycle(recycle, time):
    run = plants.mixing_tanks(V=[1, 1], F=1, recycle=recycle).simulate(5, Cf=step(1))
    assert run["C2"].crossing(0.6) == shown(time)


def test_5_15_blocked_injector():
    C = plants.mixing_tanks(V=100, F=20).simulate(60, Cf=1500 + pulse(-1500, 10))["C"]
    assert (C.crossing(1400), C.trough().y) == (shown("0.345"), shown("203.0"))


def test_thermometer_follows_a_sine():
    run = plants.thermometer(m=1, Cp=2, h=4, A=5).simulate([0, 3], Ta=20 + sine(1, 20))
    t = np.linspace(2.5, 3, 40)
    assert run["T"](t) == approx(20 + np.sin(20 * t - np.arctan(2)) / np.sqrt(5), abs=1e-8)


def test_interacting_and_non_interacting_tanks():
    a, b = 4 + np.sqrt(12), 4 - np.sqrt(12)
    run = plants.tanks(A=[2, 1], R=[1, 2], interacting=True).simulate(30, q=step(1))
    t = run.t
    assert run["q2"].y == approx(1 - (a * np.exp(-t / a) - b * np.exp(-t / b)) / (a - b), abs=1e-9)
    run = plants.tanks(A=[2, 1], R=[1, 2], interacting=False).simulate(30, q=step(1))
    assert run["h2"].y == approx(2 * gammainc(2, t / 2), abs=1e-9)


def test_absorber():
    column = plants.absorber(H=75, L=40, G=65, a=0.72)
    x = column.steady_state(yf=0.1, xf=0)
    assert list(x.values()) == [*map(shown, ["0.11187", "0.08026", "0.04327"])]
    run = column.simulate(20, yf=0.1 + step(-0.1), xf=0)
    assert 1 / np.log(run["x3"](19) / run["x3"](20)) == shown("2.9283")
    assert run["y_out"].y[0] == approx(0.72 * x["x3"])


@pytest.mark.parametrize(("cells", "outlet"), [(5, "77.652"), (20, "79.996"), (100, "80.668")])
def test_exchanger_outlet(cells, outlet):
    state = plants.exchanger(**PIPE, cells=cells).steady_state(Tf=20, Ts=120)
    assert state["TL"][-1] == shown(outlet)


def test_exchanger_with_1000_cells_nears_the_exact_front():
    run = plants.exchanger(**PIPE, cells=1000).simulate(40, Tf=20 + step(1), Ts=120)
    out = run["T_out"]
    assert out.y[0] == approx(120 - 100 / (1 + 0.1875 * 0.005) ** 1000, rel=1e-11)
    assert out([4, 7, 40]) - out.y[0] == approx([0, 0.3580, 0.3916], abs=3e-4)


def test_sparsity_does_not_change_the_answer():
    sparse, dense = (
        plants.exchanger(**PIPE, cells=40, sparse=choice).simulate(60, Tf=20, Ts=120 + step(5))
        for choice in (True, False)
    )
    assert sparse["T_out"].y == approx(dense["T_out"].y, abs=1e-7)
    assert sparse.profile("TW", 3) == approx(dense.profile("TW", 3), abs=1e-7)


def test_central_differences_ring_and_forward_differences_grow():
    pipes = {
        scheme: plants.exchanger(**PIPE, cells=50, scheme=scheme)
        for scheme in ("backward", "central", "forward")
    }
    falls = {
        scheme: -np.diff(pipes[scheme].simulate(10, Tf=20 + step(1), Ts=120)["T_out"].y).min()
        for scheme in ("backward", "central")
    }
    assert falls["backward"] < 1e-8 and falls["central"] > 1e-3
    start = pipes["backward"].steady_state(Tf=20, Ts=120)
    run = pipes["forward"].simulate(3, Tf=20, Ts=120, initial=start)
    assert abs(run["TL", 0].y[-1]) > 1e6


def test_supplied_plants_keep_their_linear_model_to_themselves():
    with pytest.raises(TypeError, match="Derive the linear model"):
        plants.reactor(**REACTOR).linearize(CAf=90)


GOOD = [
    (plants.reactor, REACTOR),
    (plants.reactors, {"V": [1, 2], "F": 1, "k": 1}),
    (plants.mixing_tanks, {"V": 1, "F": 1, "recycle": 1}),
    (plants.absorber, {"H": 1, "L": 1, "G": 1, "a": 1, "stages": 2}),
    (plants.drum, DRUM),
    (plants.tank, {"A": 1, "R": 1, "pump": 1, "h0": 1, "h_max": 2, "outlet_height": 1}),
    (plants.tanks, {"A": [1, 1], "C": 1, "h_max": 2, "interacting": True}),
    (plants.heated_tank, {"V": 1, "F": 1, "rho": 1, "Cp": 1, "UA": 1}),
    (plants.thermometer, {"m": 1, "Cp": 1, "h": 1, "A": 1}),
    (plants.radiation_thermometer, JUNCTION),
    (plants.exchanger, {**PIPE, "cells": 3}),
    (plants.balance, {"K": 1, "gamma": 1}),
    (plants.immunization, IMMUNE),
]


@pytest.mark.parametrize(("factory", "good"), GOOD)
@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, ..., "20", []])
def test_every_bad_parameter_is_named(factory, good, bad):
    factory(**good)
    for name in good:
        with pytest.raises((TypeError, ValueError), match=rf"\b{name}\b"):
            factory(**{**good, name: bad})


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: plants.tank(A=1, R=1, C=1), "just one of"),
        (lambda: plants.tank(A=1, table=([0, 2, 1], [0, 1, 2])), "must both increase"),
        (lambda: plants.tank(A=1, table=([0, 1], [0, 1, 2])), "as many flows as heads"),
        (lambda: plants.tanks(A=[1, 1], R=[1, 2, 3], interacting=True), "list of 2"),
        (lambda: plants.drum(Ac=1, h0=2, h_max=1), "above the brim"),
        (lambda: plants.exchanger(**PIPE, cells=10**9), "from 1 to 1,000"),
        (lambda: plants.exchanger(**PIPE, cells=5, scheme="upwind"), "backward, central"),
        (lambda: plants.reactor(**REACTOR, order=0.5), "1 or more"),
    ],
)
def test_parameters_that_do_not_fit_together(make, words):
    with pytest.raises(ValueError, match=words):
        make()
