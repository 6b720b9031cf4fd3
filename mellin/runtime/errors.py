"""The two ways in which a call is refused, and the kinds of each that the product tells apart."""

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
    """A method gave a price that the payoff's own bounds rule out. That is a fault, and not a limit."""


class Disagreement(InputError):
    """Two ways to one price differ, so a model's statements or the code generated from them are wrong."""


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed."""


class AmbiguousInputWarning(UserWarning):
    """Typed text was read in one way, but may have been meant in another."""


def missing_extra(need: str, extra: str) -> MissingExtraError:
    return MissingExtraError(
        f'{need}: install the {extra} extra, with pip install ".[{extra}]" in the checkout'
    )


def unknown_name(kind: str, name: object, known: Iterable[str], meant: str | None = None) -> InputError:
    """The error for a misspelt name, which suggests the one `meant`, or else the nearest one."""
    choices = list(known)
    numbered = [choice for choice in choices if choice in (f"{name}1", f"{name}2")]
    nearest = [meant] if meant else numbered or get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = (
        f"did you mean {' or '.join(map(repr, nearest))}?" if nearest else f"choose from {', '.join(choices)}"
    )
    return InputError(f"unknown {kind} {name!r}: {hint}")
