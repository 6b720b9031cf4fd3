"""Terms Γ(-Y)·((b + az)^Y - b^Y) of a cumulant, in a form that holds at Y = 0 and Y = 1 too.

At 0 the bracket vanishes where Γ has its pole. At 1 the pole multiplies a term that is linear in z. That is
a drift, which the martingale correction takes out of every price, so from Y = 3/4 on it is left out.
"""

import sympy

from payoffs.generation.law.analytic_cumulant import multiplied_out
from payoffs.generation.special import box_cox
from payoffs.models.symbolic import z

_COMPENSATED_FROM = sympy.Rational(3, 4)


def with_limits(cumulant: sympy.Expr, may_drop_drift: bool) -> sympy.Expr:
    """The cumulant with such terms rewritten. It is unchanged if it has none."""
    indices = {-gamma.args[0] for gamma in cumulant.atoms(sympy.gamma) if not gamma.has(z)}
    powers = [power for power in cumulant.atoms(sympy.Pow) if power.exp in indices and _is_line(power.base)]
    rest, rewritten = multiplied_out(cumulant), []
    for power in sympy.ordered(powers):
        at_zero, index = power.base.subs(z, 0), power.exp
        weight = rest.coeff(power) / sympy.gamma(-index)
        if weight == 0 or weight.has(z, sympy.gamma(-index)):
            return cumulant
        rest -= multiplied_out(weight * sympy.gamma(-index) * (power - at_zero**index))
        rise = sympy.expand(power.base / at_zero - 1)
        rewritten.append(weight * at_zero**index * _tempered(index, rise, may_drop_drift))
    if may_drop_drift:
        # A compensator that is written out has the same poles, and is a drift too.
        terms = sympy.Add.make_args(rest)
        rest = sympy.Add(*(term for term in terms if not term.has(sympy.gamma) or (term / z).has(z)))
    return rest + sympy.Add(*rewritten) if powers else cumulant


def _is_line(base: sympy.Expr) -> bool:
    return bool(base.has(z) and not base.diff(z).has(z) and base.subs(z, 0) != 0)


def _tempered(index: sympy.Expr, u: sympy.Expr, may_drop_drift: bool) -> sympy.Expr:
    """Γ(-Y)·((1 + u)^Y - 1 - h·Y·u), where h is 1 if the drift is left out and 0 if it is kept."""
    h = sympy.Piecewise((1, index > _COMPENSATED_FROM), (0, True)) if may_drop_drift else sympy.S.Zero
    bracket = (1 + h * u) * box_cox(0, index - h, sympy.log(1 + u)) - h * u
    return sympy.gamma(1 + h - index) / (h * (index + 1) - 1) * bracket
