"""Where a field is sampled, and the kinetic operator there."""

from .elements import FEMGrid
from .grid import RESOLVED, Grid, checked_grid, lacks_axes
from .spectral import CosineGrid, FourierGrid, SineGrid, without_top
