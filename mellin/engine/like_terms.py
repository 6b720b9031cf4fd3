"""Terms of a sum that differ only by rational factors and polygammas, and so make one product."""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from mellin.engine.integrand.gamma_product import Affine, Factor, Power, Product, merged
from mellin.engine.size_limits import MAX_DEGREE
from mellin.runtime.errors import InputError


class UnlikeTerms(InputError):
    """A sum whose terms have different Gammas or powers."""


def with_sides_of(terms: list[Product], total: Product) -> Product:
    """The sum with each linear denominator signed as in its terms, since the sign gives its pole a side."""
    typed = {f.form.primitive(signed=False)[1] for term in terms for f in term.linears if f.power < 0}
    for linear in total.linears:
        form = linear.form.primitive(signed=False)[1]
        if form not in typed and form.scaled(-1) in typed:
            turned = Factor(linear.form, -linear.power), Factor(linear.form.scaled(-1), linear.power)
            total *= Product(total.variables, sympy.S.NegativeOne**linear.power, linears=turned)
    return total


def kind_of(product: Product) -> tuple[object, ...]:
    """What the common parts of like terms share."""
    return frozenset(product.gammas), frozenset(product.powers), product.bessels


def common_and_rest(term: Product, others: Sequence[Factor]) -> tuple[Product, sympy.Expr]:
    """The term with each Gamma moved to the lowest of the others an integer away, and what that leaves.

    If those are all in denominators it is moved to the highest, which leaves no false pole.
    """
    rational, gammas = replace(term, gammas=(), powers=(), bessels=()).as_sympy(), []
    for gamma in term.gammas:
        gaps = ((gamma.form - other.form, other.power) for other in others)
        near = [(gap.offset, power) for gap, power in gaps if gap.is_constant and gap.offset.is_Integer]
        steps = (max if any(power > 0 for _, power in near) else min)(gap for gap, _ in near)
        if abs(steps) > MAX_DEGREE:
            raise UnlikeTerms(f"Gammas in a sum may be at most {MAX_DEGREE} apart, not {abs(steps)}")
        gammas.append(Factor(gamma.form.shifted(-steps), gamma.power))
        rational *= sympy.rf(gammas[-1].form.at(term.variables), steps) ** gamma.power
    rational *= sympy.Mul(*(power.base**power.exponent.offset for power in term.powers))
    powers = tuple(Power(p.base, Affine(p.exponent.slopes, sympy.S.Zero)) for p in term.powers)
    return Product(term.variables, gammas=merged(gammas), powers=powers, bessels=term.bessels), rational
