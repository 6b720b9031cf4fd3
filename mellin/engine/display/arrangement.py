"""Families of poles, rearranged into sums that are easy to read.

The engine gives each general term as one product. For a reader, the constant that all families share is
taken out, and the powers are gathered into one for each index, such as (κ·sqrt(ζ))^(2n + 1). The value of
every term stays the same.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Power, Product, gamma_of
from mellin.engine.poles.pole_records import Family, Limits


@dataclass(frozen=True)
class Summation:
    """constant · Σ factors[0] · factors[1] · …, with one of `limits` for each index. There may be none."""

    constant: sympy.Expr
    limits: tuple[Limits, ...]
    factors: tuple[sympy.Expr, ...]

    def as_sympy(self) -> sympy.Expr:
        term = sympy.Mul(*self.factors)
        return self.constant * (sympy.Sum(term, *self.limits) if self.limits else term)


@dataclass(frozen=True)
class ArrangedSeries:
    """front · (summations[0] + summations[1] + …), with one summation for each family of poles."""

    front: sympy.Expr
    summations: tuple[Summation, ...]

    def as_sympy(self) -> sympy.Expr:
        return self.front * sympy.Add(*(summation.as_sympy() for summation in self.summations))

    @property
    def expressions(self) -> list[sympy.Expr]:
        """The factor in front, and the constant and the factors of each summation."""
        return [self.front, *(factor for s in self.summations for factor in (s.constant, *s.factors))]

    def mapped(self, change: Callable[[sympy.Expr], sympy.Expr]) -> ArrangedSeries:
        """The series with a substitution applied throughout. Factors that become 1 are dropped."""

        def changed(summation: Summation) -> Summation:
            limits = tuple(tuple(map(change, limit)) for limit in summation.limits)
            factors = tuple(factor for factor in map(change, summation.factors) if factor != 1)
            return Summation(change(summation.constant), limits, factors)

        return ArrangedSeries(change(self.front), tuple(map(changed, self.summations)))


@dataclass(frozen=True)
class Equation:
    """left = closed + series, where the condition `when` holds. `closed` is the part in closed form."""

    left: sympy.Expr
    closed: sympy.Expr
    series: ArrangedSeries | None = None
    when: Boolean = sympy.true

    @property
    def expressions(self) -> list[sympy.Basic]:
        """The condition, and everything on the right-hand side."""
        return [self.closed, self.when, *(self.series.expressions if self.series else ())]


def arranged(
    families: Sequence[Family],
    arguments: Sequence[sympy.Symbol],
    first_indices: Callable[[Family], tuple[int, ...]] | None = None,
) -> ArrangedSeries:
    """The sum of some families, with the simplest first.

    The series is written as a power series in its `arguments` where it can be, in that order of preference.
    `first_indices` gives the value at which each index of a family is to start, by default 0.
    """
    summations = [
        _summation(family, arguments, first_indices(family) if first_indices else (0,) * len(family.indices))
        for family in families
    ]
    summations.sort(key=lambda s: (len(s.limits), sum(map(sympy.count_ops, s.factors))))
    front = _common_factor([summation.constant for summation in summations])
    inner = tuple(replace(s, constant=sympy.powsimp(s.constant / front, combine="exp")) for s in summations)
    return ArrangedSeries(front, inner)


def _summation(family: Family, arguments: Sequence[sympy.Symbol], starts: tuple[int, ...]) -> Summation:
    """One family, with its factors in the order of the paper: signs and factorials, Gammas, powers."""
    indices = family.product.variables
    unit_vectors = sympy.eye(len(indices)).tolist()
    shifts = [Affine(tuple(unit), -sympy.S(start)) for unit, start in zip(unit_vectors, starts, strict=True)]
    product = family.product.after(shifts, indices)
    limits = tuple(
        (n, sympy.S(start), start + last) for (n, _, last), start in zip(family.limits, starts, strict=True)
    )
    constant, powers = _powers_by_index(product, arguments)
    gammas = [gamma_of(gamma.form, indices) ** gamma.power for gamma in product.gammas]
    signs = [power for power in powers if power.as_base_exp()[0] == -1]
    # Gammas that stand only in the denominator join the first fraction, so that no factor reads 1/Γ(…).
    has_no_numerator = all(gamma.power < 0 for gamma in product.gammas)
    leading = [*signs, *(g for g in gammas if has_no_numerator or g.has(sympy.factorial))]
    factors = (
        sympy.Mul(*leading, *(linear.form.at(indices) ** linear.power for linear in product.linears)),
        sympy.Mul(*(g for g in gammas if g not in leading)),
        *(sympy.besselk(bessel.order.at(indices), bessel.argument) for bessel in product.bessels),
        *(power for power in powers if power not in signs),
        product.bracket,
    )
    return Summation(constant, limits, factors)


def _powers_by_index(
    product: Product, arguments: Sequence[sympy.Symbol]
) -> tuple[sympy.Expr, list[sympy.Expr]]:
    """The constant of a term, and its powers gathered into one for each index, whose base has no units."""
    indices = product.variables
    signs = [power for power in product.powers if power.base == -1]
    powers = [power for power in product.powers if power not in signs]
    powers.sort(key=lambda power: [power.base != argument for argument in arguments])
    offsets = {power.base: power.exponent.offset for power in powers}
    gathered = [power.base ** power.exponent.at(indices) for power in signs]
    for place, index in enumerate(indices):
        if members := [power for power in powers if power.exponent.slopes[place]]:
            gathered.append(_one_power(members, place, index, offsets))
    constant = sympy.Mul(product.constant, *(base**offset for base, offset in offsets.items()))
    return sympy.powsimp(constant, combine="exp"), gathered


def _one_power(
    members: list[Power], place: int, index: sympy.Symbol, offsets: dict[sympy.Expr, sympy.Expr]
) -> sympy.Expr:
    """The powers in which one index appears, as (b₁^r₁ · b₂^r₂ · …)^(slope·index + offset).

    The slope and the offset are those of the first base with a rational slope. `offsets` has the constant
    part of each exponent that no power holds yet, and is reduced by what this one takes. Since
    (b^r)^e = b^(r·e) may fail unless b > 0 or e is whole, the slope or the offset stays out where it might.
    """
    first = next((power for power in members if power.exponent.slopes[place].is_Rational), members[0])
    slope, offset = first.exponent.slopes[place], offsets[first.base]
    # The exponent rises with the index.
    slope, offset = (-slope, -offset) if slope.is_negative else (slope, offset)
    ratios = {power.base: power.exponent.slopes[place] / slope for power in members}
    if not all(base.is_positive or (ratio.is_integer and slope.is_integer) for base, ratio in ratios.items()):
        return sympy.Pow(sympy.Mul(*(base ** (ratio * slope) for base, ratio in ratios.items())), index)
    # A base that may be 0 must not be left with a negative power.
    for base, ratio in ratios.items():
        if not base.is_nonzero and ratio.is_positive and (offsets[base] - ratio * offset).is_negative:
            offset = offsets[base] / ratio
    if not (offset.is_integer or all(base.is_positive for base in ratios)):
        offset = sympy.S.Zero
    for base, ratio in ratios.items():
        offsets[base] = sympy.expand(offsets[base] - ratio * offset)
    return sympy.Pow(sympy.Mul(*(base**ratio for base, ratio in ratios.items())), slope * index + offset)


def _common_factor(constants: list[sympy.Expr]) -> sympy.Expr:
    """The numerical factor of the first constant, times those of its powers that all the others have."""
    first, *others = constants or [sympy.S.One]
    number, rest = first.as_coeff_Mul()

    def is_shared(base: sympy.Expr, exponent: sympy.Expr) -> bool:
        gaps = (other.as_coeff_Mul()[1].as_powers_dict()[base] - exponent for other in others)
        return all(gap == 0 or (base.is_Rational and gap.is_Integer) for gap in gaps)

    shared = [base**exponent for base, exponent in rest.as_powers_dict().items() if is_shared(base, exponent)]
    return sympy.Mul(abs(number) if others else number, *shared)
