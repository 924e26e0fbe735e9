"""(EV): keep mass and energy at every step, and restore the eigenvalues now and then."""

import numpy as np

from ..core import Candidate, Corrected, Corrector, State
from ..problem import Problem
from ..problem.scattering import Scattering
from .quadratic_relaxation import QuadraticRelaxation
from .weighted_projection import WeightedProjection

BACKGROUND = 0.1  # of the peak. The trace allows radiation, as in a resumed run.
WEAKEST = 1e-4  # a smaller singular value, of gradients of length 1, is left out
FAR = 0.1  # of the norm: no linear model reaches further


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
