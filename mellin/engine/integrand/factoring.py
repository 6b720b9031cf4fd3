"""Writes a SymPy expression as a `Product`, or as a sum of them, or refuses it and names the factor at fault.

Terms are *like* if they differ only by rational factors and polygammas, as Γ(s) and Γ(s + 1)ψ(s) do. A sum of
like terms is one product: their common part, times the sum of the rest.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from operator import mul, or_

import sympy

from mellin.engine.integrand.gamma_product import (
    Affine,
    Bessel,
    Factor,
    Power,
    Product,
    Variables,
    merged_factors,
)
from mellin.engine.integrand.polynomial_factors import (
    checked_affine,
    degree,
    pole_orders,
    read_polynomial,
    real_affine,
)
from mellin.engine.integrand.simplification import simplify_integrand
from mellin.engine.size_limits import FACTOR_LIMIT, MAX_DEGREE, MAX_FACTORS, MAX_ORDER, SUMMAND_LIMIT
from mellin.runtime.errors import InputError
from mellin.syntax.integrand_text import SINE_COSINE_POWERS

_GAMMA_RATIOS = (sympy.binomial, sympy.beta, sympy.RisingFactorial, sympy.FallingFactorial)


class UnlikeTerms(InputError):
    """A sum whose terms have different Gammas or powers, so that it is not one product."""


def read_products(expression: sympy.Expr, variables: Variables) -> tuple[Product, ...]:
    """The expression as a sum of products, with one product for each class of like terms."""
    with suppress(UnlikeTerms):
        return (read_product(expression, variables),)
    like_terms = defaultdict(list)
    for term in _multiplied_out(expression, variables):
        product = read_product(term, variables)
        like_terms[_likeness_key(_common_part_and_rest(product, product.gammas)[0])].append(term)
    return tuple(read_product(sympy.Add(*terms), variables) for terms in like_terms.values())


def _multiplied_out(expression: sympy.Expr, variables: Variables) -> list[sympy.Expr]:
    """The expression as a list of terms, multiplied out only until each term is one product."""
    with suppress(UnlikeTerms):
        read_product(expression, variables)
        return [expression]
    if expression.is_Add:
        SUMMAND_LIMIT.check(len(expression.args))
        terms = [term for summand in expression.args for term in _multiplied_out(summand, variables)]
        SUMMAND_LIMIT.check(len(terms))
        return terms
    base, power = expression.as_base_exp()
    if power < 0:
        raise _unsupported(expression)
    terms = [sympy.S.One]
    for factor in expression.args if expression.is_Mul else [base] * power:
        more = _multiplied_out(factor, variables)
        terms = list(sympy.Add.make_args(sympy.Add(*(a * b for a in terms for b in more))))
        SUMMAND_LIMIT.check(len(terms))
    return terms


def read_product(expression: sympy.Expr, variables: Variables) -> Product:
    """The expression as Gammas, linear factors, powers and Bessel functions of affine forms."""
    product = Product(variables)
    for factor in sympy.Mul.make_args(expression):
        product *= _read_factor(factor, variables)
        count = sum(abs(factor.power) for factor in product.gammas + product.linears) + len(product.bessels)
        FACTOR_LIMIT.check(count + degree(product.bracket, variables))
    if max(pole_orders(product.bracket, variables).values(), default=0) > MAX_ORDER:
        raise InputError(f"the polygammas of the integrand have poles past the order {MAX_ORDER}, the limit")
    return product


def _unsupported(factor: sympy.Expr) -> InputError:
    return InputError(
        f"unsupported factor {factor}: the terms of an integrand are products of Gammas, polygammas, sines,"
        " rational factors and powers"
    )


def _read_factor(factor: sympy.Expr, variables: Variables) -> Product:
    """One factor of a SymPy product. The variables may be in its base or its exponent, but not both."""
    if not factor.has(*variables):
        return Product(variables, factor)
    base, exponent = (sympy.E, factor.exp) if isinstance(factor, sympy.exp) else factor.as_base_exp()
    if not base.has(*variables):
        return _read_power(base, exponent, variables, factor)
    if not exponent.is_Integer:
        raise _unsupported(factor)
    if abs(exponent) > MAX_FACTORS:
        raise InputError(f"the power in {factor} is past the limit of {MAX_FACTORS} factors")
    return _read_integer_power(base, int(exponent), variables)


def _read_integer_power(base: sympy.Expr, power: int, variables: Variables) -> Product:
    if isinstance(base, sympy.gamma | sympy.factorial):
        shift = 1 if isinstance(base, sympy.factorial) else 0
        form = real_affine(base.args[0], variables, base).shifted(shift)
        return Product(variables, gammas=(Factor(form, power),))
    if isinstance(base, _GAMMA_RATIOS):
        return read_product(_as_gammas(base) ** power, variables)
    if base.func in SINE_COSINE_POWERS:
        return _read_trigonometric(base, power, variables)
    if isinstance(base, sympy.polygamma) and power > 0:
        return _read_polygamma(base, power, variables)
    if isinstance(base, sympy.besselk) and power > 0 and not base.argument.has(*variables):
        bessel = Bessel(real_affine(base.order, variables, base), base.argument)
        return Product(variables, bessels=(bessel,) * power)
    if base.is_polynomial(*variables):
        return read_polynomial(base, power, variables)
    if base.is_Add:
        return _integer_power(_read_sum(base, variables), power, base)
    raise _unsupported(base**power)


def _read_trigonometric(function: sympy.Expr, power: int, variables: Variables) -> Product:
    """A power of a trigonometric function as Gammas.

    By the reflection formula (DLMF 5.5.3), sin πL = π/(Γ(L)Γ(1 - L)), and cos πL is the same at L + 1/2. The
    other functions are products of powers of these two.
    """
    form = real_affine(function.args[0], variables, function).scaled(1 / sympy.pi)
    sines = list(zip((form, form.shifted(sympy.S.Half)), SINE_COSINE_POWERS[function.func], strict=True))
    gammas = (Factor(f, -power * k) for angle, k in sines for f in (angle, angle.scaled(-1).shifted(1)))
    return Product(variables, sympy.pi ** (power * sum(k for _, k in sines)), merged_factors(gammas))


def _read_polygamma(function: sympy.Expr, power: int, variables: Variables) -> Product:
    order, argument = function.args
    if not (order.is_Integer and 0 <= order < MAX_ORDER):
        raise InputError(f"in {function}, the order must be a whole number below {MAX_ORDER}")
    form = real_affine(argument, variables, function)
    return Product(variables, bracket=sympy.polygamma(order, form.at(variables)) ** power)


def _as_gammas(ratio: sympy.Expr) -> sympy.Expr:
    """One of `_GAMMA_RATIOS` in Gammas. SymPy's `beta(a)` has one argument, and means B(a, a)."""
    gamma, a, b = sympy.gamma, ratio.args[0], ratio.args[-1]
    if isinstance(ratio, sympy.binomial):
        return gamma(a + 1) / (gamma(b + 1) * gamma(a - b + 1))
    if isinstance(ratio, sympy.beta):
        return gamma(a) * gamma(b) / gamma(a + b)
    rising = isinstance(ratio, sympy.RisingFactorial)
    return gamma(a + b) / gamma(a) if rising else gamma(a + 1) / gamma(a - b + 1)


