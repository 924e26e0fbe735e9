"""Writing a run: one ``.npz`` file, with no pickle in it. The API reference has the layout."""

import json
import os
from pathlib import Path
from uuid import uuid4

import numpy as np

from .. import checks
from ..core import System
from ..errors import warn
from ..hints import Any
from ..solver.record import STEP_COLUMNS, Record
from .descriptions import describe, describe_problem
from .migration import FORMAT, oldest_version

OTHER_FORMATS = {".mat", ".h5", ".hdf5", ".hdf", ".nc", ".npy", ".pkl"}
OTHER_FORMATS |= {".csv", ".txt", ".json"}


def save(solution: Record, path: str | os.PathLike[Any]) -> None:
    """Write beside the path and then rename, so that the path never holds half a file."""
    target = checked_path(path).resolve()
    partial = target.parent / f".{uuid4().hex}.partial"
    try:
        _check_writable(target, os.fspath(path))
        with open(partial, "xb") as file:
            np.savez(file, **_arrays(solution))
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            partial.chmod(target.stat().st_mode)
        os.replace(partial, target)
    except OSError as error:
        reason = f"Cannot save to {path}: {error.strerror or error}"
        raise type(error)(*([error.errno] if error.errno else []), reason) from error
    finally:
        if partial.exists():
            partial.unlink()
    if (suffix := Path(path).suffix.lower()) in OTHER_FORMATS:
        remedy = "write sol.t and sol.u yourself, as with scipy.io.savemat for MATLAB"
        warn(f"{path} is a NumPy .npz file, not a {suffix} file. For that, {remedy}.")


def checked_path(path: Any) -> Path:
    checks.instance("path", path, str | os.PathLike, "a file name or a Path")
    return Path(os.path.expanduser(path))


def _check_writable(target: Path, given: str) -> None:
    """A rename would replace even what must not be written to."""
    if target.is_dir() or given.endswith(("/", os.sep)):
        raise IsADirectoryError("it names a folder, not a file.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {target.parent}.")
    if target.exists():
        if not target.is_file():
            raise OSError("it is a pipe or a device, not a file.")
        if not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
            raise PermissionError("it is write-protected.")


def _arrays(solution: Record) -> dict[str, Any]:
    problem, steps = solution.problem, solution.steps
    description, arrays = describe_problem(problem)
    header: Any = {"problem": description, "monitors": list(steps.monitors)}
    header["method"] = describe(solution.method, problem)
    for name in "settings", "stats", "estimate":
        header[name] = (x := getattr(solution, name)) and describe(vars(x), problem)
    results = ["invariants"] if isinstance(problem, System) else ["mass", "energy"]
    arrays |= {n: getattr(solution, n) for n in ("t", "u", "supplied", *results)}
    arrays |= {f"steps_{name}": steps[name] for name in STEP_COLUMNS}
    arrays |= {f"monitor_{i}": each for i, each in enumerate(steps.monitors.values())}
    version = oldest_version(header)
    arrays |= {"format": FORMAT, "version": version, "header": json.dumps(header)}
    return {name: value for name, value in arrays.items() if value is not None}
