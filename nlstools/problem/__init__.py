"""The equation, its invariants and the ready-made problems."""

# isort: off
from .exact import FORMULAS, ExactSolution, Stationary
from .invariants import RECIPES, balances
from .nonlinearity import Cubic, density
from .problem import FIELDS, FUNCTIONS, Problem
from .terms import USES, Coupling, Drive, Kernel, Law, Loss, Mixing, Override
from .terms import Potential, Rotation, Source
