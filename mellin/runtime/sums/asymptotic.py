"""Where to cut an asymptotic series of one fold, and what that leaves out.

The remainder is the integral along a line beyond the poles that were summed. The smallest term is no guide
to it: the terms may all vanish while the remainder does not.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mellin.runtime.arithmetic.precision import mp
from mellin.runtime.sums.index_forms import Points
from mellin.runtime.sums.term_algebra import AffineTerm, as_product

_HEIGHTS = np.geomspace(1e-3, 1e7, 240)
_MARGIN = 3


def best_line(integrand: Callable[[AffineTerm], Any], digits: int) -> tuple[float, float]:
    """The real part u > 0 at which the integral of |integrand| is least, and its logarithm there."""
    lines = np.unique(np.rint(np.geomspace(1, 200 + 30 * digits, 300))) - 0.6180339887
    heights = np.concatenate([-_HEIGHTS[::-1], _HEIGHTS])
    term = as_product(integrand(AffineTerm((mp.one, mp.j), mp.zero)))
    sizes = term.sizes(Points((lines[:, None], heights[None, :]))) + np.log1p(abs(heights))
    decays = np.maximum(sizes[:, 0] - sizes[:, 10], sizes[:, -1] - sizes[:, -11]) < -1
    masses = np.where(decays, sizes.max(axis=1), np.inf)
    return float(lines[masses.argmin()]), float(masses.min()) + _MARGIN
