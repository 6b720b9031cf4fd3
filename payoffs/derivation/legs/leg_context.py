"""The record of a leg, and what all the legs of one part share: moneyness, discounting and moments.

Whatever is paid at every price needs no density. A term S^p·log(S/reference)^m is priced by the cumulant ψ,
since E[exp(p·X)] = exp(τ·ψ(p)), and each logarithm is a derivative in p.
"""

import itertools
import re
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from mellin.syntax import bounded_arithmetic
from payoffs.derivation.legs.blocks import Block, BlockTerm
from payoffs.derivation.legs.curve_transforms import curve_coefficient
from payoffs.derivation.legs.printed_case import Component, PrintedStep, printed_case
from payoffs.derivation.notation import HIGHEST_WRITTEN_DERIVATIVE, Cumulant, Notation
from payoffs.language.cases.coefficient_algebra import expanded, factored, shortest_form
from payoffs.language.cases.power_sums import ZERO_SUM, PowerSum, single_term
from payoffs.language.decomposition import profile_at
from payoffs.language.payoff import Curve, LogPower, Payoff
from payoffs.language.payoff_text import indicator
from payoffs.models.base import Density
from payoffs.models.symbolic import MixedLaw, SymbolicModel, z

_MOST_OPERATIONS_WRITTEN = 6
"""ψ′(0) and ψ″(0) are written out up to this many operations, as in ν·θ² + σ². It was chosen by eye."""


@dataclass(frozen=True)
class Branch:
    """The price of a leg where `when` holds of its moneyness: a closed form plus terms with series."""

    when: Boolean
    closed: sympy.Expr
    block_terms: tuple[BlockTerm, ...] = ()


class Mixing(NamedTuple):
    """A leg is summed over this `index` from `first` on. The symbol `weight` is a factor of it."""

    index: sympy.Symbol
    first: int
    weight: sympy.Symbol


class NormalShift(NamedTuple):
    """How one d of a level follows from another: d = origin + gap, and N′(d) = ratio·N′(origin)."""

    origin: sympy.Symbol
    gap: sympy.Expr
    ratio: sympy.Expr


@dataclass(frozen=True)
class FormulaLeg:
    """What one level adds to the price, under the name `symbol`, where `when` holds of the parameters.

    `pays` is its payoff as a function of y. There is one branch for all values of the moneyness k; or one
    out of the money and one in the money, and then a third for k = 0 if the series have a limit there.

    Under a mixture, a level has one leg for each of its terms. `mixing` is given if that term has an index.
    """

    symbol: sympy.Symbol
    when: Boolean
    level: sympy.Expr
    moneyness: sympy.Symbol
    pays: sympy.Expr
    branches: tuple[Branch, ...]
    mixing: Mixing | None = None

    @property
    def has_branch_at_the_money(self) -> bool:
        return len(self.branches) == 3


