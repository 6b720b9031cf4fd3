"""Integrals and their Laurent coefficients at arrays of parameters, in double precision.

Three methods are tried in order, each on the elements that are still unknown: one quadrature rule for many
arguments at once, interpolation between precise values, and a precise evaluation of each element.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Product
from mellin.engine.integrand.parameter_values import UserValues, Values, keyed_by_symbol, parameter_values
from mellin.engine.residues.epsilon_expansion import LaurentSeries, expanded_at
from mellin.engine.residues.straightening import ZERO_COMBINATION
from mellin.numerics.combinations import needs_straightening, straightened
from mellin.numerics.decay import Decay
from mellin.numerics.evaluation import evaluate, evaluate_on_lines
from mellin.numerics.expression_values import ArrayExpressionValues, NotVectorizable
from mellin.numerics.integral_problem import structural_parameters
from mellin.numerics.quadrature.array_rule import integrate_at_arrays
from mellin.runtime.arithmetic.precision import checked_digits
from mellin.runtime.errors import InputError
from mellin.runtime.parameter_grids import ARRAY_DIGITS, ParameterGrid, is_array
from mellin.runtime.result import Result

_FLOAT_DIGITS = 16
"""A request for more digits than a float holds is refused. One for 13 to 16 gets `ARRAY_DIGITS`."""

_SPARE_DIGITS = 3
"""Precise values get so many more digits, so that their errors are negligible in an interpolant."""

_MAX_REPEATS = 8
"""The most repeats that are announced to `evaluate`. With more, it would compare even short series with
quadrature, and estimating the time of quadrature takes longer than summing them."""

_FEWEST_SHARING = 4
"""The fewest elements for which a shared quadrature rule is set up. It is a rule of thumb."""

_STEP_FUNCTIONS = (sympy.Abs, sympy.sign, sympy.tanh, sympy.Piecewise, sympy.Heaviside, sympy.Min, sympy.Max)
"""Functions with a jump, a corner or a steep rise, two of which can form a narrow peak."""


def has_arrays(given: UserValues) -> bool:
    return isinstance(given, Mapping) and any(map(is_array, given.values()))


def evaluate_arrays(integral: Integral, given: UserValues, digits: int) -> Result:
    """The integral at each element."""
    parameters = integral.parameters
    grid, digits = _grid_and_digits(given, parameters, digits)
    if len(integral.variables) == 1:
        _fill_by_shared_quadrature(integral, grid, digits)

    def at_element(values: Sequence[Any]) -> Result:
        repeats = min(len(grid.values), _MAX_REPEATS)
        return evaluate(integral, _exact_values(parameters, values), digits + _SPARE_DIGITS, repeats)

    return grid.complete(at_element, digits, interpolate=may_interpolate(integral))


def evaluate_expansion_arrays(expansion: LaurentSeries, given: UserValues, digits: int) -> dict[int, Result]:
    """Each coefficient of a Laurent series at each element."""
    parameters, powers = expansion.parameters, {power for power, _ in expansion.terms}

    def at_element(power: int, values: Sequence[Any]) -> Result:
        exact_values = _exact_values(parameters, values)
        terms = dict(expanded_at(expansion, exact_values).terms)
        # At special values of the parameters the series may start with a lower power.
        powers.update(terms)
        return evaluate_on_lines(terms.get(power, ZERO_COMBINATION), exact_values, digits + _SPARE_DIGITS)

    results: dict[int, Result] = {}
    interpolate = may_interpolate(expansion.integral)
    while remaining := powers - results.keys():
        power = min(remaining)
        grid, digits = _grid_and_digits(given, parameters, digits)
        results[power] = grid.complete(partial(at_element, power), digits, interpolate=interpolate)
    return dict(sorted(results.items()))


def _grid_and_digits(
    given: UserValues, parameters: Sequence[sympy.Symbol], digits: int
) -> tuple[ParameterGrid, int]:
    if checked_digits(digits) > _FLOAT_DIGITS:
        raise InputError(f"arrays are evaluated in float64: for {digits} digits, pass one number at a time")
    values = keyed_by_symbol(given, list(parameters), complete=True)
    return ParameterGrid.of(list(values.values())), min(int(digits), ARRAY_DIGITS)


def _exact_values(parameters: Sequence[sympy.Symbol], values: Sequence[Any]) -> Values:
    return parameter_values(dict(zip(parameters, values, strict=True)), parameters)


def _fill_by_shared_quadrature(integral: Integral, grid: ParameterGrid, digits: int) -> None:
    """Integrate together the elements that differ only in arguments which are machine numbers."""
    structural = {symbol for summand in integral.summands for symbol in structural_parameters(summand)}
    shared = [
        k
        for k, (symbol, column) in enumerate(zip(integral.parameters, grid.columns, strict=True))
        if symbol in structural or column.dtype == object or _may_break_assumptions(symbol, column)
    ]
    for places in grid.unknown_groups(shared):
        if len(places) >= _FEWEST_SHARING:
            with suppress(NotVectorizable, InputError), np.errstate(all="ignore"):
                grid.accept(places, *_integrate_group(integral, grid, places, shared), "quadrature", digits)


def _may_break_assumptions(symbol: sympy.Symbol, column: Any) -> bool:
    """Whether each value has to be checked against the SymPy assumptions of its symbol."""
    is_positive = column.dtype.kind != "c" and (column > 0).all()
    return bool(symbol.is_real and (symbol.is_integer or symbol.is_nonpositive or not is_positive))


def _integrate_group(
    integral: Integral, grid: ParameterGrid, places: Any, shared: list[int]
) -> tuple[Any, Any]:
    """The values and errors at elements that agree in the parameters numbered `shared`."""
    columns = dict(zip(integral.parameters, (column[places] for column in grid.columns), strict=True))
    fixed = [integral.parameters[k] for k in shared]
    scalars = _exact_values(fixed, [columns.pop(symbol)[0] for symbol in fixed])
    value_of = ArrayExpressionValues(scalars, {symbol: column + 0j for symbol, column in columns.items()})
    terms = []
    for summand in integral.summands:
        structural = {symbol: scalars[symbol] for symbol in structural_parameters(summand)}
        placed = summand.subs(structural) if structural else summand
        if needs_straightening(placed):
            combination = straightened(placed)
            terms.append(value_of(combination.closed))
            terms += [integrate_at_arrays(line, value_of, len(places)) for line in combination.integrals]
        else:
            terms.append(integrate_at_arrays(placed.on_straight_contour({}), value_of, len(places)))
    values, errors = sum(term.value for term in terms), sum(term.error for term in terms)
    has_complex_column = any(column.dtype.kind == "c" for column in columns.values())
    is_real = not has_complex_column and all(x.is_real for x in scalars.values())
    return np.where(is_real & (abs(values.imag) <= errors), values.real, values), errors


def may_interpolate(integral: Integral) -> bool:
    """Whether it is safe to interpolate the integral in its parameters.

    A pole or a single jump slows the decay of the Chebyshev coefficients, and so is detected. A narrow peak
    that lies between two interpolation points is not. It can come from a factor such as a Gaussian, or from
    two terms with opposite jumps close together.
    """
    is_sum = len(integral.products) > 1
    return not (_may_have_peaked_factor(integral) or (is_sum and any(map(_may_jump, integral.products))))


def _may_have_peaked_factor(integral: Integral) -> bool:
    """Whether the integrand has a step function of a parameter, or an exponent that is not linear in one."""
    integrand = integral.integrand
    exponents = [power.exp for power in integrand.atoms(sympy.Pow, sympy.exp)]
    exponents += [function.args[0] for function in integrand.atoms(sympy.cosh, sympy.sinh)]
    # In x**s, which may be typed as exp(s*log(x)), the logarithm is part of the base.
    without_logs = (e.xreplace({x: sympy.Dummy() for x in e.atoms(sympy.log)}) for e in exponents)
    has_step = any(step.free_symbols for step in integrand.atoms(*_STEP_FUNCTIONS))
    return has_step or any(e.diff(p).has(p) for e in without_logs for p in e.free_symbols)


def _may_jump(product: Product) -> bool:
    """Without exponential decay, an integral is a different analytic function on each side of its radius."""
    slopes = (slope for gamma in product.gammas for slope in gamma.form.slopes)
    orders = (slope for bessel in product.bessels for slope in bessel.order.slopes)
    return not (all(slope.is_number for slope in (*slopes, *orders)) and Decay(product).has_sector)
