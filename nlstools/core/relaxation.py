"""Relaxation (R) and multiple relaxation (MR): Section 3.2.2 of the article.

With the step dt d_1 = U_new - U, and the embedded step dt d_2 = U_embedded - U, the article
seeks gamma_1 and gamma_2 for which the invariants G keep their values:

    U_gamma = U_new + dt (gamma_1 d_1 + gamma_2 d_2),        G(U_gamma) = G(U).

U_gamma belongs to the time t + (1 + Gamma) dt, where Gamma = gamma_1 + gamma_2. The two
directions are nearly parallel, so the code spans their plane by the step d = dt d_1 and the
error estimate e = dt (d_2 - d_1):

    U_gamma = U_new + sigma d + delta e,        sigma = Gamma,  delta = gamma_2.

In place of G(U) stands the initial value, so that round-off does not pile up, and the residual
that Algorithm 1 tests against 1e-12 is tested relative to the size of each invariant's terms.

One invariant needs only d, and that is (R). For three or more, e gives way to every change
of the weights b that keeps order 2, and the smallest change that serves is taken.
"""

from itertools import count

import numpy as np

from ..errors import Breakdown
from ..hints import Any, Array, Callable, Iterable, Map, Sequence
from .invariants import PROBE, Invariant, Target, listed
from .roots import BLURRED, CLOCK_LIMIT, FARTHEST, MAX_MOVE, newton, root_near_one
from .rules import Candidate, Corrected, Correction, Corrector
from .state import State
from .system import Equation

SMALL_SYSTEM = 256  # up to this many entries, a gradient may be found by differences

Weights = Sequence[float] | None  # (sigma, delta, ...), or None if none were found
Search = Callable[[Candidate, list[State]], Weights]  # search(step, directions)


class Relaxing(Correction):
    """Relaxation for the invariants that `kept` lists."""

    general = True

    def bind(self, problem: Equation) -> Corrector:
        number, search = self._search(problem)

        def relax(step: Candidate) -> Corrected | None:
            d, e = step.new.plus([-1], [step.old]), step.error
            directions = [d, *step.directions()] if number > 2 else [d]
            if number > 1 and len(directions) == 1 and e:
                directions = [d, e]
            weights = search(step, directions)  # solves G(U_gamma) = G(U)
            if weights is None and number > 2:  # the stages offer too few directions
                directions = [d.times(0), *_gradients(self.kept(problem), step)]
                weights = search(step, directions)
            if weights is None:
                return None
            relaxed = step.new.plus(weights, directions) if any(weights) else step.new
            return Corrected(relaxed, 1 + weights[0], delta=weights[-1] * (number == 2))

        return relax

    def _search(self, problem: Any) -> tuple[int, Search]:
        """The number of invariants, and the solver for their equations."""
        invariants, calls = self.kept(problem), count(1)
        if not invariants:
            raise ValueError(f"({self.name}) needs an invariant, and none was given.")

        def search(step: Candidate, directions: list[State]) -> Weights:
            if (call := next(calls)).bit_count() == 1:  # a power of 2
                _check(invariants, problem, step, first=call == 1)
            u, rows = step.new.values, np.array([d.values.ravel() for d in directions])
            wanted = np.array([target.value for target in step.targets])

            def excess(weights: Any) -> Array:
                """G(U_gamma) - G(U)."""
                relaxed = u + np.dot(weights, rows).reshape(u.shape)
                return np.array([G(relaxed) for G in invariants]) - wanted

            if len(invariants) > 1:
                weights = _several(excess, step, directions)
            else:
                gamma = root_near_one(lambda g: excess([g - 1])[0], *step.targets)
                weights = None if gamma is None else [gamma - 1]
            if weights is not None and abs(weights[0]) <= BLURRED:
                return weights
            # There is no root, or a far one. If the plain step is right to round-off, such
            # a root would only chase noise, so the plain step stands.
            plain, old = excess(np.zeros(len(rows))), excess(-np.eye(len(rows))[0])
            sizes = [max(t.size, G.size(u)) for t, G in zip(step.targets, invariants)]
            stands = all(map(Target.tolerates, map(Target, wanted, sizes), plain, old))
            return [0.0] * len(rows) if stands and rows[0].any() else weights

        return len(invariants), search


