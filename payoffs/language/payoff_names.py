"""The names of a payoff's parameters: those that they may not take, and those by which they are passed.

What somebody meant by a name that no built-in payoff has.
"""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError, unknown_name
from payoffs import catalogue
from payoffs.catalogue import PAYOFFS
from payoffs.language.joint.joint_payoff import JointPayoff
from payoffs.language.payoff import Payoff

_OPTIONS = ("digits", "method", "model", "payoff")


def check_names(
    payoff: Payoff | JointPayoff,
    model_parameters: Iterable[str] = (),
    market: Iterable[str] = catalogue.MARKET,
) -> None:
    """Refuse a parameter whose keyword already means something else when pricing under a model."""
    taken = {
        **dict.fromkeys(model_parameters, "a parameter of the model"),
        **dict.fromkeys(market, "a market argument"),
        **dict.fromkeys(_OPTIONS, "an option of the pricing functions"),
    }
    for parameter in payoff.parameters:
        keyword = payoff.keyword(parameter.name)
        if keyword in taken:
            raise InputError(
                f"the name {keyword!r} in the payoff collides with {taken[keyword]}: choose another"
            )


def arguments_by_letter(payoff: Payoff | JointPayoff, arguments: Mapping[str, Any]) -> dict[str, Fraction]:
    """Exact values for some of the parameters, which are given by keyword."""
    letters = {payoff.keyword(symbol.name): symbol.name for symbol in payoff.parameters}
    if unknown := sorted(arguments.keys() - letters.keys()):
        if not letters:
            raise InputError(f"unknown payoff parameter {unknown[0]!r}: the payoff has no parameters")
        raise unknown_name("payoff parameter", unknown[0], letters)
    return {letters[keyword]: exact(keyword, value) for keyword, value in arguments.items()}


_DIGITAL = {"digital", "binary", "cash", "con", "nothing", "bet"}
_ASSET = {"asset", "aon", "share"}
_POWER = {"power", "powered"}
_LOG = {"log", "logarithmic"}
_PLAIN = {"call", "put", "european", "euro", "vanilla", "plain", "standard", "option"}
_PATHS = {"american", "bermudan", "asian", "barrier", "lookback", "knock", "touch", "basket", "cliquet"}
_TYPED = {
    ("straddle",): "abs(S - K)",
    ("strangle",): "max(K1 - S, 0) + max(S - K2, 0)",
    ("butterfly",): "max(S - K1, 0) - 2*max(S - K2, 0) + max(S - K3, 0)",
    ("spread", "put"): "max(K2 - S, 0) - max(K1 - S, 0)",
    ("spread",): "max(S - K1, 0) - max(S - K2, 0)",
    ("capped", "put"): "min(max(K - S, 0), C)",
    ("capped",): "min(max(S - K, 0), C)",
    ("forward",): "S - K",
}
_BUILT_IN = _DIGITAL | _ASSET | _POWER | _LOG | _PLAIN | {"gap", "or"}
_KNOWN = sorted(_BUILT_IN | _PATHS | {word for words in _TYPED for word in words})


def unknown_payoff(name: str) -> InputError:
    """The error for the name, which suggests by the words of the trade before it goes by spelling."""
    spaced = re.sub("(?i)(call|put)s?", r" \1 ", name)
    words = {_corrected(word.lower()) for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", spaced)}
    if "asian" in words:
        advice = "price a payoff such as european_call under GeometricAverage(model), or with --average"
        return InputError(f"unknown payoff {name!r}: for a geometric Asian option, {advice}")
    if words & _PATHS:
        return InputError(f"unknown payoff {name!r}: a payoff can depend only on one price at maturity")
    typed = (text for needed, text in _TYPED.items() if words.issuperset(needed))
    return unknown_name("payoff", name, PAYOFFS, meant=next(typed, None) or _built_in(words))


def _corrected(word: str) -> str:
    return next(iter(get_close_matches(word, _KNOWN, n=1, cutoff=0.75)), word)


def _built_in(words: set[str]) -> str | None:
    """The built-in payoff that the words describe, unless one of them is unknown."""
    if not words - {"or"} or words - _BUILT_IN:
        return None
    return f"{_family(words)}_{'put' if 'put' in words else 'call'}"


def _family(words: set[str]) -> str:
    if "gap" in words:
        return "gap"
    if words & (_ASSET | _DIGITAL):
        digital = "asset_or_nothing" if words & _ASSET else "cash_or_nothing"
        return f"power_{digital}" if words & _POWER else digital
    if words & _POWER:
        return "power"
    return "log" if words & _LOG else "european"
