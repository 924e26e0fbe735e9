"""The time loop: Algorithm 1 of the article. With fixed steps the error counts as zero.

Time here is the time elapsed since the start. It and all steps are positive, in either
direction, and keep their precision however late the start is.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import Breakdown
from ..hints import Any, Iterator, NamedTuple, Sequence
from .control import Control
from .invariants import Target
from .rules import Candidate, Corrected, Corrector, StepFunction, Trial
from .state import State

MAX_HALVINGS = 20  # of one step, for want of a correction
VANISHING = 1e-14  # a rejected step must stay above this fraction of the time so far
INACCURATE = "its error is still too large or not finite. The solution may be"
INACCURATE += " blowing up: check the equation and its resolution, or loosen rtol."
ROOTLESS = "it is still not finite or cannot be corrected: its equations have no root."
ROOTLESS += " Check the resolution, and that the equation conserves the invariants."


class Step(NamedTuple):
    """Where a run stands, and the accepted step that brought it there."""

    elapsed: float
    state: State
    targets: Sequence[Target]
    next_dt: float
    trial: Trial | None = None  # which has the memory and the dense output
    dt: float = 0.0
    gamma: float = 1.0
    delta: float = 0.0
    lost: float = 0.0  # what rounding has left out of the elapsed time
    supplied: Any = 0.0  # how far the targets have moved
    rejected: Any = (0, 0)  # attempts: for their error, and for want of a correction


def march(scheme: "Scheme", control: Control, last: Step, end: float) -> Iterator[Step]:
    """Algorithm 1. It yields each accepted step."""
    dt, rejections = last.next_dt, Rejections(last, control, end)
    while last.elapsed < end:  # while t < T
        dt = scheme.fitted(dt, end - last.elapsed)
        # Compute the new and the embedded state, and epsilon_n.
        trial = scheme.attempt(last, dt)
        error = control.error(scheme.time(last), last.state, trial)
        if error < 1:
            # Find gamma. There is a result only if the invariants hold to round-off.
            relaxed = scheme.relax(last, trial, dt)
            if relaxed is not None:
                # Accept: move to U_gamma at t + (1 + Gamma) dt, and go on with dt_new.
                dt_new = control.next_step(trial, dt, error)
                last = scheme.accept(last, trial, dt, relaxed, dt_new)
                yield last._replace(rejected=rejections.tally)
                dt, rejections = dt_new, Rejections(last, control, end)
            else:
                # Reject, and retry with half the step.
                dt = dt / 2
                rejections.add("relaxation", dt, trial)
        else:
            # Reject, and retry with dt_new.
            dt = control.next_step(trial, dt, error)
            rejections.add("error", dt, trial)


@dataclass
class Scheme:
    """A base and its correction, set up for one run."""

    step: StepFunction
    correct: Corrector | None
    order: int
    start: float
    direction: float  # 1, or -1 for a run backward in time
    resolution: float  # of the clock, in floating point

    def time(self, step: Step) -> float:
        return self.start + self.direction * step.elapsed

    def fitted(self, dt: float, remaining: float) -> float:
        """A step that would pass the end, or leave only round-off to go, is the last."""
        slack = min(self.resolution + 1e-9 * dt, 0.01 * dt)
        return dt if dt < remaining - slack else remaining

    def attempt(self, last: Step, dt: float) -> Trial:
        memory = last.trial and last.trial.memory
        return self.step(self.time(last), last.state, self.direction * dt, memory)

    def relax(self, last: Step, trial: Trial, dt: float) -> Corrected | None:
        """The corrected step, or the plain one if the method has no correction."""
        new, directions = trial.new, trial.directions
        if not np.vdot(new.modes, new.modes).real < new.space.ceiling:
            if self.correct is not None:
                return None
            advice = "Use a smaller dt, or a method with (EC)."
            raise Breakdown(f"the next step overflows or is not finite. {advice}")
        if self.correct is None:
            return Corrected(new)
        step = last.state, new, self.direction * dt, last.targets, trial.error
        return self.correct(Candidate(*step, self.order, self.time(last), directions))

    def accept(
        self, last: Step, trial: Trial, dt: float, relaxed: Corrected, next_dt: float
    ) -> Step:
        """The end of a step. Compensated summation lets a million of them add up exactly."""
        state, gamma, _, delta = relaxed
        advance = gamma * dt + last.lost
        elapsed = last.elapsed + advance
        lost = advance - (elapsed - last.elapsed)
        # The rest of the trial is let go, which frees its arrays.
        kept = Trial(state, memory=trial.memory, dense=trial.dense)
        step = elapsed, state, last.targets, next_dt, kept, dt, gamma, delta
        return Step(*step, lost, last.supplied)


class Rejections:
    """Counts the failed attempts at one step, and ends a run whose step vanishes."""

    def __init__(self, last: Step, control: Control, end: float) -> None:
        self._shortest = VANISHING * (last.elapsed + min(control.first, end))
        self.tally = [0, 0]

    def add(self, reason: str, dt: float, trial: Trial) -> None:
        self.tally[reason == "relaxation"] += 1
        if dt < self._shortest or self.tally[1] > MAX_HALVINGS:
            cause = trial.failure or (INACCURATE if reason == "error" else ROOTLESS)
            raise Breakdown(f"the step has vanished (dt = {dt:.3g}): {cause}")
