"""The terms of the equation, each one short object. `Problem.terms` lists them.

    i u_t = (K + V + W(t) - f(|u|^2) - kernel * |u|^2 - Omega L_z + M) u + i (S(t, u) - gamma u)

A term gives its part of u_t and of the energy. Each part of a method says how it ``uses`` the
terms, and each term which of those uses it ``lacks``. So no method can drop a term: it takes
it, or `Method.check_problem` refuses it by name.
"""

from math import ceil

import numpy as np
import scipy.fft

from .. import checks
from ..errors import Breakdown
from ..grids import Grid, lacks_axes, without_top
from ..hints import Any, Array, Callable
from .nonlinearity import Nonlinearity, density, times

USES = {
    "rate": "sums u_t from the kinetic term and `nonlinear`",
    "flow": "needs the exact flow of each term",
    "formula": "has a formula of its own for each term",
    "problem": "sees only the problem's own methods, which hold no forcing",
    "invariant": "keeps constants of the motion, and follows no balance law",
    "mass": "has its own formula for the mass",
    "energy": "has its own formula for the energy",
}


class Term:
    """A part of u_t. One that does not ``conserve`` is left out of the energy.

    It is made from a problem and from that problem's argument of the same ``name``.
    """

    name: str
    conserves = True
    lacks: frozenset[str] = frozenset()
    rate: Callable[..., Array]  # rate(t, u) is its part of u_t
    energy: Callable[..., Array]  # energy(u) sums to its part of the energy

    def __str__(self) -> str:
        return f"a {self.name}"


class Kinetic(Term):
    """K = -alpha Laplacian, or the dispersion: the stiff term, which acts on modes."""

    name = "kinetic term"

    def __init__(self, problem: Any) -> None:
        self._grid, self._operator = problem.grid, problem.kinetic

    def rate(self, t: float, u: Array) -> Array:
        return self._grid.to_values(self._operator.rate(self._grid.to_modes(u)))

    def energy(self, u: Array) -> Array:
        return self._operator.energy_terms(self._grid.to_modes(u))


class Phase(Term):
    """A real frequency times u. Its flow changes only the phase, so all these flows commute."""

    frequency: Callable[..., Array]  # of u

    def rate(self, t: float, u: Array) -> Array:
        return -1j * self.frequency(u) * u


class Law(Phase):
    """-f(|u|^2)."""

    name = "nonlinearity"

    def __init__(self, problem: Any, law: Nonlinearity) -> None:
        self._grid, self._law, self._axis = problem.grid, law, problem.component_axis

    def frequency(self, u: Array) -> Array:
        return -self._law.turning_rate(u, self._axis).imag

    def energy(self, u: Array) -> Array:
        return -self._grid.weights * self._law.energy_density(density(u), self._axis)


class Potential(Phase):
    """V(x)."""

    name = "potential"

    def __init__(self, problem: Any, V: Array) -> None:
        self._weights, self.V = problem.grid.weights, V

    def frequency(self, u: Array) -> Array:
        return self.V

    def energy(self, u: Array) -> Array:
        return self.V * (self._weights * density(u))


