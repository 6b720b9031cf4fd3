"""What a decomposed payoff pays, computed through the printer as an evaluator would."""

import numpy as np
import sympy

from mellin.codegen.code_printers import Printer, identifiers
from mellin.runtime import functions
from payoffs.language.payoff import CurveProfile, S

PROFILES = {
    CurveProfile.BINOMIAL: lambda x, g: (1 + x) ** g,
    CurveProfile.CUT_OFF: lambda x, g: max(1 - x, 0) ** g,
    CurveProfile.EXPONENTIAL: lambda x, g: np.exp(-x),
    CurveProfile.LOGARITHM: lambda x, g: np.log1p(x) / x,
}


class Decomposition:
    def __init__(self, payoff):
        self.payoff, self._code = payoff, {}
        self._names = identifiers([S, *payoff.parameters])

    def value(self, expression, values):
        if expression not in self._code:
            self._code[expression] = compile(Printer(self._names).doprint(expression), "payoff", "eval")
        scope = {name: np.float64(values.get(symbol.name, np.nan)) for symbol, name in self._names.items()}
        with np.errstate(all="ignore"):
            return eval(self._code[expression], vars(functions) | scope)

    def allows(self, values):
        return all(self.value(requirement, values) for requirement in self.payoff.requirements)

    def pays(self, values):
        total = self._sum(self.payoff.base, values)
        for step in self.payoff.steps:
            if self.value(step.when, values):
                level = self.value(step.level, values)
                assert not np.isnan(level)
                total += self._sum(step.jump, values) if values["S"] > level else 0
        for part in self.payoff.log_powers:
            if self.value(part.when, values):
                clipped = sympy.Max(part.side * sympy.log(S / part.level), 0, evaluate=False)
                total += self.value(part.coefficient * S**part.power * clipped**part.exponent, values)
        for curve in self.payoff.curves:
            if self.value(curve.when, values):
                x = (S / curve.level) ** curve.slope
                shape = PROFILES[curve.profile](self.value(x, values), self.value(curve.exponent, values))
                total += self.value(curve.coefficient * S**curve.power, values) * shape
        return total

    def _sum(self, monomials, values):
        logarithm = np.log(values["S"] / self.value(self.payoff.reference, values))
        return sum(
            self.value(m.coefficient, values) * values["S"] ** self.value(m.power, values) * logarithm**m.logs
            for m in monomials
        )
