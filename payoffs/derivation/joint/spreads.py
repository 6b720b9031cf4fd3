"""The terms that are paid beyond one spread, as a double integral of their transform.

The region is exp(y₁) > 1 + exp(y₂). Integrating exp(-z₁·y₁) over it leaves (1 + exp(y₂))^(-z₁)/z₁, which is
the binomial pair. A monomial is an exponential in y₁ and y₂, and shifts both variables.
"""

from collections.abc import Sequence

import sympy

from mellin.engine import mellin_pairs
from payoffs.derivation.display.formula_printers import Call
from payoffs.derivation.joint.notation import JointNotation
from payoffs.derivation.joint.printed_regions import RegionTerm
from payoffs.derivation.joint.setting import INTEREST_RATE
from payoffs.derivation.notation import LineIntegral
from payoffs.language.joint.joint_payoff import Powers

_CLEARANCE = sympy.Rational(1, 10)
"""How far the lines stay from the nearest poles."""


def spread_integral(
    terms: Sequence[RegionTerm],
    moneyness: Sequence[sympy.Symbol],
    variables: tuple[sympy.Symbol, sympy.Symbol],
    cumulant: sympy.Symbol,
    notation: JointNotation,
) -> tuple[sympy.Expr, Powers]:
    """The price of the terms on the near side, less that of those on the far side if they were on the near.

    With it come the powers of the prices whose moment the lines need.
    """
    (first, second), (z1, z2) = terms[0].sides[0][0], variables
    directions = sympy.Matrix([first.powers, second.powers]).T
    shifts = [directions.solve(sympy.Matrix(term.powers)) for term in terms]
    transform = sympy.Add(
        *(
            term.sides[0][1]
            * term.coefficient
            / (first.coefficient**p * second.coefficient**q)
            * _of_region(z1 - p, z2 - q)
            for term, (p, q) in zip(terms, shifts, strict=True)
        )
    )
    c2 = sympy.Min(*(q for _, q in shifts)) - _CLEARANCE
    c1 = sympy.Max(*(p + q for p, q in shifts)) - c2 + _CLEARANCE
    exponent = (
        z1 * moneyness[0]
        + z2 * moneyness[1]
        + notation.maturity * Call(cumulant, *directions * sympy.Matrix(variables))
    )
    amount, rest = sympy.factor(sympy.gammasimp(transform)).as_independent(z1, z2, as_Add=False)
    integral = LineIntegral(LineIntegral(sympy.exp(exponent) * rest, z2, c2), z1, c1)
    discount = sympy.exp(-notation.joint(INTEREST_RATE) * notation.maturity)
    return amount * discount * integral, tuple(directions * sympy.Matrix([c1, c2]))


def _of_region(z1: sympy.Expr, z2: sympy.Expr) -> sympy.Expr:
    return mellin_pairs.binomial(sympy.S.One, z1, -z2) / z1
