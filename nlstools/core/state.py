"""A state inside the solver, and the work that is spent on it."""

from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from ..hints import Any, Array, Iterable


@dataclass(slots=True)
class Work:
    """What a run has done, counted as SciPy counts ``nfev``."""

    nonlinear_terms: int = 0
    transforms: int = 0
    compiled: bool = False


# Runs in several threads may share a system, so the count belongs to the context.
WORK = ContextVar("work", default=Work())  # noqa: B039


class Space:
    """Where states live. N acts on a state's *values*, and L on its *modes*.

    Here the two are one array. A subclass may put a transform between them.
    """

    ceiling = np.inf  # a state with a larger sum of squares counts as not finite

    def to_modes(self, values: Array) -> Array:
        return values

    def to_values(self, modes: Array) -> Array:
        return modes

    def inner(self, a: Array, b: Array) -> float:
        """The real inner product, from modes."""
        return float(np.vdot(a, b).real)

    def rows(self, u: Array) -> Array:
        """Values or modes as a matrix, with a row for each component."""
        return u.reshape(1, -1)

    def peaks(self, u: Array) -> Array:
        """The largest modulus of each component."""
        return self.rows(abs(u)).max(axis=1)


class State:
    """A vector that knows its values and its modes, and transforms at most once."""

    __slots__ = ("_modes", "_values", "nonlinear", "space")

    def __init__(self, space: Space, *, values: Any = None, modes: Any = None) -> None:
        self.space, self._values, self._modes = space, values, modes
        self.nonlinear: Array | None = None  # the part of N that needs no t, once known

    @property
    def values(self) -> Array:
        if self._values is None:
            self._values = self.space.to_values(self._modes)
        return self._values

    @property
    def modes(self) -> Array:
        if self._modes is None:
            self._modes = self.space.to_modes(self._values)
        return self._modes

    def on(self, space: Space) -> "State":
        """The same values, with the modes of another space."""
        return self if space is self.space else State(space, values=self.values)

    def norm(self) -> float:
        return self.space.inner(self.modes, self.modes) ** 0.5

    def distance(self, other: "State") -> float:
        return State(self.space, modes=self.modes - other.modes).norm()

    def plus(self, weights: Iterable[Any], others: Iterable["State"]) -> "State":
        """This state plus a weighted sum, with its values if they need no transform."""
        modes = self.modes
        values = None if self._values is modes else self._values
        for weight, other in zip(weights, others):
            modes = modes + weight * other.modes
            known = values is not None and other._values is not None
            values = values + weight * other._values if known else None
        return State(self.space, values=values, modes=modes)

    def times(self, factor: Any) -> "State":
        values = None if self._values is None else factor * self._values
        return State(self.space, values=values, modes=factor * self.modes)
