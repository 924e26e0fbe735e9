"""The names of earlier releases, which their pickles and their programs use."""

import sys
from importlib import import_module

from .parts import Part
from .problem import Drive, Source

# Each folder has these modules, which release 1.0 had at the top.
MOVED_DOWN = {
    "analysis": "studies",
    "core": "control state",
    "corrections": "expansion projection quadratic_relaxation relaxation",
    "grids": "kinetic transforms",
    "problem": "exact fields gallery invariants",
    "solver": "method options recorder solution",
    "steppers": "integrating_factor order_conditions splitting tableau",
    "storage": "descriptions",
}
# Each of these has taken over from some modules.
TAKEN_OVER = {
    "core.control": "solver.control",
    "core.loop": "integrator",
    "core.state": "grids.state",
    "corrections.base": "correction",
    "corrections.projection": "newton corrections.newton",
    "corrections.relaxation": "multiple_relaxation corrections.multiple_relaxation",
    "grids.spectral": "grids.fourier grids.walls",
    "solver.solution": "solver.run",
    "steppers.function": "stepper",
    "steppers.implicit": "steppers.iteration",
    "steppers.tableau": "imex steppers.imex",
    "storage.reading": "storage.files",
}
OLD_NAMES = {old: f"{to}.{old}" for to in MOVED_DOWN for old in MOVED_DOWN[to].split()}
OLD_NAMES |= {old: new for new in TAKEN_OVER for old in TAKEN_OVER[new].split()}

for old, new in OLD_NAMES.items():
    module = sys.modules[f"nlstools.{old}"] = import_module(f"nlstools.{new}")
    folder, _, name = f"nlstools.{old}".rpartition(".")
    setattr(import_module(folder), name, module)

# The forcings that a base or a correction takes.
Part.takes = property(  # type: ignore[attr-defined]
    lambda part: tuple(t.name for t in (Drive, Source) if t.lacks.isdisjoint(part.uses))
)
