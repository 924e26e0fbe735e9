"""Parts as plain data, for the header of a saved file.

A part is its kind and its arguments. Coefficients are kept as numbers, ready-made
invariants by the call that makes them, and a reader's functions by name only.
"""

import numpy as np
from scipy.sparse import csr_array, issparse

from ..core import Invariant, System
from ..hints import Any
from ..parts import KINDS, Part, Remembered, Unsaved, function_name
from ..problem import FORMULAS, FUNCTIONS, RECIPES, ExactSolution, Problem, Stationary

Description = dict[str, Any]
SPARSE = ("data", "indices", "indptr")


def describe(thing: Any, problem: Any) -> Any:
    """Anything in the method or the problem of a run, as JSON can hold it."""
    if isinstance(thing, Invariant) and _belongs(thing, problem):
        return {"invariant": describe(thing.recipe, problem)}
    if isinstance(thing, Part):
        return {"kind": thing.kind} | describe(thing.arguments, problem)
    if isinstance(thing, ExactSolution) and thing.grid == problem.space:
        return {"formula": thing.formula, "parameters": thing.parameters}
    if isinstance(thing, Remembered):
        return describe(thing.function, problem)
    if callable(thing):
        name = function_name(thing)
        return {"recipe" if RECIPES.get(name) is thing else "function": name}
    if isinstance(thing, dict):
        return {name: describe(each, problem) for name, each in thing.items()}
    if isinstance(thing, list | tuple):
        return [describe(each, problem) for each in thing]
    return thing.tolist() if isinstance(thing, np.ndarray | np.generic) else thing


def restore(description: Any, problem: Any = None) -> Any:
    """The reverse of `describe`."""
    match description:
        case {"invariant": [str(name), rest]}:
            return RECIPES[name](problem, *rest)
        case {"kind": kind}:
            names = description.keys() - {"kind"}
            return KINDS[kind](**{n: restore(description[n], problem) for n in names})
        case {"recipe": name}:
            return RECIPES[name]
        case {"function": name}:
            return Unsaved(name)
        case list():
            return [restore(each, problem) for each in description]
    return description


def describe_problem(problem: Any) -> tuple[Description, dict[str, Any]]:
    """A problem or a system as plain data, and its arrays, which ``fields`` lists."""
    if isinstance(problem, System):
        L, names = problem.linear, ["nonlinear", "invariants", "exact"]
        arrays = {"u0": problem.u0, "linear": L}
        if issparse(L):
            arrays |= {f"linear_{n}": getattr(L, n) for n in SPARSE} | {"linear": None}
        return describe({n: getattr(problem, n) for n in names}, problem), arrays
    names = ["grid", "alpha", "beta", "exact", "t0", *FUNCTIONS]
    arguments = {name: getattr(problem, name) for name in names}
    if problem.beta is not None:
        arguments["nonlinearity"] = None
    subclass = "" if type(problem) is Problem else type(problem).__name__
    others = problem._arguments().items()
    arrays = {name: a for name, a in others if name not in names and a is not None}
    description = describe(arguments | {"given": problem._given}, problem)
    description |= {"fields": [*arrays], "subclass": subclass or problem._lost_subclass}
    arrays |= {name: x.ravel() for name, x in zip("xyz", problem.grid.coordinates)}
    if isinstance(problem.exact, Stationary):
        arrays |= {"stationary_u": problem.exact.u, "stationary_mu": problem.exact.mu}
    return description, arrays | {"origin": problem._origin}


def restore_problem(description: Description, arrays: Any) -> Any:
    arguments = {name: restore(each) for name, each in description.items()}
    if "grid" not in arguments:
        u0, L = arrays["u0"], arrays.get("linear")
        if "linear_data" in arrays:
            L = csr_array(tuple(arrays[f"linear_{n}"] for n in SPARSE), (u0.size,) * 2)
            L.check_format()
        return System(u0, linear=L, **arguments)
    arguments |= {name: arrays[name] for name in arguments.pop("fields")}
    match arguments["exact"]:
        case {"formula": formula, "parameters": parameters} if formula in FORMULAS:
            arguments["exact"] = ExactSolution(formula, arguments["grid"], parameters)
        case {"formula": formula}:
            arguments["exact"] = Unsaved(formula)
    if "stationary_u" in arrays:
        arguments["exact"] = Stationary(arrays["stationary_u"], arrays["stationary_mu"])
    given = {n: Remembered(restore(f)) for n, f in arguments.pop("given", {}).items()}
    lost, origin = arguments.pop("subclass"), arrays.get("origin")
    return Problem(**arguments)._with(_given=given, _lost_subclass=lost, _origin=origin)


def _belongs(invariant: Invariant, problem: Problem) -> bool:
    """Whether a ready-made invariant is the one that this problem would give."""
    if invariant.recipe is None or isinstance(problem, System) or problem._missing():
        return False
    name, arguments = invariant.recipe
    try:
        own = RECIPES[name](problem, *arguments)
        return bool(own(problem.u0) == invariant(problem.u0))
    except ValueError:
        return False
