"""Where on a box of indices a factor is singular for generic parameters, and which values are resonant.

Where on a box of indices the zeros of an integrand leave nothing to sum.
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

from mellin.engine.integrand.gamma_product import Affine, rational_gcd
from mellin.engine.poles.assumptions import Sample, approximate, compared, numerical_value
from mellin.engine.poles.index_cells import Cell, Count, Verdicts, by_pole, by_zero, least
from mellin.engine.poles.pole_records import Index


@dataclass(frozen=True)
class Resolved:
    """A form as its rational part, and the rational forms that multiply each other symbol or irrational."""

    rational: Affine
    others: tuple[Affine, ...]


def by_singularity(cell: Cell, form: Affine, is_gamma: bool, sample: Sample) -> Verdicts:
    """Cells on which the form is 0, or for a Gamma any of 0, -1, -2, … (True), or is never so (False)."""
    resolved = resolve(form)

    def split(cell: Cell, others: tuple[Affine, ...]) -> Verdicts:
        if not others:
            yield from (by_pole if is_gamma else by_zero)(cell, resolved.rational, sample)
            return
        for part, zero in by_zero(cell, others[0], sample):
            yield from split(part, others[1:]) if zero else [(part, False)]

    return (
        iter([(cell, False)]) if any(o.is_constant for o in resolved.others) else split(cell, resolved.others)
    )


@lru_cache(maxsize=4096)
def resolve(form: Affine) -> Resolved:
    """The form over a basis of monomials that are independent over the rationals.

    A parameter declared whole counts as rational in the offset.
    """
    whole = _rational_part(form.offset)
    *slopes, offset, unit = _coordinates([*form.slopes, form.offset - whole, sympy.S.One])
    pivot = min(unit, key=sympy.default_sort_key)

    def component(monomial: sympy.Expr) -> Affine:
        return Affine(tuple(slope[monomial] for slope in slopes), offset[monomial])

    monomials = sorted({m for part in (*slopes, offset, unit) for m in part}, key=sympy.default_sort_key)
    rational = component(pivot).scaled(1 / unit[pivot])
    others = (component(monomial) - rational.scaled(unit[monomial]) for monomial in monomials)
    return Resolved(rational.shifted(whole), tuple(o for o in others if o.offset or not o.is_constant))


def _rational_part(offset: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*(term for term in sympy.Add.make_args(offset) if term.as_coeff_Mul()[1].is_integer))


def _coordinates(numbers: list[sympy.Expr]) -> list[dict[sympy.Expr, sympy.Expr]]:
    """The coefficients of each monomial, once the numbers are over a common denominator."""
    fractions = [sympy.together(_undisguised(number)).as_numer_denom() for number in numbers]
    denominators = list(dict.fromkeys(below for _, below in fractions))
    found: list[dict[sympy.Expr, sympy.Expr]] = []
    for above, below in fractions:
        cleared = sympy.Mul(above, *(other for other in denominators if other != below)).expand()
        found.append(
            defaultdict(
                sympy.core.numbers.Zero, {m: c for m, c in cleared.as_coefficients_dict().items() if c}
            )
        )
    return found


def _undisguised(number: sympy.Expr) -> sympy.Expr:
    """A constant such as log(4)/log(2) as the fraction that it is."""
    if number.is_Rational or not number.is_number or abs(sympy.im(numerical_value(number))) > 1e-80:
        return number
    value = approximate(number)
    return sympy.Rational(value) if value.denominator <= 10**12 else number


@dataclass(frozen=True)
class Resonance:
    """Poles can collide only where `expression` is an integer, and do not where `avoided` holds."""

    expression: sympy.Expr
    avoided: Boolean


def resonances(form: Affine, indices: tuple[Index, ...], is_gamma: bool) -> Iterator[Resonance]:
    """The values of the parameters at which a factor that is regular for generic ones turns singular."""
    if all(number.is_number for number in (*form.slopes, form.offset - _rational_part(form.offset))):
        return
    counts = tuple(index.count for index in indices)
    if all(slope.is_Rational for slope in form.slopes):
        yield _rational_resonance(form, counts, is_gamma)
    else:
        symbols = [index.symbol for index in indices]
        yield Resonance(form.at(symbols), Regular.of(form, counts, is_gamma))


def _rational_resonance(form: Affine, counts: tuple[Count, ...], is_gamma: bool) -> Resonance:
    step = (
        sympy.Rational(1, lcm(*(slope.q for slope in form.slopes))) if is_gamma else rational_gcd(form.slopes)
    )
    if not step:
        return Resonance(_modulo_integers(form.offset), compared(form.offset, "!="))
    expression = _modulo_integers(form.offset / step)
    for side in (1,) if is_gamma else (1, -1):
        lowest = least(form.scaled(side), counts)
        if lowest is not sympy.S.NegativeInfinity:
            return Resonance(expression, ~sympy.Contains(-lowest / step, sympy.S.Naturals0))
    return Resonance(expression, ~sympy.Contains(expression, sympy.S.Integers))


def _modulo_integers(expression: sympy.Expr) -> sympy.Expr:
    number, terms = expression.as_coeff_add()
    rest = sympy.Add(*(term for term in terms if not term.is_integer))
    return -rest + (-number) % 1 if rest.could_extract_minus_sign() else rest + number % 1


class Regular(Boolean):
    """The condition that no indices in a box put offset + slopes·n on a pole. It is decided at numbers."""

    def __new__(cls, offset: sympy.Expr, slopes: sympy.Tuple, counts: sympy.Tuple, is_gamma: Boolean) -> Any:
        if any(part.free_symbols for part in (offset, slopes, counts)):
            return super().__new__(cls, offset, slopes, counts, is_gamma)
        form, box = Affine(tuple(slopes), offset), tuple(None if c is sympy.oo else c for c in counts)
        if all(slope.is_Rational for slope in slopes) and not any(box):
            return _rational_resonance(form, box, bool(is_gamma)).avoided
        verdicts = by_singularity(Cell.box(box), form, bool(is_gamma), Sample())
        return sympy.false if any(singular for _, singular in verdicts) else sympy.true

    @classmethod
    def of(cls, form: Affine, counts: tuple[Count, ...], is_gamma: bool) -> Boolean:
        """The condition for a form on a box."""
        sizes = sympy.Tuple(*(sympy.oo if count is None else count for count in counts))
        return cls(form.offset, sympy.Tuple(*form.slopes), sizes, sympy.true if is_gamma else sympy.false)

    def _sympystr(self, printer: Any) -> str:
        kind = "0, -1, -2, ..." if self.args[3] else "0"
        return f"{printer._print(self._argument())} is never {kind}"

    def _latex(self, printer: Any) -> str:
        return printer._print(self._argument()) + (r" \notin -\mathbb{N}_0" if self.args[3] else r" \neq 0")

    def _argument(self) -> sympy.Expr:
        offset, slopes = self.args[:2]
        names = ["n"] if len(slopes) == 1 else [f"n_{k + 1}" for k in range(len(slopes))]
        return Affine(tuple(slopes), offset).at(list(map(sympy.Symbol, names)))


def vanishes_throughout(cell: Cell, form: Affine, is_gamma: bool) -> bool:
    """Whether a linear factor, or the reciprocal of a Gamma, is 0 on the whole cell."""
    resolved = resolve(form)
    if any(local.offset or not local.is_constant for local in map(cell.pull, resolved.others)):
        return False
    local = cell.pull(resolved.rational)
    if not is_gamma:
        return local.is_constant and local.offset == 0
    whole = all(slope.is_Integer for slope in local.slopes) and local.offset.is_integer
    return bool(whole and least(local.scaled(-1), cell.counts).is_nonnegative)


def without_zeros(cell: Cell, reciprocals: list[Affine]) -> Cell | None:
    """The cell less each endless tail on which a 1/Γ is 0, or None if between them they leave nothing."""
    rational = [form for form in reciprocals if all(x.is_Rational for x in (*form.slopes, form.offset))]
    for form in rational:
        cell = _without_tail(cell, cell.pull(form))
    counts = [count for count in cell.counts if count is not None]
    if any(count.is_nonpositive for count in counts):
        return None
    numeric = all(number.is_number for number in (*counts, *(form.offset for form in cell.origin)))
    return cell if len(rational) < 2 or not numeric or _survives(cell, rational) else None


def _without_tail(cell: Cell, form: Affine) -> Cell:
    if form.offset.is_Integer and all(slope.is_Integer and slope <= 0 for slope in form.slopes):
        for place, slope in enumerate(form.slopes):
            if slope and cell.counts[place] is None:
                cell = cell.run(place, sympy.S.Zero, sympy.ceiling(form.offset / -slope))
    return cell


def _survives(cell: Cell, reciprocals: list[Affine]) -> bool:
    corners = (cell.pull(form).offset for form in reciprocals)
    if not any(corner.is_Integer and corner <= 0 for corner in corners):
        return True
    verdicts = by_singularity(cell, reciprocals[0], True, Sample())
    return any(_survives(part, reciprocals[1:]) for part, vanishes in verdicts if not vanishes)
