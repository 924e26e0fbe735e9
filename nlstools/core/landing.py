"""Reaching a given time exactly, although a relaxed step does not know its own length."""

from dataclasses import replace
from math import inf

from ..errors import Breakdown
from ..hints import Any, Iterator
from .control import Control, Fixed
from .loop import Scheme, Step, march

# How far a landed state is from the wanted time, as a fraction of its norm.
LANDING_AIM, LANDING_LIMIT = 1e-13, 1e-10


def reach(scheme: Scheme, control: Control, last: Step, end: float) -> Iterator[Step]:
    """The steps of Algorithm 1, of which the last is adjusted to land on ``end``."""
    steps = march(scheme, control, last, end)
    while last.elapsed < end:
        step, remaining = next(steps), end - last.elapsed
        if scheme.fitted(max(1, step.gamma) * step.dt, remaining) < remaining:
            last = step
        elif landed := _land(scheme, control, last, step, remaining):
            last = landed._replace(elapsed=end, lost=0.0, rejected=step.rejected)
        else:  # the landing counts as a rejected attempt, and half a step is taken
            half = last._replace(next_dt=min(step.dt, remaining) / 2)
            last = next(steps := march(scheme, control, half, end))
            errors, halvings = map(sum, zip(last.rejected, step.rejected))
            last = last._replace(rejected=(errors, halvings + 1))
        yield last


def _land(scheme: Scheme, control: Control, last: Step, step: Step, left: float) -> Any:
    """The step with gamma(dt) dt = the time left, by the secant method, or None."""
    last_dt, last_miss, best, least = 0.0, -left, step, inf
    for _ in range(8):
        if not (miss := step.gamma * step.dt - left):
            return step
        moved = step.state.distance(last.state) / (step.state.norm() or 1)
        if (distance := abs(miss) / left * moved) < least:
            best, least = step, distance
        if distance <= LANDING_AIM or miss == last_miss:
            break
        dt = step.dt - miss * (step.dt - last_dt) / (miss - last_miss)
        if not left / 2 <= dt <= 2 * left:
            break
        last_dt, last_miss, trial = step.dt, miss, scheme.attempt(last, dt)
        accurate = control.error(scheme.time(last), last.state, trial) < 1
        if not (relaxed := accurate and scheme.relax(last, trial, dt)):
            return None
        step = scheme.accept(last, trial, dt, relaxed, step.next_dt)
    return best if least <= LANDING_LIMIT else None


def side_step(
    scheme: Scheme, before: Step, after: Step, elapsed: float, backward: bool
) -> Step:
    """The state at a time inside an accepted step, which stays as it was.

    It comes from a shorter step. That may have no correction although the whole one had,
    and is then taken ``backward`` from the end, if the base can do without its memory.
    """
    back = replace(scheme, start=scheme.time(after), direction=-scheme.direction)
    turned = after._replace(elapsed=0.0, trial=None)
    ways = (scheme, before, elapsed), (back, turned, after.elapsed - elapsed)
    for way, first, end in ways[: 1 + backward]:
        dt = end - first.elapsed
        try:
            *_, last = reach(way, Fixed(dt), first._replace(next_dt=dt, lost=0.0), end)
            return last._replace(elapsed=elapsed)
        except Breakdown as error:
            cause = error
    raise Breakdown(f"on the side step to a time in t_eval, {cause}")
