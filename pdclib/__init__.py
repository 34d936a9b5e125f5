"""Transfer functions, simulated plants and slider explorers for process dynamics."""

from importlib import import_module
from typing import Any

_HOMES = {
    "transfer": "TransferFunction tf s delay series parallel feedback",
    "statespace": "StateSpace ss",
    "responses": "Response step impulse response",
    "metrics": "step_info",
    "reduction": "taylor pade dominant_lag half_rule",
    "plant": "Plant",
    "plots": "plot plot_poles plot_bode",
    "explorers": "explore explore_poles explore_bode Slider",
    "steptest": "read_step_test",
    "regression": "fit_fopdt fit_sopdt",
    "graphical": "tangent log_linear sundaresan_krishnaswamy harriott smith",
    "given": "Given",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"pdclib.{module}"), name)
    if name in ("inputs", "plants", "check"):
        return import_module(f"pdclib.{name}")
    raise AttributeError(name)
