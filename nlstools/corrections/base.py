"""What the corrections for mass and energy share."""

from ..core import Invariant, Target
from ..core.rules import Correction
from ..hints import NamedTuple, Sequence
from ..problem import Problem, balances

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
