"""The ImEx Runge-Kutta step: implicit in f(u) = L u, explicit in g = N(t, u).

    Y_i   = u + dt sum_{j <= i} a_implicit[i, j] f(Y_j) + dt sum_{j < i} a_explicit[i, j] g(Y_j)
    u_new = u + dt sum_j b[j] (f(Y_j) + g(Y_j))

The embedded state has other weights b. The article writes g_i for the stage Y_i.
"""

from functools import lru_cache, partial

import numpy as np
from scipy.linalg import null_space

from ..hints import Any, Array, Map
from .rules import StepFunction, Trial
from .state import State
from .system import Equation


class StageSums:
    """The old state and the slopes, in rows, so that a stage is one matrix product."""

    def __init__(self, count: int, equation: Equation) -> None:
        self._space, self._like = equation.space, equation.u0
        self.rows = np.zeros((count, *self._like.shape), self._like.dtype)
        self._real = self.rows.reshape(count, -1).view(float)  # the weights are real

    def combine(self, weights: Array) -> Array:
        """The weighted sum of the first rows."""
        total = weights @ self._real[: len(weights)]
        return total.view(self._like.dtype).reshape(self._like.shape)

    def spare(self, dt: float, copies: int, *times: Array) -> list[State]:
        """What a step gains from each change w of b that keeps order 2: sum(w) = w . c = 0.

        Each stage has ``copies`` slopes, which share its weight.
        """
        basis = null_space([np.ones_like(times[0]), *times], 1e-12).T
        weights = (np.append(0, dt * w.repeat(copies)) for w in basis)
        return [State(self._space, modes=self.combine(row)) for row in weights]


def interleaved(tableau: Any) -> Array:
    """The weights of f[0], g[0], f[1], ... in each stage, in the step and in its error."""
    embedded = tableau.b if tableau.b_embedded is None else tableau.b_embedded
    parts = (tableau.a_implicit, tableau.b), (tableau.a_explicit, tableau.b_explicit)
    tables = [np.vstack([a, b, embedded - b]) for a, b in parts]
    return np.stack(tables, axis=-1).reshape(len(tableau.b) + 2, -1)


def imex_step(tableau: Any, equation: Equation, estimate: bool) -> StepFunction:
    """The step function of an `ImExTableau`."""
    space, L, N = equation.space, equation.operator, equation.slope
    diagonal, c = tableau.a_implicit.diagonal().tolist(), tableau.c.tolist()
    sums, table = StageSums(1 + 2 * len(c), equation), interleaved(tableau)
    f, g = sums.rows[1::2], sums.rows[2::2]  # the rows are u, f[0], g[0], f[1], ...
    times = tableau.c, tableau.a_implicit.sum(axis=1)
    rates = [0.0] * len(c)

    @lru_cache(maxsize=2)
    def prepare(dt: float) -> tuple[Array, dict[float, Map]]:
        of_u = np.arange(len(table)) < len(table) - 1  # the error holds no u
        weights = np.column_stack([of_u, dt * table])
        return weights, {a: L.resolvent(a * dt) for a in set(diagonal) if a}

    def step(t: float, u: State, dt: float, memory: None) -> Trial:
        weights, resolvent = prepare(dt)
        sums.rows[0], Y = u.modes, u
        for i, a in enumerate(diagonal):
            if i or a:
                known = sums.combine(weights[i, : 2 * i + 1])
                Y = State(space, modes=resolvent[a](known) if a else known)
            f[i] = L.rate(Y.modes)
            g[i], rates[i] = N(t + c[i] * dt, Y)
        new = State(space, modes=sums.combine(weights[-2]))
        error = State(space, modes=sums.combine(weights[-1])) if estimate else None
        supply = equation.forced and dt * np.dot(tableau.b_explicit, rates)
        return Trial(new, error, supply, directions=partial(sums.spare, dt, 2, *times))

    return step