class LegContext:
    """The payoff and the notation of one part, and what is collected while its legs are priced.

    `subscripts` and `moneyness` have an entry for each level. `moment_conditions` has each quantity whose
    mean must be finite, with the condition for that. `closed_sums` collects the blocks whose series have been
    summed in closed form, and `normal_shifts` the relations between the d's of a normal law.

    `law` is None, unless this is the context `under` one term of a mixture.
    """

    def __init__(self, payoff: Payoff, notation: Notation) -> None:
        self.case, self.notation, self.model_class = printed_case(payoff), notation, notation.underlying.model
        self.law: MixedLaw | None = None
        self.weight, self.label = sympy.S.One, ""
        self.normal_shifts: dict[sympy.Symbol, NormalShift] = {}
        self.y = notation.new_symbol("y", real=True)
        self.moment_conditions: dict[sympy.Expr, Boolean] = {}
        # The domain of a model cannot say that the price has a mean, if that depends on the maturity.
        if (upper := notation.model.strip[1]).has(notation.maturity):
            self.moment_conditions[notation.terminal] = upper > 1
        self.closed_sums: dict[Block, sympy.Expr] = {}
        self.subscripts = _level_subscripts(self._levels(), self.case.parameters)
        self.moneyness: dict[sympy.Expr, sympy.Symbol] = {}
        # The last definition is printed first.
        for level, subscript in reversed(self.subscripts.items()):
            meaning = self.log_ratio(level) + notation.drift * notation.maturity
            self.moneyness[level] = notation.define(meaning, f"k{subscript}", real=True)
        self._reference_moneyness = self.moneyness.get(self.case.reference)
        self._discount = notation.numeraire_spot * sympy.exp(-notation.rate * notation.maturity)
        self._check_base(payoff)

    def under(self, law: MixedLaw, number: int | None) -> "LegContext":
        """The context for one term of a mixture, whose `number` is None if it is the only one.

        Its prices have the weight as a factor, and its moneyness is measured from the law's location. What
        it collects goes to this context.
        """
        context, notation = copy(self), self.notation
        index = f"_{notation.translate(law.index)}" if law.index else ""
        context.law, context.label = law, ("" if number is None else f"_{number}") + index
        context.weight = notation.define(notation.translate(law.weight), f"w{context.label}", real=True)
        context._discount = context.weight * self._discount
        if (location := notation.translate(law.location)) != 0:
            label = context.label if law.index and law.location.has(law.index) else f"_{number or 0}"
            context.moneyness = {
                level: notation.define(k + location, f"{k}{label}", real=True)
                for level, k in reversed(self.moneyness.items())
            }
        return context

    @property
    def density(self) -> Density:
        return self.law.density if self.law else self.notation.model.density

    @property
    def mixing(self) -> Mixing | None:
        law = self.law
        return (
            Mixing(self.notation.translate(law.index), law.first, self.weight) if law and law.index else None
        )

    def _levels(self) -> list[sympy.Expr]:
        """The levels that need a moneyness. The reference of the logarithms is one, if there are any."""
        case = self.case
        sums = [step.jump for step in case.steps] + [value for _, value in case.base]
        has_logs = any(shape.logs for value in sums for shape, _ in value.terms)
        return [component.level for component in case.components] + ([case.reference] if has_logs else [])

    def log_ratio(self, level: sympy.Expr) -> sympy.Expr:
        """log(spot/level)."""
        ratio = sympy.log(self.notation.spot / level)
        return sympy.expand_log(ratio) if level.is_Pow else ratio

    def jump_in_y(self, step: PrintedStep) -> PowerSum:
        """The jump of a step as a sum of terms c·exp(power·y)·y^logs."""
        log_ratio = sympy.expand_log(sympy.log(step.level) - sympy.log(self.case.reference))
        shifted = step.jump.shifted(expanded(log_ratio))
        terms = (
            single_term(c * bounded_arithmetic.power(step.level, shape.power), shape)
            for shape, c in shifted.terms
        )
        return PowerSum.of((shape, c) for shape, c in sum(terms, ZERO_SUM).terms if factored(c) != 0)

    def payoff_in_y(self, component: Component) -> sympy.Expr:
        y = self.y
        if isinstance(component, Curve):
            profile = profile_at(component.profile, sympy.exp(component.slope * y), component.exponent)
            return curve_coefficient(component) * sympy.exp(component.power * y) * profile
        if isinstance(component, LogPower):
            growth, distance = sympy.exp(component.power * y), component.side * y
            size = log_power_coefficient(component) * growth * distance**component.exponent
            return size * indicator(distance > 0)
        terms = self.jump_in_y(component).terms
        jump = sympy.Add(*(shortest_form(c) * sympy.exp(s.power * y) * y**s.logs for s, c in terms))
        return jump * indicator(y > 0)

    def price_of_sum(self, value: PowerSum) -> sympy.Expr:
        """The price of a sum that is paid at every price. Its moments are required to be finite."""
        for shape, _ in value.terms:
            self.require_moment(shape.power, shape.logs, whole_line=True)
        return sympy.Add(*(self.price_of_term(c, shape.power, shape.logs) for shape, c in value.terms))

    def price_of_term(self, coefficient: sympy.Expr, power: sympy.Expr, logs: int = 0) -> sympy.Expr:
        """The price of coefficient·S^power·log(S/reference)^logs."""
        moment = self.weight * _discounted_moment(
            power, logs, self._reference_moneyness, self.notation, self.law
        )
        if power == 0:
            return self.discounted(coefficient) * moment / self._discount
        return shortest_form(coefficient) * moment

    def discounted(self, amount: sympy.Expr) -> sympy.Expr:
        """The value now of an amount at maturity. A level that divides it, like K + C, stays one factor."""
        levels = (level for level in self.subscripts if level.free_symbols)
        for level in sorted(levels, key=lambda level: not level.is_Add):
            ratio = factored(factored(amount) / level)
            if not ratio.has(*level.free_symbols):
                return sympy.Mul(ratio, level, self._discount)
        return shortest_form(amount) * self._discount

    def require_moment(self, power: sympy.Expr, logs: int, whole_line: bool) -> None:
        """Require that E[S^power·log(S)^logs] is finite; without `whole_line`, only over high prices."""
        # Within the strip, a logarithm beside a power does not change whether the mean is finite.
        quantity = self._quantity(power, logs if power == 0 else 0)
        finite = _moment_condition(power, logs, self.notation.model, whole_line)
        if finite == sympy.false:
            raise self._infinite_moment(quantity)
        self.moment_conditions[quantity] = self.moment_conditions.get(quantity, sympy.true) & finite

    def _check_base(self, payoff: Payoff) -> None:
        """Refuse a payoff that always holds a term near S = 0 whose mean is infinite."""
        for term in payoff.base:
            finite = _moment_condition(term.power, term.logs, self.notation.model, whole_line=True)
            if finite == sympy.false and not term.coefficient.has(sympy.Piecewise):
                raise self._infinite_moment(self._quantity(term.power, term.logs))

    def _quantity(self, power: sympy.Expr, logs: int) -> sympy.Expr:
        terminal = self.notation.terminal
        return self.notation.numeraire * terminal**power * sympy.log(terminal) ** logs

    def _infinite_moment(self, quantity: sympy.Expr) -> InputError:
        return InputError(
            f"the payoff needs the moment E[{quantity}], which is infinite under {self.model_class.__name__}:"
            " its left tail is too heavy"
        )


