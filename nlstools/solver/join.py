"""One solution from the stretches of a run."""

from dataclasses import astuple, replace
from itertools import pairwise

import numpy as np

from .. import checks
from ..hints import Any, Array, Iterable
from ..problem import Problem
from .record import STEP_COLUMNS, Stats, Steps
from .solution import Solution


def join(stretches: Iterable[Solution]) -> Solution:
    """Join solutions, each of which starts where the one before ends.

    A jump of the state or of the equation counts as supplied, so ``mass - mass_supplied`` and
    ``energy - energy_supplied`` go on smoothly. The time of a jump appears twice, with the
    states before and after. The result has the last stretch's problem, method and settings, so
    it can be resumed, and the monitors that all stretches share.

    Examples
    --------
    >>> import nlstools as nls
    >>> sol = nls.solve(nls.bound_state(1, nls.FourierGrid(-32, 32, 512)), (0, 1))
    >>> whole = nls.join([sol, sol.resume(2, u0=sol.u[-1] / 2)])
    >>> whole.t, whole.mass_supplied.round(9)
    (array([0., 1., 1., 2.]), array([ 0. ,  0. , -1.5, -1.5]))
    """
    parts = _checked(stretches)
    last, kept, supplied = parts[-1], [slice(None)], [parts[0]._supplies()]
    for a, b in pairwise(parts):
        before = a._values()[-1]
        jump = b._starting_values() - before
        smooth = (abs(jump) <= 1e-13 * abs(before).max(initial=0)).all()
        repeats = smooth and a.t[-1] == b.t[0] and np.array_equal(a.u[-1], b.u[0])
        kept.append(slice(int(repeats), None))
        supplied.append(supplied[-1][-1] + jump + b._supplies())

    def joined(arrays: Iterable[Array]) -> Array:
        return np.concatenate([each[rows] for each, rows in zip(arrays, kept)])

    def column(name: str) -> Array:
        return np.concatenate([each.steps[name] for each in parts])

    shared = set.intersection(*(set(each.steps.monitors) for each in parts))
    monitors = {name: column(name) for name in last.steps.monitors if name in shared}
    steps = Steps(**{name: column(name) for name in STEP_COLUMNS}, monitors=monitors)
    totals = zip(*(astuple(each.stats) for each in parts))
    stats: Any = [sum(x) if type(x[0]) is int else max(x) for x in totals]
    assert parts[0].settings and last.settings
    span = parts[0].settings.span[0], last.settings.span[1]
    settings, problem = replace(last.settings, span=span, joined=True), last.problem
    if len({repr(each.problem.exact) for each in parts}) > 1:
        problem = problem._with(exact=None, t0=0.0)
    own = ["mass", "energy"] if isinstance(problem, Problem) else ["invariants"]
    whole = {n: joined(getattr(each, n) for each in parts) for n in ("t", "u", *own)}
    record = problem, last.method, steps, Stats(*stats), settings, joined(supplied)
    sol = Solution(whole["t"], whole["u"], *record)
    vars(sol).update(whole)  # each stretch has its own energy
    return sol


def _checked(stretches: Any) -> list[Solution]:
    wanted = "a list of solutions"
    parts = list(checks.instance("stretches", stretches, Iterable, wanted))
    known = (checks.instance("stretches", s, Solution, wanted).settings for s in parts)
    if not parts or not all(known):
        raise ValueError("join needs one or more solutions, from release 1.1 or later.")
    for a, b in pairwise(parts):
        same_invariants = a._values().shape[1] == b._values().shape[1]
        if not (a._can_go_on_as(b.problem) and same_invariants):
            raise ValueError("The stretches must have one grid and one kind of state.")
        if a.t[-1] != b.settings.span[0]:
            later = f"A stretch that starts at t = {b.settings.span[0]}"
            raise ValueError(f"{later} cannot follow one last saved at t = {a.t[-1]}.")
    return parts