class Kernel(Phase):
    """-(kernel * |u|^2), where the density is that of all components."""

    name = "kernel"

    def __init__(self, problem: Any, symbol: Array) -> None:
        self._grid, self._axis = problem.grid, problem.component_axis
        even = (symbol + mirrored(symbol)) / 2  # the top modes are cosines
        self._symbol = even[..., : symbol.shape[-1] // 2 + 1]

    def convolve(self, r: Array) -> Array:
        modes = self._symbol * scipy.fft.rfftn(r, axes=self._grid.axes)
        return scipy.fft.irfftn(modes, self._grid.shape, self._grid.axes)

    def frequency(self, u: Array) -> Array:
        return -self.convolve(density(u).sum(self._axis or (), keepdims=True))

    def energy(self, u: Array) -> Array:
        return self._grid.weights * density(u) * self.frequency(u) / 2


class Mixing(Term):
    """A Hermitian operator A that mixes points or components. It commutes with K."""

    _grid: Grid
    norm: float  # its highest frequency
    apply: Callable[..., Array]  # apply(u) is A u
    flow: Callable[..., Array]  # flow(u, dt) is exp(-i A dt) u

    def rate(self, t: float, u: Array) -> Array:
        return -1j * self.apply(u)

    def energy(self, u: Array) -> Array:
        return self._grid.weights * (u.conj() * self.apply(u)).real


class Coupling(Mixing):
    """M, which moves mass between the components."""

    name = "coupling"

    def __init__(self, problem: Any, M: Array) -> None:
        self._grid, self._M, self._axis = problem.grid, M, problem.component_axis
        self._levels, self._vectors = np.linalg.eigh(M)
        self.norm = abs(self._levels).max()

    def apply(self, u: Array) -> Array:
        return times(self._M, u, self._axis)

    def flow(self, u: Array, dt: float) -> Array:
        change = self._vectors * np.expm1(-1j * dt * self._levels)
        return u + times(change @ self._vectors.conj().T, u, self._axis)


class Rotation(Mixing):
    """-Omega L_z, with L_z = x p_y - y p_x and p = -i grad."""

    name = "rotation"

    def __init__(self, problem: Any, Omega: float) -> None:
        self._grid, self._Omega = problem.grid, Omega
        x, y = self._grid.coordinates[:2]
        kx, ky = map(without_top, self._grid.wavenumbers[:2])
        self._shears = tuple(zip((-y * kx, x * ky), self._grid.axes))
        self.norm = abs(Omega) * sum(abs(symbol).max() for symbol, _ in self._shears)
        self.lacks = frozenset(() if problem.dispersion is None else ["flow"])

    def apply(self, u: Array) -> Array:
        return -self._Omega * np.add(*(_along(*shear, u) for shear in self._shears))

    def flow(self, u: Array, dt: float) -> Array:
        """A rotation is three shears. Small angles keep the sheared field inside the box."""
        pieces = ceil(abs(self._Omega * dt) / 0.2) or 1
        angle, ((a, x_axis), (b, y_axis)) = self._Omega * dt / pieces, self._shears
        outer = np.exp(1j * np.tan(angle / 2) * a)
        inner = np.exp(1j * np.sin(angle) * b)
        for _ in range(pieces):
            u = _along(outer, x_axis, _along(inner, y_axis, _along(outer, x_axis, u)))
        return u


class Forcing(Term):
    """A term from outside. What it does to mass and energy is kept in the ledger."""

    conserves = False
    exchanges_mass = True
    lacks = frozenset(["problem", "invariant"])


class Drive(Forcing):
    """W(t, x): one field for all components, or one for each."""

    name = "drive"
    exchanges_mass = False

    def __init__(self, problem: Any, W: Callable[..., Any]) -> None:
        self._grid, self._W, self._u0 = problem.grid, W, problem.u0

    def field(self, t: float) -> Array:
        given, shape = self._W(t, *self._grid.coordinates), self._grid.shape
        listed = isinstance(given, list | tuple) or np.ndim(given) > len(shape)
        if listed and len(given) != (n := len(self._grid.rows(self._u0))):
            raise ValueError(f"drive returned {len(given)} fields, but u has {n}.")
        parts = []
        for part in given if listed else [given]:
            if lacks_axes(np.shape(part), shape):
                part = np.broadcast_to(part, shape)
            parts.append(checks.returned("drive", part, shape, float))
        field = np.reshape(parts, self._u0.shape) if listed else parts[0]
        if not np.isfinite(field).all():
            raise Breakdown(f"drive returned NaN or infinity at t = {t:.8g}.")
        return field

    def rate(self, t: float, u: Array) -> Array:
        return -1j * self.field(t) * u


class Loss(Forcing):
    """-gamma(x) u."""

    name = "loss"

    def __init__(self, problem: Any, gamma: Array) -> None:
        self.gamma = gamma

    def rate(self, t: float, u: Array) -> Array:
        return -self.gamma * u


class Source(Forcing):
    """S(t, u), of which nothing is known, so it has no exact flow."""

    name = "source"
    lacks = Forcing.lacks | {"flow"}

    def __init__(self, problem: Any, S: Callable[[float, Array], Any]) -> None:
        self._S, self._wild = S, 1e6 * (abs(problem.u0).max() or 1)

    def rate(self, t: float, u: Array) -> Array:
        given = self._S(t, checks.read_only(u))
        added = checks.returned("source", given, u.shape, complex)
        # A trial step that has run wild is not the source's fault.
        if not np.isfinite(added).all() and abs(u).max() < self._wild:
            raise Breakdown(f"source returned NaN or infinity at t = {t:.8g}.")
        return added


class Override(Term):
    """Whatever a subclass changes in a method of `Problem`. Only its callers can see it."""

    def __init__(self, owner: str, method: str, lacks: str) -> None:
        self.name, self._owner, self.lacks = method, owner, frozenset(lacks.split())

    def __str__(self) -> str:
        return f"the {self.name} that {self._owner} defines"


def listed(problem: Any) -> list[Term]:
    """The terms that a problem's arguments give. The kinetic term and the law come first."""
    kinds: Any = Law, Potential, Kernel, Coupling, Rotation, Drive, Loss, Source
    given = problem._arguments()
    present = (kind for kind in kinds if given[kind.name] is not None)
    return [Kinetic(problem), *(kind(problem, given[kind.name]) for kind in present)]


def overrides(problem: Any, base: type) -> list[Term]:
    """What a subclass changes, with the uses that would miss the change."""

    def differs(method: str, *more: float) -> bool:
        own, plain = getattr(type(problem), method), getattr(base, method)
        if own is plain:
            return False
        ripple = np.exp(1j * np.arange(problem.u0.size) ** 2).reshape(problem.u0.shape)
        near = problem.u0 + (abs(problem.u0).max() or 1) / 10 * ripple
        calls = ((problem, u, *more) for u in (near, 30 * near))
        with np.errstate(all="ignore"):
            return not all(np.allclose(own(*c), plain(*c), 1e-13, 0) for c in calls)

    rate = differs("nonlinear")
    flow = not problem._mixing and differs("nonlinear_flow", 0.1)
    unseen = "rate " * (not rate) + "flow" * (not flow or problem.forced)
    found = [
        ("nonlinear term", rate or flow, "formula " + unseen),
        ("linear term", differs("linear"), "rate flow formula"),
        ("linear_flow", differs("linear_flow", 0.1), "flow"),
        ("mass", differs("mass"), "mass"),
        ("energy", differs("energy"), "energy"),
    ]
    owner = type(problem).__name__
    return [Override(owner, name, lacks) for name, on, lacks in found if on]


def mirrored(symbol: Array) -> Array:
    """The values at -k."""
    return np.roll(np.flip(symbol), 1, range(symbol.ndim))


def _along(symbol: Array, axis: int, u: Array) -> Array:
    """Multiply the modes of one axis."""
    return scipy.fft.ifft(symbol * scipy.fft.fft(u, axis=axis), axis=axis)
