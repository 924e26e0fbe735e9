"""The equation u' = L u + N(t, u), with its initial state and its invariants."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import csr_array, identity, issparse

from .. import checks
from ..hints import Any, Array, ArrayLike, Callable, Iterable, Map, Self
from ..parts import Frozen, Unsaved
from .invariants import Invariant, listed
from .state import WORK, Space, State


@dataclass
class Window:
    """The times at which N may be asked for. A stage can pass them by a hair."""

    ends: tuple[float, float] = -inf, inf
    # Not even a stage ``outside`` its step passes these.
    jumps: tuple[float, float] = -inf, inf

    def __call__(self, t: float, outside: bool = False) -> float:
        first, last = self.jumps if outside else self.ends
        return first if t < first else last if t > last else t


class Equation(Frozen, ABC):
    """What the method asks of an equation. `System` and `Problem` are the two kinds."""

    u0: Array
    exact: Callable[[float], Array] | None
    _window = Window()
    forced: Any = False  # whether N moves the invariants' targets
    space: Space  # where its states live
    operator: Any  # L, with the methods `rate` and `resolvent`
    replace: Callable[..., Any]  # a copy with some arguments changed
    _missing: Callable[..., list[str]]  # the arguments that a file only names

    @abstractmethod
    def slope(self, t: float, state: State) -> tuple[Array, Any]:
        """The modes of N(t, u), and the rates at which N moves the invariants' targets."""

    def _diagonalised(self) -> Self:
        """The same equation in modes for which L is diagonal."""
        return self


class System(Equation):
    """Any system of differential equations, ``u' = linear u + nonlinear(t, u)``.

    Every ImEx method runs on it, and so do ``IF5`` and ``ETD4`` if ``linear`` is diagonal or
    absent. ``(R)`` keeps the first invariant and ``(MR)`` all of them.

    Parameters
    ----------
    u0 : array
        The initial state, of any shape. It stays real if it and ``linear`` are real,
        and ``nonlinear`` must then be real too.
    nonlinear : function
        ``nonlinear(t, u)``, the part that is treated explicitly.
    linear : number, array or sparse matrix, optional
        The stiff part. A number, or an array with the shape of ``u0``, multiplies each
        entry. A square matrix acts on ``u.ravel()``.
    invariants : sequence of Invariant or of functions of u
    exact : function, optional
        ``exact(t)``, the exact solution.

    Examples
    --------
    A pendulum, with its energy:

    >>> import nlstools as nls
    >>> energy = nls.Invariant(lambda u: u[1] ** 2 / 2 - np.cos(u[0]))
    >>> system = nls.System([2, 0], lambda t, u: [u[1], -np.sin(u[0])], invariants=[energy])
    >>> sol = nls.solve(system, (0, 50), "ImEx4(R)", dt=0.2)
    >>> bool(np.ptp(sol.invariants) < 1e-14)
    True
    """

    space = Space()

    def __init__(
        self,
        u0: ArrayLike,
        nonlinear: Callable[[float, Array], ArrayLike],
        linear: Any = None,
        invariants: Iterable[Invariant | Callable[[Array], Any]] = (),
        exact: Callable[[float], Array] | None = None,
    ) -> None:
        kind = complex if np.iscomplexobj(u0) or np.iscomplexobj(linear) else float
        self.u0 = np.atleast_1d(checks.array("u0", u0, kind))
        self.nonlinear = checks.of_time("nonlinear", nonlinear, "u")
        if issparse(linear):
            linear = csr_array(linear, dtype=kind, copy=True)
            checks.array("linear", linear.data, kind)
        elif linear is not None:
            linear = checks.array("linear", linear, kind)
        diagonals = [] if issparse(linear) else [self.u0.shape, ()]
        if not (n := self.u0.size) or np.shape(linear) not in [(n, n), *diagonals]:
            shapes = f"u0 has shape {self.u0.shape} and linear {np.shape(linear)}."
            rule = "a diagonal shaped like u0, or a matrix with a row for each entry"
            raise ValueError(f"{shapes} linear must be {rule}.")
        self.linear, self.invariants = linear, listed(invariants)
        self.exact = checks.optional(checks.function, "exact", exact, "of t")

    @cached_property
    def operator(self) -> "Diagonal | Matrix":
        L = 0.0 if self.linear is None else self.linear
        if issparse(L) or np.shape(L) not in (self.u0.shape, ()):
            return Matrix(L)
        return Diagonal(np.broadcast_to(L, self.u0.shape))

    def slope(self, t: float, state: State) -> tuple[Array, Any]:
        WORK.get().nonlinear_terms += 1
        u = checks.read_only(state.values)
        given = self.nonlinear(self._window(t), u)
        return checks.returned("nonlinear", given, u.shape, u.dtype.type).copy(), 0.0

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed. A new u0 or equation drops ``exact``."""
        names = ["u0", "nonlinear", "linear", "invariants"]
        names += ["exact"] * (changes.keys() <= {"invariants"})
        return type(self)(**{name: getattr(self, name) for name in names} | changes)

    def _missing(self) -> list[str]:
        pairs = [("nonlinear", self.nonlinear)]
        pairs += [("invariants", f.value) for f in self.invariants[:1]]
        return [name for name, f in pairs if isinstance(f, Unsaved)]

    def _diagonalised(self) -> Self:
        if isinstance(self.operator, Matrix):
            why = "This method takes the exponential of linear, which must be diagonal."
            raise ValueError(f"{why} ImEx3, ImEx4 and ImEx5 take a matrix.")
        return self

    def __repr__(self) -> str:
        return f"System(shape {self.u0.shape}, {len(self.invariants)} invariants)"


class Diagonal:
    """L multiplies each mode by a number of its own."""

    def __init__(self, rate: Array) -> None:
        self._rate = rate

    @property
    def diagonal(self) -> Array:
        return self._rate

    def rate(self, modes: Array) -> Array:
        """L u."""
        return self._rate * modes

    def resolvent(self, h: complex) -> Map:
        """The map that solves u - h L u = rhs."""
        factor = 1 / (1 - h * self._rate)
        return lambda rhs: factor * rhs

    def propagator(self, dt: float) -> Array:
        """The factors exp(L dt)."""
        return np.exp(dt * self._rate)


class Matrix:
    """L is a dense or sparse matrix, which acts on the flattened state."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix

    def rate(self, modes: Array) -> Array:
        """L u."""
        return (self._matrix @ modes.ravel()).reshape(modes.shape)

    def resolvent(self, h: complex) -> Map:
        """The map that solves u - h L u = rhs. The matrix is factored once."""
        from scipy.sparse.linalg import splu  # slow to import

        L, n = self._matrix, self._matrix.shape[0]
        if issparse(L):
            solve = splu((identity(n) - h * L).tocsc()).solve
            return lambda rhs: solve(rhs.ravel()).reshape(rhs.shape)
        lu = lu_factor(np.eye(n) - h * L)
        return lambda b: lu_solve(lu, b.ravel(), check_finite=False).reshape(b.shape)
