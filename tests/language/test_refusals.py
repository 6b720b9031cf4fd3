"""Payoffs that are refused, and the words that say why."""

import pytest
import sympy

import payoffs
from mellin.runtime.errors import InputError
from payoffs.language.cases.parameter_signs import ParameterFacts
from payoffs.language.payoff_limits import MAX_WORK, WorkBudget

S, K = sympy.symbols("S K")
TOO_LARGE = "more terms or cases than the limit"


def series(term, count, operator=" + "):
    """The text of a sum, or of another operation, with the numbers from 1 to `count` in place of #."""
    return "(" + operator.join(term.replace("#", str(n)) for n in range(1, count + 1)) + ")"


def short_id(value):
    return str(value)[:24]


@pytest.mark.parametrize(
    ("payoff", "words"),
    [
        ("max * S", "max needs its argument in parentheses"),
        ("sqrt(S^2 + S + 1)", "have powers that are negative, fractional or symbolic"),
        ("(S > sqrt(-K^2 - 1))", "compares numbers that are not real"),
        (sympy.log(-S) > K, "compares numbers that are not real"),
        ("S + " + series("a#", 65), "65 parameters, past the limit of 64"),
        pytest.param(series("S^#", 301), TOO_LARGE, id="terms of a sum"),
        pytest.param(series("S^#", 39) + "^2", TOO_LARGE, id="terms of a product"),
        pytest.param("S > " + series("a#", 14, " * "), TOO_LARGE, id="size of a condition"),
        pytest.param(series("(S > a#)", 15) + series("(S > b#)", 15), TOO_LARGE, id="jumps"),
    ],
    ids=short_id,
)
def test_payoff_of_one_price(payoff, words):
    with pytest.raises(InputError, match=words):
        payoffs.derive(payoff, payoffs.BlackScholes)


@pytest.mark.parametrize(
    ("payoff", "words"),
    [
        (3, "a SymPy expression, not int"),
        ("K + 1", "does not depend on the prices: write them S1 and S2"),
        ("S1 + " + series("a#", 65), "65 parameters, past the limit of 64"),
        ("S1 > S2^2 + S2 + 1", "at most three terms"),
        ("S1 > log(S2)", "only two products of powers"),
        pytest.param(series("max(S1 - S2 - #, 0)", 22), TOO_LARGE, id="regions"),
    ],
    ids=short_id,
)
def test_payoff_of_two_prices(payoff, words):
    with pytest.raises(InputError, match=words):
        payoffs.derive(payoff, payoffs.BivariateBlackScholes)


def test_work_past_the_budget():
    """A payoff takes seconds to use up the budget, so it is spent directly."""
    budget = WorkBudget()
    budget.spend(MAX_WORK)
    with pytest.raises(InputError, match=TOO_LARGE):
        budget.spend(1)


def test_a_coefficient_that_is_not_real():
    with pytest.raises(InputError, match="not a finite real number"):
        ParameterFacts().sign(1 + sympy.I)
