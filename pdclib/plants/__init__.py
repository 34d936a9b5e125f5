"""Supplied processes, which stand in for a simulator's ready-made blocks.

Each function returns a `Plant` that can be simulated but not linearized: deriving the linear model
is the student's work. Parameters are given by keyword, in any consistent units; ``unit`` and
``time_unit`` only label the results. Display a plant to see the names of its variables.
"""

from pdclib.plants._body import balance, immunization
from pdclib.plants._composition import absorber, mixing_tanks, reactor, reactors
from pdclib.plants._heat import exchanger, heated_tank, radiation_thermometer, thermometer
from pdclib.plants._level import drum, tank, tanks

__all__ = [
    "absorber",
    "balance",
    "drum",
    "exchanger",
    "heated_tank",
    "immunization",
    "mixing_tanks",
    "radiation_thermometer",
    "reactor",
    "reactors",
    "tank",
    "tanks",
    "thermometer",
]
