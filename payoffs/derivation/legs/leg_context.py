"""What the legs of one formula share: its notation, its levels, and the moments that it needs.

The expectation of S^p · log(S/reference)^m from the cumulant, and where it is finite.
"""

from math import comb

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic
from payoffs.derivation.legs import curve_transforms
from payoffs.derivation.legs.blocks import Block
from payoffs.derivation.legs.printed_case import Jump, principal
from payoffs.derivation.notation import WRITTEN_ORDERS, Cumulant, Notation
from payoffs.derivation.subscripts import level_subscripts
from payoffs.language.cases.coefficient_algebra import expanded, factored, shortest_form
from payoffs.language.cases.power_sums import ZERO_SUM, PowerSum, single_term
from payoffs.language.decomposition import profile_at
from payoffs.language.payoff import Curve, LogPower, Payoff
from payoffs.language.payoff_text import indicator
from payoffs.models.base import Model
from payoffs.models.symbolic import SymbolicModel, z


class Ledger:
    """Prices whatever has no breakpoint, and notes each moment and each named block as it is used."""

    def __init__(self, payoff: Payoff, model: type[Model], notation: Notation) -> None:
        self.model, self.case = model, principal(payoff)
        self.notation = notation
        self.discount = notation.weight * sympy.exp(-notation.rate * notation.maturity)
        self.y = notation.fresh("y", real=True)
        self.moments: dict[sympy.Expr, Boolean] = {}
        self.named: dict[Block, sympy.Expr] = {}
        self.moneyness: dict[sympy.Expr, sympy.Symbol] = {}
        self.endings = self._name_levels()
        self._check_base(payoff)

    def need(self, power: sympy.Expr, logs: int, whole_line: bool) -> None:
        """Note that a moment has to be finite, or only its part over high prices."""
        moment = self._moment(power, logs if power == 0 else 0)
        finite = is_finite(power, logs, self.notation.model, whole_line)
        if finite == sympy.false:
            raise self._infinite(moment)
        self.moments[moment] = self.moments.get(moment, sympy.true) & finite

    def expected(self, value: PowerSum) -> sympy.Expr:
        """The price of a payoff without a breakpoint."""
        for shape, _ in value.terms:
            self.need(shape.power, shape.logs, whole_line=True)
        return sympy.Add(*(self.price_of(c, shape.power, shape.logs) for shape, c in value.terms))

    def price_of(self, coefficient: sympy.Expr, power: sympy.Expr, logs: int = 0) -> sympy.Expr:
        """The price of coefficient·S^power·log(S/reference)^logs."""
        moment = discounted_moment(power, logs, self.moneyness.get(self.case.reference), self.notation)
        if power == 0:
            return self.discounted(coefficient) * moment / self.discount
        return shortest_form(coefficient) * moment

    def discounted(self, amount: sympy.Expr) -> sympy.Expr:
        """amount · exp(-rτ), with a level that divides the amount kept as one factor."""
        levels = (level for level in self.endings if level.free_symbols)
        for level in sorted(levels, key=lambda level: not level.is_Add):
            ratio = factored(factored(amount) / level)
            if not ratio.has(*level.free_symbols):
                return sympy.Mul(ratio, level, self.discount)
        return shortest_form(amount) * self.discount

    def about_level(self, jump: Jump) -> PowerSum:
        """The jump in y: `power` now multiplies y in an exponential, and `logs` counts powers of y."""
        origin = sympy.expand_log(sympy.log(jump.level) - sympy.log(self.case.reference))
        shifted = jump.size.shifted(expanded(origin))
        parts = (
            single_term(c * bounded_arithmetic.power(jump.level, shape.power), shape)
            for shape, c in shifted.terms
        )
        return PowerSum.of((shape, c) for shape, c in sum(parts, ZERO_SUM).terms if factored(c) != 0)

    def pays(self, part: Jump | LogPower | Curve) -> sympy.Expr:
        """A part as a function of y."""
        y = self.y
        if isinstance(part, Curve):
            profile = profile_at(part.profile, sympy.exp(part.slope * y), part.exponent)
            return curve_transforms.curve_coefficient(part) * sympy.exp(part.power * y) * profile
        if isinstance(part, LogPower):
            gain = size_of(part) * sympy.exp(part.power * y) * (part.side * y) ** part.exponent
            return gain * indicator(part.side * y > 0)
        gains = (
            shortest_form(c) * sympy.exp(s.power * y) * y**s.logs for s, c in self.about_level(part).terms
        )
        return sympy.Add(*gains) * indicator(y > 0)

    def _name_levels(self) -> dict[sympy.Expr, str]:
        """Define the moneyness of each level, and return the subscripts."""
        case, n = self.case, self.notation
        levels = [jump.level for jump in case.jumps] + [part.level for part in case.log_powers]
        levels += [curve.level for curve in case.curves]
        sums = [jump.size for jump in case.jumps] + [value for _, value in case.base]
        levels += [case.reference] * any(shape.logs for value in sums for shape, _ in value.terms)
        endings = level_subscripts(levels, case.parameters)
        # Definitions are shown last first.
        for level, ending in reversed(endings.items()):
            meaning = self.log_ratio(level) + n.drift * n.maturity
            self.moneyness[level] = n.define(meaning, f"k{ending}", real=True)
        return endings

    def log_ratio(self, level: sympy.Expr) -> sympy.Expr:
        """log(S/level)."""
        ratio = sympy.log(self.notation.spot / level)
        return sympy.expand_log(ratio) if level.is_Pow else ratio

    def _check_base(self, payoff: Payoff) -> None:
        for m in payoff.base:
            is_infinite = is_finite(m.power, m.logs, self.notation.model) == sympy.false
            if is_infinite and not m.coefficient.has(sympy.Piecewise):
                raise self._infinite(self._moment(m.power, m.logs))

    def _infinite(self, moment: sympy.Expr) -> InputError:
        return InputError(
            f"the payoff needs the moment E[{moment}], which is infinite under {self.model.__name__}:"
            " its left tail is too heavy"
        )

    def _moment(self, power: sympy.Expr, logs: sympy.Expr) -> sympy.Expr:
        terminal = self.notation.terminal
        return self.notation.numeraire * terminal**power * sympy.log(terminal) ** logs


