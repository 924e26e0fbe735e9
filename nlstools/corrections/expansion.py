"""What the corrections for mass and energy share: their targets, and a fast expansion.

For ``u = sum of c[a] * basis[a]`` the density ``|u|^2`` is linear in the products
``c[a] * c[b]``. So are the mass and the linear part of the energy, and the cubic law's
part is quadratic in them. One pass over the grid then serves a whole root search. Any
other law is summed on the grid for each c.
"""

from itertools import combinations_with_replacement

import numpy as np

from ..core import Correction, Invariant, State, Target
from ..hints import Array, Callable, NamedTuple, Sequence
from ..problem import Kernel, Mixing, Potential, Problem, balances

MAX_ITERATIONS = 100  # near a stationary state a projection converges only linearly


class Balancing(Correction):
    """A correction that keeps mass and energy, or follows their balance laws."""

    uses: tuple[str, ...] = ("mass", "energy")

    def kept(self, problem: Problem) -> Sequence[Invariant]:
        return balances(problem)


class Balances(NamedTuple):
    """The targets of such a correction, by name."""

    masses: list[Target]  # one for each component, or for all if they are coupled
    energy: Target

    @classmethod
    def of(cls, targets: Sequence[Target]) -> "Balances":
        *masses, energy = targets
        return cls(masses, energy)

    @property
    def total_mass(self) -> Target:
        return Target(*map(sum, zip(*self.masses)))


class Expansion(NamedTuple):
    """With z the products for each component in turn, and z0 those of ``basis[0]``,

    the mass is ``z @ mass`` and the energy is ``energy + energy_change(z - z0)``.

    A component's products are those with a <= b, in the order (0, 0), (0, 1), ...,
    (1, 1), ..., and are doubled where a < b. ``energy_change`` takes a stack of z too.
    """

    mass: Array
    energy: float
    energy_change: Callable[[Array], Array]


class Expander:
    """Expands the invariants of one problem in bases of one size."""

    def __init__(self, problem: Problem, size: int) -> None:
        self._problem, self._weights = problem, problem.grid.weights.ravel()
        self._pairs = list(combinations_with_replacement(range(size), 2))
        components, pairs = problem.components, len(self._pairs)
        self._densities = np.empty((components, pairs, self._weights.size))
        self._z0 = np.tile(np.eye(pairs)[0], components)
        beta = np.zeros((components,) * 2) if problem.beta is None else problem.beta
        self._half_beta = np.kron(beta, np.full((pairs, pairs), 0.5))

    def __call__(self, *basis: State) -> Expansion:
        """The expansion, which holds until the next call."""
        problem, densities, z0 = self._problem, self._densities, self._z0
        components, _, points = densities.shape
        values = [problem.grid.rows(state.values) for state in basis]
        conjugates = [each.conj() for each in values]
        for p, (a, b) in enumerate(self._pairs):
            densities[:, p] = (conjugates[a] * values[b]).real
        rows = densities.reshape(-1, points)
        weighted = rows * self._weights

        grid, kinetic = problem.grid, []
        for modes in zip(*(u.modes.reshape(components, *grid.shape) for u in basis)):
            images = [problem.kinetic.apply(each) for each in modes]
            kinetic += [grid.inner(modes[a], images[b]) for a, b in self._pairs]
        linear = np.array(kinetic)
        quartic = self._half_beta * np.vecdot(weighted[:, None], rows)
        for term in [*problem._fields, *problem._mixing]:
            if isinstance(term, Potential):
                V = term.V.reshape(-1, 1, points)
                linear += np.vecdot(weighted.reshape(densities.shape), V).ravel()
            elif isinstance(term, Kernel):
                forces = grid.rows(term.convolve(rows.reshape(-1, *grid.shape)))
                quartic += weighted @ forces.T / 2
            elif isinstance(term, Mixing):  # mixed components share their weights
                images = [grid.rows(term.apply(u.values) * grid.weights) for u in basis]
                sums = [np.vecdot(values[a], images[b]).real for a, b in self._pairs]
                linear += np.transpose(sums).ravel()
        linear -= (half_slope := quartic @ z0)
        slope = linear - half_slope
        mass, energy = weighted.sum(axis=1), float(linear @ z0)
        known = Expansion(mass, energy, lambda w: np.vecdot(slope - w @ quartic, w))
        return self._with_any_law(known) if problem.beta is None else known

    def _with_any_law(self, rest: Expansion) -> Expansion:
        problem, densities = self._problem, self._densities

        def F(r: Array) -> Array:
            r = abs(r).reshape(problem.u0.shape)  # round-off may leave it negative
            law, axis = problem.nonlinearity, problem.component_axis
            return law.energy_density(r, axis) * problem.grid.weights

        first = F(densities[:, 0])

        def change(w: Array) -> Array:
            if w.ndim > 1:
                return np.array([change(each) for each in w])
            r = densities[:, :1] + w.reshape(len(densities), 1, -1) @ densities
            return rest.energy_change(w) - (F(r) - first).sum()

        return Expansion(rest.mass, rest.energy - float(first.sum()), change)
