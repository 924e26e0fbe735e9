"""The base methods, each a rule for one step, and their names."""

import json
from functools import partial
from importlib.resources import files

from ..hints import Any
from ..parts import KINDS
from .adams import ExponentialAdams
from .base import Base, StepFailure
from .etd import ETD4
from .function import Stepper
from .implicit import Besse, CrankNicolson, Gauss, Implicit
from .splitting import Nystrom, Splitting
from .tableau import ImExTableau, IntegratingFactor

COEFFICIENTS = json.loads((files(__package__) / "coefficients.json").read_text("utf-8"))


def _from_coefficients(name: str) -> Base:
    arguments = COEFFICIENTS[name] | {"name": name}
    return KINDS[arguments.pop("kind")](**arguments)  # type: ignore[return-value]


# Each name, and the function that makes its method.
BASES: dict[str, Any] = {n: partial(_from_coefficients, n) for n in COEFFICIENTS}
BASES |= {"Midpoint": partial(Gauss, 1), "Gauss4": partial(Gauss, 2)}
BASES |= {"CN": CrankNicolson, "Besse": Besse, "ETD4": ETD4, "EA8": ExponentialAdams}
