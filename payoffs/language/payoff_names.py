"""Checks the names of a payoff's parameters, and suggests a payoff for a name that is not built in."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

from mellin.runtime.arithmetic.precision import exact
from mellin.runtime.errors import InputError, unknown_name
from payoffs import catalogue
from payoffs.language.payoff import JointPayoff, Payoff


def check_names(
    payoff: Payoff | JointPayoff,
    model_parameters: Iterable[str] = (),
    market: Iterable[str] = catalogue.MARKET,
) -> None:
    """Refuse a parameter whose keyword is also that of the model, the market or the pricing functions."""
    taken = {
        **dict.fromkeys(model_parameters, "a parameter of the model"),
        **dict.fromkeys(market, "a market argument"),
        **dict.fromkeys(catalogue.PRICING_KEYWORDS, "an option of the pricing functions"),
    }
    for parameter in payoff.parameters:
        keyword = payoff.keyword(parameter.name)
        if keyword in taken:
            raise InputError(
                f"the name {keyword!r} in the payoff collides with {taken[keyword]}: choose another"
            )


def arguments_by_letter(payoff: Payoff | JointPayoff, arguments: Mapping[str, Any]) -> dict[str, Fraction]:
    """Exact values of some parameters, keyed by their letters (K) instead of their keywords (strike)."""
    letters = {payoff.keyword(symbol.name): symbol.name for symbol in payoff.parameters}
    if unknown := sorted(arguments.keys() - letters.keys()):
        if not letters:
            raise InputError(f"unknown payoff parameter {unknown[0]!r}: the payoff has no parameters")
        raise unknown_name("payoff parameter", unknown[0], letters)
    return {letters[keyword]: exact(keyword, value) for keyword, value in arguments.items()}


# "con" and "aon" abbreviate cash-or-nothing and asset-or-nothing.
_DIGITAL_WORDS = {"digital", "binary", "cash", "con", "nothing", "bet"}
_ASSET_WORDS = {"asset", "aon", "share"}
_POWER_WORDS = {"power", "powered"}
_LOG_WORDS = {"log", "logarithmic"}
_VANILLA_WORDS = {"call", "put", "european", "euro", "vanilla", "plain", "standard", "option"}

_EXOTICS = {"american", "bermudan", "asian", "barrier", "lookback", "knock", "touch", "basket", "cliquet"}
"""The words for products that depend on more than one price at maturity."""

_STRATEGIES = {
    ("straddle",): "abs(S - K)",
    ("strangle",): "max(K1 - S, 0) + max(S - K2, 0)",
    ("butterfly",): "max(S - K1, 0) - 2*max(S - K2, 0) + max(S - K3, 0)",
    ("spread", "put"): "max(K2 - S, 0) - max(K1 - S, 0)",
    ("spread",): "max(S - K1, 0) - max(S - K2, 0)",
    ("capped", "put"): "min(max(K - S, 0), C)",
    ("capped",): "min(max(S - K, 0), C)",
    ("forward",): "S - K",
}
"""The text to suggest for a name that has all these words. The first entry that fits is taken."""

_BUILT_IN_WORDS = {"gap", "or", *_DIGITAL_WORDS, *_ASSET_WORDS, *_POWER_WORDS, *_LOG_WORDS, *_VANILLA_WORDS}
_KNOWN_WORDS = sorted(_BUILT_IN_WORDS | _EXOTICS | {word for words in _STRATEGIES for word in words})

_MIN_SIMILARITY = 0.75
"""The least similarity, by `difflib`'s ratio, at which a word is taken for a misspelling of a known one.

It is the ratio of two words of four letters that differ in one. Below it, unrelated short words would match.
"""


def unknown_payoff(name: str) -> InputError:
    """The error for a name that no built-in payoff has, with a suggestion.

    The suggestion goes by the meaning of the words first, since the name nearest to "call" by spelling is
    log_call.
    """
    # The name may be in snake case or camel case, or be run together, as in "gapcall".
    spaced = re.sub("(?i)(call|put)s?", r" \1 ", name)
    words = {_corrected(word.lower()) for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", spaced)}
    if "asian" in words:
        advice = "price a payoff such as european_call under GeometricAverage(model), or with --average"
        return InputError(f"unknown payoff {name!r}: for a geometric Asian option, {advice}")
    if words & _EXOTICS:
        return InputError(f"unknown payoff {name!r}: a payoff can depend only on one price at maturity")
    typed = (text for needed, text in _STRATEGIES.items() if words.issuperset(needed))
    return unknown_name(
        "payoff", name, catalogue.PAYOFFS, meant=next(typed, None) or _described_payoff(words)
    )


def _corrected(word: str) -> str:
    """The known word that is nearest in spelling, or the word itself if none is near."""
    return next(iter(get_close_matches(word, _KNOWN_WORDS, n=1, cutoff=_MIN_SIMILARITY)), word)


def _described_payoff(words: set[str]) -> str | None:
    """The built-in payoff that the words describe, unless one of them is unknown."""
    if not words - {"or"} or words - _BUILT_IN_WORDS:
        return None
    return f"{_built_in_stem(words)}_{'put' if 'put' in words else 'call'}"


def _built_in_stem(words: set[str]) -> str:
    """The name of the built-in payoff that the words describe, without its _call or _put."""
    if "gap" in words:
        return "gap"
    if words & (_ASSET_WORDS | _DIGITAL_WORDS):
        digital = "asset_or_nothing" if words & _ASSET_WORDS else "cash_or_nothing"
        return f"power_{digital}" if words & _POWER_WORDS else digital
    if words & _POWER_WORDS:
        return "power"
    return "log" if words & _LOG_WORDS else "european"
