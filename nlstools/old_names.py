"""The names of earlier releases, which their pickles and their programs use."""

import json
import sys
from importlib import import_module
from importlib.resources import files

from .parts import Part
from .problem import Drive, Source

# Each module that an earlier release had, and the one that holds its contents today.
OLD_NAMES = json.loads((files(__package__) / "old_names.json").read_text("utf-8"))

for old, new in OLD_NAMES.items():
    module = sys.modules[f"nlstools.{old}"] = import_module(f"nlstools.{new}")
    folder, _, name = f"nlstools.{old}".rpartition(".")
    setattr(import_module(folder), name, module)

# The forcings that a base or a correction takes.
Part.takes = property(  # type: ignore[attr-defined]
    lambda part: tuple(t.name for t in (Drive, Source) if t.lacks.isdisjoint(part.uses))
)
