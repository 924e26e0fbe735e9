"""The equation, its invariants and the ready-made problems."""

from .invariants import balances
from .nonlinearity import Cubic, density
from .problem import FIELDS, FUNCTIONS, Problem
from .terms import (
    Coupling,
    Drive,
    Kernel,
    Law,
    Loss,
    Mixing,
    Override,
    Potential,
    Source,
)
