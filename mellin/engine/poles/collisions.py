"""Where, among the poles of one basis, another factor has a pole or a zero too.

Symbolic parameters are taken as generic, which means that they satisfy no rational relation. A *resonance* is
a special value of them at which further poles collide, so that the generic series does not hold.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from math import lcm
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, is_gamma_pole, rational_gcd
from mellin.engine.poles.assumptions import Sample, compared_with_zero, recognise_rational
from mellin.engine.poles.index_cells import Cell, Count, LabelledCells, least, split_by_pole, split_by_zero
from mellin.engine.poles.pole_records import Index
from mellin.engine.size_limits import CACHED_BASES


@dataclass(frozen=True)
class RationalDecomposition:
    """A form as `rational` + Σ mᵢ·others[i], where all these forms have rational coefficients.

    The mᵢ are symbols or irrational numbers, independent over the rationals. So the form is rational exactly
    where all of `others` are 0.
    """

    rational: Affine
    others: tuple[Affine, ...]


def split_by_singularity(cell: Cell, form: Affine, sample: Sample, *, is_gamma: bool) -> LabelledCells:
    """Cells on which the form is singular (True) or never is (False).

    A linear factor is singular where its form is 0, and a Gamma where it is 0, -1, -2, …
    """
    decomposed = rational_decomposition(form)

    def split(cell: Cell, others: tuple[Affine, ...]) -> LabelledCells:
        if not others:
            yield from (split_by_pole if is_gamma else split_by_zero)(cell, decomposed.rational, sample)
            return
        for part, zero in split_by_zero(cell, others[0], sample):
            yield from split(part, others[1:]) if zero else [(part, False)]

    if any(other.is_constant for other in decomposed.others):  # An irrational part never vanishes.
        return iter([(cell, False)])
    return split(cell, decomposed.others)


@lru_cache(maxsize=CACHED_BASES)
def rational_decomposition(form: Affine) -> RationalDecomposition:
    """The form over a basis of monomials that are independent over the rationals.

    A parameter that is declared an integer counts as rational in the offset.
    """
    rational_offset = _rational_part(form.offset)
    *slopes, offset, unit = _monomial_coefficients([*form.slopes, form.offset - rational_offset, sympy.S.One])
    pivot = min(unit, key=sympy.default_sort_key)

    def component(monomial: sympy.Expr) -> Affine:
        return Affine(tuple(slope[monomial] for slope in slopes), offset[monomial])

    monomials = sorted({m for part in (*slopes, offset, unit) for m in part}, key=sympy.default_sort_key)
    rational = component(pivot).scaled(1 / unit[pivot])
    others = (component(monomial) - rational.scaled(unit[monomial]) for monomial in monomials)
    nonzero = tuple(other for other in others if not other.is_zero)
    return RationalDecomposition(rational.shifted(rational_offset), nonzero)


def _rational_part(offset: sympy.Expr) -> sympy.Expr:
    """The terms of an offset that are rational numbers, or rational multiples of integer parameters."""
    return sympy.Add(*(term for term in sympy.Add.make_args(offset) if term.as_coeff_Mul()[1].is_integer))


def _monomial_coefficients(numbers: list[sympy.Expr]) -> list[dict[sympy.Expr, sympy.Expr]]:
    """The coefficients of each monomial, once the numbers are over a common denominator."""
    fractions = [sympy.together(recognise_rational(number)).as_numer_denom() for number in numbers]
    denominators = list(dict.fromkeys(denominator for _, denominator in fractions))
    found: list[dict[sympy.Expr, sympy.Expr]] = []
    for numerator, denominator in fractions:
        cleared = sympy.Mul(numerator, *(other for other in denominators if other != denominator)).expand()
        coefficients = {m: c for m, c in cleared.as_coefficients_dict().items() if c}
        found.append(defaultdict(sympy.core.numbers.Zero, coefficients))
    return found


@dataclass(frozen=True)
class Resonance:
    """Poles can collide only where `expression` is an integer. They do not where `avoided` holds."""

    expression: sympy.Expr
    avoided: Boolean


def resonances(form: Affine, indices: tuple[Index, ...], is_gamma: bool) -> Iterator[Resonance]:
    """The resonance, if any, at which a factor that is regular for generic parameters becomes singular."""
    if all(number.is_number for number in (*form.slopes, form.offset - _rational_part(form.offset))):
        return
    counts = tuple(index.count for index in indices)
    if all(slope.is_Rational for slope in form.slopes):
        yield _rational_resonance(form, counts, is_gamma)
    else:
        sizes = sympy.Tuple(*(sympy.oo if count is None else count for count in counts))
        regular = Regular(form.offset, sympy.Tuple(*form.slopes), sizes, sympy.S(is_gamma))
        yield Resonance(form.at([index.symbol for index in indices]), regular)


def _rational_resonance(form: Affine, counts: tuple[Count, ...], is_gamma: bool) -> Resonance:
    """The resonance of a form with rational slopes.

    The indices move the form in multiples of `step`, so it can be singular only if offset/step is an integer.
    If the form is bounded on one side, only half of the integers are possible.
    """
    period = lcm(*(slope.q for slope in form.slopes))
    step = sympy.Rational(1, period) if is_gamma else rational_gcd(form.slopes)
    if not step:
        return Resonance(_modulo_integers(form.offset), compared_with_zero(form.offset, "!="))
    expression = _modulo_integers(form.offset / step)
    for side in (1,) if is_gamma else (1, -1):
        lowest = least(form.scaled(side), counts)
        if lowest is not sympy.S.NegativeInfinity:
            return Resonance(expression, ~sympy.Contains(-lowest / step, sympy.S.Naturals0))
    return Resonance(expression, ~sympy.Contains(expression, sympy.S.Integers))


def _modulo_integers(expression: sympy.Expr) -> sympy.Expr:
    """A representative of ±expression modulo the integers, so that equal resonances compare equal."""
    number, terms = expression.as_coeff_add()
    rest = sympy.Add(*(term for term in terms if not term.is_integer))
    return -rest + (-number) % 1 if rest.could_extract_minus_sign() else rest + number % 1


class Regular(Boolean):
    """The condition that offset + slopes·n is singular at no indices n in a box.

    With irrational or symbolic slopes this has no closed form. So it stays unevaluated until all its symbols
    have been replaced with numbers, and then becomes true or false.
    """

    def __new__(cls, offset: sympy.Expr, slopes: sympy.Tuple, counts: sympy.Tuple, is_gamma: Boolean) -> Any:
        if any(part.free_symbols for part in (offset, slopes, counts)):
            return super().__new__(cls, offset, slopes, counts, is_gamma)
        form, box = Affine(tuple(slopes), offset), tuple(None if c is sympy.oo else c for c in counts)
        if all(slope.is_Rational for slope in slopes) and not any(box):
            return _rational_resonance(form, box, bool(is_gamma)).avoided
        labelled = split_by_singularity(Cell.box(box), form, Sample(), is_gamma=bool(is_gamma))
        return sympy.false if any(singular for _, singular in labelled) else sympy.true

    @property
    def of_gamma(self) -> bool:
        """Whether the form is the argument of a Gamma, and not a linear factor."""
        return bool(self.args[3])

    def _sympystr(self, printer: Any) -> str:
        return f"{printer._print(self._argument())} is never {'0, -1, -2, ...' if self.of_gamma else '0'}"

    def _latex(self, printer: Any) -> str:
        return printer._print(self._argument()) + (r" \notin -\mathbb{N}_0" if self.of_gamma else r" \neq 0")

    def _argument(self) -> sympy.Expr:
        offset, slopes = self.args[:2]
        names = ["n"] if len(slopes) == 1 else [f"n_{k + 1}" for k in range(len(slopes))]
        return Affine(tuple(slopes), offset).at(list(map(sympy.Symbol, names)))


def vanishes_throughout(cell: Cell, form: Affine, is_gamma: bool) -> bool:
    """Whether a linear factor, or the reciprocal of a Gamma, is 0 on the whole cell."""
    decomposed = rational_decomposition(form)
    if not all(cell.pulled_back(other).is_zero for other in decomposed.others):
        return False
    local = cell.pulled_back(decomposed.rational)
    if not is_gamma:
        return local.is_zero
    is_integer = all(slope.is_Integer for slope in local.slopes) and local.offset.is_integer
    return bool(is_integer and least(local.scaled(-1), cell.counts).is_nonnegative)


def without_zeros(cell: Cell, reciprocals: list[Affine]) -> Cell | None:
    """The cell without each infinite tail on which a 1/Γ is 0, or None if no nonzero term is left.

    `reciprocals` has the arguments of the Gammas in the denominator.
    """
    rational = [form for form in reciprocals if all(x.is_Rational for x in form.coefficients)]
    for form in rational:
        cell = _without_zero_tail(cell, cell.pulled_back(form))
    counts = [count for count in cell.counts if count is not None]
    if any(count.is_nonpositive for count in counts):
        return None
    numeric = all(x.is_number for x in (*counts, *(form.offset for form in cell.original_indices)))
    return cell if len(rational) < 2 or not numeric or _has_nonzero_term(cell, rational) else None


def _without_zero_tail(cell: Cell, form: Affine) -> Cell:
    """The cell, cut off where 1/Γ(form) is 0 from some value of an unbounded index on."""
    if form.offset.is_Integer and all(slope.is_Integer and slope <= 0 for slope in form.slopes):
        for position, slope in enumerate(form.slopes):
            if slope and cell.counts[position] is None:
                cell = cell.progression(position, sympy.S.Zero, sympy.ceiling(form.offset / -slope))
    return cell


def _has_nonzero_term(cell: Cell, reciprocals: list[Affine]) -> bool:
    """Whether the cell has a point at which no 1/Γ is 0. Its first point is tried before it is split."""
    if not any(is_gamma_pole(cell.pulled_back(form).offset) for form in reciprocals):
        return True
    labelled = split_by_singularity(cell, reciprocals[0], Sample(), is_gamma=True)
    return any(_has_nonzero_term(part, reciprocals[1:]) for part, vanishes in labelled if not vanishes)
