"""Join the blocks of a payoff into its price.

With y = log(S_T/level) = k + X, a jump is a sum of blocks c·exp(p·y)·y^m on y > 0. For k < 0 each is an
integral over the right tail of the density. For k > 0 it is its moment less an integral over the left tail.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import sympy
from sympy.logic.boolalg import Boolean

from mellin.runtime.errors import InputError
from mellin.syntax import arithmetic
from payoffs.derivation.blocks import block
from payoffs.derivation.factorization import EXPONENT, Exponential, Kernel, Span
from payoffs.derivation.layout import Branch, Contribution, Layout, Use
from payoffs.derivation.moments import discounted_moment, is_finite
from payoffs.derivation.notation import Notation
from payoffs.derivation.principal import Jump, principal
from payoffs.derivation.subscripts import subscripts
from payoffs.language.algebra import expanded, factored, neatest
from payoffs.language.payoff import LogPower, Payoff
from payoffs.language.sums import NOTHING, Sum, term
from payoffs.language.text import indicator
from payoffs.models.base import Model, tilt_on
from payoffs.models.symbolic import symbolic

_ZERO = sympy.S.Zero


@lru_cache(maxsize=256)
def assemble(payoff: Payoff, model: type[Model]) -> Layout:
    """The formula of the payoff's principal case."""
    return _Assembly(payoff, model).layout()


