"""The inputs of a price as symbols, and the one asset in which a part of the price is written.

A line of a payoff pays N·f(U), where the numeraire N and the underlying asset U are products of powers of two
prices. `joint.projection` finds the model and the market of U. A payoff of one asset is the line with N = 1
and U = S.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.language.payoff import FIRST_PRICE, NO_PRICE, Powers
from payoffs.models.base import Model, parameter_names, unchecked_instance
from payoffs.models.joint import GeometricAverage, JointKind, parameter_holder
from payoffs.models.symbolic import SymbolicModel, symbolic, tau

# The underscores keep the market apart from the names of parameters.
SPOTS = sympy.symbols("_spot1 _spot2", positive=True)
DIVIDENDS = sympy.symbols("_dividend1 _dividend2", real=True)
INTEREST_RATE = sympy.Symbol("_rate", real=True)

ModelKind = type[Model] | JointKind
"""A model of one asset, of two assets or of an average, without values for its parameters."""


@dataclass(frozen=True, eq=False)
class SymbolicMarket:
    """The inputs of an evaluator under one kind of model, but for the parameters of the payoff.

    `variables` are the spot, the maturity, the rate and the dividend yield, and then the spot and the yield
    of a second asset if there is one. `parameters` are the model's, and `domain` has their conditions.
    `spots` are the values now of the two prices, so an asset and its average have the same. `pair` is a model
    of two assets whose parameters are the symbols, and None for one asset or an average.
    """

    kind: ModelKind
    variables: tuple[sympy.Symbol, ...]
    parameters: tuple[sympy.Symbol, ...]
    domain: Mapping[str, Boolean]
    spots: tuple[sympy.Symbol, sympy.Symbol]
    pair: Any = None

    @property
    def is_one_asset(self) -> bool:
        """Whether the payoff depends on one price alone, that of one asset at maturity."""
        return self.pair is None and not isinstance(self.kind, GeometricAverage)


@lru_cache(maxsize=128)
def symbolic_market(kind: Any) -> SymbolicMarket:
    """The inputs under a `ModelKind`."""
    variables = SPOTS[0], tau, INTEREST_RATE, DIVIDENDS[0]
    if issubclass(model_class := parameter_holder(kind), Model):
        model = symbolic(model_class)
        return SymbolicMarket(kind, variables, model.parameters, model.domain, (SPOTS[0], SPOTS[0]))
    # The domain is stated in real symbols, since SymPy would decide sigma > 0 for a positive one.
    real = {name: sympy.Symbol(name, real=True) for name in parameter_names(kind)}
    domain = unchecked_instance(kind, real).domain()
    symbols = real | {name: sympy.Symbol(name, positive=True) for name in real if f"{name} > 0" in domain}
    pair = unchecked_instance(kind, symbols)
    variables_of_two = *variables, SPOTS[1], DIVIDENDS[1]
    return SymbolicMarket(kind, variables_of_two, tuple(symbols.values()), domain, SPOTS, pair)


@dataclass(frozen=True)
class Underlying:
    """The asset U of a line that pays N·f(U). `tilt` has the powers of the prices in N, `direction` in U.

    With N as the numeraire, U follows `model` at the interest rate `rate` and the dividend yield `dividend`.
    `parameters` gives those parameters of `model` that are not inputs themselves. All are expressions in the
    symbols of `market`.

    An average over sampling dates does not in general follow the model of its asset. Then `sampled` is its
    model, and `drift` is the growth of log(U) in a unit of time, apart from X.
    """

    market: SymbolicMarket
    tilt: Powers
    direction: Powers
    model: type[Model]
    rate: sympy.Expr = INTEREST_RATE
    dividend: sympy.Expr = DIVIDENDS[0]
    parameters: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    sampled: SymbolicModel | None = None
    drift: sympy.Expr | None = None

    @property
    def symbolic_model(self) -> SymbolicModel:
        """The cumulant, the strip and the density of U."""
        return self.sampled or symbolic(self.model)


def one_asset(model: type[Model]) -> Underlying:
    """The underlying of a payoff of one asset, which is that asset in its own market."""
    return Underlying(symbolic_market(model), NO_PRICE, FIRST_PRICE, model)
