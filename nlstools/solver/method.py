"""A method is a base, at most one correction, and perhaps a controller."""

import re
from functools import cache
from html import escape

from .. import checks
from ..core import ErrorControl
from ..corrections import CORRECTIONS, Correction
from ..grids import Grid, checked_grid
from ..hints import Any
from ..parts import Part
from ..problem import USES, Problem
from ..steppers import BASES, Base, Implicit, Nystrom, Splitting


class Method(Part):
    """A base method with an optional correction and an optional controller.

    Parameters
    ----------
    base : str, ImExTableau, Splitting, IntegratingFactor, ExponentialAdams or Stepper
        A name may carry the other two parts, as in ``"ImEx4(MR)(EC)"``.
    correction : {"R", "MR", "QR", "WP", "P3", "EV"}, Relaxation or Projection, optional
    controller : "EC" or ErrorControl, optional

    Attributes
    ----------
    base, correction, controller
        The three parts, as objects.
    name : str
    order : int

    Examples
    --------
    >>> Method("ImEx4(R)")
    <Method ImEx4(R): order 4>
    >>> Method("IF5", "QR", "EC").name
    'IF5(QR)(EC)'
    """

    kind = "method"
    correction: Correction | None
    controller: ErrorControl | None

    def __init__(
        self,
        base: "str | Base | Method",
        correction: str | Correction | None = None,
        controller: str | ErrorControl | None = None,
    ) -> None:
        if isinstance(base, str | Method):
            base, its_correction, its_controller = _parts(base)
            if (correction and its_correction) or (controller and its_controller):
                raise ValueError("A method has at most one correction and controller.")
            correction = correction or its_correction
            controller = controller or its_controller
        wanted = 'a name such as "ImEx4(R)", a tableau, a Splitting or a Stepper'
        self.base: Base = checks.instance("A method's base", base, Base, wanted)
        self.correction = _part("correction", correction, CORRECTIONS, Correction)
        usual = ErrorControl(rungs=self.base.rungs, safety=getattr(base, "safety", 0.9))
        self.controller = _part("controller", controller, {"EC": usual}, ErrorControl)
        if reason := self._objection():
            raise ValueError(f"{self.name} is not a method: {reason}")

    @property
    def name(self) -> str:
        parts = (self.correction, self.controller)
        return self.base.name + "".join(f"({part.name})" for part in parts if part)

    @property
    def order(self) -> int:
        return self.base.order

    def stability_function(self, z_linear: Any, z_nonlinear: Any = 0) -> Any:
        """What a base step multiplies by, if ``dt u_t = z_linear u + z_nonlinear u``."""
        return self.base.stability_function(z_linear, z_nonlinear)

    @property
    def parts(self) -> list[Base | Correction]:
        """The base, and the correction if there is one."""
        return [self.base, *([self.correction] if self.correction else [])]

    @property
    def needs_estimate(self) -> bool:
        """Whether a part needs the embedded method."""
        needed = self.correction and self.correction.estimate == "needed"
        return bool(self.controller or needed)

    def check_grid(self, grid: Grid) -> None:
        """Every method runs on every grid, so this refuses only what is not a grid."""
        checked_grid(grid)

    def check_problem(self, problem: Any) -> None:
        """Raise a ValueError if a part cannot take a term of this equation."""
        for part in self.parts:
            if why := _refusal(part, problem):
                bases = {name: _named_base(name) for name in BASES}
                peers: Any = bases if part is self.base else CORRECTIONS
                able = [name for name in peers if not _refusal(peers[name], problem)]
                advice = f"In its place, these can: {', '.join(able) or 'none by name'}"
                raise ValueError(f"{self.name} cannot {why}. {advice}.")

    def _objection(self) -> str | None:
        """Why these parts do not work together, if they do not."""
        base, correction = self.base, self.correction
        if correction and correction.moves_clock:
            if base.order < 2:  # gamma - 1 = O(dt^(order - 1))
                return "relaxation needs a base of order 2 or more, such as S2."
            keeps_mass = isinstance(base, Splitting | Implicit)
            if keeps_mass and correction.name in ("R", "MR"):
                return f"{base.name} keeps the mass already. (QR) adds the energy."
            if base.needs_control:
                return f"{base.name} needs whole steps, and relaxation cuts them. Use (WP)."
        # Step doubling serves (EC), but not a correction that needs the embedded state.
        embeds = correction and correction.estimate == "needed"
        order = base.embedded_order if embeds else base.estimate_order
        if self.needs_estimate and not order:
            return f"(EC) and (MR) need an embedded method, and {base.name} has none."
        if base.needs_control and not self.controller:
            return f"{base.name} chooses its own steps, so it needs (EC)."
        return None

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Method {self.name}: order {self.order}>"

    def _repr_html_(self) -> str:
        whole = f"<p>{escape(self.name)}, whose base is</p>"
        return (whole if self.name != self.base.name else "") + self.base._repr_html_()


def _refusal(part: Any, problem: Any) -> str | None:
    """What a base or a correction cannot do with this equation, and why."""
    if not isinstance(problem, Problem):
        needs = f"run on a System: {part.name} needs the Schrödinger equation"
        return None if part.general else needs
    for term in problem.terms:
        for use in term.lacks.intersection(part.uses):
            verb = "keep" if term.name == use else "take"
            return f"{verb} {term}: {part.name} {USES[use]}"
    if isinstance(part, Nystrom) and (obstacle := part.obstacle(problem)):
        return f"take {obstacle}: {part.name} would lose its order"
    return None


@cache
def _named_base(name: str) -> Base:
    return BASES[name]()


def _parts(name: str | Method) -> tuple[Base, Any, Any]:
    """The base, the correction and the controller, of a method or of its name."""
    if isinstance(name, Method):
        return name.base, name.correction, name.controller
    pattern = rf"({'|'.join(BASES)})(?:\(({'|'.join(CORRECTIONS)})\))?(?:\((EC)\))?"
    if match := re.fullmatch(pattern, name):
        return _named_base(match[1]), match[2], match[3]
    hint = " Leave out SP- or FEM-: the grid decides." if "-" in name else ""
    why = f"There is no method {checks.brief(name)}. Name a base ({', '.join(BASES)})"
    rest = f"at most one of ({'), ('.join(CORRECTIONS)}), then (EC) for error control"
    raise ValueError(f"{why}, then {rest}.{hint}")


def _part(role: str, given: Any, named: dict[str, Any], kind: type) -> Any:
    """A correction or a controller, given as an object or by its name."""
    objects = "a Relaxation or Projection" if kind is Correction else "an ErrorControl"
    wanted = f"{', '.join(map(repr, named))} or {objects}"
    if not isinstance(given, str):
        return checks.instance(role, given, kind | None, wanted)
    if given.strip("()") not in named:
        raise ValueError(f"{role} must be {wanted}, not {checks.brief(given)}.")
    return named[given.strip("()")]
