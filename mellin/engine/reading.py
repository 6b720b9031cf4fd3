"""A SymPy expression read as a `Product`, or refused with the part that is at fault."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import mul

import sympy

from mellin.engine.limits import MAX_DEGREE, MAX_FACTORS
from mellin.engine.product import Affine, Bessel, Factor, Power, Product, merged, tidy
from mellin.runtime.errors import InputError

Variables = tuple[sympy.Symbol, ...]
_UNKNOWN = sympy.Dummy("z")
_GAMMA_RATIOS = (sympy.binomial, sympy.beta, sympy.RisingFactorial, sympy.FallingFactorial)


def read_product(expression: sympy.Expr, variables: Variables) -> Product:
    """The expression as Gammas, linear factors, powers and Bessel functions of affine forms."""
    factors = (_read_factor(factor, variables) for factor in sympy.Mul.make_args(expression))
    product = reduce(mul, factors)
    size = sum(abs(factor.power) for factor in product.gammas + product.linears)
    if size > MAX_FACTORS:
        raise InputError(f"the integrand has {size} Gamma and linear factors; the limit is {MAX_FACTORS}")
    return product


def read_affine(expression: sympy.Expr, variables: Variables) -> Affine | None:
    """The expression as slopes and an offset, if it is affine in the variables."""
    if not expression.has(*variables):
        return Affine((sympy.S.Zero,) * len(variables), tidy(expression))
    if expression in variables:
        return Affine(tuple(sympy.Integer(int(v == expression)) for v in variables), sympy.S.Zero)
    if expression.is_Add:
        terms = [read_affine(term, variables) for term in expression.args]
        return reduce(Affine.__add__, filter(None, terms)) if all(terms) else None
    coefficient, rest = expression.as_independent(*variables, as_Add=False)
    form = read_affine(rest, variables) if coefficient != 1 else None
    return form and form.scaled(coefficient)


def _real_affine(argument: sympy.Expr, variables: Variables, factor: sympy.Expr) -> Affine:
    form = read_affine(argument, variables)
    if form is None:
        raise InputError(f"in {factor}, {argument} is not affine in {', '.join(map(str, variables))}")
    if any(slope.is_real is False or slope.has(sympy.I) for slope in form.slopes):
        raise InputError(f"in {factor}, the slopes of {argument} must be real")
    return form


def _unsupported(factor: sympy.Expr) -> InputError:
    return InputError(
        f"unsupported factor {factor}: an integrand is a product of Gammas, rational factors and powers"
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
        form = _real_affine(base.args[0], variables, base).shifted(int(isinstance(base, sympy.factorial)))
        return Product(variables, gammas=(Factor(form, power),))
    if isinstance(base, _GAMMA_RATIOS):
        return read_product(_as_gammas(base) ** power, variables)
    if isinstance(base, sympy.besselk) and power > 0 and not base.argument.has(*variables):
        bessel = Bessel(_real_affine(base.order, variables, base), base.argument)
        return Product(variables, bessels=(bessel,) * power)
    if base.is_polynomial(*variables):
        return _read_polynomial(base, power, variables)
    if base.is_Add:
        return _raised(_read_sum(base, variables), power, base)
    raise _unsupported(base**power)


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


def _read_polynomial(polynomial: sympy.Expr, power: int, variables: Variables) -> Product:
    if read_affine(polynomial, variables):
        return _read_irreducible(polynomial, power, variables)
    if _degree(polynomial, variables) > MAX_DEGREE:
        raise InputError(f"the degree of {polynomial} is past the limit of {MAX_DEGREE}")
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(sympy.factor(polynomial)))
    parts = (
        _read_irreducible(base, power * int(times), variables)
        if base.has(*variables)
        else Product(variables, (base**times) ** power)
        for base, times in factors
    )
    return reduce(mul, parts)


def _degree(polynomial: sympy.Expr, variables: Variables) -> int:
    """A bound on the degree that multiplies nothing out."""
    if polynomial.is_Atom or not polynomial.has(*variables):
        return int(polynomial in variables)
    if polynomial.is_Pow:
        return _degree(polynomial.base, variables) * int(polynomial.exp)
    degrees = [_degree(part, variables) for part in polynomial.args]
    return max(degrees) if polynomial.is_Add else sum(degrees)


def _read_irreducible(polynomial: sympy.Expr, power: int, variables: Variables) -> Product:
    form = read_affine(polynomial, variables)
    if form and not any(slope.has(sympy.I) for slope in form.slopes):
        return Product(variables, linears=(Factor(form, power),))
    if power > 0:
        return Product(variables, bracket=polynomial**power)
    first = next(variable for variable in variables if polynomial.has(variable))
    univariate = sympy.Poly(polynomial, first)
    roots = _roots(univariate)
    forms = [form for root in roots if (form := read_affine(tidy(first - root), variables))]
    complex_slope = any(slope.has(sympy.I) for form in forms for slope in form.slopes)
    if len(forms) < univariate.degree() or univariate.LC().has(*variables) or complex_slope:
        raise InputError(
            f"the denominator {polynomial} does not split into affine factors with real slopes"
            + " (past degree 2 that takes rational coefficients)" * (len(roots) < univariate.degree())
        )
    return Product(variables, univariate.LC() ** power, linears=merged(Factor(f, power) for f in forms))


def _roots(polynomial: sympy.Poly) -> list[sympy.Expr]:
    roots = sympy.roots(polynomial, multiple=True, cubics=False, quartics=False)
    if len(roots) < polynomial.degree() and (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
        # `all_roots` would name the unknown x, like a parameter.
        private = polynomial.replace(polynomial.gen, _UNKNOWN)
        return [sympy.CRootOf(private, k) for k in range(private.degree())]
    return list(roots)


def _read_sum(total: sympy.Expr, variables: Variables) -> Product:
    """A sum whose terms differ by rational factors, as their common part times a polynomial."""
    terms = [read_product(term, variables) for term in total.args]
    lowest = [gamma.form for term in terms for gamma in term.gammas]
    parts = [_common_and_rational(term, lowest) for term in terms]
    common = parts[0][0]
    if any(_shape(other) != _shape(common) for other, _ in parts):
        raise InputError(f"the sum {total} does not factor into one product: integrate each term by itself")
    above, below = sympy.together(sympy.Add(*(rational for _, rational in parts))).as_numer_denom()
    return common * read_product(sympy.factor(above) / below, variables)


def _shape(product: Product) -> tuple[object, ...]:
    return set(product.gammas), set(product.powers), product.bessels


def _common_and_rational(term: Product, forms: list[Affine]) -> tuple[Product, sympy.Expr]:
    """The term with each Gamma moved to the lowest of the forms an integer away, and what that leaves."""
    rational, gammas = replace(term, gammas=(), powers=(), bessels=()).as_sympy(), []
    for gamma in term.gammas:
        gaps = (gamma.form - form for form in forms)
        steps = max(gap.offset for gap in gaps if gap.is_constant and gap.offset.is_Integer)
        if steps > MAX_DEGREE:
            raise InputError(f"Gammas in a sum may be at most {MAX_DEGREE} apart, not {steps}")
        gammas.append(Factor(gamma.form.shifted(-steps), gamma.power))
        rational *= sympy.rf(gammas[-1].form.at(term.variables), steps) ** gamma.power
    rational *= sympy.Mul(*(power.base**power.exponent.offset for power in term.powers))
    powers = tuple(Power(p.base, Affine(p.exponent.slopes, sympy.S.Zero)) for p in term.powers)
    return Product(term.variables, gammas=merged(gammas), powers=powers, bessels=term.bessels), rational


def _raised(product: Product, power: int, source: sympy.Expr) -> Product:
    if product.bessels and power < 0:
        raise _unsupported(source**power)
    plain = Product(
        product.variables,
        product.constant**power,
        tuple(Factor(gamma.form, gamma.power * power) for gamma in product.gammas),
        tuple(Factor(linear.form, linear.power * power) for linear in product.linears),
        tuple(Power(p.base, p.exponent.scaled(power)) for p in product.powers),
        product.bessels * power,
    )
    return plain * read_product(product.bracket**power, product.variables)
