"""Notes on numbers that look as if they were typed in the wrong unit. They are still priced as typed."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from mellin.runtime.pricing.inputs import nearest_float

_MOST_YEARS = 20
_LIKELY_PERCENT = {"rate": 0.5, "dividend": 0.5, "sigma": 3, "theta": 3}
"""From these sizes on, a number is more likely a percentage than a fraction, for either asset."""


def unit_notes(given: Mapping[str, Fraction]) -> Iterator[str]:
    """For the numbers of the market and of the model."""
    if given.get("maturity", 0) > _MOST_YEARS:
        days = nearest_float(given["maturity"])
        yield f"note: the maturity is in years; for {days:g} days, write {days:g}/365"
    for name, number in given.items():
        least = _LIKELY_PERCENT.get(name.rstrip("12"))
        if least and abs(typed := nearest_float(number)) >= least:
            yield f"note: {name} is a fraction, not a percentage; for {typed:g}%, write {typed / 100:g}"
