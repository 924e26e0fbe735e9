"""Reading a saved run, of any version. It runs no code from the file."""

import json
import zipfile
from os import PathLike

import numpy as np

from ..analysis.estimate import ErrorEstimate
from ..errors import warn
from ..grids.spectral import has_fftw
from ..hints import Any
from ..parts import Remembered
from ..solver.record import STEP_COLUMNS, Settings, Stats, Steps
from ..solver.solution import Solution
from .descriptions import restore, restore_problem
from .migration import FORMAT, VERSION, current
from .writing import checked_path


def load(path: str | PathLike[Any]) -> Solution:
    """Read a solution that `Solution.save` wrote.

    Functions of your own come back as names only. `Solution.resume` says which it needs.

    Raises
    ------
    ValueError
        If the file is truncated, damaged, foreign, or from a newer nlstools.

    Examples
    --------
    To go on from the end of a saved run:

    >>> import tempfile, nlstools as nls
    >>> problem = nls.bright_soliton(nls.FourierGrid(-32, 32, 512))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     nls.solve(problem, (0, 1)).save(f"{folder}/run.npz")
    ...     old = nls.load(f"{folder}/run.npz")
    >>> old.resume(2).t
    array([1., 2.])
    """
    with open(checked_path(path), "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as data:
                # The checksums come first, before NumPy trusts an array's header.
                if damaged := zipfile.ZipFile(file).testzip():
                    raise zipfile.BadZipFile(f"the checksum of {damaged} is wrong")
                if str(data.get("format")) != FORMAT:
                    reason = "it was not written by nlstools."
                elif (version := int(data["version"])) > VERSION:
                    reason = f"its format version, {version}, is newer than {VERSION}."
                    reason += " Upgrade nlstools to read it."
                else:
                    return _solution(data, version)
        except (MemoryError, Warning):
            raise
        except Exception as error:
            reason = f"it is truncated, damaged or not an nlstools file ({error})."
            raise ValueError(f"Cannot load {path}: {reason}") from error
    raise ValueError(f"Cannot load {path}: {reason}")


def _solution(data: Any, version: int) -> Solution:
    header = current(json.loads(str(data["header"])), version)
    grid = header["problem"].get("grid", {})
    if grid.get("fft") == "fftw" and not has_fftw():
        warn("pyFFTW is not installed, so this grid uses SciPy's FFT.")
        grid["fft"] = "scipy"
    problem = restore_problem(header["problem"], data)
    monitors = {name: data[f"monitor_{i}"] for i, name in enumerate(header["monitors"])}
    columns = {name: data[f"steps_{name}"] for name in STEP_COLUMNS}
    steps, stats = Steps(**columns, monitors=monitors), Stats(**header["stats"])
    t, u = data["t"], data["u"]
    if not len(t) or u.shape != (len(t), *problem.u0.shape):
        raise ValueError("the states do not match the times and the grid")
    if any(len(each) != stats.accepted for each in (columns | monitors).values()):
        raise ValueError("the step record does not match the number of steps")
    if settings := header["settings"]:
        lost = {name: Remembered(restore(f)) for name, f in settings["monitor"].items()}
        settings |= {"span": tuple(settings["span"]), "monitor": lost}
        settings = Settings(**settings)
    supplied = data["supplied"] if problem.forced else data.get("supplied")
    estimate = header["estimate"] and ErrorEstimate(**header["estimate"])
    method = restore(header["method"], problem)
    sol = Solution(t, u, problem, method, steps, stats, settings, supplied, estimate)
    # These are read, since the functions that gave them may be gone.
    names = ["invariants"] if "invariants" in data else ["mass", "energy"]
    vars(sol).update({name: data[name] for name in names})
    return sol
