"""The value of a SymPy expression by `lambdify`, as a user would get it."""

import mpmath
import numpy as np
import sympy


def lambdified(expression, values, digits=None):
    """In NumPy's floats, or in mpmath with these digits. `values` go by the names of the symbols."""
    symbols = sorted(expression.free_symbols, key=str)
    if digits is None:
        # NumPy computes every branch of a Piecewise, also those that are not real.
        with np.errstate(all="ignore"):
            return float(sympy.lambdify(symbols, expression)(*(np.float64(values[s.name]) for s in symbols)))
    with mpmath.workdps(digits):
        return sympy.lambdify(symbols, expression, "mpmath")(
            *(mpmath.mpf(str(values[s.name])) for s in symbols)
        )
