"""Numba's cache in bad repair, tried on a module of one kernel, which compiles at once."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

pytest.importorskip("rocket_fft")
MODULE = """
from nlstools.compiled.kernels import Real, kernel

@kernel
def scaled(x: Real) -> float:
    return {} * x
"""


@pytest.fixture
def run(tmp_path):
    """The kernel's value at 1, and its hits in the cache, from a new process."""
    import nlstools.compiled.kernels  # noqa: F401  (the package's own cache is then full)

    (tmp_path / "small.py").write_text(MODULE.format(2))
    script = "from small import scaled as f; print(f(1), len(f.stats.cache_hits))"
    paths = os.pathsep.join([str(tmp_path), *sys.path])
    no_folder = str(tmp_path / "small.py")
    environment = os.environ | {"PYTHONPATH": paths, "XDG_CACHE_HOME": no_folder}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", script]
    return lambda: subprocess.check_output(command, env=environment, text=True).strip()


def test_processes_fill_it_at_once_and_a_stale_one_is_not_used(run, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        assert {found[:3] for found in pool.map(lambda _: run(), range(3))} == {"2.0"}
    assert run() == "2.0 1"
    (tmp_path / "small.py").write_text(MODULE.format(30))
    assert run() == "30.0 0"


def test_one_that_cannot_be_written(run, tmp_path):
    (tmp_path / "__pycache__").touch()  # a file stops even the superuser
    assert run() == "2.0 0"


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_one(run, tmp_path, pattern):
    run()
    (file,) = (tmp_path / "__pycache__").glob(pattern)
    file.write_bytes(file.read_bytes()[:40])
    assert run() == "2.0 0"
