"""One price in ball arithmetic, by THE DECOMPOSITION: moments of the law, plus an integral for each leg."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

import sympy
from sympy.core.relational import Relational

from mellin.proof.balls import acb, arb
from mellin.proof.exact_constants import ZERO, Constants, exp, sign_of
from mellin.runtime.errors import AccuracyError
from payoffs.claims import Claim
from payoffs.language.payoff import S
from payoffs.proof.ball_law import law_at
from payoffs.proof.exact_legs import ExactLeg, TransformTerm, far_form, gathered, pieces_of
from payoffs.proof.leg_integrals import Saddle, leg_integral, saddle_of
from payoffs.proof.moments import RATE, SPOT, TAU, TerminalPrice
from payoffs.proof.tails import LegIntegrand, Pole, has_no_atom

Inputs = Mapping[sympy.Symbol, Fraction]


def price_ball(claim: Claim, inputs: Inputs, goal: int) -> arb:
    """A ball that holds the price. Its radius aims at 2^-goal of the largest part."""
    if inputs[TAU] == 0:
        return Constants({**inputs, S: inputs[SPOT]}).ball(claim.payoff.expression).real
    return Valuation(claim, inputs).price(goal)


class Valuation:
    """A claim at a positive maturity, at the precision in force."""

    def __init__(self, claim: Claim, inputs: Inputs) -> None:
        self._payoff, self._constants = claim.payoff, Constants(inputs)
        self._law = law_at(claim.model, self._constants)
        self._terminal = TerminalPrice(self._law, self._constants)
        self.base, self.legs = pieces_of(claim.payoff, self._constants)

    def price(self, goal: int) -> arb:
        self._check_atom()
        paths = [self.path(leg) for leg in self.legs]
        monomials = list(self.base)
        for leg, (_, saddle) in zip(self.legs, paths, strict=True):
            monomials += (term for term in leg.jump if self._is_left_of(saddle.point, term.power))
        means = (self._terminal.mean(m, self._payoff.reference) for m in gathered(monomials, self._constants))
        known = acb(sum(means, ZERO)).real
        tolerance = max([known.abs_lower(), *(saddle.size for _, saddle in paths)]) / arb(2) ** goal
        total = known + sum(leg_integral(f, saddle, tolerance) for f, saddle in paths)
        return total * acb(exp(-self._constants.value(RATE * TAU))).real

    def path(self, leg: ExactLeg) -> tuple[LegIntegrand, Saddle]:
        """The integrand of a leg, and where its path starts."""
        k = sympy.log(SPOT / leg.level) + self._terminal.drift
        # The side to which the path must lean in the end depends on the sign of k, however small k is.
        sign_of(self._constants.value(k), "the moneyness")
        poles, heads = self._poles(leg.transform), self._poles(far_form(leg.transform))
        f = LegIntegrand(self._law, self._real(TAU), self._real(k), poles, heads)
        ends = [self._real(end) for end in self._law.ends if end is not None]
        return f, saddle_of(
            f, [wall if wall is None else self._real(wall) for wall in self._walls(leg)], ends
        )

    def _real(self, expression: sympy.Expr) -> arb:
        return self._constants.ball(expression).real

    def _poles(self, terms: Iterable[TransformTerm]) -> tuple[Pole, ...]:
        return tuple(Pole(acb(t.weight), self._real(t.pole), acb(t.order).real, t.side) for t in terms)

    def _walls(self, leg: ExactLeg) -> list[sympy.Expr | None]:
        """The ends of the intervals through which the path may pass, in order."""
        (lower, upper), poles = self._law.ends, {term.pole for term in leg.transform}
        inside = [pole for pole in poles if min(self._terminal.margins(pole)) > 0]
        if not leg.side:
            return [lower, *sorted(inside, key=lambda pole: self._real(pole).mid()), upper]
        [wing] = leg.transform
        below, above = self._terminal.margins(wing.pole)
        if (above if leg.side > 0 else below) <= 0:
            raise self._terminal.refusal(wing.pole, wing.order - 1)
        return [*(inside or [lower]), upper] if leg.side > 0 else [lower, *(inside or [upper])]

    def _is_left_of(self, point: arb, pole: sympy.Expr) -> bool:
        return sign_of(self._constants.ball(pole) - point, "the distance from a path to a pole") > 0

    def _check_atom(self) -> None:
        """The pieces do not say what is paid at a discontinuity, which matters if an atom lies there."""
        switches = list(_switches(self._payoff.expression))
        if not switches or has_no_atom(self._law):
            return
        if any(p >= 0 for _, p in self._law.leading + self._law.remainder):
            raise AccuracyError(f"{self._law.name}.slope_bound does not rule out an atom at a discontinuity")
        atom = self._constants.value(SPOT * sympy.exp(self._terminal.drift))
        if any(self._constants.with_value(S, atom).sign(switch) == 0 for switch in switches):
            raise AccuracyError("the law has an atom exactly at a discontinuity of the payoff")


def _switches(payoff: sympy.Expr) -> Iterator[sympy.Expr]:
    """The expressions in S at whose zeros the payoff may be discontinuous."""
    yield from (c.lhs - c.rhs for c in payoff.atoms(Relational) if c.has(S))
    yield from (sign.args[0] for sign in payoff.atoms(sympy.sign) if sign.has(S))
