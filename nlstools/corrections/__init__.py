"""The corrections, each of which moves a step back onto some invariants, and their names."""

from ..core import Correction
from ..problem.invariants import first_three_invariants
from .eigenvalues import EigenvalueProjection
from .projection import Projection
from .quadratic_relaxation import QuadraticRelaxation
from .relaxation import MassRelaxation, MultipleRelaxation, Relaxation
from .weighted_projection import WeightedProjection

CORRECTIONS: dict[str, Correction] = {
    "R": MassRelaxation(),
    "MR": MultipleRelaxation(),
    "QR": QuadraticRelaxation(),
    "WP": WeightedProjection(),
    "P3": Projection(first_three_invariants, name="P3"),
    "EV": EigenvalueProjection(),
}
