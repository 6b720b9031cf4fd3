"""The sizes past which a derivation is refused, so that no input runs for hours or exhausts the memory.

None is a limit of the method. Each is a round number well above what the reference integrals need. A larger
one admits slower derivations, and a smaller one refuses more input. The manual lists them.
"""

from mellin.runtime.errors import InputError


class TooManyFamilies(InputError):
    """The poles fall into more than `MAX_FAMILIES` families. Symbolic slopes may give far fewer."""


class TooManyCones(InputError):
    """There are too many cones to list. The cone for given arguments may still be found by itself."""


MAX_FOLDS = 16
"""The number of variables of integration."""
MAX_FACTORS = 100
"""The Gammas, polygammas, Bessel functions and linear factors of an integrand, counted with their powers."""
MAX_SUMMANDS = 200
"""The terms of an integrand whose Gammas or powers differ. Each has its own series."""
MAX_RESIDUES_CROSSED = 500
"""The residues that are picked up when a bent contour is made straight."""
MAX_EXPANSION_ORDER = 8
"""The highest power of a Laurent expansion in a parameter."""
MAX_POLE_DEPTH = 1000
"""The largest m for which Γ is expanded about its pole at -m. That takes m linear factors, and at this limit
about a second."""
MAX_DEGREE = 40
"""The degree of a polynomial in an integrand."""
MAX_BASES = 20_000
"""The simplicial cones that one derivation examines. D divisors in N folds have up to C(D, N)."""
MAX_CHAMBERS = 2_000
"""The cones that are listed for one integral."""
MAX_FAMILIES = 5_000
"""The families of one series. Two Gammas whose slopes have the ratio p/q give about p + q."""
MAX_ORDER = 20
"""The order of a pole, which is one more than the highest power of a logarithm in its residue."""


CACHED_INTEGRANDS = 256
"""The size of the caches with an entry for each integrand. It exceeds `MAX_SUMMANDS`, so that the terms of
one integral do not evict each other."""
CACHED_BASES = 4096
"""The size of the caches with an entry for each basis of divisors or each form. It is an arbitrary bound on
memory: a smaller cache only repeats work when several cones share a basis."""


def check_cone_count(count: int) -> None:
    """Refuse to list more than `MAX_CHAMBERS` cones."""
    if count > MAX_CHAMBERS:
        raise TooManyCones(f"the integral has more than {MAX_CHAMBERS} cones, which is the limit")


def checked_family_count(count: int) -> int:
    """The number of families, or of the cells that become families, which is refused past the limit."""
    if count > MAX_FAMILIES:
        raise TooManyFamilies(f"the poles fall into more than {MAX_FAMILIES} families, which is the limit")
    return count
