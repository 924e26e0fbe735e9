"""(WP): each mode pays for the lost mass and energy in proportion to its own error."""

import numpy as np

from ..core import MAX_MOVE, ROUND_OFF, Candidate, Corrected, Corrector, State, Target
from ..hints import Any, Array, Sequence
from ..problem import Problem, density
from .expansion import MAX_ITERATIONS, Balances, Balancing

STATIONARY = 0.2  # a residual below this, over the mean frequency, is a small one
SLOW = 8  # Newton's method needs this many iterations only beside a stationary state
STIFFEST = 100  # a bound on the nonlinear term's frequencies, over their mean


class WeightedProjection(Balancing):
    """The least move, measured against each mode's error, that keeps mass and energy.

    With ``e[j]`` the size of the step's error in mode j, it minimises the sum of
    ``|move[j] / e[j]|^2``. Undoing the error is one such move, so the least is no larger.
    A weak component, or the seed of an instability, has a small error and hardly moves.
    """

    kind = name = "WP"
    estimate = "used"
    moves_clock = False

    def bind(self, problem: Problem) -> Corrector:
        return Projector(problem)


class Projector:
    """The weighted projection for one run. Arrays have a row of waves for each mass."""

    def __init__(self, problem: Problem) -> None:
        self._grid, self._problem = problem.grid, problem._diagonalised()
        self._rows = (problem.groups, -1)
        self._volume = float(problem.grid.weights.sum())
        sharing = problem.components // problem.groups
        self._frequency = np.tile(self._problem.kinetic.frequency.ravel(), sharing)
        self._speed = abs(self._frequency)
        self._depth = 0 if problem.potential is None else abs(problem.potential).max()
        self._depth += sum(term.norm for term in problem._mixing)

    def __call__(self, step: Candidate) -> Corrected | None:
        """Newton's method. It halves the step if it fails, or has to move far."""
        grid, targets = self._problem.grid, step.targets
        state = new = step.new.on(grid)
        excess = first_excess = self._excess(new, targets)
        if all(map(Target.is_met, targets, excess)):
            return Corrected(step.new)
        masses, energy = Balances.of(targets)
        omega = energy.size / (sum([mass.size for mass in masses]) or 1)
        old, amended, slack = step.old.on(grid), 0.0, 0.0
        u, h = self._gradients(new)
        weights = density(self._error(step, old, new, omega)) + density(ROUND_OFF * u)
        if energy.supply:
            # The supplied energy is a quadrature over the step, so it has an error too,
            # and may take a share of the excess. Its weight is that error squared: the
            # supply times the step's relative error.
            slack = energy.supply**2 * weights.sum() / new.distance(old) ** 2
        if _is_nearly_stationary(u, h, omega):
            # The excess is then mostly short-wave noise, which must pay for itself.
            # Long waves would pay by setting a dark soliton in motion.
            weights *= (1 + self._speed / omega) ** 2
        for iteration in range(1, MAX_ITERATIONS + 1):
            move, amendment = self._move(u, h, excess, targets, (weights, slack, omega))
            state = State(grid, modes=state.modes + move.reshape(state.modes.shape))
            amended += amendment
            if self._is_linear(move, targets, omega):
                return Corrected(state.on(self._grid), 1.0, amended)
            if is_far(state, new, old):
                break
            if iteration == SLOW and step.error is not None:
                state = self._settled(state, old, step.error.on(grid))
            excess = self._excess(state, targets)
            excess[-1] -= amended
            if all(map(Target.is_noise, targets, excess)):
                return Corrected(state.on(self._grid), 1.0, amended)
            u, h = self._gradients(state)
        tolerated = all(map(Target.tolerates, targets, first_excess))
        return Corrected(step.new) if tolerated else None

    def _settled(self, state: State, old: State, error: State) -> State:
        """The old state, turned in phase, in each mode that has changed by error alone.

        A ground state has the least energy for its mass, so only its own turns meet the
        targets, and Newton's method creeps toward them. A growing seed changes by much
        more than its error, and is left as it is.
        """
        u, v, e = (each.modes.reshape(self._rows) for each in (state, old, error))
        turned = np.exp(1j * np.angle(np.vecdot(v, u)))[:, None] * v
        relative = np.sqrt(np.vecdot(e, e).real / np.vecdot(u, u).real)[:, None]
        is_error = abs(u - turned) <= 10 * (abs(e) + relative * abs(u))
        modes = np.where(is_error, turned, u)
        return State(state.space, modes=modes.reshape(state.modes.shape))

    def _excess(self, state: State, targets: Sequence[Target]) -> Array:
        """Each mass, and then the energy, less its target."""
        r = self._volume * density(state.modes).reshape(self._rows)
        local = sum(map(np.sum, self._problem._energy_terms(state.values, first=1)))
        found = *r.sum(axis=1), (r @ self._frequency).sum() + local
        return np.subtract(found, [target.at(1) for target in targets])

    def _gradients(self, state: State) -> tuple[Array, Array]:
        """u and H(u): half the gradients of the masses, and of the energy."""
        h = self._problem._hamiltonian(state)
        return state.modes.reshape(self._rows), h.reshape(self._rows)

    def _error(self, step: Candidate, old: State, new: State, omega: float) -> Array:
        """The error of each mode.

        A base with no estimate has a stand-in: its change beyond the linear flow, times
        the angle through which the mode turns, to the power of the order. That is only
        a guess, so a weak component is spared further, by its relative size.
        """
        if step.error is not None:
            return step.error.on(new.space).modes.reshape(self._rows)
        change = new.modes - self._problem.kinetic.propagator(step.dt) * old.modes
        angle = np.minimum(abs(step.dt) * (omega + self._speed), 1)
        masses = np.array([[mass.size] for mass in Balances.of(step.targets).masses])
        error = change.reshape(self._rows) * angle**step.order
        return error * np.sqrt(masses / masses.max())

    def _move(self, u: Array, h: Array, excess: Any, targets: Any, norm: Any) -> Any:
        """One Newton step, and its share for the supplied energy. It is least in the ``norm``.

        The residual ``H(u) - mu u`` is the part of the energy's gradient that leaves the
        masses alone, and it vanishes on a stationary state.
        """
        (masses, energy), scaling = Balances.of(targets), np.zeros(1)
        (weights, slack, omega), of_masses, of_energy = norm, excess[:-1], excess[-1]
        if all(map(Target.is_noise, masses, of_masses)):
            # An excess of round-off is no mode's error. Charged to the few modes with
            # large weights it could swamp a weak one, so the whole field is rescaled.
            scaling = (of_masses / [-2 * mass.size or 1 for mass in masses] * u.T).T
            of_masses = np.zeros(len(u))
            of_energy += 2 * self._volume * np.vdot(scaling, h).real
        # The cap below needs each mode's highest frequency. In a trap that includes the
        # depth of V, or the moves overshoot from side to side. With several components
        # the depth is left out: a tighter cap on the strong one makes a weak one pay.
        depth = self._depth if len(u) == 1 else 0
        for _ in range(3):
            along = weights * u
            norms = np.vecdot(along, u).real
            norms[norms == 0] = np.inf  # a zero component stays zero
            mu = np.vecdot(along, h).real / norms
            move = scaling - (of_masses / (2 * self._volume * norms))[:, None] * along
            left = of_energy - mu @ of_masses
            if energy.is_noise(2 * left):
                return move, 0.0
            residual = h - mu[:, None] * u
            across = weights * residual
            gram = self._volume * (4 * np.vdot(across, residual).real + slack)
            factor = 2 * left / gram
            # The move takes from each mode the fraction factor * strain of its residual.
            # More than all of it would raise the energy again, so such weights are capped.
            strain = weights * (omega + depth + self._speed)
            if not abs(factor) * strain.max() > 1:
                break
            weights /= np.maximum(abs(factor) * strain, 1)
        return move - factor * across, factor * self._volume * slack / 2

    def _is_linear(self, move: Array, targets: Sequence[Target], omega: float) -> bool:
        """Whether the square of the move is round-off, so that it needs no check."""
        masses = self._volume * np.vecdot(move, move).real
        energy = self._volume * np.vdot(move, self._speed * move).real
        energy += (STIFFEST * omega + self._depth) * masses.sum()
        return all(map(Target.is_met, targets, [*masses, energy]))


def is_far(state: State, new: State, old: State) -> bool:
    """Whether a corrected state has moved too far for the step from old to new."""
    length = max(new.distance(old), MAX_MOVE * new.norm())
    return not state.distance(new) <= MAX_MOVE * length


def _is_nearly_stationary(u: Array, h: Array, omega: float) -> bool:
    """Whether H(u) is nearly a multiple of u in each component."""
    masses, means = np.vecdot(u, u).real, np.vecdot(u, h).real
    along = np.sum(means**2 / np.where(masses, masses, 1))
    return np.vdot(h, h).real - along < (STATIONARY * omega) ** 2 * masses.sum()
