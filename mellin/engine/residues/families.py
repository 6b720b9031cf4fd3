"""The families of poles of one basis of divisors, each with its general term.

A basis has one divisor for each of the N folds, and its poles are the points where the k-th form is -n_k, for
indices n = (n₁, …, n_N). Ordinarily no other factor is singular there, so that all poles are simple and make
one family. In Γ(s)Γ(t)Γ(a - s - t)·x^-s·y^-t, the basis Γ(s), Γ(t) has the poles s = -n₁, t = -n₂, with the
term Γ(a + n₁ + n₂)·(-x)^n₁·(-y)^n₂/(n₁!·n₂!).

If another factor is singular at some of these poles, the indices are split into cells (`index_cells`) on each
of which it is singular everywhere or nowhere. Each cell gives a family, whose term may hold logarithms.

A pole at which more than N hyperplanes meet belongs to several bases, and must not be counted twice. So the
factors are numbered, and a basis leaves out a pole if it has a *broken circuit* there: the hyperplane of
another factor passes through the pole, and its normal is a combination of those of the basis's factors with
higher numbers. In Γ(s)Γ(t)Γ(s + t), the basis Γ(t), Γ(s + t) leaves out s = t = 0, because Γ(s) comes first
and s = (s + t) - t. The iterated residues of the cone's remaining bases add up to the whole residue, which is
that of Jeffrey and Kirwan (De Concini and Procesi). The rule is the same for all cones that share a basis.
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
from mellin.engine.poles.divisors import meromorphic_factors
from mellin.engine.poles.index_cells import Cell
from mellin.engine.poles.pole_records import Divisor, Family, Index
from mellin.engine.residues.iterated_residue import LocalFactor, polygamma_symbol, residue, with_bracket
from mellin.engine.size_limits import CACHED_BASES, CACHED_INTEGRANDS, FAMILY_LIMIT, MAX_ORDER
from mellin.runtime.errors import InputError

Divisors = tuple[Divisor, ...]


@dataclass(frozen=True)
class Families:
    """The families of a basis, and the conditions on the parameters under which they are valid."""

    families: tuple[Family, ...]
    assumptions: tuple[Boolean, ...]
    resonances: tuple[Resonance, ...]


@dataclass(frozen=True)
class _ClassifiedCell:
    """A cell, with the positions of the factors that are so far known to be singular on it."""

    cell: Cell
    singular: frozenset[int]


def merged_families(families: Iterable[Family]) -> tuple[Family, ...]:
    """The families, with those added up that two bases gave for the same poles. A sum may be 0."""
    kept: dict[object, Family] = {}
    for family in families:
        shape = replace(family.product, constant=sympy.S.One, bracket=sympy.S.One)
        key = family.location, family.indices, shape
        known = kept.pop(key, None)
        kept[key] = replace(known, product=_sum_of_terms(known.product, family.product)) if known else family
    FAMILY_LIMIT.check(len(kept))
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


@lru_cache(maxsize=CACHED_BASES)
def families_of(
    product: Product, all_divisors: Divisors, basis: Divisors, at: HashableValues, letter: str
) -> Families:
    """The families of a basis, with indices named after `letter`. `BasisPoles` explains the rest."""
    poles = basis_poles(product, all_divisors, basis, at)
    found = [pair for classified in poles.cells if (pair := poles.family(classified, letter))]
    all_resonances = tuple(resonance for _, some in found for resonance in some)
    return Families(tuple(family for family, _ in found), poles.sample.assumptions, all_resonances)


class BasisPoles:
    """The poles of one basis. Near the pole n, the k-th form of the basis is -n_k + y_k, which defines y.

    `location` has the pole, and `forms` has the argument of each factor there, both as forms in n. A factor
    is known by its position in `factors`, and `basis_positions` has those of the basis. `all_divisors` has
    the integrand's divisors if a straight contour decides their sides, and is empty for a contour that bends.
    """

    def __init__(self, product: Product, all_divisors: Divisors, basis: Divisors, at: HashableValues) -> None:
        self.product, self.basis, self.sample = product, basis, Sample(at)
        self.factors = meromorphic_factors(product)
        determinant, self.location = _intersection(basis)
        orientation = self.sample.unrecorded_sign(determinant)
        self.jacobian = sympy.Mul(orientation, *(divisor.sign for divisor in basis)) / determinant
        self.forms = [factor.form.after(self.location) for factor in self.factors]
        expressions = [factor.expression for factor in self.factors]
        self.basis_positions = [expressions.index(divisor.factor) for divisor in basis]
        self.never_singular = {
            k for k in range(len(self.factors)) if self._is_never_singular(k, all_divisors)
        }

    @cached_property
    def _bracket(self) -> sympy.Expr:
        """The bracket, with each polygamma replaced with its `polygamma_symbol`."""
        product, forms = self.product, [factor.form for factor in self.factors]
        found = polygammas_in(product.bracket, product.variables).items()
        symbols = {atom: polygamma_symbol(forms.index(p.form), p.order) for atom, p in found}
        return product.bracket.xreplace(symbols)

    def _is_never_singular(self, position: int, all_divisors: Divisors) -> bool:
        """Whether the position of the contour shows that this factor is regular at all poles of the basis.

        Let a_k be the slope of the factor's argument in n_k. From the contour to a pole, that argument
        changes by Σ a_k·y_k, where y is that of the contour, and y_k has the sign σ_k of the k-th divisor.
        If the factor has one divisor, of sign σ, and every σ·a_k·σ_k ≥ 0, it moves away from its poles.
        """
        signs = [
            divisor.sign for divisor in all_divisors if divisor.factor == self.factors[position].expression
        ]
        pairs = zip(self.forms[position].slopes, self.basis, strict=True)
        moves = (self.sample.unrecorded_sign(slope) * divisor.sign for slope, divisor in pairs)
        return len(signs) == 1 and all(move * signs[0] >= 0 for move in moves)

    @cached_property
    def cells(self) -> list[_ClassifiedCell]:
        """The box of indices, split by which factors are singular wherever the term depends on it."""
        box, singular = Cell.box(tuple(d.count for d in self.basis)), frozenset(self.basis_positions)
        others = [k for k in range(len(self.factors)) if k not in singular | self.never_singular]
        # Factors that remove cells come first. Zeros come last, when the order of the pole is known.
        others.sort(key=lambda k: (not self._breaks_circuit(k), self.factors[k].order < 0))
        cells = [_ClassifiedCell(box, singular)]
        for position in others:
            cells = [piece for classified in cells for piece in self._split(classified, position)]
            FAMILY_LIMIT.check(len(cells))
        return cells

    def _breaks_circuit(self, position: int) -> bool:
        """Whether a pole of this factor makes a broken circuit, and leaves the point to another basis."""
        if self.factors[position].order <= 0:
            return False
        # The factor's normal is a combination of those of basis[first_member:]. The basis is sorted by
        # position, so the circuit is broken if the factor comes before that member.
        first_member = leading_position(self.forms[position].slopes)
        return position < self.basis_positions[first_member]

    def _split(self, classified: _ClassifiedCell, position: int) -> Iterator[_ClassifiedCell]:
        """The pieces of a cell on each of which one more factor is singular everywhere or nowhere."""
        factor, form, known = self.factors[position], self.forms[position], classified.singular
        is_zero = factor.order < 0 and not factor.polygamma_order
        if is_zero and (self.log_power(classified) <= 0 or not factor.is_gamma):
            # A zero that meets no extra pole needs no family of its own: the term vanishes there by itself.
            everywhere = vanishes_throughout(classified.cell, form, factor.is_gamma)
            yield _ClassifiedCell(classified.cell, known | {position}) if everywhere else classified
            return
        labelled = list(split_by_singularity(classified.cell, form, self.sample, is_gamma=factor.is_gamma))
        if not any(is_singular for _, is_singular in labelled):
            yield classified
            return
        for cell, is_singular in labelled:
            if not (is_singular and self._breaks_circuit(position)):
                yield _ClassifiedCell(cell, known | {position} if is_singular else known)

    def log_power(self, classified: _ClassifiedCell) -> int:
        """The highest power of a logarithm: by how much the singular factors exceed a simple pole."""
        return sum(self.factors[k].order for k in classified.singular) - len(self.basis)

    def family(self, classified: _ClassifiedCell, letter: str) -> tuple[Family, list[Resonance]] | None:
        """The family of a cell with the resonances of its term, or None if the term is 0."""
        if (cell := self._support(classified)) is None:
            return None
        indices, original = _named_indices(cell, self.location, letter)
        symbols, singular = tuple(index.symbol for index in indices), classified.singular
        factors = [self._local_factor(k, original, k in singular) for k in range(len(self.factors))]
        location = [coordinate.after(original) for coordinate in self.location]
        term = self._residue(factors, location, symbols)
        if term is None or (term := simplify_term(term)).constant == 0:
            return None
        with_poles = tuple(self.factors[k].expression for k in sorted(singular) if self.factors[k].order > 0)
        order = self.log_power(classified) + 1
        family = Family(with_poles, tuple(c.at(symbols) for c in location), order, indices, term)
        return family, [] if term.bracket == 0 else list(self._resonances(factors, family))

    def _support(self, classified: _ClassifiedCell) -> Cell | None:
        """The part of the cell on which the residue need not be 0, or None."""
        log_power = self.log_power(classified)
        if log_power >= MAX_ORDER:
            raise InputError(f"the integrand has poles of order {log_power + 1}; the limit is {MAX_ORDER}")
        if log_power != 0:
            return classified.cell if log_power > 0 else None
        regular = (k for k in range(len(self.factors)) if k not in classified.singular)
        reciprocals = [k for k in regular if self.factors[k].is_gamma and self.factors[k].order < 0]
        return without_zeros(classified.cell, [self.forms[k] for k in reciprocals])

    def _resonances(self, factors: list[LocalFactor], family: Family) -> Iterator[Resonance]:
        """The resonances of the regular factors. In a logarithmic term even a 1/Γ brings polygammas."""
        for position, factor in enumerate(factors):
            has_poles = factor.order > 0 or factor.polygamma_order or (factor.is_gamma and family.order > 1)
            if has_poles and not factor.singular and position not in self.never_singular:
                yield from resonances(factor.value, family.indices, factor.is_gamma)

    def _local_factor(self, position: int, original: list[Affine], singular: bool) -> LocalFactor:
        factor, form = self.factors[position], self.forms[position]
        value = (rational_decomposition(form).rational if singular else form).after(original)
        gradient = form.scaled(-1).slopes
        return LocalFactor(value, gradient, factor.order, factor.is_gamma, singular, factor.polygamma_order)

    def _residue(self, factors: list[LocalFactor], location: list[Affine], symbols: Vector) -> Product | None:
        """The general term, or None if it is 0. `location` has the pole as forms in the indices `symbols`."""
        constant, bracket = self.product.constant * self.jacobian, self._bracket
        # This has the factors without poles or zeros: the constant, the powers and the bracket.
        regular = replace(self.product, constant=constant, gammas=(), linears=(), bracket=bracket)
        # These forms give s = pole(n) + (∂s/∂y)·y, where y enters the location as -n does.
        near_pole = [
            Affine(coordinate.scaled(-1).slopes, pole.at(symbols))
            for coordinate, pole in zip(self.location, location, strict=True)
        ]
        return residue(factors, regular.after(near_pole, regular.variables), regular.after(location, symbols))


basis_poles = lru_cache(maxsize=CACHED_INTEGRANDS)(BasisPoles)


def _intersection(basis: Divisors) -> tuple[sympy.Expr, list[Affine]]:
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
    forms = cell.original_indices
    return indices, [Affine(tuple(form.slopes[k] for k in positions), form.offset) for form in forms]
