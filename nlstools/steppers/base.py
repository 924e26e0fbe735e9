"""What several base methods need: a way to fail, a cache, a limit, and step doubling."""

from functools import lru_cache

import numpy as np

from ..core import Equation, State
from ..core.rules import Base, StepFunction, Trial  # noqa: F401
from ..hints import Any, Callable, NamedTuple
from ..problem import Problem

CACHE_BYTES = 2**25  # for the coefficients of the step sizes last used
# advance(t, state, dt). To take pairs, it needs a fourth argument: the number of steps.
Advance = Callable[..., Trial]


class StepFailure(NamedTuple):
    """What a step returns if it cannot be taken. A `Stepper`'s function may return it.

    With ``(EC)`` the step is rejected and halved. With fixed steps the run ends in an
    `IntegrationError` that gives the reason.

    Attributes
    ----------
    reason : str
    """

    reason: str


def cache_within_budget(entry_bytes: int, at_least: int = 1) -> Any:
    """A decorator that keeps as many results as fit in `CACHE_BYTES`."""
    return lru_cache(maxsize=max(at_least, CACHE_BYTES // entry_bytes))


class ExactlyLinear(Base):
    """A base that takes the linear part by its exponential."""

    needs_diagonal = True
    rungs = 8

    def longest_step(self, problem: Equation, state: State) -> float:
        return crossing_time(problem, state) if isinstance(problem, Problem) else np.inf


def crossing_time(problem: Problem, state: State) -> float:
    """About the time in which a pulse moves by its own width.

    Where the linear flow is exact, an estimate sees only the rest. While that vanishes,
    the step would grow until it jumped over a collision, or over the domain's ends.
    """
    u = state.values.reshape(problem.components, -1)
    density = abs(u) ** 2
    free = len(problem.terms) == 2  # the kinetic term and the law
    if free and problem.beta is not None and not np.any(problem.beta):
        if density.min() > 1e-8 * density.max():  # no pulse, and nothing to meet
            return np.inf
    u_t = problem.grid.to_values(problem.kinetic.rate(state.modes)).reshape(u.shape)
    change = (u.conj() * u_t).real
    times = np.linalg.norm(density, axis=1) / np.linalg.norm(change, axis=1)
    return float(np.fmin.reduce(times, initial=np.inf))


def step_function(
    advance: Advance, estimate: bool, pair: bool = False, share: float = 1
) -> StepFunction:
    """A step that, to estimate its error, is two half steps compared with a whole one.

    That costs half as much again, and the result keeps whatever the method keeps. If each
    half is itself a ``pair`` it costs less, for only the second pair is tested. The error is
    a ``share`` of the gap. Dense output is a short step from the start, the middle or the end.
    """
    if not estimate:
        return lambda t, state, dt, memory: advance(t, state, dt)

    def step(t: float, state: State, dt: float, memory: None) -> Trial:
        half, middle = ((dt / 4, 2) if pair else (dt / 2,)), t + dt / 2
        first = advance(t, state, *half)
        second = advance(middle, first.new, *half)
        whole = advance(middle, first.new, dt / 2) if pair else advance(t, state, dt)
        gap, supply = whole.new.values - second.new.values, first.supply + second.supply
        error = State(state.space, values=share * gap)
        known = (state, 0.0), (first.new, first.supply), (second.new, supply)

        def dense(s: float) -> Trial:
            start, so_far = known[n := round(2 * s / dt)]
            trial = advance(t + n * dt / 2, start, s - n * dt / 2)
            return Trial(trial.new, error, so_far + trial.supply)

        return Trial(second.new, error, supply, dense=dense)

    return step
