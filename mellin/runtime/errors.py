"""The exceptions and the warning of the product.

A call is refused in one of two ways: `InputError` if the question is invalid, and `AccuracyError` if it is
valid but cannot be answered to the accuracy asked for. The other exceptions are special cases of these two.
"""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input is malformed, outside its domain or past a stated limit."""


class AccuracyError(ValueError):
    """No method could deliver the digits asked for; the message says what was reached."""


class OutsideConditions(InputError, AccuracyError):
    """A formula was to be summed where one of its conditions fails. The price itself may well exist."""


class MethodUnavailable(AccuracyError):
    """The method that was asked for does not exist for this payoff and model, at any market."""


class ImpossiblePrice(AccuracyError):
    """A method gave a price outside the bounds that the payoff implies, which shows a fault in the method."""


class Disagreement(InputError):
    """Two methods give different prices, so the model's definition or the generated code is wrong."""


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed."""


class AmbiguousInputWarning(UserWarning):
    """Typed text was read in one way, but may have been meant in another."""


def missing_extra(need: str, extra: str) -> MissingExtraError:
    """The error that says what is needed, and how to install the extra that provides it."""
    return MissingExtraError(
        f'{need}: install the {extra} extra, with pip install ".[{extra}]" in the checkout'
    )


def unknown_name(kind: str, name: object, known: Iterable[str], meant: str | None = None) -> InputError:
    """The error for a misspelt name, which suggests the one `meant`, or else the most similar known one."""
    choices = list(known)
    numbered = [choice for choice in choices if choice in (f"{name}1", f"{name}2")]
    # At a cutoff of 1/2, about half of the letters have to match. Below that, all the choices are listed.
    nearest = [meant] if meant else numbered or get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = (
        f"did you mean {' or '.join(map(repr, nearest))}?" if nearest else f"choose from {', '.join(choices)}"
    )
    return InputError(f"unknown {kind} {name!r}: {hint}")
