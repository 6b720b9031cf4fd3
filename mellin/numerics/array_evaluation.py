"""Integrals and their Laurent coefficients at arrays of parameters, in double precision.

Whether an integral may be interpolated in its parameters.

Interpolation sees a pole or a single jump from afar. It cannot see a bump that lies between two nodes and
leaves no trace outside, so integrals that can have one are computed element by element.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Product
from mellin.engine.integrand.parameter_values import UserValues, keyed_by_symbol, parameter_values
from mellin.engine.residues.epsilon_expansion import LaurentSeries, expanded_at
from mellin.engine.residues.straightening import ZERO_COMBINATION
from mellin.numerics.combinations import needs_straightening, straightened
from mellin.numerics.decay import Decay
from mellin.numerics.evaluation import evaluate, evaluate_coefficient
from mellin.numerics.expression_values import ArrayReader, NotElementary
from mellin.numerics.integral_problem import shaping
from mellin.numerics.quadrature.array_rule import transformed
from mellin.runtime.arithmetic.precision import checked_digits
from mellin.runtime.errors import InputError
from mellin.runtime.parameter_grids import ARRAY_DIGITS, Grid, is_array
from mellin.runtime.result import Result

_MOST_DIGITS = 16
_SPARE_DIGITS = 3
_MOST_REPEATS = 8
"""More would make short series give way to quadrature, whose layout alone takes longer."""
_FEWEST_SHARING = 4


def has_arrays(given: UserValues) -> bool:
    """Whether any parameter holds many numbers."""
    return isinstance(given, Mapping) and any(map(is_array, given.values()))


def evaluate_arrays(integral: Integral, given: UserValues, digits: int) -> Result:
    """The integral at each element."""
    parameters = integral.parameters
    grid, digits = _grid(given, parameters, digits)
    if len(integral.variables) == 1:
        fixed = {symbol for summand in integral.summands for symbol in shaping(summand)}
        shared = [
            k
            for k, p in enumerate(parameters)
            if p in fixed or grid.columns[k].dtype == object or _is_declared(p, grid.columns[k])
        ]
        for places in (group for group in grid.groups(shared) if len(group) >= _FEWEST_SHARING):
            with suppress(NotElementary, InputError), np.errstate(all="ignore"):
                grid.accept(places, *_along_lines(integral, grid, places, shared), "quadrature", digits)

    def point(values: Sequence[Any]) -> Result:
        exact = parameter_values(dict(zip(parameters, values, strict=True)), parameters)
        return evaluate(integral, exact, digits + _SPARE_DIGITS, min(len(grid.values), _MOST_REPEATS))

    return grid.completed(point, digits, interpolate=may_interpolate(integral))


def evaluate_expansion_arrays(expansion: LaurentSeries, given: UserValues, digits: int) -> dict[int, Result]:
    """Each coefficient at each element."""
    parameters, powers = expansion.parameters, {power for power, _ in expansion.terms}

    def point(power: int, digits: int, values: Sequence[Any]) -> Result:
        exact = parameter_values(dict(zip(parameters, values, strict=True)), parameters)
        terms = dict(expanded_at(expansion, exact).terms)
        powers.update(terms)
        return evaluate_coefficient(terms.get(power, ZERO_COMBINATION), exact, digits + _SPARE_DIGITS)

    results: dict[int, Result] = {}
    interpolate = may_interpolate(expansion.integral)
    # At special values of the parameters the series may start earlier.
    while waiting := powers - results.keys():
        power, (grid, kept) = min(waiting), _grid(given, parameters, digits)
        results[power] = grid.completed(partial(point, power, kept), kept, interpolate=interpolate)
    return dict(sorted(results.items()))


def _grid(given: UserValues, parameters: Sequence[sympy.Symbol], digits: int) -> tuple[Grid, int]:
    if checked_digits(digits) > _MOST_DIGITS:
        raise InputError(f"arrays are evaluated in float64: for {digits} digits, pass one number at a time")
    values = keyed_by_symbol(given, list(parameters), complete=True)
    return Grid.of(list(values.values())), min(int(digits), ARRAY_DIGITS)


def _is_declared(symbol: sympy.Symbol, column: Any) -> bool:
    """Whether each value has to be checked against what its symbol declares."""
    is_positive = column.dtype.kind != "c" and (column > 0).all()
    return bool(symbol.is_real and (symbol.is_integer or symbol.is_nonpositive or not is_positive))


def _along_lines(integral: Integral, grid: Grid, places: Any, shared: list[int]) -> tuple[Any, Any]:
    """The values and errors at places that agree in the parameters at the positions `shared`."""
    columns = dict(zip(integral.parameters, (column[places] for column in grid.columns), strict=True))
    fixed = [integral.parameters[k] for k in shared]
    exact = parameter_values({symbol: columns.pop(symbol)[0] for symbol in fixed}, fixed)
    read, terms = ArrayReader(exact, {symbol: column + 0j for symbol, column in columns.items()}), []
    for summand in integral.summands:
        moves = {symbol: exact[symbol] for symbol in shaping(summand)}
        placed = summand.subs(moves) if moves else summand
        lines = straightened(placed) if needs_straightening(placed) else None
        terms += [read(lines.closed)] if lines else []
        terms += [
            transformed(line, read, len(places))
            for line in (lines.integrals if lines else [placed.placed({})])
        ]
    values, errors = (sum(column) for column in zip(*terms, strict=True))
    is_real = not any(column.dtype.kind == "c" for column in columns.values()) and all(
        x.is_real for x in exact.values()
    )
    return np.where(is_real & (abs(values.imag) <= errors), values.real, values), errors


_STEPS = (sympy.Abs, sympy.sign, sympy.tanh, sympy.Piecewise, sympy.Heaviside, sympy.Min, sympy.Max)


def may_interpolate(integral: Integral) -> bool:
    """A bump comes from a factor such as a Gaussian, or from terms whose jumps undo each other."""
    is_sum = len(integral.products) > 1
    return not (_has_sharp_factor(integral) or (is_sum and any(map(_may_jump, integral.products))))


def _has_sharp_factor(integral: Integral) -> bool:
    integrand = integral.integrand
    exponents = [power.exp for power in integrand.atoms(sympy.Pow, sympy.exp)]
    exponents += [function.args[0] for function in integrand.atoms(sympy.cosh, sympy.sinh)]
    # In x**s, which may be typed as exp(s*log(x)), the logarithm is part of the base.
    plain = (e.xreplace({x: sympy.Dummy() for x in e.atoms(sympy.log)}) for e in exponents)
    return any(step.free_symbols for step in integrand.atoms(*_STEPS)) or any(
        e.diff(p).has(p) for e in plain for p in e.free_symbols
    )


def _may_jump(product: Product) -> bool:
    """Without exponential decay, an integral is a different function on each side of its radius."""
    slopes = (slope for gamma in product.gammas for slope in gamma.form.slopes)
    orders = (slope for bessel in product.bessels for slope in bessel.order.slopes)
    return not (all(slope.is_number for slope in (*slopes, *orders)) and Decay(product).has_sector)
