"""The sizes past which a derivation is refused, so that no input runs for hours or exhausts the memory.

None is a limit of the method. Each is a round number well above what the reference integrals need. A larger
one admits slower derivations, and a smaller one refuses more input. The manual lists them.
"""

from dataclasses import dataclass

from mellin.runtime.errors import InputError


class TooManyFamilies(InputError):
    """The poles fall into more families than `FAMILY_LIMIT` allows. Symbolic slopes may give far fewer."""


class TooManyCones(InputError):
    """There are too many cones to list. The cone for given arguments may still be found by itself."""


@dataclass(frozen=True)
class Limit:
    """A bound on a count. `refusal` is the message for a larger count, with {} in place of `most`."""

    most: int
    refusal: str
    error: type[InputError] = InputError

    def check(self, count: int) -> None:
        if count > self.most:
            raise self.error(f"{self.refusal.format(self.most)}, which is the limit")


MAX_FOLDS = 16
MAX_FACTORS = 100
"""The Gammas, polygammas, Bessel functions and linear factors of an integrand, counted with their powers."""
MAX_EXPANSION_ORDER = 8
"""The highest power of a Laurent expansion in a parameter."""
MAX_POLE_DEPTH = 1000
"""The largest m for which Γ is expanded about its pole at -m. That takes m linear factors, and at this limit
about a second."""
MAX_DEGREE = 40
"""The degree of a polynomial in an integrand."""
MAX_BASES = 20_000
"""The simplicial cones that one derivation examines. D divisors in N folds have up to C(D, N)."""
MAX_ORDER = 20
"""The order of a pole, which is one more than the highest power of a logarithm in its residue."""

FACTOR_LIMIT = Limit(MAX_FACTORS, "the integrand has more than {} factors")
PARAMETER_LIMIT = Limit(MAX_FACTORS, "the function has more than {} parameters")
SUMMAND_LIMIT = Limit(200, "the integrand has more than {} terms")
RESIDUE_LIMIT = Limit(500, "a straight contour leaves more than {} residues")
BASIS_LIMIT = Limit(MAX_BASES, "the divisors make more than {} simplicial cones", TooManyCones)
CONE_LIMIT = Limit(2_000, "the integral has more than {} cones", TooManyCones)
FAMILY_LIMIT = Limit(5_000, "the poles fall into more than {} families", TooManyFamilies)
"""It also bounds the cells that become families. Two Gammas with slopes in the ratio p/q give about p + q."""

CACHED_INTEGRANDS = 256
"""It exceeds `SUMMAND_LIMIT`, so that the terms of one integral do not evict each other."""
CACHED_BASES = 4096