class Relaxation(Relaxing):
    """Relaxation for invariants of your own: (R) for one, and (MR) for a list.

    The step from ``u`` to ``u_new`` becomes ``u + gamma (u_new - u)``, and the clock advances
    by ``gamma dt``. A second invariant adds a multiple of the error estimate, and more add
    other sums of the stages. Where those are too few, three or more invariants are projected
    along their gradients, which a state of over 256 entries must give. A step with no such
    correction is halved.

    Parameters
    ----------
    invariant : Invariant, or a sequence of them
        Several must be independent, and need a base with an embedded method.

    Examples
    --------
    >>> import nlstools as nls
    >>> problem = nls.bound_state(2, nls.FourierGrid(-32, 32, 1024))
    >>> both = [nls.Invariant(problem.mass), nls.Invariant(problem.energy)]
    >>> sol = nls.solve(problem, (0, 0.1), nls.Method("ImEx4", nls.Relaxation(both)), dt=0.01)
    >>> bool(np.ptp(sol.mass) + np.ptp(sol.energy) < 1e-12)
    True
    """

    kind, name = "relaxation", "relaxed"
    is_portable = False

    def __init__(self, invariant: Invariant | Iterable[Invariant]) -> None:
        one = isinstance(invariant, Invariant)
        self.invariant: Any = invariant if one else listed(invariant)
        self.estimate = "needed" if len(self.kept(None)) > 1 else ""

    def kept(self, problem: Any) -> Sequence[Invariant]:
        given = self.invariant
        return [given] if isinstance(given, Invariant) else given


def _several(excess: Map, step: Candidate, directions: list[State]) -> Weights:
    """Newton's root, if it keeps the clock near and does not dwarf the error estimate."""
    assert step.error is not None
    probes = [PROBE * step.new.norm() / (each.norm() or np.inf) for each in directions]
    weights = newton(excess, probes, step.targets)
    if weights is None or not abs(weights[0]) <= CLOCK_LIMIT:
        return None
    across = step.new.times(0).plus(weights[1:], directions[1:]).norm()
    reach = min(FARTHEST * step.error.norm(), MAX_MOVE * step.new.distance(step.old))
    return weights if across <= reach + 1e-14 * step.new.norm() else None


def _gradients(invariants: Sequence[Invariant], step: Candidate) -> list[State]:
    """Those that can be had, each of length 1."""
    u = step.new.values
    known = [G for G in invariants if G.gradient or u.size <= SMALL_SYSTEM]
    gradients = [State(step.new.space, values=G.gradient_at(u)) for G in known]
    return [each.times(1 / (each.norm() or 1)) for each in gradients]


def _check(invariants: Any, equation: Equation, step: Candidate, first: bool) -> None:
    """End the run if a function changes along the flow, or repeats what the others say."""

    def changes(u: Array, move: Array) -> Array:
        rises = [G(u + PROBE * move) - G(u - PROBE * move) for G in invariants]
        return np.divide(rises, [2 * PROBE * (G.size(u) or 1) for G in invariants])

    u = step.new
    rate = equation.operator.rate(u.modes) + equation.slope(step.t + step.dt, u)[0]
    flow = State(u.space, modes=rate)
    along = flow.values * u.norm() / (flow.norm() or 1)
    for number, change in enumerate(changes(u.values, along)):
        # At rest, the flow's direction is only round-off.
        if abs(change) > 1e-4 and abs(step.dt) * flow.norm() > 1e-12 * u.norm():
            which = f"{invariants[number]}, number {number + 1} in the list,"
            why = "is not conserved by this equation: it changes along the exact flow."
            remedy = "Check that the discretised equation conserves the invariants."
            raise Breakdown(f"{which} {why} {remedy}")
    if first and len(invariants) > 1:
        old, shape = step.old.values, (len(invariants) + 4, *u.values.shape, 2)
        noise = np.random.default_rng(0).normal(size=shape) @ [1, 1j]
        sizes = abs(old) + abs(along)
        moves = np.where(sizes, sizes, sizes.max()) * noise
        jacobian = [changes(old, w if old.dtype == complex else w.real) for w in moves]
        lengths = np.maximum(np.linalg.norm(jacobian, axis=0), PROBE)
        if np.linalg.matrix_rank(jacobian / lengths, 1e-7) < len(invariants):
            what = "the invariants are dependent at u0, so (MR) has no isolated root."
            why = "There the gradient of one is a combination of the others'."
            raise Breakdown(f"{what} {why} Leave one out.")
