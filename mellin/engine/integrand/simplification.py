"""Products rewritten as a person would, by a few identities that each make them shorter."""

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
    merged,
    merged_powers,
)

_LONGEST_CANCELLATION = 8
"""Γ(L + m)/Γ(L) reads better than its m linear factors from here on."""
_HIGHEST_ROOT = 100
"""The degree up to which SymPy may take roots of any fraction. Parameters with two decimals keep to it."""

Rule = Callable[[Product], Iterator[Product]]
"""Yields products equal to 1 that shorten the one given."""


def simplify_integrand(product: Product) -> Product:
    """The integrand with Γ(L + m)/Γ(L) cancelled, and powers of positive factors taken apart."""
    plain = _with_plain_powers(_with_plain_linears(_rewritten(product, _cancellations), signed=False))
    return _with_prime_bases(plain) if _degree_of_roots(plain) > _HIGHEST_ROOT else plain


def with_duplication_formula(product: Product) -> Product:
    """The product with Legendre's duplication formula applied wherever it lowers the number of Gammas."""
    return simplify_integrand(_rewritten(product, _cancellations, _duplications))


def simplify_term(term: Product) -> Product:
    """A general term made short. Its variables are whole, and no Gamma of its numerator is at a pole."""
    term = _rewritten(_with_constants_gathered(term), _cancellations, _reflections, _duplications)
    term = _rewritten(_with_plain_linears(term, signed=True), _absorptions)
    term = _with_constants_gathered(_with_signs_gathered(_with_plain_powers(term)))
    return replace(term, constant=_with_twos_gathered(term.constant))


def _rewritten(product: Product, *rules: Rule) -> Product:
    product = product * Product(product.variables)
    while unit := next((unit for rule in rules for unit in rule(product)), None):
        product = product * unit
    return product


def _gap(form: Affine, other: Affine) -> int | None:
    """form - other, if it is a small whole number."""
    if form.slopes != other.slopes:
        return None
    gap = form.offset - other.offset
    return int(gap) if gap.is_Integer and abs(gap) <= _LONGEST_CANCELLATION else None


def _shift(product: Product, form: Affine, steps: int, power: int) -> Product:
    """The unit that turns Γ(form + steps)^power into Γ(form)^power and linear factors."""
    between = range(min(steps, 0), max(steps, 0))
    linears = tuple(Factor(form.shifted(k), power if steps > 0 else -power) for k in between)
    return Product(
        product.variables, gammas=(Factor(form.shifted(steps), -power), Factor(form, power)), linears=linears
    )


def _cancellations(product: Product) -> Iterator[Product]:
    pairs = [(a, b) for a, b in permutations(product.gammas, 2) if a.power > 0 > b.power]
    gaps = [(gap, a, b) for a, b in pairs if (gap := _gap(a.form, b.form))]
    for gap, above, below in sorted(gaps, key=lambda entry: abs(entry[0])):
        yield _shift(product, below.form, gap, min(above.power, -below.power))


def _reflections(term: Product) -> Iterator[Product]:
    """Γ(L)Γ(1 - L) = π/sin(πL), where the sine only alternates."""
    for first, second in permutations(term.gammas, 2):
        if first.power * second.power < 0 or not all(slope.is_Integer for slope in first.form.slopes):
            continue
        mirror, side = first.form.scaled(-1).shifted(1), 1 if first.power > 0 else -1
        gap = _gap(second.form, mirror)
        if gap is None or first.form.offset.is_integer:
            continue
        # With a positive gap, the sine would give 0/0 at values of a parameter where the Gammas are regular.
        if gap == 0 or (side > 0 and (gap < 0 or first.form.offset.is_number)):
            yield _shift(term, mirror, gap, side) * Product(
                term.variables,
                (sympy.pi / _sine_of_pi_times(first.form.offset)) ** side,
                gammas=(Factor(first.form, -side), Factor(mirror, -side)),
                powers=(Power(sympy.S.NegativeOne, Affine(first.form.slopes, sympy.S.Zero)),),
            )


