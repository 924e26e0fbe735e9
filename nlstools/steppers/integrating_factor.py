"""Integrating factor methods: the linear part exactly, the rest by Runge-Kutta."""

from functools import partial

import numpy as np

from ..core import Equation, State
from ..core.imex import StageSums
from ..hints import Any, Array, ArrayLike
from .base import ExactlyLinear, StepFunction, Trial, cache_within_budget
from .tableau import Tableau, coefficients, triangular


class IntegratingFactor(Tableau, ExactlyLinear):
    r"""An explicit Runge-Kutta method for :math:`w = e^{iKt} u`.

    With :math:`K = -\alpha \nabla^2` and the nonlinear part g, the equation is
    :math:`w_t = e^{iKt} g(e^{-iKt} w)`, which has no stiff term.

    Parameters
    ----------
    a : matrix
        Strictly lower triangular. Entries are numbers or strings like "1/3".
    b, b_embedded, c, order, embedded_order, name, source
        As for `ImExTableau`.

    References
    ----------
    Lawson (1967). IF5 has the tableau of Dormand and Prince (1980).

    Examples
    --------
    >>> IntegratingFactor([[0, 0], [1, 0]], ["1/2", "1/2"], [1, 0], name="Heun")
    <IntegratingFactor Heun: order 2, embedded order 1>
    """

    kind = "integrating_factor"
    general = True

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        b_embedded: ArrayLike | None = None,
        *,
        c: ArrayLike | None = None,
        order: int | None = None,
        embedded_order: int | None = None,
        name: str = "IF",
        source: str = "",
    ) -> None:
        self.b = coefficients("b", b)
        self.a = triangular("a", a, len(self.b), strictly=True)
        self._confirm(b_embedded, c, order, embedded_order)
        self.name, self.source = str(name), str(source)

    def _parts(self) -> list[tuple[str, Array, Array]]:
        return [("Explicit tableau", self.a, self.b)]

    def bind(self, problem: Equation, estimate: bool) -> StepFunction:
        space, stages = problem.space, len(self.b)
        sums = StageSums(1 + stages, problem)  # the rows are u and the slopes
        error_weights = self.b_embedded - self.b if estimate else self.b
        table, c = np.vstack([self.a, self.b, error_weights]), self.c
        times = [*self.c.round(15).tolist(), 1.0]
        gaps = np.diff(times).round(15).tolist()
        last_stage_is_new = np.array_equal(self.a[-1], self.b)
        rates = [0.0] * stages

        @cache_within_budget(stages * problem.operator.diagonal.nbytes)
        def prepare(dt: float) -> tuple[Array, dict[float, Array]]:
            weights = np.column_stack([np.arange(len(table)) <= stages, dt * table])
            return weights, {c: problem.operator.propagator(c * dt) for c in gaps if c}

        def step(t: float, state: State, dt: float, memory: None) -> Trial:
            weights, ahead = prepare(dt)
            stage, sums.rows[0] = state, state.modes
            for i, gap in enumerate(gaps):
                sums.rows[i + 1], rates[i] = problem.slope(t + times[i] * dt, stage)
                if gap:  # all rows move on to the next stage, so no decay is undone
                    sums.rows[: i + 2] *= ahead[gap]
                if i + 1 < stages or not last_stage_is_new:
                    stage = State(space, modes=sums.combine(weights[i + 1, : i + 2]))
            error = State(space, modes=sums.combine(weights[-1])) if estimate else None
            supply = problem.forced and dt * np.dot(self.b, rates)
            return Trial(stage, error, supply, directions=partial(sums.spare, dt, 1, c))

        return step

    def _growth(self, z: Array, w: Array) -> Any:
        """exp(z) times the tableau's polynomial in w."""
        powers = (np.linalg.matrix_power(self.a, n) for n in range(len(self.b)))
        terms = [(self.b @ a).sum() for a in powers]
        return np.exp(z) * np.polynomial.Polynomial([1, *terms])(w)
