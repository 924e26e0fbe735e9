"""Conservative time integrators for the nonlinear Schrödinger equation.

The names in ``__all__`` are the public interface. Everything else is private.
"""

from . import old_names as _old_names  # noqa: F401
from .analysis.bogoliubov import Excitations, bogoliubov
from .analysis.estimate import ErrorEstimate, estimate_error
from .analysis.ground_state import GroundState, ground_state
from .analysis.stationary import StationaryState, stationary_state
from .analysis.studies import Study, convergence, fitted_slope, work_precision
from .analysis.within import solve_within
from .core.control import ErrorControl
from .core.invariants import Invariant
from .core.system import System
from .corrections import Projection, Relaxation
from .errors import (
    BoundaryWarning,
    IntegrationError,
    RelaxationWarning,
    ResolutionWarning,
)
from .grids import CosineGrid, FEMGrid, FourierGrid, SineGrid
from .problem import Problem
from .problem.gallery import (
    akhmediev_breather,
    bound_state,
    bright_soliton,
    dark_solitons,
    manakov_soliton,
    plane_wave,
    semiclassical,
    soliton_collision,
)
from .problem.invariants import (
    energy_invariant,
    mass_invariant,
    momentum_invariant,
    third_invariant,
)
from .problem.nonlinearity import Nonlinearity
from .problem.scattering import eigenvalues
from .solver.join import join
from .solver.method import Method
from .solver.record import Stats, Steps
from .solver.recorder import interrupted
from .solver.solution import Solution, solve
from .steppers import (
    ExponentialAdams,
    ImExTableau,
    IntegratingFactor,
    Splitting,
    StepFailure,
    Stepper,
)
from .storage.reading import load

__version__ = "1.2.0"

__all__ = [
    "BoundaryWarning",
    "CosineGrid",
    "ErrorControl",
    "ErrorEstimate",
    "Excitations",
    "ExponentialAdams",
    "FEMGrid",
    "FourierGrid",
    "GroundState",
    "ImExTableau",
    "IntegratingFactor",
    "IntegrationError",
    "Invariant",
    "Method",
    "Nonlinearity",
    "Problem",
    "Projection",
    "Relaxation",
    "RelaxationWarning",
    "ResolutionWarning",
    "SineGrid",
    "Solution",
    "Splitting",
    "StationaryState",
    "Stats",
    "StepFailure",
    "Stepper",
    "Steps",
    "Study",
    "System",
    "akhmediev_breather",
    "bound_state",
    "bogoliubov",
    "bright_soliton",
    "convergence",
    "dark_solitons",
    "eigenvalues",
    "energy_invariant",
    "estimate_error",
    "fitted_slope",
    "ground_state",
    "interrupted",
    "join",
    "load",
    "manakov_soliton",
    "mass_invariant",
    "momentum_invariant",
    "plane_wave",
    "semiclassical",
    "soliton_collision",
    "solve",
    "solve_within",
    "stationary_state",
    "third_invariant",
    "work_precision",
]
