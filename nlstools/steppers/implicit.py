"""Implicit methods, which conserve by construction, and the solution of their equations."""

from abc import abstractmethod
from functools import lru_cache, partial

import numpy as np

from .. import checks
from ..core import WORK, State
from ..hints import Any, Array, Callable, Map, NamedTuple, Sequence
from ..problem import Drive, Law, Problem, density
from .base import Base, StepFunction, Trial
from .tableau import butcher_table

# Lobatto's rule of five points on [0, 1], and Simpson's on the same points.
NODES = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])) / 2
LOBATTO, SIMPSON = np.array([9, 49, 64, 49, 9]) / 180, np.array([1, 0, 4, 0, 1]) / 6

ROUND_OFF = 1e-15  # a change of this relative size ends the iteration
NOISE = 1e-13  # so does one of this size, if it no longer falls
MAX_SWEEPS = 200
DEPTH = 8  # the earlier sweeps that Anderson's method combines
DIVERGES = "the iteration for its stages does not converge. Use a smaller dt."

Slopes = Callable[[Sequence[State]], Array]


class Memory(NamedTuple):
    """What the last step leaves to the next."""

    dt: float
    rate: Array  # the i (f - V) that it held fixed
    slopes: Array  # its stages' values of g, from which the next are guessed


class Implicit(Base):
    """A step with the tableau of Gauss. A subclass says what the nonlinear term is."""

    uses: tuple[str, ...] = ("formula",)
    stages = 1

    @abstractmethod
    def nonlinear_term(self, problem: Problem, u: Array, rate: Array) -> Map:
        """The term as a function of a stage, in a step from u."""

    def frozen_rate(self, rate: Array, dt: float, memory: Memory | None) -> Array:
        """A value of i (f - V) for the whole step, from the one at its start."""
        return rate

    @property
    def tableau(self) -> tuple[Array, Array, Array]:
        """a, b and c. Row i of a integrates from 0 to the Gauss point c[i]."""
        x, weights = np.polynomial.legendre.leggauss(self.stages)
        c = (x + 1) / 2
        integrals = np.vander(c) * c[:, None] / np.arange(len(c), 0, -1)
        return integrals @ np.linalg.inv(np.vander(c)), weights / 2, c

    def bind(self, problem: Problem, estimate: bool) -> StepFunction:
        a, b, c = self.tableau
        solver, ends = StageSolver(problem, a), np.linalg.solve(a.T, b)
        drives = problem._of_kind(Drive)
        known = np.append(c - 1, 0)  # the times of the last stages, and the present
        ahead = np.vander(c, len(known)) @ np.linalg.inv(np.vander(known))

        def step(t: float, state: State, dt: float, memory: Memory | None) -> Trial:
            u, times = state.values, (t + c * dt).tolist()
            present = problem._turning_rate(u)
            rate = self.frozen_rate(present, dt, memory)
            term = self.nonlinear_term(problem, u, rate)

            def g(stages: Sequence[State]) -> Array:
                slopes = np.array([term(y.values) for y in stages])
                if problem.forced:
                    for row, time, y in zip(slopes, times, stages):
                        row += problem._force(time, y.values)
                return slopes

            first = _with_mixing(problem, present, u)
            first += problem._force(problem._window(t), u)
            guess = np.array([first] * len(c))
            if memory and memory.dt == dt:
                guess = mix(ahead, [*memory.slopes, first])
            turning = rate - 1j * sum(W.field(t + dt / 2) for W in drives)
            if not (solved := solver.solve(state, dt, g, turning, guess)):
                return Trial(state, failure=DIVERGES)
            (stages, slopes), supply = solved, 0.0
            if problem.forced:
                for y, time, weight in zip(stages, times, dt * b):
                    y.nonlinear = y.space.to_modes(term(y.values))
                    supply += weight * problem.slope(time, y)[1]
            # This is u + dt b (f + g), without f's magnification of round-off.
            new = state.modes + mix(ends, [y.modes - state.modes for y in stages])
            memory = Memory(dt, rate, slopes)
            return Trial(State(state.space, modes=new), supply=supply, memory=memory)

        return step

    def _growth(self, z: Array, w: Array) -> Any:
        """A diagonal Padé approximant of exp(z + w)."""
        poles = np.linalg.eigvals(self.tableau[0])
        return np.prod([(1 + (z + w) * a) / (1 - (z + w) * a) for a in poles], axis=0)


