"""Going on from the end of a run."""

import numpy as np

from .. import checks
from ..core import Equation
from ..corrections import EigenvalueProjection
from ..errors import warn
from ..hints import Any, Array
from ..parts import Unsaved
from ..problem import FIELDS, FUNCTIONS
from .method import Method
from .record import Record

LIMITS = ("max_steps", "max_bytes", "resolution_tol", "boundary_tol")
KEPT = (*LIMITS, "breakpoints", "compiled")  # whatever the next method is
GIVEN_AGAIN = (*FUNCTIONS, *FIELDS, "nonlinear", "invariants")


def next_stretch(sol: Record, changes: Any) -> tuple[Any, Method, Any, list[float]]:
    """What `recall` gives, from the last state or a new one, and the marks of earlier u0."""
    u0 = changes.pop("u0", None)
    problem, method, keywords = recall(sol, changes)
    earlier = sol.settings and sol.settings.earlier
    marks = [*(earlier or [_mark(sol.problem.u0)])]
    known = [*marks, _mark(sol.problem.u0), _mark(sol.u[-1])]
    if not np.isclose(known, mark := _mark(problem.u0), 1e-9, 0).any():
        if u0 is None:
            why = "problem has a u0 of its own, and resume goes on from the last saved state."
            message = f"{why} Say which is meant: u0=problem.u0, or u0=sol.u[-1]."
            if earlier is not None:
                raise ValueError(message)
            warn(message)  # an older file does not know where its run began
        marks.append(mark)
    start, goes_on = float(sol.t[-1]), u0 is None or np.array_equal(u0, sol.u[-1])
    anchor = {"exact": problem.exact} if problem.exact and goes_on else {}
    if anchor and hasattr(problem, "t0"):
        anchor["t0"] = start
    later = problem.replace(u0=sol.u[-1] if u0 is None else u0, **anchor)
    if later.u0.shape != sol.u[-1].shape:
        raise ValueError(f"u0 must have the run's shape, {sol.u[-1].shape}.")
    if isinstance(method.correction, EigenvalueProjection) and goes_on:
        old: Any = sol.problem
        if (old.alpha, old.beta) == (later.alpha, later.beta) and not old.forced:
            later = later._with(_origin=old.u0 if old._origin is None else old._origin)
    return later, method, keywords, marks


def recall(sol: Record, changes: dict[str, Any]) -> tuple[Any, Method, dict[str, Any]]:
    """The problem, the method and the keywords of a run, with some of them changed."""
    changes = dict(changes)
    problem = changes.pop("problem", sol.problem)
    checks.instance("problem", problem, Equation, "a Problem or a System")
    if not sol._can_go_on_as(problem):
        where = getattr(sol.problem, "grid", sol.problem)
        raise ValueError(f"problem must be on the run's grid, {where}, with its shape.")
    if given := {n: changes.pop(n) for n in GIVEN_AGAIN if n in changes}:
        kept = {n: getattr(problem, n) for n in ("exact", "t0") if hasattr(problem, n)}
        new = problem.replace(**given)
        again = given.keys() - problem._missing()
        same = (np.array_equal(getattr(new, n), getattr(problem, n)) for n in again)
        problem = new._with(**kept) if again <= {*FIELDS} and all(same) else new
    method = Method(changes.pop("method", sol.method))
    settings = sol.settings
    keywords = {name: getattr(settings, name) for name in KEPT} if settings else {}
    if not method.controller and not sol.method.controller:
        keywords["dt"] = settings.dt if settings else _first_step(sol)
    elif method.controller and settings:
        # Release 1.1 stored the automatic atol too, which belongs to its rtol.
        is_own = settings.earlier is not None or "rtol" not in changes
        keywords |= {"rtol": settings.rtol, "atol": settings.atol if is_own else None}
    elif method.controller and "rtol" not in changes:
        why = "This run is from release 1.0, which did not keep its tolerance."
        raise ValueError(f"{why} Give it as rtol=...; the default was 1e-8.")
    if settings and "monitor" not in changes:
        kept = {name: each.function for name, each in settings.monitor.items()}
        keywords["monitor"] = {n: f for n, f in kept.items() if type(f) is not Unsaved}
        if lost := sorted(kept.keys() - keywords["monitor"].keys()):
            warn(f"The monitors {lost} were saved by name only. Give monitor= again.")
    return problem, method, keywords | changes


def _mark(u: Array) -> float:
    """A number by which a state is known again."""
    weights = np.random.default_rng(0).normal(size=u.view(float).size)
    return float(u.view(float).ravel() @ weights + abs(u).sum())


def _first_step(sol: Record) -> float | None:
    """The dt of a fixed-step run that kept no settings."""
    if not len(steps := sol.steps):
        return None
    return float(abs(steps.dt[0]) * 2.0 ** steps.rejected_relaxation[0])
