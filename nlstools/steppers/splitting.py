"""Splitting: the exact flows of the two parts, in turn."""

from functools import cache, partial

import numpy as np
from scipy.special import exprel

from ..core import State
from ..hints import Any, Array, ArrayLike
from ..problem import Coupling, Drive, Loss, Override, Problem
from .base import ExactlyLinear, StepFunction, Trial, cache_within_budget, step_function
from .order_conditions import confirmed, splitting_order
from .tableau import coefficients, html_table

SMOOTH = 1e-7  # under this spectral tail, aliasing in the energy is round-off
GAUSS = [(0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)]


class Splitting(ExactlyLinear):
    """A splitting scheme.

    For each k in turn, a step follows the nonlinear flow for ``nonlinear[k] * dt``
    and then the linear flow for ``linear[k] * dt``. A drive and a loss belong to the
    nonlinear flow, and the drive's clock advances in the linear one. A coupling and a rotation
    belong to the linear flow.

    With ``(EC)`` a step is two half steps, whose error is estimated from one whole step.

    Parameters
    ----------
    nonlinear, linear : sequence of float
    order : int, optional
        The order is found from the coefficients. If given, it is checked.
    name, source : str, optional
        A short name, and where the coefficients come from.

    References
    ----------
    Strang (1968) for S2, Auzinger and others (2017) for AK4, and Blanes and Moan (2002)
    for BM6.

    Examples
    --------
    >>> Splitting([0, 1], [1 / 2, 1 / 2], name="Strang")
    <Splitting Strang: order 2>
    """

    kind = "splitting"
    uses = ("flow",)
    doubling = False, 1.0  # the pair and the share of `step_function`

    def __init__(
        self,
        nonlinear: ArrayLike,
        linear: ArrayLike,
        order: int | None = None,
        *,
        name: str = "splitting",
        source: str = "",
    ) -> None:
        self.nonlinear = coefficients("nonlinear", nonlinear)
        self.linear = coefficients("linear", linear, self.nonlinear.shape)
        fractions = self.nonlinear, self.linear
        found = partial(splitting_order, fractions, isinstance(self, Nystrom))
        self.order = confirmed("order", found, order)
        self.name, self.source = str(name), str(source)

    @property
    def estimate_order(self) -> int | None:
        return self.order if self.order > 1 else None

    def flows(self, sweeps: int = 1) -> list[list[float]]:
        """The two fractions and the drive's time at each stage of some steps in a row."""
        a, b = np.tile(self.nonlinear, sweeps), np.tile(self.linear, sweeps)
        return np.column_stack([a, b, (b.cumsum() - b).round(15)]).tolist()

    def bind(self, problem: Problem, estimate: bool) -> StepFunction:
        grid, fractions, flows = problem.grid, set(self.linear) - {0}, cache(self.flows)
        turn = problem._phase_flow if problem._mixing else problem.nonlinear_flow

        @cache_within_budget(16 * len(fractions) * grid.weights.size)
        def propagators(dt: float) -> dict[float, Array]:
            return {b: problem.kinetic.propagator(b * dt) for b in fractions}

        def advance(t: float, state: State, dt: float, sweeps: int = 1) -> Trial:
            u, ahead = state.values, propagators(dt)
            supply: Any = 0.0
            for a, b, c in flows(sweeps):
                if a and problem.forced:
                    time = problem._window(t + c * dt, outside=not 0 <= c <= 1)
                    u, supplied = forced_flow(problem, time, u, a * dt, self.order)
                    supply += supplied
                elif a:
                    u = turn(u, a * dt)
                if b:
                    u = grid.to_values(ahead[b] * grid.to_modes(u))
                    for term in problem._mixing:
                        u = term.flow(u, b * dt)
            return Trial(State(grid, values=u), supply=supply)

        doubling = Splitting.doubling if problem.forced else self.doubling
        return step_function(advance, estimate, *doubling)

    def stable_step(self, problem: Problem) -> float:
        """The longest step in which no stage that runs backward undoes a loss e-fold."""
        backward = -min(0, *self.nonlinear, *self.linear)
        rate = backward * sum(abs(term.gamma).max() for term in problem._of_kind(Loss))
        return 1 / rate if rate else np.inf

    def _growth(self, z: Array, w: Array) -> Any:
        """The flows of a scalar equation commute."""
        return np.exp(z + w)

    def _table(self) -> str:
        rows = [("nonlinear", self.nonlinear), ("linear", self.linear)]
        return html_table("Fractions of the step", rows)


