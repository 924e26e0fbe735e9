"""The method of Biswas and Ketcheson (2024), for any system u' = L u + N(t, u).

Read it in this order. The sections are the article's.

==============  =====================================================
system.py       the system, and how to solve with its L
imex.py         the ImEx Runge-Kutta step, Section 3.2.1
relaxation.py   (R) and (MR), Section 3.2.2, solved in roots.py
control.py      the error of a step and the next step, Section 3.2.3
loop.py         Algorithm 1
landing.py      how the loop ends exactly at a given time
==============  =====================================================

state.py, invariants.py and rules.py hold what these pass to each other.
"""

from .control import Adaptive, Control, ErrorControl, Fixed, Measure, error_norm
from .invariants import LIMIT, PROBE, ROUND_OFF, Invariant, Target
from .loop import Scheme, Step, march
from .roots import BLURRED, CLOCK_LIMIT, FARTHEST, MAX_MOVE, root_near_one
from .rules import Candidate, Corrected, Correction, Corrector, StepFunction, Trial
from .state import WORK, Space, State, Work
from .system import Diagonal, Equation, System, Window
