"""The equation on a grid, with its initial state and its invariants."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from .. import checks
from ..core import WORK, Equation, State
from ..grids import Grid, checked_grid
from ..hints import Any, Array, ArrayLike, Callable, Self
from ..parts import Remembered, Unsaved
from . import fields
from .nonlinearity import Cubic, Nonlinearity, density
from .terms import Forcing, Mixing, Override, Phase, Term, listed, overrides

# These are sampled once, on the grid.
FIELDS = ("u0", "potential", "dispersion", "kernel", "loss")
FUNCTIONS = ("nonlinearity", "drive", "source")  # called during a run
ADDED = ("rotation", "coupling", "kernel", "loss")
ARGUMENTS = ("grid", "alpha", *FIELDS, *FUNCTIONS, "rotation", "coupling")


class Added:
    """Reads a term's argument. A subclass may use the same name for data of its own."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, problem: Any, owner: type) -> Any:
        return problem and problem._added.get(self._name)


class Problem(Equation):
    r"""The nonlinear Schrödinger equation on a grid, with an initial state.

    .. math:: i u_t + \alpha \nabla^2 u + \beta |u|^2 u - (V(x) + W(t, x)) u = i S(t, u)

    The arguments ``rotation``, ``coupling``, ``kernel`` and ``loss`` add to the left side

    .. math:: (\Omega L_z - M + K * |u|^2 + i \gamma) u.

    Parameters
    ----------
    grid : a grid, such as a FourierGrid
    u0 : array or function
        The initial state. A function of ``x``, or of ``x, y``, is evaluated at
        once. A list gives several components.
    alpha : float
    beta : float or symmetric matrix
        By default 2. With a matrix, component j feels the sum over k of
        ``beta[j, k] |u_k|^2``.
    nonlinearity : Nonlinearity, optional
        Another law, in place of ``beta |u|^2``.
    potential : array or function, optional
        V, real and constant in time: what changes belongs in ``drive``. A list gives
        each component its own. Only splitting treats V exactly. For other methods its
        range limits the step.
    drive : function, optional
        ``drive(t, x)``, or ``drive(t, x, y)``: W, a real potential that changes in time.
        It may return a list, for components. The energy leaves it out.
    source : function, optional
        ``source(t, u)``: S, which is added to u_t. Like the drive, it must give the same
        result for the same arguments.
    rotation : float, optional
        Omega, the angular velocity of the frame about the z axis, with ``L_z = -i (x d/dy - y
        d/dx)``. It needs a FourierGrid at whose ends the field is negligible.
    coupling : Hermitian matrix, optional
        M, between the components. Only their total mass is then conserved.
    kernel : function or array, optional
        The Fourier symbol of K, a real and even function of ``k``, or of ``kx, ky``. It is
        added to beta, and acts on the total density. It needs a FourierGrid.
    loss : float, array or function of x, optional
        gamma, which is negative for gain. A list gives each component its own.
    dispersion : function, optional
        A real function of ``k``, or of ``kx, ky``, that replaces ``alpha k^2``: a
        weak wave is ``exp(i k x - i dispersion(k) t)``. Not on a FEMGrid.
    exact : function, optional
        ``exact(t)``, the exact solution on the grid.
    t0 : float
        The time at which ``exact`` equals ``u0``.

    Examples
    --------
    >>> import nlstools as nls
    >>> problem = nls.Problem(nls.FourierGrid(-32, 32, 512), lambda x: 1 / np.cosh(x))
    >>> print(f"{problem.mass(problem.u0):.6f} {problem.energy(problem.u0):.6f}")
    2.000000 -0.666667
    """

    # What a problem has if it was not given, or was pickled before it could be.
    drive: Callable[..., Any] | None = None
    source: Callable[[float, Array], Any] | None = None
    _given: dict[str, Remembered] = {}
    _added: dict[str, Any] = {}
    _lost_subclass = ""
    _origin: Array | None = None  # the first state of a resumed run, for (EV)
    rotation, coupling, kernel, loss = Added(), Added(), Added(), Added()

    def __init__(
        self,
        grid: Grid,
        u0: Any,
        *,
        alpha: float = 1.0,
        beta: ArrayLike | None = None,
        nonlinearity: Nonlinearity | None = None,
        potential: Any = None,
        drive: Callable[..., Any] | None = None,
        source: Callable[[float, Array], Any] | None = None,
        rotation: float | None = None,
        coupling: ArrayLike | None = None,
        kernel: Any = None,
        loss: Any = None,
        dispersion: Any = None,
        exact: Callable[[float], Array] | None = None,
        t0: float = 0.0,
    ) -> None:
        given = zip(FIELDS, (u0, potential, dispersion, kernel, loss))
        self._given = {n: Remembered(f) for n, f in given if fields.functions(f)}
        self.grid = checked_grid(grid)
        self.alpha = checks.real("alpha", alpha)
        if nonlinearity is None:
            nonlinearity = Cubic(2.0 if beta is None else beta)
        elif beta is not None:
            raise ValueError("nonlinearity replaces beta |u|^2, so leave beta out.")
        wanted = "a Nonlinearity(f, F)"
        checks.instance("nonlinearity", nonlinearity, Nonlinearity, wanted)
        self.nonlinearity: Nonlinearity = nonlinearity
        self.beta: Any = nonlinearity.beta if isinstance(nonlinearity, Cubic) else None
        self.u0 = fields.initial_state(u0, grid, self.beta)
        self.nonlinearity.check(self.u0, self.component_axis)
        arguments = potential, dispersion, rotation, coupling, kernel, loss
        self._added = {}
        for name, value in zip(("potential", "dispersion", *ADDED), arguments):
            if value is not None:
                self._added[name] = getattr(fields, name)(value, grid, self.u0.shape)
        self.potential: Array | None = self._added.pop("potential", None)
        self.dispersion: Array | None = self._added.pop("dispersion", None)
        if dispersion is not None and self.alpha != 1:
            raise ValueError("dispersion replaces alpha k^2, so leave alpha out.")
        if drive is not None:
            self.drive = checks.of_time("drive", drive, "xyz"[: grid.ndim])
        if source is not None:
            self.source = checks.of_time("source", source, "u")
        self.exact = checks.optional(checks.function, "exact", exact, "of t")
        self.t0 = checks.real("t0", t0)
        if self.t0 and exact is None:
            raise ValueError("t0 needs exact. Without one, the span sets the start.")
        self.kinetic: Any = grid.kinetic(self.alpha, self.dispersion)

    @cached_property
    def component_axis(self) -> int | None:
        """The axis of a state that holds its components, if it has one."""
        return -self.u0.ndim if self.u0.ndim > self.grid.ndim else None

    @cached_property
    def components(self) -> int:
        """The number of components."""
        return self.u0.size // self.grid.weights.size

    @cached_property
    def forced(self) -> bool:
        """Whether there is a drive, a loss or a source."""
        return bool(self._of_kind(Forcing))

    @cached_property
    def _exchanges_mass(self) -> bool:
        return any(term.exchanges_mass for term in self._of_kind(Forcing))

    @cached_property
    def groups(self) -> int:
        """The number of masses that are conserved apart: one, if a coupling mixes them."""
        return 1 if "coupling" in self._added else self.components

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """Every term of the equation. All that works on a problem reads this list."""
        return *self._terms, *overrides(self, Problem)

    @cached_property
    def _terms(self) -> list[Term]:
        return listed(self)

    def _of_kind(self, kind: Any) -> list[Any]:
        among = self.terms if kind is Override else self._terms
        return [term for term in among if isinstance(term, kind)]

    @cached_property
    def _fields(self) -> list[Phase]:
        return self._of_kind(Phase)[1:]  # the law comes first

    @cached_property
    def _mixing(self) -> list[Mixing]:
        return self._of_kind(Mixing)

    space: Any = property(lambda self: self.grid)
    operator: Any = property(lambda self: self.kinetic)

    def mass(self, u: ArrayLike) -> Any:
        """The integral of ``|u|^2``, for each component of a state or a stack of them."""
        return self.grid.integrate(density(self._checked(u)))

    def energy(self, u: ArrayLike) -> Any:
        """The integral of ``alpha |grad u|^2 - beta |u|^4 / 2 + V |u|^2``.

        A rotation, a coupling and a kernel add their parts. It is the form that this grid's
        equations conserve. ``u`` may be a stack.
        """
        return sum(map(self._total, self._energy_terms(self._checked(u))))

    def energy_scale(self, u: ArrayLike) -> Any:
        """The energy with every term counted as positive: the yardstick of its drift.

        It is never less than round-off in u can give, even for a constant field.
        """
        u = self._checked(u)
        floor = 1e-12 * self.kinetic.norm * self._total(self.grid.weights * density(u))
        terms = self._energy_terms(u)
        return np.maximum(floor, sum(self._total(abs(term)) for term in terms))

    def momentum(self, u: ArrayLike) -> Any:
        """The integral of ``Im(conj(u) grad u)``, which no method promises to keep.

        In two dimensions the last axis of the result holds its two parts.
        """
        u = self._checked(u)
        current = (u.conj() * self.grid.derivative(u)).imag
        total = self._total(self.grid.weights * current)
        return total if self.grid.ndim == 1 else np.moveaxis(total, 0, -1)

    def linear(self, u: ArrayLike) -> Array:
        """The stiff part of u_t, ``i alpha Laplacian(u)``."""
        return self._on_modes(self.kinetic.rate, u)

    def nonlinear(self, u: ArrayLike) -> Array:
        """The rest of u_t, ``i (beta |u|^2 - V) u``, with any other term of the energy."""
        u = self._checked(u)
        mixed = (term.rate(0, u) for term in self._mixing)
        return sum(mixed, self._turning_rate(u) * u)

    def solve_linear(self, h: float, rhs: ArrayLike) -> Array:
        """The solution of ``u - h * linear(u) = rhs``."""
        return self._on_modes(self.kinetic.resolvent(h), rhs)

    def linear_flow(self, u: ArrayLike, dt: float) -> Array:
        """The exact solution of ``u_t = linear(u)`` after dt."""
        waves = self._diagonalised()
        return waves._on_modes(lambda modes: waves.kinetic.propagator(dt) * modes, u)

    def nonlinear_flow(self, u: ArrayLike, dt: float) -> Array:
        """The exact solution of ``u_t = nonlinear(u)`` after dt: a change of phase."""
        if self._mixing:
            raise ValueError(f"With {self._mixing[0]}, nonlinear(u) has no exact flow.")
        return self._phase_flow(self._checked(u), dt)

    def slope(self, t: float, state: State) -> tuple[Array, Any]:
        """With the forcing Q, a mass or the energy I obeys dI/dt = <gradient of I, Q>."""
        if not self.forced:
            return self._nonlinear_modes(state), 0.0
        force = self.grid.to_modes(self._force(self._window(t), state.values))
        inner, shape = self.grid.inner, (self.components, *self.grid.shape)
        masses = map(inner, state.modes.reshape(shape), force.reshape(shape))
        rates = 2 * np.array([*masses, inner(self._hamiltonian(state), force)])
        return self._nonlinear_modes(state) + force, rates

    def _force(self, t: float, u: Array) -> Array:
        """Q = S(t, u) - gamma u - i W(t) u."""
        return sum((f.rate(t, u) for f in self._of_kind(Forcing)), np.array(0j))

    def _nonlinear_modes(self, state: State) -> Array:
        if state.nonlinear is None:
            state.nonlinear = self.grid.to_modes(self.nonlinear(state.values))
        return state.nonlinear

    def _hamiltonian(self, state: State) -> Array:
        """The modes of H(u) = i u_t without the forcing: half the energy's gradient."""
        return self.kinetic.apply(state.modes) + 1j * self._nonlinear_modes(state)

    def _phase_flow(self, u: Array, dt: float) -> Array:
        return np.exp(1j * dt * self._turning_rate(u).imag) * u

    def _turning_rate(self, u: Array) -> Array:
        """-i times the frequency of all terms that change only the phase."""
        WORK.get().nonlinear_terms += 1
        rate = self.nonlinearity.turning_rate(u, self.component_axis)
        for term in self._fields:
            rate.imag -= term.frequency(u)
        return rate

    def _energy_terms(self, u: Array, first: int = 0) -> list[Array]:
        """With ``first=1`` the kinetic term is left out."""
        return [term.energy(u) for term in self._terms[first:] if term.conserves]

    def _total(self, terms: Array) -> Any:
        """The sum over points and components."""
        return terms.sum(tuple(range(-self.u0.ndim, 0)))

    def _on_modes(self, operator: Callable[[Array], Array], u: ArrayLike) -> Array:
        return self.grid.to_values(operator(self.grid.to_modes(self._checked(u))))

    def _checked(self, u: ArrayLike) -> Array:
        u = np.asarray(u, complex)
        if u.shape[-self.u0.ndim :] != self.u0.shape:
            raise ValueError(f"u has shape {u.shape}, but a state has {self.u0.shape}.")
        return u

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed.

        A change to the grid, the equation or ``u0`` drops the exact solution, which
        belongs to the old problem. A new ``t0`` alone moves ``u0`` along it. A new grid
        samples again what was given as a function. A subclass is kept.
        """
        old, kept = self._arguments(), self._arguments()
        if not checked_grid(changes.get("grid", self.grid)).has_points_of(self.grid):
            kept |= self._resampled(changes["grid"], changes)
        if changes.get("dispersion") is not None:
            del kept["alpha"]
        if changes.get("beta") is not None:
            del kept["nonlinearity"]
        if changes.keys() <= {"t0"} and self.exact is not None:
            t0 = checks.real("t0", changes.get("t0", self.t0))
            kept |= {"exact": self.exact, "t0": t0}
            kept["u0"] = self.u0 if t0 == self.t0 else self.exact(t0)
        new = Problem(**kept | changes)
        for name, function in self._given.items():
            if name not in changes and np.array_equal(kept[name], old[name]):
                new._given[name] = function
        plain = {*vars(new), *FUNCTIONS, "_origin"}
        own = {k: v for k, v in vars(self._with()).items() if k not in plain}
        if new.space != self.grid and any(np.ndim(each) for each in own.values()):
            raise ValueError(f"Make a new {type(self).__name__} for the new grid.")
        copy = object.__new__(type(self))
        vars(copy).update(own | vars(new))
        return copy

    def _arguments(self) -> dict[str, Any]:
        """The keywords that make this equation again."""
        own = {name: getattr(self, name) for name in ARGUMENTS if name not in ADDED}
        return own | {name: self._added.get(name) for name in ADDED}

    def _diagonalised(self) -> Any:
        """The same problem on the grid whose modes are waves."""
        if (grid := self.grid.diagonalised) is self.grid:
            return self
        return self._with(grid=grid, kinetic=grid.kinetic(self.alpha, None))

    def _missing(self) -> list[str]:
        """The arguments of which a file held only the name."""
        functions = self.nonlinearity.f, self.drive, self.source
        return [n for n, f in zip(FUNCTIONS, functions) if isinstance(f, Unsaved)]

    def _function_for(self, name: str, grid: Grid) -> Any:
        """The function that gave a field, if it still does, and takes another grid too.

        It may have drawn random numbers, or read a variable that has changed since.
        """
        axes = "wavenumbers" if name in ("dispersion", "kernel") else "coordinates"
        with suppress(Exception):
            function, old = self._given[name].function, self._arguments()[name]
            again = fields.sample(name, function, getattr(self.grid, axes), complex)
            fields.sample(name, function, getattr(grid, axes), complex)
            if np.allclose(again, old, rtol=1e-12, atol=1e-14 * abs(old).max()):
                return function
        return None

    def _resampled(self, grid: Grid, changes: dict[str, Any]) -> dict[str, Any]:
        """Samples belong to their points, so new points need new samples."""
        functions = {}
        for name in FIELDS:
            if (old := self._arguments()[name]) is None or name in changes:
                continue
            functions[name] = self._function_for(name, grid)
            levels = self.grid.rows(old)[:, 0]
            if name == "loss" and (levels == self.grid.rows(old).T).all():
                functions[name] = levels.reshape(old.shape[: -grid.ndim])
            elif not functions[name]:
                raise ValueError(f"{name} was sampled on the old grid: give it again.")
        return functions

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "nonlinearity" not in state:  # from release 1.0
            state["nonlinearity"] = Cubic(state["beta"])
        super().__setstate__(state)

    def __repr__(self) -> str:
        law = f"beta={np.asarray(self.beta).tolist()}"
        parts = [repr(self.grid), "nonlinearity=..." if self.beta is None else law]
        if self.dispersion is None:
            parts.insert(1, f"alpha={self.alpha}")
        optional = ("potential", "drive", "source", "dispersion", *self._added, "exact")
        parts += [f"{name}=..." for name in optional if getattr(self, name) is not None]
        return f"{type(self).__name__}({', '.join(parts)})"
