import base64
import warnings
from fractions import Fraction

import ipywidgets
import numpy as np
import pint
import pytest
from notebook_outputs import notebook_outputs, pixels

import pdclib as pdc
from pdclib import Slider
from pdclib._drawing.limits import fit
from pdclib._drawing.panels import read_panels
from pdclib._drawing.render_fast import draw

T = np.linspace(0, 10, 101)
WIDGET = "application/vnd.jupyter.widget-view+json"


def lag(tau, K=1):
    return T, K * (1 - np.exp(-T / tau))


class Live:
    """An explorer's widgets, as the browser would find them."""

    def __init__(self, explore, *args, **options):
        with notebook_outputs() as cell:
            assert explore(*args, **options) is None
        assert (cell.stdout, cell.stderr) == ("", "")
        (self.still,) = cell.outputs
        box = ipywidgets.widget_serialization["from_json"](
            "IPY_MODEL_" + self.still.data.pop(WIDGET)["model_id"], None
        )
        *self.controls, self.image, self.html, _ = box.children

    def move(self, label, control=0):
        self.controls[control].label = label
        return self.picture()

    def picture(self):
        assert self.image.format == "url"
        kind, _, content = bytes(self.image.value).partition(b",")
        assert kind == b"data:image/png;base64"
        return pixels(base64.b64decode(content))

    def labels(self):
        return [label for label, _ in self.controls[0].options]


@pytest.fixture(autouse=True)
def not_grading(monkeypatch):
    monkeypatch.delenv("NBGRADER_EXECUTION", raising=False)


def test_moving_a_slider_gives_that_positions_picture_with_twice_the_pixels():
    options = {"xlabel": "Time (s)", "ylim": (0, 1)}
    live = Live(pdc.explore, lag, tau=Slider(1, 9, step=0.1, unit="s"), **options)
    panels = read_panels(lag(7.3), **options)
    expected = draw(panels, fit(panels), scale=2)
    np.testing.assert_array_equal(live.move("7.3 s"), expected.convert("RGB"))
    assert expected.width == 2 * int(live.image.width) == 2 * draw(panels, fit(panels)).width


def test_the_answer_line_starts_exactly_and_follows_the_sliders():
    tau = Slider(1, 200, start=37.7358490566, step=1)
    live = Live(pdc.explore, lag, tau=tau, K=Slider(0, 1, step=0.1), answer=True)
    assert "<code>tau, K = 37.7358490566, 0.2</code>" in live.html.value
    live.move("0.3", control=1)
    assert "<code>tau, K = 37.7358490566, 0.3</code>" in live.html.value
    live.move("99")
    assert "<code>tau, K = 99, 0.3</code>" in live.html.value


def test_the_answer_line_can_leave_out_a_control():
    live = Live(pdc.explore, lag, tau=Slider(0, 10), K={"low": 1, "high": 2}, answer=["tau"])
    assert "<code>tau = 2</code>" in live.html.value
    assert "K: low" in live.still.metadata["image/png"]["alt"]


@pytest.mark.parametrize("start", [..., None, "7", np.nan, np.inf, True, [1, 2], 1j, T, 10**400])
def test_a_start_that_is_no_number_falls_back(start):
    assert Slider(0, 50, start=start).start == 10


@pytest.mark.parametrize("start", [37.5, Fraction(75, 2), np.array([37.5]), np.float32(37.5)])
def test_a_numeric_start_is_kept(start):
    assert Slider(0, 50, start=start, step=1).start == 37.5


def test_a_quantity_starts_the_slider_in_its_unit():
    assert Slider(0, 50, start=pint.Quantity(90, "s"), unit="min").start == 1.5
    assert Slider(0, 50, start=pint.Quantity(90, "kg"), unit="min").start == 10


def test_a_start_beyond_the_end_is_kept_and_pointed_out():
    live = Live(pdc.explore, lag, tau=Slider(1, 100, start=37736, step=1), answer=True)
    assert "tau = 37736</code>" in live.html.value and "outside" in live.html.value
    live.move("38")
    assert "outside" not in live.html.value


@pytest.mark.parametrize(
    ("slider", "labels"),
    [
        (Slider(-0.2, 0.2, step=0.1), ["-0.2", "-0.1", "0", "0.1", "0.2"]),
        (Slider(1, 6, step=2), ["1", "3", "5", "6"]),
        (Slider(0.1, 10, step=0.5, log=True), ["0.1", "0.316", "1", "3.16", "10"]),
    ],
)
def test_positions_are_round_and_reach_both_ends(slider, labels):
    assert Live(pdc.explore, lambda a: (T, a * T), a=slider).labels() == labels


def test_an_integer_slider_gives_integers():
    seen = []
    live = Live(pdc.explore, lambda n: seen.append(n) or lag(n), n=Slider(1, 3, start=2.0, step=1))
    live.move("1")
    live.move("3")
    assert repr(seen) == "[2, 1, 3]"


def test_axes_hold_still_until_a_curve_would_be_cut_off():
    live = Live(pdc.explore, lambda K: lag(1, K), K=[1, 0.5, 0.01, 2, 1.9, 1e6])
    margin = np.s_[:, : 2 * 78]
    home = live.picture()[margin]
    assert (live.move("0.5")[margin] == home).all() and (live.move("0.01")[margin] == home).all()
    wider = live.move("2")[margin]
    assert (wider != home).any() and (live.move("1.9")[margin] == wider).all()
    live.move("1000000.0")
    assert (live.move("1")[margin] == home).all()


