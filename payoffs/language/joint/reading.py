"""Read a payoff of two assets, or of an average and the last price."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy

from mellin.runtime.errors import InputError
from payoffs import catalogue
from payoffs.language.cases.coefficient_algebra import expanded
from payoffs.language.joint.joint_payoff import JointPayoff, PayoffLine, Prices
from payoffs.language.joint.line_recognition import is_line, is_monomial, line_of
from payoffs.language.joint.region_splitting import regions_of
from payoffs.language.payoff import S
from payoffs.language.payoff_limits import MAX_PARAMETERS
from payoffs.language.payoff_printer import excerpt
from payoffs.language.payoff_reader import read_payoff, typed_expression, warn_of_commas, without_name_clashes
from payoffs.language.payoff_text import rebuilt_expression

S1, S2, A = (sympy.Symbol(name, positive=True) for name in ("S1", "S2", "A"))
ASSETS, LAST_AND_AVERAGE = (S1, S2), (S, A)

_SPELLINGS = {
    ASSETS: {
        f"S{bar}{n}{end}": price for n, price in ((1, S1), (2, S2)) for bar in ("", "_") for end in ("", "_T")
    },
    LAST_AND_AVERAGE: {"S": S, "S_T": S, "A": A, "A_T": A},
}


def read_joint_payoff(
    payoff: Any, prices: Prices, coincide: bool = False, taken: Collection[str] = ()
) -> JointPayoff:
    """The payoff as lines and regions. The prices `coincide` for an average of one fixing."""
    if isinstance(payoff, JointPayoff):
        payoff = payoff.name or payoff.expression
    if isinstance(payoff, str) and payoff.strip() in catalogue.PAYOFFS:
        return _built_in(payoff.strip(), prices, taken)
    if isinstance(payoff, str):
        expression = _typed(payoff, prices)
        warn_of_commas(payoff)
    elif isinstance(payoff, sympy.Basic):
        expression = rebuilt_expression(payoff, _SPELLINGS[prices])
    else:
        raise InputError(
            f"a payoff is a name, a line of text or a SymPy expression, not {type(payoff).__name__}"
        )
    return _decomposed(expression, prices, coincide)


@lru_cache(maxsize=256)
def _typed(text: str, prices: Prices) -> sympy.Expr:
    return rebuilt_expression(typed_expression(text, [*_SPELLINGS[prices], "S", "S_T"]), _SPELLINGS[prices])


def _built_in(name: str, prices: Prices, taken: Collection[str]) -> JointPayoff:
    if prices == ASSETS:
        raise InputError(f"{name} pays on one asset: under a model of two, type a payoff in S1 and S2")
    payoff, zero = without_name_clashes(read_payoff(name), taken), sympy.S.Zero
    expression = rebuilt_expression(payoff.expression, {S.name: A})
    line = PayoffLine(expression, (zero, zero), (zero, sympy.S.One), payoff)
    return JointPayoff(name, expression, prices, payoff.parameters, payoff.requirements, (line,))


@lru_cache(maxsize=256)
def _decomposed(expression: sympy.Expr, prices: Prices, coincide: bool) -> JointPayoff:
    parameters = _parameters(expression, prices)
    groups, remainder = _grouped(
        rebuilt_expression(expression, {S.name: S, A.name: S}) if coincide else expression, prices
    )
    if remainder != 0 and prices != ASSETS:
        raise InputError(
            f"{excerpt(remainder)} is outside the class of payoffs on an average: each term must be a power"
            " of A or of S, times a payoff of A, of S or of one product of their powers, such as S/A"
        )
    regions, requirements = regions_of(remainder, prices) if remainder != 0 else ((), [])
    lines = [line_of(group, prices) for group in groups or [remainder] * (remainder == 0)]
    requirements += [requirement for line in lines for requirement in line.payoff.requirements]
    # Every part takes all the parameters, so that all are called alike.
    lines = [replace(line, payoff=replace(line.payoff, parameters=parameters)) for line in lines]
    return JointPayoff(
        None,
        expression,
        prices,
        parameters,
        tuple(dict.fromkeys(requirements)),
        tuple(lines),
        regions,
        remainder,
    )


def _parameters(expression: sympy.Expr, prices: Prices) -> tuple[sympy.Symbol, ...]:
    parameters = tuple(sorted(expression.free_symbols - set(prices), key=lambda symbol: symbol.name))
    if S in parameters:
        raise InputError("a model of two assets has no price S: write S1 or S2")
    if len(parameters) > MAX_PARAMETERS:
        raise InputError(f"the payoff has {len(parameters)} parameters, past the limit of {MAX_PARAMETERS}")
    if parameters and not expression.has(*prices):
        raise InputError(f"the payoff does not depend on the prices: write them {prices[0]} and {prices[1]}")
    return parameters


def _grouped(expression: sympy.Expr, prices: Prices) -> tuple[list[sympy.Expr], sympy.Expr]:
    """The terms in groups that each lie on one line, and the sum of the terms that lie on none."""
    if is_line(expression, prices):
        return [expression], sympy.S.Zero
    groups: list[sympy.Expr] = []
    remainder = sympy.S.Zero
    for term in sorted(_terms(expression, prices), key=lambda term: is_monomial(term, prices)):
        place = next((i for i, group in enumerate(groups) if is_line(group + term, prices)), None)
        if place is not None:
            groups[place] += term
        elif is_line(term, prices) and not (remainder != 0 and is_monomial(term, prices)):
            groups.append(term)
        else:
            remainder += term
    return groups, remainder


def _terms(expression: sympy.Expr, prices: Prices) -> list[sympy.Expr]:
    """The terms of a sum. A product is multiplied out if that puts each of its terms on a line."""
    terms = []
    for term in sympy.ordered(sympy.Add.make_args(expression)):
        parts = [term] if is_line(term, prices) else list(sympy.ordered(sympy.Add.make_args(expanded(term))))
        terms += parts if all(is_line(part, prices) for part in parts) else [term]
    return terms
