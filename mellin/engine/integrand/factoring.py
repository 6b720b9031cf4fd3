"""A SymPy expression read as a `Product`, or refused with the part that is at fault.

Terms of a sum that differ only by rational factors and polygammas, and so make one product.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from operator import mul, or_

import sympy

from mellin.engine.integrand.gamma_product import Affine, Bessel, Factor, Power, Product, merged
from mellin.engine.integrand.polynomial_factors import (
    Variables,
    degree,
    pole_orders,
    read_affine,
    read_polynomial,
    real_affine,
)
from mellin.engine.integrand.simplification import simplify_integrand
from mellin.engine.size_limits import MAX_DEGREE, MAX_FACTORS, MAX_ORDER, MAX_SUMMANDS
from mellin.runtime.errors import InputError
from mellin.syntax.pole_sides import SINE_COSINE_POWERS

_GAMMA_RATIOS = (sympy.binomial, sympy.beta, sympy.RisingFactorial, sympy.FallingFactorial)


def read_products(expression: sympy.Expr, variables: Variables) -> tuple[Product, ...]:
    """The expression as one product if it can be, and otherwise as a sum of as few as there are kinds."""
    with suppress(UnlikeTerms):
        return (read_product(expression, variables),)
    kinds = defaultdict(list)
    for term in _multiplied_out(expression, variables):
        product = read_product(term, variables)
        kinds[kind_of(common_and_rest(product, product.gammas)[0])].append(term)
    return tuple(read_product(sympy.Add(*terms), variables) for terms in kinds.values())


def _multiplied_out(expression: sympy.Expr, variables: Variables) -> list[sympy.Expr]:
    """Terms that are each one product."""
    with suppress(UnlikeTerms):
        read_product(expression, variables)
        return [expression]
    if expression.is_Add:
        terms = [term for part in _few(list(expression.args)) for term in _multiplied_out(part, variables)]
    else:
        base, power = expression.as_base_exp()
        if power < 0:
            raise _unsupported(expression)
        terms = [sympy.S.One]
        for factor in expression.args if expression.is_Mul else [base] * power:
            more = _multiplied_out(factor, variables)
            terms = _few(list(sympy.Add.make_args(sympy.Add(*(a * b for a in terms for b in more)))))
    return _few(terms)


def _few(terms: list[sympy.Expr]) -> list[sympy.Expr]:
    if len(terms) > MAX_SUMMANDS:
        raise InputError(f"the integrand has more than {MAX_SUMMANDS} terms, which is the limit")
    return terms


def read_product(expression: sympy.Expr, variables: Variables) -> Product:
    """The expression as Gammas, linear factors, powers and Bessel functions of affine forms."""
    product = Product(variables)
    for factor in sympy.Mul.make_args(expression):
        product *= _read_factor(factor, variables)
        count = sum(abs(factor.power) for factor in product.gammas + product.linears) + len(product.bessels)
        _check_factors(count + degree(product.bracket, variables))
    if max(pole_orders(product.bracket, variables).values(), default=0) > MAX_ORDER:
        raise InputError(f"the polygammas of the integrand have poles past the order {MAX_ORDER}, the limit")
    return product


def _check_factors(count: int) -> None:
    if count > MAX_FACTORS:
        raise InputError(f"the integrand has more than {MAX_FACTORS} factors, which is the limit")


def _unsupported(factor: sympy.Expr) -> InputError:
    return InputError(
        f"unsupported factor {factor}: the terms of an integrand are products of Gammas, polygammas, sines,"
        " rational factors and powers"
    )


def _read_factor(factor: sympy.Expr, variables: Variables) -> Product:
    if not factor.has(*variables):
        return Product(variables, factor)
    base, exponent = (sympy.E, factor.exp) if isinstance(factor, sympy.exp) else factor.as_base_exp()
    if not base.has(*variables):
        return _read_power(base, exponent, variables, factor)
    if not exponent.is_Integer:
        raise _unsupported(factor)
    if abs(exponent) > MAX_FACTORS:
        raise InputError(f"the power in {factor} is past the limit of {MAX_FACTORS} factors")
    return _read_whole_power(base, int(exponent), variables)


def _read_whole_power(base: sympy.Expr, power: int, variables: Variables) -> Product:
    if isinstance(base, sympy.gamma | sympy.factorial):
        form = real_affine(base.args[0], variables, base).shifted(int(isinstance(base, sympy.factorial)))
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
        return _raised(_read_sum(base, variables), power, base)
    raise _unsupported(base**power)


def _read_trigonometric(function: sympy.Expr, power: int, variables: Variables) -> Product:
    """By reflection, sin πL is π/(Γ(L)Γ(1 - L)), and cos πL is the same at L + 1/2."""
    form = real_affine(function.args[0], variables, function).scaled(1 / sympy.pi)
    waves = list(zip((form, form.shifted(sympy.S.Half)), SINE_COSINE_POWERS[function.func], strict=True))
    gammas = (Factor(f, -power * k) for turn, k in waves for f in (turn, turn.scaled(-1).shifted(1)))
    return Product(variables, sympy.pi ** (power * sum(k for _, k in waves)), merged(gammas))


def _read_polygamma(function: sympy.Expr, power: int, variables: Variables) -> Product:
    order, argument = function.args
    if not (order.is_Integer and 0 <= order < MAX_ORDER):
        raise InputError(f"in {function}, the order must be a whole number below {MAX_ORDER}")
    form = real_affine(argument, variables, function)
    return Product(variables, bracket=sympy.polygamma(order, form.at(variables)) ** power)


def _as_gammas(ratio: sympy.Expr) -> sympy.Expr:
    gamma, (a, b) = sympy.gamma, (ratio.args * 2)[:2]
    if isinstance(ratio, sympy.binomial):
        return gamma(a + 1) / (gamma(b + 1) * gamma(a - b + 1))
    if isinstance(ratio, sympy.beta):
        return gamma(a) * gamma(b) / gamma(a + b)
    rising = isinstance(ratio, sympy.RisingFactorial)
    return gamma(a + b) / gamma(a) if rising else gamma(a + 1) / gamma(a - b + 1)


def _read_power(base: sympy.Expr, exponent: sympy.Expr, variables: Variables, factor: sympy.Expr) -> Product:
    form = read_affine(exponent, variables)
    if form is None:
        raise InputError(f"in {factor}, {exponent} is not affine in {', '.join(map(str, variables))}")
    if base.is_zero:
        raise InputError(f"the base of a power is 0 in {factor}")
    if base is not sympy.E and not any(slope.has(sympy.I) for slope in form.slopes):
        return Product(variables, powers=(Power(base, form),))
    logarithm = Affine(form.slopes, sympy.S.Zero).scaled(sympy.log(base))
    powers = (Product(variables, powers=(power,)) for power in _exponentials(logarithm))
    return reduce(mul, powers, Product(variables, base**form.offset))


def _exponentials(exponent: Affine) -> Iterator[Power]:
    """exp(exponent) as powers with real slopes: exp(s·log x) is x^s, and exp(iπs) is (-1)^s."""
    for place, slope in enumerate(exponent.slopes):
        for term in sympy.Add.make_args(slope):
            real, rest = term.as_independent(sympy.log, as_Add=False)
            if term.has(sympy.I) and not (term / sympy.I).has(sympy.I):
                base, real = sympy.S.NegativeOne, term / (sympy.I * sympy.pi)
            elif isinstance(rest, sympy.log):
                base = rest.args[0]
            else:
                base, real = sympy.E, term
            slopes = tuple(real * int(k == place) for k in range(len(exponent.slopes)))
            if real:
                yield Power(base, Affine(slopes, sympy.S.Zero))


def _read_sum(total: sympy.Expr, variables: Variables) -> Product:
    """A sum whose terms differ by rational factors and polygammas, as their common part times the rest."""
    terms = [read_product(term, variables) for term in total.args]
    gammas = list(dict.fromkeys(gamma for term in terms for gamma in term.gammas))
    common, rests = common_and_rest(terms[0], gammas)[0], []
    for other, rest in (common_and_rest(term, gammas) for term in terms):
        if kind_of(other) != kind_of(common):
            raise UnlikeTerms("the terms of a sum do not factor into one product")
        rests.append(rest)
    # The common denominator is counted first, since it takes long to form.
    _check_factors(reduce(or_, (Counter({f.form: -f.power for f in term.linears}) for term in terms)).total())
    above, below = sympy.together(sympy.Add(*rests)).as_numer_denom()
    if any(function.has(*variables) for function in above.atoms(sympy.polygamma)):
        rest = Product(variables, bracket=above) * read_product(1 / below, variables)
    else:
        rest = read_product(sympy.factor(above) / below, variables)
    # A term may hold 1/L as Γ(L)/Γ(L + 1), which shows its side only once the Gammas are cancelled.
    return common * with_sides_of(list(map(simplify_integrand, terms)), rest)


def _raised(product: Product, power: int, source: sympy.Expr) -> Product:
    if power < 0 and (product.bessels or pole_orders(product.bracket, product.variables)):
        raise _unsupported(source**power)
    plain = Product(
        product.variables,
        product.constant**power,
        tuple(Factor(gamma.form, gamma.power * power) for gamma in product.gammas),
        tuple(Factor(linear.form, linear.power * power) for linear in product.linears),
        tuple(Power(p.base, p.exponent.scaled(power)) for p in product.powers),
        product.bessels * power,
    )
    if power > 0:
        return replace(plain, bracket=product.bracket**power)
    return plain * read_product(product.bracket**power, product.variables)


class UnlikeTerms(InputError):
    """A sum whose terms have different Gammas or powers."""


def with_sides_of(terms: list[Product], total: Product) -> Product:
    """The sum with each linear denominator signed as in its terms, since the sign gives its pole a side."""
    typed = {f.form.primitive(signed=False)[1] for term in terms for f in term.linears if f.power < 0}
    for linear in total.linears:
        form = linear.form.primitive(signed=False)[1]
        if form not in typed and form.scaled(-1) in typed:
            turned = Factor(linear.form, -linear.power), Factor(linear.form.scaled(-1), linear.power)
            total *= Product(total.variables, sympy.S.NegativeOne**linear.power, linears=turned)
    return total


def kind_of(product: Product) -> tuple[object, ...]:
    """What the common parts of like terms share."""
    return frozenset(product.gammas), frozenset(product.powers), product.bessels


def common_and_rest(term: Product, others: Sequence[Factor]) -> tuple[Product, sympy.Expr]:
    """The term with each Gamma moved to the lowest of the others an integer away, and what that leaves.

    If those are all in denominators it is moved to the highest, which leaves no false pole.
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
    powers = tuple(Power(p.base, Affine(p.exponent.slopes, sympy.S.Zero)) for p in term.powers)
    return Product(term.variables, gammas=merged(gammas), powers=powers, bessels=term.bessels), rational
