"""Reads a payoff of one price or of two, from a built-in name, a line of text or a SymPy expression."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy

from mellin.runtime.errors import InputError
from mellin.syntax.ambiguities import comma_warning, warn_of_ambiguity
from mellin.syntax.tokens import plain_name
from payoffs import catalogue
from payoffs.language.decomposition import decomposed
from payoffs.language.joint_decomposition import decomposed_joint
from payoffs.language.payoff import (
    ASSETS,
    LAST_AND_AVERAGE,
    NO_PRICE,
    S1,
    S2,
    SECOND_PRICE,
    A,
    JointPayoff,
    Payoff,
    PayoffLine,
    Prices,
    S,
)
from payoffs.language.payoff_limits import check_size
from payoffs.language.payoff_names import check_names, unknown_payoff
from payoffs.language.payoff_text import PRICE_NAMES, parse_payoff, payoff_symbol, rebuilt_expression

_ONE_PRICE = (S,)

_SPELLINGS: dict[tuple[sympy.Symbol, ...], dict[str, sympy.Symbol]] = {
    _ONE_PRICE: {},
    ASSETS: {
        f"S{bar}{n}{end}": price for n, price in ((1, S1), (2, S2)) for bar in ("", "_") for end in ("", "_T")
    },
    LAST_AND_AVERAGE: {"S": S, "S_T": S, "A": A, "A_T": A},
}
"""The names that stand for each set of prices, such as S_1_T. S and S_T are always read as a price."""

_MISTAKEN_PRICE_NAMES = ("s", "st", "s_t", "x", "x_t")
"""In a payoff without S, a parameter of one of these names was likely meant as the price."""

_PLAIN_WORDS = re.compile(r"[^\W\d]\w*([- ][^\W\d]\w*)*")
"""Words with single spaces or hyphens between them, as in "cash-or-nothing put"."""

_MAX_NAME_LENGTH = 100
"""From this arbitrary length on, plain words are not taken for the name of a payoff."""

_comma_warning = lru_cache(maxsize=512)(comma_warning)


def read_payoff(payoff: str | sympy.Basic | Payoff) -> Payoff:
    """A payoff of one price, as a base plus steps. One that is not supported raises `InputError`."""
    if isinstance(payoff, Payoff):
        return payoff
    if name := _built_in_name(payoff):
        return _checked_payoff(_expression_of(catalogue.PAYOFFS[name], _ONE_PRICE), name)
    result = _checked_payoff(_expression_of(payoff, _ONE_PRICE), None)
    _warn_of_commas(payoff)
    return replace(result, typed=payoff) if isinstance(payoff, str) else result


def read_joint_payoff(
    payoff: Any, prices: Prices, coincide: bool = False, taken: Collection[str] = ()
) -> JointPayoff:
    """A payoff of two prices, as lines and regions. `prices` is `ASSETS` or `LAST_AND_AVERAGE`.

    The prices `coincide` for an average of one fixing. `taken` has the names of the model's parameters.
    """
    if isinstance(payoff, JointPayoff):
        # It may have been read for other prices, or for another number of fixings.
        payoff = payoff.name or payoff.expression
    if name := _built_in_name(payoff):
        if prices == ASSETS:
            raise InputError(f"{name} pays on one asset: under a model of two, type a payoff in S1 and S2")
        return _paid_on_average(without_name_clashes(read_payoff(name), taken))
    expression = _expression_of(payoff, prices)
    _warn_of_commas(payoff)
    return decomposed_joint(expression, prices, coincide)


def without_name_clashes(payoff: Payoff, taken: Collection[str]) -> Payoff:
    """A built-in payoff with keywords for the letters that a model has taken: `power` for p."""
    renamed = {p.name: payoff_symbol(payoff.keyword(p.name)) for p in payoff.parameters if p.name in taken}
    return decomposed(rebuilt_expression(payoff.expression, renamed), payoff.name) if renamed else payoff


def _built_in_name(payoff: object) -> str | None:
    return name if isinstance(payoff, str) and (name := payoff.strip()) in catalogue.PAYOFFS else None


def _expression_of(payoff: object, prices: tuple[sympy.Symbol, ...]) -> sympy.Expr:
    """The checked expression, in these prices, of a line of text or a SymPy object."""
    if isinstance(payoff, str):
        return _expression_of_text(payoff, prices)
    if isinstance(payoff, sympy.Basic):
        return rebuilt_expression(payoff, _SPELLINGS[prices])
    raise InputError(f"a payoff is a name, a line of text or a SymPy expression, not {type(payoff).__name__}")


@lru_cache(maxsize=512)
def _expression_of_text(text: str, prices: tuple[sympy.Symbol, ...]) -> sympy.Expr:
    spellings = _SPELLINGS[prices]
    if _is_misspelt_name(text.strip(), [*PRICE_NAMES, *spellings]):
        raise unknown_payoff(text.strip())
    expression = parse_payoff(text)
    check_size(expression)
    return rebuilt_expression(expression, spellings) if spellings else expression


def _is_misspelt_name(text: str, price_names: Collection[str]) -> bool:
    """Whether the text is plain words without a price, unlike the formulas S-K and N S²."""
    if len(text) >= _MAX_NAME_LENGTH or not _PLAIN_WORDS.fullmatch(text):
        return False
    return not any(plain_name(word.rstrip("²³")) in price_names for word in re.split("[- ]", text))


def _warn_of_commas(payoff: object) -> None:
    """Warn of what may be a decimal comma. This is not cached, so that every reading warns."""
    if isinstance(payoff, str) and (message := _comma_warning(payoff)):
        warn_of_ambiguity(message)


@lru_cache(maxsize=256)
def _checked_payoff(expression: sympy.Expr, name: str | None) -> Payoff:
    """The decomposed payoff, if the names of its parameters are fit for a payoff of one price."""
    payoff = decomposed(expression, name)
    for parameter in () if expression.has(S) else payoff.parameters:
        if parameter.name.lower() in _MISTAKEN_PRICE_NAMES:
            raise InputError(f"the payoff does not depend on the price: write S or S_T for {parameter.name}")
    check_names(payoff)
    return payoff


def _paid_on_average(payoff: Payoff) -> JointPayoff:
    """A built-in payoff with the average A in place of S. It is one line, whose underlying is A."""
    expression = rebuilt_expression(payoff.expression, {S.name: A})
    line = PayoffLine(expression, tilt=NO_PRICE, direction=SECOND_PRICE, payoff=payoff)
    return JointPayoff(
        payoff.name, expression, LAST_AND_AVERAGE, payoff.parameters, payoff.requirements, (line,)
    )
