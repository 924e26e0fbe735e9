"""Conservative time integrators for the nonlinear Schrödinger equation.

The names in ``__all__`` are the public interface. Everything else is private.
"""

# isort: off
from . import old_names as _old_names  # noqa: F401
from .analysis.bogoliubov import Excitations, bogoliubov
from .analysis.estimate import ErrorEstimate, estimate_error
from .analysis.ground_state import GroundState, ground_state
from .analysis.stationary import StationaryState, stationary_state
from .analysis.studies import Study, convergence, fitted_slope, work_precision
from .analysis.within import solve_within
from .corrections import Projection, Relaxation
from .errors import BoundaryWarning, RelaxationWarning, ResolutionWarning
from .errors import IntegrationError
from .core import ErrorControl, Invariant, System
from .grids import CosineGrid, FEMGrid, FourierGrid, SineGrid
from .problem import Problem
from .problem.gallery import bound_state, bright_soliton, dark_solitons, semiclassical
from .problem.gallery import manakov_soliton, soliton_collision
from .problem.gallery import akhmediev_breather, plane_wave
from .problem.invariants import energy_invariant, mass_invariant
from .problem.invariants import momentum_invariant, third_invariant
from .problem.nonlinearity import Nonlinearity
from .problem.scattering import eigenvalues
from .solver.solution import join
from .solver.method import Method
from .solver.record import Stats, Steps
from .solver.recorder import interrupted
from .solver.solution import Solution, solve
from .steppers import ExponentialAdams, ImExTableau, IntegratingFactor, Splitting
from .steppers import StepFailure, Stepper
from .storage.reading import load

__version__ = "1.2.0"

# Solving
__all__ = ["solve", "Solution", "Steps", "Stats", "join", "interrupted", "load"]
__all__ += ["IntegrationError", "ResolutionWarning", "BoundaryWarning"]
__all__ += ["RelaxationWarning", "estimate_error", "ErrorEstimate", "solve_within"]
# Grids and equations
__all__ += ["FourierGrid", "SineGrid", "CosineGrid", "FEMGrid"]
__all__ += ["Problem", "Nonlinearity", "System"]
# Ready-made problems
__all__ += ["bound_state", "semiclassical", "bright_soliton", "soliton_collision"]
__all__ += ["dark_solitons", "plane_wave", "akhmediev_breather", "manakov_soliton"]
# Stationary states
__all__ += ["ground_state", "GroundState", "stationary_state", "StationaryState"]
__all__ += ["bogoliubov", "Excitations"]
# Your own method
__all__ += ["Method", "Splitting", "ImExTableau", "IntegratingFactor", "Stepper"]
__all__ += ["StepFailure", "ExponentialAdams", "ErrorControl"]
__all__ += ["Relaxation", "Projection", "Invariant", "eigenvalues", "mass_invariant"]
__all__ += ["momentum_invariant", "energy_invariant", "third_invariant"]
# Studies
__all__ += ["convergence", "work_precision", "Study", "fitted_slope"]
