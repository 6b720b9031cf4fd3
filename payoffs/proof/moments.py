"""The price at maturity under a law: its drift, which of its moments are finite, and their values."""

from math import comb, factorial

import sympy

from mellin.proof.balls import acb
from mellin.proof.exact_constants import ONE, Constants, Scalar, exp, is_zero, power
from mellin.proof.holomorphic import taylor
from mellin.runtime.errors import InputError
from payoffs.language.payoff import PowerTerm
from payoffs.models.symbolic import z
from payoffs.proof.ball_law import BallLaw, derivative

MARKET = SPOT, TAU, RATE, DIVIDEND = tuple(sympy.Dummy(name, real=True) for name in ("S", "tau", "r", "q"))


class TerminalPrice:
    """S = spot·exp(drift + X), at a positive maturity."""

    def __init__(self, law: BallLaw, constants: Constants) -> None:
        self._law, self._constants = law, constants
        self.drift = TAU * (RATE - DIVIDEND - law.expression.xreplace({z: sympy.S.One}))
        if self.margins(sympy.S.One)[1] < 0:
            raise InputError("the model's parameters make E[S] infinite")

    def margins(self, p: sympy.Expr) -> tuple[int, int]:
        """The signs of the distances from the two ends of the strip inward to p."""
        (lower, upper), sign = self._law.ends, self._constants.sign
        return 1 if lower is None else sign(p - lower), 1 if upper is None else sign(upper - p)

    def mean(self, term: PowerTerm, reference: sympy.Expr) -> Scalar:
        """E[c·S^p·log(S/reference)^m], from the cumulants of the logarithm under the law tilted by S^p."""
        value, cumulants = self._constants.value, self._tilted_cumulants(term, reference)
        moments = [ONE]
        for n in range(term.logs):
            moments.append(sum(comb(n, j) * cumulants[j + 1] * moments[n - j] for j in range(n + 1)))
        # The forward is exact, so that a contract which is worth exactly nothing can be proven so.
        growth = value(TAU * (RATE - DIVIDEND)) if value(term.power) == 1 else cumulants[0]
        return value(term.coefficient) * power(value(SPOT), value(term.power)) * exp(growth) * moments[-1]

    def refusal(self, p: sympy.Expr, logs: Scalar) -> InputError:
        """The error for a moment that is beyond an end of the strip, or at one."""
        value = self._constants.value
        powers = ("S", value(p)), ("|log S|", logs)
        moment = " * ".join(f"{base}^{_short(x)}" for base, x in powers if not is_zero(x))
        ends = zip(self._law.ends, ("-inf", "inf"), strict=True)
        lower, upper = (word if end is None else _short(value(end)) for end, word in ends)
        why = "is infinite" if min(self.margins(p)) < 0 else "is infinite or out of reach"
        return InputError(
            f"the payoff needs the moment E[{moment}], which {why}: the strip is {lower} < p < {upper}"
        )

    def _tilted_cumulants(self, term: PowerTerm, reference: sympy.Expr) -> list[Scalar]:
        """log E[(S/spot)^p], and then the cumulants of log(S/reference)."""
        p, margin, count = self._constants.value(term.power), min(self.margins(term.power)), term.logs + 1
        if margin < 0:
            raise self.refusal(term.power, term.logs)
        value = self._constants.with_value(z, p).value
        shifts = {0: z * self.drift, 1: sympy.log(SPOT / reference) + self.drift}
        found: list[Scalar] = []
        # An expression can be exact, and has a value at an end of the strip. A series is quicker.
        for n in range(count if margin == 0 else min(count, 2)):
            found.append(value(shifts.get(n, 0) + TAU * derivative(self._law.expression, n)))
            if margin == 0 and not acb(found[-1]).is_finite():
                raise self.refusal(term.power, term.logs)
        series = taylor(self._law.cumulant, acb(p), count) if len(found) < count else []
        return found + [value(TAU) * factorial(n) * series[n] for n in range(len(found), count)]


def _short(number: Scalar) -> str:
    return f"{float(acb(number).real):.6g}"
