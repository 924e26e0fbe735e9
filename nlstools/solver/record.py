"""The data of a run. `Solution` adds what can be done with them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core import Invariant, System
from ..hints import Any, Array, Sequence
from ..parts import Remembered
from ..problem import Problem
from .method import Method

STEP_COLUMNS = ("t", "dt", "gamma", "rejected_error", "rejected_relaxation")


@dataclass(frozen=True, eq=False, repr=False)
class Steps:
    """One entry for each accepted step.

    A monitor called ``"peak"`` is ``steps.peak``, and also ``steps["peak"]``.

    Attributes
    ----------
    t, dt : ndarray
        The step's end and its length, which is negative on a backward span.
    gamma : ndarray
        The clock advanced by ``gamma * dt``.
    rejected_error, rejected_relaxation : ndarray
        The number of attempts at this step that were rejected, for each reason.
    monitors : dict
        What each monitor recorded.
    """

    t: Array
    dt: Array
    gamma: Array
    rejected_error: Array
    rejected_relaxation: Array
    monitors: dict[str, Array] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Array:
        if name not in self.__dict__.get("monitors", ()):
            raise AttributeError(f"The step record has no column or monitor {name!r}.")
        return self.monitors[name]

    def __getitem__(self, name: str) -> Array:
        return getattr(self, name) if name in STEP_COLUMNS else self.monitors[name]

    __iter__ = None  # a record has named columns, not items

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        return f"<Steps: {len(self)} of {', '.join([*STEP_COLUMNS, *self.monitors])}>"


@dataclass(frozen=True)
class Stats:
    """The totals of a run. Side steps to the times of ``t_eval`` count only as work.

    Attributes
    ----------
    accepted, rejected_error, rejected_relaxation : int
    spectral_tail : float
        The largest over the run of the largest mode beyond 0.9 of the top
        wavenumber, relative to the largest mode of its component. With ImEx on finite
        elements it is taken every eighth step.
    nonlinear_terms, transforms : int
        The work: evaluations of the nonlinear term or its flow, and transforms of a whole
        state. They are None for a run from release 1.0, and ``==`` ignores them.
    compiled : bool
        Whether compiled kernels took the steps.
    """

    accepted: int
    rejected_error: int
    rejected_relaxation: int
    spectral_tail: float
    nonlinear_terms: int | None = field(default=None, compare=False)
    transforms: int | None = field(default=None, compare=False)
    compiled: bool = field(default=False, compare=False)


@dataclass(frozen=True)
class Settings:
    """The checked arguments of a run, which `Solution.resume` uses again."""

    span: tuple[float, float]
    dt: float | None
    rtol: float | None
    atol: list[float] | None
    monitor: dict[str, Remembered]
    max_steps: int
    max_bytes: int
    resolution_tol: float | None
    boundary_tol: float | None
    breakpoints: Sequence[float] = ()
    earlier: Sequence[float] | None = None  # marks of earlier stretches' u0, if known
    joined: bool = False
    compiled: bool | None = None

    @property
    def length(self) -> float:
        return abs(self.span[1] - self.span[0])

    @property
    def resumed(self) -> bool:
        return bool(self.earlier)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The saved states of a run, its steps and its invariants."""

    t: Array
    u: Array
    problem: Any
    method: Method
    steps: Steps
    stats: Stats
    settings: Settings | None = None
    supplied: Array | None = None  # a column for each mass, then one for the energy
    estimate: Any = None

    @cached_property
    def mass(self) -> Array:
        """The mass of each component at the saved times."""
        return np.array([self._on_grid().mass(u) for u in self.u])

    @cached_property
    def energy(self) -> Array:
        """The energy at the saved times."""
        return np.array([self._on_grid().energy(u) for u in self.u])

    @cached_property
    def invariants(self) -> Array:
        """A row for each saved time, and a column for each invariant of a `System`.

        For a `Problem` the columns are the invariants of its `Relaxation` or `Projection`, and
        otherwise each mass and the energy.
        """
        if (kept := self._kept()) or isinstance(self.problem, System):
            return np.array([[f(u) for f in kept] for u in self.u])
        return self._values()

    def _kept(self) -> Sequence[Invariant]:
        """A system's invariants, or else those that a reader gave to the correction."""
        correction = self.method.correction
        if isinstance(self.problem, System) and self.problem.invariants:
            return self.problem.invariants
        is_own = correction and correction.uses == ("invariant",)
        return correction.kept(self.problem) if correction and is_own else []

    @property
    def mass_supplied(self) -> Array:
        """The mass that a source and a loss have put into each component, since the start."""
        shape = self.mass.shape
        return self._supplies()[:, :-1].reshape(shape)

    @property
    def energy_supplied(self) -> Array:
        """The energy that a drive, a loss and a source have put in, since the start."""
        return np.zeros(len(self.t)) if self.supplied is None else self.supplied[:, -1]

    @cached_property
    def error(self) -> Array:
        """The largest ``|u - exact|`` on the grid at each saved time."""
        if self.problem.exact is None:
            raise ValueError("error needs a problem with an exact solution.")
        exact, shape = self.problem.exact, self.problem.u0.shape
        if np.shape(exact(self.t[0])) != shape:
            raise ValueError(f"exact(t) must return a state of shape {shape}.")
        return np.array([abs(u - exact(t)).max() for t, u in zip(self.t, self.u)])

    def _values(self) -> Array:
        """A row for each saved time: each mass and the energy, or a system's invariants."""
        if isinstance(self.problem, System):
            return self.invariants
        return np.column_stack([self.mass, self.energy])

    def _supplies(self) -> Array:
        """What has been supplied to each of those."""
        return np.zeros_like(self._values()) if self.supplied is None else self.supplied

    def _starting_values(self) -> Array:
        """`_values` at the start of the span, from the first row if u0 cannot give them."""
        problem = self.problem
        if problem._missing() or (self.settings and self.settings.joined):
            return self._values()[0] - self._supplies()[0]
        if isinstance(problem, System):
            return np.array([f(problem.u0) for f in self._kept()])
        return np.append(problem.mass(problem.u0), problem.energy(problem.u0))

    def _can_go_on_as(self, other: Any) -> bool:
        """Whether this run's states are states of another problem."""
        if (own := self.problem).u0.shape != other.u0.shape:
            return False
        systems = isinstance(own, System), isinstance(other, System)
        return all(systems) if any(systems) else other.grid.has_points_of(own.grid)

    def _on_grid(self) -> Problem:
        if isinstance(self.problem, System):
            raise AttributeError("A System has no mass or energy. See sol.invariants.")
        return self.problem

    def __repr__(self) -> str:
        stats, where = self.stats, getattr(self.problem, "grid", self.problem)
        rejected = stats.rejected_error + stats.rejected_relaxation
        states = f"{len(self.t)} states from t = {self.t[0]:g} to {self.t[-1]:g}"
        steps = f"{stats.accepted} steps, {rejected} rejected"
        return f"<Solution by {self.method.name} on {where}: {states}, {steps}>"
