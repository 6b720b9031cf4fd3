"""The symbols of one formula. The user's names come first, and every other symbol gives way to them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.derivation.legs.factorization import DISTANCE, EXPONENT, GROWTH_RATE
from payoffs.models.symbolic import SymbolicModel, tau, x, z

WRITTEN_ORDERS = 2
"""Higher derivatives of a cumulant can fill pages, so they are left undone."""

_PREFERRED = {DISTANCE: ("kappa", "h"), GROWTH_RATE: ("lambda", "mu"), EXPONENT: ("m", "j")}

Definition = tuple[sympy.Expr, sympy.Expr]
"""A name and its meaning."""


class Cumulant(sympy.Function):
    """Cumulant(order, z): that derivative of the model's cumulant."""

    nargs = 2


class Normal(sympy.Function):
    """Normal(order, d): the standard normal distribution function, or for `order` 1 its density."""

    nargs = 2

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        """It is written after its coefficient."""
        return 9, 0, cls.__name__

    def in_error_functions(self) -> sympy.Expr:
        order, d = self.args
        return (
            sympy.exp(-(d**2) / 2) / sympy.sqrt(2 * sympy.pi)
            if order
            else sympy.erfc(-d / sympy.sqrt(2), evaluate=False) / 2
        )


class LineIntegral(sympy.Function):
    """LineIntegral(integrand, z, c): the integral over 2πi, upward along the line Re z = c."""

    nargs = 3

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        return 9, 0, cls.__name__

    def as_integral(self) -> sympy.Expr:
        integrand, variable, c = self.args
        u = sympy.Dummy("u", real=True)
        return sympy.Integral(integrand.xreplace({variable: c + sympy.I * u}), (u, -sympy.oo, sympy.oo)) / (
            2 * sympy.pi
        )


