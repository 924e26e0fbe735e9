"""The names of earlier releases, which their pickles and their programs use."""

import sys
from importlib import import_module

from .parts import Part
from .problem import Drive, Source

# Each folder has these modules, which release 1.0 had at the top.
MOVED_DOWN = {
    "analysis": "studies",
    "core": "control state",
    "corrections": "expansion projection relaxation",
    "grids": "kinetic transforms",
    "problem": "exact fields gallery invariants",
    "solver": "method options recorder solution",
    "steppers": "integrating_factor order_conditions splitting tableau",
    "storage": "descriptions",
}
OLD_NAMES = {
    name: f"{to}.{name}" for to, names in MOVED_DOWN.items() for name in names.split()
} | {
    "quadratic_relaxation": "corrections.quadratic_relaxation",
    "correction": "corrections.base",
    "integrator": "core.loop",
    "stepper": "steppers.function",
    "grids.fourier": "grids.spectral",
    "grids.walls": "grids.spectral",
    "grids.state": "core.state",
    "solver.control": "core.control",
    "solver.run": "solver.solution",
    "storage.files": "storage.reading",
    "imex": "steppers.tableau",
    "steppers.imex": "steppers.tableau",
    "steppers.iteration": "steppers.implicit",
    "newton": "corrections.projection",
    "corrections.newton": "corrections.projection",
    "multiple_relaxation": "corrections.relaxation",
    "corrections.multiple_relaxation": "corrections.relaxation",
}

for old, new in OLD_NAMES.items():
    module = sys.modules[f"nlstools.{old}"] = import_module(f"nlstools.{new}")
    folder, _, name = f"nlstools.{old}".rpartition(".")
    setattr(import_module(folder), name, module)

# The forcings that a base or a correction takes.
Part.takes = property(  # type: ignore[attr-defined]
    lambda part: tuple(t.name for t in (Drive, Source) if t.lacks.isdisjoint(part.uses))
)
