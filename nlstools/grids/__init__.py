"""Where a field is sampled, and the kinetic operator there."""

from .elements import FEMGrid
from .grid import Grid
from .spectral import CosineGrid, FourierGrid, SineGrid

__all__ = ["CosineGrid", "FEMGrid", "FourierGrid", "Grid", "SineGrid"]
