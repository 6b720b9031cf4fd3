"""The formula summed at any market: as printed, or derived anew where its conditions fail."""

from dataclasses import replace

from mellin.runtime.pricing import Evaluator
from payoffs.generation.in_memory import evaluator_of


def summed(formula, given, digits):
    """`method="series"` for an evaluator that has been told it has no recurrence."""
    pricing = evaluator_of(formula)._problem
    evaluator = Evaluator(replace(pricing.law, has_recurrence=False), pricing.contract, pricing.formula)
    return evaluator.evaluate(digits=digits, method="series", **given)
