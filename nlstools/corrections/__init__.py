"""The corrections, each of which moves a step back onto some invariants, and their names."""

from ..core import Correction
from ..problem.invariants import first_three_invariants
from .projection import Projection
from .quadratic_relaxation import EigenvalueProjection, QuadraticRelaxation
from .relaxation import MassRelaxation, MultipleRelaxation, Relaxation
from .weighted_projection import WeightedProjection

NAMED: list[Correction] = [MassRelaxation(), MultipleRelaxation()]
NAMED += [QuadraticRelaxation(), WeightedProjection()]
NAMED += [Projection(first_three_invariants, name="P3"), EigenvalueProjection()]
CORRECTIONS = {correction.name: correction for correction in NAMED}
