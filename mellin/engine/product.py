"""Products of Gamma functions and powers of affine forms: the shape of integrands and of general terms."""

from dataclasses import dataclass

import sympy


@dataclass(frozen=True)
class Affine:
    """slopes · variables + offset. The slopes are real."""

    slopes: tuple[sympy.Expr, ...]
    offset: sympy.Expr


@dataclass(frozen=True)
class Factor:
    """Γ(form) or the form itself, to a whole power that is negative in the denominator."""

    form: Affine
    power: int


@dataclass(frozen=True)
class Power:
    """base ** exponent, on the principal branch."""

    base: sympy.Expr
    exponent: Affine


@dataclass(frozen=True)
class Bessel:
    """K of an affine order, which is entire in the variables."""

    order: Affine
    argument: sympy.Expr


@dataclass(frozen=True)
class Product:
    """constant × gammas × linears × powers × bessels × bracket, as a function of `variables`.

    The bracket has no poles: it is a polynomial in an integrand, and in the term of a logarithmic series it
    also holds logarithms, polygammas and reciprocals of affine forms.
    """

    variables: tuple[sympy.Symbol, ...]
    constant: sympy.Expr = sympy.S.One
    gammas: tuple[Factor, ...] = ()
    linears: tuple[Factor, ...] = ()
    powers: tuple[Power, ...] = ()
    bessels: tuple[Bessel, ...] = ()
    bracket: sympy.Expr = sympy.S.One
