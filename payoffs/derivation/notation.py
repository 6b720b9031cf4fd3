"""The symbols, the named functions and the shorthand of one part of a formula.

The names that the user typed are never changed. Any other symbol takes its customary name if that is free,
and otherwise a second choice or a prime.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from payoffs.catalogue import MARKET
from payoffs.derivation.underlying import DIVIDENDS, INTEREST_RATE, SPOTS, Underlying
from payoffs.language.payoff import Prices, S, price_monomial
from payoffs.models.symbolic import SymbolicModel, tau, x, z

# The arguments of a block A(κ, λ, m). The underscores keep them apart from the names of a model.
DISTANCE = sympy.Symbol("_kappa", positive=True)  # κ, the distance of a level from X = 0.
GROWTH_RATE = sympy.Symbol("_lambda", real=True)  # λ, the coefficient in the block's exponential.
EXPONENT = sympy.Symbol("_m", positive=True)  # m, the exponent of its power, unless that is rational.

HIGHEST_WRITTEN_DERIVATIVE = 2
"""Derivatives of a cumulant are worked out up to that for the variance. Higher ones can fill pages."""

_CONSTANT_NAMES = "e", "i", "pi", "Gamma", "Psi"
"""What LaTeX prints for constants and functions, so that a typed name must not look the same."""

_PRINTED_NAMES = {DISTANCE: ("kappa", "h"), GROWTH_RATE: ("lambda", "mu"), EXPONENT: ("m", "j")}
"""The first and the second choice of a name for each argument of a block."""


class Cumulant(sympy.Function):
    """Cumulant(order, z) is that derivative of the model's cumulant ψ, where E[exp(z·X)] = exp(τ·ψ(z)).

    Unless X is a Lévy process, ψ depends on τ too.
    """

    nargs = 2


class _AfterCoefficient(sympy.Function):
    """A function that is printed as the last factor of a product."""

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        # SymPy orders factors by this key, whose first entry is at most 5 for its own classes.
        return 9, 0, cls.__name__


class Call(_AfterCoefficient):
    """Call(name, *arguments) is a function, such as a series, that the formula defines under that name."""


class Normal(_AfterCoefficient):
    """Normal(0, d) is the standard normal distribution function, and Normal(1, d) is its density."""

    nargs = 2

    def fdiff(self, argindex: int = 2) -> sympy.Expr:
        order, d = self.args
        return -d * self if order else Normal(1, d)

    def in_error_functions(self) -> sympy.Expr:
        order, d = self.args
        if order:
            return sympy.exp(-(d**2) / 2) / sympy.sqrt(2 * sympy.pi)
        return sympy.erfc(-d / sympy.sqrt(2), evaluate=False) / 2


class LineIntegral(_AfterCoefficient):
    """LineIntegral(integrand, z, c) is the integral of integrand·dz/(2πi), upward along Re z = c."""

    nargs = 3

    def as_integral(self) -> sympy.Expr:
        integrand, variable, c = self.args
        u = sympy.Dummy("u", real=True)
        along_line = integrand.xreplace({variable: c + sympy.I * u})
        return sympy.Integral(along_line, (u, -sympy.oo, sympy.oo)) / (2 * sympy.pi)


class FunctionName(sympy.Function):
    """FunctionName(name) is only printed: as the name by which the function of that class is called."""


class Expectation(sympy.Function):
    """E[x], which is only printed."""


class BarnesIntegral(sympy.Function):
    """BarnesIntegral(integrand, *variables), with ds/(2πi) for each variable. It is only printed."""


class IntegralOver(sympy.Function):
    """IntegralOver(integrand, x, start, end) is only printed. SymPy's own would bind x."""


