"""The method of a call that names none."""

import numpy as np

from ..core import System
from ..errors import RelaxationWarning, warn
from ..problem import Override, Problem
from ..steppers.splitting import Nystrom
from .method import Method

SMOOTH = 1e-9  # a larger spectral tail would be seen at the default tolerance
LARGE = 2**18  # Adams holds about 125 arrays, which then fill 0.5 GB


def default_method(problem: Problem | System) -> Method:
    """An adaptive method that keeps the invariants, and suits the problem."""
    if isinstance(problem, System):
        return Method("ImEx5(MR)(EC)" if problem.invariants else "ImEx5(EC)")
    if any(term.name != "energy" for term in problem._of_kind(Override)):
        return _for_a_subclass(problem)
    if not problem.grid.spectral:
        return Method("ImEx5(QR)(EC)")  # it needs no transforms
    closed = not (problem.forced or problem._mixing)
    nystrom = closed and not Nystrom.obstacle(problem)
    if closed and problem.potential is None and problem.u0.size <= LARGE:
        if _holds_smooth_pulses(problem) and (not nystrom or _is_bound(problem)):
            return Method("EA8(WP)(EC)")  # it takes the fewest transforms
    if nystrom:
        return Method("RKN6(WP)(EC)")  # it has the cheapest stages, and long steps
    splits = not any("flow" in term.lacks for term in problem.terms)
    if splits and problem.potential is not None:
        return Method("BM6(WP)(EC)")  # a deep potential does not limit its step
    return Method("IF5(WP)(EC)")  # it takes any term, and any field


def _for_a_subclass(problem: Problem) -> Method:
    """What its own term conserves is not known, so there is no correction."""
    gain = problem.grid.weights * problem.u0.conj() * problem.nonlinear(problem.u0)
    if abs(gain.real.sum()) > 1e-12 * abs(gain).sum():
        why = f"{type(problem).__name__} has a loss or gain. A correction erases it"
        remedy = "Give it as loss= or source= to keep the balance laws."
        warn(f"{why}, so the default has none. {remedy}", RelaxationWarning)
    return Method("IF5(EC)")


def _holds_smooth_pulses(problem: Problem) -> bool:
    """Short free waves slow Adams. Noise has them, and on a background they grow."""
    grid, size = problem.grid, abs(problem.u0)
    tail = grid.spectral_tail(grid.to_modes(problem.u0))
    return tail < SMOOTH and np.median(size) < size.max() / 10


def _is_bound(problem: Problem) -> bool:
    """Whether the pulses hold together, so that they change slowly in the frame of Adams.

    Then the energy, less that of their common motion, has the sign opposite to alpha's.
    """
    u, alpha = problem.u0, problem.alpha
    motion = alpha * np.sum(problem.momentum(u) ** 2) / np.sum(problem.mass(u))
    return alpha * (problem.energy(u) - motion) < 0
