"""The series of a block, arranged for reading: one constant in front, and one power for each index."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy

from mellin.engine.integrand.gamma_product import Affine, Power, Product, gamma_of
from mellin.engine.poles.pole_records import Family
from payoffs.derivation.formula.part_formula import BlockTerm
from payoffs.derivation.legs.factorization import DISTANCE, GROWTH_RATE
from payoffs.derivation.notation import Notation

Limits = tuple[sympy.Symbol, sympy.Expr, sympy.Expr]


@dataclass(frozen=True)
class Summation:
    """constant · Σ of the product of `factors`, in the order in which they are read. It may have no index."""

    constant: sympy.Expr
    limits: tuple[Limits, ...]
    factors: tuple[sympy.Expr, ...]

    def as_sympy(self) -> sympy.Expr:
        term = sympy.Mul(*self.factors)
        return self.constant * (sympy.Sum(term, *self.limits) if self.limits else term)


@dataclass(frozen=True)
class ArrangedSeries:
    """front · (the total of the summations)."""

    front: sympy.Expr
    summations: tuple[Summation, ...]

    def as_sympy(self) -> sympy.Expr:
        return self.front * sympy.Add(*(summation.as_sympy() for summation in self.summations))

    @property
    def parts(self) -> list[sympy.Expr]:
        return [self.front, *(part for s in self.summations for part in (s.constant, *s.factors))]

    def mapped(self, change: Callable[[sympy.Expr], sympy.Expr]) -> ArrangedSeries:
        """With a change of symbols in every part."""

        def changed(summation: Summation) -> Summation:
            limits = tuple(tuple(map(change, limit)) for limit in summation.limits)
            factors = tuple(factor for factor in map(change, summation.factors) if factor != 1)
            return Summation(change(summation.constant), limits, factors)

        return ArrangedSeries(change(self.front), tuple(map(changed, self.summations)))


def arranged_term(use: BlockTerm, notation: Notation) -> ArrangedSeries:
    """The series that a use stands for, with its coefficient."""
    own = arranged(use.series.families, use.block.starts).mapped(
        lambda part: notation.own(part, use.arguments)
    )
    return replace(own, front=use.coefficient * own.front)


def arranged(families: Sequence[Family], starts: Callable[[Family], tuple[int, ...]]) -> ArrangedSeries:
    """The sum of some families in the symbols of the engine. `starts` gives the first value of each index."""
    summations = [_summation(family, starts(family)) for family in families]
    summations.sort(key=lambda s: (len(s.limits), sum(map(sympy.count_ops, s.factors))))
    front = _common([summation.constant for summation in summations])
    inner = tuple(replace(s, constant=sympy.powsimp(s.constant / front, combine="exp")) for s in summations)
    return ArrangedSeries(front, inner)


def _summation(family: Family, starts: tuple[int, ...]) -> Summation:
    indices = family.product.variables
    units = sympy.eye(len(indices)).tolist()
    product = family.product.after(
        [Affine(tuple(u), -sympy.S(s)) for u, s in zip(units, starts, strict=True)], indices
    )
    ends = (sympy.oo if index.count is None else index.count - 1 for index in family.indices)
    limits = tuple(
        (n, sympy.S(start), start + end) for n, start, end in zip(indices, starts, ends, strict=True)
    )
    constant, powers = _regrouped(product)
    gammas = [gamma_of(gamma.form, indices) ** gamma.power for gamma in product.gammas]
    signs = [power for power in powers if power.as_base_exp()[0] == -1]
    only_below = all(gamma.power < 0 for gamma in product.gammas)
    simple = [*signs, *(g for g in gammas if only_below or g.has(sympy.factorial))]
    factors = (
        sympy.Mul(*simple, *(linear.form.at(indices) ** linear.power for linear in product.linears)),
        sympy.Mul(*(g for g in gammas if g not in simple)),
        *(sympy.besselk(bessel.order.at(indices), bessel.argument) for bessel in product.bessels),
        *(power for power in powers if power not in signs),
        product.bracket,
    )
    return Summation(constant, limits, factors)


def _regrouped(product: Product) -> tuple[sympy.Expr, list[sympy.Expr]]:
    """The constant, and the powers gathered index by index, so that each base is free of dimension."""
    indices = product.variables
    signs = [power for power in product.powers if power.base == -1]
    powers = sorted(
        (p for p in product.powers if p not in signs),
        key=lambda p: (p.base != DISTANCE, p.base != GROWTH_RATE),
    )
    left = {power.base: power.exponent.offset for power in powers}
    grouped = [power.base ** power.exponent.at(indices) for power in signs]
    for place, index in enumerate(indices):
        members = [power for power in powers if power.exponent.slopes[place]]
        if members:
            grouped.append(_group(members, place, index, left))
    constant = sympy.Mul(product.constant, *(base**rest for base, rest in left.items()))
    return sympy.powsimp(constant, combine="exp"), grouped


def _group(
    members: list[Power], place: int, index: sympy.Symbol, left: dict[sympy.Expr, sympy.Expr]
) -> sympy.Expr:
    """One power for an index. It takes what is left of the exponent of its first base, where that is safe."""
    host = next((power for power in members if power.exponent.slopes[place].is_Rational), members[0])
    slope, offset = host.exponent.slopes[place], left[host.base]
    shares = {power.base: power.exponent.slopes[place] / slope for power in members}
    if not all(base.is_positive or (share.is_integer and slope.is_integer) for base, share in shares.items()):
        return sympy.Pow(sympy.Mul(*(base ** (share * slope) for base, share in shares.items())), index)
    if not (offset.is_integer or all(base.is_positive for base in shares)):
        offset = sympy.S.Zero
    for base, share in shares.items():
        left[base] = sympy.expand(left[base] - share * offset)
    return sympy.Pow(sympy.Mul(*(base**share for base, share in shares.items())), slope * index + offset)


def _common(constants: list[sympy.Expr]) -> sympy.Expr:
    """The number of the first constant, and those of its powers that all the others have."""
    first, *others = constants or [sympy.S.One]
    number, rest = first.as_coeff_Mul()

    def is_shared(base: sympy.Expr, exponent: sympy.Expr) -> bool:
        gaps = (other.as_coeff_Mul()[1].as_powers_dict()[base] - exponent for other in others)
        return all(gap == 0 or (base.is_Rational and gap.is_Integer) for gap in gaps)

    shared = [base**exponent for base, exponent in rest.as_powers_dict().items() if is_shared(base, exponent)]
    return sympy.Mul(abs(number) if others else number, *shared)
