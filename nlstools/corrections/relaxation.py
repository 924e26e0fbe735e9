"""(R) and (MR) by name. Mass and energy are polynomials in the weights of relaxation.

So the equation of (R) has a closed form, and the search of (MR) is sure.
"""

from math import copysign, sqrt

import numpy as np
from scipy.optimize import brentq

from ..core import CLOCK_LIMIT, FARTHEST, Candidate, Invariant, State
from ..core.relaxation import Relaxation, Relaxing, Search  # noqa: F401 (for pickles)
from ..hints import Any, Sequence
from ..problem import Problem, balances
from .expansion import Balances, Expander, Expansion

# The values of delta at which to look for a change of sign.
OUTWARD = np.r_[0, np.geomspace(1e-4, FARTHEST, 61)]
SCAN = np.r_[-OUTWARD[:0:-1], OUTWARD]


class MassRelaxation(Relaxing):
    """(R): relaxation for the total mass of a `Problem`, or the first invariant of a `System`.

    References
    ----------
    Ketcheson (2019), and Section 3.2.2 of Biswas and Ketcheson (2024).
    """

    kind = name = "R"
    uses = ("mass",)

    def kept(self, problem: Any) -> Sequence[Invariant]:
        is_problem = isinstance(problem, Problem)
        return balances(problem) if is_problem else problem.invariants[:1]

    def _search(self, problem: Any) -> tuple[int, Search]:
        return (1, _root) if isinstance(problem, Problem) else super()._search(problem)


def _root(step: Candidate, directions: list[State]) -> list[float] | None:
    """The excess of mass in u + sigma d is a sigma^2 + 2 b sigma + c."""
    mass, inner = Balances.of(step.targets).total_mass, step.new.space.inner
    u, d = step.new.modes, directions[0].modes
    a, b, c = inner(d, d), inner(u, d) - mass.supply / 2, inner(u, u) - mass.at(1)
    if b and b * b >= a * c and not mass.is_met(c):
        sigma = -c / (b + copysign(sqrt(b * b - a * c), b))
        if abs(sigma) <= CLOCK_LIMIT:
            return [sigma]
    return [0.0] if mass.tolerates(c, a - 2 * b + c) else None


class MultipleRelaxation(Relaxing):
    """(MR): for the total mass and the energy of a `Problem`, or all invariants of a `System`.

    Its equations are in core/relaxation.py. The order is kept if ``delta = O(dt)``. For a base
    of odd order on a moving soliton, or on a free pulse, delta tends to a constant instead,
    and one order is lost.

    References
    ----------
    Section 3.2.2 of Biswas and Ketcheson (2024).
    """

    kind = name = "MR"
    uses, estimate = ("mass", "energy"), "needed"

    def kept(self, problem: Any) -> Sequence[Invariant]:
        return balances(problem) if isinstance(problem, Problem) else problem.invariants

    def _search(self, problem: Any) -> tuple[int, Search]:
        if not isinstance(problem, Problem):
            return super()._search(problem)
        expand = Expander(problem, 3)

        def search(step: Candidate, directions: list[State]) -> Sequence[float] | None:
            plane = Plane(expand(step.new, *directions), Balances.of(step.targets))
            return plane.root()

        return 2, search


class Plane:
    """The excess of mass and of energy over their targets, at each (sigma, delta)."""

    def __init__(self, expansion: Expansion, targets: Balances) -> None:
        self._expansion, self._components = expansion, len(expansion.mass) // 6
        self._mass, self._energy = targets.total_mass, targets.energy
        self._masses = expansion.mass.reshape(self._components, -1).sum(axis=0)
        self._masses[:2] -= self._mass.at(1), self._mass.supply / 2

    def energy_excess(self, sigma: Any, delta: Any) -> Any:
        # The weights 1, sigma and delta, two at a time, less those of the plain step.
        squares = sigma * sigma, 2 * sigma * delta, delta * delta
        w = np.array([0 * sigma, 2 * sigma, 2 * delta, *squares] * self._components).T
        plain = self._expansion.energy - self._energy.at(1)
        return plain - sigma * self._energy.supply + self._expansion.energy_change(w)

    def stretch(self, delta: Any) -> Any:
        """The sigma nearest 0 that keeps the mass. It is NaN if none keeps the clock near."""
        uu, ud, ue, dd, de, ee = self._masses
        b, c = ud + de * delta, uu + 2 * ue * delta + ee * delta * delta
        sigma = -c / (b + np.copysign(np.sqrt(b * b - dd * c), b))
        return np.where(abs(sigma) <= CLOCK_LIMIT, sigma, np.nan)

    def miss(self, delta: Any) -> Any:
        """The excess of energy along the curve that keeps the mass."""
        return self.energy_excess(self.stretch(delta), delta)

    def root(self) -> tuple[float, float] | None:
        """The (sigma, delta) nearest the plain step that keeps both invariants."""
        mass, energy, sigma = self._mass, self._energy, float(self.stretch(0.0))
        uu, ud, _, dd, _, _ = self._masses  # uu is the plain step's excess
        stands = np.isnan(sigma) and mass.tolerates(uu, uu - 2 * ud + dd)
        if stands or mass.is_met(uu):
            sigma = 0.0
        if energy.is_met(self.energy_excess(sigma, 0)):
            return sigma, 0.0

        signs = np.sign(self.miss(SCAN))
        crossings = np.flatnonzero(signs[:-1] * signs[1:] <= 0)
        for i in sorted(crossings, key=lambda i: abs(SCAN[i] + SCAN[i + 1])):
            try:
                delta = brentq(self.miss, *SCAN[i : i + 2], xtol=1e-16, disp=False)
            except ValueError:  # the mass curve leaves the window in between
                continue
            if energy.is_noise(self.miss(delta)):
                return float(self.stretch(delta)), delta
        if energy.tolerates(self.energy_excess(sigma, 0), self.energy_excess(-1, 0)):
            return sigma, 0.0
        return None
