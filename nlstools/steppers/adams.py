"""Exponential Adams methods: a high order from old slopes, and two new ones a step."""

from functools import lru_cache

import numpy as np

from .. import checks
from ..core import State
from ..hints import Any, Array, NamedTuple
from ..problem import Potential, Problem, Rotation, density
from .base import ExactlyLinear, StepFunction, Trial, cache_within_budget
from .etd import phi_functions

HIGHEST_ORDER = 12  # beyond it, hardly any step is stable
FACTORIALS = np.cumprod([1.0, *range(1, HIGHEST_ORDER + 1)])
SUBSTEPS = 4  # the last error estimate still sees the slopes of them all


class History(NamedTuple):
    """The polynomial p through the old slopes, in Nordsieck's form: row k is h^k p^(k)."""

    slopes: Array  # each row holds modes
    rates: Array  # the same for the rates of supply
    h: float
    ages: tuple[float, ...]  # of the old slopes, in steps of h, from 0 upward


class ExponentialAdams(ExactlyLinear):
    r"""An exponential Adams method for :math:`u_t = -iKu + g`, with variable steps.

    With a polynomial p in place of g, the equation is solved exactly:

    .. math:: u(s) = e^{z} u(0) + \sum_k s^{k+1} \varphi_{k+1}(z) \, p^{(k)}(0),
              \qquad z = -iKs.

    The predictor's p passes through the last ``order - 1`` slopes, and the corrector's
    through the predicted slope as well. The gap between the two states estimates the
    error, and a negative s gives dense output. A run starts with one slope and a tiny step.
    Once it has all its slopes, each step is four such substeps (fewer below order 6), which
    share the cost of the error test and of the correction.

    All this is done for :math:`e^{i \mu t} u`, which turns and travels with ``u0``, so
    that a polynomial fits its slopes better. A single soliton then stands still.

    Parameters
    ----------
    order : int
        From 2 to 12. A lower order is stable for longer steps.

    References
    ----------
    Hochbruck and Ostermann (2010) review exponential multistep methods.

    Examples
    --------
    >>> ExponentialAdams(6)
    <ExponentialAdams EA6: order 6, embedded order 5>
    """

    kind = "exponential_adams"
    needs_control = True
    rungs = 4

    def __init__(self, order: int = 8) -> None:
        self.order = checks.integer("order", order, 2)
        if self.order > HIGHEST_ORDER:
            raise ValueError(f"order must be at most {HIGHEST_ORDER}, not {order}.")
        self.embedded_order, self.name = self.order - 1, f"EA{self.order}"

    def bind(self, problem: Problem, estimate: bool, kind: Any = None) -> StepFunction:
        pece, depth = (kind or Pece)(problem, self.order), self.order - 1
        substeps = max(1, min(SUBSTEPS, depth - 1))

        def step(t: float, u: State, dt: float, old: History | None) -> Trial:
            if old is None:
                (g, rate), first = problem.slope(t, u), np.eye(depth)[0]
                old = History(np.outer(first, g), np.outer(first, rate), dt, (0.0,))
            n, ages = substeps if len(old.ages) == depth else 1, old.ages
            if (h := dt / n) != old.h:
                ages = tuple([round(age * old.h / h, 13) for age in ages])
            bumps, ages = _bumps(ages, depth, n)
            new, error, supply, slopes, rates = pece.steps(t, u, h, bumps, old)
            memory = History(slopes, rates, h, ages)

            def dense(s: float) -> Trial:
                state, extra = pece.predict(new, s - dt, memory)
                return Trial(state, error, supply + extra)

            return Trial(new, error, supply, memory, dense, len(old.ages))

        return step


