"""The two FFT libraries, behind one interface, and the sine and cosine transforms.

The forward FFT divides by the number of points, so its output is the
coefficients of the Fourier series. Neither direction changes its input.
"""

import threading
from functools import partial
from importlib.util import find_spec

import scipy.fft

from ..core import WORK
from ..hints import Any, Array


class SciPyTransform:
    """Transforms over the last axes, which hold the grid."""

    def __init__(self, axes: tuple[int, ...], threads: int) -> None:
        options: Any = {"norm": "forward", "workers": threads if threads > 1 else None}
        pair = scipy.fft.fft, scipy.fft.ifft
        if len(axes) > 1:
            options["axes"] = axes
            pair = scipy.fft.fftn, scipy.fft.ifftn
        self.forward, self.backward = (partial(each, **options) for each in pair)


class FFTWTransform:
    """The same transforms from FFTW, planned once in each thread that uses them."""

    def __init__(self, axes: tuple[int, ...], threads: int) -> None:
        if not has_fftw():
            raise ImportError(
                'fft="fftw" needs pyFFTW, which is in the extra nlstools[fftw] and not in '
                "nlstools[fast]: pip install pyfftw"
            )
        self._axes, self._threads = axes, threads
        self._thread = threading.local()

    def forward(self, values: Array) -> Array:
        plan = self._executed("FFTW_FORWARD", values)
        return plan.output_array * (1 / plan.N)

    def backward(self, modes: Array) -> Array:
        return self._executed("FFTW_BACKWARD", modes).output_array.copy()

    def _executed(self, direction: str, data: Array) -> Any:
        """A plan that holds the transform of the data, until the next call."""
        plans = vars(self._thread)
        if direction not in plans or plans[direction].input_shape != data.shape:
            plans[direction] = self._plan(direction, data.shape)
        plans[direction].input_array[...] = data
        plans[direction].execute()
        return plans[direction]

    def _plan(self, direction: str, shape: tuple[int, ...]) -> Any:
        import pyfftw

        buffers = (pyfftw.empty_aligned(shape, complex) for _ in range(2))
        flags = ["FFTW_ESTIMATE"]  # timed plans would vary the round-off between runs
        return pyfftw.FFTW(*buffers, self._axes, direction, flags, self._threads)


def has_fftw() -> bool:
    """Whether pyFFTW is installed."""
    return find_spec("pyfftw") is not None


def trigonometric(transform: Any, data: Array, variant: int, **options: Any) -> Array:
    """A sine or cosine transform by SciPy itself: pyFFTW's takes no complex input."""
    WORK.get().transforms += 1
    with scipy.fft.set_backend("scipy"):
        return transform(data, variant, **options)