def _read_power(base: sympy.Expr, exponent: sympy.Expr, variables: Variables, factor: sympy.Expr) -> Product:
    """base^exponent, where only the exponent depends on the variables."""
    form = checked_affine(exponent, variables, factor)
    if base.is_zero:
        raise InputError(f"the base of a power is 0 in {factor}")
    if base is not sympy.E and not any(slope.has(sympy.I) for slope in form.slopes):
        return Product(variables, powers=(Power(base, form),))
    logarithm = form.linear_part.scaled(sympy.log(base))
    powers = (Product(variables, powers=(power,)) for power in _exponentials(logarithm))
    return reduce(mul, powers, Product(variables, base**form.offset))


def _exponentials(exponent: Affine) -> Iterator[Power]:
    """exp(exponent) as powers with real slopes: exp(s·log x) is x^s, and exp(iπs) is (-1)^s."""
    for position, slope in enumerate(exponent.slopes):
        for term in sympy.Add.make_args(slope):
            real_slope, rest = term.as_independent(sympy.log, as_Add=False)
            if term.has(sympy.I) and not (term / sympy.I).has(sympy.I):
                base, real_slope = sympy.S.NegativeOne, term / (sympy.I * sympy.pi)
            elif isinstance(rest, sympy.log):
                base = rest.args[0]
            else:
                base, real_slope = sympy.E, term
            slopes = tuple(real_slope if k == position else sympy.S.Zero for k in range(len(exponent.slopes)))
            if real_slope:
                yield Power(base, Affine(slopes, sympy.S.Zero))


