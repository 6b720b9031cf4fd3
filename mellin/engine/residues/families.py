"""The families of poles of one basis of divisors, each with its general term.

Where more than N hyperplanes meet, the Jeffrey-Kirwan residue is the sum of iterated residues over the bases
without a broken circuit whose cone holds the direction (De Concini and Procesi). A basis has a broken circuit
at a point if the hyperplane of an earlier factor passes through it, with a normal in the span of the later
members of the basis. That does not depend on the direction, so its families serve all its cones.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import count as naturals

import sympy
from sympy.logic.boolalg import Boolean

from mellin.engine.integrand.gamma_product import Affine, Product, Vector, canonical, leading_position
from mellin.engine.integrand.polynomial_factors import polygammas_in
from mellin.engine.integrand.simplification import simplify_term
from mellin.engine.poles.assumptions import HashableValues, Sample
from mellin.engine.poles.collisions import (
    Resonance,
    rational_decomposition,
    resonances,
    split_by_singularity,
    vanishes_throughout,
    without_zeros,
)
from mellin.engine.poles.divisors import MeromorphicFactor, meromorphic_factors
from mellin.engine.poles.index_cells import Cell
from mellin.engine.poles.pole_records import Divisor, Family, Index
from mellin.engine.residues.iterated_residue import LocalFactor, polygamma_symbol, residue, with_bracket
from mellin.engine.size_limits import CACHED_BASES, CACHED_INTEGRANDS, MAX_ORDER, checked_family_count
from mellin.runtime.errors import InputError

Divisors = tuple[Divisor, ...]
Basis = Divisors
"""One divisor for each fold, with independent normals."""


@dataclass(frozen=True)
class Poles:
    """The families of a basis, and the conditions on the parameters under which they are valid."""

    families: tuple[Family, ...]
    assumptions: tuple[Boolean, ...]
    resonances: tuple[Resonance, ...]


@dataclass(frozen=True)
class _Case:
    """A cell, with the positions of the factors that are so far known to be singular on it."""

    cell: Cell
    singular: frozenset[int]


@lru_cache(maxsize=CACHED_BASES)
def poles(product: Product, line_divisors: Divisors, basis: Basis, at: HashableValues, letter: str) -> Poles:
    """The poles at which the divisors of `basis` meet, with indices named after `letter`.

    `line_divisors` has all the divisors if a straight contour gives them their sides, and otherwise none.
    """
    frame = _frame_of(product, line_divisors, basis, at)
    found = [pair for case in frame.cases if (pair := frame.family(case, letter))]
    all_resonances = tuple(resonance for _, some in found for resonance in some)
    return Poles(tuple(family for family, _ in found), frame.sample.assumptions, all_resonances)


def log_powers(product: Product, line_divisors: Divisors, basis: Basis, at: HashableValues) -> list[int]:
    """The highest power of a logarithm in each family that `poles` would derive, found much faster."""
    frame = _frame_of(product, line_divisors, basis, at)
    return [log_power for case in frame.cases if (log_power := frame.log_power(case)) >= 0]


@lru_cache(maxsize=CACHED_INTEGRANDS)
def _frame_of(product: Product, line_divisors: Divisors, basis: Basis, at: HashableValues) -> _Frame:
    return _Frame(product, line_divisors, basis, Sample(at))


def merged_families(families: Iterable[Family]) -> tuple[Family, ...]:
    """The families, with those added up that two bases gave for the same poles. A sum may be 0."""
    kept: dict[object, Family] = {}
    for family in families:
        shape = replace(family.product, constant=sympy.S.One, bracket=sympy.S.One)
        key = family.location, family.indices, shape
        known = kept.pop(key, None)
        kept[key] = replace(known, product=_sum_of_terms(known.product, family.product)) if known else family
    checked_family_count(len(kept))
    return tuple(kept.values())


def _sum_of_terms(first: Product, second: Product) -> Product:
    """The sum of terms that differ only in constant and bracket.

    A symbolic factor that only one constant has may be 0, so it is not divided out.
    """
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
    """The integrand in the coordinates y of a basis, whose k-th form is y_k - n_k at the indices n.

    `forms` has the argument of each factor at the poles, as a form in n. `own` has the positions of the
    factors of the basis itself.
    """

    def __init__(self, product: Product, divisors: Divisors, basis: Basis, sample: Sample) -> None:
        self.product, self.basis, self.sample = product, basis, sample
        self.factors = meromorphic_factors(product)
        determinant, self.location = _intersection(basis)
        orientation = sample.unrecorded().sign(determinant)
        self.jacobian = sympy.Mul(orientation, *(divisor.sign for divisor in basis)) / determinant
        self.forms = [part.form.after(self.location) for part in self.factors]
        expressions = [part.factor for part in self.factors]
        self.own = [expressions.index(divisor.factor) for divisor in basis]
        self.never_singular = {
            k for k, part in enumerate(self.factors) if self._is_never_singular(part, self.forms[k], divisors)
        }

    @cached_property
    def _bracket(self) -> sympy.Expr:
        """The bracket, with each polygamma replaced with its `polygamma_symbol`."""
        product, forms = self.product, [part.form for part in self.factors]
        found = polygammas_in(product.bracket, product.variables).items()
        symbols = {atom: polygamma_symbol(forms.index(p.form), p.order) for atom, p in found}
        return product.bracket.xreplace(symbols)

    def _is_never_singular(self, part: MeromorphicFactor, form: Affine, divisors: Divisors) -> bool:
        """Whether the poles of the basis lie farther from those of a factor than the contour does."""
        sides = [divisor.sign for divisor in divisors if divisor.factor == part.factor]
        signs = self.sample.unrecorded()
        moves = (signs.sign(slope) * d.sign for slope, d in zip(form.slopes, self.basis, strict=True))
        return len(sides) == 1 and all(move * sides[0] >= 0 for move in moves)

    @cached_property
    def cases(self) -> list[_Case]:
        """The box of indices, split by which factors are singular wherever the term depends on it."""
        cases = [_Case(Cell.box(tuple(divisor.count for divisor in self.basis)), frozenset(self.own))]
        others = [k for k in range(len(self.factors)) if k not in self.own and k not in self.never_singular]
        # Factors that remove cases come first. Zeros come last, when the order of the pole is known.
        others.sort(key=lambda k: (not self._breaks_circuit(k), self.factors[k].order < 0))
        for position in others:
            cases = [piece for case in cases for piece in self._split(case, position)]
            checked_family_count(len(cases))
        return cases

    def _breaks_circuit(self, position: int) -> bool:
        """Whether a pole of this factor makes a broken circuit, and leaves the point to another basis."""
        form = self.forms[position]
        return self.factors[position].order > 0 and position < self.own[leading_position(form.slopes)]

    def _split(self, case: _Case, position: int) -> Iterator[_Case]:
        part, form = self.factors[position], self.forms[position]
        if part.order < 0 and not part.weight and (self.log_power(case) <= 0 or not part.is_gamma):
            # A zero that meets no extra pole needs no family of its own: the term vanishes there by itself.
            everywhere = vanishes_throughout(case.cell, form, part.is_gamma)
            yield _Case(case.cell, case.singular | {position}) if everywhere else case
            return
        labelled = list(split_by_singularity(case.cell, form, part.is_gamma, self.sample))
        for cell, singular in labelled if any(singular for _, singular in labelled) else [(case.cell, False)]:
            if not (singular and self._breaks_circuit(position)):
                yield _Case(cell, case.singular | {position} if singular else case.singular)

    def log_power(self, case: _Case) -> int:
        """The highest power of a logarithm: by how much the singular factors exceed a simple pole."""
        return sum(self.factors[k].order for k in case.singular) - len(self.basis)

    def family(self, case: _Case, letter: str) -> tuple[Family, list[Resonance]] | None:
        """The family of a case with the resonances of its term, or None if the term is 0."""
        log_power, cell = self.log_power(case), self._support(case)
        if cell is None:
            return None
        indices, origin = _named_indices(cell, self.location, letter)
        factors = [self._local_factor(k, origin, k in case.singular) for k in range(len(self.factors))]
        location = [coordinate.after(origin) for coordinate in self.location]
        symbols = tuple(index.symbol for index in indices)
        term = self._residue(factors, location, symbols)
        if term is None or (term := simplify_term(term)).constant == 0:
            return None
        singular = tuple(self.factors[k].factor for k in sorted(case.singular) if self.factors[k].order > 0)
        family = Family(singular, tuple(c.at(symbols) for c in location), log_power + 1, indices, term)
        return family, [] if term.bracket == 0 else list(self._resonances(factors, family))

    def _support(self, case: _Case) -> Cell | None:
        """The part of the cell on which the residue need not be 0, or None."""
        log_power = self.log_power(case)
        if log_power >= MAX_ORDER:
            raise InputError(f"the integrand has poles of order {log_power + 1}; the limit is {MAX_ORDER}")
        if log_power != 0:
            return case.cell if log_power > 0 else None
        below = (k for k, part in enumerate(self.factors) if part.is_gamma and part.order < 0)
        return without_zeros(case.cell, [self.forms[k] for k in below if k not in case.singular])

    def _resonances(self, factors: list[LocalFactor], family: Family) -> Iterator[Resonance]:
        """A Gamma of the denominator counts only in a logarithmic term, where its polygammas have poles."""
        for position, factor in enumerate(factors):
            has_poles = factor.order > 0 or factor.weight or (factor.is_gamma and family.order > 1)
            if has_poles and not factor.singular and position not in self.never_singular:
                yield from resonances(factor.value, family.indices, factor.is_gamma)

    def _local_factor(self, position: int, origin: list[Affine], singular: bool) -> LocalFactor:
        part, form = self.factors[position], self.forms[position]
        value = (rational_decomposition(form).rational if singular else form).after(origin)
        return LocalFactor(value, form.scaled(-1).slopes, part.order, part.is_gamma, singular, part.weight)

    def _residue(self, factors: list[LocalFactor], location: list[Affine], symbols: Vector) -> Product | None:
        """The general term, or None if it is 0. `location` has the pole as forms in the indices `symbols`."""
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


@lru_cache(maxsize=CACHED_BASES)
def _inverted(rows: tuple[Vector, ...]) -> tuple[sympy.Expr, list[Vector]]:
    matrix = sympy.Matrix(rows)
    determinant = canonical(matrix.det(method="berkowitz"))
    rational = all(entry.is_Rational for entry in matrix)
    inverse = matrix.inv() if rational else matrix.adjugate() / determinant
    return determinant, [tuple(map(canonical, row)) for row in inverse.tolist()]


def _named_indices(cell: Cell, location: list[Affine], letter: str) -> tuple[tuple[Index, ...], list[Affine]]:
    """The indices that vary, ordered by how they move the pole, and the original ones in terms of them."""
    moved = [cell.pulled_back(coordinate) for coordinate in location]

    def motion(position: int) -> list[object]:
        return [(not form.slopes[position], sympy.default_sort_key(form.slopes[position])) for form in moved]

    positions = sorted((k for k, count in enumerate(cell.counts) if count != 1), key=motion)
    names = [letter] if len(positions) == 1 else [f"{letter}_{k + 1}" for k in range(len(positions))]
    indices = tuple(
        Index(sympy.Symbol(name, integer=True, nonnegative=True), cell.counts[position])
        for name, position in zip(names, positions, strict=True)
    )
    return indices, [Affine(tuple(form.slopes[k] for k in positions), form.offset) for form in cell.origin]
