"""Reference values of the Greeks: difference quotients of the oracle's prices.

The oracle works to 2d + 12 digits for a Greek that is checked to d. The steps are so short that the error of
each quotient is about 10^-(d + 6) of the price, times a higher derivative in the unit of its input.
"""

from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from mellin.runtime.arithmetic.precision import mp, rounded, working_precision
from mellin.runtime.errors import AccuracyError
from payoffs.models.base import unchecked_instance
from payoffs.models.joint import parameter_holder
from payoffs.verification.grid_cases import Case
from payoffs.verification.reference_prices import ReferencePrices

_SPOTS = "spot", "spot1", "spot2"

_LEAST_SHARE = Fraction(1, 1000)
"""A Greek can pass through zero. So its digits are counted from its own size, or from this share of the
largest among the price and the Greeks, each in the unit of its input. A quotient then has three digits to
spare for the size of the higher derivative."""

_LEAST_UNIT = Fraction(1, 10)
"""The unit of an input is its own size. For a rate or a parameter, which may be 0, it is at least this."""


class Quotient(NamedTuple):
    """A Greek, and the size from which its digits are counted."""

    value: Any
    scale: Any


def greek_inputs(case: Case) -> dict[str, tuple[str, ...]]:
    """The name of each Greek, with the inputs in which it is a derivative."""
    spots = {name.removeprefix("spot"): name for name in case.market.keywords() if name in _SPOTS}
    return {
        **{f"delta{n}": (spot,) for n, spot in spots.items()},
        **{f"gamma{n}": (spot, spot) for n, spot in spots.items()},
        **({"gamma12": tuple(spots.values())} if len(spots) > 1 else {}),
        **{f"d_{name}": (name,) for name in ("maturity", "rate", *case.market.parameters)},
    }


def difference_quotients(
    case: Case, prices: ReferencePrices, digits: int, names: Collection[str]
) -> dict[str, Quotient]:
    """The Greeks of these names, to be checked to these digits. A failed oracle raises `AccuracyError`."""
    differences, inputs = (
        _Differences(case, prices, digits),
        {name: greek_inputs(case)[name] for name in names},
    )
    with working_precision(3 * digits + 30):
        in_units = {name: differences.derivative(*variables) for name, variables in inputs.items()}
        least = max(map(abs, [differences.price({}), *in_units.values()])) * rounded(_LEAST_SHARE) or mp.one
        units = {
            name: mp.fprod(rounded(differences.unit(x)) for x in variables)
            for name, variables in inputs.items()
        }
        return {
            name: Quotient(x / units[name], max(abs(x), least) / units[name]) for name, x in in_units.items()
        }


class _Differences:
    """Derivatives of the price, each times the units of its inputs. A move is in such units too."""

    def __init__(self, case: Case, prices: ReferencePrices, digits: int) -> None:
        self._case, self._inputs = case, case.market.keywords()
        self._prices, self._oracle_digits = prices, 2 * digits + 12
        # A central difference errs by the square of its step, and a one-sided one by the step itself.
        self._central_step = Fraction(1, 10 ** (digits // 2 + 3))
        self._one_sided_step = Fraction(1, 10 ** (digits + 6))
        self._known: dict[Any, Any] = {}

    def unit(self, name: str) -> Fraction:
        size = abs(self._inputs[name])
        return size if name in (*_SPOTS, "maturity") else max(size, _LEAST_UNIT)

    def price(self, moves: Mapping[str, Fraction]) -> Any:
        if (key := frozenset(moves.items())) not in self._known:
            if isinstance(found := self._prices(self._moved(moves), self._oracle_digits), str):
                raise AccuracyError(found)
            self._known[key] = mp.convert(found.value)
        return self._known[key]

    def derivative(self, name: str, second: str | None = None) -> Any:
        """The spots have central differences, which the gammas need. The others cost one price each."""
        h, price = self._central_step, self.price
        if name not in _SPOTS:
            step = (
                self._one_sided_step if self._may_move(name, self._one_sided_step) else -self._one_sided_step
            )
            return (price({name: step}) - price({})) / rounded(step)
        if second is None:
            return (price({name: h}) - price({name: -h})) / rounded(2 * h)
        if second == name:
            return self._curvature(name)
        return (self._curvature(name, second) - self._curvature(name) - self._curvature(second)) / 2

    def _curvature(self, *names: str) -> Any:
        """The second derivative in the direction in which all these inputs move together."""
        up, down = (self.price(dict.fromkeys(names, side * self._central_step)) for side in (1, -1))
        return (up - 2 * self.price({}) + down) / rounded(self._central_step**2)

    def _moved(self, moves: Mapping[str, Fraction]) -> Case:
        return self._case.with_market({x: self._inputs[x] + move * self.unit(x) for x, move in moves.items()})

    def _may_move(self, name: str, move: Fraction) -> bool:
        """Whether the model stays in its domain. A parameter may be at its upper end, as α = 2 under FMLS."""
        market = self._moved({name: move}).market
        return all(unchecked_instance(parameter_holder(market.model), market.parameters).domain().values())
