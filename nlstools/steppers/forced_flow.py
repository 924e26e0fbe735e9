"""The nonlinear flow of a splitting, with a drive that is frozen in time and with loss.

The density then decays as r exp(-2 gamma s), so the phase is an integral of known values.
"""

import numpy as np
from scipy.special import exprel

from ..hints import Array
from ..problem import Drive, Loss, Problem

SMOOTH = 1e-7  # under this spectral tail, aliasing in the energy is round-off
GAUSS = [(0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)]


def forced_flow(
    problem: Problem, t: float, u: Array, dt: float, order: int
) -> tuple[Array, Array]:
    """The state after dt, and what was supplied to each mass and to the energy.

    The work is the integral of the power, by Gauss's rule. Its midpoint is enough for order
    2. It is exact for a drive alone, whose power is linear in time if the grid resolves it.
    """
    grid, losses = problem.grid, problem._of_kind(Loss)
    gamma = sum(term.gamma for term in losses)
    outside = -1j * sum(term.field(t) for term in problem._of_kind(Drive)) - gamma
    turning_rate, only_turns = problem._turning_rate, not (losses or problem._mixing)
    steady = None if losses else turning_rate(u)

    def mean_rate(s: float) -> Array:
        if problem.beta is not None:  # f is linear, so the mean density gives its mean
            return turning_rate(np.sqrt(exprel(-2 * s * gamma)) * u)
        rates = [w * turning_rate(np.exp(-c * s * gamma) * u) for c, w in GAUSS]
        return np.sum(rates, axis=0)

    def after(s: float) -> Array:
        return np.exp(s * ((mean_rate(s) if steady is None else steady) + outside)) * u

    def power(c: float) -> tuple[float, Array]:
        v = after(c * dt)
        force = grid.to_modes(outside * v)
        half = grid.inner(problem.kinetic.apply(grid.to_modes(v)), force)
        if not only_turns:
            rest = (1j * problem.nonlinear(v)).conj() * outside * v
            half += np.sum(grid.integrate(rest.real))
        return 2 * half, force

    mean, force = power(0.5)
    if order > 2:
        if not (only_turns and grid.spectral and grid.spectral_tail(force) <= SMOOTH):
            mean += sum(w * (power(c)[0] - mean) for c, w in GAUSS[::2])
    masses = np.zeros(problem.components)
    if losses:
        masses += grid.integrate(np.expm1(-2 * dt * gamma) * abs(u) ** 2)
    return after(dt), np.append(masses, dt * mean)