class _Assembly:
    def __init__(self, payoff: Payoff, model: type[Model]) -> None:
        self.payoff, self.model, self.case = payoff, model, principal(payoff)
        self.notation = notation = Notation(payoff.parameters, symbolic(model))
        self.tilts = {side: notation.own(sympy.S(tilt_on(notation.model.density, side))) for side in (1, -1)}
        self.continued = notation.model.density.left is None
        self.discount = sympy.exp(-notation.rate * notation.maturity)
        self.y = notation.fresh("y", real=True)
        self.moments: dict[sympy.Expr, Boolean] = {}
        self.moneyness: dict[sympy.Expr, sympy.Symbol] = {}
        self.endings = self._name_levels()

    def layout(self) -> Layout:
        case, notation = self.case, self.notation
        self._check_base()
        parts: list[Jump | LogPower] = [*case.jumps, *case.log_powers]
        parts.sort(key=lambda part: list(self.endings).index(part.level))
        whole = len(parts) == 1 and all(w == sympy.true for w in (parts[0].when, *dict(case.base)))
        base = dict(case.base).get(sympy.true, NOTHING) if whole else NOTHING
        names = [notation.price] if whole else self._names_of(parts)
        legs = [self._leg(name, part, base) for name, part in zip(names, parts, strict=True)]
        closed = [indicator(when) * self._expected(value) for when, value in case.base if not whole]
        moments = tuple((moment, finite) for moment, finite in self.moments.items() if finite != sympy.true)
        return Layout(
            notation, case.parameters, case.assumed, moments, sympy.Add(*closed), tuple(legs), self.y
        )

    def _name_levels(self) -> dict[sympy.Expr, str]:
        """Define the moneyness of each level, and return the subscripts."""
        case, n = self.case, self.notation
        levels = [jump.level for jump in case.jumps] + [part.level for part in case.log_powers]
        sums = [jump.size for jump in case.jumps] + [value for _, value in case.base]
        levels += [case.reference] * any(shape.logs for value in sums for shape, _ in value.terms)
        endings = subscripts(levels, case.parameters)
        # Definitions are shown last first.
        for level, ending in reversed(endings.items()):
            ratio, drift = sympy.log(n.spot / level), (n.rate - n.dividend + n.omega) * n.maturity
            meaning = (sympy.expand_log(ratio) if level.is_Pow else ratio) + drift
            self.moneyness[level] = n.define(meaning, f"k{ending}", real=True)
        return endings

    def _names_of(self, parts: list[Jump | LogPower]) -> list[sympy.Symbol]:
        """Each part has the subscript of its level, unless there is only one level."""
        endings = (self.endings[part.level] or f"_{number}" for number, part in enumerate(parts, start=1))
        return [self.notation.fresh(f"V{ending}") for ending in endings]

    def _check_base(self) -> None:
        for m in self.payoff.base:
            if (
                not m.coefficient.has(sympy.Piecewise)
                and is_finite(m.power, m.logs, self.notation.model) == sympy.false
            ):
                raise self._infinite(self._moment(m.power, m.logs))

    def _infinite(self, moment: sympy.Expr) -> InputError:
        return InputError(
            f"the payoff needs the moment E[{moment}], which is infinite under {self.model.__name__}:"
            " its left tail is too heavy"
        )

    def _moment(self, power: sympy.Expr, logs: sympy.Expr) -> sympy.Expr:
        return self.notation.terminal**power * sympy.log(self.notation.terminal) ** logs

    def _need(self, power: sympy.Expr, logs: int, whole_line: bool) -> None:
        moment = self._moment(power, logs if power == 0 else 0)
        finite = is_finite(power, logs, self.notation.model, whole_line)
        if finite == sympy.false:
            raise self._infinite(moment)
        self.moments[moment] = self.moments.get(moment, sympy.true) & finite

    def _expected(self, value: Sum) -> sympy.Expr:
        """The price of a payoff without a breakpoint."""
        terms = []
        for shape, coefficient in value.terms:
            self._need(shape.power, shape.logs, whole_line=True)
            k = self.moneyness.get(self.case.reference)
            moment = discounted_moment(shape.power, shape.logs, k, self.notation)
            plain = shape.power == 0
            terms.append(
                self._discounted(coefficient) * moment / self.discount
                if plain
                else neatest(coefficient) * moment
            )
        return sympy.Add(*terms)

    def _discounted(self, amount: sympy.Expr) -> sympy.Expr:
        """amount · exp(-rτ), with a level that divides the amount kept as one factor."""
        for level in sorted(
            (level for level in self.endings if level.free_symbols), key=lambda x: not x.is_Add
        ):
            ratio = factored(factored(amount) / level)
            if not ratio.has(*level.free_symbols):
                return sympy.Mul(ratio, level, self.discount)
        return neatest(amount) * self.discount

    def _leg(self, symbol: sympy.Symbol, part: Jump | LogPower, base: Sum) -> Contribution:
        pays, branches = self._jump(part, base) if isinstance(part, Jump) else self._log_power(part, base)
        return Contribution(symbol, part.when, part.level, self.moneyness[part.level], pays, branches)

    def _jump(self, jump: Jump, base: Sum) -> tuple[sympy.Expr, tuple[Branch, ...]]:
        k, blocks = self.moneyness[jump.level], self._about_level(jump)
        for shape, _ in blocks.terms:
            self._need(shape.power, shape.logs, whole_line=not self.continued)
        pays = sympy.Add(
            *(neatest(c) * sympy.exp(s.power * self.y) * self.y**s.logs for s, c in blocks.terms)
        )
        below = Branch(k < 0, self._expected(base), tuple(self._tails(blocks, 1, k)))
        if self.continued:
            return pays * indicator(self.y > 0), (replace(below, when=sympy.true),)
        above = Branch(k > 0, self._expected(base + jump.size), tuple(self._tails(blocks, -1, k)))
        return pays * indicator(self.y > 0), (below, above, _at_the_money(below, k))

    def _about_level(self, jump: Jump) -> Sum:
        """The jump in y: `power` now multiplies y in an exponential, and `logs` counts powers of y."""
        origin = sympy.expand_log(sympy.log(jump.level) - sympy.log(self.case.reference))
        shifted = jump.size.shifted(expanded(origin))
        parts = (term(c * arithmetic.power(jump.level, shape.power), shape) for shape, c in shifted.terms)
        return Sum.of((shape, c) for shape, c in sum(parts, NOTHING).terms if factored(c) != 0)

    def _tails(self, blocks: Sum, side: int, k: sympy.Symbol) -> Iterator[Use]:
        """The blocks over the right tail (1), or minus the blocks over the left tail (-1)."""
        for shape, c in blocks.terms:
            coefficient, logs = side ** (shape.logs + 1) * self._discounted(c), sympy.Integer(shape.logs)
            continuous = _is_continuous(blocks, shape.logs)
            if self.tilts[side] != 0:
                yield self._merged(coefficient, Span.TAIL, logs, shape.power, side, k, -side * k)
            elif shape.power != 0:
                growth = Exponential.FROM_LEVEL_LESS_ONE if continuous else Exponential.FROM_LEVEL
                found = block(self.model, side, Kernel(Span.TAIL, logs, growth))
                yield Use(coefficient, found, -side * k, side * shape.power, logs)
            elif not continuous:
                yield self._merged(coefficient, Span.TAIL, logs, _ZERO, side, k, -side * k)

    def _merged(
        self,
        c: sympy.Expr,
        span: Span,
        m: sympy.Expr,
        p: sympy.Expr,
        side: int,
        k: sympy.Symbol,
        distance: sympy.Expr,
    ) -> Use:
        """c·exp(p·y)·|y|^m over a span on one side of the density, with exp(p·x) merged into the tilt."""
        rate = side * (self.tilts[side] + p)
        kernel = Kernel(
            span, m if m.is_Rational else EXPONENT, Exponential.NONE if rate == 0 else Exponential.MERGED
        )
        return Use(c * sympy.exp(p * k), block(self.model, side, kernel), distance, rate, m)

    def _log_power(self, part: LogPower, base: Sum) -> tuple[sympy.Expr, tuple[Branch, ...]]:
        """A fractional power is not real beyond its level, so it has no parity."""
        k, side, p, m = self.moneyness[part.level], part.side, part.power, part.exponent
        if self.continued and side < 0:
            raise InputError(
                f"{self.model.__name__} states no Mellin-Barnes integral for the left of its density,"
                " so a fractional power of log(K/S) has no series under it"
            )
        self._need(p, 0, whole_line=not self.continued)
        size = part.coefficient * arithmetic.power(part.level, p)
        pays = size * sympy.exp(p * self.y) * (side * self.y) ** m * indicator(side * self.y > 0)
        c, closed = self._discounted(size), self._expected(base)
        outside, inside = (k < 0, k > 0)[::side]
        out = Branch(outside, closed, (self._merged(c, Span.TAIL, m, p, side, k, -side * k),))
        if self.continued:
            return pays, (replace(out, when=sympy.true),)
        spans = ((Span.ACROSS, side), (Span.NEAR, -side))
        uses = tuple(self._merged(c, span, m, p, towards, k, side * k) for span, towards in spans)
        return pays, (out, Branch(inside, closed, uses), _at_the_money(out, k))


def _is_continuous(blocks: Sum, logs: int) -> bool:
    """Whether the exponentials that multiply y^logs cancel at y = 0, so that each can go without its 1."""
    return bool(factored(sympy.Add(*(c for shape, c in blocks.terms if shape.logs == logs))) == 0)


def _at_the_money(tail: Branch, k: sympy.Symbol) -> Branch:
    zero = {k: _ZERO}
    uses = tuple(
        replace(use, coefficient=use.coefficient.xreplace(zero), distance=_ZERO) for use in tail.uses
    )
    return Branch(sympy.Eq(k, 0), tail.closed.xreplace(zero), uses)
