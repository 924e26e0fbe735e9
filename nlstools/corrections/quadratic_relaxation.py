"""(QR): rescale to keep each mass, and relax along the mass sphere to keep the energy."""

from math import sqrt

import numpy as np

from ..core import Candidate, Corrected, Corrector
from ..core.roots import BLURRED, root_near_one
from ..problem import Problem
from .base import Balances, Balancing
from .expansion import Expander, Expansion
from .weighted_projection import Projector

# Below this bend, relative to the energy's scale, a root of the curve is mostly error.
FLAT = 0.05


class QuadraticRelaxation(Balancing):
    """The state ``P(u + gamma (P(u_new) - u))`` that has the target energy.

    P rescales each component to its target mass, and the clock advances by
    ``gamma dt``. Near a stationary state the energy hardly varies along that curve,
    so the step is projected by (WP) instead, and the clock is left alone.

    References
    ----------
    Ranocha and Ketcheson (2025), arXiv:2510.14335.
    """

    kind = name = "QR"

    def bind(self, problem: Problem) -> Corrector:
        expand, project = Expander(problem, 2), Projector(problem)
        per_row = (2, -1, *[1] * (problem.u0.ndim - 1))

        def correct(step: Candidate) -> Corrected | None:
            targets = Balances.of(step.targets)
            curve, energy = Curve(expand(step.old, step.new), targets), targets.energy
            try:
                gamma = root_near_one(curve.excess, energy)
                far = gamma and abs(gamma - 1) > BLURRED
                if far and energy.tolerates(curve.excess(1)):
                    gamma = None  # that root would only mend round-off
                if gamma == 1 or (gamma and curve.bend() > FLAT * energy.size):
                    a, b = np.array(curve.weights(gamma), complex).T.reshape(per_row)
                    return Corrected(step.old.times(a).plus([b], [step.new]), gamma)
            except ZeroDivisionError:  # the step has wiped out a component
                return None
            return project(step)

        return correct


class Curve:
    """The curve of (QR). Each component on it is ``a * old + b * new``."""

    def __init__(self, expansion: Expansion, targets: Balances) -> None:
        masses, self._energy = targets
        products = expansion.mass.reshape(len(masses), -1, 3)
        self._components = list(zip(masses, products.sum(axis=1).tolist()))
        # Coupled components have one mass, and share one pair (a, b).
        self._expansion, self._sharing = expansion, products.shape[1]
        self._known: dict[float, float] = {}

    def weights(self, gamma: float) -> list[tuple[float, float]]:
        """The pair (a, b) of each component."""
        pairs = []
        for mass, (old, mixed, new) in self._components:
            a, b, scale = 1 - gamma, gamma, 1.0
            if mass.at(1) > 0 < mass.at(gamma):  # a zero component is never rescaled
                b *= sqrt(mass.at(1) / new)
                blended = abs(a * a * old + 2 * a * b * mixed + b * b * new)
                scale = sqrt(mass.at(gamma) / blended)
            pairs.append((scale * a, scale * b))
        return pairs

    def excess(self, gamma: float) -> float:
        """The energy less its target."""
        if gamma not in self._known:
            w: list[float] = []
            for a, b in self.weights(gamma):
                w += [a * a - 1, 2 * a * b, b * b] * self._sharing
            change = float(self._expansion.energy_change(np.array(w)))
            old_excess = self._expansion.energy - self._energy.at(gamma)
            self._known[gamma] = old_excess + change
        return self._known[gamma]

    def bend(self) -> float:
        """The curvature of the energy along the curve, over the squared relative step."""
        step = total = 0.0
        for _, (old, mixed, new) in self._components:
            step, total = step + old - 2 * mixed + new, total + new
        curvature = 2 * self.excess(1) - 4 * self.excess(0.5)
        return abs(curvature) * total / step if step > 0 else 0.0
