"""The formula summed at any market: as printed, or derived anew where its conditions fail."""

from dataclasses import replace

from mellin.runtime.pricing import Evaluator
from payoffs.generation.in_memory import evaluator_of


def summed(formula, given, digits):
    """Without a recurrence, `method="series"` sums the formula itself."""
    part = evaluator_of(formula)._problem.part
    evaluator = Evaluator(replace(part.law, has_recurrence=False), part.contract, part.formula)
    return evaluator.evaluate(digits=digits, method="series", **given)