def log_power_coefficient(log_power: LogPower) -> sympy.Expr:
    """The coefficient of exp(power·y)·|y|^exponent."""
    return log_power.coefficient * bounded_arithmetic.power(log_power.level, log_power.power)


def _level_subscripts(
    levels: Iterable[sympy.Expr], parameters: Sequence[sympy.Symbol]
) -> dict[sympy.Expr, str]:
    """The subscript of each level's moneyness and leg, in the order in which they are printed.

    A level such as K3 keeps its own number, so that k_3 belongs to it. The others take the numbers that no
    parameter has, in ascending order where the levels are numbers themselves. A lone level has no subscript.
    """

    def rank(level: sympy.Expr) -> tuple[object, ...]:
        return (0, level.evalf()) if level.is_number else (1, sympy.count_ops(level), str(level))

    ordered = sorted(set(levels), key=rank)
    if len(ordered) == 1:
        return {ordered[0]: ""}
    typed = [_typed_number(level) for level in ordered]
    taken = {_typed_number(parameter) for parameter in parameters}
    free = (number for number in itertools.count(1) if number not in taken)
    numbers = [next(free) if number is None or typed.count(number) > 1 else number for number in typed]
    return {level: f"_{number}" for number, level in sorted(zip(numbers, ordered, strict=True))}


def _typed_number(level: sympy.Expr) -> int | None:
    """The number of the one numbered parameter in a level, as in K3 or K3^(1/p)."""
    endings = [found for symbol in level.free_symbols if (found := re.search(r"[0-9]+$", symbol.name))]
    return int(endings[0].group()) if len(endings) == 1 else None


