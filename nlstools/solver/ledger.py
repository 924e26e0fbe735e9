"""The ledger of an open system: what a drive, a loss and a source do to mass and energy.

Each step sums the rates at which they change, with the weights of its own stages. The ledger
moves the targets by that sum, so that a correction keeps the balance and not the constant.
A closed run has no ledger.
"""

from dataclasses import dataclass

import numpy as np

from ..core import Corrected, Invariant, Measure, Scheme, State, Step, Target, Trial
from ..corrections.expansion import Balances
from ..hints import Any, Array, Sequence
from ..problem import Problem

UNDERFLOW = 1e-120  # under this mass, a correction is about to underflow


@dataclass
class Ledger(Scheme):
    """A scheme whose targets move. A supply lists each component's mass, then the energy."""

    problem: Problem
    balances: Sequence[Invariant]  # none, if there is no correction
    adaptive: bool

    def relax(self, last: Step, trial: Trial, dt: float) -> Corrected | None:
        if not self.balances:
            return super().relax(last, trial, dt)
        u, supply = trial.new.values, _grouped(self.problem, trial.supply)
        values = [target.value for target in last.targets]
        sizes = [f.size(u) for f in self.balances]
        targets = list(map(Target, values, sizes, supply.tolist()))
        if relaxed := super().relax(last._replace(targets=targets), trial, dt):
            to_energy = np.eye(len(trial.supply))[-1] * relaxed.amended_supply
            return relaxed._replace(amended_supply=to_energy)
        if not (np.isfinite(sizes).all() and self._grows_from_zero(targets)):
            return None
        # No shorter step would be better, so the supply is what the step has made.
        *masses, energy = np.subtract([f(u) for f in self.balances], values) - supply
        sharing = self.problem.components // self.problem.groups
        amended: Any = np.append(np.repeat(masses, sharing) / sharing, energy)
        return Corrected(trial.new, amended_supply=amended)

    def accept(self, last: Step, trial: Trial, *more: Any) -> Step:
        step, (_, relaxed, *_) = super().accept(last, trial, *more), more
        supply = relaxed.gamma * trial.supply + relaxed.amended_supply
        moves = zip(last.targets, _grouped(self.problem, supply).tolist())
        targets = [Target(target.value + move, target.size) for target, move in moves]
        return step._replace(targets=targets, supplied=last.supplied + supply)

    def _grows_from_zero(self, targets: Sequence[Target]) -> bool:
        """Whether a mass began the step at zero, or an accurate step doubled it."""
        masses = Balances.of(targets).masses if self.problem._exchanges_mass else []
        share = self.adaptive / 2
        return any(m.size > 0 and m.value <= UNDERFLOW + share * m.size for m in masses)


def with_supply_error(measure: Measure, problem: Problem) -> Measure:
    """Count the rescaling that the supply asks for as the step's error, if it is the larger.

    A step can be exact while its supply is not, and a correction would then spoil it.
    """

    def measured(t: float, old: State, trial: Trial) -> float:
        assert trial.error is not None
        new = trial.new.values
        before, after = (np.append(problem.mass(u), 0) for u in (old.values, new))
        *defect, _ = _grouped(problem, after - before - trial.supply)
        *masses, _ = _grouped(problem, after)
        share = np.divide(defect, 2 * np.array(masses) + UNDERFLOW)
        if np.dot(share**2, masses) > trial.error.norm() ** 2:
            trial = trial._replace(error=State(old.space, values=(share * new.T).T))
        return measure(t, old, trial)

    return measured


def _grouped(problem: Problem, supply: Array) -> Array:
    """With the masses of coupled components added up."""
    if problem.groups == problem.components:
        return supply
    *masses, energy = supply
    return np.array([sum(masses), energy])