class Notation:
    """The symbols of one part. More are named and defined while the part is derived and printed.

    `spot`, `terminal`, `rate`, `dividend` and `model` are those of the underlying asset: its price now and at
    maturity, its market and its `SymbolicModel`. `omega` is its martingale adjustment, ω = -ψ(1). The part is
    paid in units of `numeraire`, whose value now is `numeraire_spot`. For a payoff of one asset both are 1.

    `definitions` has the meaning of each shorthand symbol, after those that the meaning holds. They are
    printed in the reverse order. `reduction` defines the market and the parameters of the underlying asset,
    where they are not inputs themselves. `ambiguous_names` are the typed names that would look like another
    symbol once they are typeset.
    """

    def __init__(
        self, parameters: Sequence[sympy.Symbol], underlying: Underlying, prices: Prices = (S, S)
    ) -> None:
        """`parameters` and `prices` are the payoff's. A name goes to the first symbol that asks for it."""
        self.domain: tuple[Boolean, ...] = tuple(underlying.market.domain.values())
        self.underlying, model, market = underlying, underlying.symbolic_model, underlying.market
        self.typed_names = {symbol.name for symbol in parameters}
        own = [*self.typed_names, *(s.name for s in market.parameters), *_CONSTANT_NAMES]
        looks = Counter(map(_appearance, own))
        self.ambiguous_names = {name for name in self.typed_names if looks[_appearance(name)] > 1}
        self._taken = {_appearance(s.name) for s in (*parameters, *model.parameters, *market.parameters)}

        # The parameters of the underlying's model. Those of an average alone have the subscript A.
        is_average = not market.pair and price_monomial(prices, underlying.direction) == prices[1]
        subscript = "A" if is_average else "U"
        self._translations = self._name_parameters(subscript)
        renamed = dict(self._translations)
        self._translations |= {symbol: symbol for symbol in renamed.values()}

        # The market, the model's shorthand, and the symbols that every formula has.
        spot, terminal = self.new_symbol("S", positive=True), self.new_symbol("S_T", positive=True)
        self.maturity, rate = self.translate(tau), self.new_symbol("r", "rho", real=True)
        self.model = _with_symbols(model, renamed | {tau: self.maturity})
        for law in model.mixture:
            self.translate(sympy.S(law.index or 0))
        self.definitions = {self.translate(s): self.translate(m) for s, m in model.density.shorthand.items()}
        dividend = self.new_symbol("q", "d", real=True)
        self.price, self.cumulant = self.new_symbol("V", "P", positive=True), self.new_symbol("psi", "phi")
        self.omega = self.define(
            _without_roots_below(-self.model.psi.xreplace({z: sympy.S.One})), "omega", real=True
        )
        for symbol in (DISTANCE, GROWTH_RATE, x, z):
            self.translate(symbol)
        self._aliases = self._aliases_around_q(dividend)
        self._market_symbols = self._name_market(spot, rate, dividend)

        # The underlying asset and the numeraire. For one asset these are the symbols above.
        at_maturity = self._name_prices(prices, terminal)
        self.numeraire = price_monomial(at_maturity, underlying.tilt)
        self.terminal = price_monomial(at_maturity, underlying.direction)
        self.numeraire_spot = self.translate_market(price_monomial(market.spots, underlying.tilt))
        self.spot = self.translate_market(price_monomial(market.spots, underlying.direction))
        self.reduction = {
            self.translate(symbol): self.translate_market(_multiplied_out(meaning))
            for symbol, meaning in underlying.parameters.items()
            if not meaning.is_Symbol
        }
        self.rate = self._reduced(underlying.rate, f"r_{subscript}")
        self.dividend = self._reduced(underlying.dividend, f"q_{subscript}")

    def _name_parameters(self, subscript: str) -> dict[sympy.Symbol, sympy.Symbol]:
        """The symbol of each parameter of the underlying's model, such as σ_U if that is not an input."""
        symbols = {symbol: symbol for symbol in self.underlying.symbolic_model.parameters}
        for symbol, meaning in self.underlying.parameters.items():
            name = f"{symbol.name}_{subscript}"
            symbols[symbol] = meaning if meaning.is_Symbol else self.new_symbol(name, **symbol.assumptions0)
        return symbols

    def _aliases_around_q(self, dividend: sympy.Symbol) -> dict[sympy.Symbol, str]:
        """The printed names that differ: a model's shorthand q becomes ζ, and leaves q to the dividend.

        The symbols themselves keep their names, by which programs substitute into `as_sympy`.
        """
        for symbol in self.definitions:
            if symbol.name.rstrip("'") == "q":
                freed = {dividend: "q"} if symbol.name == "q" else {}
                return {symbol: self.new_symbol("zeta", "xi").name} | freed
        return {}

    def _name_market(
        self, spot: sympy.Symbol, rate: sympy.Symbol, dividend: sympy.Symbol
    ) -> dict[sympy.Symbol, sympy.Symbol]:
        """The symbol of each variable of the market. The spots and yields of two assets are numbered."""
        symbols = {SPOTS[0]: spot, tau: self.maturity, INTEREST_RATE: rate, DIVIDENDS[0]: dividend}
        if self.underlying.market.pair:
            for asset in range(2):
                symbols[SPOTS[asset]] = self.new_symbol(f"S{asset + 1}", positive=True)
                symbols[DIVIDENDS[asset]] = self.new_symbol(f"q{asset + 1}", real=True)
        return symbols

    def _name_prices(self, prices: Prices, terminal: sympy.Symbol) -> Prices:
        """The two prices at maturity: S1_T and S2_T, or S_T and the average."""
        ending = "_T" if self.underlying.market.pair else ""
        first, second = (
            terminal if price == S else self.new_symbol(price.name + ending, positive=True)
            for price in prices
        )
        return first, second

    def _reduced(self, meaning: sympy.Expr, name: str) -> sympy.Expr:
        """A rate of the underlying asset, under a name of its own unless it is an input or a number."""
        if (meaning := self.translate_market(meaning)).is_Atom:
            return meaning
        symbol = self.new_symbol(name, real=True)
        self.reduction[symbol] = meaning
        return symbol

    def define_reduction(self) -> None:
        """Add `reduction` to the definitions. Until then, `spelled_out` stops at the underlying's market."""
        self.definitions = self.reduction | self.definitions

    @cached_property
    def normal(self) -> sympy.Symbol:
        """The name of the normal distribution function."""
        return self.new_symbol("N", "Phi")

    @property
    def market(self) -> tuple[sympy.Symbol, ...]:
        """The symbols of the market, in the order of an evaluator's inputs."""
        return tuple(self._market_symbols[symbol] for symbol in self.underlying.market.variables)

    @property
    def inputs(self) -> tuple[sympy.Symbol, ...]:
        """The inputs of an evaluator, but for the parameters of the payoff."""
        return *self.market, *self.underlying.market.parameters

    @property
    def printed_cumulant(self) -> sympy.Expr:
        """ψ(z) in this notation. That of an average may hold typed exponents, which keep their names."""
        return self.model.psi.xreplace({z: self.translate(z)})

    @property
    def drift(self) -> sympy.Expr:
        """The μ in log(terminal) = log(spot) + μ·τ + X."""
        drift = self.underlying.drift
        return self.rate - self.dividend + self.omega if drift is None else self.translate_market(drift)

    def free_name(self, *names: str) -> str:
        """The first of these names that no symbol has, or else the first with primes on it."""
        name = next((name for name in names if _appearance(name) not in self._taken), names[0])
        while _appearance(name) in self._taken:
            stem, underscore, subscript = name.partition("_")
            name = f"{stem}'{underscore}{subscript}"
        return name

    def new_symbol(self, *names: str, **assumptions: Any) -> sympy.Symbol:
        """A symbol with a free name, which is taken from then on."""
        name = self.free_name(*names)
        self._taken.add(_appearance(name))
        return sympy.Symbol(name, **assumptions)

    def define(self, meaning: sympy.Expr, *names: str, **assumptions: Any) -> sympy.Symbol:
        """A new symbol that is shorthand for `meaning`."""
        symbol = self.new_symbol(*names, **assumptions)
        self.definitions[symbol] = meaning
        return symbol

    def translate(self, expression: Any, given: Mapping[sympy.Symbol, sympy.Expr] | None = None) -> Any:
        """An expression of the model or of the engine in this notation, with the values `given` put in.

        A symbol that has not been met before, such as an index of summation, gets a free name.
        """
        given = given or {}
        bound = (index for total in expression.atoms(sympy.Sum) for index in total.variables)
        for symbol in sorted({*expression.free_symbols, *bound} - {*self._translations, *given}, key=str):
            self._translations[symbol] = self.new_symbol(*_names_for(symbol), **symbol.assumptions0)
        return expression.xreplace({**self._translations, **given})

    def in_model_symbols(self, expression: sympy.Expr) -> sympy.Expr:
        """The reverse of `translate`."""
        return expression.xreplace({own: symbol for symbol, own in self._translations.items()})

    def symbols_by_keyword(self, parameters: Sequence[sympy.Symbol]) -> dict[str, sympy.Symbol]:
        """The inputs of one asset, with these parameters of the payoff under their letters."""
        of_market = dict(zip(MARKET, self.market, strict=True))
        return of_market | {
            symbol.name: symbol for symbol in (*self.underlying.market.parameters, *parameters)
        }

    def substitute(self, change: Callable[[Any], Any]) -> None:
        """Apply a substitution to what the model states. The shorthand is left to the caller."""
        (lower, upper), psi = self.model.strip, self.model.psi
        self.model = replace(self.model, psi=change(psi), strip=(change(lower), change(upper)))
        self.domain = tuple(map(change, self.domain))

    def depends_on(self, expression: sympy.Basic, symbol: sympy.Symbol) -> bool:
        """Whether the expression holds a symbol, itself or through its shorthand."""
        return any(
            symbol in x.free_symbols for x in (expression, *self.needed_definitions([expression]).values())
        )

    def translate_market(self, expression: sympy.Basic) -> sympy.Basic:
        """An expression in the symbols of a `SymbolicMarket`, in this notation."""
        return expression.xreplace(self._market_symbols)

    def printed_name(self, symbol: sympy.Symbol) -> str:
        """The name under which a symbol is printed, which is its own but for a model's q."""
        return self._aliases.get(symbol, str(symbol.name))

    def in_printed_names(self, expression: Any) -> Any:
        """The translation of an expression for a printer that knows nothing of `printed_name`."""
        aliases = {symbol: sympy.Symbol(name) for symbol, name in self._aliases.items()}
        return self.translate(expression).xreplace(aliases)

    def needed_definitions(self, expressions: Sequence[sympy.Basic]) -> dict[sympy.Symbol, sympy.Expr]:
        """The definitions that these expressions need, each before those that it needs in turn."""
        used = set().union(*(expression.free_symbols for expression in expressions))
        needed = {}
        for symbol, meaning in reversed(self.definitions.items()):
            if symbol in used:
                needed[symbol] = meaning
                used |= meaning.free_symbols
        return needed

    def spelled_out(self, expression: Any) -> Any:
        """The expression without shorthand, and in SymPy's own functions."""
        # The result can be huge, so it is built in one pass, and nothing searches it afterwards.
        meanings: dict[sympy.Symbol, sympy.Expr] = {}
        for symbol, meaning in self.definitions.items():
            meanings[symbol] = self._in_sympy_functions(meaning).xreplace(meanings)
        return self._in_sympy_functions(expression).xreplace(meanings)

    def _in_sympy_functions(self, expression: Any) -> Any:
        cumulants = {call: self._cumulant_derivative(*call.args) for call in expression.atoms(Cumulant)}
        expression = expression.xreplace(cumulants)
        normals = {call: call.in_error_functions() for call in expression.atoms(Normal)}
        expression = expression.xreplace(normals)
        return expression.replace(lambda node: isinstance(node, LineIntegral), LineIntegral.as_integral)

    def _cumulant_derivative(self, order: int, at: sympy.Expr) -> sympy.Expr:
        if order <= HIGHEST_WRITTEN_DERIVATIVE:
            return self.model.psi.diff(z, order).xreplace({z: at})
        variable = self.translate(z)
        return sympy.Subs(sympy.Derivative(self.printed_cumulant, (variable, order)), variable, at)


