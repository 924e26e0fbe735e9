"""The two FFT libraries, behind one interface, and the sine and cosine transforms.

The forward FFT divides by the number of points, so its output is the
coefficients of the Fourier series. Neither direction changes its input.
"""

from functools import cache, partial
from importlib.util import find_spec
from threading import get_ident

import numpy as np
import scipy.fft

from ..core import WORK
from ..hints import Any, Array, Map


def fourier(library: str, axes: tuple[int, ...], threads: int) -> list[Map]:
    """The forward and the backward transform over the last axes, which hold the grid."""
    if library == "fftw":
        return [_fftw(name, axes, threads) for name in ("fftn", "ifftn")]
    options: Any = {"norm": "forward", "workers": threads if threads > 1 else None}
    if len(axes) == 1:  # these have less overhead
        return [partial(f, **options) for f in (scipy.fft.fft, scipy.fft.ifft)]
    return [partial(f, axes=axes, **options) for f in (scipy.fft.fftn, scipy.fft.ifftn)]


def _fftw(name: str, axes: tuple[int, ...], threads: int) -> Map:
    """Each thread has plans of its own. Timed plans would vary the round-off between runs."""
    if not has_fftw():
        extra = "the extra nlstools[fftw] and not in nlstools[fast]: pip install pyfftw"
        raise ImportError(f'fft="fftw" needs pyFFTW, which is in {extra}')
    from pyfftw import builders

    options = {"axes": axes, "threads": threads, "planner_effort": "FFTW_ESTIMATE"}
    build = partial(getattr(builders, name), norm="forward", **options)
    plan = cache(lambda shape, thread: build(np.empty(shape, complex)))
    return lambda u: plan(u.shape, get_ident())(np.array(u, complex)).copy()


def has_fftw() -> bool:
    """Whether pyFFTW is installed."""
    return find_spec("pyfftw") is not None


def trigonometric(transform: Any, data: Array, variant: int, **options: Any) -> Array:
    """A sine or cosine transform by SciPy itself: pyFFTW's takes no complex input."""
    WORK.get().transforms += 1
    with scipy.fft.set_backend("scipy"):
        return transform(data, variant, **options)
