"""Shortens a product by the recurrence, reflection and duplication formulas of Γ (DLMF §5.5).

Each formula is a `Rule` that proposes a *unit*: a product that equals 1, such as Γ(L + 1)/(L·Γ(L)).
Multiplying by the unit cancels the factors that the formula replaces.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import permutations
from math import lcm

import sympy

from mellin.engine.integrand.gamma_product import (
    Affine,
    Factor,
    Power,
    Product,
    canonical,
    gamma_of,
    merged_factors,
    merged_powers,
)
from mellin.syntax.bounded_arithmetic import LARGEST_TRIAL_DIVISOR

_LONGEST_CANCELLATION = 8
"""Γ(L + m)/Γ(L) is written as m linear factors up to this m. The choice is one of readability."""
_HIGHEST_ROOT_DEGREE = 100
"""SymPy is left to take roots of composite numbers up to this degree, which covers parameters with two
decimals. Past it, `_with_prime_bases` splits the bases, which is safe but gives longer formulas."""
Rule = Callable[[Product], Iterator[Product]]
"""A function that yields units, each of which shortens the given product."""


def simplify_integrand(product: Product) -> Product:
    """The integrand with Γ(L + m)/Γ(L) cancelled, and (xy)^s split into x^s·y^s where y is positive."""
    short = _with_split_bases(_with_primitive_linears(_rewritten(product, _cancellations), signed=False))
    return _with_prime_bases(short) if _degree_of_roots(short) > _HIGHEST_ROOT_DEGREE else short


def with_duplication_formula(product: Product) -> Product:
    """The product with Legendre's duplication formula applied wherever it lowers the number of Gammas."""
    return simplify_integrand(_rewritten(product, _cancellations, _duplications))


def simplify_term(term: Product) -> Product:
    """A general term, shortened. Its variables are integers, and no Gamma of its numerator is at a pole."""
    term = _rewritten(_with_constants_gathered(term), _cancellations, _reflections, _duplications)
    term = _rewritten(_with_primitive_linears(term, signed=True), _absorptions)
    term = _with_constants_gathered(_with_signs_gathered(_with_split_bases(term)))
    return replace(term, constant=_with_twos_gathered(term.constant))


def _rewritten(product: Product, *rules: Rule) -> Product:
    """The product after the rules have been applied until none applies. Earlier rules are tried first."""
    product = product * Product(product.variables)  # Multiplying by 1 merges equal factors.
    while unit := next((unit for rule in rules for unit in rule(product)), None):
        product = product * unit
    return product


def _integer_gap(form: Affine, other: Affine) -> int | None:
    """form - other if that is an integer of at most `_LONGEST_CANCELLATION` in size, and otherwise None."""
    if form.slopes != other.slopes:
        return None
    gap = form.offset - other.offset
    return int(gap) if gap.is_Integer and abs(gap) <= _LONGEST_CANCELLATION else None


def _recurrence_unit(product: Product, form: Affine, steps: int, power: int) -> Product:
    """The unit that turns Γ(form + steps)^power into Γ(form)^power and linear factors."""
    between = range(min(steps, 0), max(steps, 0))
    linears = tuple(Factor(form.shifted(k), power if steps > 0 else -power) for k in between)
    gammas = (Factor(form.shifted(steps), -power), Factor(form, power))
    return Product(product.variables, gammas=gammas, linears=linears)


def _cancellations(product: Product) -> Iterator[Product]:
    """Γ(L + m)/Γ(L) = L(L + 1)⋯(L + m - 1), with the shortest cancellation first."""
    pairs = [(a, b) for a, b in permutations(product.gammas, 2) if a.power > 0 > b.power]
    gaps = [(gap, a, b) for a, b in pairs if (gap := _integer_gap(a.form, b.form))]
    for gap, numerator, denominator in sorted(gaps, key=lambda entry: abs(entry[0])):
        yield _recurrence_unit(product, denominator.form, gap, min(numerator.power, -denominator.power))


def _reflections(term: Product) -> Iterator[Product]:
    """Γ(L)Γ(1 - L) = π/sin(πL), where L has integer slopes, so that the indices only change the sign."""
    for first, second in permutations(term.gammas, 2):
        if first.power * second.power < 0 or not all(slope.is_Integer for slope in first.form.slopes):
            continue
        reflected = first.form.scaled(-1).shifted(1)
        sign = 1 if first.power > 0 else -1
        gap = _integer_gap(second.form, reflected)
        if gap is None or first.form.offset.is_integer:
            continue
        # With a positive gap, the sine would give 0/0 at values of a parameter where the Gammas are regular.
        if gap == 0 or (sign > 0 and (gap < 0 or first.form.offset.is_number)):
            yield _recurrence_unit(term, reflected, gap, sign) * Product(
                term.variables,
                (sympy.pi / _sine_of_pi_times(first.form.offset)) ** sign,
                gammas=(Factor(first.form, -sign), Factor(reflected, -sign)),
                powers=(Power(sympy.S.NegativeOne, first.form.linear_part),),
            )


