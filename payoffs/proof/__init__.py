"""Enclosures of prices. `docs/proofs.md` derives each bound, under the name that the code gives it.

Only the model's statements and the payoff's pieces are shared with the pricer.

    options   arguments, their domain and broadcasting
    pricing   the price as moments plus one integral for each leg
    pieces    the payoff as monomials and legs
    laws      the model's cumulant, and its bound
    moments   the mean of a monomial
    paths     the integral of one leg
    tails     what lies beyond the end of its path
    auditing  the pricer, held against enclosures
"""

from typing import Any

from mellin.proof.enclosure import Enclosure
from mellin.runtime.arithmetic.precision import mpmath_lock
from payoffs.models import Model


def enclose(payoff: Any, model: Model, *, digits: int = 30, **arguments: Any) -> Enclosure:
    """Bounds `lower` and `upper` that are proven to hold the price, at most 10^-digits of it apart.

    The arguments are those of `price`, and are taken as exact. This needs the extra `proof`.
    """
    # Pricing does without SymPy and flint. A fork waits for its turn, so no child inherits half an import.
    with mpmath_lock:
        from payoffs.proof.price_enclosure import enclose_options

    return enclose_options(payoff, model, digits, arguments)