class Notation:
    """Hands out symbols, and keeps the definitions of those that are shorthand.

    A payoff within a larger one is paid in units of a `numeraire`, whose price now is `weight`.
    """

    numeraire = weight = sympy.S.One

    def __init__(
        self,
        parameters: Sequence[sympy.Symbol],
        model: SymbolicModel,
        reserved: Sequence[sympy.Symbol] = (),
        moved: Mapping[sympy.Symbol, str | sympy.Symbol] | None = None,
    ) -> None:
        """A larger model has its parameters `reserved`, and those that differ `moved` to a name or symbol."""
        self.typed, moved = {symbol.name for symbol in parameters}, moved or {}
        self._taken = {_look(symbol.name) for symbol in (*parameters, *model.parameters, *reserved)}
        self._renamed = {symbol: symbol for symbol in model.parameters} | {
            old: self.fresh(new, **old.assumptions0) if isinstance(new, str) else new
            for old, new in moved.items()
        }
        self.model = model = _with_parameters(model, self._renamed)
        self._renamed |= {symbol: symbol for symbol in model.parameters}
        self.spot, self.terminal = self.fresh("S", positive=True), self.fresh("S_T", positive=True)
        self.maturity, self.rate = self.own(tau), self.fresh("r", "rho", real=True)
        self.definitions = {self.own(s): self.own(meaning) for s, meaning in model.density.shorthand.items()}
        self.dividend = self.fresh("q", "d", real=True)
        self.price, self.cumulant = self.fresh("V", "P", positive=True), self.fresh("psi", "phi")
        self.omega = self.define(-model.cumulant.xreplace({z: sympy.S.One}), "omega", real=True)
        for symbol in (DISTANCE, GROWTH_RATE, x, z):
            self.own(symbol)
        self._aliases = self._freeing_q()

    @cached_property
    def normal(self) -> sympy.Symbol:
        """The name of the normal distribution function."""
        return self.fresh("N", "Phi")

    def shown(self, symbol: sympy.Symbol) -> str:
        """The name under which a symbol is printed."""
        return self._aliases.get(symbol, str(symbol.name))

    def for_display(self, expression: Any) -> Any:
        """An expression of the model or of the engine in the printed names, for any other printer."""
        return self.own(expression).xreplace({s: sympy.Symbol(name) for s, name in self._aliases.items()})

    def _freeing_q(self) -> dict[sympy.Symbol, str]:
        """A reader takes q for the dividend yield, so a shorthand of that name is printed under another.

        The symbols themselves keep their names, by which programs substitute into `as_sympy`.
        """
        for symbol in self.definitions:
            if symbol.name.rstrip("'") == "q":
                dividend = {self.dividend: "q"} if symbol.name == "q" else {}
                return {symbol: self.fresh("zeta", "xi").name} | dividend
        return {}

    @property
    def market(self) -> tuple[sympy.Symbol, ...]:
        """The symbols of the market, in the order of an evaluator's inputs."""
        return self.spot, self.maturity, self.rate, self.dividend

    @property
    def inputs(self) -> tuple[sympy.Symbol, ...]:
        """Those of an evaluator, but for the payoff's."""
        return *self.market, *self.model.parameters

    @property
    def domain(self) -> tuple[Boolean, ...]:
        """The conditions on the parameters among the inputs."""
        return tuple(self.model.domain.values())

    @property
    def drift(self) -> sympy.Expr:
        """The logarithm of the final price grows by this in a unit of time, besides X."""
        return self.rate - self.dividend + self.omega

    @property
    def legend(self) -> dict[sympy.Symbol, str]:
        """The symbols of the market, in words."""
        return {
            self.spot: "is the spot",
            self.rate: "the rate",
            self.dividend: "the dividend yield",
            self.maturity: "the time to maturity",
        }

    def free(self, *names: str) -> str:
        """The first of these names that no symbol has, or else the first with primes on it."""
        name = next((name for name in names if _look(name) not in self._taken), names[0])
        while _look(name) in self._taken:
            stem, bar, subscript = name.partition("_")
            name = f"{stem}'{bar}{subscript}"
        return name

    def fresh(self, *names: str, **assumptions: Any) -> sympy.Symbol:
        """A symbol with a free name, which is taken from then on."""
        name = self.free(*names)
        self._taken.add(_look(name))
        return sympy.Symbol(name, **assumptions)

    def define(self, meaning: sympy.Expr, *names: str, **assumptions: Any) -> sympy.Symbol:
        symbol = self.fresh(*names, **assumptions)
        self.definitions[symbol] = meaning
        return symbol

    def own(self, expression: Any, given: dict[sympy.Symbol, sympy.Expr] | None = None) -> Any:
        """An expression of the model or of the engine in this notation, with some symbols given."""
        for symbol in sorted(expression.free_symbols - {*self._renamed, *(given or ())}, key=str):
            self._renamed[symbol] = self.fresh(*_PREFERRED.get(symbol, (symbol.name,)), **symbol.assumptions0)
        return expression.xreplace(self._renamed | (given or {}))

    def needed(self, expressions: Sequence[sympy.Basic]) -> dict[sympy.Symbol, sympy.Expr]:
        """The definitions that these expressions need, each before those that it needs in turn."""
        used = set().union(*(expression.free_symbols for expression in expressions))
        needed = {}
        for symbol, meaning in reversed(self.definitions.items()):
            if symbol in used:
                needed[symbol] = meaning
                used |= meaning.free_symbols
        return needed

    def abbreviated(self, definitions: Sequence[Definition]) -> Sequence[Definition]:
        """The definitions as they are shown. Those of one asset need no further shorthand."""
        return definitions

    def spelled_out(self, expression: Any) -> Any:
        """The expression in the market and the parameters alone."""
        # The result can be huge, so it is built in one pass, and nothing searches it afterwards.
        meanings: dict[sympy.Symbol, sympy.Expr] = {}
        for symbol, meaning in self.definitions.items():
            meanings[symbol] = self._without_calls(meaning).xreplace(meanings)
        return self._without_calls(expression).xreplace(meanings)

    def _without_calls(self, expression: Any) -> Any:
        expression = expression.xreplace(
            {call: self.derivative(*call.args) for call in expression.atoms(Cumulant)}
        )
        expression = expression.xreplace(
            {call: call.in_error_functions() for call in expression.atoms(Normal)}
        )
        return expression.replace(lambda part: isinstance(part, LineIntegral), LineIntegral.as_integral)

    def derivative(self, order: int, at: sympy.Expr) -> sympy.Expr:
        """A derivative of the cumulant at a point."""
        if order > WRITTEN_ORDERS:
            return sympy.Subs(
                sympy.Derivative(self.own(self.model.cumulant), (self.own(z), order)), self.own(z), at
            )
        return self.model.cumulant.diff(z, order).xreplace({z: at})


def _with_parameters(model: SymbolicModel, symbols: Mapping[sympy.Symbol, sympy.Symbol]) -> SymbolicModel:
    """The statements in other symbols. The density keeps those in which its series were derived."""
    if all(old == new for old, new in symbols.items()):
        return model
    return replace(
        model,
        parameters=tuple(symbols.values()),
        cumulant=model.cumulant.xreplace(symbols),
        strip=(model.strip[0].xreplace(symbols), model.strip[1].xreplace(symbols)),
        sample={**model.sample, **{new: model.sample[old] for old, new in symbols.items()}},
    )


def spelled(name: str) -> str:
    """The name with each Greek letter written out, as SymPy names them."""

    def word(match: re.Match[str]) -> str:
        letter = unicodedata.name(match.group()).split()[-1].replace("LAMDA", "LAMBDA")
        return letter.capitalize() if match.group().isupper() else letter.lower()

    return re.sub("[Α-ΡΣ-Ωα-ω]", word, name)


def _look(name: str) -> str:
    """What is left of a name once it is typeset: k1 and k_1 look the same, as do α and alpha."""
    return spelled(name).replace("_", "")