def _sine_of_pi_times(number: sympy.Expr) -> sympy.Expr:
    """sin(π·number), with the integer part of the number taken out as a sign."""
    constant, rest = number.as_coeff_Add()
    return (-1) ** (constant // 1) * sympy.sin(sympy.pi * (rest + constant % 1))


def _duplications(product: Product) -> Iterator[Product]:
    """Γ(L)Γ(L + 1/2) = 2^(1 - 2L) √π Γ(2L), wherever two of the three Gammas are present."""
    powers = {gamma.form: gamma.power for gamma in product.gammas}
    for form in (low for known in powers if len(powers) > 1 for low in (known, known.shifted(-sympy.S.Half))):
        double = form.scaled(2)
        triple = {form: 1, form.shifted(sympy.S.Half): 1, double: -1}
        for sign in (1, -1):
            if sum(powers.get(member, 0) * power * sign > 0 for member, power in triple.items()) >= 2:
                yield Product(
                    product.variables,
                    sympy.sqrt(sympy.pi) ** sign,
                    gammas=tuple(Factor(member, -power * sign) for member, power in triple.items()),
                    powers=(Power(sympy.Integer(2), double.shifted(-1).scaled(-sign)),),
                )


def _absorptions(term: Product) -> Iterator[Product]:
    """L·Γ(L) = Γ(L + 1) and Γ(L + 1)/L = Γ(L), in the numerator or in the denominator."""
    linears = {linear.form: linear.power for linear in term.linears}
    for gamma in term.gammas if linears else ():
        sign = 1 if gamma.power > 0 else -1
        if linears.get(gamma.form.primitive(signed=True)[1], 0) * sign >= abs(gamma.power):
            unit = _recurrence_unit(term, gamma.form.shifted(1), -1, gamma.power)
            yield _with_primitive_linears(unit, signed=True)
        lower = gamma.form.shifted(-1)
        regular = sign > 0 or (lower.offset.is_positive and all(x.is_nonnegative for x in lower.slopes))
        if regular and linears.get(lower.primitive(signed=True)[1], 0) * sign <= -abs(gamma.power):
            yield _with_primitive_linears(_recurrence_unit(term, lower, 1, gamma.power), signed=True)


def _with_primitive_linears(product: Product, signed: bool) -> Product:
    """The product with the rational scale of each linear factor moved into the constant."""
    parts = [(*linear.form.primitive(signed), linear.power) for linear in product.linears]
    constant = sympy.Mul(product.constant, *(scale**power for scale, _, power in parts))
    linears = merged_factors(Factor(form, power) for _, form, power in parts)
    return replace(product, constant=constant, linears=linears)


def _with_split_bases(product: Product) -> Product:
    """The product with each base split by `_split_base`. Constant powers of those bases join them."""
    powers = [split for power in product.powers for split in _split_base(power)]
    bases, constant = {power.base for power in powers}, []
    no_slopes = (sympy.S.Zero,) * len(product.variables)
    for factor in sympy.Mul.make_args(product.constant):
        if factor.is_number:
            constant.append(factor)
            continue
        base, exponent = factor.as_base_exp()
        parts = list(_split_base(Power(base, Affine(no_slopes, canonical(exponent)))))
        powers += [part for part in parts if part.base in bases]
        constant += [part.base**part.exponent.offset for part in parts if part.base not in bases]
    gathered = replace(product, constant=sympy.Mul(*constant), powers=merged_powers(powers))
    return _with_constants_gathered(gathered)


def _split_base(power: Power) -> Iterator[Power]:
    """The power as powers of simpler bases, by those laws of exponents that hold on the principal branch."""
    base, exponent = power.base, power.exponent
    if base.is_Rational and base > 0 and (base.p * base.q).bit_count() == 1:  # A power of 2.
        yield Power(sympy.Integer(2), exponent.scaled(base.p.bit_length() - base.q.bit_length()))
    elif base.is_Rational and base < 0 and base != -1:
        yield Power(sympy.S.NegativeOne, exponent)
        yield from _split_base(Power(-base, exponent))
    elif base.is_Pow and base.base.is_positive and base.exp.is_real:
        yield from _split_base(Power(base.base, exponent.scaled(base.exp)))
    elif base.is_Mul and (positive := [factor for factor in base.args if factor.is_positive]):
        rest = sympy.Mul(*(factor for factor in base.args if not factor.is_positive))
        for factor in (*positive, rest):
            yield from _split_base(Power(factor, exponent))
    elif base is not sympy.S.One:
        yield power


def _degree_of_roots(product: Product) -> int:
    """An estimate of the common denominator of the exponents at the poles."""
    forms = [f.form for f in product.gammas + product.linears] + [p.exponent for p in product.powers]
    numbers = [product.bracket, *(number for form in forms for number in form.coefficients)]
    slopes = (slope.p for form in forms for slope in form.slopes if slope.is_Rational and slope)
    return lcm(*slopes, *(x.q for number in numbers for x in number.atoms(sympy.Rational)))


def _with_prime_bases(product: Product) -> Product:
    """The product with each rational base split into primes.

    A residue raises the bases to the position of its pole. For 18**0.723456789 SymPy builds a radicand with
    hundreds of millions of digits, while it leaves the power of a prime alone.
    """
    powers = []
    for power in product.powers:
        is_fraction = power.base.is_Rational and power.base > 0
        counts = sympy.factorrat(power.base, limit=LARGEST_TRIAL_DIVISOR) if is_fraction else {power.base: 1}
        powers += [Power(sympy.S(base), power.exponent.scaled(count)) for base, count in counts.items()]
    return _with_constants_gathered(replace(product, powers=merged_powers(powers)))


def _with_signs_gathered(term: Product) -> Product:
    """The term with a single power of -1, which includes the sign of each base with an integer exponent."""
    minus, powers = sympy.S.NegativeOne, []
    for power in term.powers:
        is_integer = all(part.is_integer for part in power.exponent.coefficients)
        base = power.base
        if is_integer and base != minus and base.could_extract_minus_sign() and not base.is_positive:
            powers += [Power(minus, power.exponent), Power(-base, power.exponent)]
        else:
            powers.append(power)
    others = [power for power in merged_powers(powers) if power.base != minus]
    for exponent in (power.exponent for power in merged_powers(powers) if power.base == minus):
        number, symbolic = exponent.offset.as_coeff_Add()
        offset = sympy.Add(*map(_parity, sympy.Add.make_args(symbolic)))
        sign = Power(minus, Affine(tuple(map(_parity, exponent.slopes)), offset))
        return replace(term, constant=term.constant * minus**number, powers=(sign, *others))
    return replace(term, powers=tuple(others))


def _parity(exponent: sympy.Expr) -> sympy.Expr:
    """A term of an exponent of -1, with its coefficient reduced modulo 2 if it is an integer."""
    number, rest = exponent.as_coeff_Mul()
    return (number % 2) * rest if number.is_Integer and rest.is_integer else exponent


def _with_twos_gathered(constant: sympy.Expr) -> sympy.Expr:
    """The constant with 2·2^a written as 2^(a + 1)."""
    number, factors = constant.as_coeff_mul()
    power = next((f for f in factors if f.is_Pow and f.base == 2 and f.exp.free_symbols), None)
    if power is None:
        return constant
    twos = sympy.multiplicity(2, abs(number))
    others = (factor for factor in factors if factor != power)
    return sympy.Mul(number / sympy.Integer(2) ** twos, 2 ** (power.exp + twos), *others)


def _with_constants_gathered(product: Product) -> Product:
    """The product with the factors that depend on no variable moved into the constant."""
    constant = sympy.Mul(
        product.constant,
        *(gamma_of(f.form, product.variables) ** f.power for f in product.gammas if f.form.is_constant),
        *(f.form.offset**f.power for f in product.linears if f.form.is_constant),
        *(p.base**p.exponent.offset for p in product.powers if p.exponent.is_constant),
        *(sympy.besselk(b.order.offset, b.argument) for b in product.bessels if b.order.is_constant),
    )
    return Product(
        product.variables,
        constant,
        tuple(gamma for gamma in product.gammas if not gamma.form.is_constant),
        tuple(linear for linear in product.linears if not linear.form.is_constant),
        tuple(power for power in product.powers if not power.exponent.is_constant),
        tuple(bessel for bessel in product.bessels if not bessel.order.is_constant),
        product.bracket,
    )
