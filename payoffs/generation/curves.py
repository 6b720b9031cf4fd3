"""A curve as one step of a contract, whose contour may pass the first poles of Γ(-s) on either side.

Those poles are taken out as rational factors, and their terms of the expansion about x = 0 become monomials.
The kernels then add the moments of whichever they pass, as they do for any step.
"""

from dataclasses import dataclass

import sympy

from payoffs.derivation.legs import curve_transforms
from payoffs.derivation.legs.printed_case import growing_terms
from payoffs.language.payoff import Curve, CurveProfile, PowerTerm
from payoffs.language.payoff_limits import MAX_SYMBOLIC_POWER
from payoffs.models.symbolic import z


@dataclass(frozen=True)
class CurvedStep:
    """The transform is weight·Π Γ(a + b·z)/Γ(c + d·z)/Π (z - pole). `ratios` lists each a, b, c and d."""

    curve: Curve
    poles: tuple[sympy.Expr, ...]
    weight: sympy.Expr
    ratios: tuple[sympy.Expr, ...]
    base: tuple[PowerTerm, ...]
    jump: tuple[PowerTerm, ...]


def curved_step(curve: Curve) -> CurvedStep:
    count, slope = _poles_needed(curve), curve.slope
    poles = tuple(curve_transforms.z_at(curve, n) for n in range(count))
    factor, ratios = _without_poles(curve, count)
    forms = [curve_transforms.in_z(curve, argument, z) for ratio in ratios for argument in ratio]
    sign = sympy.sign(slope, evaluate=bool(slope.is_number))
    terms = [curve_transforms.taylor_coefficient(curve, n) for n in range(count)]
    # The terms are missing from an integral to their right if the slope is positive, and else to their left.
    is_rising = sympy.And(curve.when, slope > 0)
    return CurvedStep(
        curve,
        poles,
        -curve_transforms.curve_coefficient(curve) * sign * (-slope) ** (count - 1) * factor,
        tuple(number for form in forms for number in (form.subs(z, 0), form.diff(z))),
        tuple(
            PowerTerm(sympy.Piecewise((c, is_rising), (0, True)), p, 0)
            for c, p in zip(terms, poles, strict=True)
        ),
        tuple(PowerTerm(-sign * c, p, 0) for c, p in zip(terms, poles, strict=True)),
    )


def _poles_needed(curve: Curve) -> int:
    """Enough for a line to pass to the right of every pole of φ, whatever value the exponent is given."""
    if curve.profile is CurveProfile.BINOMIAL and not curve.exponent.is_number:
        return MAX_SYMBOLIC_POWER
    return max(growing_terms(curve), 1)


def _without_poles(curve: Curve, count: int) -> tuple[sympy.Expr, list[curve_transforms.Ratio]]:
    """A factor and ratios of Gammas for Γ(count - s)·φ(s), with positive arguments on the real line."""
    one, s = sympy.S.One, curve_transforms.s
    ratios = curve_transforms.taylor_factor(curve).ratios
    above, below = [count - s, *(a for a, _ in ratios)], [b for _, b in ratios]
    # A constant Γ(b) below may be at a pole, so it is taken as Γ(b + count)/(b·(b + 1)···).
    factor = sympy.Mul(*(b + n for b in below if not b.has(s) for n in range(count)))
    below = [b if b.has(s) else b + count for b in below]
    paired = []
    # Gammas that grow alike are paired, since their ratio can be had where their logarithms would cancel.
    for b in below:
        alike = min(above, key=lambda a: (a.diff(s) != b.diff(s), not (a - b).subs(s, 0).is_number))
        above.remove(alike)
        paired.append((alike, b))
    return factor, [*paired, *((a, one) for a in above)]
