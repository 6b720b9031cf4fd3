"""The cones in which a series may converge at given arguments, the likeliest first.

Terms decay away from the gradient of log |integrand|, so a series converges only for arguments that put that
gradient in about its cone. Many folds have far too many cones to list, and need only that one.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import sympy

from mellin.engine.integral import Integral
from mellin.engine.integrand.gamma_product import Affine
from mellin.engine.integrand.parameter_values import Values
from mellin.engine.poles.assumptions import numerical_value
from mellin.engine.poles.pole_records import Cone
from mellin.engine.residues.residue_series import cone_near, cones_of
from mellin.engine.size_limits import TooManyCones

FEW_FOLDS = 3
_MOST_FOLDS_LISTED = 4
_SPREADS = np.array([0.001, 0.2, 0.4, 0.6, 0.8, 1.0])
"""Stirling's formula leaves the gradient open by an amount that depends on the direction of the terms."""
_SMALL = sympy.Rational(1, 1000)


def likely_cones(integral: Integral, at: Values) -> Iterator[Cone]:
    """In few folds all of them. Each of the others is looked for only when it is asked for."""
    folds, seen = len(integral.variables), set[Cone]()
    if folds <= FEW_FOLDS:
        yield from cones_of(integral, at)
        return
    moves = np.random.default_rng(0).normal(size=(len(_SPREADS), folds)) * _SPREADS[:, None]
    directions = (
        tuple(sympy.Integer(round(1e6 * x)) for x in row) for row in _gradient(integral, at) + moves
    )
    near = filter(None, (cone_near(integral, at, direction) for direction in directions))

    def others() -> Iterator[Cone]:
        with suppress(TooManyCones):
            yield from cones_of(integral, at) if folds <= _MOST_FOLDS_LISTED or not seen else ()

    for cone in chain(near, others()):
        if cone not in seen:
            seen.add(cone)
            yield cone


def _gradient(integral: Integral, at: Values) -> Any:
    """An argument without a value counts as small, and a slope without one as 1."""
    product = integral.product

    def number(expression: sympy.Expr, default: sympy.Expr) -> complex:
        return complex(numerical_value(expression.xreplace(dict.fromkeys(integral.parameters, default) | at)))

    def slopes(form: Affine) -> Any:
        return np.array([number(slope, sympy.S.One).real for slope in form.slopes])

    gradient = np.zeros(len(integral.variables))
    for power in product.powers:
        modulus = abs(number(power.base, _SMALL))
        gradient += slopes(power.exponent) * math.log(min(max(modulus, 1e-300), 1e300))
    for gamma in product.gammas:
        along = slopes(gamma.form)
        gradient += gamma.power * along * np.log(np.where(along == 0, 1, abs(along)))
    return gradient
