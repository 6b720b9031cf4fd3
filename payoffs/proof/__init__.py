"""Proven bounds on prices, in the ball arithmetic of `mellin.proof`.

Only the model's statements and the payoff as it was parsed are shared with the pricer. A price passes
through these files:

    price_enclosure  reads the arguments as exact numbers, and adds up the moments and the legs
    ball_law         takes the model's cumulant and strip, and its bound on the cumulant's derivative
    exact_legs       splits the payoff into monomials and one leg for each level
    leg_integrals    integrates one leg along a path, and bounds what lies beyond its end

What the docstring of `mellin.proof` says of balls, of a `goal`, of names in capitals and of tuning constants
holds here too.
"""

from typing import Any

from mellin.proof.enclosure import Enclosure
from mellin.runtime.arithmetic.precision import mpmath_lock
from payoffs.models import Model


def enclose(payoff: Any, model: Model, *, digits: int = 30, **arguments: Any) -> Enclosure:
    """Bounds `lower` and `upper` that are proven to hold the price, at most 10^-digits of it apart.

    The arguments are those of `price`, and are taken as exact. This needs the extra `proof`.
    """
    # The import is late because pricing needs neither SymPy nor flint. It holds the lock, for which a fork
    # waits, so that no child process inherits a half-imported module.
    with mpmath_lock:
        from payoffs.proof.price_enclosure import enclose_prices

    return enclose_prices(payoff, model, digits, arguments)