def _sine_of_pi_times(number: sympy.Expr) -> sympy.Expr:
    constant, rest = number.as_coeff_Add()
    return (-1) ** (constant // 1) * sympy.sin(sympy.pi * (rest + constant % 1))


def _duplications(product: Product) -> Iterator[Product]:
    """Γ(L)Γ(L + 1/2) = 2^(1 - 2L) √π Γ(2L), wherever two of the three Gammas are present."""
    powers = {gamma.form: gamma.power for gamma in product.gammas}
    for form in (low for known in powers if len(powers) > 1 for low in (known, known.shifted(-sympy.S.Half))):
        double = form.scaled(2)
        triple = {form: 1, form.shifted(sympy.S.Half): 1, double: -1}
        for side in (1, -1):
            if sum(powers.get(member, 0) * power * side > 0 for member, power in triple.items()) >= 2:
                yield Product(
                    product.variables,
                    sympy.sqrt(sympy.pi) ** side,
                    gammas=tuple(Factor(member, -power * side) for member, power in triple.items()),
                    powers=(Power(sympy.Integer(2), double.shifted(-1).scaled(-side)),),
                )


def _absorptions(term: Product) -> Iterator[Product]:
    """L·Γ(L) = Γ(L + 1) and Γ(L + 1)/L = Γ(L), above or below the line."""
    linears = {linear.form: linear.power for linear in term.linears}
    for gamma in term.gammas if linears else ():
        side = 1 if gamma.power > 0 else -1
        if linears.get(gamma.form.primitive(signed=True)[1], 0) * side >= abs(gamma.power):
            yield _with_plain_linears(_shift(term, gamma.form.shifted(1), -1, gamma.power), signed=True)
        lower = gamma.form.shifted(-1)
        regular = side > 0 or (
            lower.offset.is_positive and all(slope.is_nonnegative for slope in lower.slopes)
        )
        if regular and linears.get(lower.primitive(signed=True)[1], 0) * side <= -abs(gamma.power):
            yield _with_plain_linears(_shift(term, lower, 1, gamma.power), signed=True)


def _with_plain_linears(product: Product, signed: bool) -> Product:
    parts = [(*linear.form.primitive(signed), linear.power) for linear in product.linears]
    constant = sympy.Mul(product.constant, *(scale**power for scale, _, power in parts))
    return replace(
        product, constant=constant, linears=merged(Factor(form, power) for _, form, power in parts)
    )


def _with_plain_powers(product: Product) -> Product:
    """Each base split into its positive factors, which also draw their powers out of the constant."""
    powers = [plain for power in product.powers for plain in _plain(power)]
    bases, flat, constant = {power.base for power in powers}, (sympy.S.Zero,) * len(product.variables), []
    for factor in sympy.Mul.make_args(product.constant):
        if factor.is_number:
            constant.append(factor)
            continue
        base, exponent = factor.as_base_exp()
        parts = list(_plain(Power(base, Affine(flat, canonical(exponent)))))
        powers += [part for part in parts if part.base in bases]
        constant += [part.base**part.exponent.offset for part in parts if part.base not in bases]
    gathered = replace(product, constant=sympy.Mul(*constant), powers=merged_powers(powers))
    return _with_constants_gathered(gathered)


def _plain(power: Power) -> Iterator[Power]:
    base, exponent = power.base, power.exponent
    if base.is_Rational and base > 0 and (base.p * base.q).bit_count() == 1:
        yield Power(sympy.Integer(2), exponent.scaled(base.p.bit_length() - base.q.bit_length()))
    elif base.is_Rational and base < 0 and base != -1:
        yield Power(sympy.S.NegativeOne, exponent)
        yield from _plain(Power(-base, exponent))
    elif base.is_Pow and base.base.is_positive and base.exp.is_real:
        yield from _plain(Power(base.base, exponent.scaled(base.exp)))
    elif base.is_Mul and (positive := [factor for factor in base.args if factor.is_positive]):
        rest = sympy.Mul(*(factor for factor in base.args if not factor.is_positive))
        for factor in (*positive, rest):
            yield from _plain(Power(factor, exponent))
    elif base is not sympy.S.One:
        yield power


def _degree_of_roots(product: Product) -> int:
    """About the common denominator of the exponents at the poles."""
    forms = [f.form for f in product.gammas + product.linears] + [p.exponent for p in product.powers]
    numbers = [product.bracket, *(number for form in forms for number in (*form.slopes, form.offset))]
    slopes = (slope.p for form in forms for slope in form.slopes if slope.is_Rational and slope)
    return lcm(*slopes, *(x.q for number in numbers for x in number.atoms(sympy.Rational)))


def _with_prime_bases(product: Product) -> Product:
    """Each fraction among the bases split into primes.

    A residue raises the bases to the position of its pole. For 18**0.723456789 SymPy builds a radicand with
    hundreds of millions of digits, while it leaves the power of a prime alone.
    """
    powers = []
    for power in product.powers:
        is_fraction = power.base.is_Rational and power.base > 0
        counts = sympy.factorrat(power.base, limit=2**15) if is_fraction else {power.base: 1}
        powers += [Power(sympy.S(base), power.exponent.scaled(count)) for base, count in counts.items()]
    return _with_constants_gathered(replace(product, powers=merged_powers(powers)))


def _with_signs_gathered(term: Product) -> Product:
    """One power of -1, which takes the sign of each base that is raised to whole powers only."""
    minus, powers = sympy.S.NegativeOne, []
    for power in term.powers:
        whole = all(part.is_integer for part in (*power.exponent.slopes, power.exponent.offset))
        if (
            whole
            and power.base != minus
            and power.base.could_extract_minus_sign()
            and not power.base.is_positive
        ):
            powers += [Power(minus, power.exponent), Power(-power.base, power.exponent)]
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
    number, rest = exponent.as_coeff_Mul()
    return (number % 2) * rest if number.is_Integer and rest.is_integer else exponent


def _with_twos_gathered(constant: sympy.Expr) -> sympy.Expr:
    """2·2^a as 2^(a + 1)."""
    number, factors = constant.as_coeff_mul()
    power = next((f for f in factors if f.is_Pow and f.base == 2 and f.exp.free_symbols), None)
    if power is None:
        return constant
    twos = sympy.multiplicity(2, abs(number))
    return sympy.Mul(
        number / sympy.Integer(2) ** twos, 2 ** (power.exp + twos), *(f for f in factors if f != power)
    )


def _with_constants_gathered(product: Product) -> Product:
    """The factors in which no variable appears moved into the constant."""
    at = product.variables
    constant = sympy.Mul(
        product.constant,
        *(gamma_of(f.form, at) ** f.power for f in product.gammas if f.form.is_constant),
        *(f.form.offset**f.power for f in product.linears if f.form.is_constant),
        *(p.base**p.exponent.offset for p in product.powers if p.exponent.is_constant),
        *(sympy.besselk(b.order.offset, b.argument) for b in product.bessels if b.order.is_constant),
    )
    return Product(
        at,
        constant,
        tuple(gamma for gamma in product.gammas if not gamma.form.is_constant),
        tuple(linear for linear in product.linears if not linear.form.is_constant),
        tuple(power for power in product.powers if not power.exponent.is_constant),
        tuple(bessel for bessel in product.bessels if not bessel.order.is_constant),
        product.bracket,
    )
