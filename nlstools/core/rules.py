"""The two rules of a method: a *base* takes a step, and a *correction* amends it."""

from abc import ABC, abstractmethod
from html import escape
from math import inf

import numpy as np

from ..hints import Any, Callable, NamedTuple, Sequence
from ..parts import Part
from .invariants import Invariant, Target
from .state import State


class Trial(NamedTuple):
    """A step, before its error is tested and before any correction."""

    new: State
    error: State | None = None  # the embedded state less the new one
    supply: Any = 0.0  # the step's own integral of the rates that `slope` returns
    memory: Any = None  # never changed: the next step gets it if this one is accepted
    dense: "Callable[[float], Trial] | None" = None  # dense output, for a shorter dt
    estimate_order: int | None = None  # of this step, if not the base's own
    directions: Callable[[], list[State]] = list  # more of them, for (MR)
    failure: str = ""  # why the step could not be taken


class Candidate(NamedTuple):
    """A step that has passed the test of its error."""

    old: State
    new: State
    dt: float
    targets: Sequence[Target]  # one for each invariant that the correction keeps
    error: State | None = None  # the embedded state less the new one
    order: int = 1  # of the base
    t: float = 0.0  # the time of the old state
    directions: Callable[[], list[State]] = list


class Corrected(NamedTuple):
    """The corrected step, after which the clock advances by gamma dt."""

    state: State
    gamma: float = 1.0
    amended_supply: float = 0.0  # the supply has an error too: its correction
    delta: float = 0.0  # the multiple of the error estimate that was added


# step(t, state, dt, memory). The memory is None at the start of a run.
StepFunction = Callable[[float, State, float, Any], Trial]
Corrector = Callable[[Candidate], Corrected | None]  # None means "halve the step"


class Base(Part, ABC):
    """A rule for one step. It knows nothing of corrections or of step size control."""

    name: str
    order: int
    embedded_order: int | None = None  # of its embedded method, if it has one
    rungs: int | None = None  # it reuses its work if steps lie on such a ladder
    uses: tuple[str, ...] = ("rate",)  # what it asks of each term: see problem/terms.py
    general = False  # it runs on any `System`
    needs_diagonal = False  # it takes exponentials of L
    needs_control = False  # it remembers old times, and chooses its own steps

    @property
    def estimate_order(self) -> int | None:
        """The order of the state that its error is estimated from, if there is one."""
        return self.embedded_order

    @abstractmethod
    def bind(self, problem: Any, estimate: bool) -> StepFunction:
        """The step function for one run, with its own work arrays.

        It estimates its error only if ``estimate`` is true.
        """

    def longest_step(self, problem: Any, state: State) -> float:
        """The longest step from this state whose error the estimate can see."""
        return inf

    def stability_function(self, z_linear: Any, z_nonlinear: Any = 0) -> Any:
        """What one step multiplies by, if ``dt u_t = z_linear u + z_nonlinear u``."""
        return self._growth(*np.broadcast_arrays(z_linear, z_nonlinear))

    def _growth(self, z: Any, w: Any) -> Any:
        """The stability function, for two arrays of one shape."""
        raise TypeError(f"{self.name} has no coefficients, so no stability function.")

    def _table(self) -> str:
        """The coefficients as HTML."""
        return ""

    def __repr__(self) -> str:
        q = self.embedded_order
        orders = f"order {self.order}" + (f", embedded order {q}" if q else "")
        return f"<{type(self).__name__} {self.name}: {orders}>"

    def _repr_html_(self) -> str:
        return f"<p>{escape(repr(self)[1:-1])}</p>{self._table()}"


class Correction(Part, ABC):
    """A rule that moves a step back to the targets of some invariants."""

    name: str
    uses: tuple[str, ...] = ("invariant",)  # what it asks of each term
    general = False  # it runs on any `System`
    moves_clock = True
    estimate = ""  # whether the embedded state is "needed", or "used" if there is one
    is_portable = True  # it serves for any size of state, unlike a reader's invariant

    @abstractmethod
    def kept(self, problem: Any) -> Sequence[Invariant]:
        """The invariants of its targets."""

    @abstractmethod
    def bind(self, problem: Any) -> Corrector:
        """The function ``correct(candidate)`` for one run."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} ({self.name})>"