def size_of(part: LogPower) -> sympy.Expr:
    """The coefficient of exp(p·y)·|y|^m."""
    return part.coefficient * bounded_arithmetic.power(part.level, part.power)


_SHORT = 6


def discounted_moment(power: sympy.Expr, logs: int, moneyness: sympy.Expr, notation: Notation) -> sympy.Expr:
    """exp(-rτ) E[S^power · log(S/reference)^logs], where `moneyness` is that of the reference."""
    tau, mean = notation.maturity, sympy.Dummy()
    cumulants = [tau * _shown(order, power, notation) for order in range(logs + 1)]
    drift = (power - 1) * notation.rate - power * notation.dividend + power * notation.omega
    growth = sympy.exp(tau * (drift + _shown(0, power, notation)))
    moments = [sympy.S.One]
    for count in range(logs):
        factors = [mean, *(comb(count, j) * cumulants[j + 1] for j in range(1, count + 1))]
        terms = zip(factors, reversed(moments), strict=True)
        moments.append(
            sympy.Add(*(factor * t for factor, moment in terms for t in sympy.Add.make_args(moment)))
        )
    polynomial = moments[logs].xreplace({mean: moneyness + cumulants[1]}) if logs else 1
    return notation.weight * notation.spot**power * growth * polynomial


def is_finite(power: sympy.Expr, logs: int, model: SymbolicModel, whole_line: bool = True) -> Boolean:
    """Where the moment is finite; or only its part over high prices."""
    lower, upper = model.strip
    if power == 0:
        diverges = whole_line and lower == 0 and cumulant_at_zero(logs, model) is sympy.oo
        return sympy.false if diverges else sympy.true
    # The strip of any model holds 0 and 1.
    below = sympy.true if (power - 1).is_nonpositive or upper is sympy.oo else power < upper
    if not whole_line or power.is_positive or lower is -sympy.oo:
        return below
    return below & (power >= 0 if lower == 0 and not logs else power > lower)


def _shown(order: int, power: sympy.Expr, notation: Notation) -> sympy.Expr:
    if power == 1 and not order:
        return -notation.omega
    if power == 0 and order <= WRITTEN_ORDERS:
        value = cumulant_at_zero(order, notation.model)
        if notation.model.strip[0] == 0 or sympy.count_ops(value) <= _SHORT:
            return value
    return Cumulant(order, power)


def cumulant_at_zero(order: int, model: SymbolicModel) -> sympy.Expr:
    """A derivative of the cumulant at 0. At the end of the strip it is a limit, which may be infinite."""
    if not order:
        return sympy.S.Zero
    if model.strip[0] != 0:
        return model.cumulant.diff(z, order).xreplace({z: sympy.S.Zero})
    small = sympy.Dummy(positive=True)
    slope = sympy.expand_power_base(model.cumulant.xreplace({z: small})).diff(small, order)
    limit = sympy.powsimp(sympy.expand_mul(slope), combine="exp").replace(
        lambda part: part.is_Pow and part.base == small, lambda part: 0 ** part.exp.xreplace(model.sample)
    )
    value = limit.xreplace({small: sympy.S.Zero})
    return sympy.oo if value.has(sympy.zoo, sympy.nan, sympy.oo) else value
