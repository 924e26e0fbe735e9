"""Step doubling: an error estimate for a method that has no embedded one."""

from ..core import State
from ..hints import Callable
from .base import StepFunction, Trial

# advance(t, state, dt). To take pairs, it needs a fourth argument: the number of steps.
Advance = Callable[..., Trial]


def step_function(
    advance: Advance, estimate: bool, pair: bool = False, share: float = 1
) -> StepFunction:
    """A step that, to estimate its error, is two half steps compared with a whole one.

    That costs half as much again, and the result keeps whatever the method keeps. If each
    half is itself a ``pair`` it costs less, for only the second pair is tested. The error is
    a ``share`` of the gap. Dense output is a short step from the start, the middle or the end.
    """
    if not estimate:
        return lambda t, state, dt, memory: advance(t, state, dt)

    def step(t: float, state: State, dt: float, memory: None) -> Trial:
        half, middle = ((dt / 4, 2) if pair else (dt / 2,)), t + dt / 2
        first = advance(t, state, *half)
        second = advance(middle, first.new, *half)
        whole = advance(middle, first.new, dt / 2) if pair else advance(t, state, dt)
        gap, supply = whole.new.values - second.new.values, first.supply + second.supply
        error = State(state.space, values=share * gap)
        known = (state, 0.0), (first.new, first.supply), (second.new, supply)

        def dense(s: float) -> Trial:
            start, so_far = known[n := round(2 * s / dt)]
            trial = advance(t + n * dt / 2, start, s - n * dt / 2)
            return Trial(trial.new, error, so_far + trial.supply)

        return Trial(second.new, error, supply, dense=dense)

    return step
