"""The sizes past which a derivation is refused at once."""

from mellin.runtime.errors import InputError


class TooManyFamilies(InputError):
    """The poles fall into more than `MAX_FAMILIES` families. With symbols for the slopes there may be few."""


MAX_FOLDS = 8
MAX_FACTORS = 100
"""Gammas and linear factors of an integrand, counted with their powers."""
MAX_DEGREE = 40
"""Of a polynomial in an integrand."""
MAX_BASES = 20_000
"""Ways to choose one divisor for each fold."""
MAX_CHAMBERS = 2_000
MAX_FAMILIES = 5_000
"""Of one series."""
MAX_ORDER = 20
"""Of a pole: one more than the highest power of a logarithm."""
