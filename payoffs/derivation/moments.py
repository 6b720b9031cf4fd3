"""The expectation of S^p · log(S/reference)^m from the cumulant, and where it is finite."""

from math import comb

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.derivation.notation import WRITTEN_ORDERS, Cumulant, Notation
from payoffs.models.symbolic import SymbolicModel, z

_SHORT = 6


def discounted_moment(power: sympy.Expr, logs: int, moneyness: sympy.Expr, notation: Notation) -> sympy.Expr:
    """exp(-rτ) E[S^power · log(S/reference)^logs], where `moneyness` is that of the reference."""
    tau, mean = notation.maturity, sympy.Dummy()
    cumulants = [tau * _shown(order, power, notation) for order in range(logs + 1)]
    drift = (power - 1) * notation.rate - power * notation.dividend + power * notation.omega
    growth = sympy.exp(tau * (drift + _shown(0, power, notation)))
    moments = [sympy.S.One]
    for count in range(logs):
        factors = [mean, *(comb(count, j) * cumulants[j + 1] for j in range(1, count + 1))]
        terms = zip(factors, reversed(moments), strict=True)
        moments.append(
            sympy.Add(*(factor * t for factor, moment in terms for t in sympy.Add.make_args(moment)))
        )
    polynomial = moments[logs].xreplace({mean: moneyness + cumulants[1]}) if logs else 1
    return notation.weight * notation.spot**power * growth * polynomial


def is_finite(power: sympy.Expr, logs: int, model: SymbolicModel, whole_line: bool = True) -> Boolean:
    """Where the moment is finite; or only its part over high prices."""
    lower, upper = model.strip
    if power == 0:
        diverges = whole_line and lower == 0 and cumulant_at_zero(logs, model) is sympy.oo
        return sympy.false if diverges else sympy.true
    # The strip of any model holds 0 and 1.
    below = sympy.true if (power - 1).is_nonpositive or upper is sympy.oo else power < upper
    if not whole_line or power.is_positive or lower is -sympy.oo:
        return below
    return below & (power >= 0 if lower == 0 and not logs else power > lower)


def _shown(order: int, power: sympy.Expr, notation: Notation) -> sympy.Expr:
    if power == 1 and not order:
        return -notation.omega
    if power == 0 and order <= WRITTEN_ORDERS:
        value = cumulant_at_zero(order, notation.model)
        if notation.model.strip[0] == 0 or sympy.count_ops(value) <= _SHORT:
            return value
    return Cumulant(order, power)


def cumulant_at_zero(order: int, model: SymbolicModel) -> sympy.Expr:
    """A derivative of the cumulant at 0. At the end of the strip it is a limit, which may be infinite."""
    if not order:
        return sympy.S.Zero
    if model.strip[0] != 0:
        return model.cumulant.diff(z, order).xreplace({z: sympy.S.Zero})
    small = sympy.Dummy(positive=True)
    slope = sympy.expand_power_base(model.cumulant.xreplace({z: small})).diff(small, order)
    limit = sympy.powsimp(sympy.expand_mul(slope), combine="exp").replace(
        lambda part: part.is_Pow and part.base == small, lambda part: 0 ** part.exp.xreplace(model.sample)
    )
    value = limit.xreplace({small: sympy.S.Zero})
    return sympy.oo if value.has(sympy.zoo, sympy.nan, sympy.oo) else value
