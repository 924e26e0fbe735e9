"""Projection: move across the flow to keep any number of invariants."""

import numpy as np

from .. import checks
from ..core import LIMIT, MAX_MOVE, PROBE, Invariant, State, Target
from ..core.rules import Candidate, Corrected, Correction, Corrector
from ..errors import Breakdown
from ..hints import Any, Array, Callable, Iterable, NamedTuple, Sequence
from ..problem import Problem
from .expansion import MAX_ITERATIONS

NEARLY_DEPENDENT = 1e-11  # the squared sine of the angle between gradients
PARALLEL = 1e-24  # a squared sine that is all round-off
LED_AWAY = "the invariants' gradients are dependent for this solution, and projecting"
LED_AWAY += " has led away from it. Keep fewer invariants, as (QR) does, or use (EV)."


class Projection(Correction):
    """Projection onto the initial values of some invariants. The clock is left alone.

    Newton's method moves the new state along the smoothed gradients. If it fails, or
    moves by more than a tenth of the step, the step is halved. The gradients know nothing
    of where the error lies, so near a stationary state the move can harm a weak part of
    the field. For mass and energy ``(WP)`` avoids that.

    The gradients may be dependent at ``u0``, as on one or two solitons. The exact flow
    keeps them so. If the projection does not, it has lost the solution, and the run
    ends with an `IntegrationError`.

    Parameters
    ----------
    invariants : sequence of Invariant, or function
        Each needs a gradient. A function makes the sequence from the problem.
    smoothing : int
        The power n in the smoother ``(1 + alpha k^2 / (n^2 omega))^-n``, where omega is
        the energy's scale over the mass. The default suits a gradient with four
        derivatives, and 0 gives the orthogonal projection.
    name : str, optional

    Examples
    --------
    >>> import nlstools as nls
    >>> problem = nls.bound_state(2, nls.FourierGrid(-32, 32, 1024))
    >>> both = [nls.mass_invariant(problem), nls.energy_invariant(problem)]
    >>> method = nls.Method("AK4", nls.Projection(both))
    >>> sol = nls.solve(problem, (0, 0.1), method, dt=0.01)
    >>> bool(abs(sol.energy[-1] - sol.energy[0]) < 1e-12)
    True
    """

    kind = "projection"
    moves_clock = False

    def __init__(
        self,
        invariants: Iterable[Invariant] | Callable[[Problem], Iterable[Invariant]],
        *,
        smoothing: int = 2,
        name: str = "projected",
    ) -> None:
        is_recipe = callable(invariants) and not isinstance(invariants, Invariant)
        self.invariants = invariants if is_recipe else _checked(invariants)
        self.smoothing = checks.integer("smoothing", smoothing, 0)
        self.name = str(name)

    @property
    def is_portable(self) -> bool:  # type: ignore[override]
        return callable(self.invariants)

    def kept(self, problem: Problem) -> Sequence[Invariant]:
        given = self.invariants
        return _checked(given(problem) if callable(given) else given)

    def bind(self, problem: Problem) -> Corrector:
        newton = Newton(problem, self.kept(problem), self.smoothing)
        initial = newton.independence(State(problem.grid, values=problem.u0))

        def correct(step: Candidate) -> Corrected | None:
            if (state := newton.project(step)) is None:
                return None
            if initial < NEARLY_DEPENDENT and state is not step.new:
                if newton.independence(state) > NEARLY_DEPENDENT + 100 * initial:
                    raise Breakdown(LED_AWAY)
            return Corrected(state)

        return correct


def _checked(invariants: object) -> tuple[Invariant, ...]:
    wanted = "a list of Invariant objects"
    given = tuple(checks.instance("invariants", invariants, Iterable, wanted))
    for invariant in given:
        if checks.instance("invariants", invariant, Invariant, wanted).gradient is None:
            raise ValueError(f"A Projection needs a gradient. {invariant} has none.")
    if not given:
        raise ValueError("invariants must hold at least one Invariant.")
    return given


class Tangent(NamedTuple):
    """What is left of an invariant along the level sets of those before it."""

    gradient: Array  # in modes
    direction: Array  # the smoothed gradient
    excess: float
    slope: float  # the rate of change along the direction
    sine_squared: float  # the share of the whole slope that is left
    target: Target


