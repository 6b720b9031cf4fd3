"""Sorts the terms of a payoff of two prices into lines, and a remainder that becomes regions."""

from dataclasses import replace
from functools import lru_cache

import sympy

from mellin.runtime.errors import InputError
from payoffs.language.cases.coefficient_algebra import expanded
from payoffs.language.decomposition import parameters_of
from payoffs.language.joint.joint_payoff import ASSETS, A, JointPayoff, Prices
from payoffs.language.joint.line_recognition import is_line, is_monomial, line_of
from payoffs.language.joint_decomposition import regions_of
from payoffs.language.payoff import S
from payoffs.language.payoff_printer import excerpt
from payoffs.language.payoff_text import rebuilt_expression


@lru_cache(maxsize=256)
def decomposed_joint(expression: sympy.Expr, prices: Prices, coincide: bool) -> JointPayoff:
    """An expression in two prices as lines and regions. They `coincide` for an average of one fixing.

    The cache is like that of `decomposed`.
    """
    parameters = _checked_parameters(expression, prices)
    groups, remainder = _grouped_by_line(
        rebuilt_expression(expression, {S.name: S, A.name: S}) if coincide else expression, prices
    )
    if remainder != 0 and prices != ASSETS:
        raise InputError(
            f"{excerpt(remainder)} is outside the class of payoffs on an average: each term must be a power"
            " of A or of S, times a payoff of A, of S or of one product of their powers, such as S/A"
        )
    regions, requirements = regions_of(remainder, prices) if remainder != 0 else ((), [])
    if not groups and remainder == 0:
        # The terms have cancelled. A payoff needs a part, so it gets the line that pays 0.
        groups = [remainder]
    lines = [line_of(group, prices) for group in groups]
    requirements += [requirement for line in lines for requirement in line.payoff.requirements]
    # Every part takes all the parameters, so that all are called alike.
    lines = [replace(line, payoff=replace(line.payoff, parameters=parameters)) for line in lines]
    return JointPayoff(
        name=None,
        expression=expression,
        prices=prices,
        parameters=parameters,
        requirements=tuple(dict.fromkeys(requirements)),
        lines=tuple(lines),
        regions=regions,
        remainder=remainder,
    )


def _checked_parameters(expression: sympy.Expr, prices: Prices) -> tuple[sympy.Symbol, ...]:
    if S in expression.free_symbols and S not in prices:
        raise InputError("a model of two assets has no price S: write S1 or S2")
    parameters = parameters_of(expression, prices)
    if parameters and not expression.has(*prices):
        raise InputError(f"the payoff does not depend on the prices: write them {prices[0]} and {prices[1]}")
    return parameters


def _grouped_by_line(expression: sympy.Expr, prices: Prices) -> tuple[list[sympy.Expr], sympy.Expr]:
    """The terms in groups that are each one line, and the sum of the terms that fit no line.

    A monomial fits many lines, so monomials are placed last. One that fits no group joins the remainder if
    there is one, and otherwise becomes a line of its own.
    """
    if is_line(expression, prices):
        return [expression], sympy.S.Zero
    groups: list[sympy.Expr] = []
    remainder = sympy.S.Zero
    for term in sorted(_terms(expression, prices), key=lambda term: is_monomial(term, prices)):
        index = next((i for i, group in enumerate(groups) if is_line(group + term, prices)), None)
        if index is not None:
            groups[index] += term
        elif is_line(term, prices) and not (remainder != 0 and is_monomial(term, prices)):
            groups.append(term)
        else:
            remainder += term
    return groups, remainder


def _terms(expression: sympy.Expr, prices: Prices) -> list[sympy.Expr]:
    """The terms of a sum. A product is multiplied out if that makes each of its terms a line."""
    terms = []
    for term in sympy.ordered(sympy.Add.make_args(expression)):
        parts = [term] if is_line(term, prices) else list(sympy.ordered(sympy.Add.make_args(expanded(term))))
        terms += parts if all(is_line(part, prices) for part in parts) else [term]
    return terms
