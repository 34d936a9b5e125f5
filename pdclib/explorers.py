"""Plots that follow sliders.

Every explorer also leaves a still picture of its starting position, which shows wherever widgets
cannot run. While a notebook is being graded, that picture is all that is made.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from pdclib._drawing.explorer import Explorer
from pdclib._drawing.model_panels import bode_panels, frequencies, pole_panel, read_models
from pdclib._drawing.panels import Panel, read_limits, read_panels
from pdclib._drawing.sliders import Slider

__all__ = ["Slider", "explore", "explore_bode", "explore_poles"]


def explore(
    function: Callable[..., Any],
    /,
    *,
    xlabel: str | None = None,
    ylabel: str | Sequence[str] | None = None,
    title: str = "",
    xlim: tuple[float, float] | None = None,
    ylim: Any = None,
    points: bool | str | Collection[str] = False,
    logx: bool = False,
    logy: bool = False,
    answer: bool | Sequence[str] = False,
    note: Callable[..., object] | None = None,
    **sliders: Any,
) -> None:
    """Show sliders, and a plot that is redrawn as they move.

    Parameters
    ----------
    function : callable
        Takes the sliders' values by name and returns curves as for `plot`. If it raises an
        exception, a one-line prompt takes the place of the picture.
    xlabel, ylabel, title, points, logx, logy : optional
        As for `plot`.
    xlim, ylim : optional
        As for `plot`. Limits that are given never move. Others are those of the first picture,
        and widen only when a curve would be cut off.
    answer : bool or list of str, optional
        Show the line to copy into an answer cell, such as ``K, tau = 2, 5``, for all the
        sliders or for those named. A notebook does not save a slider's position, so pass that
        cell's values back as each slider's `start`.
    note : callable, optional
        Takes any of the sliders' values by name and returns a line of plain text, such as the
        error of a fit, to show under the plot.
    **sliders : Slider, list or dict
        A `Slider` for each argument of `function`, or a list of options to choose from, or a
        dict of label to option.

    Examples
    --------
    >>> import numpy as np
    >>> import pdclib as pdc
    >>> t = np.linspace(0, 40, 201)
    >>> def level(K, tau):
    ...     return {"level": pdc.step(pdc.tf([K], [tau, 1]), t), "final value": K}
    >>> pdc.explore(level, K=[1, 2], tau=pdc.Slider(1, 20, start=5, unit="min", label="τ"),
    ...             xlabel="Time (min)", ylabel="Level (m)", ylim=(0, 2.2),
    ...             note=lambda tau: f"98 % complete after {3.91 * tau:.1f} min")
    """
    read_limits(xlim, "xlim", logx)

    def panels(curves: Any) -> list[Panel]:
        return read_panels(
            curves,
            xlabel=xlabel,
            ylabel=ylabel,
            xlim=xlim,
            ylim=ylim,
            points=points,
            logx=logx,
            logy=logy,
        )

    Explorer(function, panels, sliders, title, answer, note).show()


def explore_poles(
    function: Callable[..., Any],
    /,
    *,
    t: Any = None,
    time_unit: str = "",
    ylabel: str = "Step response",
    title: str = "",
    ylim: tuple[float, float] | None = None,
    real: tuple[float, float] | None = None,
    imag: tuple[float, float] | None = None,
    answer: bool | Sequence[str] = False,
    note: Callable[..., object] | None = None,
    **sliders: Any,
) -> None:
    """Show sliders, and the pole-zero map beside the unit step response.

    Parameters
    ----------
    function : callable
        Takes the sliders' values by name and returns a transfer function, or a dict of label to
        transfer function.
    t : array, optional
        The times of the step response. The default suits the starting position, and is kept.
    time_unit : str, optional
        The model's unit of time, for the axis labels.
    ylabel, ylim : optional
        The label and limits of the step response. Give `ylim` if the model can become unstable.
    real, imag : (float, float), optional
        The limits of the pole-zero map.
    title, answer, note, **sliders
        As for `explore`.

    Examples
    --------
    >>> import pdclib as pdc
    >>> pdc.explore_poles(lambda zeta: pdc.tf([1], [1, 2 * zeta, 1]),
    ...                   zeta=pdc.Slider(0, 2, start=0.5, label="ζ"), ylim=(0, 2))
    """
    for name, limits in (("ylim", ylim), ("real", real), ("imag", imag)):
        read_limits(limits, name)
    xlabel = f"Time ({time_unit})" if time_unit else "Time"

    def panels(models: Any) -> list[Panel]:
        from pdclib.responses import step

        nonlocal t
        plane = pole_panel(models, time_unit, real, imag)
        ready = read_models(models)[0]
        if not ready:
            return [plane]
        if t is None:
            t = np.linspace(0, max(step(g).t[-1] for g in ready.values()), 401)
        curves = {label: step(g, t) for label, g in ready.items()}
        return [plane, *read_panels(curves, xlabel=xlabel, ylabel=ylabel, ylim=ylim)]

    Explorer(function, panels, sliders, title, answer, note).show()


def explore_bode(
    function: Callable[..., Any],
    /,
    *,
    omega: Any = None,
    time_unit: str = "",
    title: str = "",
    ylim: Any = None,
    answer: bool | Sequence[str] = False,
    note: Callable[..., object] | None = None,
    **sliders: Any,
) -> None:
    """Show sliders, and a Bode plot that is redrawn as they move.

    Parameters
    ----------
    function : callable
        Takes the sliders' values by name and returns a transfer function, or a dict of label to
        transfer function.
    omega, time_unit, ylim : optional
        As for `plot_bode`. The default frequencies suit the starting position, and are kept.
    title, answer, note, **sliders
        As for `explore`.

    Examples
    --------
    >>> import pdclib as pdc
    >>> pdc.explore_bode(lambda tau: pdc.tf([1], [tau, 1]), omega=(0.01, 100),
    ...                  tau=pdc.Slider(0.1, 10, start=1, log=True, unit="min"), time_unit="min")
    """
    grid = None if omega is None else frequencies(None, omega)

    def panels(models: Any) -> list[Panel]:
        nonlocal grid
        if grid is None:
            grid = frequencies(models, None)
        return bode_panels(models, grid, time_unit, ylim)

    Explorer(function, panels, sliders, title, answer, note).show()
