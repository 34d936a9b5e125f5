"""A student's own plant: steady state, linearization, simulation and messages."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import expm

from pdclib.inputs import impulse, pulse, ramp, sampled, step
from pdclib.plant import Plant
from pdclib.statespace import StateSpace

seeded = settings(derandomize=True, deadline=None, max_examples=25, database=None)
powers = st.integers(-9, 9).map(lambda n: 1.7 * 10.0**n)

lag = Plant(lambda y, u: u - y, ["y"], ["u"])
tank = Plant(lambda h, q: (q - 8 * np.sqrt(h)) / 3, {"h": "ft"}, {"q": "cfm"}, time_unit="min")
capacity = Plant(lambda h, q: q - 10, ["h"], ["q"])
immune = Plant(
    lambda x1, x2, d=0: (4 * x1 - 4.875e-4 * x1 * x2 + d, 0.5 * x1),
    ["x1", "x2"],
    ["d"],
    outputs={"eta": lambda x1, x2: x2 - x1},
)


def exothermic(C, T, Tc):
    r = 7.2e10 * np.exp(-8750 / T) * C
    return 1 - C - r, 350 - T + 5e4 / 239 * r + 5e4 / 23900 * (Tc - T)


@seeded
@given(powers, powers)
def test_steady_state_and_slopes_at_any_scale(q, area):
    plant = Plant(lambda h, q: (q - 8 * np.sqrt(h)) / area, ["h"], ["q"])
    h = (q / 8) ** 2
    assert plant.steady_state(q=q)["h"] == approx(h, rel=1e-9, abs=0)
    assert plant.linearize(q=q).A[0, 0] == approx(-4 / np.sqrt(h) / area, rel=1e-8, abs=0)


@seeded
@given(powers, powers)
def test_simulation_is_accurate_at_any_scale(size, tau):
    run = Plant(lambda y, u: (u - y) / tau, ["y"], ["u"]).simulate(8 * tau, u=step(size))
    assert run["y"].y / size == approx(1 - np.exp(-run.t / tau), abs=1e-8)


@seeded
@given(st.integers(0, 10**6))
def test_linear_plants_match_the_matrix_exponential(seed):
    rng = np.random.default_rng(seed)
    A, B = rng.normal(size=(3, 3)) - 3 * np.eye(3), rng.normal(size=3)
    plant = Plant(lambda x, u: A @ x + B * u, ["x"], ["u"], guess={"x": [0, 0, 0]})
    rest = -np.linalg.solve(A, B)
    run = plant.simulate(3, u=1 + impulse(2, at=1))
    assert run.profile("x", 2.5) == approx(rest + 2 * expm(1.5 * A) @ B, abs=1e-8)
    assert np.allclose(plant.linearize(u=1).A, A, rtol=0, atol=1e-10)


def test_a_guess_chooses_between_separate_steady_states():
    plant = Plant(exothermic, ["C", "T"], ["Tc"])
    found = [plant.steady_state(Tc=300, guess={"C": C, "T": T}) for C, T in [(1, 320), (0.5, 351)]]
    assert [state["T"] for state in found] == approx([324.475, 350.006], abs=1e-3)
    assert exothermic(**plant.steady_state(Tc=290), Tc=290) == approx((0, 0), abs=1e-9)


def test_steady_states_at_zero():
    assert tank.steady_state(q=0) == {"h": 0}
    assert Plant(lambda C, u: u - C**2, ["C"], ["u"]).steady_state(u=0) == {"C": 0}


def test_an_integrator_has_no_single_steady_state():
    with pytest.raises(ValueError, match="not unique: h can rest at any value"):
        capacity.steady_state(q=10)
    with pytest.raises(ValueError, match="no steady state with q = 11: h keeps rising"):
        capacity.steady_state(q=11)
    with pytest.raises(ValueError, match=r'not unique.*initial=\{"h": value\}'):
        capacity.simulate(1, q=10)
    with pytest.raises(ValueError, match="not unique: x2"):
        immune.steady_state()


@pytest.mark.parametrize("k", [1, 0.37, 12.3])
def test_a_conserved_total_is_not_unique(k):
    closed = Plant(lambda a, b: (k * (b - a**2) / 3, k * (a**2 - b) / 7), ["a", "b"])
    with pytest.raises(ValueError, match="not unique"):
        closed.steady_state(guess={"a": 2, "b": 3})


@pytest.mark.parametrize("rate", [lambda x: 1 + x**2, lambda x: np.exp(-x), lambda x: 1 / x])
def test_rates_that_never_vanish(rate):
    with pytest.raises(ValueError, match="No steady state was found"):
        Plant(rate, ["x"]).steady_state()


def test_a_steady_state_written_in_deviations_survives_rounding():
    plant = Plant(lambda y, u: 0.3 + u - (0.1 + 0.2) * np.sqrt(1 + y), ["y"], ["u"])
    assert plant.steady_state(u=0)["y"] == approx(0, abs=1e-14)


def test_an_endless_switch_is_given_up(monkeypatch):
    monkeypatch.setattr("pdclib._nonlinear.integrate.MOST_STEPS", 1000)
    with pytest.raises(ValueError, match=r"given up at t = 1.*switches back and forth"):
        Plant(lambda x: -np.sign(x), ["x"]).simulate(5, initial={"x": 1})


def test_5_2_linearized():
    model = tank.linearize(q=24)
    assert isinstance(model, StateSpace)
    assert model.to_tf("h", "q")(1j) == approx(0.75 / (2.25j + 1), rel=1e-10)
    assert model.to_tf()[0, 0].poles() == approx([-1 / 2.25], rel=1e-10)


def test_immunization_linearized_is_an_integrator():
    g = immune.linearize(at={"x1": 0, "x2": 8 / 4.875e-4}).to_tf("eta", "d")
    assert g(2j) == approx((0.5 - 2j) / (2j * (2j + 4)), rel=1e-10)
    assert g.stability() == "marginal"


def test_steep_slopes_and_small_terms_beside_large_ones():
    model = Plant(exothermic, ["C", "T"], ["Tc"]).linearize(at={"C": 0.5, "T": 350}, Tc=300)
    assert model.A[0, 1] == approx(-3.6e10 * np.exp(-25) * 8750 / 350**2, rel=1e-10)
    offset = Plant(lambda x, u: (1e4 + np.sin(x) + 0.3 * u) - 1e4, ["x"], ["u"])
    model = offset.linearize(at={"x": 1e-9}, u=0)
    assert (model.A[0, 0], model.B[0, 0]) == approx((1, 0.3), rel=1e-8)


def test_linearizing_near_and_at_a_corner():
    plant = Plant(lambda h, q: q - np.interp(h, [0, 2, 4], [0, 1, 5]), ["h"], ["q"])
    assert plant.linearize(q=1.002).A[0, 0] == approx(-2, rel=1e-9)
    for cornered, q in [(plant, 1), (tank, 0)]:
        with pytest.raises(ValueError, match="no single slope with respect to h"):
            cornered.linearize(q=q)


def test_stiff_kinetics():
    def robertson(a, b, c):
        return -0.04 * a + 1e4 * b * c, 0.04 * a - 1e4 * b * c - 3e7 * b**2, 3e7 * b**2

    run = Plant(robertson, ["a", "b", "c"]).simulate(40, initial={"a": 1, "b": 0, "c": 0})
    assert list(run.final.values()) == approx([0.7158270687, 9.185534764e-6, 0.2841637457], 1e-8)


def test_a_late_narrow_pulse_is_not_missed():
    width = 2.0**-20
    y = lag.simulate([0, 1e6], u=pulse(1 / width, width, at=5e5))["y"]
    assert y.peak().y == approx(-np.expm1(-width) / width, rel=1e-9)


def test_sampled_input():
    y = lag.simulate(2, u=sampled([0, 1, 2], [0, 1, 1]))["y"]
    assert y(2) == approx(1 - np.exp(-1) + np.exp(-2), abs=1e-9)


def test_a_change_before_the_first_time_counts():
    assert lag.simulate([2, 3], u=step(1))["y"].y == approx(1 - np.exp([-2, -3]))
    assert lag.simulate([2, 3], u=step(1), initial={"y": 0})["y"].y == approx([0, 1 - np.exp(-1)])


def test_an_impulse_is_the_limit_of_pulses():
    dilution = Plant(lambda C, q: q * (1 - C), ["C"], ["q"], outputs={"flux": lambda q: 3 * q})
    run = dilution.simulate(1, q=impulse(2), initial={"C": 0})
    assert run["C"](0) == approx(1 - np.exp(-2), abs=1e-9)
    assert (run["q"].impulses, run["flux"].impulses) == (((0, 2),), ((0, 6),))
    with pytest.raises(ValueError, match="not linear in that input"):
        Plant(lambda y, u: u**2 - y, ["y"], ["u"]).simulate(1, u=impulse(1))


def brimming(height):
    return Plant(
        lambda h, q: q, ["h"], ["q"], events={"full": lambda h: height - h}, guess={"h": 0}
    )


@pytest.mark.parametrize("end", [1.002, 2, 37, 1000])
def test_an_overflow_that_only_grazes_the_brim(end):
    run = brimming(0.5 - 5e-7).simulate(end, q=step(1) - ramp(1))
    assert (run.event, run.event_time) == ("full", approx(0.999, abs=1e-7))
    assert brimming(0.5 + 5e-7).simulate(end, q=step(1) - ramp(1)).event is None


def test_an_impulse_can_cause_an_event():
    run = brimming(1).simulate(5, q=impulse(2, at=3))
    assert (run.event, run.t[-1], run["h"].y[-1]) == ("full", 3, 2)
    with pytest.raises(ValueError, match="stopped by full"):
        run["h"](4)
    assert brimming(1).simulate(5, q=impulse(2)).event_time == 0


@pytest.mark.parametrize("sqrt", [np.sqrt, math.sqrt, lambda h: float(h) ** 0.5])
def test_running_dry_where_the_equations_end(sqrt):
    def rate(h, q):
        return q - sqrt(h)

    run = Plant(rate, ["h"], ["q"], events={"dry": lambda h: h}).simulate(9, q=2 + step(-2))
    assert (run.event, run.event_time) == ("dry", approx(4, abs=1e-4))
    with pytest.raises(ValueError, match=r"rate of h becomes NaN or infinite at t = 1\.80278"):
        Plant(rate, ["h"], ["q"]).simulate(9, q=2 + step(-3))


def test_an_empty_tank_can_be_filled():
    plant = Plant(lambda h, q: q - np.sqrt(h), ["h"], ["q"], events={"dry": lambda h: h})
    run = plant.simulate(200, q=step(2, at=1))
    assert (run.event, run.final["h"]) == (None, approx(4))


@pytest.mark.parametrize(("rate", "time"), [(lambda x: x**2, "t = 1:"), (lambda x: x, "t = 230")])
def test_blow_up_is_put_into_words(rate, time):
    with pytest.raises(ValueError, match=f"blows up near {time}"):
        Plant(rate, ["x"]).simulate(1000, initial={"x": 1})


def test_sparsity_saves_evaluations():
    calls = {True: 0, False: 0}
    for sparse in calls:

        def rod(T, u, sparse=sparse):
            calls[sparse] += 1
            return 1e4 * np.diff(np.concatenate(([u], T, [0])), 2)

        plant = Plant(rod, ["T"], ["u"], guess={"T": np.zeros(99)}, sparse=sparse)
        assert plant.simulate(5, u=step(1))["T", 49].y[-1] == approx(0.5, abs=1e-9)
    assert calls[True] < calls[False] / 2


def test_a_plant_and_its_run_describe_themselves():
    assert repr(tank) == "Plant, with time in min\n  states: h (ft)\n  inputs: q (cfm)"
    assert repr(tank.simulate(2, q=8)) == "Run of h, q, up to t = 2 min"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tank.simulate(5, Q=8), "no input called 'Q'. Choose from: q"),
        (lambda: tank.simulate(5), "Add q=value"),
        (lambda: tank.simulate(5, q=8, h=1), "h is a state"),
        (lambda: tank.simulate(5, q=...), "q is still `...`"),
        (lambda: tank.simulate(..., q=8), "t is still `...`"),
        (lambda: tank.simulate(5, q=np.nan), "q must be a finite"),
        (lambda: tank.simulate(5, q=np.sin), "signal from pdc.inputs"),
        (lambda: tank.simulate(5, q=np.ones(9)), "sampled"),
        (lambda: tank.simulate([0, 2, 1], q=8), "Time runs backwards"),
        (lambda: tank.simulate(-5, q=8), "end time t must be greater than zero"),
        (lambda: tank.simulate(5, q=8, initial=3), "as a dictionary"),
        (lambda: tank.simulate(5, q=8, initial={"h": -1}), "NaN or infinite at t = 0 min"),
        (lambda: tank.simulate(5, q=8)["H"], "no variable called 'H'"),
        (lambda: tank.steady_state(q=step(1)), "give a number"),
        (lambda: tank.linearize(q=8).to_tf("q", "h"), "no output called 'q'"),
        (lambda: immune.simulate(5, initial={"x1": 1}), "Add a value for x2"),
        (lambda: Plant(..., ["h"]), "must be a function"),
        (lambda: Plant(lambda t, h: h, ["h"]), "argument 't', which is not a state"),
        (lambda: Plant(lambda h: h, ["h"], ["q"]), "needs an argument for the input 'q'"),
        (lambda: Plant(lambda h: h, ["h"], ["h"]), "used twice"),
        (lambda: Plant(lambda h: h, {"h": 1.0}), "names with their units"),
        (lambda: Plant(lambda h: None, ["h"]).steady_state(), "must return dh/dt"),
        (lambda: Plant(lambda h: ..., ["h"]).steady_state(), "must return dh/dt"),
        (lambda: Plant(lambda h: h / ..., ["h"]).steady_state(), "still `...`"),
        (lambda: Plant(lambda a, b: a, ["a", "b"]).steady_state(), "must return da/dt, db/dt"),
        (lambda: Plant(lambda h: -h, "h", events={"e": lambda h: h > 1}).simulate(1), "True or"),
    ],
)
def test_mistakes_are_explained(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
