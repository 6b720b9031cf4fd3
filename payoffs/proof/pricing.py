"""One price in ball arithmetic, by THE DECOMPOSITION: moments of the law, plus an integral for each leg."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from math import comb

import sympy

from mellin.proof.balls import acb, arb
from mellin.proof.constants import ONE, ZERO, Constants, Scalar, exp, is_zero, power, sign_of
from mellin.runtime.errors import AccuracyError, InputError
from payoffs.claims import Claim
from payoffs.language.payoff import PowerTerm, S
from payoffs.models.symbolic import z
from payoffs.proof.laws import derivative, law_at
from payoffs.proof.paths import Saddle, leg_integral, saddle_of
from payoffs.proof.pieces import ExactLeg, gathered, pieces_of
from payoffs.proof.tails import LegIntegrand, Pole, has_density

MARKET = SPOT, TAU, RATE, DIVIDEND = tuple(sympy.Dummy(name, real=True) for name in ("S", "tau", "r", "q"))

Inputs = Mapping[sympy.Symbol, Fraction]


def price_ball(claim: Claim, inputs: Inputs, goal: int) -> arb:
    """A ball that holds the price. Its radius aims at 2^-goal of the largest part."""
    if inputs[TAU] == 0:
        return _real(Constants({**inputs, S: inputs[SPOT]}).value(claim.payoff.expression))
    return Valuation(claim, inputs).price(goal)


class Valuation:
    """A claim at a positive maturity, at the precision in force."""

    def __init__(self, claim: Claim, inputs: Inputs) -> None:
        self._payoff = claim.payoff
        self._constants = Constants(inputs)
        self._law = law_at(claim.model, self._constants)
        self._drift = TAU * (RATE - DIVIDEND - self._law.expression.xreplace({z: sympy.S.One}))
        self.base, self.legs = pieces_of(claim.payoff, self._constants)

    def price(self, goal: int) -> arb:
        self._check_atom()
        paths = [self.path(leg) for leg in self.legs]
        monomials = list(self.base)
        for leg, (_, saddle) in zip(self.legs, paths, strict=True):
            monomials += (term for term in leg.jump if self._is_left_of(saddle.point, term.power))
        moments = [
            self._constants.value(term.coefficient) * self._moment(term)
            for term in gathered(monomials, self._constants)
        ]
        known = _real(sum(moments, ZERO))
        tolerance = max([known.abs_lower(), *(saddle.size for _, saddle in paths)]) / arb(2) ** goal
        total = known + sum(leg_integral(f, saddle, tolerance) for f, saddle in paths)
        return total * _real(exp(-self._constants.value(RATE * TAU)))

    def path(self, leg: ExactLeg) -> tuple[LegIntegrand, Saddle]:
        """The integrand of a leg, and where its path starts."""
        value, k = self._constants.value, sympy.log(SPOT / leg.level) + self._drift
        # The side to which the path must lean in the end depends on the sign of k, however small k is.
        self._constants.sign(k)
        poles = tuple(Pole(acb(t.weight), _real(value(t.pole)), t.order, t.side) for t in leg.transform)
        gap = sum((term.weight for term in leg.transform if term.order == 1), ZERO)
        f = LegIntegrand(self._law, _real(value(TAU)), _real(value(k)), poles, gap)
        ends = [_real(value(end)) for end in self._law.ends if end is not None]
        return f, saddle_of(f, [x if x is None else _real(value(x)) for x in self._walls(leg)], ends)

    def _walls(self, leg: ExactLeg) -> list[sympy.Expr | None]:
        """The ends of the intervals through which the path may pass, in order."""
        (lower, upper), poles = self._law.ends, {term.pole for term in leg.transform}
        inside = [pole for pole in poles if min(self._margins(pole)) > 0]
        if not leg.side:
            return [lower, *sorted(inside, key=lambda pole: self._constants.ball(pole).real.mid()), upper]
        [pole] = poles
        if self._margins(pole)[leg.side > 0] <= 0:
            raise self._infinite(pole, leg.transform[0].order - 1)
        return [*(inside or [lower]), upper] if leg.side > 0 else [lower, *(inside or [upper])]

    def _margins(self, p: sympy.Expr) -> tuple[int, int]:
        """The signs of the distances from p inward to the two ends of the strip."""
        (lower, upper), sign = self._law.ends, self._constants.sign
        return 1 if lower is None else sign(p - lower), 1 if upper is None else sign(upper - p)

    def _is_left_of(self, point: arb, p: sympy.Expr) -> bool:
        return sign_of(self._constants.value(p) - acb(point), "the distance from a path to a pole") > 0

    def _moment(self, term: PowerTerm) -> Scalar:
        """E[S^p·log(S/reference)^m], from the cumulants of the logarithm under the law tilted by S^p."""
        p = term.power
        value = self._constants.with_value(z, self._constants.value(p)).value
        if (margin := min(self._margins(p))) < 0:
            raise self._infinite(p, term.logs)
        psi = [derivative(self._law.expression, n) for n in range(term.logs + 1)]
        cumulants = [value(TAU) * value(x) for x in psi]
        if margin == 0 and not all(acb(x).is_finite() for x in cumulants):
            raise self._infinite(p, term.logs)
        if term.logs:
            cumulants[1] = value(sympy.log(SPOT / self._payoff.reference) + self._drift + TAU * psi[1])
        moments = [ONE]
        for n in range(term.logs):
            moments.append(sum(comb(n, j) * cumulants[j + 1] * moments[n - j] for j in range(n + 1)))
        # The forward is exact, so that a contract which is worth exactly nothing can be proven so.
        growth = value(TAU * (RATE - DIVIDEND)) if value(p) == 1 else value(p * self._drift) + cumulants[0]
        return power(value(SPOT), value(p)) * exp(growth) * moments[-1]

    def _infinite(self, p: sympy.Expr, logs: Scalar) -> InputError:
        def number(x: Scalar) -> str:
            return f"{float(_real(x)):.6g}"

        exponent, (lower, upper) = self._constants.value(p), self._law.ends
        factors = [
            f"{base}^{number(x)}" for base, x in (("S", exponent), ("|log S|", logs)) if not is_zero(x)
        ]
        low, high = (
            s if x is None else number(self._constants.value(x)) for s, x in (("-inf", lower), ("inf", upper))
        )
        why = "is infinite" if min(self._margins(p)) < 0 else "is infinite or out of reach"
        return InputError(
            f"the payoff needs the moment E[{' * '.join(factors)}], which {why}: the strip of the model is"
            f" {low} < p < {high}"
        )

    def _check_atom(self) -> None:
        """The pieces do not say what is paid at a discontinuity, which matters if an atom lies there."""
        switches = list(_switches(self._payoff.expression))
        if not switches or has_density(self._law):
            return
        if any(p >= 0 for _, p in self._law.leading + self._law.remainder):
            raise AccuracyError(f"{self._law.name}.slope_bound does not rule out an atom at a discontinuity")
        atom = SPOT * sympy.exp(self._drift)
        if any(self._constants.sign(switch.xreplace({S: atom})) == 0 for switch in switches):
            raise AccuracyError("the law has an atom exactly at a discontinuity of the payoff")


def _switches(payoff: sympy.Expr) -> Iterator[sympy.Expr]:
    """The expressions in S at whose zeros the payoff may be discontinuous."""
    yield from (c.lhs - c.rhs for c in payoff.atoms(sympy.core.relational.Relational) if c.has(S))
    yield from (sign.args[0] for sign in payoff.atoms(sympy.sign) if sign.has(S))


def _real(number: Scalar) -> arb:
    return acb(number).real
