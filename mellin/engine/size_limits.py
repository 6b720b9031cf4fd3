"""The sizes past which a derivation is refused at once."""

from mellin.runtime.errors import InputError


class TooManyFamilies(InputError):
    """The poles fall into more than `MAX_FAMILIES` families. With symbols for the slopes there may be few."""


class TooManyCones(InputError):
    """The cones are too many to list. The one that a point needs can still be found."""


MAX_FOLDS = 16
MAX_FACTORS = 100
"""Gammas, polygammas, Bessel functions and linear factors of an integrand, counted with their powers."""
MAX_SUMMANDS = 200
"""Terms of an integrand whose Gammas or powers differ."""
MAX_PIECES = 500
"""Residues that are left when a bent contour is made straight."""
MAX_EXPANSION = 8
"""The highest power of a Laurent expansion."""
MAX_DEPTH = 1000
"""How far below 0 a pole may lie about which a Gamma is expanded. There that takes about a second."""
MAX_DEGREE = 40
"""Of a polynomial in an integrand."""
MAX_BASES = 20_000
"""Simplicial cones that one derivation looks at."""
MAX_CHAMBERS = 2_000
MAX_FAMILIES = 5_000
"""Of one series."""
MAX_ORDER = 20
"""Of a pole: one more than the highest power of a logarithm."""
