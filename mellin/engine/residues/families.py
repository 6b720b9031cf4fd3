"""The families of poles of one basis of divisors, each with its general term.

Where more than N hyperplanes meet, the Jeffrey-Kirwan residue is the sum of iterated residues over the bases
without a broken circuit whose cone holds the direction (De Concini and Procesi). Whether a basis has a broken
circuit does not depend on the direction, so its families serve every cone that it belongs to.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import count as naturals

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product, canonical
from mellin.engine.integrand.polynomial_factors import polygammas_in
from mellin.engine.integrand.simplification import simplify_term
from mellin.engine.poles.assumptions import Point, Sample
from mellin.engine.poles.collisions import (
    Resonance,
    by_singularity,
    resolve,
    resonances,
    vanishes_throughout,
    without_zeros,
)
from mellin.engine.poles.divisors import Part, Vector, meromorphic_factors
from mellin.engine.poles.index_cells import Cell, within_limit
from mellin.engine.poles.pole_records import Divisor, Family, Index
from mellin.engine.residues.iterated_residue import Local, leading_place, residue, stand_in, with_bracket
from mellin.engine.size_limits import MAX_ORDER
from mellin.runtime.errors import InputError

Basis = tuple[Divisor, ...]


@dataclass(frozen=True)
class Poles:
    """The families of a basis, and the conditions on the parameters under which they stand."""

    families: tuple[Family, ...]
    assumptions: tuple[Boolean, ...]
    resonances: tuple[Resonance, ...]


@dataclass(frozen=True)
class _Case:
    """A cell, with the factors found singular on it so far, by their places."""

    cell: Cell
    singular: frozenset[int]


@lru_cache(maxsize=4096)
def poles(product: Product, straight: Basis, basis: Basis, at: Point, letter: str) -> Poles:
    """The poles at which the divisors of `basis` meet, with indices named after `letter`.

    `straight` has all the divisors if a straight contour gives them their sides, and otherwise none.
    """
    frame = _framed(product, straight, basis, at)
    found = [family for case in frame.cases if (family := frame.family(case, letter))]
    met = tuple(resonance for _, met in found for resonance in met)
    return Poles(tuple(family for family, _ in found), frame.sample.assumptions, met)


def pole_excesses(product: Product, straight: Basis, basis: Basis, at: Point) -> list[int]:
    """For each family that `poles` would derive, its order less 1. This takes a small part of the time."""
    frame = _framed(product, straight, basis, at)
    return [excess for case in frame.cases if (excess := frame.excess(case)) >= 0]


@lru_cache(maxsize=256)
def _framed(product: Product, straight: Basis, basis: Basis, at: Point) -> _Frame:
    return _Frame(product, straight, basis, Sample(at))


def joined(families: Iterable[Family]) -> tuple[Family, ...]:
    """The families, with those added up that two bases gave for the same poles. Some may come to 0."""
    kept: dict[object, Family] = {}
    for family in families:
        shape = replace(family.product, constant=sympy.S.One, bracket=sympy.S.One)
        key = family.location, family.indices, shape
        known = kept.pop(key, None)
        kept[key] = replace(known, product=_added(known.product, family.product)) if known else family
    within_limit(len(kept))
    return tuple(kept.values())


def _added(first: Product, second: Product) -> Product:
    """The sum of terms that differ in constant and bracket. What only one constant holds may be 0."""
    number, factors = first.constant.as_coeff_mul()
    shared = (factor for factor in factors if factor in second.constant.as_coeff_mul()[1])
    common = first.constant if (second.constant / first.constant).is_Rational else number * sympy.Mul(*shared)
    bracket = first.constant / common * first.bracket + second.constant / common * second.bracket
    return with_bracket(replace(first, constant=common, bracket=sympy.S.One), bracket)


def index_letter(taken: Iterable[sympy.Symbol]) -> str:
    """A name for the indices that no symbol of the integral has, with or without a subscript."""
    stems = {symbol.name.partition("_")[0].rstrip("0123456789") for symbol in taken}
    return next(name for size in naturals(1) for letter in "nkjl" if (name := letter * size) not in stems)


class _Frame:
    """The integrand as seen from a basis: at indices n and coordinates y, the k-th form is y_k - n_k."""

    def __init__(self, product: Product, divisors: Basis, basis: Basis, sample: Sample) -> None:
        self.product, self.basis, self.sample, self.parts = (
            product,
            basis,
            sample,
            meromorphic_factors(product),
        )
        determinant, self.location = _intersection(basis)
        orientation = sample.unrecorded().sign(determinant)
        self.jacobian = sympy.Mul(orientation, *(divisor.sign for divisor in basis)) / determinant
        self.forms = [part.form.after(self.location) for part in self.parts]
        factors = [part.factor for part in self.parts]
        self.own = [factors.index(divisor.factor) for divisor in basis]
        self.clear = {
            k for k, part in enumerate(self.parts) if self._stays_clear(part, self.forms[k], divisors)
        }

    @cached_property
    def _bracket(self) -> sympy.Expr:
        """The bracket, with each polygamma as the symbol for its order and the place of its part."""
        product, forms = self.product, [part.form for part in self.parts]
        found = polygammas_in(product.bracket, product.variables).items()
        return product.bracket.xreplace({atom: stand_in(forms.index(p.form), p.order) for atom, p in found})

    def _stays_clear(self, part: Part, form: Affine, divisors: Basis) -> bool:
        """Whether the poles of the basis lie farther from those of a factor than the contour does."""
        sides = [divisor.sign for divisor in divisors if divisor.factor == part.factor]
        signs = self.sample.unrecorded()
        moves = (signs.sign(slope) * d.sign for slope, d in zip(form.slopes, self.basis, strict=True))
        return len(sides) == 1 and all(move * sides[0] >= 0 for move in moves)

    @cached_property
    def cases(self) -> list[_Case]:
        """The box of indices, split by which factors are singular wherever the term depends on it."""
        cases = [_Case(Cell.box(tuple(divisor.count for divisor in self.basis)), frozenset(self.own))]
        others = [k for k in range(len(self.parts)) if k not in self.own and k not in self.clear]
        for place in sorted(others, key=lambda k: (not self._outranks(k), self.parts[k].order < 0)):
            cases = [piece for case in cases for piece in self._split(case, place)]
            within_limit(len(cases))
        return cases

    def _outranks(self, place: int) -> bool:
        """Whether a pole of this factor makes a broken circuit, and leaves the point to another basis."""
        form = self.forms[place]
        return self.parts[place].order > 0 and place < self.own[leading_place(form.slopes)]

    def _split(self, case: _Case, place: int) -> Iterator[_Case]:
        part, form = self.parts[place], self.forms[place]
        if part.order < 0 and not part.weight and (self.excess(case) <= 0 or not part.is_gamma):
            # A zero that meets no extra pole needs no family of its own: the term vanishes there by itself.
            everywhere = vanishes_throughout(case.cell, form, part.is_gamma)
            yield _Case(case.cell, case.singular | {place}) if everywhere else case
            return
        verdicts = list(by_singularity(case.cell, form, part.is_gamma, self.sample))
        for cell, singular in verdicts if any(singular for _, singular in verdicts) else [(case.cell, False)]:
            if not (singular and self._outranks(place)):
                yield _Case(cell, case.singular | {place} if singular else case.singular)

    def excess(self, case: _Case) -> int:
        """By how much the orders of the singular factors exceed those of a simple pole."""
        return sum(self.parts[k].order for k in case.singular) - len(self.basis)

    def family(self, case: _Case, letter: str) -> tuple[Family, list[Resonance]] | None:
        """The family of a case with the resonances of its term, or None if the term is 0."""
        excess, cell = self.excess(case), self._support(case)
        if cell is None:
            return None
        indices, origin = _numbered(cell, self.location, letter)
        factors = [self._local(k, origin, k in case.singular) for k in range(len(self.parts))]
        location = [coordinate.after(origin) for coordinate in self.location]
        symbols = tuple(index.symbol for index in indices)
        term = self._residue(factors, location, symbols)
        if term is None or (term := simplify_term(term)).constant == 0:
            return None
        singular = tuple(self.parts[k].factor for k in sorted(case.singular) if self.parts[k].order > 0)
        family = Family(singular, tuple(c.at(symbols) for c in location), excess + 1, indices, term)
        return family, [] if term.bracket == 0 else list(self._resonances(factors, family))

    def _support(self, case: _Case) -> Cell | None:
        excess = self.excess(case)
        if excess >= MAX_ORDER:
            raise InputError(f"the integrand has poles of order {excess + 1}; the limit is {MAX_ORDER}")
        if excess != 0:
            return case.cell if excess > 0 else None
        below = (k for k, part in enumerate(self.parts) if part.is_gamma and part.order < 0)
        return without_zeros(case.cell, [self.forms[k] for k in below if k not in case.singular])

    def _resonances(self, factors: list[Local], family: Family) -> Iterator[Resonance]:
        """A Gamma of the denominator counts only in a logarithmic term, where its polygammas have poles."""
        for place, factor in enumerate(factors):
            has_poles = factor.order > 0 or factor.weight or (factor.is_gamma and family.order > 1)
            if has_poles and not factor.singular and place not in self.clear:
                yield from resonances(factor.value, family.indices, factor.is_gamma)

    def _local(self, place: int, origin: list[Affine], singular: bool) -> Local:
        part, form = self.parts[place], self.forms[place]
        value = (resolve(form).rational if singular else form).after(origin)
        return Local(value, form.scaled(-1).slopes, part.order, part.is_gamma, singular, part.weight)

    def _residue(self, factors: list[Local], location: list[Affine], symbols: Vector) -> Product | None:
        constant, bracket = self.product.constant * self.jacobian, self._bracket
        entire = replace(self.product, constant=constant, gammas=(), linears=(), bracket=bracket)
        near = [
            Affine(coordinate.scaled(-1).slopes, pole.at(symbols))
            for coordinate, pole in zip(self.location, location, strict=True)
        ]
        return residue(factors, entire.after(near, entire.variables), entire.after(location, symbols))


def _intersection(basis: Basis) -> tuple[sympy.Expr, list[Affine]]:
    """The determinant of the slopes, and the point where form_k = -n_k as forms in n."""
    determinant, inverse = _inverted(tuple(divisor.form.slopes for divisor in basis))
    offsets = [divisor.form.offset for divisor in basis]
    rows = (Affine(row, sympy.S.Zero).scaled(-1) for row in inverse)
    return determinant, [row.shifted(canonical(row.at(offsets))) for row in rows]


@lru_cache(maxsize=4096)
def _inverted(rows: tuple[Vector, ...]) -> tuple[sympy.Expr, list[Vector]]:
    matrix = sympy.Matrix(rows)
    determinant = canonical(matrix.det(method="berkowitz"))
    rational = all(entry.is_Rational for entry in matrix)
    inverse = matrix.inv() if rational else matrix.adjugate() / determinant
    return determinant, [tuple(map(canonical, row)) for row in inverse.tolist()]


def _numbered(cell: Cell, location: list[Affine], letter: str) -> tuple[tuple[Index, ...], list[Affine]]:
    """The indices that vary, ordered by how they move the pole, and the first indices in terms of them."""
    moved = [cell.pull(coordinate) for coordinate in location]

    def motion(place: int) -> list[object]:
        return [(not form.slopes[place], sympy.default_sort_key(form.slopes[place])) for form in moved]

    places = sorted((k for k, count in enumerate(cell.counts) if count != 1), key=motion)
    names = [letter] if len(places) == 1 else [f"{letter}_{k + 1}" for k in range(len(places))]
    indices = tuple(
        Index(sympy.Symbol(name, integer=True, nonnegative=True), cell.counts[place])
        for name, place in zip(names, places, strict=True)
    )
    return indices, [Affine(tuple(form.slopes[k] for k in places), form.offset) for form in cell.origin]
