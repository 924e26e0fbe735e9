"""Solving the equations of relaxation to round-off."""

import numpy as np

from ..hints import Any, Callable, Map
from .invariants import NOISE, Target

CLOCK_LIMIT = 0.5  # relaxation keeps |gamma - 1| below this
MAX_MOVE = 0.1  # a move across the step is less than this fraction of it
FARTHEST = 100  # and less than this many times the error estimate
BLURRED = 1e-4  # if mending a round-off error takes a larger stretch, the root is noise
ITERATIONS = 16


def root_near_one(excess: Callable[[float], float], target: Target) -> float | None:
    """The root near 1, if there is one, of a function with the trivial root 0.

    Divided by gamma the function is nearly a line, so the secant method is quick.
    """
    gamma, value = 1.0, excess(1)
    if target.is_met(value):
        return gamma
    last, last_value = 0.5, excess(0.5)
    for _ in range(ITERATIONS):
        slope = (value / gamma - last_value / last) / (gamma - last)
        if not abs(slope) > 0:
            break
        guess = gamma - value / gamma / slope
        guess = min(max(guess, 1 - CLOCK_LIMIT), 1 + CLOCK_LIMIT)
        if target.is_met(guess_value := excess(guess)):
            return guess
        in_the_noise = abs(value) <= abs(guess_value) and target.is_noise(value)
        if in_the_noise or guess == gamma:
            break
        last, last_value, gamma, value = gamma, value, guess, guess_value
    return gamma if target.tolerates(value) else None


def newton(excess: Map, probes: list[float], targets: Any) -> list[float] | None:
    """Newton's method from zero, with the least change if there are unknowns to spare.

    The Jacobian comes from differences over the ``probes``, and is kept while it works.
    """
    sizes = np.array([target.size or 1 for target in targets])
    weights, last = np.zeros(len(probes)), 0.0
    for _ in range(ITERATIONS):
        residual = excess(weights) / sizes
        if (miss := abs(residual).max()) <= NOISE / 4:
            return weights.tolist()
        if not miss < last / 100:
            if miss <= NOISE and last:
                return weights.tolist()
            rises = [excess(weights + h) - excess(weights - h) for h in np.diag(probes)]
            change = np.transpose(rises) / sizes[:, None]
            if not np.isfinite(change).all():
                break
            # The method itself keeps a linear invariant, whose row is only round-off.
            change[abs(change).max(axis=1) <= NOISE] = 0
            inverse = np.linalg.pinv(change / np.where(probes, probes, 1) / 2)
        weights, last = weights - inverse @ residual, miss
    return None
