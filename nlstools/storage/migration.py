"""The versions of the file, and the way from each one's header to today's.

A run is written in the oldest version that holds its equation and its method, so that older
releases can read it. What they can do without goes under the header's key ``additions``.
"""

from ..hints import Any
from ..problem.problem import ADDED
from .descriptions import Description

FORMAT, VERSION = "nlstools solution", 3
KEYS_OF_VERSION_2 = {
    "problem": "grid alpha beta exact t0 nonlinearity drive source fields subclass",
    "settings": "span dt rtol atol monitor max_steps max_bytes resolution_tol boundary_tol",
    "stats": "accepted rejected_error rejected_relaxation spectral_tail "
    "nonlinear_terms transforms",
}


def oldest_version(header: Description) -> int:
    """The version for a header. If that is 2, the additions are moved out of its way."""
    problem, settings = header["problem"], header["settings"] or {}
    correction = header["method"]["correction"] or {}
    new_problem = "grid" not in problem or set(ADDED) & set(problem["fields"])
    new_settings = settings.get("breakpoints") or settings.get("joined")
    if new_problem or new_settings or isinstance(correction.get("invariant"), list):
        return 3
    additions = header["additions"] = {}
    for part, keys in KEYS_OF_VERSION_2.items():
        added = sorted(set(header[part] or ()) - set(keys.split()))
        additions[part] = {key: header[part].pop(key) for key in added}
    return 2


def current(header: Description, version: int) -> Description:
    """A header of any version, in today's form."""
    header = from_version_1(header) if version == 1 else header
    for part, additions in header.pop("additions", {}).items():
        header[part] = header[part] and header[part] | additions
    return header


def from_version_1(header: Description) -> Description:
    """Version 1 had no settings, and described each kind of part in its own way."""
    method = header["method"]
    if (base := method["base"])["kind"] == "stepper":
        base["fn"] = {"function": base["fn"]}
    correction = method["correction"] and _correction(**method["correction"])
    controller = method["controller"] and {"kind": "EC"} | method["controller"]
    parts = {"base": base, "correction": correction, "controller": controller}
    header["method"] = {"kind": "method"} | parts
    header["problem"]["subclass"] = ""
    return header | {"settings": None, "estimate": None}


def _correction(kind: str, functions: Any = (), **settings: Any) -> Any:
    named = [{"function": name} for name in functions]
    invariants = [{"kind": "invariant", "value": f, "gradient": f} for f in named]
    if kind == "relaxation":
        return {"kind": kind, "invariant": invariants[0]}
    if kind == "projection":
        return {"kind": kind, "invariants": invariants} | settings
    return kind  # a name, such as "QR"
