"""(QR), which relaxes along the sphere of each mass, and (EV), which adds the eigenvalues."""

from math import sqrt

import numpy as np

from ..core import BLURRED, Candidate, Corrected, Corrector, State, root_near_one
from ..problem import Problem
from ..problem.scattering import Scattering
from .expansion import Balances, Balancing, Expander, Expansion
from .weighted_projection import Projector, WeightedProjection

# Below this bend, relative to the energy's scale, a root of the curve is mostly error.
FLAT = 0.05
BACKGROUND = 0.1  # of the peak. The trace allows radiation, as in a resumed run.
WEAKEST = 1e-4  # a smaller singular value, of gradients of length 1, is left out
FAR = 0.1  # of the norm: no linear model reaches further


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
            rows = [[a * a - 1, 2 * a * b, b * b] for a, b in self.weights(gamma)]
            change = self._expansion.energy_change(np.ravel(rows * self._sharing))
            old_excess = self._expansion.energy - self._energy.at(gamma)
            self._known[gamma] = old_excess + float(change)
        return self._known[gamma]

    def bend(self) -> float:
        """The curvature of the energy along the curve, over the squared relative step."""
        step = total = 0.0
        for _, (old, mixed, new) in self._components:
            step, total = step + old - 2 * mixed + new, total + new
        curvature = 2 * self.excess(1) - 4 * self.excess(0.5)
        return abs(curvature) * total / step if step > 0 else 0.0


class EigenvalueProjection(QuadraticRelaxation):
    """(QR), and once in each turn of the tallest soliton's phase, back to the eigenvalues.

    The move is one Gauss-Newton step: the least that restores the trace of the transfer
    matrix at each eigenvalue of ``u0``, and leaves mass and energy alone. Without
    radiation those two are functions of the eigenvalues, so the gradients are dependent
    and the system is solved by least squares. With no soliton this is (QR).

    A turn lasts ``2 pi / (4 |alpha| eta^2)`` for the highest eigenvalue. A resumed run
    keeps the first eigenvalues, unless it is given a new state or equation.
    """

    kind = name = "EV"
    uses = ("mass", "energy", "invariant")

    def bind(self, problem: Problem) -> Corrector:
        origin = problem.u0 if problem._origin is None else problem._origin
        grid, initial = problem.grid, Scattering(problem, origin)
        zeta, relax = initial.eigenvalues(BACKGROUND), super().bind(problem)
        if not len(zeta):
            return relax
        wanted, _ = initial.trace(zeta)
        project, kept = WeightedProjection().bind(problem), self.kept(problem)
        height = 2 * zeta.imag.max()
        turn = 2 * np.pi / (abs(problem.alpha) * height**2)
        # The move is least in a norm with one derivative, or noise in the short waves
        # would fill the energy's gradient.
        smoother = (1 + (grid.wavenumbers[0] / height) ** 2) ** -0.5

        # Resumed stretches share one count of turns, or short ones would never end a turn.
        start = None if problem._origin is None else 0.0

        def restored(state: State) -> State:
            found, gradients = Scattering(problem, state.values).trace(zeta)
            level = [f.gradient(state.values) for f in kept if f.gradient]
            rows = smoother * np.array([grid.to_modes(g) for g in [*gradients, *level]])
            lengths = np.linalg.norm(rows, axis=1)
            missing = np.append(wanted - found, [0, 0]) / grid.weights.sum()
            matrix = (rows / lengths[:, None]).view(float)
            move, *_ = np.linalg.lstsq(matrix, missing / lengths, rcond=WEAKEST)
            return State(grid, modes=state.modes + smoother * move.view(complex))

        def correct(step: Candidate) -> Corrected | None:
            nonlocal start
            start = step.t if start is None else start
            if (relaxed := relax(step)) is None:
                return None
            elapsed = step.t - start
            if abs(elapsed) // turn == abs(elapsed + relaxed.gamma * step.dt) // turn:
                return relaxed
            state = restored(relaxed.state)
            near = state.distance(relaxed.state) < FAR * relaxed.state.norm()
            if near and (projected := project(step._replace(new=state))):
                return relaxed._replace(state=projected.state)
            return relaxed

        return correct