def in_cell(expression):
    """A function of tau, defined as in a notebook, beside an answer that is not filled in."""
    cell = f"""
def unwritten(tau):
    "Give the level."
    ...
def uses_unwritten(tau):
    return unwritten(tau)
def forgets_to_return(tau):
    level = T / tau
def function(tau):
    return {expression}
"""
    exec(cell, namespace := {"T": T, "pdc": pdc})
    return namespace["function"]


def noisy_failure(tau):
    warnings.warn("careful", stacklevel=1)
    raise ValueError("first\n<b>second</b>")


@pytest.mark.parametrize(
    ("function", "prompt"),
    [
        (lambda tau: lag(tau, ...), "Fill in the answers above"),
        (lambda tau: pdc.step(pdc.tf([...], [tau, 1])), "Fill in the answers above"),
        (lambda tau: None, "fill in the answer above"),
        (..., "Fill in the answers above"),
        (lambda tau: lag(tau, gain), "gain is not defined yet"),  # noqa: F821
        (in_cell("(T, 2 * uses_unwritten(tau))"), "Fill in the answers above"),
        (in_cell("pdc.step(unwritten(tau))"), "Fill in the answers above"),
        (in_cell("(T, 2 * forgets_to_return(tau))"), "ends with return. (TypeError"),
        (lambda tau: [tau].sort()[0], "'NoneType' object is not subscriptable"),
        (lambda tau: (T, T[tau / 2]), "IndexError: only integers"),
        (noisy_failure, "ValueError: first <b>second</b>"),
    ],
)
def test_a_failing_function_gives_a_one_line_prompt(function, prompt, recwarn):
    live = Live(pdc.explore, function, tau=Slider(1, 9), answer=True)
    assert prompt in live.still.data["text/plain"] and "\n" not in live.still.data["text/plain"]
    assert "<b>" not in live.html.value and "<code>" not in live.html.value
    assert not [w for w in recwarn if "careful" in str(w.message)]


def test_an_explorer_recovers_from_a_position_that_fails():
    live = Live(pdc.explore, lambda a: lag(1 / a), a=[0, 1])
    assert "ZeroDivisionError" in live.html.value and not live.image.value
    live.move("1")
    assert "ZeroDivisionError" not in live.html.value and live.image.layout.display is None
    live.move("0")
    assert "pdc-stale" in live.image._dom_classes


def test_a_note_is_live_text_and_its_failure_keeps_the_picture():
    live = Live(pdc.explore, lag, tau=[1, 2, 3], K=[1], note=lambda tau: f"<i>{1 / (3 - tau)}")
    assert "&lt;i&gt;0.5" in live.html.value
    second = live.move("2")
    assert "&lt;i&gt;1.0" in live.html.value
    assert (live.move("3") != second).any() and "ZeroDivisionError" in live.html.value


def test_a_new_picture_does_not_wait_for_its_note():
    order = []
    live = Live(pdc.explore, lag, tau=[1, 2], note=lambda: order.append("note"))
    live.image.observe(lambda _: order.append("picture"), "value")
    order.clear()
    live.move("2")
    assert order == ["picture", "note"]


def test_grading_gets_the_still_picture_and_no_widget(monkeypatch):
    options = {"tau": Slider(1, 9, start=4, unit="s"), "note": lambda: "RMSE 0.1"}
    still = Live(pdc.explore, lag, **options).still
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    made = []
    monkeypatch.setattr(ipywidgets.Widget, "_widget_construction_callback", made.append)
    with notebook_outputs() as cell:
        pdc.explore(lag, **options)
    assert [output.data for output in cell.outputs] == [still.data] and not made
    assert cell.outputs[0].metadata["image/png"]["alt"].endswith("tau = 4 s RMSE 0.1")


@pytest.mark.parametrize("explore", [pdc.explore_poles, pdc.explore_bode])
def test_model_explorers_draw_stable_marginal_and_unstable_models(explore):
    def models(zeta):
        return {"loop": pdc.tf([1], [1, 2 * zeta, 1], delay=1), "gain": pdc.tf([2], [1])}

    live = Live(explore, models, zeta=[0.5, 0, -1, 3])
    pictures = {live.move(label).tobytes() for label in live.labels()}
    assert len(pictures) == 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Slider(5, 1), "low below high"),
        (lambda: Slider(0, np.nan), "two numbers"),
        (lambda: Slider(0, 1, log=True), "above zero"),
        (lambda: Slider(0, 1, step=2), "at most 1"),
        (lambda: Slider(0, 1, step=1e-12), "5,000 steps"),
        (lambda: pdc.explore(lag), "needs a control"),
        (lambda: pdc.explore(lag, tau=(1, 9)), "must be a Slider"),
        (lambda: pdc.explore(lag, tau=[]), "must be a Slider"),
        (lambda: pdc.explore(lag, tau=[1], answer=["K"]), "'K'"),
        (lambda: pdc.explore(lag, tau=[1], note="text"), "note must be a function"),
        (lambda: pdc.explore_poles(lag, tau=[1], real=(1, 0)), "real must be"),
    ],
)
def test_an_authors_mistake_is_raised(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