def _discounted_moment(
    power: sympy.Expr, logs: int, moneyness: sympy.Expr, notation: Notation, law: MixedLaw | None
) -> sympy.Expr:
    """exp(-rτ)·E[S^power·log(S/reference)^logs], where `moneyness` is the k of the reference.

    Under the law tilted by S^power, the logarithm has the cumulants c₁ = k + τ·ψ′(power) and
    cⱼ = τ·ψ⁽ʲ⁾(power). Its moments follow from μₙ₊₁ = Σⱼ C(n, j)·cⱼ₊₁·μₙ₋ⱼ. One `law` of a mixture has
    its own cumulant in place of τ·ψ.
    """
    tau = notation.maturity
    # A placeholder for c₁ keeps it from being multiplied out.
    mean = sympy.Dummy()
    drift = (power - 1) * notation.rate - power * notation.dividend + power * notation.omega
    if law:
        stated = (law.cumulant.diff(z, order) for order in range(logs + 1))
        cumulants = [notation.translate(cumulant, {z: sympy.S(power)}) for cumulant in stated]
        growth = sympy.exp(tau * drift + cumulants[0])
    else:
        cumulants = [tau * _printed_cumulant(order, power, notation) for order in range(logs + 1)]
        growth = sympy.exp(tau * (drift + _printed_cumulant(0, power, notation)))
    moments = [sympy.S.One]
    for n in range(logs):
        factors = [mean, *(comb(n, j) * cumulants[j + 1] for j in range(1, n + 1))]
        products = zip(factors, reversed(moments), strict=True)
        moments.append(sympy.Add(*(c * t for c, moment in products for t in sympy.Add.make_args(moment))))
    polynomial = moments[logs].xreplace({mean: moneyness + cumulants[1]}) if logs else 1
    return notation.numeraire_spot * notation.spot**power * growth * polynomial


def _moment_condition(power: sympy.Expr, logs: int, model: SymbolicModel, whole_line: bool) -> Boolean:
    """Where E[S^power·log(S)^logs] is finite; without `whole_line`, only its part over high prices."""
    lower, upper = model.strip
    if power == 0:
        diverges = whole_line and lower == 0 and _cumulant_at_zero(logs, model) is sympy.oo
        return sympy.false if diverges else sympy.true
    # The strip of any model holds 0 and 1.
    below_upper = sympy.true if (power - 1).is_nonpositive or upper is sympy.oo else power < upper
    if not whole_line or power.is_positive or lower is -sympy.oo:
        return below_upper
    return below_upper & (power >= 0 if lower == 0 and not logs else power > lower)


def _printed_cumulant(order: int, power: sympy.Expr, notation: Notation) -> sympy.Expr:
    """A derivative of ψ at `power`. It is written out where it is short, or where it is only a limit."""
    if power == 1 and not order:
        return -notation.omega
    if power == 0 and order <= HIGHEST_WRITTEN_DERIVATIVE:
        value = _cumulant_at_zero(order, notation.model)
        if notation.model.strip[0] == 0 or sympy.count_ops(value) <= _MOST_OPERATIONS_WRITTEN:
            return value
    return Cumulant(order, power)


def _cumulant_at_zero(order: int, model: SymbolicModel) -> sympy.Expr:
    """A derivative of ψ at 0. If the strip ends there, it is a limit from the right, and may be infinite."""
    if not order:
        return sympy.S.Zero
    if model.strip[0] != 0:
        return model.psi.diff(z, order).xreplace({z: sympy.S.Zero})
    small = sympy.Dummy(positive=True)
    derivative = sympy.expand_power_base(model.psi.xreplace({z: small})).diff(small, order)
    # A power such as z^(α - 1) tends to 0 or to ∞, by the sign that its exponent has at the model's sample.
    limit = sympy.powsimp(sympy.expand_mul(derivative), combine="exp").replace(
        lambda node: node.is_Pow and node.base == small, lambda node: 0 ** node.exp.xreplace(model.sample)
    )
    value = limit.xreplace({small: sympy.S.Zero})
    return sympy.oo if value.has(sympy.zoo, sympy.nan, sympy.oo) else value