class Gauss(Implicit):
    r"""Gauss collocation, of order 2s with s stages. One stage is the midpoint rule.

    .. math::

        Y_i = u + \Delta t \sum_j a_{ij} u_t(Y_j), \qquad
        u_{new} = u + \Delta t \sum_j b_j u_t(Y_j).

    It is symmetric and symplectic, and keeps every quadratic invariant.

    References
    ----------
    Butcher (1964), and Cooper (1987) for the invariants.
    """

    kind = "gauss"
    uses = ("rate",)

    def __init__(self, stages: int) -> None:
        self.stages = checks.integer("stages", stages)
        self.order = 2 * self.stages
        self.name = "Midpoint" if self.stages == 1 else f"Gauss{self.order}"

    def nonlinear_term(self, problem: Problem, u: Array, rate: Array) -> Map:
        return problem.nonlinear

    def _table(self) -> str:
        return butcher_table("Tableau", *self.tableau[:2], None)


class CrankNicolson(Implicit):
    r"""The midpoint rule with a difference quotient of F for f. It keeps the energy too.

    .. math::

        i \frac{u_{new} - u}{\Delta t} = \Big(K + V -
        \frac{F(|u_{new}|^2) - F(|u|^2)}{|u_{new}|^2 - |u|^2}\Big) \frac{u + u_{new}}{2}

    References
    ----------
    Delfour, Fortin and Payre (1981).
    """

    kind, name, order = "crank_nicolson", "CN", 2

    def nonlinear_term(self, problem: Problem, u: Array, rate: Array) -> Map:
        mean_up_to = partial(mean_rate, problem, density(u))
        return lambda y: _with_mixing(problem, mean_up_to(density(2 * y - u)), y)


class Besse(Implicit):
    r"""The midpoint rule with f known in advance, so that its equations are linear.

    .. math::

        \frac{\phi_{new} + \phi}{2} = f(|u|^2), \qquad
        i \frac{u_{new} - u}{\Delta t} = (K + V - \phi_{new}) \frac{u + u_{new}}{2}

    A run, resumed or not, starts with ``phi = f(|u|^2)``. When the step changes, the same
    straight line gives phi at the middle of the new one. With equal steps and the cubic
    law it keeps a modified energy. Each product of phi and a stage counts as a nonlinear
    term.

    References
    ----------
    Besse (2004).
    """

    kind, name, order = "besse", "Besse", 2

    def frozen_rate(self, rate: Array, dt: float, memory: Memory | None) -> Array:
        return rate + dt / memory.dt * (rate - memory.rate) if memory else rate

    def nonlinear_term(self, problem: Problem, u: Array, rate: Array) -> Map:
        def term(y: Array) -> Array:
            WORK.get().nonlinear_terms += 1
            return _with_mixing(problem, rate, y)

        return term


def mean_rate(problem: Problem, before: Array, after: Array) -> Array:
    """The mean of i (f - V) between two densities: a discrete gradient of the energy.

    A difference of F would lose its digits where the densities nearly agree, so this is
    a quadrature of f. The difference only mends the quadrature's error (Gonzalez, 1996).
    Where it claims more than that error can be, it is round-off, and is cut down.
    """
    if problem.beta is not None:  # f is linear
        return problem._turning_rate(np.sqrt((before + after) / 2))
    change, axis = after - before, problem.component_axis or ()
    between = ((1 - s) * before + s * after for s in NODES)
    (law,) = problem._of_kind(Law)
    rates = [-law.frequency(np.sqrt(r)) for r in between]
    WORK.get().nonlinear_terms += len(NODES)
    mean, doubt = mix(np.array([LOBATTO, LOBATTO - SIMPSON]), rates)
    old, new = (law.energy(np.sqrt(r)) for r in (before, after))
    miss = ((old - new) / problem.grid.weights - mean * change).sum(axis)
    limit = 10 * abs(doubt * change).sum(axis)
    length = (change**2).sum(axis) + np.finfo(float).tiny
    others = sum(f.frequency(np.sqrt((before + after) / 2)) for f in problem._fields)
    return 1j * (mean + miss.clip(-limit, limit) * change / length - others)


