"""The bracket of an integrand: a polynomial in the variables and in polygammas of affine forms."""

from dataclasses import dataclass
from functools import lru_cache

import sympy

from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.integrand.polynomial_factors import Variables, real_affine


@dataclass(frozen=True)
class PolygammaOf:
    """ψ⁽ᵒʳᵈᵉʳ⁾(form), whose poles have the order `order + 1`."""

    order: int
    form: Affine


@dataclass(frozen=True)
class BracketTerm:
    """A coefficient, times variables of some total degree, times a power of each polygamma of the bracket."""

    coefficient: sympy.Expr
    degree: int
    powers: tuple[int, ...]


@lru_cache(maxsize=256)
def polygammas_in(bracket: sympy.Expr, variables: Variables) -> dict[sympy.Expr, PolygammaOf]:
    """The polygammas that hold a variable."""
    atoms = (atom for atom in sympy.ordered(bracket.atoms(sympy.polygamma)) if atom.has(*variables))
    return {
        atom: PolygammaOf(int(atom.args[0]), real_affine(atom.args[1], variables, atom)) for atom in atoms
    }


@lru_cache(maxsize=256)
def bracket_terms(bracket: sympy.Expr, variables: Variables) -> tuple[BracketTerm, ...]:
    """The bracket multiplied out."""
    symbols, folds = {atom: sympy.Dummy() for atom in polygammas_in(bracket, variables)}, len(variables)
    terms = sympy.Poly(bracket.xreplace(symbols), *variables, *symbols.values()).terms()
    return tuple(
        BracketTerm(coefficient, sum(powers[:folds]), powers[folds:]) for powers, coefficient in terms
    )


def pole_orders(bracket: sympy.Expr, variables: Variables) -> dict[Affine, int]:
    """For the argument of each polygamma, a bound on the order of the bracket's poles there."""
    found = polygammas_in(bracket, variables)

    def order(part: sympy.Expr, form: Affine) -> int:
        if part in found:
            return (found[part].order + 1) * (found[part].form == form)
        if part.is_Pow and part.exp.is_Integer:
            return order(part.base, form) * int(part.exp)
        orders = [order(operand, form) for operand in part.args] if part.is_Add or part.is_Mul else [0]
        return max(orders) if part.is_Add else sum(orders)

    return {form: order(bracket, form) for form in dict.fromkeys(one.form for one in found.values())}
