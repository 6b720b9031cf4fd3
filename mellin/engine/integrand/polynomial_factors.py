"""The polynomial parts of an integrand: affine forms, linear factors and the bracket.

A polynomial is split into affine factors where it can be. In the numerator, what does not split goes into the
bracket of the `Product`, which is a polynomial in the variables and in polygammas of affine forms.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import mul

import sympy

from mellin.engine.integrand.gamma_product import (
    Affine,
    Factor,
    Product,
    Variables,
    canonical,
    merged_factors,
)
from mellin.engine.size_limits import CACHED_INTEGRANDS, MAX_DEGREE
from mellin.runtime.errors import InputError

_UNKNOWN = sympy.Dummy("z")
"""The variable of the polynomial in a `CRootOf`. SymPy would call it x, which may be a parameter's name."""


def read_affine(expression: sympy.Expr, variables: Variables) -> Affine | None:
    """The expression as slopes and an offset, or None if it is not affine in the variables."""
    if not expression.has(*variables):
        return Affine((sympy.S.Zero,) * len(variables), canonical(expression))
    if expression in variables:
        return Affine(tuple(sympy.Integer(int(v == expression)) for v in variables), sympy.S.Zero)
    if expression.is_Add:
        terms = [read_affine(term, variables) for term in expression.args]
        return reduce(Affine.__add__, filter(None, terms)) if all(terms) else None
    coefficient, rest = expression.as_independent(*variables, as_Add=False)
    form = read_affine(rest, variables) if coefficient != 1 else None
    return form and form.scaled(coefficient)


def checked_affine(argument: sympy.Expr, variables: Variables, factor: sympy.Expr) -> Affine:
    """An argument or exponent as a form. If it is not affine, the refusal names the `factor` that has it."""
    if (form := read_affine(argument, variables)) is None:
        raise InputError(f"in {factor}, {argument} is not affine in {', '.join(map(str, variables))}")
    return form


def real_affine(argument: sympy.Expr, variables: Variables, factor: sympy.Expr) -> Affine:
    """The same for the argument of a function, whose slopes must also be real."""
    form = checked_affine(argument, variables, factor)
    if any(slope.is_real is False or slope.has(sympy.I) for slope in form.slopes):
        raise InputError(f"in {factor}, the slopes of {argument} must be real")
    return form


def read_polynomial(polynomial: sympy.Expr, power: int, variables: Variables) -> Product:
    """An integer power of a polynomial, as linear factors and a bracket."""
    if read_affine(polynomial, variables):
        return _read_irreducible(polynomial, power, variables)
    if degree(polynomial, variables) > MAX_DEGREE:
        raise InputError(f"the degree of {polynomial} is past the limit of {MAX_DEGREE}")
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(sympy.factor(polynomial)))
    parts = (
        _read_irreducible(base, power * int(multiplicity), variables)
        if base.has(*variables)
        else Product(variables, (base**multiplicity) ** power)
        for base, multiplicity in factors
    )
    return reduce(mul, parts)


def degree(polynomial: sympy.Expr, variables: Variables) -> int:
    """An upper bound on the total degree, found without multiplying out. A polygamma has the degree 1."""
    if not polynomial.has(*variables):
        return 0
    if not (polynomial.is_Add or polynomial.is_Mul or polynomial.is_Pow):
        return 1
    if polynomial.is_Pow:
        return degree(polynomial.base, variables) * int(polynomial.exp)
    degrees = [degree(part, variables) for part in polynomial.args]
    return max(degrees) if polynomial.is_Add else sum(degrees)


def _read_irreducible(polynomial: sympy.Expr, power: int, variables: Variables) -> Product:
    """A power of a factor that SymPy does not split further. A denominator is split at its roots."""
    form = read_affine(polynomial, variables)
    if form and not any(slope.has(sympy.I) for slope in form.slopes):
        return Product(variables, linears=(Factor(form, power),))
    if power > 0:
        return Product(variables, bracket=polynomial**power)
    first = next(variable for variable in variables if polynomial.has(variable))
    univariate = sympy.Poly(polynomial, first)
    roots = _roots(univariate)
    forms = [form for root in roots if (form := read_affine(canonical(first - root), variables))]
    complex_slope = any(slope.has(sympy.I) for form in forms for slope in form.slopes)
    if len(forms) < univariate.degree() or univariate.LC().has(*variables) or complex_slope:
        hint = " (past degree 2 that takes rational coefficients)" if len(roots) < univariate.degree() else ""
        raise InputError(
            f"the denominator {polynomial} does not split into affine factors with real slopes{hint}"
        )
    linears = merged_factors(Factor(form, power) for form in forms)
    return Product(variables, univariate.LC() ** power, linears=linears)


def _roots(polynomial: sympy.Poly) -> list[sympy.Expr]:
    """The roots in radicals where those are short. Otherwise, for rational coefficients, as `CRootOf`."""
    roots = sympy.roots(polynomial, multiple=True, cubics=False, quartics=False)
    if len(roots) < polynomial.degree() and (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
        renamed = polynomial.replace(polynomial.gen, _UNKNOWN)
        return [sympy.CRootOf(renamed, k) for k in range(renamed.degree())]
    return list(roots)


@dataclass(frozen=True)
class PolygammaOf:
    """ψ⁽ᵒʳᵈᵉʳ⁾(form), whose poles have the order `order + 1`."""

    order: int
    form: Affine


@dataclass(frozen=True)
class BracketTerm:
    """A monomial of a bracket: its degree in the variables, and the power of each of `polygammas_in`."""

    coefficient: sympy.Expr
    degree: int
    powers: tuple[int, ...]


@lru_cache(maxsize=CACHED_INTEGRANDS)
def polygammas_in(bracket: sympy.Expr, variables: Variables) -> dict[sympy.Expr, PolygammaOf]:
    """The polygammas in a bracket whose arguments depend on a variable."""
    atoms = (atom for atom in sympy.ordered(bracket.atoms(sympy.polygamma)) if atom.has(*variables))
    return {psi: PolygammaOf(int(psi.args[0]), real_affine(psi.args[1], variables, psi)) for psi in atoms}


@lru_cache(maxsize=CACHED_INTEGRANDS)
def bracket_terms(bracket: sympy.Expr, variables: Variables) -> tuple[BracketTerm, ...]:
    """The monomials of the bracket, once it is multiplied out."""
    symbols, folds = {atom: sympy.Dummy() for atom in polygammas_in(bracket, variables)}, len(variables)
    terms = sympy.Poly(bracket.xreplace(symbols), *variables, *symbols.values()).terms()
    return tuple(BracketTerm(c, sum(powers[:folds]), powers[folds:]) for powers, c in terms)


def pole_orders(bracket: sympy.Expr, variables: Variables) -> dict[Affine, int]:
    """For each argument of a polygamma, an upper bound on the order of the bracket's poles there."""
    found = polygammas_in(bracket, variables)

    def order(part: sympy.Expr, form: Affine) -> int:
        if part in found:
            return found[part].order + 1 if found[part].form == form else 0
        if part.is_Pow and part.exp.is_Integer:
            return order(part.base, form) * int(part.exp)
        orders = [order(operand, form) for operand in part.args] if part.is_Add or part.is_Mul else [0]
        return max(orders) if part.is_Add else sum(orders)

    return {form: order(bracket, form) for form in dict.fromkeys(one.form for one in found.values())}