def _names_for(symbol: sympy.Symbol) -> tuple[str, ...]:
    """The names that a symbol of the model or of the engine would like. An index is never a k."""
    stem, underscore, subscript = symbol.name.partition("_")
    if symbol.is_integer and stem in ("n", "k"):
        return tuple(f"{letter}{underscore}{subscript}" for letter in ("njl" if stem == "n" else "jl"))
    return _PRINTED_NAMES.get(symbol, (symbol.name,))


def _without_roots_below(quotient: sympy.Expr) -> sympy.Expr:
    """c·(a - b)/(√a + √b) as c·(√a - √b). A model states the first, which cannot cancel in floats."""
    above, below = sympy.fraction(quotient)
    if not (below.is_Add and [root.as_base_exp()[1] for root in below.args] == [sympy.S.Half] * 2):
        return quotient
    first, second = below.args
    factor = sympy.cancel(above / sympy.expand(first**2 - second**2))
    if not factor.is_polynomial():
        return quotient
    return -factor * (second - first) if factor.could_extract_minus_sign() else factor * (first - second)


def _with_symbols(model: SymbolicModel, symbols: Mapping[sympy.Symbol, sympy.Symbol]) -> SymbolicModel:
    """A model with other symbols for its parameters and τ. The density and its blocks keep the old."""
    if all(old == new for old, new in symbols.items()):
        return model
    return replace(
        model,
        parameters=tuple(symbols[symbol] for symbol in model.parameters),
        psi=model.psi.xreplace(symbols),
        strip=(model.strip[0].xreplace(symbols), model.strip[1].xreplace(symbols)),
        sample={**model.sample, **{new: model.sample[old] for old, new in symbols.items()}},
    )


def _multiplied_out(meaning: sympy.Expr) -> sympy.Expr:
    """A variance as the textbooks print it. The evaluators keep the form in which it cannot cancel."""
    return meaning.replace(lambda node: node.is_Add and node.is_polynomial(), sympy.expand)


def with_greek_spelled(name: str) -> str:
    """The name with each Greek letter written out, as SymPy names them."""

    def word(match: re.Match[str]) -> str:
        letter = unicodedata.name(match.group()).split()[-1].replace("LAMDA", "LAMBDA")
        return letter.capitalize() if match.group().isupper() else letter.lower()

    return re.sub("[Α-ΡΣ-Ωα-ω]", word, name)


def _appearance(name: str) -> str:
    """What is left of a name once it is typeset: k1 and k_1 look the same, as do α and alpha."""
    return with_greek_spelled(name).replace("_", "")
