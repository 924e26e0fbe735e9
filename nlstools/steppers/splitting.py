"""Splitting: the exact flows of the two parts, in turn."""

from functools import cache, partial

import numpy as np

from ..core import State
from ..hints import Any, Array, ArrayLike
from ..problem import Problem
from ..problem.terms import Coupling, Loss, Override
from .base import ExactlyLinear, StepFunction, Trial, cache_within_budget
from .doubling import step_function
from .forced_flow import forced_flow
from .order_conditions import confirmed, splitting_order
from .tableau import coefficients, html_table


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
