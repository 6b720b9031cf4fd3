"""The warning about a comma that may have been meant as part of a number.

Read a payoff: a built-in name, a typed line or a SymPy expression.
"""

import re
from collections.abc import Collection
from functools import lru_cache

import sympy

from mellin.runtime.errors import InputError
from mellin.syntax.ambiguities import comma_warning, warn_of_doubt
from mellin.syntax.tokens import plain_name
from payoffs import catalogue
from payoffs.language import decomposition, jumps
from payoffs.language.cases.elementary_functions import log_of_constant
from payoffs.language.cases.levels import Levels
from payoffs.language.cases.parameter_signs import Facts
from payoffs.language.cases.sign_conditions import NONZERO, POSITIVE, ZERO
from payoffs.language.cases.translation import Translation
from payoffs.language.payoff import Payoff, S
from payoffs.language.payoff_limits import MAX_PARAMETERS, check_size
from payoffs.language.payoff_names import check_names, unknown_payoff
from payoffs.language.payoff_text import UNDERLYING, parse_payoff, rebuilt_expression, symbol

_message = lru_cache(maxsize=512)(comma_warning)


def warn_of_commas(text: str) -> None:
    """Warn about text that has been read. Call this outside any cache, so that every reading warns."""
    if message := _message(text):
        warn_of_doubt(message)


_WORDS = re.compile(r"[^\W\d]\w*([- ][^\W\d]\w*)*")


def read_payoff(payoff: str | sympy.Basic | Payoff) -> Payoff:
    """The payoff as a base plus steps. Anything outside the class raises `InputError`."""
    if isinstance(payoff, Payoff):
        return payoff
    if isinstance(payoff, str):
        if (name := payoff.strip()) in catalogue.PAYOFFS:
            return _typed(catalogue.PAYOFFS[name], name)
        typed = _typed(payoff, None)
        warn_of_commas(payoff)
        return typed
    if isinstance(payoff, sympy.Basic):
        return _whole(rebuilt_expression(payoff), None)
    raise InputError(f"a payoff is a name, a line of text or a SymPy expression, not {type(payoff).__name__}")


def without_name_clashes(payoff: Payoff, taken: Collection[str]) -> Payoff:
    """A built-in payoff with its keyword for each letter that a model has taken, such as `power` for p."""
    spelt = {p.name: symbol(payoff.keyword(p.name)) for p in payoff.parameters if p.name in taken}
    return decomposed(rebuilt_expression(payoff.expression, spelt), payoff.name) if spelt else payoff


@lru_cache(maxsize=256)
def _typed(text: str, name: str | None) -> Payoff:
    return _whole(typed_expression(text, UNDERLYING), name)


def _whole(expression: sympy.Expr, name: str | None) -> Payoff:
    """`decomposed` also reads parts of payoffs on two prices, to which these checks of names do not apply."""
    payoff = decomposed(expression, name)
    for parameter in () if expression.has(S) else payoff.parameters:
        if parameter.name.lower() in ("s", "st", "s_t", "x", "x_t"):
            raise InputError(f"the payoff does not depend on the price: write S or S_T for {parameter.name}")
    check_names(payoff)
    return payoff


def typed_expression(text: str, prices: Collection[str]) -> sympy.Expr:
    """The expression of a typed line. Plain words that name none of the prices are a misspelt name."""
    words = text.strip()
    names = (plain_name(word.rstrip("²³")) for word in re.split("[- ]", words))
    if len(words) < 100 and _WORDS.fullmatch(words) and not any(name in prices for name in names):
        raise unknown_payoff(words)
    expression = parse_payoff(text)
    check_size(expression)
    return expression


@lru_cache(maxsize=256)
def decomposed(expression: sympy.Expr, name: str | None = None) -> Payoff:
    """An expression in `S` as a base plus steps."""
    parameters = _parameters(expression)
    facts = _built_in_facts(parameters) if name else Facts()
    translation = Translation(levels := Levels(facts))
    function = translation.function(expression)
    if decomposition.is_curved(function):
        # A curve requires signs of its parameters, which the comparisons that were read before it left open.
        translation = Translation(levels := Levels(facts))
        function = translation.function(expression)
    cases, origin = jumps.cases_with(None, function), log_of_constant(translation.reference, facts)
    # These add to the requirements, so they are found first.
    log_powers, curves = decomposition.log_powers(function, levels), decomposition.curves(function, levels)
    return Payoff(
        name=name,
        expression=expression,
        parameters=parameters,
        requirements=tuple(facts.requirements.values()),
        reference=translation.reference,
        base=jumps.base(cases, levels, origin),
        steps=jumps.steps(cases, levels, origin),
        log_powers=log_powers,
        curves=curves,
    )


def _parameters(expression: sympy.Expr) -> tuple[sympy.Symbol, ...]:
    parameters = tuple(sorted(expression.free_symbols - {S}, key=lambda parameter: parameter.name))
    if len(parameters) > MAX_PARAMETERS:
        raise InputError(f"the payoff has {len(parameters)} parameters, past the limit of {MAX_PARAMETERS}")
    return parameters


def _built_in_facts(parameters: tuple[sympy.Symbol, ...]) -> Facts:
    facts = Facts()
    for parameter in parameters:
        keyword = catalogue.ARGUMENTS.get(parameter.name, parameter.name)
        if keyword in catalogue.NONNEGATIVE:
            facts.require(parameter, POSITIVE | ZERO, "a level is negative")
        if keyword == "power":
            facts.require(parameter, NONZERO, "a power is zero")
    return facts
