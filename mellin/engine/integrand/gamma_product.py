"""Products of Gamma functions and powers of affine forms: the shape of integrands and of general terms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import gcd, lcm

import sympy

LARGEST_WORKED_OUT = 100
"""Past this argument, a Gamma or a polygamma is shorter than its value."""
_LARGEST_WHOLE_SLOPE = 100
"""Fractions are cleared from a form up to this slope. The decimals of a float would make it 10¹⁶, and the
value of the form would then say nothing about the distance from its zero."""


def canonical(number: sympy.Expr) -> sympy.Expr:
    """A coefficient multiplied out, so that equal coefficients look the same."""
    if all(term.as_coeff_Mul()[1].is_Atom for term in sympy.Add.make_args(number)):
        return number
    if any(power.base.is_Add and power.exp.is_negative for power in number.atoms(sympy.Pow)):
        number = sympy.radsimp(number) if number.is_number else sympy.cancel(number)
    return number.expand(power_base=False, power_exp=False, log=False)


@dataclass(frozen=True)
class Affine:
    """slopes · variables + offset. The slopes are real."""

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

    def shifted(self, amount: sympy.Expr) -> Affine:
        """The form plus a constant."""
        return Affine(self.slopes, self.offset + amount)

    def scaled(self, factor: sympy.Expr) -> Affine:
        """The form times a constant."""
        if factor == 1:
            return self
        return Affine(
            tuple(canonical(slope * factor) for slope in self.slopes), canonical(self.offset * factor)
        )

    def primitive(self, signed: bool) -> tuple[sympy.Expr, Affine]:
        """The form as a number times one that all its multiples share, and starts positive if `signed`.

        That one has coprime whole coefficients if its slopes are then small, and otherwise a top slope of 1.
        """
        slopes = _coefficients(self.slopes)
        numbers = [*slopes, *_coefficients([self.offset])] or [sympy.S.One]
        scale, steepest = rational_gcd(numbers), max(map(abs, slopes), default=0)
        if steepest > _LARGEST_WHOLE_SLOPE * scale:
            scale = steepest
        scale *= -1 if signed and numbers[0] < 0 else 1
        return scale, self.scaled(1 / scale)

    def at(self, point: Sequence[sympy.Expr]) -> sympy.Expr:
        """The value at a point; at the variables themselves, the form as a SymPy expression."""
        return self.offset + dot(self.slopes, point)

    def after(self, forms: Sequence[Affine]) -> Affine:
        """The form with each variable replaced by a form in other variables."""
        columns = zip(*(form.slopes for form in forms), strict=True)
        slopes = tuple(canonical(dot(self.slopes, column)) for column in columns)
        return Affine(slopes, canonical(self.at([form.offset for form in forms])))


def _coefficients(sums: Iterable[sympy.Expr]) -> list[sympy.Rational]:
    terms = (term for total in sums for term in sympy.Add.make_args(total) if term)
    return [term.as_coeff_Mul(rational=True)[0] for term in terms]


def rational_gcd(numbers: Sequence[sympy.Rational]) -> sympy.Rational:
    """The greatest fraction of which all the numbers are whole multiples."""
    return sympy.Rational(gcd(*(number.p for number in numbers)), lcm(*(number.q for number in numbers)))


def dot(left: Iterable[sympy.Expr], right: Iterable[sympy.Expr]) -> sympy.Expr:
    """The scalar product."""
    terms = [a * b for a, b in zip(left, right, strict=True) if a and b]
    return terms[0] if len(terms) == 1 else sympy.Add(*terms)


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

    In an integrand the bracket is a polynomial in the variables and in polygammas of affine forms. In the
    term of a logarithmic series it also holds logarithms and reciprocals of affine forms.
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
            merged(self.gammas + other.gammas),
            merged(self.linears + other.linears),
            merged_powers(self.powers + other.powers),
            self.bessels + other.bessels,
            self.bracket * other.bracket,
        )

    def after(self, forms: Sequence[Affine], variables: tuple[sympy.Symbol, ...]) -> Product:
        """The product with each of its variables replaced by a form in new `variables`."""
        bracket = self.bracket
        if not bracket.is_Number:
            moves = {old: form.at(variables) for old, form in zip(self.variables, forms, strict=True)}
            bracket = bracket.xreplace(moves)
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
        """The product as a person would write it: Γ(n + 1) as n!, and xⁿ/2ⁿ as (x/2)ⁿ."""
        at = self.variables
        return sympy.Mul(
            self.constant,
            *(gamma_of(gamma.form, at) ** gamma.power for gamma in self.gammas),
            *(linear.form.at(at) ** linear.power for linear in self.linears),
            *_grouped(self.powers, at),
            *(sympy.besselk(bessel.order.at(at), bessel.argument) for bessel in self.bessels),
            self.bracket,
        )

    def with_sides(self) -> sympy.Expr:
        """The same, with 1/L as Γ(L)/Γ(L + 1): SymPy would make 1/(-s) into -1/s, and change its side."""
        below = [linear for linear in self.linears if linear.power < 0]
        ratios = (Factor(f.form.shifted(k), f.power * sign) for f in below for k, sign in ((0, -1), (1, 1)))
        above = tuple(linear for linear in self.linears if linear.power > 0)
        return replace(self, gammas=merged((*self.gammas, *ratios)), linears=above).as_sympy()


def merged(factors: Iterable[Factor]) -> tuple[Factor, ...]:
    """The factors with equal forms joined, and those that cancel left out."""
    powers: dict[Affine, int] = {}
    for factor in factors:
        powers[factor.form] = powers.get(factor.form, 0) + factor.power
    return tuple(Factor(form, power) for form, power in powers.items() if power)


def merged_powers(powers: Iterable[Power]) -> tuple[Power, ...]:
    """The powers with equal bases joined."""
    exponents: dict[sympy.Expr, Affine] = {}
    for power in powers:
        known = exponents.get(power.base)
        exponents[power.base] = known + power.exponent if known else power.exponent
    return tuple(Power(base, exponent) for base, exponent in exponents.items())


def gamma_of(form: Affine, variables: Sequence[sympy.Symbol]) -> sympy.Expr:
    """Γ(form), as a factorial where the form counts."""
    argument = form.at(variables)
    if argument.is_Rational and abs(argument) > LARGEST_WORKED_OUT:
        return sympy.gamma(argument, evaluate=False)
    counts = all(slope.is_Integer and slope >= 0 for slope in form.slopes) and form.offset.is_positive
    return sympy.factorial(argument - 1) if counts and argument.is_integer else sympy.gamma(argument)


def polygamma_at(order: int, argument: sympy.Expr) -> sympy.Expr:
    """A polygamma, worked out only where its value is short."""
    short = (2 * argument).is_Integer and abs(argument) <= LARGEST_WORKED_OUT
    return sympy.polygamma(order, argument, evaluate=bool(short))


def _grouped(powers: Sequence[Power], variables: Sequence[sympy.Symbol]) -> Iterator[sympy.Expr]:
    """The powers, with each positive base taken under an earlier exponent of equal or opposite slopes."""
    bases: dict[Affine, sympy.Expr] = {}
    for power in sorted(powers, key=_precedence):
        hosts = ((host, sign) for host in bases for sign in (1, -1) if power.base.is_positive)
        for host, sign in hosts:
            if (rest := power.exponent - host.scaled(sign)).is_constant:
                bases[host] *= power.base**sign
                yield power.base**rest.offset
                break
        else:
            if power.base is sympy.S.NegativeOne or power.exponent in bases:
                yield power.base ** power.exponent.at(variables)
            else:
                bases[power.exponent] = power.base
    yield from (base ** exponent.at(variables) for exponent, base in bases.items())


def _precedence(power: Power) -> tuple[bool, ...]:
    falling = next(
        (slope for slope in power.exponent.slopes if slope), sympy.S.One
    ).could_extract_minus_sign()
    return bool(power.base.is_positive), power.base.is_number, falling