class Pece:
    """The work on the modes in one run: predict, evaluate, correct and evaluate."""

    def __init__(self, problem: Problem, order: int) -> None:
        self._problem, self._order = problem, order
        self._mu = _frame_frequency(problem).ravel()
        self._omega = np.resize(problem.kinetic.frequency, self._mu.size) - self._mu
        self._tables = cache_within_budget((order + 2) * problem.u0.nbytes)(self.table)
        self._k = k = np.arange(order - 1)
        self._taylor = np.triu(1 / FACTORIALS[k - k[:, None]])  # it moves p on by h
        self._means = 1 / FACTORIALS[1 : order + 1]  # phi_k(0), for the supply

    def table(self, s: float) -> Array:
        """The rows e^z and s phi_k(z), turned back from the frame, and last that turn."""
        turn = np.exp(-1j * s * self._mu)
        phi = turn * phi_functions(-1j * s * self._omega, self._order)
        return np.vstack([phi[0], s * phi[1:], turn])

    def predict(self, u: State, s: float, old: History) -> tuple[State, Any]:
        """The state after a time s, and the supply on the way."""
        table, scale = self.table(s), (s / old.h) ** self._k[:, None]
        supply = self._problem.forced and s * self._means[:-1] @ (scale * old.rates)
        return _predicted(table, u, scale * old.slopes), supply

    def steps(self, t: float, u: State, h: float, bumps: Array, old: History) -> Any:
        """The new state, its error, the supply, and the two new polynomials.

        Each substep counts with the error of the last. A sum would understate an
        instability, whose errors in successive steps partly cancel.
        """
        table, scale = self._tables(h), (h / old.h) ** self._k[:, None]
        p, q, supply = scale * old.slopes, scale * old.rates, 0.0
        for n, (corrector, newest) in enumerate(bumps, 1):
            predicted = _predicted(table, u, p)
            g, _ = self._problem.slope(t + n * h, predicted)
            p = _combine(self._taylor, p)
            gap = p[0] - table[-1].conj() * g.ravel()
            excess = (_combine(corrector, table[1:-1]) * gap).reshape(g.shape)
            u = State(u.space, modes=predicted.modes - excess)
            g, rate = self._problem.slope(t + n * h, u)
            p *= table[-1]
            p += newest[:-1, None] * (g.ravel() - p[0])
            if self._problem.forced:  # the same step, where z = 0
                miss = rate - self._taylor[0] @ q
                mean = self._means[:-1] @ q + (self._means @ corrector) * miss
                q = self._taylor @ q + np.outer(newest[:-1], miss)
                supply += h * mean
        error = State(u.space, modes=excess, values=predicted.values - u.values)
        return u, error.times(len(bumps)), supply, p, q


def _predicted(table: Array, u: State, p: Array) -> State:
    modes = table[0] * u.modes.ravel() + (table[1:-2] * p).sum(axis=0)
    return State(u.space, modes=modes.reshape(u.modes.shape))


def _combine(weights: Array, rows: Array) -> Array:
    """Real combinations of complex rows."""
    return (weights @ rows.view(float)).view(complex)


@lru_cache(maxsize=4096)
def _bumps(ages: tuple[float, ...], depth: int, substeps: int) -> Any:
    """The derivatives of two *bumps* for each substep, and the ages after them all.

    A bump is a polynomial that is 1 at the end of the substep and 0 at old times. The
    corrector's is 0 at all of them and is taken at the start. The other, taken at the end,
    brings in the new slope and lets go of the oldest.
    """
    bumps = np.zeros((substeps, 2, depth + 1))
    for corrector, newest in bumps:
        corrector[: len(ages) + 1] = _bump(ages, 1.0)
        ages = (0.0, *[age + 1 for age in ages[: depth - 1]])
        newest[: len(ages)] = _bump(ages[1:], 0.0)
    return bumps, ages


def _bump(ages: tuple[float, ...], s: float) -> Array:
    """The derivatives at 0 of the polynomial that is 1 at s, and 0 at each -age."""
    c = [1.0]
    for age in ages:
        c = [(age * a + b) / (age + s) for a, b in zip([*c, 0], [0, *c])]
    return FACTORIALS[: len(c)] * c


def _frame_frequency(problem: Problem) -> Array:
    """mu for each mode, as seen by one who turns and travels with each component of u0."""
    grid, state = problem.grid, State(problem.grid, values=problem.u0)
    u, axes = state.modes, tuple(range(-grid.ndim, 0))
    mass = density(u).sum(axes, keepdims=True)

    def mean(image: Array) -> Array:
        total = (u.conj() * image).real.sum(axes, keepdims=True)
        return total / np.where(mass, mass, 1)

    mu = mean(problem._hamiltonian(state)) + np.zeros(u.shape)
    moves_freely = not problem._of_kind(Potential | Rotation)
    if grid.periodic and moves_freely and problem.dispersion is None:
        for k in grid.wavenumbers:
            # Rounding leaves a field at rest with equal frequencies for k and -k.
            carrier = k.flat[1] * mean(k / k.flat[1] * u).round(6)
            mu += 2 * problem.alpha * carrier * (k - carrier)
    return mu
