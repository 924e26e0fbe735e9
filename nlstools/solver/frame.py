"""The form of the problem that a method steps."""

import numpy as np

from ..core import State
from ..hints import Any, Array
from ..problem import Override, Problem, Source, density
from .method import Method


class Frame:
    """The problem in the modes that the base needs, and without its potential's level.

    A constant in V only turns the phase, but a step controller would have to follow it.
    So an adaptive run steps ``exp(i level t) u``, whose potential has the mean 0.
    """

    def __init__(self, problem: Any, method: Method, start: float) -> None:
        diagonal = method.base.needs_diagonal
        self.problem = problem._diagonalised() if diagonal else problem
        self._rate: Array | None = None
        if not isinstance(problem, Problem):
            return
        self._levels, potential = np.zeros(problem.components), problem.potential
        # A reader's own term, step or invariant may depend on the phases.
        uses = {use for part in method.parts for use in part.uses}
        foreign = problem._of_kind(Override) or uses & {"problem", "invariant"}
        if potential is None or not method.controller or foreign:
            return
        r, grid = density(problem.u0), problem.grid
        integrals = grid.integrate(r), grid.integrate(potential * r)
        masses, weighted = np.reshape(integrals, (2, problem.groups, -1)).sum(axis=2)
        self._levels += weighted / np.where(masses, masses, 1)
        level = self._levels.reshape(-1, *[1] * (problem.u0.ndim - 1))
        self._rate = rate = -1j * level
        sources = problem._of_kind(Source)

        def turned_source(t: float, u: Array) -> Array:
            turn = np.exp(rate * (t - start))
            return sources[0].rate(t, turn * u) * turn.conj()

        source = problem.source and turned_source
        self.problem = self.problem._with(potential=potential - level, source=source)

    def values(self, elapsed: float, state: State) -> Array:
        """u itself, at this signed time from the start."""
        if self._rate is None:
            return state.values
        return np.exp(self._rate * elapsed) * state.values

    def supplied(self, supply: Any) -> Array:
        """What the problem as given was supplied with: its energy counts the level."""
        *masses, energy = supply + np.zeros(len(self._levels) + 1)
        return np.array([*masses, energy + self._levels @ masses])