class Nystrom(Splitting):
    """A Runge-Kutta-Nyström splitting, which has its order if [N, [N, [N, L]]] = 0.

    That holds if L is a differential operator of order two, and N turns the phase at a rate
    that depends on the densities. On a spectral grid it holds up to aliasing. The scheme
    then has fewer conditions to meet, and spends its freedom on a smaller error.

    With ``(EC)`` a step is four sweeps, and one more tests the last two. At order 6 the
    four have 2/63 of that gap as their error, and the estimate counts 1/4 for a margin. With a
    drive a step is two sweeps, as for any splitting.

    References
    ----------
    Blanes and Moan (2002), whose scheme SRKN11b is RKN6.
    """

    kind, doubling = "nystrom", (True, 1 / 4)
    safety = 0.75  # the error changes much from one long step to the next

    @staticmethod
    def obstacle(problem: Problem) -> Any:
        """What keeps the commutator from vanishing, if anything does."""
        if not problem.grid.spectral:
            return "finite elements"
        if problem.dispersion is not None:
            return "a dispersion"
        kinds = Coupling | Loss | Override
        return next((term for term in problem.terms if isinstance(term, kinds)), None)


def forced_flow(problem: Problem, t: float, u: Array, dt: float, order: int) -> Any:
    """The state after dt, and what was supplied to each mass and to the energy.

    This is the nonlinear flow with a drive that is frozen in time, and with loss. The density
    decays as r exp(-2 gamma s), so the phase is an integral of known values.

    The work is the integral of the power, by Gauss's rule. Its midpoint is enough for order
    2. It is exact for a drive alone, whose power is linear in time if the grid resolves it.
    """
    grid, losses = problem.grid, problem._of_kind(Loss)
    gamma = sum(term.gamma for term in losses)
    outside = -1j * sum(term.field(t) for term in problem._of_kind(Drive)) - gamma
    turning_rate, only_turns = problem._turning_rate, not (losses or problem._mixing)
    steady = None if losses else turning_rate(u)

    def mean_rate(s: float) -> Array:
        if problem.beta is not None:  # f is linear, so the mean density gives its mean
            return turning_rate(np.sqrt(exprel(-2 * s * gamma)) * u)
        rates = [w * turning_rate(np.exp(-c * s * gamma) * u) for c, w in GAUSS]
        return np.sum(rates, axis=0)

    def after(s: float) -> Array:
        return np.exp(s * ((mean_rate(s) if steady is None else steady) + outside)) * u

    def power(c: float) -> tuple[float, Array]:
        v = after(c * dt)
        force = grid.to_modes(outside * v)
        half = grid.inner(problem.kinetic.apply(grid.to_modes(v)), force)
        if not only_turns:
            rest = (1j * problem.nonlinear(v)).conj() * outside * v
            half += np.sum(grid.integrate(rest.real))
        return 2 * half, force

    mean, force = power(0.5)
    if order > 2:
        if not (only_turns and grid.spectral and grid.spectral_tail(force) <= SMOOTH):
            mean += sum(w * (power(c)[0] - mean) for c, w in GAUSS[::2])
    masses = np.zeros(problem.components)
    if losses:
        masses += grid.integrate(np.expm1(-2 * dt * gamma) * abs(u) ** 2)
    return after(dt), np.append(masses, dt * mean)
