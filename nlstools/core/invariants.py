"""Invariants, and the one rule for being close enough to their values."""

import numpy as np

from .. import checks
from ..hints import Any, Array, ArrayLike, Callable, Iterable, NamedTuple
from ..parts import Part, function_name

PROBE = 1e-6  # the relative size of a finite difference
# Each of these is relative to the size of the invariant's terms.
ROUND_OFF = 1e-15  # a root search can come this close
NOISE = 1e-14  # long sums are this uncertain: a smaller excess may be no error
LIMIT = 1e-13  # a step that no correction improves may stand if it is this close


class Invariant(Part):
    """A real quantity that the equation conserves.

    Parameters
    ----------
    value : function
        ``value(u)``, a real number. For a `Problem`, u is in physical space.
    gradient : function, optional
        ``gradient(u)``, the array G for which a small change ``du`` changes the value by
        the sum, or on a grid the integral, of ``Re(conj(G) du)``. For the mass it is
        ``2 u``. A constant factor does not matter. `Projection` needs it.
    size : function, optional
        ``size(u)``, the size of the terms that make up the value, which sets its
        round-off. By default it is estimated by disturbing u.

    Examples
    --------
    >>> Invariant(lambda u: u @ u)([3.0, 4.0])
    25.0
    """

    kind = "invariant"
    recipe: tuple[str, list[Any]] | None = None  # the call that made a ready-made one

    def __init__(
        self,
        value: Callable[[Array], Any],
        gradient: Callable[[Array], Array] | None = None,
        *,
        size: Callable[[Array], float] | None = None,
    ) -> None:
        self.value = checks.function("value", value, "of u")
        self.gradient = checks.optional(checks.function, "gradient", gradient, "of u")
        self._size = checks.optional(checks.function, "size", size, "of u")

    def __call__(self, u: ArrayLike) -> float:
        """The value for one state."""
        result = np.asarray(self.value(checks.read_only(np.asarray(u))))
        if result.shape or result.dtype.kind not in "iuf":
            shown = checks.brief(result)
            raise TypeError(f"An invariant's value must be one real number: {shown}")
        return float(result)

    def size(self, u: Array) -> float:
        """The size of the value's terms."""
        if self._size is not None:
            return float(self._size(u))
        value, other = self(u), (1j if np.iscomplexobj(u) else 1) * np.roll(u, 1, -1)
        nudged = (self(u + PROBE * nudge) for nudge in (u, other))
        return max(abs(value), *(abs(each - value) / (2 * PROBE) for each in nudged))

    def gradient_at(self, u: Array) -> Array:
        """The gradient that was given, or else one from central differences."""
        if self.gradient is not None:
            given = self.gradient(checks.read_only(u))
            return checks.returned("gradient", given, u.shape, u.dtype.type)
        units = np.eye(u.view(float).size).view(u.dtype).reshape(-1, *u.shape)
        h = PROBE * (abs(u).max() or 1)
        rises = [self(u + h * unit) - self(u - h * unit) for unit in units]
        return np.tensordot(rises, units, 1) / (2 * h)

    @property
    def arguments(self) -> dict[str, Any]:
        return {"value": self.value, "gradient": self.gradient, "size": self._size}

    def __repr__(self) -> str:
        return f"Invariant({function_name(self.value)})"


def listed(invariants: Any) -> tuple[Invariant, ...]:
    """A user's invariants. A plain function counts as one with no gradient."""
    wanted = "a list of Invariant objects"
    given = checks.instance("invariants", invariants, Iterable, wanted)
    return tuple(f if isinstance(f, Invariant) else Invariant(f) for f in given)


class Target(NamedTuple):
    """The value that an invariant should have.

    It comes from the initial value, never from the last step's, so round-off does not pile
    up. An *excess* is an invariant less its target.
    """

    value: float  # at the start of the step
    size: float  # of the invariant's terms
    supply: float = 0.0  # how far it moves during the step: see solver/ledger.py

    def at(self, gamma: float = 1.0) -> float:
        """The target after this fraction of the step."""
        return self.value + gamma * self.supply

    def is_met(self, excess: float) -> bool:
        """Whether there is nothing to correct."""
        return abs(excess) <= ROUND_OFF * self.size

    def is_noise(self, excess: float) -> bool:
        """Whether an excess might come from round-off alone, so that iterating ends."""
        return abs(excess) <= NOISE * self.size

    def tolerates(self, excess: float, old_excess: float = 0.0) -> bool:
        """Whether a step may stand uncorrected: it is near, or it has changed nothing.

        Close to a stationary state nothing better can be had.
        """
        return abs(excess) <= LIMIT * self.size or self.is_met(excess - old_excess)
