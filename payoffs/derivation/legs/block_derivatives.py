"""The derivatives of a block A(κ, λ, m), each as a sum of other blocks.

Nothing is differentiated term by term. That would miss a term whose 1/Γ is 0 but has a slope, and would fail
at a resonance. The weight or the density is differentiated instead, and the engine then takes the residues.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine, leading_position
from mellin.runtime.errors import InputError
from payoffs.derivation.legs.blocks import BlockTerm, NoSeriesFound, derive_block
from payoffs.derivation.legs.factorization import Exponential, Span, Weight, split_off_x
from payoffs.derivation.notation import EXPONENT, Notation
from payoffs.models.symbolic import x

_AT_LEVEL = Weight(Span.POINT, sympy.S.Zero, Exponential.NONE)


def derivative_in_distance(term: BlockTerm) -> Iterator[BlockTerm]:
    """∂/∂κ. Over a tail and for a whole m, it falls on the weight and on the end of the range.

    Otherwise x = κ·t fixes the range, and gives κ·∂A/∂κ = (m + 1)·A + λ·∂A/∂λ + (A for x·f′ in place of f).
    """
    weight, m, block = term.block.weight, term.exponent, term.block
    if weight.span is Span.TAIL and m.is_Integer:
        yield from _in_distance_over_tail(term)
        return
    scaled = _times(1 / term.distance, term)
    if weight.span is not Span.POINT:
        yield _times(m + 1, scaled)
        yield from derivative_in_growth_rate(_times(term.growth_rate, scaled))
    euler = block.density.product.as_sympy() * -split_off_x(block.density)[1].at(block.density.variables)
    density = Integral(euler, block.density.contour)
    yield replace(scaled, block=derive_block(density, weight, block.sample, f"{block.name}_x"))


def _in_distance_over_tail(term: BlockTerm) -> Iterator[BlockTerm]:
    exponential, m = term.block.weight.exponential, term.exponent
    if m > 0:
        yield _times(-m, _with_weight(term, m - 1, exponential))
    elif exponential is not Exponential.FROM_LEVEL_LESS_ONE:
        at_level = sympy.exp(term.growth_rate * term.distance) if exponential is Exponential.MERGED else 1
        block = term.block.with_weight(_AT_LEVEL)
        yield BlockTerm(-at_level * term.coefficient, block, term.distance, sympy.S.Zero, m)
    if exponential in (Exponential.FROM_LEVEL, Exponential.FROM_LEVEL_LESS_ONE):
        yield _times(-term.growth_rate, _with_weight(term, m, Exponential.FROM_LEVEL))


def derivative_in_growth_rate(term: BlockTerm) -> Iterator[BlockTerm]:
    """∂/∂λ, which multiplies the weight by u or by x. The span tells what x is in terms of u and κ."""
    weight, m = term.block.weight, term.exponent
    if weight.exponential is Exponential.MERGED:
        yield _times(-1 if weight.span is Span.NEAR else 1, _with_weight(term, m + 1, Exponential.MERGED))
        yield _times(-term.distance if weight.span is Span.ACROSS else term.distance, term)
    elif weight.exponential is not Exponential.NONE:
        yield _with_weight(term, m + 1, Exponential.FROM_LEVEL)


def derivative_in_parameter(term: BlockTerm, symbol: sympy.Symbol, notation: Notation) -> Iterator[BlockTerm]:
    """The derivative in a symbol of the density. For a scale, it is taken in the logarithm."""
    block = term.block
    scale = symbol if symbol.is_positive and symbol not in block.density.geometry_parameters else sympy.S.One
    derivative, term = (
        _density_derivative(block.density, symbol, scale),
        _times(1 / notation.translate(scale), term),
    )
    if isinstance(derivative, sympy.Expr):
        yield _times(notation.translate(derivative), term)
        return
    name = f"{block.name}_{notation.printed_name(notation.translate(symbol))}"
    for number, density in enumerate(derivative, start=1):
        numbered = f"{name}_{number}" if len(derivative) > 1 else name
        yield replace(term, block=derive_block(density, block.weight, block.sample, numbered))


@lru_cache(maxsize=256)
def _density_derivative(
    density: Integral, symbol: sympy.Symbol, scale: sympy.Expr
) -> sympy.Expr | tuple[Integral, ...]:
    """The terms of scale·∂f/∂symbol, or else its ratio to the density f if that is constant."""
    density = _with_plain_power_of_x(density, symbol)
    integrand = density.product.as_sympy()
    slopes = (_logarithmic_derivative(factor, symbol) for factor in sympy.Mul.make_args(integrand))
    ratio = sympy.expand_mul(scale * sympy.Add(*slopes))
    if not ratio.has(x, *density.variables):
        return ratio
    # A quotient of Bessel functions has to cancel within its own term.
    rest, quotients = ratio.as_independent(sympy.besselk, as_Add=True)
    terms = (integrand * term for term in (rest, *sympy.Add.make_args(quotients)))
    try:
        return Integral(sympy.Add(*terms), density.contour).summands
    except InputError as refusal:
        raise NoSeriesFound(f"the derivative of the density has none: {refusal}") from refusal


def _logarithmic_derivative(factor: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """f′/f. A Bessel function has K′(ν, w) = -K(ν - 1, w) - ν·K(ν, w)/w, with one new order and not two."""
    if isinstance(factor, sympy.besselk) and not factor.order.has(symbol):
        order, w = factor.args
        return -w.diff(symbol) * (sympy.besselk(order - 1, w) / factor + order / w)
    base, exponent = factor.as_base_exp()
    return exponent * base.diff(symbol) / base + exponent.diff(symbol) * sympy.expand_log(sympy.log(base))


def _with_plain_power_of_x(density: Integral, symbol: sympy.Symbol) -> Integral:
    """The density with a variable shifted so that the power of x, which would bring log x, is fixed."""
    w = split_off_x(density)[1]
    if not w.offset.has(symbol):
        return density
    variables, place = density.variables, leading_position(w.slopes)
    shifts = [w.offset / w.slopes[place] if k == place else sympy.S.Zero for k in range(len(variables))]
    units = sympy.eye(len(variables)).tolist()
    product = density.product.after(
        [Affine(tuple(u), -d) for u, d in zip(units, shifts, strict=True)], variables
    )
    moved = {s: c if c is None else c + d for (s, c), d in zip(density.contour.items(), shifts, strict=True)}
    return Integral(product.as_sympy(), type(density.contour)(moved))


def _times(factor: sympy.Expr | int, term: BlockTerm) -> BlockTerm:
    return replace(term, coefficient=factor * term.coefficient)


def _with_weight(term: BlockTerm, m: sympy.Expr, exponential: Exponential) -> BlockTerm:
    weight = Weight(term.block.weight.span, m if m.is_Rational else EXPONENT, exponential)
    return replace(term, block=term.block.with_weight(weight), exponent=m)
