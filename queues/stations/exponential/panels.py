"""Polynomial calculus on panels, from values at Chebyshev points that include both ends.

With the ends included, a step in a monotone function cannot hide between a panel's edge and its first node.
"""

import numpy as np
from numpy.polynomial import chebyshev

_DEGREE = 16
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))

NODES = (1 + _POINTS) / 2
"""On a panel from 0 to 1. Each matrix below multiplies a row of values from the right."""
RUNNING = chebyshev.chebval(_POINTS, chebyshev.chebint(_COEFFICIENTS, lbnd=-1)) / 2
"""Gives the integral from 0 to each node."""
WEIGHTS = RUNNING[:, -1].copy()
DERIVATIVE = 2 * chebyshev.chebval(_POINTS, chebyshev.chebder(_COEFFICIENTS))
LAST_TERMS = _COEFFICIENTS[-2:].T.copy()
"""Gives the two highest Chebyshev coefficients, which estimate the error."""
