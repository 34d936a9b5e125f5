import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pdclib import inputs
from pdclib.inputs import impulse, impulse_train, piecewise, pulse, ramp, sampled, sine, step

sizes = st.integers(1, 12).map(lambda n: n / 4)
signals = st.one_of(
    st.builds(step, sizes, sizes),
    st.builds(ramp, sizes, sizes),
    st.builds(pulse, sizes, sizes, sizes),
    st.builds(sine, sizes, sizes, sizes),
    st.builds(sampled, st.just([0, 1, 1, 3]), st.lists(sizes, min_size=4, max_size=4)),
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(signals, signals, sizes)
def test_signals_add_scale_and_shift(a, b, k):
    t = np.arange(-2, 9, 0.125)
    combined = 7 - np.float64(k) * a + b.shift(k) / 2
    assert_allclose(combined(t), 7 - k * a(t) + b(t - k) / 2, atol=1e-12)
    assert combined.initial == pytest.approx(combined(-100))
    assert set(combined.breakpoints) == {*a.breakpoints, *(at + k for at in b.breakpoints)}


def test_impulses_are_listed_and_have_no_value():
    u = 2 * impulse_train(1, 1, 3).shift(1) - impulse(2, at=2) + impulse(5, at=3)
    assert (u.impulses, u.breakpoints, u(1)) == (((1, 2), (3, 7)), (1, 3), 0)


def test_held_and_joined_tables():
    t = [-1, 0, 0.5, 1, 2, 9]
    assert piecewise([0, 1, 2], [4, 4, 6])(t).tolist() == [0, 4, 4, 4, 6, 6]
    assert sampled([0, 1, 1, 2], [4, 6, 0, 1])(t).tolist() == [4, 4, 5, 0, 1, 1]


def test_a_signal_keeps_its_own_copy_of_the_data():
    t, values = np.array([0.0, 1.0]), np.array([0.0, 2.0])
    u = inputs.sampled(t, values)
    t[:], values[:] = 5, 5
    assert u(0.5) == 1


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: step(...), "Replace the dots"),
        (lambda: step(1, at=None), "is None"),
        (lambda: step("10"), "the text '10'"),
        (lambda: step(np.inf), "finite"),
        (lambda: step((1, 5)), "one real number"),
        (lambda: pulse(1, -2), "greater than zero"),
        (lambda: pulse(1, 1e-20, at=1), "too short"),
        (lambda: sine(1, 0), "greater than zero"),
        (lambda: impulse_train(1, 1, 10**9), "100,000"),
        (lambda: piecewise([0, 1], [1]), "one value for each time"),
        (lambda: sampled([1, 0], [1, 2]), "backwards"),
        (lambda: step() * step(), "one real number"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()