def _read_sum(total: sympy.Expr, variables: Variables) -> Product:
    """A sum of like terms, as their common part times the sum of the rest."""
    terms = [read_product(term, variables) for term in total.args]
    gammas = list(dict.fromkeys(gamma for term in terms for gamma in term.gammas))
    common, rests = _common_part_and_rest(terms[0], gammas)[0], []
    for other, rest in (_common_part_and_rest(term, gammas) for term in terms):
        if _likeness_key(other) != _likeness_key(common):
            raise UnlikeTerms("the terms of a sum do not factor into one product")
        rests.append(rest)
    # The factors of the common denominator are counted before it is formed, which can take long.
    denominators = (Counter({f.form: -f.power for f in term.linears}) for term in terms)
    FACTOR_LIMIT.check(reduce(or_, denominators).total())
    numerator, denominator = sympy.together(sympy.Add(*rests)).as_numer_denom()
    if any(function.has(*variables) for function in numerator.atoms(sympy.polygamma)):
        rest = Product(variables, bracket=numerator) * read_product(1 / denominator, variables)
    else:
        rest = read_product(sympy.factor(numerator) / denominator, variables)
    # A term may hold 1/L as Γ(L)/Γ(L + 1), so the Gammas are cancelled before the signs are compared.
    return common * _with_denominator_signs_of(list(map(simplify_integrand, terms)), rest)


def _integer_power(product: Product, power: int, source: sympy.Expr) -> Product:
    """An integer power of a product. `source` is the expression that a refusal names."""
    if power < 0 and (product.bessels or pole_orders(product.bracket, product.variables)):
        raise _unsupported(source**power)
    without_bracket = Product(
        product.variables,
        product.constant**power,
        tuple(Factor(gamma.form, gamma.power * power) for gamma in product.gammas),
        tuple(Factor(linear.form, linear.power * power) for linear in product.linears),
        tuple(Power(p.base, p.exponent.scaled(power)) for p in product.powers),
        product.bessels * power,
    )
    if power > 0:
        return replace(without_bracket, bracket=product.bracket**power)
    return without_bracket * read_product(product.bracket**power, product.variables)


def _with_denominator_signs_of(terms: list[Product], total: Product) -> Product:
    """The sum of the terms, with each linear denominator L or -L as the terms have it.

    Factoring may have changed that sign, which decides on which side of the contour the pole lies.
    """
    in_terms = {f.form.primitive(signed=False)[1] for term in terms for f in term.linears if f.power < 0}
    for linear in total.linears:
        form = linear.form.primitive(signed=False)[1]
        if form not in in_terms and form.scaled(-1) in in_terms:
            negated = Factor(linear.form, -linear.power), Factor(linear.form.scaled(-1), linear.power)
            total *= Product(total.variables, sympy.S.NegativeOne**linear.power, linears=negated)
    return total


def _likeness_key(product: Product) -> tuple[object, ...]:
    """A key that is equal for the common parts of like terms."""
    return frozenset(product.gammas), frozenset(product.powers), product.bessels


def _common_part_and_rest(term: Product, others: Sequence[Factor]) -> tuple[Product, sympy.Expr]:
    """The term as the part that it shares with like terms, and the rational function that remains.

    Of the Gammas in `others` whose arguments differ by integers, the common part has the one with the lowest
    argument. If all are in denominators it has the highest, so that the rest has no spurious pole.
    """
    rational, gammas = replace(term, gammas=(), powers=(), bessels=()).as_sympy(), []
    for gamma in term.gammas:
        gaps = ((gamma.form - other.form, other.power) for other in others)
        near = [(gap.offset, power) for gap, power in gaps if gap.is_constant and gap.offset.is_Integer]
        steps = (max if any(power > 0 for _, power in near) else min)(gap for gap, _ in near)
        if abs(steps) > MAX_DEGREE:
            raise UnlikeTerms(f"Gammas in a sum may be at most {MAX_DEGREE} apart, not {abs(steps)}")
        gammas.append(Factor(gamma.form.shifted(-steps), gamma.power))
        rational *= sympy.rf(gammas[-1].form.at(term.variables), steps) ** gamma.power
    rational *= sympy.Mul(*(power.base**power.exponent.offset for power in term.powers))
    powers = tuple(Power(p.base, p.exponent.linear_part) for p in term.powers)
    common = Product(term.variables, gammas=merged_factors(gammas), powers=powers, bessels=term.bessels)
    return common, rational
