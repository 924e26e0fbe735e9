"""The base method made from a reader's function."""

from copy import deepcopy

import numpy as np

from .. import checks
from ..core import Equation, State
from ..hints import Any, Callable
from .base import Base, StepFailure, StepFunction, Trial


class Stepper(Base):
    """A base method from your own function.

    Parameters
    ----------
    fn : function
        ``fn(problem, t, u, dt)`` returns the new state, or the new and the embedded
        state, or a `StepFailure`. States are in physical space. On a backward span dt
        is negative. The function must be pure, keeping nothing between calls: it is
        also called for rejected steps and for saved times. It takes no drive, loss or source.
    order : int
    embedded_order : int, optional
        The order of the embedded state, which ``(EC)`` and ``(MR)`` need.
    name : str, optional
    memory : bool
        Whether the method remembers. Then ``fn(problem, t, u, dt, memory)`` returns its
        states and, last, a new memory. It gets a copy of what the last accepted step
        returned, and None at the start.

    Examples
    --------
    >>> def strang(problem, t, u, dt):
    ...     u = problem.linear_flow(problem.nonlinear_flow(u, dt / 2), dt)
    ...     return problem.nonlinear_flow(u, dt / 2)
    >>> Stepper(strang, 2)
    <Stepper strang: order 2>
    """

    kind = "stepper"
    uses = ("problem",)
    general = True
    memory = False

    def __init__(
        self,
        fn: Callable[..., Any],
        order: int,
        embedded_order: int | None = None,
        *,
        name: str | None = None,
        memory: bool = False,
    ) -> None:
        self.fn = checks.function("fn", fn, "fn(problem, t, u, dt)")
        self.order = checks.integer("order", order)
        if embedded_order is not None:
            self.embedded_order = checks.integer("embedded_order", embedded_order)
        self.name = str(name or getattr(fn, "__name__", "step"))
        self.memory = checks.instance("memory", memory, bool, "True or False")

    def bind(self, problem: Equation, estimate: bool) -> StepFunction:
        space, shape = problem.space, problem.u0.shape
        count = 2 if self.embedded_order else 1

        def step(t: float, state: State, dt: float, memory: Any) -> Trial:
            remembered = [deepcopy(memory)] if self.memory else []
            result = self.fn(problem, t, state.values.copy(), dt, *remembered)
            if isinstance(result, StepFailure):
                return Trial(state, failure=result.reason or "no reason was given.")
            several = count + self.memory > 1 and np.iterable(result)
            states = list(result) if several else [result]
            memory = deepcopy(states.pop()) if self.memory and states else None
            if [getattr(each, "shape", None) for each in states] != [shape] * count:
                why = f"fn returned {checks.brief(result)}. It must return an array"
                why += f" of shape {shape}, or two if embedded_order is given"
                raise ValueError(f"{why}{', and then the memory' * self.memory}.")
            new, *embedded = np.array(states, problem.u0.dtype)
            error = State(space, values=embedded[0] - new) if embedded else None
            return Trial(State(space, values=new), error, memory=memory)

        return step