class Newton:
    """The projection for one run.

    Each gradient is divided n times by ``1 + |K| / (n^2 omega)``, where n is the
    ``smoothing`` and omega is the energy's scale over the mass.
    """

    def __init__(self, problem: Problem, invariants: Any, smoothing: int) -> None:
        u0, self._grid, self._invariants = problem.u0, problem.grid, invariants
        scale, mass = problem.energy_scale(u0), np.sum(problem.mass(u0))
        frequency = max(smoothing, 1) ** 2 * (scale / mass if scale else 1)
        self._smoothers = [problem.kinetic.smoother(frequency)] * smoothing
        self._factors = [self._calibration(f, u0) for f in invariants]

    def project(self, step: Candidate) -> State | None:
        """The state near the new one that meets the targets, if there is one."""
        new, targets = step.new, step.targets
        state, reach = new, MAX_MOVE * new.distance(step.old)
        for _ in range(MAX_ITERATIONS):
            if not (moves := self._moves(state, targets)):
                return state
            state = State(self._grid, modes=state.modes + sum(moves))
            if not state.distance(new) <= reach:
                break
        excesses = self._excesses(new, targets)
        return new if all(map(Target.tolerates, targets, excesses)) else None

    def independence(self, state: State) -> float:
        """The least squared sine of the angle from a gradient to those before it."""
        count = len(self._invariants)
        tangents = self._tangents(state, [0] * count, [Target(0, 0)] * count)
        return min(each.sine_squared for each in tangents)

    def _excesses(self, state: State, targets: Sequence[Target]) -> list[float]:
        return [f(state.values) - t.at(1) for f, t in zip(self._invariants, targets)]

    def _moves(self, state: State, targets: Sequence[Target]) -> list[Array]:
        """One iteration, in modes: none once it has converged, and NaN if there is no way."""
        excesses = self._excesses(state, targets)
        if all(map(Target.is_noise, targets, excesses)):
            return []
        # An excess at round-off is left alone: its gradient may be round-off too.
        tangents = self._tangents(state, excesses, targets)
        left = [t for t in tangents if not t.target.is_noise(2 * t.excess)]
        return [-t.excess / (t.slope or np.nan) * t.direction for t in left]

    def _tangents(self, state: State, excesses: Any, targets: Any) -> list[Tangent]:
        """Gram-Schmidt on the gradients, which makes the Jacobian diagonal."""
        grid, u = self._grid, checks.read_only(state.values)
        tangents: list[Tangent] = []
        rows = zip(self._invariants, self._factors, excesses, targets)
        for f, factor, excess, target in rows:
            values = factor * f.gradient_at(u)
            size = np.sum(grid.integrate(abs(values * u))) / 4  # of its terms, here
            target = target._replace(size=max(size, target.size))
            gradient = grid.to_modes(values)
            whole = grid.inner(gradient, direction := self._smooth(gradient))
            for earlier in (each for each in tangents if each.slope):
                overlap = grid.inner(gradient, earlier.direction) / earlier.slope
                gradient = gradient - overlap * earlier.gradient
                direction = direction - overlap * earlier.direction
                excess -= overlap * earlier.excess
            slope = grid.inner(gradient, direction)
            slope = slope if slope > PARALLEL * whole > 0 else 0.0
            share = slope and slope / whole
            tangents.append(Tangent(gradient, direction, excess, slope, share, target))
        return tangents

    def _smooth(self, modes: Array) -> Array:
        for smoother in self._smoothers:
            modes = smoother(modes)
        return modes

    def _calibration(self, invariant: Invariant, u: Array) -> float:
        """The constant by which the given gradient differs from the true one."""
        grid, gradient = self._grid, self._grid.to_modes(invariant.gradient_at(u))
        direction = State(grid, modes=self._smooth(gradient))
        h = 10 * PROBE * State(grid, values=u).norm() / (direction.norm() or np.inf)
        rise = invariant(u + h * direction.values) - invariant(u - h * direction.values)
        predicted = 2 * h * grid.inner(gradient, direction.modes)
        measurable = predicted > 0 and abs(rise) > 1e3 * LIMIT * invariant.size(u)
        factor = rise / predicted if measurable else 1.0
        # A factor this near 1 is only the error of the difference.
        return factor if abs(factor - 1) > 1e-3 else 1.0
