"""Products of Gamma functions and powers of affine forms, which represent integrands and general terms.

In an integrand the variables are those of integration. In the general term of a series they are the summation
indices. A "form" is always an affine function of the variables.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import gcd, lcm

import sympy

Vector = tuple[sympy.Expr, ...]
Variables = tuple[sympy.Symbol, ...]

LARGEST_EVALUATED_ARGUMENT = 100
"""A Gamma or polygamma of a larger rational argument is left unevaluated, because its exact value is long and
slow to compute: Γ(100) already has 156 digits. The figure is a round number."""
_LARGEST_INTEGER_SLOPE = 100
"""Denominators are cleared from a form only if its slopes stay within this round number. Clearing the 16
decimals of a float would give a slope of 10¹⁶, on which the solver that places the contour fails."""


def canonical(number: sympy.Expr) -> sympy.Expr:
    """A slope or an offset multiplied out, so that equal ones compare equal as SymPy expressions."""
    if all(term.as_coeff_Mul()[1].is_Atom for term in sympy.Add.make_args(number)):
        return number
    if any(power.base.is_Add and power.exp.is_negative for power in number.atoms(sympy.Pow)):
        number = sympy.radsimp(number) if number.is_number else sympy.cancel(number)
    return number.expand(power_base=False, power_exp=False, log=False)


@dataclass(frozen=True)
class Affine:
    """The affine form slopes · variables + offset. The slopes are real, and the offset may be complex."""

    slopes: tuple[sympy.Expr, ...]
    offset: sympy.Expr

    def __add__(self, other: Affine) -> Affine:
        slopes = tuple(a + b for a, b in zip(self.slopes, other.slopes, strict=True))
        return Affine(slopes, self.offset + other.offset)

    def __sub__(self, other: Affine) -> Affine:
        return self + other.scaled(-1)

    @property
    def is_constant(self) -> bool:
        """Whether no variable appears."""
        return all(slope is sympy.S.Zero for slope in self.slopes)

    @property
    def is_zero(self) -> bool:
        return self.is_constant and self.offset == 0

    @property
    def coefficients(self) -> Vector:
        return (*self.slopes, self.offset)

    @property
    def linear_part(self) -> Affine:
        return Affine(self.slopes, sympy.S.Zero)

    @property
    def leading_slope(self) -> sympy.Expr:
        """The first slope that is not 0."""
        return self.slopes[leading_position(self.slopes)]

    def shifted(self, amount: sympy.Expr) -> Affine:
        return Affine(self.slopes, self.offset + amount)

    def scaled(self, factor: sympy.Expr) -> Affine:
        if factor == 1:
            return self
        return Affine(tuple(canonical(x * factor) for x in self.slopes), canonical(self.offset * factor))

    def primitive(self, signed: bool) -> tuple[sympy.Expr, Affine]:
        """The form as (scale, primitive form), where rational multiples share their primitive form.

        The primitive form has coprime integer coefficients if its slopes are then small, and otherwise its
        largest slope is 1. If `signed`, its first coefficient is positive, so that L and -L share it too.
        """
        slopes = _rational_coefficients(self.slopes)
        numbers = [*slopes, *_rational_coefficients([self.offset])] or [sympy.S.One]
        scale, steepest = rational_gcd(numbers), max(map(abs, slopes), default=0)
        if steepest > _LARGEST_INTEGER_SLOPE * scale:
            scale = steepest
        if signed and numbers[0] < 0:
            scale = -scale
        return scale, self.scaled(1 / scale)

    def at(self, point: Sequence[sympy.Expr]) -> sympy.Expr:
        """The value at a point. At the variables themselves, this is the form as a SymPy expression."""
        return self.offset + dot(self.slopes, point)

    def after(self, forms: Sequence[Affine]) -> Affine:
        """The composition self ∘ forms: each variable is replaced with a form in other variables."""
        columns = zip(*(form.slopes for form in forms), strict=True)
        slopes = tuple(canonical(dot(self.slopes, column)) for column in columns)
        return Affine(slopes, canonical(self.at([form.offset for form in forms])))

    def restricted_to(self, plane: Affine, position: int) -> Affine:
        """The form on the hyperplane plane = 0, with the variable at this position eliminated."""
        return self - plane.scaled(self.slopes[position] / plane.slopes[position])


def leading_position(slopes: Vector) -> int:
    """The position of the first variable on which a form depends."""
    return next(k for k, slope in enumerate(slopes) if slope)


def _rational_coefficients(sums: Iterable[sympy.Expr]) -> list[sympy.Rational]:
    terms = (term for total in sums for term in sympy.Add.make_args(total) if term)
    return [term.as_coeff_Mul(rational=True)[0] for term in terms]


def rational_gcd(numbers: Sequence[sympy.Rational]) -> sympy.Rational:
    """The greatest fraction of which all the numbers are integer multiples."""
    return sympy.Rational(gcd(*(number.p for number in numbers)), lcm(*(number.q for number in numbers)))


def dot(left: Iterable[sympy.Expr], right: Iterable[sympy.Expr]) -> sympy.Expr:
    terms = [a * b for a, b in zip(left, right, strict=True) if a and b]
    return terms[0] if len(terms) == 1 else sympy.Add(*terms)


@dataclass(frozen=True)
class Factor:
    """Γ(form)^power in `Product.gammas`, or form^power in `Product.linears`. The power is an integer."""

    form: Affine
    power: int


@dataclass(frozen=True)
class Power:
    """base ** exponent, on the principal branch."""

    base: sympy.Expr
    exponent: Affine


@dataclass(frozen=True)
class Bessel:
    """The Bessel function K_order(argument). It is an entire function of its order, so it adds no poles."""

    order: Affine
    argument: sympy.Expr


@dataclass(frozen=True)
class Product:
    """constant × gammas × linears × powers × bessels × bracket, as a function of `variables`.

    The bracket is the one factor that is a sum, such as [2ψ(n + 1) - log x]. In an integrand it is a
    polynomial in the variables and in polygammas of affine forms. In the term of a logarithmic series it also
    holds logarithms and reciprocals of affine forms.
    """

    variables: tuple[sympy.Symbol, ...]
    constant: sympy.Expr = sympy.S.One
    gammas: tuple[Factor, ...] = ()
    linears: tuple[Factor, ...] = ()
    powers: tuple[Power, ...] = ()
    bessels: tuple[Bessel, ...] = ()
    bracket: sympy.Expr = sympy.S.One

    def __mul__(self, other: Product) -> Product:
        return Product(
            self.variables,
            self.constant * other.constant,
            merged_factors(self.gammas + other.gammas),
            merged_factors(self.linears + other.linears),
            merged_powers(self.powers + other.powers),
            self.bessels + other.bessels,
            self.bracket * other.bracket,
        )

    def after(self, forms: Sequence[Affine], variables: Variables) -> Product:
        """The composition self ∘ forms: each variable is replaced with a form in the new `variables`."""
        bracket = self.bracket
        if not bracket.is_Number:
            substitution = {old: form.at(variables) for old, form in zip(self.variables, forms, strict=True)}
            bracket = bracket.xreplace(substitution)
        return Product(
            variables,
            self.constant,
            tuple(replace(gamma, form=gamma.form.after(forms)) for gamma in self.gammas),
            tuple(replace(linear, form=linear.form.after(forms)) for linear in self.linears),
            tuple(Power(power.base, power.exponent.after(forms)) for power in self.powers),
            tuple(Bessel(bessel.order.after(forms), bessel.argument) for bessel in self.bessels),
            bracket,
        )

    def as_sympy(self) -> sympy.Expr:
        """The product in conventional notation: Γ(n + 1) as n!, and xⁿ/2ⁿ as (x/2)ⁿ."""
        variables = self.variables
        return sympy.Mul(
            self.constant,
            *(gamma_of(gamma.form, variables) ** gamma.power for gamma in self.gammas),
            *(linear.form.at(variables) ** linear.power for linear in self.linears),
            *_grouped_powers(self.powers, variables),
            *(sympy.besselk(bessel.order.at(variables), bessel.argument) for bessel in self.bessels),
            self.bracket,
        )

    def as_sympy_keeping_sides(self) -> sympy.Expr:
        """The product with each linear denominator 1/L written as Γ(L)/Γ(L + 1).

        A contour that separates the poles passes where L > 0, so the sign of L matters. SymPy would rewrite
        1/(-s) as -1/s, which moves the pole to the other side, but it leaves a Gamma's argument alone.
        """
        gammas = list(self.gammas)
        for linear in (linear for linear in self.linears if linear.power < 0):
            gammas += Factor(linear.form, -linear.power), Factor(linear.form.shifted(1), linear.power)
        numerators = tuple(linear for linear in self.linears if linear.power > 0)
        return replace(self, gammas=merged_factors(gammas), linears=numerators).as_sympy()


def merged_factors(factors: Iterable[Factor]) -> tuple[Factor, ...]:
    """The factors with the powers of equal forms added up, and without those that cancel."""
    powers: dict[Affine, int] = {}
    for factor in factors:
        powers[factor.form] = powers.get(factor.form, 0) + factor.power
    return tuple(Factor(form, power) for form, power in powers.items() if power)


def merged_powers(powers: Iterable[Power]) -> tuple[Power, ...]:
    """The powers with the exponents of equal bases added up."""
    exponents: dict[sympy.Expr, Affine] = {}
    for power in powers:
        known = exponents.get(power.base)
        exponents[power.base] = known + power.exponent if known else power.exponent
    return tuple(Power(base, exponent) for base, exponent in exponents.items())


def is_gamma_pole(number: sympy.Expr) -> bool:
    """Whether the number is one of 0, -1, -2, …"""
    return bool(number.is_Integer and number <= 0)


def gamma_of(form: Affine, variables: Sequence[sympy.Symbol]) -> sympy.Expr:
    """Γ(form), written as a factorial if the form is a positive integer at all indices."""
    argument = form.at(variables)
    if argument.is_Rational and abs(argument) > LARGEST_EVALUATED_ARGUMENT:
        return sympy.gamma(argument, evaluate=False)
    stays_positive = all(slope.is_Integer and slope >= 0 for slope in form.slopes) and form.offset.is_positive
    return sympy.factorial(argument - 1) if stays_positive and argument.is_integer else sympy.gamma(argument)


def polygamma_at(order: int, argument: sympy.Expr) -> sympy.Expr:
    """ψ⁽ᵒʳᵈᵉʳ⁾(argument), evaluated only at small integers and half-integers, where the value is short."""
    short = (2 * argument).is_Integer and abs(argument) <= LARGEST_EVALUATED_ARGUMENT
    return sympy.polygamma(order, argument, evaluate=bool(short))


def _grouped_powers(powers: Sequence[Power], variables: Sequence[sympy.Symbol]) -> Iterator[sympy.Expr]:
    """The powers, with xⁿ·yⁿ as (xy)ⁿ and xⁿ·y⁻ⁿ as (x/y)ⁿ. That is valid only if y is positive."""
    bases: dict[Affine, sympy.Expr] = {}
    for power in sorted(powers, key=_grouping_order):
        candidates = ((earlier, sign) for earlier in bases for sign in (1, -1) if power.base.is_positive)
        for earlier, sign in candidates:
            if (rest := power.exponent - earlier.scaled(sign)).is_constant:
                bases[earlier] *= power.base**sign
                yield power.base**rest.offset
                break
        else:
            if power.base is sympy.S.NegativeOne or power.exponent in bases:
                yield power.base ** power.exponent.at(variables)
            else:
                bases[power.exponent] = power.base
    yield from (base ** exponent.at(variables) for exponent, base in bases.items())


def _grouping_order(power: Power) -> tuple[bool, ...]:
    """The sort key that puts last the powers which can be merged into earlier ones."""
    leading_slope = next((slope for slope in power.exponent.slopes if slope), sympy.S.One)
    return bool(power.base.is_positive), power.base.is_number, leading_slope.could_extract_minus_sign()