class StageSolver:
    """Solves ``Y = u + dt a (f(Y) + g(Y))`` for the stages Y, where f is linear.

    The unknown is Z, the values of g at the stages. A *sweep* finds Y from Z by one
    resolvent for each eigenvalue of a, so f never limits the step. It then moves Z by
    ``(1 - dt a rate)^-1 (g(Y) - Z)``, where ``rate * Y`` is the part of g that turns
    each point's phase, so a steep potential does not limit the step either.
    """

    def __init__(self, problem: Problem, a: Array) -> None:
        self._problem, (self._eigenvalues, self._vectors) = problem, np.linalg.eig(a)
        self._inverse = np.linalg.inv(self._vectors)
        self._resolvents = lru_cache(maxsize=2)(self._factor)

    def _factor(self, dt: float) -> list[Map]:
        return [self._problem.kinetic.resolvent(dt * a) for a in self._eigenvalues]

    def solve(self, u: State, dt: float, g: Slopes, rate: Array, guess: Array) -> Any:
        """The stages and Z, or None if the iteration does not converge."""
        grid, resolvents = self._problem.grid, self._resolvents(dt)
        steps = (dt * self._eigenvalues).reshape(-1, *[1] * u.values.ndim)
        start = np.multiply.outer(self._inverse.sum(axis=1), u.modes)
        damping = 1 / (1 - steps * rate)
        stages: list[State] = []

        def sweep(z: Array) -> Array:
            known = start + steps * mix(self._inverse, [*map(grid.to_modes, z)])
            solved = [resolvent(row) for resolvent, row in zip(resolvents, known)]
            stages[:] = [State(grid, modes=y) for y in mix(self._vectors, solved)]
            return mix(self._vectors, damping * mix(self._inverse, g(stages) - z))

        # Each component converges in its own scale.
        sizes = abs(u.values) ** 2 + abs(dt * guess[-1]) ** 2
        sizes = np.sqrt(sizes.sum(tuple(range(-grid.ndim, 0)), keepdims=True))
        z = anderson(sweep, guess, dt / np.where(sizes, sizes, sizes.max() or 1))
        return None if z is None else (stages, z)


def anderson(change: Map, z: Array, weight: Array) -> Array | None:
    """Iterate ``z += change(z)`` until ``weight * change(z)`` is round-off.

    Each new z is the combination of the last few whose change is least, if the change
    is taken to be linear (Anderson, 1965). The coefficients are real, since |u|^2 has
    no complex derivative.
    """
    moves, effects = np.empty((2, DEPTH, 2 * z.size))
    gram, least = np.zeros((DEPTH, DEPTH)), np.inf
    last_new = last_residual = np.empty(0)
    for count in range(MAX_SWEEPS):
        move = change(z)
        new, residual = (x.ravel().view(float) for x in (z + move, weight * move))
        size = np.sqrt(residual @ residual)
        if size <= ROUND_OFF or least <= size <= NOISE:
            return z
        if not np.isfinite(size):
            break
        least, z_next = min(least, size), new
        if count:
            row, used = (count - 1) % DEPTH, min(count, DEPTH)
            length = np.linalg.norm(effect := residual - last_residual) or 1.0
            moves[row], effects[row] = (new - last_new) / length, effect / length
            gram[row, :used] = gram[:used, row] = effects[:used] @ effects[row]
            gram[row, row] = 1 + 1e-12  # never singular
            fit = np.linalg.solve(gram[:used, :used], effects[:used] @ residual)
            z_next = new - fit @ moves[:used]
        last_new, last_residual = new, residual
        z = z_next.view(complex).reshape(z.shape)
    return None


def mix(weights: Array, fields: Array | Sequence[Array]) -> Array:
    """The sums of ``weights[..., j] * fields[j]`` over j."""
    fields = np.asarray(fields)
    sums = np.dot(weights, fields.reshape(len(fields), -1))
    return sums.reshape(weights.shape[:-1] + fields.shape[1:])


def _with_mixing(problem: Problem, rate: Array, y: Array) -> Array:
    """``rate * y``, and the terms that are linear but do more than change the phase."""
    return sum((term.rate(0, y) for term in problem._mixing), rate * y)
